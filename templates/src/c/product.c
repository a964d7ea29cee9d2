/* The numbers first + i / run * jump + i % run * step, or if run is zero, those from first on in a list. */
typedef struct {
  size_t first, run, step, jump;
} lnd_offsets;

/* For each row r, and k from starts[r] to ends[r], which is never empty, and each column c:
 * to[targets[r] + c] (+)= the sum of rows[entries[r] + k - starts[r]] * seeds[seed_rows[k] + c]. */
typedef struct {
  size_t height, width;
  int adds;
  lnd_offsets entries, starts, ends, seed_rows, targets;
  const uint32_t *list;
} lnd_product;

/* A block's share of the seeds is reused by all its rows, so it should stay in the nearest cache. */
enum { LND_BLOCK_ROWS = 192, LND_BLOCK_DEPTH = 128 };

typedef struct {
  const lnd_real *rows, *seeds;
  lnd_real *to;
  size_t width, height, depth_start, depth_end, first; /* The last is the least of the starts. */
  int adds, is_ragged;
  /* The last row is repeated, to fill a tile. */
  uint32_t entries[LND_BLOCK_ROWS + 8], starts[LND_BLOCK_ROWS + 8], ends[LND_BLOCK_ROWS + 8], targets[LND_BLOCK_ROWS + 8];
  uint32_t seed_rows[LND_BLOCK_DEPTH + 8];
} lnd_block;

static void lnd_expand(const lnd_product *product, lnd_offsets offsets, size_t from, size_t count, uint32_t *into) {
  if (offsets.run == 0) {
    for (size_t i = 0; i < count; i++) into[i] = product->list[offsets.first + from + i];
    return;
  }
  if (offsets.run == 1) offsets.run = SIZE_MAX, offsets.step = offsets.jump;
  size_t base = offsets.first, phase = from;
  if (from >= offsets.run) base += from / offsets.run * offsets.jump, phase = from % offsets.run;
  /* Eight at a time, which compilers vectorise. The excess is overwritten, or the arrays have room for it. */
  uint32_t steps[8];
  for (uint32_t lane = 0; lane < 8; lane++) steps[lane] = lane * (uint32_t)offsets.step;
  for (size_t i = 0; i < count;) {
    for (size_t lane = 0; lane < 8; lane++) into[i + lane] = (uint32_t)(base + phase * offsets.step) + steps[lane];
    if (offsets.run - phase > 8) i += 8, phase += 8;
    else i += offsets.run - phase, phase = 0, base += offsets.jump;
  }
}

LND_INLINE int lnd_is_fixed(lnd_offsets offsets) { return offsets.run == 1 && offsets.jump == 0; }

LND_OUTLINE void lnd_multiply(void (*multiply_block)(const lnd_block *), const lnd_product *product,
                              const lnd_real *rows, const lnd_real *seeds, lnd_real *to) {
  lnd_block block;
  block.rows = rows, block.seeds = seeds, block.to = to, block.width = product->width, block.adds = product->adds;
  for (size_t top = 0; top < product->height; top += LND_BLOCK_ROWS) {
    block.height = lnd_min(LND_BLOCK_ROWS, product->height - top);
    lnd_expand(product, product->entries, top, block.height, block.entries);
    lnd_expand(product, product->starts, top, block.height, block.starts);
    lnd_expand(product, product->ends, top, block.height, block.ends);
    lnd_expand(product, product->targets, top, block.height, block.targets);
    for (size_t r = block.height; r < block.height + 2; r++) {
      block.entries[r] = block.entries[r - 1], block.targets[r] = block.targets[r - 1];
      block.starts[r] = block.starts[r - 1], block.ends[r] = block.ends[r - 1];
    }
    size_t first = block.starts[0], last = block.ends[0];
    block.is_ragged = !lnd_is_fixed(product->starts) || !lnd_is_fixed(product->ends);
    for (size_t r = 1; block.is_ragged && r < block.height; r++)
      first = lnd_min(first, block.starts[r]), last = lnd_max(last, block.ends[r]);
    block.first = first;
    size_t blocks = (last - first + LND_BLOCK_DEPTH - 1) / LND_BLOCK_DEPTH, depth = (last - first + blocks - 1) / blocks;
    for (block.depth_start = first; block.depth_start < last; block.depth_start += depth) {
      block.depth_end = lnd_min(last, block.depth_start + depth);
      lnd_expand(product, product->seed_rows, block.depth_start, block.depth_end - block.depth_start, block.seed_rows);
      multiply_block(&block);
    }
  }
}
