#define LND_AVX2 __attribute__((target("avx2,fma")))
#define LND_AVX512 __attribute__((target("avx2,fma,avx512f,avx512vl")))

/* The compilers' own test of the CPU needs their run-time library, which rustc does not link on every target. */
#include <cpuid.h>

enum { LND_HAS_AVX2 = 1, LND_HAS_AVX512 = 2 };
static int lnd_cpu;

#ifdef __ELF__
__attribute__((constructor(101))) /* Before the constructors of callers, which would get the portable path. */
#else
__attribute__((constructor))
#endif
static void lnd_detect_cpu(void) {
  /* The bits of XCR0 by which the operating system promises to save each kind of register. */
  const unsigned saves_ymm = 0x06, saves_zmm = 0xE6;
  const unsigned basic = bit_OSXSAVE | bit_AVX | bit_FMA, wide = bit_AVX512F | bit_AVX512VL;
  unsigned eax, ebx, ecx, edx, saved;
  if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx) || (ecx & basic) != basic) return;
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(edx) : "c"(0));
  if ((saved & saves_ymm) != saves_ymm) return;
  if (!__get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) || !(ebx & bit_AVX2)) return;
  lnd_cpu = LND_HAS_AVX2;
  if ((saved & saves_zmm) == saves_zmm && (ebx & wide) == wide) lnd_cpu |= LND_HAS_AVX512;
}

LND_INLINE int lnd_has_avx2(void) { return lnd_cpu & LND_HAS_AVX2; }
LND_INLINE int lnd_has_avx512(void) { return lnd_cpu & LND_HAS_AVX512; }
