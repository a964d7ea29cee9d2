//! Fits two rate constants to the amounts of an intermediate.

include!(concat!(env!("OUT_DIR"), "/landau.rs"));

use std::array::from_fn;

type Packed = [f64; chain::RHS_SENSITIVITY_LEN];

/// B at t = 1, 2, …, 8. These are synthetic: the exact solution for k = (0.7, 0.2), rounded.
const OBSERVED: [f64; 8] = [0.451, 0.593, 0.597, 0.544, 0.473, 0.401, 0.335, 0.277];

/// The same, after a steady feed of A has stopped.
const OBSERVED_AFTER_FEED: [f64; 8] = [4.738, 4.199, 3.597, 3.024, 2.515, 2.078, 1.711, 1.406];

/// One unit of time, by the midpoint method.
fn advance(mut packed: Packed, k: &[f64; 2]) -> Packed {
    const STEP: f64 = 0.01;
    for _ in 0..100 {
        let slope = chain::rhs_sensitivity(&packed, k);
        let slope = chain::rhs_sensitivity(&from_fn(|i| packed[i] + STEP / 2.0 * slope[i]), k);
        packed = from_fn(|i| packed[i] + STEP * slope[i]);
    }
    packed
}

/// One unit of A and no B, whatever k is.
fn from_pure_a(_: &[f64; 2]) -> Packed {
    chain::rhs_sensitivity_initial(&[1.0, 0.0])
}

/// One Gauss–Newton step, from the packed state at t = 0.
fn improve(k: [f64; 2], mut packed: Packed, observations: [f64; 8]) -> [f64; 2] {
    let (mut normal, mut right) = ([[0.0; 2]; 2], [0.0; 2]);
    for observed in observations {
        packed = advance(packed, &k);
        let view = chain::rhs_sensitivity_view(&packed);
        let (residual, gradient) = (observed - view.state[1], view.by_k[1]);
        normal = from_fn(|i| from_fn(|j| normal[i][j] + gradient[i] * gradient[j]));
        right = from_fn(|i| right[i] + gradient[i] * residual);
    }
    let [[a, b], [c, d]] = normal;
    let determinant = a * d - b * c;
    [k[0] + (d * right[0] - b * right[1]) / determinant, k[1] + (a * right[1] - c * right[0]) / determinant]
}

/// The state at which the feed stops, which depends on k.
fn from_steady_state(k: &[f64; 2]) -> Packed {
    let [a, b, by_k @ ..] = fed::steady(k);
    let mut packed = chain::rhs_sensitivity_initial(&[a, b]);
    chain::rhs_sensitivity_view_mut(&mut packed).by_k.as_flattened_mut().copy_from_slice(&by_k);
    packed
}

fn fit(start: fn(&[f64; 2]) -> Packed, observations: [f64; 8]) -> [f64; 2] {
    (0..6).fold([0.5, 0.3], |k, _| improve(k, start(&k), observations))
}

fn main() {
    println!("k = {:.3?}", fit(from_pure_a, OBSERVED));
    println!("k = {:.3?} from the steady state", fit(from_steady_state, OBSERVED_AFTER_FEED));
}

#[test]
fn the_fit_recovers_the_rate_constants() {
    for k in [fit(from_pure_a, OBSERVED), fit(from_steady_state, OBSERVED_AFTER_FEED)] {
        assert!((k[0] - 0.7).abs() < 1e-3 && (k[1] - 0.2).abs() < 1e-3, "{k:?}");
    }
}

#[test]
fn the_derivatives_include_those_of_the_initial_state() {
    let after = |k: [f64; 2]| advance(from_steady_state(&k), &k);
    let packed = after([0.7, 0.2]);
    for (column, [up, down]) in
        [[[0.70001, 0.2], [0.69999, 0.2]], [[0.7, 0.20001], [0.7, 0.19999]]].into_iter().enumerate()
    {
        for (row, by_k) in chain::rhs_sensitivity_view(&packed).by_k.iter().enumerate() {
            let difference = (after(up)[row] - after(down)[row]) / 2e-5;
            assert!((by_k[column] - difference).abs() < 1e-6, "{by_k:?}, {difference}");
        }
    }
}
