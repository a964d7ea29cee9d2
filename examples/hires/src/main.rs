//! Solves HIRES with forward sensitivities to its rate constants. The final state is checked against the published one,
//! and the sensitivities against finite differences.

include!(concat!(env!("OUT_DIR"), "/landau.rs"));

use diffsol::{
    DenseMatrix, DiffsolError, NalgebraContext, NalgebraLU, NalgebraMat, NalgebraVec, OdeBuilder,
    OdeEquationsImplicitSens, OdeSolverMethod, OdeSolverProblem, SensitivitiesOdeSolverMethod,
};
use hires::RATES;
use std::array::from_fn;

type Matrix = NalgebraMat<f64>;
type State = [f64; hires::RHS_LEN];
type Rates = [f64; hires::RHS_K_LEN];

const START: State = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057];
const END_TIME: f64 = 321.8122;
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

/// diffsol deals in slices, and Landau in arrays.
fn sized<S: TryInto<A, Error: std::fmt::Debug>, A>(slice: S) -> A {
    slice.try_into().expect("diffsol keeps the lengths that it was given")
}

fn problem(
    rates: Rates,
) -> Result<
    OdeSolverProblem<impl OdeEquationsImplicitSens<M = Matrix, T = f64, V = NalgebraVec<f64>, C = NalgebraContext>>,
    DiffsolError,
> {
    OdeBuilder::<Matrix>::new()
        .p(rates)
        .rtol(1e-11)
        .atol([1e-14])
        .rhs_sens_implicit(
            |y, k, _, out| hires::rhs_into(sized(out), sized(y), sized(k)),
            |y, k, _, v, out| hires::rhs_jvp_into(sized(out), sized(y), sized(k), sized(v)),
            |y, k, _, v, out| hires::rhs_parameter_jvp_into(sized(out), sized(y), sized(k), sized(v)),
        )
        .init_sens(|_, _, y| y.copy_from_slice(&START), |_, _, _, y| y.fill(0.0), START.len())
        .build()
}

fn column(matrix: &Matrix) -> State {
    from_fn(|row| matrix.get_index(row, 0))
}

/// The final state.
fn solve(rates: Rates) -> Result<State, DiffsolError> {
    Ok(column(&problem(rates)?.bdf::<NalgebraLU<f64>>()?.solve_dense(&[END_TIME])?.0))
}

/// The final state, and its derivatives by each rate constant.
fn solve_with_sensitivities(rates: Rates) -> Result<(State, Vec<State>), DiffsolError> {
    let problem = problem(rates)?;
    let (state, sensitivities, _) = problem.bdf_sens::<NalgebraLU<f64>>()?.solve_dense_sensitivities(&[END_TIME])?;
    Ok((column(&state), sensitivities.iter().map(column).collect()))
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
}

fn main() -> Result<(), DiffsolError> {
    let (state, sensitivities) = solve_with_sensitivities(RATES)?;
    let error = largest(state.iter().zip(PUBLISHED).map(|(found, published)| found / published - 1.0));
    println!("state at t = {END_TIME}: within {error:.1e} of the published one");
    assert!(error < 1e-6);

    for (index, sensitivity) in sensitivities.iter().enumerate() {
        let step = 1e-4 * RATES[index];
        let moved = |step| solve(from_fn(|at| RATES[at] + if at == index { step } else { 0.0 }));
        let (above, below) = (moved(step)?, moved(-step)?);
        let differences = (0..state.len()).map(|row| (above[row] - below[row]) / (2.0 * step) - sensitivity[row]);
        let error = largest(differences) / largest(sensitivity.iter().copied());
        println!(
            "dy[5]/dk[{index}] = {:12.5e}; the column is within {error:.1e} of finite differences",
            sensitivity[5]
        );
        assert!(error < 1e-4);
    }
    Ok(())
}

#[test]
fn matches_the_published_state_and_finite_differences() {
    main().unwrap();
}
