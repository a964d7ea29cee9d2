//! Reals with the digits of a double and no limit on their range.
//!
//! A derivative can be representable although a factor of the chain rule is not, as with the slope 1e-400 of `1 / b` at
//! b = 1e200. The interpreter carries such factors as they are, so that it can judge how the compiler avoids them.

use std::ops::{Add, AddAssign, Div, Mul};

/// 2⁵¹², so that scaling by it is exact.
const RADIX: f64 = f64::from_bits((1023 + 512) << 52);
/// 2²⁵⁶. The product of two fractions of at most this size is a normal double.
const LARGEST_FRACTION: f64 = f64::from_bits((1023 + 256) << 52);

/// `fraction * RADIX^exponent`. Zeros, infinities and NaN have the exponent 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Wide {
    fraction: f64,
    exponent: i32,
}

impl From<f64> for Wide {
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl Wide {
    pub const ZERO: Self = Self { fraction: 0.0, exponent: 0 };
    pub const ONE: Self = Self { fraction: 1.0, exponent: 0 };

    fn new(mut fraction: f64, mut exponent: i32) -> Self {
        if fraction == 0.0 || !fraction.is_finite() {
            return Self { fraction, exponent: 0 };
        }
        while fraction.abs() >= LARGEST_FRACTION {
            (fraction, exponent) = (fraction / RADIX, exponent.saturating_add(1));
        }
        while fraction.abs() < 1.0 / LARGEST_FRACTION {
            (fraction, exponent) = (fraction * RADIX, exponent.saturating_sub(1));
        }
        Self { fraction, exponent }
    }

    /// The nearest double.
    pub fn get(self) -> f64 {
        let factor = if self.exponent < 0 { 1.0 / RADIX } else { RADIX };
        (0..self.exponent.unsigned_abs().min(3)).fold(self.fraction, |value, _| value * factor)
    }

    pub fn is_zero(self) -> bool {
        self.fraction == 0.0
    }

    pub fn power(self, exponent: f64) -> Self {
        match self.get() {
            base if base.is_normal() || self.exponent == 0 => power(base, exponent),
            _ => power(self.fraction, exponent) * power(RADIX, f64::from(self.exponent) * exponent),
        }
    }
}

/// A power that leaves the range of doubles is the square of one that is nearer to it.
fn power(base: f64, exponent: f64) -> Wide {
    let plain = base.powf(exponent);
    if plain.is_normal() || plain.is_nan() || base == 0.0 || !base.is_finite() || !exponent.is_finite() {
        return plain.into();
    }
    let root = power(base.abs(), exponent / 2.0);
    root * root * plain.signum().into()
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::new(self.fraction * other.fraction, self.exponent.saturating_add(other.exponent))
    }
}

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        Self::new(self.fraction / other.fraction, self.exponent.saturating_sub(other.exponent))
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let exponent = match (self.is_zero(), other.is_zero()) {
            (true, _) => other.exponent,
            (_, true) => self.exponent,
            _ => self.exponent.max(other.exponent),
        };
        let aligned = |term: Self| Self { exponent: term.exponent.saturating_sub(exponent), ..term }.get();
        Self::new(aligned(self) + aligned(other), exponent)
    }
}

impl AddAssign for Wide {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
