//! Rewrites a trace until every derivative that is left is a first derivative, best taken forward.
//!
//! A read is *expanded* by writing its derivatives out as plain nodes, in a sweep over its slice. The sweep marks its
//! loops as the tracer would, so later passes see plain arithmetic. In reverse mode:
//!
//! ```text
//! %0 = x * y    %1 = log(%0)           %0 = x * y    %2 = 1 / %0
//! result: %1 ' x, %1 ' y         =>    result: %2 * y, %2 * x
//! ```

mod algebra;
mod builder;
mod choose;
mod circular;
mod demand;
mod edits;
mod forward;
mod freeze;
mod lookups;
mod loops;
mod mirror;
mod reverse;
mod rewrite;
mod scaling;
mod sweep;
mod tapes;

use crate::Options;
use crate::analyse::Analysis;
use crate::budget::Budget;
use crate::diagnostic::Fallible;
use crate::trace::record::Trace;
use choose::Chooser;
use demand::Demands;
use rewrite::{Changes, rewrite};
pub use scaling::{is_linear_at_zero, passes_infinity};

/// Expands what the planner cannot do: reads that are differentiated again, edits that reach a caller, lookups, and
/// partials that may leave the range of reals. Returns whether there was any.
pub fn required(trace: &mut Trace, options: &Options, budget: &mut Budget) -> Fallible<bool> {
    let (is_nested, has_exponentials) = (Demands::may_matter(trace), scaling::has_exponentials(trace));
    let mut changes = Changes::default();
    if is_nested || has_exponentials {
        changes.demands = Demands::find(trace, budget)?;
        changes.scaler = has_exponentials.then(|| scaling::Scaler::new(trace, &changes.demands)).flatten();
    }
    if is_nested {
        trace.circular_rules = circular::find(trace, &changes.demands, budget)?;
        let mut chooser = Chooser { trace, tuning: &options.tuning, budget, slicer: Default::default() };
        changes.modes = chooser.for_nested_reads(&changes.demands)?;
    }
    rewrite(trace, changes, options, budget)
}

/// Expands the reads that are cheaper in reverse mode. Returns whether there was any.
pub fn gradients(trace: &mut Trace, options: &Options, budget: &mut Budget) -> Fallible<bool> {
    let modes = Chooser { trace, tuning: &options.tuning, budget, slicer: Default::default() }.for_gradients()?;
    rewrite(trace, Changes { modes, ..Changes::default() }, options, budget)
}

/// Puts the derivatives of long straight-line code on tapes. Returns whether there was any.
pub fn tapes(trace: &mut Trace, analysis: &Analysis, options: &Options, budget: &mut Budget) -> Fallible<bool> {
    let taped = if options.precision.has_vectors() { tapes::find(trace, analysis, options) } else { Vec::new() };
    rewrite(trace, Changes { taped, ..Changes::default() }, options, budget)
}
