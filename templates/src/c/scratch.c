#include <stdlib.h>

/* Idle buffers of one length. A call takes one and puts it back, so there are never more than there have been calls at
 * once. Each slot has a cache line to itself, and a thread starts looking where its stack points to. */
enum { LND_SLOTS = 256 };
typedef struct {
  lnd_real *buffer;
  char padding[64 - sizeof(lnd_real *)];
} lnd_pool;

#ifdef __GNUC__
static lnd_real **lnd_slot(lnd_pool *pool, size_t attempt) {
  uint64_t stack = (uintptr_t)&attempt >> 16;
  return &pool[((stack * UINT64_C(0x9E3779B97F4A7C15) >> 56) + attempt) % LND_SLOTS].buffer;
}

LND_OUTLINE lnd_real *lnd_borrow(lnd_pool *pool, size_t length) {
  for (size_t attempt = 0; attempt < LND_SLOTS; attempt++) {
    lnd_real **slot = lnd_slot(pool, attempt);
    lnd_real *buffer = __atomic_load_n(slot, __ATOMIC_RELAXED) ? __atomic_exchange_n(slot, NULL, __ATOMIC_ACQUIRE) : NULL;
    if (buffer) return buffer;
  }
  return malloc(length * sizeof(lnd_real));
}

LND_OUTLINE void lnd_give_back(lnd_pool *pool, lnd_real *buffer) {
  for (size_t attempt = 0; attempt < LND_SLOTS; attempt++) {
    lnd_real *empty = NULL;
    if (__atomic_compare_exchange_n(lnd_slot(pool, attempt), &empty, buffer, 0, __ATOMIC_RELEASE, __ATOMIC_RELAXED)) return;
  }
  free(buffer);
}

LND_OUTLINE void lnd_empty(lnd_pool *pool) {
  for (size_t slot = 0; slot < LND_SLOTS; slot++) free(__atomic_exchange_n(&pool[slot].buffer, NULL, __ATOMIC_ACQUIRE));
}
#else
/* C99 alone has no way to share memory between threads. The `_with` functions avoid these allocations. */
LND_INLINE lnd_real *lnd_borrow(lnd_pool *pool, size_t length) { return (void)pool, malloc(length * sizeof(lnd_real)); }
LND_INLINE void lnd_give_back(lnd_pool *pool, lnd_real *buffer) { (void)pool, free(buffer); }
LND_INLINE void lnd_empty(lnd_pool *pool) { (void)pool; }
#endif
