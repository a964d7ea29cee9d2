//! Forward sensitivities: every state's derivatives, at the cost of one more system for each rate constant.

use crate::{ATOL, END_TIME, Matrix, RTOL, Rates, START, State, hires, sized};
use diffsol::{
    DenseMatrix, DiffsolError, NalgebraContext, NalgebraLU, NalgebraVec, OdeBuilder, OdeEquationsImplicitSens,
    OdeSolverMethod, OdeSolverProblem, SensitivitiesOdeSolverMethod,
};
use std::array::from_fn;

fn problem(
    rates: Rates,
) -> Result<
    OdeSolverProblem<impl OdeEquationsImplicitSens<M = Matrix, T = f64, V = NalgebraVec<f64>, C = NalgebraContext>>,
    DiffsolError,
> {
    OdeBuilder::<Matrix>::new()
        .p(rates)
        .rtol(RTOL)
        .atol([ATOL])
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
pub fn solve(rates: Rates) -> Result<State, DiffsolError> {
    Ok(column(&problem(rates)?.bdf::<NalgebraLU<f64>>()?.solve_dense(&[END_TIME])?.0))
}

/// The final state, and its derivatives by each rate constant.
pub fn solve_with_sensitivities(rates: Rates) -> Result<(State, Vec<State>), DiffsolError> {
    let problem = problem(rates)?;
    let (state, sensitivities, _) = problem.bdf_sens::<NalgebraLU<f64>>()?.solve_dense_sensitivities(&[END_TIME])?;
    Ok((column(&state), sensitivities.iter().map(column).collect()))
}
