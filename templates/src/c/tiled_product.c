/* `rows` by `vectors`, summed in registers. */
LND_INLINE LND_ISA void lnd_isa_tile(const lnd_block *block, int rows, int vectors, size_t top, size_t column) {
  const size_t lanes = sizeof(lnd_vector) / sizeof(double);
  const uint32_t *starts = block->starts + top, *ends = block->ends + top;
  const uint32_t *entries = block->entries + top, *targets = block->targets + top;
  size_t offsets[4], all_start = block->depth_start, all_end = block->depth_end;
  size_t any_start = block->first, any_end = all_end;
  const double *seeds = block->seeds + column;
  double *const to = block->to + column;
  lnd_vector sums[6][4], seed[4];
  if (block->is_ragged) {
    any_start = SIZE_MAX, any_end = 0;
    for (int r = 0; r < rows; r++) {
      any_start = lnd_min(any_start, starts[r]), any_end = lnd_max(any_end, ends[r]);
      all_start = lnd_max(all_start, starts[r]), all_end = lnd_min(all_end, ends[r]);
    }
    if (any_start >= block->depth_end || any_end <= block->depth_start) return;
    if (all_start >= all_end) all_start = all_end = block->depth_start;
  }
  LND_UNROLL for (int v = 0; v < vectors; v++)
    offsets[v] = v < vectors - 1 ? v * lanes : lnd_min(v * lanes, block->width - lanes - column);

  if (block->adds || any_start < block->depth_start) {
    LND_UNROLL for (int r = 0; r < rows; r++)
      LND_UNROLL for (int v = 0; v < vectors; v++) sums[r][v] = lnd_vector_load(to + targets[r] + offsets[v]);
  } else {
    LND_UNROLL for (int r = 0; r < rows; r++)
      LND_UNROLL for (int v = 0; v < vectors; v++) sums[r][v] = lnd_vector_splat(0);
  }
  if (all_start < all_end) {
    const uint32_t *seed_rows = block->seed_rows + (all_start - block->depth_start);
    const double *factors[6];
    LND_UNROLL for (int r = 0; r < rows; r++) factors[r] = block->rows + (entries[r] + all_start - starts[r]);
    for (size_t k = 0; k < all_end - all_start; k++) {
      LND_UNROLL for (int v = 0; v < vectors; v++) seed[v] = lnd_vector_load(seeds + seed_rows[k] + offsets[v]);
      LND_UNROLL for (int r = 0; r < rows; r++) {
        lnd_vector factor = lnd_vector_splat(factors[r][k]);
        LND_UNROLL for (int v = 0; v < vectors; v++) sums[r][v] = lnd_vector_fma(factor, seed[v], sums[r][v]);
      }
    }
  }
  /* The seeds that only some of the rows have. The others must not see them: zero times infinity is not zero. */
  for (size_t k = lnd_max(any_start, block->depth_start); block->is_ragged; k++) {
    if (k == all_start) k = all_end;
    if (k >= lnd_min(any_end, block->depth_end)) break;
    const double *row = seeds + block->seed_rows[k - block->depth_start];
    LND_UNROLL for (int v = 0; v < vectors; v++) seed[v] = lnd_vector_load(row + offsets[v]);
    LND_UNROLL for (int r = 0; r < rows; r++) {
      if (k < starts[r] || k >= ends[r]) continue;
      lnd_vector factor = lnd_vector_splat(block->rows[entries[r] + k - starts[r]]);
      LND_UNROLL for (int v = 0; v < vectors; v++) sums[r][v] = lnd_vector_fma(factor, seed[v], sums[r][v]);
    }
  }
  LND_UNROLL for (int r = 0; r < rows; r++) {
    double *const target = to + targets[r];
    LND_UNROLL for (int v = 0; v < vectors; v++) lnd_vector_store(target + offsets[v], sums[r][v]);
  }
}

/* Its last tile may be half as high, and may repeat the last row. */
LND_INLINE LND_ISA void lnd_isa_panel(const lnd_block *block, int rows, int vectors, size_t column) {
  size_t top = 0;
  for (; top + rows / 2 < block->height; top += rows) lnd_isa_tile(block, rows, vectors, top, column);
  if (top < block->height) lnd_isa_tile(block, rows / 2, vectors, top, column);
}

/* The last vector overlaps its neighbour rather than run over. The wider panels come last, so that those two are in
 * one tile, which reads all of its targets before it writes any. */
LND_OUTLINE LND_ISA void lnd_isa_block(const lnd_block *block) {
  const size_t lanes = sizeof(lnd_vector) / sizeof(double), most_vectors = lanes == 8 ? 4 : 3;
  if (block->width < lanes) {
    lnd_narrower_block(block);
    return;
  }
  size_t vectors = (block->width + lanes - 1) / lanes, column = 0;
  for (size_t panels = (vectors + most_vectors - 1) / most_vectors; panels > 0; panels--) {
    size_t count = vectors / panels;
    if (lanes == 8 && count == 4) lnd_isa_panel(block, 6, 4, column);
    else if (count == 3) lnd_isa_panel(block, lanes == 8 ? 6 : 4, 3, column);
    else if (count == 2) lnd_isa_panel(block, 6, 2, column);
    else lnd_isa_panel(block, 6, 1, column);
    vectors -= count, column += count * lanes;
  }
}
