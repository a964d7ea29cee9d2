//! An [`Ode`] as diffsol's equations.
//!
//! diffsol keeps S as a batch of vectors, and treats them all alike. So they need not be its columns: here they are S row
//! by row, cut into equal pieces, which is the layout that a product with all the columns wants.

use super::Ode;
use crate::sparse::Pattern;
use diffsol::matrix::sparsity::MatrixSparsity;
use diffsol::{
    AugmentedOdeEquations, ConstantOp, Context, LinearOp, Matrix, NonLinearOp, NonLinearOpJacobian, OdeEquations,
    OdeEquationsRef, Op, Vector, VectorIndex,
};
use std::cell::RefCell;

/// Copies a batch into one list.
pub fn gather<V: Vector<T = f64>>(batch: &V, list: &mut Vec<f64>) {
    list.clear();
    let mut nothing = V::zeros(0, batch.context().clone());
    nothing.for_each_batch_host([batch], |_, [piece], _| list.extend_from_slice(piece));
}

pub fn scatter<V: Vector<T = f64>>(list: &[f64], batch: &mut V) {
    batch.for_each_batch_host([], |piece, [], at| piece.copy_from_slice(&list[at * piece.len()..][..piece.len()]));
}

/// Where the entries of a CSR matrix go in one of diffsol's.
pub struct Placement<M: Matrix> {
    sparsity: M::Sparsity,
    to: <M::V as Vector>::Index,
    from: <M::V as Vector>::Index,
}

impl<M: Matrix<T = f64>> Placement<M> {
    pub fn new(pattern: &Pattern) -> Self {
        let (places, size, context) = (Vec::from_iter(pattern.places()), pattern.height(), M::C::default());
        let sparsity =
            M::Sparsity::try_from_indices(size, size, places.clone()).expect("the entries are within the matrix");
        let from = VectorIndex::from_vec((0..places.len()).collect(), context.clone());
        Self { to: sparsity.get_index(&places, context), from, sparsity }
    }

    fn fill(&self, entries: Vec<f64>, matrix: &mut M) {
        matrix.set_data_with_indices(&self.to, &self.from, &M::V::from_vec(entries, M::C::default()));
    }

    fn sparsity(&self) -> Option<M::Sparsity> {
        M::is_sparse().then(|| self.sparsity.clone())
    }
}

/// What all the operators of one integration share.
pub struct Shared<'a, M: Matrix> {
    pub ode: &'a dyn Ode,
    pub integrals: usize,
    pub context: M::C,
    /// That of S.
    pub batch: M::C,
    pub rtol: f64,
    pub atol: M::V,
    pub jacobian: Placement<M>,
    pub mass: Option<Placement<M>>,
    /// Where to take the first Jacobian, in place of the start. That may lie on an edge, where it is singular.
    pub predicted: RefCell<Option<(f64, M::V)>>,
    pub scratch: RefCell<[Vec<f64>; 2]>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Job {
    /// The equations of the state, whose output is the integrand.
    Whole,
    Rate,
    ColumnRates,
    Integrand,
}

/// Serves as the equations, and as each of their operators.
#[derive(Clone)]
pub struct Equations<'a, M: Matrix>(pub &'a Shared<'a, M>, pub Job);

impl<M: Matrix<T = f64>> Op for Equations<'_, M> {
    type T = f64;
    type V = M::V;
    type M = M;
    type C = M::C;

    fn context(&self) -> &M::C {
        &self.0.context
    }

    fn nstates(&self) -> usize {
        self.0.ode.pattern().height()
    }

    fn nout(&self) -> usize {
        if matches!(self.1, Job::Whole | Job::Integrand) { self.0.integrals } else { self.nstates() }
    }

    fn nparams(&self) -> usize {
        0
    }
}

impl<M: Matrix<T = f64>> NonLinearOp for Equations<'_, M> {
    fn call_inplace(&self, x: &M::V, time: f64, out: &mut M::V) {
        let ode = self.0.ode;
        match self.1 {
            Job::Rate => out.for_each_batch_host([x], |out, [state], _| ode.rate(time, state, out)),
            Job::Whole | Job::Integrand => {
                out.for_each_batch_host([x], |out, [state], _| ode.integrand(time, state, out))
            }
            Job::ColumnRates => {
                let [sensitivities, rates] = &mut *self.0.scratch.borrow_mut();
                gather(x, sensitivities);
                rates.resize(sensitivities.len(), 0.0);
                ode.column_rates(sensitivities, rates);
                scatter(rates, out);
            }
        }
    }
}

