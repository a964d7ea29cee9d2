//! Arguments that are the same on every run.

use std::f64::consts::FRAC_PI_2;

/// Limits of the formats and of the algorithms, with both signs.
pub fn specials() -> Vec<f64> {
    let formats = [0.0, 5e-324, 1e-310, f64::MIN_POSITIVE, 1e-200, 1e-17, 1e308, f64::MAX, f64::INFINITY, f64::NAN];
    let wholes = [0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4503599627370495.5, 4503599627370497.0, 9007199254740991.0, 1e22];
    let seams = [0.875, 20.0, 708.0, 708.5, 709.78, 709.79, 745.13, 745.14, 749.5, 1074.0, 1.6e6, 1.600001e6];
    let others = [1.0_f64.next_up(), 1.0_f64.next_down(), f64::from_bits(f64::INFINITY.to_bits() + 1), 1e100];
    [&formats[..], &wholes, &seams, &others].concat().into_iter().flat_map(|value| [value, -value]).collect()
}

pub struct Random(u64);

impl Random {
    pub fn new() -> Self {
        Self(1)
    }

    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        self.0 ^ self.0 >> 32
    }

    fn within(&mut self, limit: f64) -> f64 {
        self.bits() as i64 as f64 / i64::MAX as f64 * limit
    }

    pub fn argument(&mut self) -> f64 {
        match self.bits() % 8 {
            0 => f64::from_bits(self.bits()),
            1 => self.within(750.0),
            2 => self.within(3e6),
            3 => self.within(1e6).round() * FRAC_PI_2,
            4 => self.within(25.0),
            5 => 1.0 + self.within(1.0).powi(9),
            _ => self.within(2.0),
        }
    }

    /// Spreads the powers of `base` over the whole range.
    pub fn exponent(&mut self, base: f64) -> f64 {
        let exponent = self.within(750.0) / base.abs().ln();
        if base < 0.0 { exponent.round() } else { exponent }
    }
}

/// Pairs for whole vectors: all of the specials, a mixture, and a run that takes no slow path.
pub fn pairs() -> Vec<[f64; 2]> {
    let (specials, mut random) = (specials(), Random::new());
    let mut pairs: Vec<_> =
        specials.iter().flat_map(|&right| specials.iter().map(move |&left| [left, right])).collect();
    for _ in 0..4000 {
        let base = random.argument();
        pairs.push([base, random.exponent(base)]);
    }
    pairs.extend((0..2000).map(|_| [random.within(9.0).abs(), random.within(9.0)]));
    assert_eq!(pairs.len() % 8, 0);
    pairs
}

/// The same bits, or both NaN.
pub fn same(left: f64, right: f64) -> bool {
    left.to_bits() == right.to_bits() || left.is_nan() && right.is_nan()
}
