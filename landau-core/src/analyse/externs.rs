//! Rejects a trace that needs a derivative of an extern.

use super::{Analysis, analyse_as_is};
use crate::budget::Budget;
use crate::diagnostic::{Fallible, Problem};
use crate::id::IdMap;
use crate::op::Op;
use crate::slice::Slicer;
use crate::trace::record::{Action, Trace};
use crate::trace::value::{Origin, Value};

fn needed_unknown(trace: &Trace, analysis: &Analysis) -> Option<Value> {
    let mut nodes = trace.nodes.iter().zip(analysis.facts.iter());
    nodes
        .find(|(node, facts)| facts.is_live && matches!(node.action, Action::Compute(Op::Unknown)))
        .map(|(node, _)| node.a)
}

/// The analysis may keep a factor that is never multiplied by anything. Here that would be a false error, so each
/// increment by an unknown factor is looked at exactly, and those of nothing are taken out.
pub fn check(trace: &mut Trace, analysis: Analysis, budget: &mut Budget) -> Fallible<Analysis> {
    if trace.extern_sites.items.is_empty() || needed_unknown(trace, &analysis).is_none() {
        return Ok(analysis);
    }
    let (mut slicer, mut is_unknown) = (Slicer::default(), IdMap::filled(trace.nodes.end(), false));
    for (index, facts) in analysis.facts.enumerated() {
        let node = trace.nodes[index];
        let Action::Compute(op) = node.action else { continue };
        let [a, b] =
            [node.a, node.b].map(|value| matches!(trace.root(value).origin(), Origin::Node(node) if is_unknown[node]));
        is_unknown[index] = op == Op::Unknown || op != Op::Increment && (a || b);
        if op == Op::Increment && a {
            if facts.is_fed[1] && slicer.depends(trace, node.b, analysis.sets.get(facts.need).clone(), budget)? {
                continue;
            }
            trace.nodes[index].b = Value::ZERO;
        }
    }
    let analysis = analyse_as_is(trace, budget)?;
    let Some(site) = needed_unknown(trace, &analysis).and_then(|site| trace.constants.as_int(site)) else {
        return Ok(analysis);
    };
    Err(Problem::error(trace.extern_sites[site as u32], "a derivative of this extern is needed, but an extern has none").help(
        "call it in a function that gives a rule for each argument, as in `density ' h = slope`, or `discard` the derivatives of its result",
    ))
}
