#include <immintrin.h>

/* The operations mean what those of `lnd_four` do. Shifts and `_bits` treat each lane as a `uint64_t`. */
typedef __m256d lnd_ymm;
typedef __m256d lnd_ymm_mask;
#define lnd_ymm_splat _mm256_set1_pd
#define lnd_ymm_of _mm256_setr_pd
#define lnd_ymm_load _mm256_loadu_pd
#define lnd_ymm_store _mm256_storeu_pd
#define lnd_ymm_add _mm256_add_pd
#define lnd_ymm_sub _mm256_sub_pd
#define lnd_ymm_mul _mm256_mul_pd
#define lnd_ymm_fma _mm256_fmadd_pd
#define lnd_ymm_fnma _mm256_fnmadd_pd
#define lnd_ymm_div _mm256_div_pd
#define lnd_ymm_sqrt _mm256_sqrt_pd
#define lnd_ymm_floor(x) _mm256_round_pd(x, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC)
#define lnd_ymm_round(x) _mm256_round_pd(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC)
#define lnd_ymm_less(x, y) _mm256_cmp_pd(x, y, _CMP_LT_OQ)
#define lnd_ymm_less_or_equal(x, y) _mm256_cmp_pd(x, y, _CMP_LE_OQ)
#define lnd_ymm_equal(x, y) _mm256_cmp_pd(x, y, _CMP_EQ_OQ)
#define lnd_ymm_select(mask, x, y) _mm256_blendv_pd(y, x, mask)
#define lnd_ymm_all(mask) (_mm256_movemask_pd(mask) == 0xF)
#define lnd_ymm_on_bits(f, x, y) _mm256_castsi256_pd(f(_mm256_castpd_si256(x), y))
#define lnd_ymm_and_bits(x, y) lnd_ymm_on_bits(_mm256_and_si256, x, _mm256_castpd_si256(y))
#define lnd_ymm_xor_bits(x, y) lnd_ymm_on_bits(_mm256_xor_si256, x, _mm256_castpd_si256(y))
#define lnd_ymm_add_bits(x, y) lnd_ymm_on_bits(_mm256_add_epi64, x, _mm256_castpd_si256(y))
#define lnd_ymm_sub_bits(x, y) lnd_ymm_on_bits(_mm256_sub_epi64, x, _mm256_castpd_si256(y))
#define lnd_ymm_shift_left(x, places) lnd_ymm_on_bits(_mm256_slli_epi64, x, places)
#define lnd_ymm_shift_right(x, places) lnd_ymm_on_bits(_mm256_srli_epi64, x, places)
#define lnd_ymm_neg(x) (-(x))
#define lnd_ymm_abs(x) _mm256_andnot_pd(lnd_ymm_splat(-0.0), x)
#define lnd_ymm_map(f, x) \
  __extension__({ \
    const lnd_ymm lnd_x = (x); \
    _mm256_setr_pd(f(lnd_x[0]), f(lnd_x[1]), f(lnd_x[2]), f(lnd_x[3])); \
  })
#define lnd_ymm_zip(f, x, y) \
  __extension__({ \
    const lnd_ymm lnd_x = (x), lnd_y = (y); \
    _mm256_setr_pd(f(lnd_x[0], lnd_y[0]), f(lnd_x[1], lnd_y[1]), f(lnd_x[2], lnd_y[2]), f(lnd_x[3], lnd_y[3])); \
  })
#define lnd_ymm_gather(lane, count, element) \
  (LND_FOUR_LANES(0, lane, count, element), _mm256_setr_pd(lnd_lanes[0], lnd_lanes[1], lnd_lanes[2], lnd_lanes[3]))

LND_INLINE LND_AVX2 __m256i lnd_ymm_first(size_t count) {
  return _mm256_cmpgt_epi64(_mm256_set1_epi64x((long long)count), _mm256_setr_epi64x(0, 1, 2, 3));
}
/* Whole vectors avoid AVX2's masked moves, which are slow on AMD. */
LND_INLINE LND_AVX2 lnd_ymm lnd_ymm_load_first(const double *p, size_t count) {
  return __builtin_expect(count == 4, 1) ? lnd_ymm_load(p) : _mm256_maskload_pd(p, lnd_ymm_first(count));
}
LND_INLINE LND_AVX2 void lnd_ymm_store_first(double *p, lnd_ymm v, size_t count) {
  if (__builtin_expect(count == 4, 1)) lnd_ymm_store(p, v);
  else _mm256_maskstore_pd(p, lnd_ymm_first(count), v);
}
LND_INLINE LND_AVX2 lnd_ymm lnd_ymm_keep_first(lnd_ymm v, size_t count) {
  return _mm256_and_pd(v, _mm256_castsi256_pd(lnd_ymm_first(count)));
}
LND_INLINE LND_AVX2 double lnd_ymm_sum(lnd_ymm v) {
  const __m128d pair = _mm_add_pd(_mm256_castpd256_pd128(v), _mm256_extractf128_pd(v, 1));
  return pair[0] + pair[1];
}

