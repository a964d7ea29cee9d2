//! Predicts how a satellite's position after one orbit responds to its initial speed and to the Earth's mass, and
//! compares that with flying the changed orbit. The model is in the style of the Landau paper.

include!(concat!(env!("OUT_DIR"), "/landau.rs"));

use annotated::PACKED;
use landau_solve::{Method, Options};
use std::array::from_fn;

const START: [f64; 6] = [6778.0, 0.0, 0.0, 0.0, 4.76, 6.01];
const GM: f64 = 398_600.441_8;
const DRAG: f64 = 3e-11;

/// The packed state after 93 minutes.
fn fly(start: [f64; 6], gm: f64) -> Vec<f64> {
    let mut packed = [0.0; PACKED];
    packed[..6].copy_from_slice(&start);
    (0..6).for_each(|i| packed[6 + 7 * i] = 1.0);
    let options = Options::new().method(Method::Dop853).rtol(1e-13).atol(1e-13);
    annotated::RateProblem { packed: &packed, gm, drag: DRAG }.solve(&[93.0 * 60.0], &options).unwrap().state
}

/// For each unknown: its name, and the response of y as predicted and as flown.
fn responses() -> [(&'static str, f64, f64); 2] {
    const NUDGE: f64 = 1e-6;
    let nominal = fly(START, GM);
    let faster = fly(from_fn(|i| START[i] + if i == 4 { NUDGE } else { 0.0 }), GM);
    let heavier = fly(START, GM * (1.0 + NUDGE));
    [
        ("initial vy", nominal[6 + 6 + 4], (faster[1] - nominal[1]) / NUDGE),
        ("GM", nominal[42 + 1], (heavier[1] - nominal[1]) / (GM * NUDGE)),
    ]
}

#[test]
fn predictions_hold_without_the_derivatives_of_drag() {
    for (unknown, predicted, flown) in responses() {
        assert!((predicted / flown - 1.0).abs() < 1e-4, "{unknown}: {predicted} against {flown}");
    }
}
