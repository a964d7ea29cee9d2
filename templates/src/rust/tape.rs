use super::cpu::{Cpu, Vector};

/// The reals in a row.
pub const DIRECTIONS: usize = 8;
/// The most rows that a tape may use.
pub const MOST_ROWS: usize = 4096;
/// The most partials.
pub const MOST_PARTIALS: usize = 1 << 16;

/// Computes rows as sums of other rows times partials. The first rows are unit vectors, and the results follow them.
///
/// `tape` starts with how many of the partials are guards, and how many results there are. Then come runs of steps, each
/// headed by the terms in a step and the steps in the run. A step lists its terms, as the start of a row above the index
/// of a partial, in 16 bits each; and then the start of the row that takes their sum.
#[inline(never)]
pub fn play<C: Cpu>(cpu: C, tape: &[u32], partials: &[f64], rows: &mut [f64]) {
    for (at, entry) in rows[..DIRECTIONS * DIRECTIONS].iter_mut().enumerate() {
        *entry = if at % (DIRECTIONS + 1) == 0 { 1.0 } else { 0.0 };
    }
    cpu.run(
        #[inline(always)]
        || quickly(cpu, tape, partials, rows),
    );
    let results = &rows[DIRECTIONS * DIRECTIONS..][..tape[1] as usize * DIRECTIONS];
    if results.iter().fold(false, |found, entry| found | entry.is_nan()) {
        carefully(tape, partials, rows);
    }
}

/// Splits off a run, and returns the terms in each of its steps, and those.
#[inline(always)]
fn next_run<'t>(rest: &mut &'t [u32]) -> (usize, &'t [u32]) {
    let terms = rest[0] as usize;
    let (steps, later) = rest[2..].split_at(rest[1] as usize * (terms + 1));
    *rest = later;
    (terms, steps)
}

#[inline(always)]
fn quickly<C: Cpu>(cpu: C, tape: &[u32], partials: &[f64], rows: &mut [f64]) {
    let mut rest = &tape[2..];
    while !rest.is_empty() {
        match next_run(&mut rest) {
            (1, steps) => sums(cpu, 1, steps, partials, rows),
            (2, steps) => sums(cpu, 2, steps, partials, rows),
            (3, steps) => sums(cpu, 3, steps, partials, rows),
            (4, steps) => sums(cpu, 4, steps, partials, rows),
            (terms, steps) => sums(cpu, terms, steps, partials, rows),
        }
    }
}

#[inline(always)]
fn sums<C: Cpu>(cpu: C, terms: usize, mut steps: &[u32], partials: &[f64], rows: &mut [f64]) {
    // One vector may hold a whole row, which leaves the second unused.
    let second = DIRECTIONS - C::Wide::LANES;
    while steps.len() > terms {
        let (mut low, mut high) = (C::Wide::splat(cpu, 0.0), C::Wide::splat(cpu, 0.0));
        for &term in &steps[..terms] {
            let (partial, start) = (C::Wide::splat(cpu, partials[term as usize & 0xFFFF]), term as usize >> 16);
            let row = &rows[start..start + DIRECTIONS];
            low = C::Wide::multiply_add(partial, C::Wide::load(cpu, row, 0), low);
            high = C::Wide::multiply_add(partial, C::Wide::load(cpu, row, second), high);
        }
        let start = steps[terms] as usize;
        let row = &mut rows[start..start + DIRECTIONS];
        high.store(row, second);
        low.store(row, 0);
        steps = &steps[terms + 1..];
    }
}

/// A NaN may be zero times infinity, in a direction that a row does not have or behind a guard that is 0. This skips
/// those.
#[cold]
#[inline(never)]
fn carefully(tape: &[u32], partials: &[f64], rows: &mut [f64]) {
    let (mut rest, mut directions) = (&tape[2..], [0_u8; MOST_ROWS]);
    (0..DIRECTIONS).for_each(|row| directions[row] = 1 << row);
    while !rest.is_empty() {
        let (terms, steps) = next_run(&mut rest);
        for step in steps.chunks(terms + 1) {
            let (mut sum, mut all) = ([0.0; DIRECTIONS], 0);
            for &term in &step[..terms] {
                let (partial, start) = (term as usize & 0xFFFF, term as usize >> 16);
                let is_shut = partial < tape[0] as usize && partials[partial] == 0.0;
                let own = if is_shut { 0 } else { directions[start / DIRECTIONS] };
                for at in (0..DIRECTIONS).filter(|at| own >> at & 1 == 1) {
                    sum[at] += partials[partial] * rows[start + at];
                }
                all |= own;
            }
            rows[step[terms] as usize..][..DIRECTIONS].copy_from_slice(&sum);
            directions[step[terms] as usize / DIRECTIONS] = all;
        }
    }
}