typedef __m512d lnd_zmm;
typedef __mmask8 lnd_zmm_mask;
#define lnd_zmm_splat _mm512_set1_pd
#define lnd_zmm_load _mm512_loadu_pd
#define lnd_zmm_store _mm512_storeu_pd
#define lnd_zmm_add _mm512_add_pd
#define lnd_zmm_sub _mm512_sub_pd
#define lnd_zmm_mul _mm512_mul_pd
#define lnd_zmm_fma _mm512_fmadd_pd
#define lnd_zmm_fnma _mm512_fnmadd_pd
#define lnd_zmm_div _mm512_div_pd
#define lnd_zmm_sqrt _mm512_sqrt_pd
#define lnd_zmm_floor(x) _mm512_roundscale_pd(x, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC)
#define lnd_zmm_round(x) _mm512_roundscale_pd(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC)
#define lnd_zmm_less(x, y) _mm512_cmp_pd_mask(x, y, _CMP_LT_OQ)
#define lnd_zmm_less_or_equal(x, y) _mm512_cmp_pd_mask(x, y, _CMP_LE_OQ)
#define lnd_zmm_equal(x, y) _mm512_cmp_pd_mask(x, y, _CMP_EQ_OQ)
#define lnd_zmm_select(mask, x, y) _mm512_mask_blend_pd(mask, y, x)
#define lnd_zmm_all(mask) ((mask) == 0xFF)
#define lnd_zmm_on_bits(f, x, y) _mm512_castsi512_pd(f(_mm512_castpd_si512(x), y))
#define lnd_zmm_and_bits(x, y) lnd_zmm_on_bits(_mm512_and_si512, x, _mm512_castpd_si512(y))
#define lnd_zmm_xor_bits(x, y) lnd_zmm_on_bits(_mm512_xor_si512, x, _mm512_castpd_si512(y))
#define lnd_zmm_add_bits(x, y) lnd_zmm_on_bits(_mm512_add_epi64, x, _mm512_castpd_si512(y))
#define lnd_zmm_sub_bits(x, y) lnd_zmm_on_bits(_mm512_sub_epi64, x, _mm512_castpd_si512(y))
#define lnd_zmm_shift_left(x, places) lnd_zmm_on_bits(_mm512_slli_epi64, x, places)
#define lnd_zmm_shift_right(x, places) lnd_zmm_on_bits(_mm512_srli_epi64, x, places)
#define lnd_zmm_neg(x) (-(x))
#define lnd_zmm_abs _mm512_abs_pd
#define lnd_zmm_map(f, x) \
  __extension__({ \
    const lnd_zmm lnd_x = (x); \
    _mm512_setr_pd(f(lnd_x[0]), f(lnd_x[1]), f(lnd_x[2]), f(lnd_x[3]), \
                   f(lnd_x[4]), f(lnd_x[5]), f(lnd_x[6]), f(lnd_x[7])); \
  })
#define lnd_zmm_zip(f, x, y) \
  __extension__({ \
    const lnd_zmm lnd_x = (x), lnd_y = (y); \
    _mm512_setr_pd(f(lnd_x[0], lnd_y[0]), f(lnd_x[1], lnd_y[1]), f(lnd_x[2], lnd_y[2]), f(lnd_x[3], lnd_y[3]), \
                   f(lnd_x[4], lnd_y[4]), f(lnd_x[5], lnd_y[5]), f(lnd_x[6], lnd_y[6]), f(lnd_x[7], lnd_y[7])); \
  })
#define lnd_zmm_gather(lane, count, element) \
  (LND_FOUR_LANES(0, lane, count, element), LND_FOUR_LANES(4, lane, count, element), \
   _mm512_setr_pd(lnd_lanes[0], lnd_lanes[1], lnd_lanes[2], lnd_lanes[3], \
                  lnd_lanes[4], lnd_lanes[5], lnd_lanes[6], lnd_lanes[7]))
#define lnd_zmm_first(count) ((__mmask8)((1u << (count)) - 1))
#define lnd_zmm_load_first(p, count) _mm512_maskz_loadu_pd(lnd_zmm_first(count), p)
#define lnd_zmm_store_first(p, v, count) _mm512_mask_storeu_pd(p, lnd_zmm_first(count), v)
#define lnd_zmm_keep_first(v, count) _mm512_maskz_mov_pd(lnd_zmm_first(count), v)
#define lnd_zmm_sum _mm512_reduce_add_pd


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
