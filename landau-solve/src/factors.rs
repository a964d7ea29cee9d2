//! The LU factors of a sparse matrix, by faer.
//!
//! By default faer orders the columns so as to bound the fill whichever rows pivot. In M − c · J the diagonal mostly
//! does, so an order for the symmetric pattern makes far less.

use crate::sparse::first_not_finite;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::perm::{Perm, PermRef};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::{Conj, MatMut, Par};
use std::cell::RefCell;

/// With more multiplications than this for each entry of L, dense blocks repay the greater fill.
const DENSE_BLOCKS: f64 = 60.0;

enum Kind {
    /// The order of the columns; that of the rows, and its inverse.
    ByEntries(Box<SimplicialLu<usize, f64>>, Perm<usize>, [Vec<usize>; 2]),
    ByBlocks(Box<SymbolicLu<usize>>, Box<NumericLu<usize, f64>>),
}

pub struct Factors {
    kind: Kind,
    is_regular: bool,
    memory: RefCell<MemBuffer>,
}

fn with_room(memory: &mut MemBuffer, needed: StackReq) -> &mut MemStack {
    if !MemStack::new(memory).can_hold(needed) {
        *memory = MemBuffer::new(needed);
    }
    MemStack::new(memory)
}

impl Factors {
    /// Orders the columns for matrices of this pattern.
    pub fn new(matrix: SparseColMatRef<usize, f64>) -> Option<Self> {
        let (size, pattern) = (matrix.nrows(), matrix.symbolic());
        let mut memory =
            MemBuffer::try_new(amd::order_maybe_unsorted_scratch::<usize>(size, matrix.val().len())).ok()?;
        let [mut order, mut inverse] = [(); 2].map(|()| vec![0; size]);
        let stack = MemStack::new(&mut memory);
        let work = amd::order_maybe_unsorted(&mut order, &mut inverse, pattern, Default::default(), stack).ok()?;
        let kind = if work.n_mult_subs_lu <= DENSE_BLOCKS * work.n_div {
            let columns = Perm::new_checked(order.into(), inverse.into(), size);
            Kind::ByEntries(Box::default(), columns, [vec![0; size], vec![0; size]])
        } else {
            Kind::ByBlocks(factorize_symbolic_lu(pattern, Default::default()).ok()?.into(), Box::default())
        };
        Some(Self { kind, is_regular: false, memory: memory.into() })
    }

    pub fn factor(&mut self, matrix: SparseColMatRef<usize, f64>) {
        let (memory, size) = (self.memory.get_mut(), matrix.nrows());
        self.is_regular = first_not_finite(matrix.val()).is_none()
            && match &mut self.kind {
                Kind::ByEntries(factors, columns, [rows, inverse]) => {
                    let stack = with_room(
                        memory,
                        simplicial::factorize_simplicial_numeric_lu_scratch::<usize, f64>(size, size),
                    );
                    simplicial::factorize_simplicial_numeric_lu(rows, inverse, factors, matrix, columns.as_ref(), stack)
                        .is_ok()
                }
                Kind::ByBlocks(symbolic, numeric) => {
                    let stack =
                        with_room(memory, symbolic.factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default()));
                    symbolic.factorize_numeric_lu(numeric, matrix, Par::Seq, stack, Default::default()).is_ok()
                }
            };
    }

    /// `sides` is row-major. Returns whether the solutions are finite.
    pub fn solve(&self, sides: &mut [f64], width: usize, is_transposed: bool) -> bool {
        if !self.is_regular {
            return false;
        }
        let (memory, size) = (&mut *self.memory.borrow_mut(), sides.len() / width);
        let matrix = MatMut::from_row_major_slice_mut(sides, size, width);
        match &self.kind {
            Kind::ByEntries(factors, columns, [rows, inverse]) => {
                let stack = with_room(memory, simplicial::solve_in_place_scratch::<usize, f64>(size, width, Par::Seq));
                let solve = if is_transposed {
                    SimplicialLu::solve_transpose_in_place_with_conj
                } else {
                    SimplicialLu::solve_in_place_with_conj
                };
                solve(
                    factors,
                    PermRef::new_checked(rows, inverse, size),
                    columns.as_ref(),
                    Conj::No,
                    matrix,
                    Par::Seq,
                    stack,
                );
            }
            Kind::ByBlocks(symbolic, numeric) => {
                let needed = symbolic.solve_transpose_in_place_scratch::<f64>(width, Par::Seq);
                let stack = with_room(memory, needed.or(symbolic.solve_in_place_scratch::<f64>(width, Par::Seq)));
                let solve = if is_transposed {
                    LuRef::solve_transpose_in_place_with_conj
                } else {
                    LuRef::solve_in_place_with_conj
                };
                solve(LuRef::new_unchecked(symbolic, numeric), Conj::No, matrix, Par::Seq, stack);
            }
        }
        first_not_finite(sides).is_none()
    }
}
