use super::cpu::{Cpu, Vector};
use ::std::ops::Range;

/// A block's share of the seeds is reused by all its rows, so it should stay in the nearest cache.
const BLOCK_ROWS: usize = 192;
const BLOCK_DEPTH: usize = 128;
/// Offsets are written this many at a time, and the last row is repeated to fill a tile.
const SPARE: usize = 8;
const ROOM: usize = BLOCK_ROWS + SPARE;

/// `[first, run, step, jump]` stands for the numbers `first + i / run * jump + i % run * step`,
/// or if `run` is zero, for those from `first` on in a list.
pub type Offsets = [usize; 4];

/// For each row `r`, and `k` from `starts[r]` to `ends[r]`, which is never empty:
/// `to[targets[r]..][..width] (+)= Σ rows[entries[r] + k - starts[r]] * seeds[seed_rows[k]..][..width]`.
pub struct Product {
    pub height: usize,
    pub width: usize,
    pub adds: bool,
    pub entries: Offsets,
    pub starts: Offsets,
    pub ends: Offsets,
    pub seed_rows: Offsets,
    pub targets: Offsets,
    pub list: &'static [u32],
}

struct Block<'a> {
    rows: &'a [f64],
    seeds: &'a [f64],
    width: usize,
    adds: bool,
    height: usize,
    /// If all the rows have the same seeds, the first of those.
    common_start: Option<usize>,
    depth: Range<usize>,
    entries: [u32; ROOM],
    starts: [u32; ROOM],
    ends: [u32; ROOM],
    targets: [u32; ROOM],
    seed_rows: [u32; BLOCK_DEPTH + SPARE],
}

impl Product {
    #[inline(always)]
    fn expand(&self, [first, run, step, jump]: Offsets, from: usize, count: usize, into: &mut [u32]) {
        if run == 0 {
            return into[..count].copy_from_slice(&self.list[first + from..][..count]);
        }
        let (run, step) = if run == 1 { (usize::MAX, jump) } else { (run, step) };
        let (mut base, mut phase) = if from < run { (first, from) } else { (first + from / run * jump, from % run) };
        let (steps, mut at) = ([0, 1, 2, 3, 4, 5, 6, 7].map(|lane| (step as u32).wrapping_mul(lane)), 0);
        while at < count {
            let start = (base + phase * step) as u32;
            into[at..at + SPARE].copy_from_slice(&steps.map(|step| start.wrapping_add(step)));
            (at, phase, base) = if run - phase > SPARE {
                (at + SPARE, phase + SPARE, base)
            } else {
                (at + run - phase, 0, base + jump)
            };
        }
    }

    #[inline(never)]
    pub fn run<C: Cpu>(&self, cpu: C, rows: &[f64], seeds: &[f64], to: &mut [f64]) {
        cpu.run(
            #[inline(always)]
            || self.blocks(cpu, rows, seeds, to),
        );
    }

    #[inline(always)]
    fn blocks<C: Cpu>(&self, cpu: C, rows: &[f64], seeds: &[f64], to: &mut [f64]) {
        let mut block = Block {
            rows,
            seeds,
            width: self.width,
            adds: self.adds,
            height: 0,
            depth: 0..0,
            common_start: matches!((self.starts, self.ends), ([_, 1, _, 0], [_, 1, _, 0])).then_some(self.starts[0]),
            entries: [0; ROOM],
            starts: [0; ROOM],
            ends: [0; ROOM],
            targets: [0; ROOM],
            seed_rows: [0; BLOCK_DEPTH + SPARE],
        };
        for top in (0..self.height).step_by(BLOCK_ROWS) {
            let height = BLOCK_ROWS.min(self.height - top);
            block.height = height;
            self.expand(self.entries, top, height, &mut block.entries);
            self.expand(self.starts, top, height, &mut block.starts);
            self.expand(self.ends, top, height, &mut block.ends);
            self.expand(self.targets, top, height, &mut block.targets);
            for list in [&mut block.entries, &mut block.starts, &mut block.ends, &mut block.targets] {
                list[height] = list[height - 1];
                list[height + 1] = list[height - 1];
            }
            let distinct = if block.common_start.is_some() { 1 } else { height };
            let mut start = block.starts[..distinct].iter().fold(u32::MAX, |least, &start| least.min(start)) as usize;
            let last = block.ends[..distinct].iter().fold(0, |most, &end| most.max(end)) as usize;
            let depth = (last - start).div_ceil((last - start).div_ceil(BLOCK_DEPTH));
            while start < last {
                block.depth = start..last.min(start + depth);
                self.expand(self.seed_rows, start, block.depth.len(), &mut block.seed_rows);
                block.panels(cpu, to);
                start += depth;
            }
        }
    }
}

