//! Random systems, against differences of their own solutions.

use crate::compare::{BOTH, Solver, assert_near, assert_solves};
use landau_solve::{Method, Options};
use std::array::from_fn;

const K: [f64; 9] = [0.31, 0.83, -0.42, 0.91, 1.13, 0.67, 1.29, 0.79, 1.07];
const TIMES: [f64; 3] = [0.0, 1.37, 3.0];

fn check(text: &str, solver: Solver, rhs: fn(f64, &[f64; 3], &[f64; 9]) -> [f64; 3]) {
    let options = Options::new().method(Method::Dop853).rtol(1e-14).atol(1e-14).max_step(0.05);
    let outputs = |k: &[f64]| solver(k, &TIMES, &options, None).expect(text)[0].clone();
    let limited =
        |k: &[f64], times: &[f64], options: &Options, loss| solver(k, times, &options.clone().max_step(0.05), loss);
    assert_solves(&limited, BOTH, &K, &TIMES, &outputs, text);

    // Euler's method on the user's own function knows nothing of slots and sides.
    if !text.contains("event=") {
        const STEPS: usize = 100_000;
        let step = TIMES[2] / STEPS as f64;
        let last = (0..STEPS).fold([K[0], K[1], K[2]], |y, count| {
            let rate = rhs(count as f64 * step, &y, &K);
            from_fn(|at| y[at] + step * rate[at])
        });
        assert_near(&outputs(&K)[8..11], &last, 2e-3, text);
    }
}

#[test]
fn random_systems_agree_with_their_finite_differences() {
    include!(concat!(env!("OUT_DIR"), "/random.rs"));
}
