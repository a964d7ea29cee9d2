/* Keeps the compiler from replacing a library call on a literal by its own arithmetic, whose last bit may differ. */
LND_INLINE lnd_real lnd_opaque(lnd_real x) {
  volatile lnd_real hidden = x;
  return hidden;
}

/* The index of the last edge that is not above x, or 0. It is in range whatever the edges hold. */
LND_INLINE lnd_real lnd_search(const lnd_real *edges, size_t length, lnd_real x) {
  size_t first = 0;
  for (; length > 1; length -= length / 2)
    if (edges[first + length / 2] <= x) first += length / 2;
  return (lnd_real)first;
}

/* Ints that are known only at run time travel as reals, which hold 32 bits exactly. */
LND_INLINE lnd_real lnd_wrap(int64_t value) {
  return (lnd_real)((int64_t)((uint32_t)value ^ 0x80000000u) - (int64_t)0x80000000u);
}
LND_INLINE lnd_real lnd_int_add(lnd_real a, lnd_real b) { return lnd_wrap((int64_t)a + (int64_t)b); }
LND_INLINE lnd_real lnd_int_subtract(lnd_real a, lnd_real b) { return lnd_wrap((int64_t)a - (int64_t)b); }
LND_INLINE lnd_real lnd_int_multiply(lnd_real a, lnd_real b) { return lnd_wrap((int64_t)a * (int64_t)b); }
LND_INLINE lnd_real lnd_int_divide(lnd_real a, lnd_real b) { return b == 0 ? 0 : lnd_wrap((int64_t)a / (int64_t)b); }
LND_INLINE lnd_real lnd_int_remainder(lnd_real a, lnd_real b) { return b == 0 ? 0 : lnd_wrap((int64_t)a % (int64_t)b); }
LND_INLINE lnd_real lnd_int_min(lnd_real a, lnd_real b) { return a < b ? a : b; }
LND_INLINE lnd_real lnd_int_max(lnd_real a, lnd_real b) { return a > b ? a : b; }
LND_INLINE lnd_real lnd_int_negate(lnd_real a) { return lnd_wrap(-(int64_t)a); }
LND_INLINE lnd_real lnd_int_abs(lnd_real a) { return a < 0 ? lnd_int_negate(a) : a; }
LND_INLINE lnd_real lnd_int_power(lnd_real a, lnd_real b) {
  uint64_t base = (uint64_t)(int64_t)a, power = 1;
  if (b < 0 && a != 1 && a != -1) return 0;
  for (uint64_t exponent = (uint64_t)(b < 0 ? -b : b); exponent > 0; exponent /= 2, base *= base)
    if (exponent % 2) power *= base;
  return lnd_wrap((uint32_t)power);
}

/* Rust's `cbrt` is correctly rounded, and most C libraries' is not. One Newton step on the exact residual makes it so. */
LND_INLINE double lnd_cbrt(double x) {
  const double scale = fabs(x) < 0x1p-600 ? 0x1p100 : fabs(x) > 0x1p600 ? 0x1p-100 : 1;
  const double scaled = x * (scale * scale * scale), root = cbrt(scaled), square = root * root;
  if (x == 0 || !isfinite(x)) return root;
  const double residual = fma(square, root, -scaled) + fma(root, root, -square) * root;
  return (root - residual / (3 * square)) / scale;
}
