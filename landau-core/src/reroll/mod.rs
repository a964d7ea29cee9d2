//! Gives long, irregular code the loops that its source lacks: a mechanism with a line to a reaction, say.
//!
//! The function becomes one [`dag`] of values. Its derivatives join that by [`elimination`] on the whole graph. The
//! result is cut into [`trees`], and those of one form share a loop wherever they stood, with tables for addresses:
//!
//! ```text
//! %0 = k[0] * y[3]    %1 = exp(%0)          i = 0: %0 = k[0] * y[3]    i = 1: %1 = k[5] * y[1]
//! %2 = k[5] * y[1]    %3 = exp(%2)    =>    i = 0: %2 = exp(%0)        i = 1: %3 = exp(%1)
//! ```
//!
//! Each value keeps its operands, and so its bits.

mod dag;
mod derivatives;
mod elimination;
mod schedule;
mod trees;
mod writer;

use crate::Options;
use crate::budget::{Budget, cost};
use crate::diagnostic::Fallible;
use crate::op::Op;
use crate::trace::record::{Action, Trace};
use crate::unroll::printed_work;

/// Returns whether it has. It leaves alone a function that is short, mostly regular, or has dense derivatives.
pub fn reroll(trace: &mut Trace, options: &Options, budget: &mut Budget) -> Fallible<bool> {
    let tuning = &options.tuning;
    let (work, printed) = printed_work(trace, tuning);
    // Only the analysis can tell whether a missing derivative of an extern is needed.
    let lacks_derivatives = || trace.nodes.iter().any(|node| matches!(node.action, Action::Compute(Op::Unknown)));
    if printed < tuning.least_rerolled || work > tuning.most_regular_work * printed || lacks_derivatives() {
        return Ok(false);
    }
    budget.spend(cost::NODE * work)?;
    let Some(function) = derivatives::differentiate(trace, options, budget)? else { return Ok(false) };
    budget.spend(cost::REROLLED_TERM * function.dag.formula.terms.items.len() as u64)?;
    let trees = trees::Trees::new(&function.dag, &function.outputs, trace, tuning);
    let loops = schedule::loops(&trees, options);
    writer::write(trace, function, &trees, &loops);
    Ok(true)
}
