#include <stdlib.h>

#ifdef __GNUC__
/* Idle buffers of LND_POOLED_LENGTH reals. A call takes one and puts it back, so there are never more than there have
 * been calls at once. Each slot has a cache line to itself, and a thread starts looking where its stack points to. */
enum { LND_SLOTS = 256 };
static struct {
  lnd_real *buffer;
  char padding[64 - sizeof(lnd_real *)];
} lnd_pool[LND_SLOTS];

static lnd_real **lnd_slot(size_t attempt) {
  uint64_t stack = (uintptr_t)&attempt >> 16;
  return &lnd_pool[((stack * UINT64_C(0x9E3779B97F4A7C15) >> 56) + attempt) % LND_SLOTS].buffer;
}

static lnd_real *lnd_borrow(void) {
  for (size_t attempt = 0; attempt < LND_SLOTS; attempt++) {
    lnd_real **slot = lnd_slot(attempt);
    lnd_real *buffer = __atomic_load_n(slot, __ATOMIC_RELAXED) ? __atomic_exchange_n(slot, NULL, __ATOMIC_ACQUIRE) : NULL;
    if (buffer) return buffer;
  }
  return malloc(LND_POOLED_LENGTH * sizeof(lnd_real));
}

static void lnd_give_back(lnd_real *buffer) {
  for (size_t attempt = 0; attempt < LND_SLOTS; attempt++) {
    lnd_real *empty = NULL;
    if (__atomic_compare_exchange_n(lnd_slot(attempt), &empty, buffer, 0, __ATOMIC_RELEASE, __ATOMIC_RELAXED)) return;
  }
  free(buffer);
}

__attribute__((destructor)) static void lnd_empty_pool(void) {
  for (size_t slot = 0; slot < LND_SLOTS; slot++) free(__atomic_exchange_n(&lnd_pool[slot].buffer, NULL, __ATOMIC_ACQUIRE));
}
#else
/* C99 alone has no way to share memory between threads. The `_with` functions avoid these allocations. */
static lnd_real *lnd_borrow(void) { return malloc(LND_POOLED_LENGTH * sizeof(lnd_real)); }
static void lnd_give_back(lnd_real *buffer) { free(buffer); }
#endif
