/* The bundled math functions for `lnd_vector`. Unusual lanes send a whole vector to a function named `any`, which gives
 * the other lanes the bits that they would have had. */
#define LND_ADD lnd_vector_add
#define LND_SUB lnd_vector_sub
#define LND_MUL lnd_vector_mul
#define LND_ALL lnd_vector_splat

/* The polynomials with two and four coefficients, by Estrin's scheme. */
LND_INLINE LND_ISA lnd_vector lnd_vector_linear(lnd_vector x, const double *c) {
  return LND_ADD(LND_ALL(c[0]), LND_MUL(x, LND_ALL(c[1])));
}
LND_INLINE LND_ISA lnd_vector lnd_vector_cubic(lnd_vector x, lnd_vector square, const double *c) {
  return LND_ADD(lnd_vector_linear(x, c), LND_MUL(square, lnd_vector_linear(x, c + 2)));
}

/* Keeps so many significant bits, to make products exact. */
LND_INLINE LND_ISA lnd_vector lnd_vector_shorten(lnd_vector x, int bits) {
  return lnd_vector_and_bits(x, LND_ALL(lnd_from_bits(UINT64_MAX << (53 - bits))));
}
LND_INLINE LND_ISA lnd_vector lnd_vector_sign_bit(lnd_vector x) { return lnd_vector_and_bits(x, LND_ALL(-0.0)); }

/* A sum and its rounding error, if the first term is zero or the larger, or if the sum is exact. */
LND_INLINE LND_ISA lnd_vector lnd_vector_exact_sum(lnd_vector larger, lnd_vector smaller, lnd_vector *error) {
  const lnd_vector sum = LND_ADD(larger, smaller);
  *error = LND_ADD(LND_SUB(larger, sum), smaller);
  return sum;
}

/* Writes exp(high + low) as 2^k (1 + head + tail), and returns k + LND_BIASED. */
LND_INLINE LND_ISA lnd_vector lnd_vector_exp_parts(lnd_vector high, lnd_vector low,
                                                   lnd_vector *head, lnd_vector *tail) {
  const lnd_vector biased = LND_ADD(LND_MUL(high, LND_ALL(LND_LOG2_E)), LND_ALL(LND_BIASED));
  const lnd_vector whole = LND_SUB(biased, LND_ALL(LND_BIASED));
  const lnd_vector excess = LND_SUB(LND_MUL(whole, LND_ALL(LND_LN_2[1])), low);
  *head = LND_SUB(high, LND_MUL(whole, LND_ALL(LND_LN_2[0])));
  const lnd_vector r = LND_SUB(*head, excess), square = LND_MUL(r, r), fourth = LND_MUL(square, square);
  const lnd_vector upper =
      LND_ADD(lnd_vector_cubic(r, square, LND_EXP + 2), LND_MUL(fourth, lnd_vector_cubic(r, square, LND_EXP + 6)));
  *tail = LND_ADD(LND_SUB(LND_MUL(square, lnd_vector_linear(r, LND_EXP)), excess), LND_MUL(fourth, upper));
  return biased;
}

LND_INLINE LND_ISA lnd_vector_mask lnd_vector_is_ordinary(lnd_vector x) {
  return lnd_vector_less_or_equal(lnd_vector_abs(x), LND_ALL(LND_ORDINARY_EXPONENT));
}

/* exp(high + low), for a small `low`. */
LND_INLINE LND_ISA lnd_vector lnd_vector_ordinary_exp(lnd_vector high, lnd_vector low) {
  lnd_vector head, tail;
  const lnd_vector biased = lnd_vector_exp_parts(high, low, &head, &tail);
  return LND_MUL(LND_ADD(LND_ALL(1), LND_ADD(head, tail)), lnd_vector_shift_left(biased, 52));
}

