//! Solves HIRES with sensitivities to its rate constants. The final state is checked against the published one, the
//! forward sensitivities against finite differences, and an adjoint gradient against the forward sensitivities.

include!(concat!(env!("OUT_DIR"), "/landau.rs"));

use hires::{RATES, RhsProblem};
use landau_solve::{Error, Options};
use std::array::from_fn;

type State = [f64; hires::RHS_LEN];

const START: State = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057];
const END_TIME: f64 = 321.8122;
/// The finite differences need these, since `k[5]` barely moves the final state.
const RTOL: f64 = 1e-12;
const ATOL: f64 = 1e-15;
/// From the Test Set for IVP Solvers.
const PUBLISHED: State = [
    7.371312573325668e-4,
    1.442485726316185e-4,
    5.888729740967575e-5,
    1.175651343283149e-3,
    2.386356198831331e-3,
    6.238968252742796e-3,
    2.849998395185769e-3,
    2.850001604814231e-3,
];

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
}

fn main() -> Result<(), Error> {
    let problem = RhsProblem { y: &START, k: &RATES };
    let options = Options::new().rtol(RTOL).atol(ATOL);
    let solution = problem.solve(&[END_TIME], &options.clone().by(["k"]))?;
    let state = &solution.state;
    let column = |index| Vec::from_iter(solution.sensitivities.chunks(RATES.len()).map(|row| row[index]));
    let sensitivities: [Vec<f64>; RATES.len()] = from_fn(column);

    let error = largest(state.iter().zip(PUBLISHED).map(|(found, published)| found / published - 1.0));
    println!("state at t = {END_TIME}: within {error:.1e} of the published one");
    assert!(error < 1e-6);

    for (index, sensitivity) in sensitivities.iter().enumerate() {
        let step = 1e-4 * RATES[index];
        let moved = |step| {
            let k = &from_fn(|at| RATES[at] + if at == index { step } else { 0.0 });
            RhsProblem { k, ..problem }.solve(&[END_TIME], &options)
        };
        let (above, below) = (moved(step)?.state, moved(-step)?.state);
        let differences = (0..state.len()).map(|row| (above[row] - below[row]) / (2.0 * step) - sensitivity[row]);
        let error = largest(differences) / largest(sensitivity.iter().copied());
        println!(
            "dy[5]/dk[{index}] = {:12.5e}; the column is within {error:.1e} of finite differences",
            sensitivity[5]
        );
        assert!(error < 1e-4);
    }

    // Half the squared length of the final state has that state as its gradient, so every row counts.
    let gradient = problem.gradient(&[END_TIME], &options.by(["k"]).adjoint(true), |y, by_y| {
        by_y.copy_from_slice(y);
        y.iter().map(|y| y * y / 2.0).sum()
    })?;
    let expected = sensitivities.iter().map(|column| column.iter().zip(state).map(|(by_k, y)| by_k * y).sum::<f64>());
    let error = largest(gradient.derivatives.iter().zip(expected).map(|(found, expected)| found / expected - 1.0));
    println!("adjoint gradient of |y|²/2: each element is within {error:.1e} of the forward sensitivities'");
    assert!(error < 1e-6);
    Ok(())
}

#[test]
fn state_sensitivities_and_adjoint_gradient_match_their_references() {
    main().unwrap();
}
