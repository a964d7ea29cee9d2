//! diffsol's backward differentiation formulas. S follows the state in each step, with the same factors.

use super::equations::{Equations, Job, Placement, Shared, gather, scatter};
use super::linear::{Dense, Sparse};
use super::{Observer, Ode, Outcome, Start, Step};
use crate::{Error, Options};
use diffsol::matrix::MatrixRef;
use diffsol::ode_solver::state::StateCommon;
use diffsol::{
    Bdf, BdfState, Context, DefaultDenseMatrix, FaerSparseMat, LinearSolver, Matrix, NalgebraMat, OdeSolverMethod,
    OdeSolverOptions, OdeSolverProblem, OdeSolverState, Vector, VectorRef,
};

/// Up to the first size the algebra is dense, and up to the second if an eighth of the Jacobian is filled.
const DENSE_SIZES: [usize; 2] = [32, 100];

type Solver<'a, M, L> =
    Bdf<'a, Equations<'a, M>, L, <<M as diffsol::MatrixCommon>::V as DefaultDenseMatrix>::M, Equations<'a, M>>;

pub fn integrate(
    ode: &dyn Ode,
    start: &Start,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Outcome, Error> {
    let (size, entries) = (ode.pattern().height(), ode.pattern().columns.len());
    if size <= DENSE_SIZES[0] || size <= DENSE_SIZES[1] && 8 * entries >= size * size {
        with_algebra::<NalgebraMat<f64>, Dense>(ode, start, options, observer)
    } else {
        with_algebra::<FaerSparseMat<f64>, Sparse>(ode, start, options, observer)
    }
}

fn tuning() -> OdeSolverOptions<f64> {
    OdeSolverOptions {
        // The observer counts the steps, and the loop below sees when they make no progress.
        max_number_timesteps: usize::MAX,
        min_timestep: f64::MIN_POSITIVE,
        max_error_test_failures: 200,
        max_nonlinear_solver_failures: 200,
        // Each event starts again from a tiny step, which should soon be left behind.
        max_timestep_growth: Some(5.0),
        min_timestep_growth: Some(1.5),
        min_timestep_shrink: Some(0.2),
        // A Jacobian costs about as much as a rate, so it is taken anew whenever the factors are due.
        update_rhs_jacobian_after_steps: 20,
        ..OdeSolverOptions::default()
    }
}

fn with_algebra<M, L>(
    ode: &dyn Ode,
    start: &Start,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Outcome, Error>
where
    M: Matrix<T = f64, V: DefaultDenseMatrix>,
    L: LinearSolver<M>,
    for<'b> &'b M::V: VectorRef<M::V>,
    for<'b> &'b M: MatrixRef<M>,
{
    let (size, integrals, span, context) = (start.state[0].len(), start.integrand.len(), ode.span(), M::C::default());
    let (width, rtol, atol) = (start.sensitivities[0].len() / size, options.rtol, options.atol);
    let batch = context.clone_with_nbatch(width.max(1)).map_err(|error| Error::Request(error.to_string()))?;
    let filled = |length: usize, value: f64| M::V::from_element(length, value, context.clone());
    let vector = |values: &[f64], context: &M::C| {
        let mut vector = M::V::zeros(values.len() / context.nbatch(), context.clone());
        scatter(values, &mut vector);
        vector
    };
    let ([y, dy], [s, ds]) =
        (start.state.map(|it| vector(it, &context)), start.sensitivities.map(|it| vector(it, &batch)));
    let (g, dg, [sg, dsg]) =
        (filled(integrals, 0.0), vector(start.integrand, &context), [(); 2].map(|()| vector(&[], &batch)));
    let mut state = BdfState::new_from_common(StateCommon { y, dy, g, dg, s, ds, sg, dsg, t: 0.0, h: span });

    let (jacobian, mass) = (Placement::new(ode.pattern()), ode.mass().map(|mass| Placement::new(&mass.pattern)));
    let (predicted, scratch) = Default::default();
    let shared = Shared {
        ode,
        integrals,
        context: context.clone(),
        batch,
        rtol,
        atol: filled(size, atol),
        jacobian,
        mass,
        predicted,
        scratch,
    };
    let problem = OdeSolverProblem {
        eqn: Equations::<M>(&shared, Job::Whole),
        rtol,
        atol: shared.atol.clone(),
        t0: 0.0,
        h0: span,
        integrate_out: integrals > 0,
        sens_rtol: None,
        sens_atol: None,
        out_rtol: (integrals > 0).then_some(rtol),
        out_atol: (integrals > 0).then(|| filled(integrals, atol)),
        param_rtol: None,
        param_atol: None,
        adjoint_rtol: None,
        adjoint_atol: None,
        ic_options: Default::default(),
        ode_options: tuning(),
    };
    let mut first = state.as_mut();
    first.set_step_size(span, &problem.atol, rtol, &problem.eqn, 1);
    *first.h = if *first.h > 0.0 { first.h.min(span).min(ode.furthest(0.0)) } else { 1e-6 * span };
    let mut predicted = first.y.clone();
    predicted.axpy(*first.h, first.dy, 1.0);
    shared.predicted.replace(Some((*first.h, predicted)));

    let solver = match width {
        0 => Solver::<M, L>::new(&problem, state, L::default()),
        _ => Solver::<M, L>::new_augmented(state, &problem, Equations(&shared, Job::ColumnRates), L::default()),
    };
    let solver = solver.map_err(|error| Error::Request(error.to_string()))?;
    let (y, s) = (solver.state().y.clone(), solver.state().s.clone());
    Stepper::<M, _> { solver, y, s, list: Vec::new(), marker: std::marker::PhantomData }.run(ode, observer)
}

struct Stepper<'a, M: Matrix, S> {
    solver: S,
    y: M::V,
    s: M::V,
    list: Vec<f64>,
    marker: std::marker::PhantomData<&'a ()>,
}

impl<'a, M: Matrix<T = f64> + 'a, S: OdeSolverMethod<'a, Equations<'a, M>>> Stepper<'a, M, S> {
    fn run(mut self, ode: &dyn Ode, observer: &mut dyn Observer) -> Result<Outcome, Error> {
        let (span, mut stop) = (ode.span(), 0.0);
        while self.end() < span {
            let (before, length) = (self.end(), self.solver.state().h);
            // The integrator shortens the steps that come near a stop, so one is set only where it is needed. It could
            // not go on from a stop that rounding has put just short of the end.
            let limit = (before + length).min((1.0 - 1e-9) * span);
            let wanted = Some(ode.furthest(before)).filter(|&furthest| furthest < limit).unwrap_or(span);
            let is_stuck = std::mem::replace(&mut stop, wanted) != wanted && self.solver.set_stop_time(wanted).is_err();
            if is_stuck || self.solver.step().is_err() || self.end() == before {
                return Ok(Outcome::Stalled);
            }
            if observer.step(&mut self)?.is_break() {
                break;
            }
        }
        Ok(Outcome::Finished)
    }
}

impl<'a, M: Matrix<T = f64> + 'a, S: OdeSolverMethod<'a, Equations<'a, M>>> Step for Stepper<'a, M, S> {
    fn end(&self) -> f64 {
        self.solver.state().t
    }

    fn order(&self) -> usize {
        self.solver.order()
    }

    fn state(&mut self, time: f64, out: &mut [f64]) {
        self.solver.interpolate_inplace(time.min(self.end()), &mut self.y).expect("the time is within the step");
        gather(&self.y, &mut self.list);
        out.copy_from_slice(&self.list);
    }

    fn sensitivities(&mut self, time: f64, out: &mut [f64]) {
        if !out.is_empty() {
            self.solver
                .interpolate_sens_inplace(time.min(self.end()), &mut self.s)
                .expect("the time is within the step");
            gather(&self.s, &mut self.list);
            out.copy_from_slice(&self.list);
        }
    }

    fn integral(&self, out: &mut [f64]) {
        let mut list = Vec::new();
        gather(self.solver.state().g, &mut list);
        out.copy_from_slice(&list);
    }
}
