//! The passes from the loop IR to the loop IR. `compile.rs` has their order.
//!
//! Every address is a formula in the loop counters, so [`overlap`] can work out which accesses are independent.
//!
//! ```text
//! for i in 0..200:                         let total = rows[0]
//!   values[i] = x[i] * x[i]                for i in 0..200, a vector at a time:
//! for i in 0..200:                  =>       totals = totals + x[i] * x[i]
//!   rows[0] = rows[0] + values[i]          rows[0] = total + sum(totals)
//! ```

mod accumulators;
mod angles;
mod fuse;
mod loads;
pub mod outline;
mod overlap;
mod pack;
mod ranges;
mod vectorise;

use crate::interface::Signature;
use crate::ir::{Expr, FromModel, Intrinsic, Locals, Routine, Stmt, Usage};
use crate::op::{Library, Op};
use crate::{Options, Tuning};
use ranges::Ranges;

/// The largest loop, in statements and expressions, that is worked on. It bounds the compiler's own time.
const LARGEST_LOOP: usize = 2400;

pub struct Optimiser<'a> {
    signature: &'a Signature,
    from_model: &'a FromModel,
    locals: &'a mut Locals,
    tuning: &'a Tuning,
    library: Library,
    ranges: Ranges,
    /// Work done, in the budget's steps.
    pub effort: u64,
}

impl<'a> Optimiser<'a> {
    pub fn new(
        signature: &'a Signature,
        from_model: &'a FromModel,
        locals: &'a mut Locals,
        body: &[Stmt],
        options: &'a Options,
        is_nest: bool,
    ) -> Self {
        let mut ranges = Ranges::new(&from_model.sizes, is_nest);
        ranges.learn(body);
        Self { signature, from_model, locals, tuning: &options.tuning, library: options.library(), ranges, effort: 0 }
    }
}

/// Writes each multiply-add as a product and a sum, so that one copy of the code serves every CPU.
pub fn unfuse(statements: &mut [Stmt]) {
    let mut unfused = |expr: &mut Expr| {
        if let Expr::Intrinsic(Intrinsic::MultiplyAdd, width, operands) = expr {
            let product = Expr::Apply(Op::Multiply, *width, operands.drain(..2).collect());
            *expr = Expr::Apply(Op::Add, *width, vec![product, operands.remove(0)]);
        }
    };
    statements.iter_mut().for_each(|statement| statement.for_each_expr_mut(&mut unfused));
}

fn size(statements: &[Stmt]) -> usize {
    Usage::of(statements, &[]).size
}

/// How many loops deep the statements go.
fn depth(statements: &[Stmt]) -> usize {
    let of = |statement: &Stmt| {
        let inner = statement.bodies().into_iter().map(|body| depth(body)).max().unwrap_or(0);
        inner + usize::from(matches!(statement, Stmt::For { .. }))
    };
    statements.iter().map(of).max().unwrap_or(0)
}

/// Whether a loop with this body could run in lanes.
fn is_candidate(body: &[Stmt]) -> bool {
    let is_barred = |statement: &Stmt| {
        let is_kernel = matches!(statement, Stmt::Product(_) | Stmt::Routine { routine: Routine::Tape(_), .. });
        is_kernel || matches!(statement, Stmt::Switch { .. } | Stmt::Print(..))
    };
    depth(body) <= 1 && !body.iter().any(|statement| statement.any(&is_barred)) && size(body) <= LARGEST_LOOP
}
