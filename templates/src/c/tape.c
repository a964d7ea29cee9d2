/* One `lnd_vector` may hold a whole row, which leaves the second unused. */
#define LND_TERM(term) \
  partial = lnd_vector_splat(partials[(term) & 0xFFFF]), row = rows + ((term) >> 16), \
  low = lnd_vector_fma(partial, lnd_vector_load(row), low), high = lnd_vector_fma(partial, lnd_vector_load(row + second), high)

LND_INLINE LND_ISA const uint32_t *lnd_vector_sums(size_t terms, size_t steps, const uint32_t *next,
                                                   const double *partials, double *rows) {
  const size_t second = 8 - sizeof(lnd_vector) / sizeof(double);
  for (; steps > 0; steps--, next += terms + 1) {
    lnd_vector partial, low = lnd_vector_splat(0), high = low;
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

LND_OUTLINE LND_ISA void lnd_vector_play_tape(const uint32_t *tape, size_t length, const double *partials, double *rows) {
  int has_nan = 0;
  for (size_t at = 0; at < 64; at++) rows[at] = 0;
  for (size_t at = 0; at < 64; at += 9) rows[at] = 1;
  for (const uint32_t *next = tape + 2; next < tape + length;) {
    const size_t terms = next[0], steps = next[1];
    if (terms == 1) next = lnd_vector_sums(1, steps, next + 2, partials, rows);
    else if (terms == 2) next = lnd_vector_sums(2, steps, next + 2, partials, rows);
    else if (terms == 3) next = lnd_vector_sums(3, steps, next + 2, partials, rows);
    else if (terms == 4) next = lnd_vector_sums(4, steps, next + 2, partials, rows);
    else next = lnd_vector_sums(terms, steps, next + 2, partials, rows);
  }
  for (size_t at = 64; at < 64 + 8 * (size_t)tape[1]; at += sizeof(lnd_vector) / sizeof(double))
    has_nan |= !lnd_vector_all(lnd_vector_equal(lnd_vector_load(rows + at), lnd_vector_load(rows + at)));
  if (has_nan) lnd_play_carefully(tape, length, partials, rows);
}
