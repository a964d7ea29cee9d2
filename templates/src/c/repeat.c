/* The numbers of a block, from n on, and again each s further. */
#define LND_REPEAT_2(b, n, s) b(n), b(n + s)
#define LND_REPEAT_8(b, n, s) \
  b(n), b(n + s), b(n + 2 * s), b(n + 3 * s), b(n + 4 * s), b(n + 5 * s), b(n + 6 * s), b(n + 7 * s)
#define LND_REPEAT_64(b, n, s) \
  LND_REPEAT_8(b, n, s), LND_REPEAT_8(b, n + 8 * s, s), LND_REPEAT_8(b, n + 16 * s, s), LND_REPEAT_8(b, n + 24 * s, s), \
  LND_REPEAT_8(b, n + 32 * s, s), LND_REPEAT_8(b, n + 40 * s, s), LND_REPEAT_8(b, n + 48 * s, s), LND_REPEAT_8(b, n + 56 * s, s)
