/* One `lnd_vector` may hold a whole row, which leaves the second unused. */
#define LND_TERM(term) \
  slope = lnd_vector_splat(slopes[(term) & 0xFFFF]), row = rows + ((term) >> 16), \
  low = lnd_vector_fma(slope, lnd_vector_load(row), low), high = lnd_vector_fma(slope, lnd_vector_load(row + second), high)

LND_INLINE LND_ISA const uint32_t *lnd_vector_sums(size_t terms, size_t steps, const uint32_t *next,
                                                   const double *slopes, double *rows) {
  const size_t second = 8 - sizeof(lnd_vector) / sizeof(double);
  for (; steps > 0; steps--, next += terms + 1) {
    lnd_vector slope, low = lnd_vector_splat(0), high = low;
    const double *row;
    LND_TERM(next[0]);
    if (terms > 1) LND_TERM(next[1]);
    if (terms > 2) LND_TERM(next[2]);
    for (size_t term = 3; term < terms; term++) LND_TERM(next[term]);
    double *const to = rows + next[terms];
    lnd_vector_store(to + second, high);
    lnd_vector_store(to, low);
  }
  return next;
}
#undef LND_TERM

LND_OUTLINE LND_ISA void lnd_vector_sweep(const uint32_t *table, size_t length, const double *slopes, double *rows) {
  int has_nan = 0;
  for (size_t at = 0; at < 64; at++) rows[at] = 0;
  for (size_t at = 0; at < 64; at += 9) rows[at] = 1;
  for (const uint32_t *next = table + 2; next < table + length;) {
    const size_t terms = next[0], steps = next[1];
    if (terms == 1) next = lnd_vector_sums(1, steps, next + 2, slopes, rows);
    else if (terms == 2) next = lnd_vector_sums(2, steps, next + 2, slopes, rows);
    else if (terms == 3) next = lnd_vector_sums(3, steps, next + 2, slopes, rows);
    else if (terms == 4) next = lnd_vector_sums(4, steps, next + 2, slopes, rows);
    else next = lnd_vector_sums(terms, steps, next + 2, slopes, rows);
  }
  for (size_t at = 64; at < 64 + 8 * (size_t)table[1]; at += sizeof(lnd_vector) / sizeof(double))
    has_nan |= !lnd_vector_all(lnd_vector_equal(lnd_vector_load(rows + at), lnd_vector_load(rows + at)));
  if (has_nan) lnd_careful_sweep(table, length, slopes, rows);
}