/* Scales in two steps, so that only the last can overflow or underflow. */
LND_APART LND_ISA lnd_vector lnd_vector_any_exp(lnd_vector high, lnd_vector low) {
  const lnd_vector top = LND_ALL(750), bottom = LND_ALL(-750), bias = LND_ALL(LND_BIASED);
  lnd_vector head, tail;
  high = lnd_vector_select(lnd_vector_less(high, bottom), bottom, high);
  high = lnd_vector_select(lnd_vector_less(top, high), top, high);
  const lnd_vector biased = lnd_vector_exp_parts(high, low, &head, &tail);
  const lnd_vector half = LND_ADD(LND_MUL(LND_SUB(biased, bias), LND_ALL(0.5)), bias);
  const lnd_vector partly = LND_MUL(LND_ADD(LND_ALL(1), LND_ADD(head, tail)), lnd_vector_shift_left(half, 52));
  return LND_MUL(partly, lnd_vector_shift_left(LND_ADD(LND_SUB(biased, half), bias), 52));
}

lnd_vector_entry LND_ISA lnd_vector lnd_vector_exp(lnd_vector x) {
  if (LND_USUALLY(lnd_vector_all(lnd_vector_is_ordinary(x)))) return lnd_vector_ordinary_exp(x, LND_ALL(0));
  return lnd_vector_any_exp(x, LND_ALL(0));
}

LND_INLINE LND_ISA lnd_vector lnd_vector_ordinary_expm1(lnd_vector x) {
  lnd_vector head, tail, error;
  const lnd_vector scale = lnd_vector_shift_left(lnd_vector_exp_parts(x, LND_ALL(0), &head, &tail), 52);
  const lnd_vector sum = lnd_vector_exact_sum(LND_SUB(scale, LND_ALL(1)), LND_MUL(scale, head), &error);
  const lnd_vector result = LND_ADD(sum, LND_ADD(error, LND_MUL(scale, tail)));
  /* The sum would lose the sign of a zero. */
  return lnd_vector_xor_bits(lnd_vector_abs(result), lnd_vector_sign_bit(x));
}

LND_APART LND_ISA lnd_vector lnd_vector_any_expm1(lnd_vector x) {
  const lnd_vector distant = LND_SUB(lnd_vector_any_exp(x, LND_ALL(0)), LND_ALL(1));
  return lnd_vector_select(lnd_vector_is_ordinary(x), lnd_vector_ordinary_expm1(x), distant);
}

lnd_vector_entry LND_ISA lnd_vector lnd_vector_expm1(lnd_vector x) {
  if (LND_USUALLY(lnd_vector_all(lnd_vector_is_ordinary(x)))) return lnd_vector_ordinary_expm1(x);
  return lnd_vector_any_expm1(x);
}

/* Near zero, tanh r = r - above / below. Further out, tanh x = 1 - 2 / (exp 2x + 1), where x = k ln 2 / 2 + r and
 * exp 2x = 2^k (1 + tanh r) / (1 - tanh r). So both cases share the polynomials and one division. */
lnd_vector_entry LND_ISA lnd_vector lnd_vector_tanh(lnd_vector x) {
  const lnd_vector one = LND_ALL(1), saturated = LND_ALL(20), unbounded = lnd_vector_abs(x);
  const lnd_vector size = lnd_vector_select(lnd_vector_less(saturated, unbounded), saturated, unbounded);
  const lnd_vector_mask is_near = lnd_vector_less(size, LND_ALL(LND_TANH_LIMIT));
  const lnd_vector biased = LND_ADD(LND_MUL(size, LND_ALL(2 * LND_LOG2_E)), LND_ALL(LND_BIASED));
  const lnd_vector whole = LND_SUB(biased, LND_ALL(LND_BIASED));
  const lnd_vector head = LND_SUB(size, LND_MUL(whole, LND_ALL(0.5 * LND_LN_2[0])));
  const lnd_vector r = lnd_vector_select(is_near, size, LND_SUB(head, LND_MUL(whole, LND_ALL(0.5 * LND_LN_2[1]))));
  const lnd_vector square = LND_MUL(r, r), fourth = LND_MUL(square, square);
  const lnd_vector above = LND_MUL(LND_MUL(r, square), lnd_vector_cubic(square, fourth, LND_TANH_ABOVE));
  const lnd_vector below = LND_ADD(one, LND_MUL(square, lnd_vector_cubic(square, fourth, LND_TANH_BELOW)));
  const lnd_vector odd = LND_SUB(LND_MUL(r, below), above), plus = LND_ADD(below, odd), minus = LND_SUB(below, odd);
  const lnd_vector numerator = lnd_vector_select(is_near, above, LND_ADD(minus, minus));
  const lnd_vector distant = LND_ADD(LND_MUL(lnd_vector_shift_left(biased, 52), plus), minus);
  const lnd_vector quotient = lnd_vector_div(numerator, lnd_vector_select(is_near, below, distant));
  return lnd_vector_xor_bits(LND_SUB(lnd_vector_select(is_near, size, one), quotient), lnd_vector_sign_bit(x));
}

