//! Decides which derivatives pass from block to block, in which basis, and which the reads want.

pub mod requests;
pub mod rows;

use super::scalars::Scalars;
use crate::Tuning;
use crate::analyse::Analysis;
use crate::analyse::seeds::SEEDS;
use crate::budget::Budget;
use crate::diagnostic::Fallible;
use crate::id::IdRange;
use crate::trace::record::Trace;
use rows::Rows;

/// The directions in which derivatives are propagated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// Each annotated element is one direction, and is multiplied out where a derivative is read.
    Local,
    /// The columns themselves are carried through the arithmetic.
    Columns,
}

/// The local basis wins when few inputs carry many columns. Carrying the columns wins when the local Jacobian is much
/// denser than the computation, as where everything depends on one mean.
pub fn choose_basis(
    trace: &Trace,
    analysis: &mut Analysis,
    scalars: &Scalars,
    tuning: &Tuning,
    budget: &mut Budget,
) -> Fallible<(Basis, Rows)> {
    let local = rows::propagate(trace, analysis, scalars, Basis::Local, tuning, budget)?;
    let cost_of = |rows: &Rows, analysis: &Analysis| {
        let widest = analysis.seeds.list.iter().map(|seed| analysis.sets.count(seed.columns)).max().unwrap_or(0);
        let products = rows.of_read.iter().zip(trace.reads.iter()).filter_map(|(row, read)| {
            let seeds: u64 = row.as_ref()?.1.within(SEEDS).map(|run| u64::from(run.length())).sum();
            Some(seeds * widest.min(analysis.sets.count(analysis.facts[read.node].need)))
        });
        rows.cost + (products.sum::<u64>() as f64 / tuning.kernel_advantage) as u64
    };
    let cost = cost_of(&local, analysis);
    if cost > local.cost && local.cost_if_carried < cost {
        let carried = rows::propagate(trace, analysis, scalars, Basis::Columns, tuning, budget)?;
        if cost_of(&carried, analysis) < cost {
            return Ok((Basis::Columns, carried));
        }
    }
    let has_seeds = local.list.iter().any(|row| row.pattern.overlaps(SEEDS));
    Ok((if has_seeds { Basis::Local } else { Basis::Columns }, local))
}
