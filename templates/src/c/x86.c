#include <immintrin.h>

typedef __m256d lnd_ymm;
#define lnd_ymm_splat _mm256_set1_pd
#define lnd_ymm_load _mm256_loadu_pd
#define lnd_ymm_store _mm256_storeu_pd
#define lnd_ymm_add _mm256_add_pd
#define lnd_ymm_sub _mm256_sub_pd
#define lnd_ymm_mul _mm256_mul_pd
#define lnd_ymm_fma _mm256_fmadd_pd

typedef __m512d lnd_zmm;
#define lnd_zmm_splat _mm512_set1_pd
#define lnd_zmm_load _mm512_loadu_pd
#define lnd_zmm_store _mm512_storeu_pd
#define lnd_zmm_add _mm512_add_pd
#define lnd_zmm_sub _mm512_sub_pd
#define lnd_zmm_mul _mm512_mul_pd
#define lnd_zmm_fma _mm512_fmadd_pd

/* The instruction alone: `sqrt` would also test its argument in order to set errno. */
LND_INLINE double lnd_sqrt(double x) {
  __m128d v = _mm_set_sd(x);
  return _mm_cvtsd_f64(_mm_sqrt_sd(v, v));
}

#ifdef __clang__
#define LND_UNROLL _Pragma("unroll")
#else
#define LND_UNROLL _Pragma("GCC unroll 8")
#endif
