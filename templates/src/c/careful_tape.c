/* The kernel computes rows of 8 reals as sums of other rows times partials. The first rows are unit vectors, and the results
 * follow them. A tape starts with how many of the partials are guards, and how many results there are. Then come runs
 * of steps, each headed by the terms in a step and the steps in the run. A step lists its terms, as the start of a row
 * above the index of a partial, in 16 bits each; and then the start of the row that takes their sum.
 *
 * A NaN may be zero times infinity, in a direction that a row does not have or behind a guard that is 0. This skips
 * those. */
LND_OUTLINE void lnd_play_carefully(const uint32_t *tape, size_t length, const double *partials, double *rows) {
  unsigned char directions[4096] = {1, 2, 4, 8, 16, 32, 64, 128};
  for (const uint32_t *next = tape + 2; next < tape + length;) {
    const uint32_t terms = *next++;
    for (uint32_t steps = *next++; steps > 0; steps--, next++) {
      double sum[8] = {0};
      unsigned all = 0;
      for (uint32_t term = 0; term < terms; term++, next++) {
        const uint32_t partial = *next & 0xFFFF, start = *next >> 16;
        const unsigned own = partial < tape[0] && partials[partial] == 0 ? 0 : directions[start / 8];
        for (unsigned at = 0; at < 8; at++)
          if (own >> at & 1) sum[at] += partials[partial] * rows[start + at];
        all |= own;
      }
      for (unsigned at = 0; at < 8; at++) rows[*next + at] = sum[at];
      directions[*next / 8] = (unsigned char)all;
    }
  }
}
