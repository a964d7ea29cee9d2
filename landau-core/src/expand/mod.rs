//! Rewrites a trace until every derivative that is left is a first derivative, best taken forward.
//!
//! A read is *expanded* by writing its derivatives out as ordinary nodes, in a sweep over the nodes behind it. The sweep
//! marks its loops as the tracer would, so later passes see plain arithmetic.

mod algebra;
mod choose;
mod circular;
mod demand;
mod edits;
mod forward;
mod freeze;
mod linear;
mod lookups;
mod loops;
mod output;
mod replay;
mod reverse;
mod rewrite;
mod scaling;
mod sweep;
mod tables;
mod tabulate;

use crate::Options;
use crate::analyse::{Analysis, analyse};
use crate::budget::Budget;
use crate::diagnostic::Problem;
use crate::trace::record::Trace;
use demand::Demands;
use rewrite::{Changes, Mode, rewrite};

type Expanded<T> = Result<T, Problem>;

pub fn expand(mut trace: Trace, options: &Options, budget: &mut Budget) -> Expanded<Trace> {
    // First what the planner cannot do: reads that are differentiated again, edits that reach a caller, lookups, and
    // slopes that may leave the range of reals.
    let mut changes = Changes { scaling: scaling::Selection::find(&trace), ..Changes::default() };
    if let Some(demands) = Demands::find(&trace, budget)? {
        trace.circular_rules = circular::find(&trace, &demands, budget)?;
        (changes.modes, changes.demands) =
            (choose::for_nested_reads(&trace, &demands, &options.tuning, budget)?, demands);
    }
    if changes.modes.iter().any(Option::is_some)
        || changes.demands.has_edits_to_lower
        || changes.scaling.is_some()
        || !trace.varying_tables.is_empty()
    {
        trace = rewrite(trace, changes, options, budget)?;
    }
    // Then what it would do slowly.
    let modes = choose::for_gradients(&trace, &options.tuning, budget)?;
    if modes.contains(&Some(Mode::Reverse)) {
        trace = rewrite(trace, Changes { modes, ..Changes::default() }, options, budget)?;
    }
    Ok(trace)
}

/// Puts the derivatives of long straight-line code into tables, and brings the analysis up to date.
pub fn tabulate(trace: Trace, analysis: &mut Analysis, options: &Options, budget: &mut Budget) -> Expanded<Trace> {
    let stretches =
        if options.precision.has_vectors() { tabulate::find(&trace, analysis, &options.tuning) } else { Vec::new() };
    if stretches.is_empty() {
        return Ok(trace);
    }
    let mut trace = rewrite(trace, Changes { tabulated: stretches, ..Changes::default() }, options, budget)?;
    *analysis = analyse(&mut trace, budget)?;
    Ok(trace)
}