/* Whether all lanes are normal, positive and below 2^1023. Adding 1 to the exponent field makes that one comparison. */
LND_INLINE LND_ISA int lnd_vector_is_normal(lnd_vector x) {
  const lnd_vector raised = lnd_vector_add_bits(x, LND_ALL(LND_MIN_NORMAL));
  return lnd_vector_all(lnd_vector_less_or_equal(LND_ALL(2 * LND_MIN_NORMAL), raised));
}

/* Writes a normal number as 2^whole (1 + f), with 1 + f between sqrt(1/2) and sqrt(2), and returns f. */
LND_INLINE LND_ISA lnd_vector lnd_vector_split(lnd_vector x, lnd_vector bias, lnd_vector *whole) {
  const lnd_vector one = LND_ALL(1), root = LND_ALL(LND_ROOT_HALF);
  const lnd_vector moved = lnd_vector_add_bits(x, lnd_vector_sub_bits(one, root));
  const lnd_vector digits = lnd_vector_and_bits(moved, LND_ALL(lnd_from_bits(UINT64_MAX >> 12)));
  *whole = LND_SUB(lnd_vector_xor_bits(lnd_vector_shift_right(moved, 52), LND_ALL(LND_TWO_TO_52)), bias);
  return LND_SUB(lnd_vector_add_bits(digits, root), one);
}

/* The same for subnormal numbers too. */
LND_INLINE LND_ISA lnd_vector lnd_vector_split_any(lnd_vector x, lnd_vector *whole) {
  const lnd_vector_mask is_tiny = lnd_vector_less(x, LND_ALL(LND_MIN_NORMAL));
  const lnd_vector bias = lnd_vector_select(is_tiny, LND_ALL(LND_LOG_BIAS + 52), LND_ALL(LND_LOG_BIAS));
  return lnd_vector_split(lnd_vector_select(is_tiny, LND_MUL(x, LND_ALL(LND_TWO_TO_52)), x), bias, whole);
}

/* Corrects the logarithm of anything that is not positive and finite. */
LND_INLINE LND_ISA lnd_vector lnd_vector_with_limits(lnd_vector x, lnd_vector logarithm) {
  const lnd_vector zero = LND_ALL(0), infinite = LND_ALL(HUGE_VAL);
  const lnd_vector positive = lnd_vector_select(lnd_vector_less(x, infinite), logarithm, infinite);
  const lnd_vector otherwise = lnd_vector_select(lnd_vector_equal(x, zero), LND_ALL(-HUGE_VAL), LND_ALL(NAN));
  return lnd_vector_select(lnd_vector_less(zero, x), positive, otherwise);
}

/* log(1 + f) = 2 atanh s, where s = f / (2 + f). As f - f^2/2 + s f^2/2, 2s has the error of s only in a small term. */
LND_INLINE LND_ISA lnd_vector lnd_vector_log_of(lnd_vector whole, lnd_vector f) {
  const lnd_vector s = lnd_vector_div(f, LND_ADD(LND_ALL(2), f)), half_square = LND_MUL(LND_MUL(LND_ALL(0.5), f), f);
  const lnd_vector square = LND_MUL(s, s), fourth = LND_MUL(square, square);
  const lnd_vector upper = LND_ADD(lnd_vector_linear(square, LND_LOG + 4), LND_MUL(fourth, LND_ALL(LND_LOG[6])));
  const lnd_vector series = LND_ADD(lnd_vector_cubic(square, fourth, LND_LOG), LND_MUL(LND_MUL(fourth, fourth), upper));
  const lnd_vector early = LND_ADD(LND_MUL(s, half_square), LND_MUL(whole, LND_ALL(LND_LN_2[1])));
  const lnd_vector rest = LND_ADD(early, LND_MUL(LND_MUL(s, square), series));
  return LND_ADD(LND_MUL(whole, LND_ALL(LND_LN_2[0])), LND_SUB(f, LND_SUB(half_square, rest)));
}

