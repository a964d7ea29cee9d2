typedef struct {
  lnd_real a, b, c, d;
} lnd_four;

LND_INLINE lnd_four lnd_four_of(lnd_real a, lnd_real b, lnd_real c, lnd_real d) {
  lnd_four v;
  v.a = a, v.b = b, v.c = c, v.d = d;
  return v;
}
LND_INLINE lnd_four lnd_four_splat(lnd_real x) { return lnd_four_of(x, x, x, x); }
LND_INLINE lnd_four lnd_four_load(const lnd_real *p) { return lnd_four_of(p[0], p[1], p[2], p[3]); }
LND_INLINE void lnd_four_store(lnd_real *p, lnd_four v) { p[0] = v.a, p[1] = v.b, p[2] = v.c, p[3] = v.d; }
LND_INLINE lnd_four lnd_four_add(lnd_four x, lnd_four y) { return lnd_four_of(x.a + y.a, x.b + y.b, x.c + y.c, x.d + y.d); }
LND_INLINE lnd_four lnd_four_sub(lnd_four x, lnd_four y) { return lnd_four_of(x.a - y.a, x.b - y.b, x.c - y.c, x.d - y.d); }
LND_INLINE lnd_four lnd_four_mul(lnd_four x, lnd_four y) {
  return lnd_four_of(lnd_fl(x.a * y.a), lnd_fl(x.b * y.b), lnd_fl(x.c * y.c), lnd_fl(x.d * y.d));
}
LND_INLINE lnd_four lnd_four_fma(lnd_four x, lnd_four y, lnd_four z) {
  return lnd_four_of(x.a * y.a + z.a, x.b * y.b + z.b, x.c * y.c + z.c, x.d * y.d + z.d);
}
LND_INLINE lnd_four lnd_four_div(lnd_four x, lnd_four y) { return lnd_four_of(x.a / y.a, x.b / y.b, x.c / y.c, x.d / y.d); }
LND_INLINE lnd_four lnd_four_neg(lnd_four x) { return lnd_four_of(-x.a, -x.b, -x.c, -x.d); }
LND_INLINE lnd_four lnd_four_fnma(lnd_four x, lnd_four y, lnd_four z) { return lnd_four_fma(lnd_four_neg(x), y, z); }

/* These evaluate their vectors four times, so pass them variables. */
#define lnd_four_map(f, x) lnd_four_of(f((x).a), f((x).b), f((x).c), f((x).d))
#define lnd_four_zip(f, x, y) lnd_four_of(f((x).a, (y).a), f((x).b, (y).b), f((x).c, (y).c), f((x).d, (y).d))

LND_INLINE lnd_four lnd_four_sqrt(lnd_four x) { return lnd_four_map(LND_MATH(sqrt), x); }
LND_INLINE lnd_four lnd_four_abs(lnd_four x) { return lnd_four_map(LND_MATH(fabs), x); }
LND_INLINE lnd_four lnd_four_floor(lnd_four x) { return lnd_four_map(LND_MATH(floor), x); }
LND_INLINE lnd_four lnd_four_round(lnd_four x) { return lnd_four_map(LND_MATH(rint), x); }

typedef struct {
  int a, b, c, d;
} lnd_four_mask;

#define LND_COMPARISON(name, symbol) \
  LND_INLINE lnd_four_mask name(lnd_four x, lnd_four y) { \
    lnd_four_mask m; \
    m.a = x.a symbol y.a, m.b = x.b symbol y.b; \
    m.c = x.c symbol y.c, m.d = x.d symbol y.d; \
    return m; \
  }
LND_COMPARISON(lnd_four_less, <)
LND_COMPARISON(lnd_four_less_or_equal, <=)
LND_COMPARISON(lnd_four_equal, ==)
LND_INLINE lnd_four lnd_four_select(lnd_four_mask m, lnd_four x, lnd_four y) {
  return lnd_four_of(m.a ? x.a : y.a, m.b ? x.b : y.b, m.c ? x.c : y.c, m.d ? x.d : y.d);
}
LND_INLINE int lnd_four_all(lnd_four_mask m) { return m.a & m.b & m.c & m.d; }

/* A count is from 1 to the number of lanes. The other lanes are zeros, and their memory is not touched. */
LND_INLINE lnd_four lnd_four_load_first(const lnd_real *p, size_t count) {
  return count == 4 ? lnd_four_load(p) : lnd_four_of(p[0], count > 1 ? p[1] : 0, count > 2 ? p[2] : 0, 0);
}
LND_INLINE void lnd_four_store_first(lnd_real *p, lnd_four v, size_t count) {
  if (count == 4) {
    lnd_four_store(p, v);
    return;
  }
  p[0] = v.a;
  if (count > 1) p[1] = v.b;
  if (count > 2) p[2] = v.c;
}
LND_INLINE lnd_four lnd_four_keep_first(lnd_four v, size_t count) {
  return lnd_four_of(v.a, count > 1 ? v.b : 0, count > 2 ? v.c : 0, count > 3 ? v.d : 0);
}
LND_INLINE lnd_real lnd_four_sum(lnd_four v) { return (v.a + v.c) + (v.b + v.d); }

/* Evaluates `element` with the variable `lane` at each index below `count`; the other lanes repeat the last. It assigns
 * to `lane` and to the caller's `lnd_real lnd_lanes[8]`, so an expression may hold only one gather. */
#define LND_LANE(at, lane, count, element) lane = (at) < (count) ? (at) : (count) - 1, lnd_lanes[at] = (element)
#define LND_FOUR_LANES(first, lane, count, element) \
  LND_LANE(first, lane, count, element), LND_LANE(first + 1, lane, count, element), \
  LND_LANE(first + 2, lane, count, element), LND_LANE(first + 3, lane, count, element)
#define lnd_four_gather(lane, count, element) (LND_FOUR_LANES(0, lane, count, element), lnd_four_load(lnd_lanes))

/* These treat each lane as a `uint64_t`. */
typedef union {
  lnd_four vector;
  uint64_t bits[4];
} lnd_four_pun;

#define LND_ON_BITS(name, symbol) \
  LND_INLINE lnd_four name(lnd_four x, lnd_four y) { \
    lnd_four_pun p, q; \
    p.vector = x, q.vector = y; \
    p.bits[0] symbol q.bits[0], p.bits[1] symbol q.bits[1], p.bits[2] symbol q.bits[2], p.bits[3] symbol q.bits[3]; \
    return p.vector; \
  }
#define LND_SHIFT(name, symbol) \
  LND_INLINE lnd_four name(lnd_four x, int places) { \
    lnd_four_pun p; \
    p.vector = x; \
    p.bits[0] symbol places, p.bits[1] symbol places, p.bits[2] symbol places, p.bits[3] symbol places; \
    return p.vector; \
  }
LND_ON_BITS(lnd_four_and_bits, &=)
LND_ON_BITS(lnd_four_xor_bits, ^=)
LND_ON_BITS(lnd_four_add_bits, +=)
LND_ON_BITS(lnd_four_sub_bits, -=)
LND_SHIFT(lnd_four_shift_left, <<=)
LND_SHIFT(lnd_four_shift_right, >>=)
