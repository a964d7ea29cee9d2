//! Taylor series on pairs of doubles, good to about 90 bits. They share no constant with the library.

use std::f64::consts::{FRAC_PI_2, LN_2};
use std::ops::{Add, Div, Mul, Sub};

#[derive(Clone, Copy)]
pub struct Wide(pub f64, pub f64);

pub fn wide(value: f64) -> Wide {
    Wide(value, 0.0)
}

fn sum(left: f64, right: f64) -> Wide {
    let total = left + right;
    let moved = total - left;
    Wide(total, (left - (total - moved)) + (right - moved))
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let high = sum(self.0, other.0);
        sum(high.0, high.1 + (self.1 + other.1))
    }
}

impl Sub for Wide {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(Self(-other.0, -other.1))
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let product = self.0 * other.0;
        sum(product, self.0.mul_add(other.0, -product) + (self.0 * other.1 + self.1 * other.0))
    }
}

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let first = self.0 / other.0;
        sum(first, (self - other * wide(first)).0 / other.0)
    }
}

const WIDE_LN_2: Wide = Wide(LN_2, 2.3190468138462996e-17);

/// The terms of exp x - 1.
fn terms(value: Wide) -> impl Iterator<Item = Wide> {
    (1..26).scan(wide(1.0), move |term, index| {
        *term = *term * value / wide(f64::from(index));
        Some(*term)
    })
}

pub fn exp(value: Wide) -> Wide {
    let whole = (value.0 / LN_2).round() as i32;
    let rest = terms(value - WIDE_LN_2 * wide(f64::from(whole))).fold(wide(1.0), Add::add);
    rest * wide(2.0_f64.powi(whole / 2)) * wide(2.0_f64.powi(whole - whole / 2))
}

pub fn expm1(value: f64) -> Wide {
    if value.abs() < 0.5 { terms(wide(value)).fold(wide(0.0), Add::add) } else { exp(wide(value)) - wide(1.0) }
}

pub fn tanh(value: f64) -> Wide {
    let grown = expm1(2.0 * value.clamp(-50.0, 50.0));
    grown / (grown + wide(2.0))
}

/// One step of Newton's method.
pub fn log(value: f64) -> Wide {
    let whole = value.log2().round() as i32;
    let scaled = value * 2.0_f64.powi(-whole / 2) * 2.0_f64.powi(whole / 2 - whole);
    let grown = expm1(scaled.ln());
    WIDE_LN_2 * wide(f64::from(whole)) + wide(scaled.ln()) + (wide(scaled - 1.0) - grown) / wide(scaled)
}

/// sin(angle + quarter_turns π/2), for an angle below 10^7.
pub fn sin(angle: f64, quarter_turns: i64) -> Wide {
    let whole = (angle / FRAC_PI_2).round();
    let parts = [FRAC_PI_2, 6.123233995736766e-17, -1.4973849048591698e-33];
    let rest = parts.into_iter().fold(wide(angle), |rest, part| rest - wide(whole) * wide(part));
    let derivative =
        |order: i64| wide([0.0, 1.0, 0.0, -1.0][(whole as i64 + quarter_turns + order).rem_euclid(4) as usize]);
    terms(rest).zip(1..).fold(derivative(0), |total, (term, order)| total + term * derivative(order))
}