impl Block<'_> {
    /// The last vector overlaps its neighbour rather than run over. The wider panels come last, so that those two are
    /// in one tile, which reads all of its targets before it writes any.
    fn panels<C: Cpu>(&self, cpu: C, to: &mut [f64]) {
        if self.width < 4 {
            return (0..self.width).for_each(|column| self.panel::<C, f64, 3, 3, 1>(cpu, to, column));
        }
        if const { C::Wide::LANES > 4 } && self.width < C::Wide::LANES {
            return self.panel::<C, C::Quad, 6, 3, 2>(cpu, to, 0);
        }
        let (mut vectors, mut column) = (self.width.div_ceil(C::Wide::LANES), 0);
        for panels in (1..=vectors.div_ceil(C::TILE_VECTORS)).rev() {
            let count = vectors / panels;
            match count {
                4 if const { C::TILE_VECTORS == 4 } => self.panel::<C, C::Wide, 6, 3, 4>(cpu, to, column),
                3 if const { C::TILE_VECTORS == 4 } => self.panel::<C, C::Wide, 6, 3, 3>(cpu, to, column),
                3 if const { C::TILE_VECTORS == 3 } => self.panel::<C, C::Wide, 4, 2, 3>(cpu, to, column),
                2 if const { C::TILE_VECTORS == 2 } => self.panel::<C, C::Wide, 3, 3, 2>(cpu, to, column),
                2 => self.panel::<C, C::Wide, 6, 3, 2>(cpu, to, column),
                _ => self.panel::<C, C::Wide, 3, 3, 1>(cpu, to, column),
            }
            (vectors, column) = (vectors - count, column + count * C::Wide::LANES);
        }
    }

    /// Tiles of `R` rows by `N` vectors. The last may have only `S` rows, and may repeat the last row.
    fn panel<C: Cpu, V: Vector<C>, const R: usize, const S: usize, const N: usize>(
        &self,
        cpu: C,
        to: &mut [f64],
        column: usize,
    ) {
        cpu.run(
            #[inline(always)]
            || {
                let mut top = 0;
                while const { R > S } && top + S < self.height {
                    self.tile::<C, V, R, N>(cpu, to, top, column);
                    top += R;
                }
                while top < self.height {
                    self.tile::<C, V, S, N>(cpu, to, top, column);
                    top += S;
                }
            },
        );
    }

    /// `R` rows by `N` vectors, summed in registers.
    #[inline(always)]
    #[allow(clippy::needless_range_loop)]
    fn tile<C: Cpu, V: Vector<C>, const R: usize, const N: usize>(
        &self,
        cpu: C,
        to: &mut [f64],
        top: usize,
        column: usize,
    ) {
        let (starts, ends) = (&self.starts[top..top + R], &self.ends[top..top + R]);
        let (entries, targets) = (&self.entries[top..top + R], &self.targets[top..top + R]);
        let (mut any, mut all) = ((usize::MAX, 0), (self.depth.start, self.depth.end));
        if let Some(start) = self.common_start {
            any = (start, all.1);
        } else {
            for down in 0..R {
                let (start, end) = (starts[down] as usize, ends[down] as usize);
                (any, all) = ((any.0.min(start), any.1.max(end)), (all.0.max(start), all.1.min(end)));
            }
        }
        if any.0 >= self.depth.end || any.1 <= self.depth.start {
            return;
        }
        // The lower bound never acts, but it spares the checks of the other vectors' indices.
        let last = ((N - 1) * V::LANES).min(self.width - V::LANES - column).max(N.saturating_sub(2) * V::LANES);
        let mut offsets = [last; N];
        for across in 0..N - 1 {
            offsets[across] = across * V::LANES;
        }

        let mut sums = [[V::splat(cpu, 0.0); N]; R];
        if self.adds || any.0 < self.depth.start {
            for down in 0..R {
                let row = &to[targets[down] as usize + column..][..last + V::LANES];
                for across in 0..N {
                    sums[down][across] = V::load(cpu, row, offsets[across]);
                }
            }
        }
        let mut seed = [V::splat(cpu, 0.0); N];
        let all = if all.0 < all.1 { all } else { (self.depth.start, self.depth.start) };
        if all.0 < all.1 {
            let (seeds, depth) = (&self.seeds[column..], (all.1 - all.0).min(BLOCK_DEPTH));
            let seed_rows = &self.seed_rows[all.0 - self.depth.start..][..depth];
            let mut factors = [&self.rows[..0]; R];
            for down in 0..R {
                factors[down] = &self.rows[entries[down] as usize + all.0 - starts[down] as usize..][..depth];
            }
            // A tile on AVX2 needs all 16 registers. Counting up, LLVM copies one sum, and so spills another.
            for k in (0..depth).rev() {
                let row = &seeds[seed_rows[k] as usize..seed_rows[k] as usize + last + V::LANES];
                for across in 0..N {
                    seed[across] = V::load(cpu, row, offsets[across]);
                }
                for down in 0..R {
                    let factor = V::splat(cpu, factors[down][k]);
                    for across in 0..N {
                        sums[down][across] = V::multiply_add(factor, seed[across], sums[down][across]);
                    }
                }
            }
        }
        // The seeds that only some of the rows have. The others must not see them: zero times infinity is not zero.
        let mut k = any.0.max(self.depth.start);
        while self.common_start.is_none() {
            k = if k == all.0 { all.1 } else { k };
            if k >= any.1.min(self.depth.end) {
                break;
            }
            for across in 0..N {
                seed[across] =
                    V::load(cpu, self.seeds, self.seed_rows[k - self.depth.start] as usize + column + offsets[across]);
            }
            for down in 0..R {
                if starts[down] as usize <= k && k < ends[down] as usize {
                    let factor = V::splat(cpu, self.rows[entries[down] as usize + k - starts[down] as usize]);
                    for across in 0..N {
                        sums[down][across] = V::multiply_add(factor, seed[across], sums[down][across]);
                    }
                }
            }
            k += 1;
        }
        for down in 0..R {
            let row = &mut to[targets[down] as usize + column..][..last + V::LANES];
            for across in 0..N {
                sums[down][across].store(row, offsets[across]);
            }
        }
    }
}
