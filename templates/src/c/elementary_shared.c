/* What the bundled math functions of all types share. They take the same steps as those in Rust, for the same bits. */
#ifdef __GNUC__
#define LND_TABLE static const __attribute__((unused))
#define LND_USUALLY(condition) __builtin_expect(condition, 1)
#else
#define LND_TABLE static const
#define LND_USUALLY(condition) (condition)
#endif

/* Scalars and portable vectors share one copy of each function, which keeps builds short. */
#define lnd_one_entry LND_APART
#define lnd_four_entry LND_APART
#define lnd_ymm_entry LND_INLINE
#define lnd_zmm_entry LND_INLINE

/* Derived by coefficients.py. */
/* 1 / ln 2. */
#define LND_LOG2_E 1.4426950408889634
/* Parts of ln 2. The first times an exponent is exact. */
LND_TABLE double LND_LN_2[2] = {
  0.6931471805598903, 5.497923018708371e-14,
};
/* sqrt(1/2). */
#define LND_ROOT_HALF 0.7071067811865476
/* 2 / pi. */
#define LND_TWO_BY_PI 0.6366197723675814
/* Parts of pi / 2. All but the last, times an integer of 20 bits, are exact. */
LND_TABLE double LND_HALF_PI[4] = {
  1.5707963267341256, 6.077100506303966e-11, 2.0222662487111665e-21, 8.4784276603689e-32,
};
/* (exp r - 1 - r) / r^2, in powers of r, for |r| < ln 2 / 2. */
LND_TABLE double LND_EXP[10] = {
  0.5000000000000006, 0.166666666666666, 0.04166666666657362, 0.008333333333383519, 0.0013888888932399315,
  0.00019841269731676298, 2.480150439420565e-05, 2.755739643193934e-06, 2.762635760774076e-07,
  2.5057264000887157e-08,
};
/* The largest argument of the next two. */
#define LND_TANH_LIMIT 0.875
/* The numerator of (r - tanh r) / r^3, in powers of r^2. */
LND_TABLE double LND_TANH_ABOVE[4] = {
  0.3333333333333333, 0.02139066519243275, 0.0002421097748700899, 5.612819420830552e-09,
};
/* Its denominator, after a leading 1. */
LND_TABLE double LND_TANH_BELOW[4] = {
  0.4641719955772967, 0.024490365650782442, 0.0002529722803587253, -1.2088745115376455e-08,
};
/* 2 (atanh s - s) / s^3, in powers of s^2, for |s| < 0.1717. */
LND_TABLE double LND_LOG[7] = {
  0.6666666666666737, 0.39999999999397584, 0.28571428745944705, 0.22222198220139872, 0.1818358241181809,
  0.15313589172699127, 0.14800586381041175,
};
/* 2 (atanh s - s - s^3 / 3) / s^5, likewise. */
LND_TABLE double LND_WIDE_LOG[8] = {
  0.39999999999999974, 0.28571428571446716, 0.22222222217202067, 0.18181818906438574, 0.15384554657935043,
  0.13336395036368864, 0.11673365087515244, 0.12000285864709836,
};
/* (sin r - r) / r^3, in powers of r^2, for |r| < pi / 4. */
LND_TABLE double LND_SIN[6] = {
  -0.1666666666666663, 0.008333333333321945, -0.00019841269829484602, 2.755731359108751e-06,
  -2.5050743528454354e-08, 1.5896000046150026e-10,
};
/* (cos r - 1 + r^2 / 2) / r^4, likewise. */
LND_TABLE double LND_COS[6] = {
  0.041666666666666595, -0.0013888888888873433, 2.4801587289088995e-05, -2.7557314246727625e-07,
  2.087570973642429e-09, -1.1358979878585515e-11,
};
/* 2 / pi, from 64 places before the point. */
LND_TABLE uint32_t LND_TWO_BY_PI_BITS[39] = {
  0x00000000, 0x00000000, 0xA2F9836E, 0x4E441529, 0xFC2757D1, 0xF534DDC0, 0xDB629599, 0x3C439041, 0xFE5163AB,
  0xDEBBC561, 0xB7246E3A, 0x424DD2E0, 0x06492EEA, 0x09D1921C, 0xFE1DEB1C, 0xB129A73E, 0xE88235F5, 0x2EBB4484,
  0xE99C7026, 0xB45F7E41, 0x3991D639, 0x835339F4, 0x9C845F8B, 0xBDF9283B, 0x1FF897FF, 0xDE05980F, 0xEF2F118B,
  0x5A0A6D1F, 0x6D367ECF, 0x27CB09B7, 0x4F463F66, 0x9E5FEA2D, 0x7527BAC7, 0xEBE5F17B, 0x3D0739F7, 0x8A5292EA,
  0x6BFB5FB1, 0x1F8D5D08, 0x56033046,
};
/* End of the derived numbers. */

