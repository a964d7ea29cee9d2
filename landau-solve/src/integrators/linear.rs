//! The linear solvers of Newton's method, which take all the columns of S at once.
//!
//! Each refuses a right side that is not finite. diffsol's norms would overlook a NaN in one vector of a batch.

use super::equations::{gather, scatter};
use crate::factors::Factors;
use crate::sparse::{Pattern, first_not_finite};
use diffsol::{
    Context, FaerContext, FaerSparseMat, FaerVec, LaError, LaLinearOp, Matrix, MatrixCommon, NalgebraContext,
    NalgebraLU, NalgebraMat, NalgebraVec, Vector, VectorCommon,
};
use diffsol_la::LinearSolver;
use std::cell::{OnceCell, RefCell};

fn require(holds: bool) -> Result<(), LaError> {
    if holds { Ok(()) } else { Err(LaError::Other(String::new())) }
}

/// For a small matrix. With many right sides, one product with its inverse is quicker than a substitution for each.
#[derive(Default)]
pub struct Dense {
    factors: NalgebraLU<f64>,
    /// Has every entry.
    pattern: Pattern,
    inverse: OnceCell<Option<Vec<f64>>>,
    scratch: RefCell<Vec<f64>>,
}

impl Dense {
    fn inverted(&self) -> Option<Vec<f64>> {
        let size = self.pattern.height();
        let mut columns = NalgebraVec::zeros(size, NalgebraContext::with_nbatch(size));
        columns.inner_mut().fill_diagonal(1.0);
        self.factors.solve_in_place(&mut columns).ok()?;
        Some(columns.inner().transpose().data.into())
    }
}

impl LinearSolver<NalgebraMat<f64>> for Dense {
    fn set_sparsity<C: LaLinearOp<T = f64, V = NalgebraVec<f64>, M = NalgebraMat<f64>, C = NalgebraContext>>(
        &mut self,
        op: &C,
    ) {
        let size = op.nrows();
        self.pattern = Pattern::of_places(size, (0..size * size).map(|at| (at / size, at % size)));
        self.factors.set_sparsity(op);
    }

    fn set_linearisation<C: LaLinearOp<T = f64, V = NalgebraVec<f64>, M = NalgebraMat<f64>, C = NalgebraContext>>(
        &mut self,
        op: &C,
    ) {
        self.factors.set_linearisation(op);
        self.inverse.take();
    }

    fn solve_in_place(&self, sides: &mut NalgebraVec<f64>) -> Result<(), LaError> {
        match sides.context().nbatch() {
            1 => self.factors.solve_in_place(sides)?,
            width => {
                let inverse = self.inverse.get_or_init(|| self.inverted());
                require(inverse.is_some())?;
                let (right, out) = (&mut *self.scratch.borrow_mut(), sides.inner_mut().as_mut_slice());
                out.clone_into(right);
                self.pattern.multiply(inverse.as_deref().unwrap_or_default(), right, width, None, out);
            }
        }
        require(first_not_finite(sides.inner().as_slice()).is_none())
    }

    fn solve_transpose_in_place(&self, sides: &mut NalgebraVec<f64>) -> Result<(), LaError> {
        self.factors.solve_transpose_in_place(sides)
    }
}

/// Unlike diffsol's own, it survives a singular matrix.
#[derive(Default)]
pub struct Sparse {
    matrix: Option<FaerSparseMat<f64>>,
    factors: Option<Factors>,
    scratch: RefCell<Vec<f64>>,
}

impl Sparse {
    fn solve(&self, sides: &mut FaerVec<f64>, is_transposed: bool) -> Result<(), LaError> {
        let (list, width) = (&mut *self.scratch.borrow_mut(), sides.context().nbatch());
        gather(sides, list);
        require(self.factors.as_ref().is_some_and(|factors| factors.solve(list, width, is_transposed)))?;
        scatter(list, sides);
        Ok(())
    }
}

impl LinearSolver<FaerSparseMat<f64>> for Sparse {
    fn set_sparsity<C: LaLinearOp<T = f64, V = FaerVec<f64>, M = FaerSparseMat<f64>, C = FaerContext>>(
        &mut self,
        op: &C,
    ) {
        let matrix = FaerSparseMat::new_from_sparsity(op.nrows(), op.ncols(), op.sparsity(), *op.context());
        self.factors = Factors::new(matrix.inner()[0].as_ref());
        self.matrix = Some(matrix);
    }

    fn set_linearisation<C: LaLinearOp<T = f64, V = FaerVec<f64>, M = FaerSparseMat<f64>, C = FaerContext>>(
        &mut self,
        op: &C,
    ) {
        if let Some((matrix, factors)) = self.matrix.as_mut().zip(self.factors.as_mut()) {
            op.matrix_inplace(matrix);
            factors.factor(matrix.inner()[0].as_ref());
        }
    }

    fn solve_in_place(&self, sides: &mut FaerVec<f64>) -> Result<(), LaError> {
        self.solve(sides, false)
    }

    fn solve_transpose_in_place(&self, sides: &mut FaerVec<f64>) -> Result<(), LaError> {
        self.solve(sides, true)
    }
}
