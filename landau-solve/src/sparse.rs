//! Sparse matrices in the compiler's format, CSR, and their product with all the columns of S.

#[derive(Clone, Default)]
pub struct Pattern {
    pub offsets: Vec<usize>,
    pub columns: Vec<usize>,
}

#[derive(Clone, Default)]
pub struct Matrix {
    pub pattern: Pattern,
    pub entries: Vec<f64>,
}

pub fn first_not_finite(values: &[f64]) -> Option<usize> {
    // Without an early exit, the usual case runs in vectors.
    let are_finite = values.iter().fold(true, |all, value| all & value.is_finite());
    if are_finite { None } else { values.iter().position(|value| !value.is_finite()) }
}

pub fn add_scaled(to: &mut [f64], factor: f64, from: &[f64]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to += factor * from);
}

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

impl Pattern {
    /// From rows and columns in ascending order.
    pub fn of_places(height: usize, places: impl Iterator<Item = (usize, usize)>) -> Self {
        let (mut offsets, mut columns) = (vec![0; height + 1], Vec::new());
        for (row, column) in places {
            offsets[row + 1] += 1;
            columns.push(column);
        }
        (0..height).for_each(|row| offsets[row + 1] += offsets[row]);
        Self { offsets, columns }
    }

    pub fn height(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The row and the column of each entry.
    pub fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        let rows = self.offsets.windows(2).enumerate();
        rows.flat_map(|(row, ends)| self.columns[ends[0]..ends[1]].iter().map(move |&column| (row, column)))
    }

    /// That of a square matrix's transpose, and where each of its entries comes from.
    pub fn transposed(&self) -> (Self, Vec<usize>) {
        let mut all = Vec::from_iter(self.places().enumerate().map(|(entry, (row, column))| (column, row, entry)));
        all.sort_unstable();
        (Self::of_places(self.height(), all.iter().map(|it| (it.0, it.1))), all.iter().map(|it| it.2).collect())
    }

    /// `out = base + A · right`, where A has these entries and the others are row-major with `width` columns.
    pub fn multiply(&self, entries: &[f64], right: &[f64], width: usize, base: Option<&[f64]>, out: &mut [f64]) {
        let product = Product { pattern: self, entries, right, width, base };
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            #[target_feature(enable = "avx2,fma")]
            fn fused(product: &Product, out: &mut [f64]) {
                product.panels::<true>(out);
            }
            // SAFETY: the CPU has just been found to have both features.
            return unsafe { fused(&product, out) };
        }
        product.panels::<false>(out);
    }
}

impl Matrix {
    pub fn times(&self, right: &[f64], width: usize) -> Vec<f64> {
        let mut out = vec![0.0; right.len()];
        self.pattern.multiply(&self.entries, right, width, None, &mut out);
        out
    }

    pub fn transposed(&self) -> Self {
        let (pattern, sources) = self.pattern.transposed();
        Self { pattern, entries: sources.into_iter().map(|entry| self.entries[entry]).collect() }
    }
}

struct Product<'a> {
    pattern: &'a Pattern,
    entries: &'a [f64],
    right: &'a [f64],
    width: usize,
    base: Option<&'a [f64]>,
}

impl Product<'_> {
    /// The last panel overlaps its neighbour rather than run over.
    #[inline(always)]
    fn panels<const FUSES: bool>(&self, out: &mut [f64]) {
        let mut done = 0;
        while done < self.width {
            let lanes = (self.width - done).next_power_of_two().min(1 << self.width.ilog2()).min(32);
            let first = done.min(self.width - lanes);
            match lanes {
                32 => self.panel::<32, FUSES>(first, out),
                16 => self.panel::<16, FUSES>(first, out),
                8 => self.panel::<8, FUSES>(first, out),
                4 => self.panel::<4, FUSES>(first, out),
                2 => self.panel::<2, FUSES>(first, out),
                _ => self.panel::<1, FUSES>(first, out),
            }
            done = first + lanes;
        }
    }

    /// Sums `N` columns of each row in registers.
    #[inline(always)]
    fn panel<const N: usize, const FUSES: bool>(&self, first: usize, out: &mut [f64]) {
        for (row, ends) in self.pattern.offsets.windows(2).enumerate() {
            let (at, mut sums) = (row * self.width + first, [0.0; N]);
            if let Some(base) = self.base {
                sums.copy_from_slice(&base[at..at + N]);
            }
            for (&entry, &column) in self.entries[ends[0]..ends[1]].iter().zip(&self.pattern.columns[ends[0]..ends[1]])
            {
                let terms = &self.right[column * self.width + first..][..N];
                for lane in 0..N {
                    sums[lane] =
                        if FUSES { entry.mul_add(terms[lane], sums[lane]) } else { entry * terms[lane] + sums[lane] };
                }
            }
            out[at..at + N].copy_from_slice(&sums);
        }
    }
}

#[test]
fn a_product_is_right_at_every_width() {
    let pattern = Pattern::of_places(3, [(0, 0), (0, 2), (2, 1)].into_iter());
    for width in 1..=70 {
        let right = Vec::from_iter((0..3 * width).map(|at| at as f64));
        let (base, mut out) = (vec![0.5; 3 * width], vec![f64::NAN; 3 * width]);
        pattern.multiply(&[2.0, 3.0, -1.0], &right, width, Some(&base), &mut out);
        for column in 0..width {
            let own = [0, 1, 2].map(|row| right[row * width + column]);
            let found = [0, 1, 2].map(|row| out[row * width + column]);
            assert_eq!(found, [0.5 + 2.0 * own[0] + 3.0 * own[2], 0.5, 0.5 - own[1]], "{width} {column}");
        }
    }
}
