/* Values are computed exactly as written. Only derivatives use fused multiply-adds, and ask for them by name. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("fp-contract=off")
/* These are guesses about paths that never run: every address was checked when this file was generated. */
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Warray-bounds"
#if __GNUC__ >= 7
#pragma GCC diagnostic ignored "-Wstringop-overflow"
#endif
/* A transposed copy, or one of GCC's own vectors, may load the unused gaps in scratch space. */
#pragma GCC diagnostic ignored "-Wuninitialized"
#elif defined(_MSC_VER) && !defined(__clang__)
#pragma fp_contract(off)
#else
#pragma STDC FP_CONTRACT OFF
#endif

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__) && defined(__OPTIMIZE__)
#define LND_INLINE static inline __attribute__((always_inline, unused))
#define LND_OUTLINE static __attribute__((noinline, unused))
#elif defined(__GNUC__)
#define LND_INLINE static __attribute__((unused))
#define LND_OUTLINE static __attribute__((unused))
#else
#define LND_INLINE static inline
#define LND_OUTLINE static
#endif

#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 8
/* If GCC knows which registers a function spares, it omits the vzeroupper that a call from AVX code needs. */
#define LND_APART LND_OUTLINE __attribute__((noipa))
#elif defined(_MSC_VER) && !defined(__clang__)
#define LND_APART static inline
#else
#define LND_APART LND_OUTLINE
#endif

/* fl(x) is a product, rounded. GCC's vectoriser fuses complex products despite fp-contract (on ARM since GCC 11, on x86
 * since 12) unless a barrier hides them. The builtin costs no instruction. Intrinsics need none. */
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 12
#define lnd_fl(x) __builtin_assoc_barrier(x)
#elif defined(__GNUC__) && !defined(__clang__) && __GNUC__ == 11 && defined(__aarch64__)
LND_INLINE lnd_real lnd_fl(lnd_real x) {
  __asm__("" : "+w"(x));
  return x;
}
#else
#define lnd_fl(x) (x)
#endif

/* Define LANDAU_PORTABLE to compile plain C only. GCC cannot align vectors on the stack of 64-bit Windows. */
#if defined(__x86_64__) && !defined(_WIN32) && !defined(LANDAU_PORTABLE) && \
    (defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 8))
#define LND_X86 1
#else
#define LND_X86 0
#endif

/* Skips at most 7 reals, to the start of a cache line, and then `offset` more. GCC must not see that the regions are
 * one array: its vectoriser would join loads from two, give them the `restrict` of one, and read stale numbers. */
LND_INLINE lnd_real *lnd_region(lnd_real *memory, size_t offset) {
  memory += (64 - (uintptr_t)memory % 64) % 64 / sizeof *memory + offset;
#if defined(__GNUC__) && !defined(__clang__)
  __asm__("" : "+r"(memory));
#endif
  return memory;
}

LND_INLINE size_t lnd_min(size_t a, size_t b) { return a < b ? a : b; }
LND_INLINE size_t lnd_max(size_t a, size_t b) { return a > b ? a : b; }
LND_INLINE size_t lnd_excess(size_t a, size_t b) { return a > b ? a - b : 0; }
LND_INLINE lnd_real lnd_multiply_add(lnd_real a, lnd_real b, lnd_real c) { return a * b + c; }
