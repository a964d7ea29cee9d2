mod accuracy;
mod in_c;
mod paths;
mod reference;
mod samples;
mod vectors;

use super::cpu::{Cpu, Portable};
use super::product::Product;
use super::scratch::Scratch;

/// Whole numbers make every order of summation exact.
fn check_product(
    cpu: impl Cpu,
    height: usize,
    depth: usize,
    width: usize,
    range: fn(usize, usize) -> (usize, usize),
    adds: bool,
) {
    let ranges: Vec<_> = (0..height).map(|row| range(row, depth)).collect();
    let list = ranges.iter().map(|range| range.0 as u32).chain(ranges.iter().map(|range| range.1 as u32));
    let rows: Vec<_> = (0..height * depth).map(|at| (at % 13) as f64 - 5.0).collect();
    let seed_row = |k: usize| k / 3 * 6 * width + k % 3 * width;
    let mut seeds: Vec<_> = (0..seed_row(depth)).map(|at| (at % 7) as f64).collect();
    seeds[seed_row(depth / 2)] = f64::NAN;

    let mut expected = vec![1.0; height * (width + 1)];
    for (row, &(start, end)) in ranges.iter().enumerate() {
        for column in 0..width {
            let sum: f64 = (start..end).map(|k| rows[row * depth + k - start] * seeds[seed_row(k) + column]).sum();
            expected[row * (width + 1) + column] = sum + f64::from(adds);
        }
    }
    let product = Product {
        height,
        width,
        adds,
        entries: [0, 1, 0, depth],
        starts: [0, 0, 0, 0],
        ends: [height, 0, 0, 0],
        seed_rows: [0, 3, width, 6 * width],
        targets: [0, 1, 0, width + 1],
        list: list.collect::<Vec<_>>().leak(),
    };
    let mut found = vec![1.0; expected.len()];
    product.run(cpu, &rows, &seeds, &mut found);
    let agree = found.iter().zip(&expected).all(|(a, b)| a == b || a.is_nan() && b.is_nan());
    assert!(agree, "{height} x {depth} x {width}, adds: {adds}");
}

fn check_products(cpu: impl Cpu) {
    type Shape = fn(usize, usize) -> (usize, usize);
    let shapes: [Shape; 4] = [
        |_, depth| (0, depth),
        |row, depth| (0, 1 + row % depth),
        |row, depth| (row * 5 % depth, depth),
        |row, depth| (row * 7 % depth, depth.min(row * 7 % depth + 3)),
    ];
    for (range, adds) in shapes.into_iter().flat_map(|range| [(range, false), (range, true)]) {
        for width in 1..=75 {
            check_product(cpu, 1 + width % 14, 9, width, range, adds);
        }
        check_product(cpu, 200, 300, 9, range, adds);
    }
}

#[test]
fn products_are_right_on_every_path() {
    check_products(Portable);
    #[cfg(target_arch = "x86_64")]
    {
        super::x86::Avx2::detect().into_iter().for_each(check_products);
        super::x86::Avx512::detect().into_iter().for_each(check_products);
    }
}

#[test]
fn scratch_is_aligned_and_reused() {
    let mut scratch = Scratch::new();
    let first = scratch.take(1000).as_ptr();
    assert_eq!(first.addr() % 64, 0);
    assert_eq!(scratch.take(500).as_ptr(), first);
}
