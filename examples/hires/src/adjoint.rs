//! The adjoint method: the gradient of one number from one backward solve, however many rate constants there are.

use crate::{ATOL, END_TIME, Matrix, RTOL, Rates, START, State, hires, sized};
use diffsol::{
    AdjointOdeSolverMethod, DenseMatrix, DiffsolError, NalgebraContext, NalgebraLU, OdeBuilder, OdeSolverMethod,
    OdeSolverState, Vector,
};
use std::array::from_fn;

/// Landau gives vᵀ·J, and diffsol wants −Jᵀ·v.
fn negated<const N: usize>(out: &mut [f64], product: [f64; N]) {
    out.copy_from_slice(&product.map(|element| -element));
}

/// The gradient of a cost by the rate constants, from its gradient by the final state.
pub fn gradient(rates: Rates, by_final_state: State) -> Result<Rates, DiffsolError> {
    let problem = OdeBuilder::<Matrix>::new()
        .p(rates)
        .rtol(RTOL)
        .atol([ATOL])
        // Without these, diffsol does not control the error of the gradient itself, whose elements go down to 4e-9.
        .param_rtol(RTOL)
        .param_atol([1e-19])
        .rhs_adjoint_implicit(
            |y, k, _, out| hires::rhs_into(sized(out), sized(y), sized(k)),
            |y, k, _, v, out| hires::rhs_jvp_into(sized(out), sized(y), sized(k), sized(v)),
            |y, k, _, v, out| negated(out, hires::rhs_vjp(sized(y), sized(k), sized(v))),
            |y, k, _, v, out| negated(out, hires::rhs_parameter_vjp(sized(y), sized(k), sized(v))),
        )
        .init_adjoint(|_, _, y| y.copy_from_slice(&START), |_, _, _, out| out.fill(0.0), START.len())
        .build()?;
    let mut forward = problem.bdf::<NalgebraLU<f64>>()?;
    let (checkpoints, ..) = forward.solve_dense_with_checkpointing(&[END_TIME], None)?;

    // A matrix for each cost, with a column for each time at which it reads the state.
    let costs = [&Matrix::from_vec(START.len(), 1, by_final_state.into(), NalgebraContext::default())];
    let mut backward =
        problem.bdf_solver_adjoint::<NalgebraLU<f64>, _>(checkpoints, Some(forward), Some(costs.len()))?;
    // These tolerances need more steps than diffsol allows by default.
    backward.config_mut().maximum_number_timesteps = 100_000;
    let (at_start, _) = backward.solve_adjoint_backwards_pass(&[END_TIME], &costs)?;
    Ok(from_fn(|index| at_start.as_ref().sg.get_index(index)))
}
