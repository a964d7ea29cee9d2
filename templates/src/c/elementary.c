#ifdef __GNUC__
#define LND_USUALLY(condition) __builtin_expect(condition, 1)
#else
#define LND_USUALLY(condition) (condition)
#endif

/* Scalars and portable vectors share one copy of each function, which keeps builds short. */
#define lnd_one_entry LND_APART
#define lnd_four_entry LND_APART
#define lnd_ymm_entry LND_INLINE
#define lnd_zmm_entry LND_INLINE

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
LND_INLINE double lnd_one_neg(double x) { return -x; }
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

/* Reduces a huge angle by Payne and Hanek's method, as `reduce_huge` does in Rust. It works on integers, which vectors
 * lack, so it is the one part of the bundled math that is written twice. A test compares their bits. */
LND_APART void lnd_reduce_huge(double size, double *turns, double *high, double *low) {
  static const uint32_t two_by_pi[] = {LND_TWO_BY_PI_BITS};
  static const double half_pi[] = {LND_HALF_PI};
  const uint64_t bits = lnd_to_bits(size);
  const int start = (int)(bits >> 52) - 1013;
  /* Two bits of quarter turns and then their fraction, 32 bits to a limb. It starts at a half, in order to round. */
  uint64_t limbs[6] = {(uint64_t)1 << 29, 0, 0, 0, 0, 0};
  for (int place = 0; place < 2; place++) {
    const uint64_t factor = place == 0 ? bits & 0xFFFFFFFF : (bits >> 32 & 0xFFFFF) | 0x100000;
    uint64_t carry = 0;
    for (int index = 5 - place; index >= 0; index--) {
      const uint32_t *words = two_by_pi + start / 32 + index + place;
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
  const double cut = lnd_from_bits(lnd_to_bits(sum) >> 33 << 33), head = lnd_fl(cut * half_pi[0]);
  const double rest = lnd_fl(((sum - cut) + error) * (half_pi[0] + half_pi[1])) +
                      lnd_fl(cut * (half_pi[1] + half_pi[2]));
  *turns = (double)(limbs[0] >> 30) + LND_ROUNDER;
  *high = head + rest;
  *low = (head - *high) + rest;
}
