//! Carries sensitivities across the end of an infusion, whose time is a parameter.

include!(concat!(env!("OUT_DIR"), "/landau.rs"));

use std::array::from_fn;

type Packed = [f64; infusion::RHS_SENSITIVITY_LEN];

const K: [f64; 2] = [0.5, 1.0];
const T: f64 = K[1];

/// The midpoint method, on one side of the jump.
fn advance(mut packed: Packed, duration: f64, on: f64) -> Packed {
    let step = duration / 1000.0;
    for _ in 0..1000 {
        let slope = infusion::rhs_sensitivity(&packed, &K, on);
        let slope = infusion::rhs_sensitivity(&from_fn(|i| packed[i] + step / 2.0 * slope[i]), &K, on);
        packed = from_fn(|i| packed[i] + step * slope[i]);
    }
    packed
}

/// dy(3)/dk and dy(3)/dT, where `tau` has the derivatives of the jump's time.
fn gradient(tau: [f64; 2]) -> [f64; 2] {
    let mut packed = advance(infusion::rhs_sensitivity_initial(&[0.0]), T, 1.0);
    let view = infusion::rhs_sensitivity_view_mut(&mut packed);
    let [[before], [after]] = [1.0, 0.0].map(|on| infusion::rhs(view.state, &K, on));
    view.by_k[0] = from_fn(|column| view.by_k[0][column] + (before - after) * tau[column]);
    infusion::rhs_sensitivity_view(&advance(packed, 3.0 - T, 0.0)).by_k[0]
}

#[test]
fn the_correction_changes_the_sign_of_the_derivative_by_the_duration() {
    let ([_, corrected], [_, ignored]) = (gradient([0.0, 1.0]), gradient([0.0, 0.0]));
    assert!((corrected - 0.784).abs() < 5e-4 && (ignored + 2.895).abs() < 5e-4, "{corrected}, {ignored}");
}

#[test]
fn the_corrected_gradient_is_that_of_the_closed_form() {
    let exact = |k: f64, end: f64| 10.0 / (k * end) * ((k * end).exp() - 1.0) * (-3.0 * k).exp();
    let slope = |dk: f64, dt: f64| (exact(K[0] + dk, T + dt) - exact(K[0] - dk, T - dt)) / (2.0 * (dk + dt));
    for (found, expected) in gradient([0.0, 1.0]).into_iter().zip([slope(1e-5, 0.0), slope(0.0, 1e-5)]) {
        assert!((found - expected).abs() < 1e-5, "{found} against {expected}");
    }
}