LND_APART LND_ISA lnd_vector lnd_vector_any_log(lnd_vector x) {
  lnd_vector whole;
  const lnd_vector f = lnd_vector_split_any(x, &whole);
  return lnd_vector_with_limits(x, lnd_vector_log_of(whole, f));
}

lnd_vector_entry LND_ISA lnd_vector lnd_vector_log(lnd_vector x) {
  if (!LND_USUALLY(lnd_vector_is_normal(x))) return lnd_vector_any_log(x);
  lnd_vector whole;
  const lnd_vector f = lnd_vector_split(x, LND_ALL(LND_LOG_BIAS), &whole);
  return lnd_vector_log_of(whole, f);
}

/* The logarithm to 64 bits, as a part with 26 and the rest. With s cut so short that its cube is exact,
 * log(1 + f) = 2 atanh s + 2 atanh d, where d = (f - s (2 + f)) / (2 + f - s f) is tiny. */
LND_INLINE LND_ISA lnd_vector lnd_vector_wide_log(lnd_vector whole, lnd_vector f, lnd_vector *low) {
  const lnd_vector two = LND_ALL(2), two_thirds = LND_ALL(2.0 / 3.0);
  const lnd_vector s = lnd_vector_shorten(lnd_vector_div(f, LND_ADD(two, f)), 17);
  const lnd_vector twice = LND_ADD(s, s), cut = lnd_vector_shorten(f, 26);
  const lnd_vector residual = LND_SUB(LND_SUB(LND_SUB(f, twice), LND_MUL(s, cut)), LND_MUL(s, LND_SUB(f, cut)));
  const lnd_vector d = lnd_vector_div(residual, LND_ADD(two, LND_SUB(f, LND_MUL(s, f))));

  const lnd_vector square = LND_MUL(s, s), cube = LND_MUL(square, s), fourth = LND_MUL(square, square);
  const lnd_vector second = lnd_vector_shorten(LND_MUL(cube, two_thirds), 26);
  const lnd_vector missing = LND_SUB(cube, LND_MUL(second, LND_ALL(1.5)));
  const lnd_vector cubes = LND_MUL(LND_ADD(missing, LND_MUL(LND_MUL(d, d), d)), two_thirds);
  const lnd_vector top = LND_MUL(LND_MUL(fourth, fourth), lnd_vector_linear(square, LND_WIDE_LOG + 6));
  const lnd_vector upper = LND_ADD(lnd_vector_cubic(square, fourth, LND_WIDE_LOG + 2), top);
  const lnd_vector later = LND_ADD(LND_MUL(square, LND_ALL(LND_WIDE_LOG[1])), LND_MUL(fourth, upper));
  const lnd_vector tail = LND_MUL(LND_MUL(cube, square), LND_ADD(LND_ALL(LND_WIDE_LOG[0]), later));

  lnd_vector first_error, second_error;
  const lnd_vector first = lnd_vector_exact_sum(LND_MUL(whole, LND_ALL(LND_LN_2[0])), twice, &first_error);
  const lnd_vector sum = lnd_vector_exact_sum(first, second, &second_error);
  const lnd_vector errors = LND_ADD(LND_ADD(first_error, second_error), LND_MUL(whole, LND_ALL(LND_LN_2[1])));
  const lnd_vector rest = LND_ADD(LND_ADD(d, d), LND_ADD(cubes, errors));
  const lnd_vector high = lnd_vector_shorten(LND_ADD(sum, LND_ADD(tail, rest)), 26);
  *low = LND_ADD(LND_ADD(LND_SUB(sum, high), tail), rest);
  return high;
}

/* Multiplies a wide logarithm by y. The larger part of the product is exact, and the smaller replaces `low`. */
LND_INLINE LND_ISA lnd_vector lnd_vector_wide_product(lnd_vector high, lnd_vector *low, lnd_vector y) {
  const lnd_vector cut = lnd_vector_shorten(y, 26);
  *low = LND_ADD(LND_MUL(LND_SUB(y, cut), high), LND_MUL(y, *low));
  return LND_MUL(cut, high);
}

