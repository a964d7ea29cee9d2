//! The errors of the scalar functions. The other tests show that every path has the same bits.

use super::reference::{self, Wide, wide};
use super::samples::{Random, pairs, same};
use crate::bundled;

/// The largest error allowed, in ulps, on arguments whose result is not so small that the reference loses bits.
fn check(limit: f64, found: impl Fn(f64, f64) -> f64, exact: impl Fn(f64, f64) -> Option<Wide>) {
    let (mut random, mut checked) = (Random::new(), 0);
    for _ in 0..10_000 {
        let left = random.argument();
        let right = random.exponent(left);
        let Some(exact) = exact(left, right).filter(|exact| (1e-280..1e308).contains(&exact.0.abs())) else { continue };
        let error = (wide(found(left, right)) - exact).0.abs() / (exact.0.abs().next_up() - exact.0.abs());
        assert!(error <= limit, "{error} ulps at {left:e}, {right:e}");
        checked += 1;
    }
    assert!(checked > 4000, "{checked}");
}

#[test]
fn exponentials_are_accurate() {
    let moderate = |value: f64| value.abs() < 750.0;
    check(1.0, |value, _| bundled::exp(value), |value, _| moderate(value).then(|| reference::exp(wide(value))));
    check(1.2, |value, _| bundled::expm1(value), |value, _| moderate(value).then(|| reference::expm1(value)));
    check(1.5, |value, _| bundled::tanh(value), |value, _| Some(reference::tanh(value)));
}

#[test]
fn logarithms_and_powers_are_accurate() {
    check(1.0, |value, _| bundled::log(value), |value, _| (value > 0.0).then(|| reference::log(value)));
    check(
        1.5,
        |base, exponent| bundled::pow(base, exponent).abs(),
        |base, exponent| {
            (base.is_normal() && exponent.is_finite())
                .then(|| reference::exp(reference::log(base.abs()) * wide(exponent)))
        },
    );
}

#[test]
fn sines_and_cosines_are_accurate() {
    check(1.0, |angle, _| bundled::sin(angle), |angle, _| (angle.abs() < 1e7).then(|| reference::sin(angle, 0)));
    check(1.0, |angle, _| bundled::cos(angle), |angle, _| (angle.abs() < 1e7).then(|| reference::sin(angle, 1)));
}

/// The expected value is mpmath's. That of glibc is 8 ulps away.
#[test]
fn an_angle_within_61_bits_of_a_quarter_turn_is_reduced() {
    assert_eq!(bundled::cos(6381956970095103.0 * 2.0_f64.powi(797)), -4.687165924254628e-19);
}

#[test]
fn whole_powers_are_exact() {
    for base in -30..=30_i64 {
        for exponent in 0..=10 {
            assert_eq!(bundled::pow(base as f64, f64::from(exponent)), base.pow(exponent) as f64);
        }
    }
}

/// This covers what the reference does not: zeros, infinities, NaNs, subnormal results and huge angles.
#[test]
fn the_whole_range_agrees_with_the_system() {
    for [left, right] in pairs() {
        // Some systems' `pow` tells signalling NaNs apart.
        let quiet = |value: f64| if value.is_nan() { f64::NAN } else { value };
        let results = [
            ("exp", bundled::exp(left), left.exp(), 1),
            ("expm1", bundled::expm1(left), left.exp_m1(), 2),
            ("log", bundled::log(left), left.ln(), 1),
            ("sin", bundled::sin(left), left.sin(), 1),
            ("cos", bundled::cos(left), left.cos(), 1),
            ("tanh", bundled::tanh(left), left.tanh(), 3),
            ("pow", bundled::pow(left, right), quiet(left).powf(quiet(right)), 2),
        ];
        for (name, found, expected, steps) in results {
            let is_close =
                expected.is_finite() && expected != 0.0 && found.to_bits().abs_diff(expected.to_bits()) <= steps;
            assert!(same(found, expected) || is_close, "{name}({left:e}, {right:e}) is {found:e}, not {expected:e}");
        }
    }
}
