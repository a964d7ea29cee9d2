LND_OUTLINE void lnd_portable_block(const lnd_block *block) {
  for (size_t r = 0; r < block->height; r++) {
    lnd_real *LANDAU_RESTRICT to = block->to + block->targets[r];
    size_t start = block->starts[r], k = lnd_max(start, block->depth_start), end = lnd_min(block->ends[r], block->depth_end);
    if (!block->adds && k == start && k < end)
      for (size_t c = 0; c < block->width; c++) to[c] = 0;
    /* Four seeds at a time, so that the target is loaded and stored less often. */
    for (; k + 4 <= end; k += 4) {
      const lnd_real *factor = block->rows + (block->entries[r] + k - start);
      const uint32_t *at = block->seed_rows + (k - block->depth_start);
      const lnd_real *s0 = block->seeds + at[0], *s1 = block->seeds + at[1];
      const lnd_real *s2 = block->seeds + at[2], *s3 = block->seeds + at[3];
      lnd_real f0 = factor[0], f1 = factor[1], f2 = factor[2], f3 = factor[3];
      for (size_t c = 0; c < block->width; c++) to[c] += (f0 * s0[c] + f1 * s1[c]) + (f2 * s2[c] + f3 * s3[c]);
    }
    for (; k < end; k++) {
      const lnd_real *seed = block->seeds + block->seed_rows[k - block->depth_start];
      lnd_real factor = block->rows[block->entries[r] + k - start];
      for (size_t c = 0; c < block->width; c++) to[c] += factor * seed[c];
    }
  }
}