/* For a value that is not negative. Infinity counts as whole. */
LND_INLINE LND_ISA lnd_vector_mask lnd_vector_is_whole(lnd_vector x) {
  const lnd_vector large = LND_ALL(LND_TWO_TO_52);
  return lnd_vector_equal(lnd_vector_select(lnd_vector_less(x, large), LND_SUB(LND_ADD(x, large), large), x), x);
}

/* The special cases are those of C99. */
LND_APART LND_ISA lnd_vector lnd_vector_any_pow(lnd_vector x, lnd_vector y) {
  const lnd_vector zero = LND_ALL(0), one = LND_ALL(1), size = lnd_vector_abs(x), count = lnd_vector_abs(y);
  lnd_vector whole, low;
  const lnd_vector f = lnd_vector_split_any(size, &whole), logarithm = lnd_vector_wide_log(whole, f, &low);
  const lnd_vector high = lnd_vector_wide_product(logarithm, &low, y);
  const lnd_vector rough = LND_MUL(y, lnd_vector_with_limits(size, logarithm));
  const lnd_vector_mask is_in_range = lnd_vector_less(lnd_vector_abs(rough), LND_ALL(749));
  lnd_vector power =
      lnd_vector_any_exp(lnd_vector_select(is_in_range, high, rough), lnd_vector_select(is_in_range, low, zero));
  power = lnd_vector_select(lnd_vector_equal(size, one), one, power);

  const lnd_vector_mask is_even = lnd_vector_is_whole(LND_MUL(count, LND_ALL(0.5)));
  const lnd_vector with_sign = lnd_vector_select(is_even, power, lnd_vector_xor_bits(power, lnd_vector_sign_bit(x)));
  const lnd_vector negative_root = lnd_vector_select(lnd_vector_less(size, LND_ALL(HUGE_VAL)), LND_ALL(NAN), power);
  const lnd_vector root = lnd_vector_select(lnd_vector_less(x, zero), negative_root, power);
  power = lnd_vector_select(lnd_vector_is_whole(count), with_sign, root);
  return lnd_vector_select(lnd_vector_equal(y, zero), one, power);
}

/* Too long to inline. */
LND_APART LND_ISA lnd_vector lnd_vector_pow(lnd_vector x, lnd_vector y) {
  if (LND_USUALLY(lnd_vector_is_normal(x))) {
    lnd_vector whole, low;
    const lnd_vector f = lnd_vector_split(x, LND_ALL(LND_LOG_BIAS), &whole);
    const lnd_vector high = lnd_vector_wide_product(lnd_vector_wide_log(whole, f, &low), &low, y);
    if (LND_USUALLY(lnd_vector_all(lnd_vector_is_ordinary(high)))) return lnd_vector_ordinary_exp(high, low);
  }
  return lnd_vector_any_pow(x, y);
}

/* Writes an angle that is not negative as k pi/2 + high + low, and returns k + LND_ROUNDER. */
LND_INLINE LND_ISA lnd_vector lnd_vector_reduce(lnd_vector size, lnd_vector *high, lnd_vector *low) {
  const lnd_vector turns = LND_ADD(LND_MUL(size, LND_ALL(LND_TWO_BY_PI)), LND_ALL(LND_ROUNDER));
  const lnd_vector back = LND_SUB(LND_ALL(LND_ROUNDER), turns);
  const lnd_vector first = LND_ADD(size, LND_MUL(back, LND_ALL(LND_HALF_PI[0])));
  lnd_vector second_error, third_error;
  const lnd_vector second = lnd_vector_exact_sum(first, LND_MUL(back, LND_ALL(LND_HALF_PI[1])), &second_error);
  *high = lnd_vector_exact_sum(second, LND_MUL(back, LND_ALL(LND_HALF_PI[2])), &third_error);
  *low = LND_ADD(LND_ADD(second_error, LND_MUL(back, LND_ALL(LND_HALF_PI[3]))), third_error);
  return turns;
}

