static LND_ISA double lnd_vector_lane(lnd_vector v, size_t index) {
  double lanes[8];
  lnd_vector_store(lanes, v);
  return lanes[index];
}

/* Compares each operation of `lnd_vector` with scalar code. */
static LND_ISA void lnd_vector_check(const double *left, const double *right) {
  const size_t lanes = sizeof(lnd_vector) / sizeof(double);
  const lnd_vector x = lnd_vector_load(left), y = lnd_vector_load(right);
  const lnd_vector yes = lnd_vector_splat(1), no = lnd_vector_splat(0);
  size_t lane;
  lnd_real lnd_lanes[8];
  for (size_t i = 0; i < lanes; i++) {
    const double a = left[i], b = right[i];
    SAME(lnd_vector_lane(lnd_vector_div(x, y), i), a / b);
    SAME(lnd_vector_lane(lnd_vector_neg(x), i), -a);
    SAME(lnd_vector_lane(lnd_vector_sqrt(x), i), sqrt(a));
    SAME(lnd_vector_lane(lnd_vector_abs(x), i), fabs(a));
    SAME(lnd_vector_lane(lnd_vector_floor(x), i), floor(a));
    SAME(lnd_vector_lane(lnd_vector_round(x), i), rint(a));
    SAME(lnd_vector_lane(lnd_vector_map(ceil, x), i), ceil(a));
    SAME(lnd_vector_lane(lnd_vector_zip(copysign, x, y), i), copysign(a, b));
    SAME(lnd_vector_lane(lnd_vector_select(lnd_vector_less(x, y), yes, no), i), a < b);
    SAME(lnd_vector_lane(lnd_vector_select(lnd_vector_less_or_equal(x, y), yes, no), i), a <= b);
    SAME(lnd_vector_lane(lnd_vector_select(lnd_vector_equal(x, y), yes, no), i), a == b);
  }
  for (size_t count = 1; count <= lanes; count++) {
    static const double powers[8] = {1, 2, 4, 8, 16, 32, 64, 128};
    double stored[8] = {0};
    const lnd_vector gathered = lnd_vector_gather(lane, count, left[lane]);
    SAME(lnd_vector_sum(lnd_vector_load_first(powers, count)), (1 << count) - 1);
    lnd_vector_store_first(stored, x, count);
    for (size_t i = 0; i < lanes; i++) {
      const double expected = i < count ? left[i] : 0;
      SAME(stored[i], expected);
      SAME(lnd_vector_lane(gathered, i), left[i < count ? i : count - 1]);
      SAME(lnd_vector_lane(lnd_vector_load_first(left, count), i), expected);
      SAME(lnd_vector_lane(lnd_vector_keep_first(x, count), i), expected);
    }
  }
}