impl<M: Matrix<T = f64>> NonLinearOpJacobian for Equations<'_, M> {
    fn jac_mul_inplace(&self, x: &M::V, time: f64, v: &M::V, out: &mut M::V) {
        self.jacobian(x, time).gemv(1.0, v, 0.0, out);
    }

    fn jacobian_inplace(&self, x: &M::V, time: f64, out: &mut M) {
        let predicted = self.0.predicted.take();
        let (time, x) = predicted.as_ref().map_or((time, x), |(time, x)| (*time, x));
        let ([state, _], mut entries) =
            (&mut *self.0.scratch.borrow_mut(), vec![0.0; self.0.ode.pattern().columns.len()]);
        gather(x, state);
        self.0.ode.jacobian(time, state, &mut entries);
        // Newton's method needs only a rough matrix, so `sqrt(y)` may start at 0.
        entries.iter_mut().filter(|entry| !entry.is_finite()).for_each(|entry| *entry = 0.0);
        self.0.jacobian.fill(entries, out);
    }

    fn jacobian_sparsity(&self) -> Option<M::Sparsity> {
        self.0.jacobian.sparsity()
    }
}

impl<M: Matrix<T = f64>> LinearOp for Equations<'_, M> {
    fn gemv_inplace(&self, x: &M::V, _: f64, beta: f64, out: &mut M::V) {
        let ([right, base], Some(mass)) = (&mut *self.0.scratch.borrow_mut(), self.0.ode.mass()) else { return };
        gather(x, right);
        gather(out, base);
        let mut product = mass.times(right, x.context().nbatch());
        crate::sparse::add_scaled(&mut product, beta, base);
        scatter(&product, out);
    }

    fn matrix_inplace(&self, _: f64, out: &mut M) {
        if let Some((placement, mass)) = self.0.mass.as_ref().zip(self.0.ode.mass()) {
            placement.fill(mass.entries.clone(), out);
        }
    }

    fn sparsity(&self) -> Option<M::Sparsity> {
        self.0.mass.as_ref()?.sparsity()
    }
}

/// The first state is given to the integrator directly.
impl<M: Matrix<T = f64>> ConstantOp for Equations<'_, M> {
    fn call_inplace(&self, _: f64, out: &mut M::V) {
        out.fill(0.0);
    }
}

impl<M: Matrix<T = f64>> OdeEquationsRef<'_> for Equations<'_, M> {
    type Mass = Self;
    type Rhs = Self;
    type Root = Self;
    type Init = Self;
    type Out = Self;
    type Reset = Self;
}

impl<M: Matrix<T = f64>> OdeEquations for Equations<'_, M> {
    fn rhs(&self) -> Self {
        Self(self.0, if self.1 == Job::Whole { Job::Rate } else { self.1 })
    }

    fn mass(&self) -> Option<Self> {
        self.0.mass.as_ref().map(|_| self.clone())
    }

    fn out(&self) -> Option<Self> {
        (self.0.integrals > 0).then_some(Self(self.0, Job::Integrand))
    }

    fn init(&self) -> Self {
        self.clone()
    }

    fn set_params(&mut self, _: &M::V) {}

    fn get_params(&self, _: &mut M::V) {}
}

impl<M: Matrix<T = f64>> AugmentedOdeEquations<Self> for Equations<'_, M> {
    fn update_rhs_out_state(&mut self, state: &M::V, _: &M::V, time: f64) {
        let [list, _] = &mut *self.0.scratch.borrow_mut();
        gather(state, list);
        self.0.ode.linearise(time, list);
    }

    fn max_index(&self) -> usize {
        self.0.batch.nbatch()
    }

    fn aug_context(&self) -> &M::C {
        &self.0.batch
    }

    fn include_in_error_control(&self) -> bool {
        true
    }

    fn include_out_in_error_control(&self) -> bool {
        false
    }

    fn rtol(&self) -> Option<f64> {
        Some(self.0.rtol)
    }

    fn atol(&self) -> Option<&M::V> {
        Some(&self.0.atol)
    }

    fn out_rtol(&self) -> Option<f64> {
        None
    }

    fn out_atol(&self) -> Option<&M::V> {
        None
    }

    fn integrate_main_eqn(&self) -> bool {
        true
    }
}