LND_INLINE LND_ISA void lnd_vector_sin_cos_of(lnd_vector x, lnd_vector turns, lnd_vector high, lnd_vector low,
                                              lnd_vector *sine, lnd_vector *cosine) {
  const lnd_vector square = LND_MUL(high, high), fourth = LND_MUL(square, square);
  lnd_vector error;
  const lnd_vector head = lnd_vector_exact_sum(LND_ALL(1), LND_MUL(square, LND_ALL(-0.5)), &error);
  const lnd_vector odd =
      LND_ADD(lnd_vector_linear(square, LND_SIN), LND_MUL(fourth, lnd_vector_cubic(square, fourth, LND_SIN + 2)));
  const lnd_vector even =
      LND_ADD(lnd_vector_linear(square, LND_COS), LND_MUL(fourth, lnd_vector_cubic(square, fourth, LND_COS + 2)));
  const lnd_vector s = LND_ADD(high, LND_ADD(LND_MUL(low, head), LND_MUL(LND_MUL(high, square), odd)));
  const lnd_vector c = LND_ADD(head, LND_ADD(LND_SUB(error, LND_MUL(high, low)), LND_MUL(fourth, even)));

  /* Each quarter turn swaps the two and negates one. */
  const lnd_vector is_odd = lnd_vector_sub_bits(LND_ALL(0), lnd_vector_and_bits(turns, LND_ALL(lnd_from_bits(1))));
  const lnd_vector swap = lnd_vector_and_bits(lnd_vector_xor_bits(s, c), is_odd);
  const lnd_vector half_turn = lnd_vector_shift_left(turns, 62);
  const lnd_vector sine_sign = lnd_vector_sign_bit(lnd_vector_xor_bits(half_turn, x));
  const lnd_vector cosine_sign = lnd_vector_sign_bit(lnd_vector_xor_bits(half_turn, is_odd));
  *sine = lnd_vector_xor_bits(lnd_vector_xor_bits(s, sine_sign), swap);
  *cosine = lnd_vector_xor_bits(lnd_vector_xor_bits(c, cosine_sign), swap);
}

LND_APART LND_ISA void lnd_vector_any_sin_cos(lnd_vector x, lnd_vector *sine, lnd_vector *cosine) {
  double sizes[8], turns[8], highs[8], lows[8];
  lnd_vector high, low;
  lnd_vector_store(sizes, lnd_vector_abs(x));
  lnd_vector_store(turns, lnd_vector_reduce(lnd_vector_abs(x), &high, &low));
  lnd_vector_store(highs, high), lnd_vector_store(lows, low);
  for (size_t i = 0; i < sizeof(lnd_vector) / (sizeof(double)); i++)
    if (sizes[i] > LND_ORDINARY_ANGLE && sizes[i] < HUGE_VAL) lnd_reduce_huge(sizes[i], turns + i, highs + i, lows + i);
  lnd_vector_sin_cos_of(x, lnd_vector_load(turns), lnd_vector_load(highs), lnd_vector_load(lows), sine, cosine);
}

lnd_vector_entry LND_ISA void lnd_vector_sin_cos(lnd_vector x, lnd_vector *sine, lnd_vector *cosine) {
  const lnd_vector size = lnd_vector_abs(x);
  if (LND_USUALLY(lnd_vector_all(lnd_vector_less_or_equal(size, LND_ALL(LND_ORDINARY_ANGLE))))) {
    lnd_vector high, low;
    const lnd_vector turns = lnd_vector_reduce(size, &high, &low);
    lnd_vector_sin_cos_of(x, turns, high, low, sine, cosine);
  } else {
    /* Copies, so that the caller's variables can stay in registers. */
    lnd_vector s, c;
    lnd_vector_any_sin_cos(x, &s, &c);
    *sine = s, *cosine = c;
  }
}

LND_INLINE LND_ISA lnd_vector lnd_vector_sin(lnd_vector x) {
  lnd_vector sine, cosine;
  lnd_vector_sin_cos(x, &sine, &cosine);
  return sine;
}

LND_INLINE LND_ISA lnd_vector lnd_vector_cos(lnd_vector x) {
  lnd_vector sine, cosine;
  lnd_vector_sin_cos(x, &sine, &cosine);
  return cosine;
}

#undef LND_ADD
#undef LND_SUB
#undef LND_MUL
#undef LND_ALL
