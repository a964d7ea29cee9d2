//! Fits two rate constants to the amounts of an intermediate.

include!(concat!(env!("OUT_DIR"), "/landau.rs"));

use std::array::from_fn;

type Packed = [f64; chain::RHS_VARIATIONAL_LEN];

/// B at t = 1, 2, …, 8. These are synthetic: the exact solution for k = (0.7, 0.2), rounded.
const OBSERVED: [f64; 8] = [0.451, 0.593, 0.597, 0.544, 0.473, 0.401, 0.335, 0.277];

/// One unit of time, by the midpoint method.
fn advance(mut packed: Packed, k: &[f64; 2]) -> Packed {
    const STEP: f64 = 0.01;
    for _ in 0..100 {
        let slope = chain::rhs_variational(&packed, k);
        let slope = chain::rhs_variational(&from_fn(|i| packed[i] + STEP / 2.0 * slope[i]), k);
        packed = from_fn(|i| packed[i] + STEP * slope[i]);
    }
    packed
}

/// One Gauss–Newton step.
fn improve(k: [f64; 2]) -> [f64; 2] {
    let mut packed = chain::rhs_variational_initial(&[1.0, 0.0]);
    let (mut normal, mut right) = ([[0.0; 2]; 2], [0.0; 2]);
    for observed in OBSERVED {
        packed = advance(packed, &k);
        let view = chain::rhs_variational_view(&packed);
        let (residual, gradient) = (observed - view.state[1], view.by_k[1]);
        normal = from_fn(|i| from_fn(|j| normal[i][j] + gradient[i] * gradient[j]));
        right = from_fn(|i| right[i] + gradient[i] * residual);
    }
    let [[a, b], [c, d]] = normal;
    let determinant = a * d - b * c;
    [k[0] + (d * right[0] - b * right[1]) / determinant, k[1] + (a * right[1] - c * right[0]) / determinant]
}

fn fit() -> [f64; 2] {
    (0..6).fold([0.5, 0.3], |k, _| improve(k))
}

fn main() {
    println!("k = {:.3?}", fit());
}

#[test]
fn the_fit_recovers_the_rate_constants() {
    let k = fit();
    assert!((k[0] - 0.7).abs() < 1e-3 && (k[1] - 0.2).abs() < 1e-3, "{k:?}");
}
