//! Removes work from a trace before any derivative is planned. No value changes by a bit.

mod share;
mod unroll;

use crate::Tuning;
use crate::budget::Budget;
use crate::diagnostic::Problem;
use crate::trace::record::Trace;

pub fn simplify(trace: &mut Trace, tuning: &Tuning, budget: &mut Budget) -> Result<(), Problem> {
    unroll::unroll_irregular_loops(trace, tuning);
    share::share(trace, tuning, budget)
}
