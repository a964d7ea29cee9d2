//! The generated Rust and C beside handwritten C, and for point masses beside dual numbers and finite differences.

use criterion::Criterion;
use landau_benches::{Routine, force_law, models};
use nalgebra::SVector;
use num_dual::{Derivative, DualNum, DualSVec64};
use std::array::from_fn;
use std::hint::black_box;

const BODIES: usize = force_law::N;
const STATES: usize = 6 * BODIES;
const COLUMNS: usize = STATES + BODIES;

/// Where the packed state keeps the derivative of one element by one column.
fn packed_at(row: usize, column: usize) -> usize {
    STATES + if column < STATES { STATES * row + column } else { STATES * STATES + BODIES * row + column - STATES }
}

fn by_dual_numbers(out: &mut [f64], arguments: &[Vec<f64>]) {
    type Dual = DualSVec64<COLUMNS>;
    let dual = |value, derivative: &dyn Fn(usize) -> f64| {
        Dual::new(value, Derivative::some(SVector::from_fn(|column, _| derivative(column))))
    };
    let y: [Dual; STATES] = from_fn(|row| dual(arguments[0][row], &|column| arguments[0][packed_at(row, column)]));
    let gm: [Dual; BODIES] = from_fn(|body| dual(arguments[1][body], &|column| f64::from(column == STATES + body)));
    let mut rate: [Dual; STATES] = from_fn(|row| if row % 6 < 3 { y[row + 3] } else { Dual::from_re(0.0) });
    for (i, j) in (0..BODIES).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let apart: [Dual; 3] = from_fn(|axis| y[6 * j + axis] - y[6 * i + axis]);
        let square = apart[0] * apart[0] + apart[1] * apart[1] + apart[2] * apart[2];
        let inverse_cube = (square * square.sqrt()).recip();
        let (on_i, on_j) = (gm[j] * inverse_cube, gm[i] * inverse_cube);
        for axis in 0..3 {
            rate[6 * i + 3 + axis] += on_i * apart[axis];
            rate[6 * j + 3 + axis] -= on_j * apart[axis];
        }
    }
    for (row, rate) in rate.iter().enumerate() {
        out[row] = rate.re;
        let derivatives = rate.eps.unwrap_generic(nalgebra::Const, nalgebra::Const);
        (0..COLUMNS).for_each(|column| out[packed_at(row, column)] = derivatives[column]);
    }
}

fn rhs(y: impl Fn(usize) -> f64, gm: [f64; BODIES]) -> [[[f64; 3]; 2]; BODIES] {
    force_law::rhs(&from_fn(|body| from_fn(|part| from_fn(|axis| y(6 * body + 3 * part + axis)))), &gm)
}

/// One-sided, which is the cheapest kind and keeps about half the digits.
fn by_finite_differences(out: &mut [f64], arguments: &[Vec<f64>]) {
    const STEP: f64 = 1e-8;
    let (packed, gm) = (&arguments[0], &arguments[1]);
    let rate = rhs(|row| packed[row], from_fn(|body| gm[body]));
    let rate = rate.as_flattened().as_flattened();
    out[..STATES].copy_from_slice(rate);
    for column in 0..COLUMNS {
        let y = |row| packed[row] + STEP * packed[packed_at(row, column)];
        let moved = rhs(y, from_fn(|body| gm[body] + STEP * f64::from(column == STATES + body)));
        let moved = moved.as_flattened().as_flattened();
        (0..STATES).for_each(|row| out[packed_at(row, column)] = (moved[row] - rate[row]) / STEP);
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    for model in models() {
        let (arguments, mut expected, mut out) = (model.arguments(), model.out(), model.out());
        let mut routines = vec![("rust", model.rust), ("c", model.c)];
        routines.extend(model.baseline.map(|routine| ("baseline", routine)));
        if model.name == "planets" {
            (model.rust)(&mut expected, &arguments);
            for peer in [("num-dual", by_dual_numbers as Routine), ("finite-differences", by_finite_differences)] {
                (peer.1)(&mut out, &arguments);
                assert!(
                    out.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-3 * (1.0 + b.abs())),
                    "{} is wrong",
                    peer.0
                );
                routines.push(peer);
            }
        }
        let mut group = criterion.benchmark_group(model.label());
        for (name, routine) in routines {
            group.bench_function(name, |bencher| bencher.iter(|| routine(black_box(&mut out), black_box(&arguments))));
        }
        group.finish();
    }
    criterion.final_summary();
}
