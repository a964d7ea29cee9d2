#define LND_AVX2 __attribute__((target("avx2,fma")))
#define LND_AVX512 __attribute__((target("avx2,fma,avx512f,avx512vl")))

LND_INLINE int lnd_has_avx2(void) { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
LND_INLINE int lnd_has_avx512(void) { return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl"); }