#define LND_TWO_TO_52 0x1p52
#define LND_MIN_NORMAL 0x1p-1022
/* Adding this rounds to an integer, and leaves that in the low bits. */
#define LND_ROUNDER 0x1.8p52
/* Rounds likewise. Shifting the sum 52 places then makes 2 to the power of the integer. */
#define LND_BIASED (LND_ROUNDER + 1023)
/* What to subtract from a normal number's exponent field, once that is the low bits of 2^52. */
#define LND_LOG_BIAS (LND_TWO_TO_52 + 1023)
/* Up to here, exponentials and their powers of 2 are normal numbers. */
#define LND_ORDINARY_EXPONENT 708.0
/* Up to here, the number of quarter turns has 20 bits. */
#define LND_ORDINARY_ANGLE 1.6e6

/* A scalar, as a vector with one lane. */
typedef double lnd_one;
typedef int lnd_one_mask;
typedef union {
  double real;
  uint64_t bits;
} lnd_one_pun;

LND_INLINE uint64_t lnd_to_bits(double x) {
  lnd_one_pun pun;
  pun.real = x;
  return pun.bits;
}
LND_INLINE double lnd_from_bits(uint64_t bits) {
  lnd_one_pun pun;
  pun.bits = bits;
  return pun.real;
}
LND_INLINE double lnd_one_splat(double x) { return x; }
LND_INLINE double lnd_one_load(const double *p) { return *p; }
LND_INLINE void lnd_one_store(double *p, double x) { *p = x; }
LND_INLINE double lnd_one_add(double x, double y) { return x + y; }
LND_INLINE double lnd_one_sub(double x, double y) { return x - y; }
LND_INLINE double lnd_one_mul(double x, double y) { return lnd_fl(x * y); }
LND_INLINE double lnd_one_div(double x, double y) { return x / y; }
LND_INLINE double lnd_one_abs(double x) { return fabs(x); }
LND_INLINE int lnd_one_less(double x, double y) { return x < y; }
LND_INLINE int lnd_one_less_or_equal(double x, double y) { return x <= y; }
LND_INLINE int lnd_one_equal(double x, double y) { return x == y; }
LND_INLINE double lnd_one_select(int mask, double x, double y) { return mask ? x : y; }
LND_INLINE int lnd_one_all(int mask) { return mask; }
LND_INLINE double lnd_one_and_bits(double x, double y) { return lnd_from_bits(lnd_to_bits(x) & lnd_to_bits(y)); }
LND_INLINE double lnd_one_xor_bits(double x, double y) { return lnd_from_bits(lnd_to_bits(x) ^ lnd_to_bits(y)); }
LND_INLINE double lnd_one_add_bits(double x, double y) { return lnd_from_bits(lnd_to_bits(x) + lnd_to_bits(y)); }
LND_INLINE double lnd_one_sub_bits(double x, double y) { return lnd_from_bits(lnd_to_bits(x) - lnd_to_bits(y)); }
LND_INLINE double lnd_one_shift_left(double x, int places) { return lnd_from_bits(lnd_to_bits(x) << places); }
LND_INLINE double lnd_one_shift_right(double x, int places) { return lnd_from_bits(lnd_to_bits(x) >> places); }

/* Reduces a huge angle by Payne and Hanek's method. Only 192 bits of 2 / pi matter: those before them contribute whole
 * turns, and those after them nothing. */
LND_APART void lnd_reduce_huge(double size, double *turns, double *high, double *low) {
  const uint64_t bits = lnd_to_bits(size);
  const int start = (int)(bits >> 52) - 1013;
  /* Two bits of quarter turns and then their fraction, 32 bits to a limb. It starts at a half, in order to round. */
  uint64_t limbs[6] = {(uint64_t)1 << 29, 0, 0, 0, 0, 0};
  for (int place = 0; place < 2; place++) {
    const uint64_t factor = place == 0 ? bits & 0xFFFFFFFF : (bits >> 32 & 0xFFFFF) | 0x100000;
    uint64_t carry = 0;
    for (int index = 5 - place; index >= 0; index--) {
      const uint32_t *words = LND_TWO_BY_PI_BITS + start / 32 + index + place;
      const uint64_t pair = (uint64_t)words[0] << 32 | words[1];
      carry += limbs[index] + factor * (pair << start % 32 >> 32);
      limbs[index] = carry & 0xFFFFFFFF;
      carry >>= 32;
    }
  }
  double unit = 0x1p-30, sum = lnd_fl((double)(limbs[0] & 0x3FFFFFFF) * unit) - 0.5, error = 0;
  for (int index = 1; index < 6; index++) {
    unit *= 0x1p-32;
    const double before = sum, term = lnd_fl((double)limbs[index] * unit);
    sum += term;
    error += (before - sum) + term;
  }
  const double cut = lnd_from_bits(lnd_to_bits(sum) >> 33 << 33), head = lnd_fl(cut * LND_HALF_PI[0]);
  const double rest = lnd_fl(((sum - cut) + error) * (LND_HALF_PI[0] + LND_HALF_PI[1])) +
                      lnd_fl(cut * (LND_HALF_PI[1] + LND_HALF_PI[2]));
  *turns = (double)(limbs[0] >> 30) + LND_ROUNDER;
  *high = head + rest;
  *low = (head - *high) + rest;
}
