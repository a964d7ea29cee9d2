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
