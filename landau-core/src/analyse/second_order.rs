//! Rejects the derivative of anything computed from a `'` expression, whether or not an output uses it.

use crate::budget::{Budget, cost};
use crate::diagnostic::Problem;
use crate::runs::{SetId, Sets};
use crate::trace::record::{Action, NONE, Trace};
use crate::trace::value::{Origin, Value};
use std::collections::BTreeMap;

/// The columns by which a value's derivatives are unknown, and a read that is to blame.
type Taint = (SetId, u32);

const CLEAN: Taint = (SetId::EMPTY, NONE);

pub fn check(trace: &Trace, budget: &mut Budget) -> Result<(), Vec<Problem>> {
    let Some(first) = trace.reads.first().map(|read| read.node as usize) else { return Ok(()) };
    let mut sets = Sets::default();
    let mut taints = Vec::with_capacity(trace.nodes.len() - first);
    let mut faults = BTreeMap::new();
    for node in &trace.nodes[first..] {
        let mut taint_of = |value: Value| match value.origin() {
            Origin::Node(node) | Origin::Edited(node) if node as usize >= first => taints[node as usize - first],
            Origin::Derived(derived) => {
                let read = trace.read_of(derived);
                (sets.intern((0..trace.reads[read].columns_so_far).into()), read as u32)
            }
            _ => CLEAN,
        };
        let (columns, blamed) = taint_of(node.a);
        let taint = match node.action {
            Action::Compute(_) => {
                let other = taint_of(node.b);
                (sets.join(columns, other.0), if columns.is_empty() { other.1 } else { blamed })
            }
            Action::Edit => (sets.without(columns, trace.edits[node.record()].columns.clone()), blamed),
            Action::Read => {
                let read = &trace.reads[node.record()];
                if sets.get(columns).overlaps(read.columns.clone()) {
                    let span = |site: u32| trace.read_sites[site as usize].span;
                    faults.entry(span(read.site)).or_insert(span(trace.reads[blamed as usize].site));
                }
                CLEAN
            }
            Action::Print => CLEAN,
        };
        taints.push(taint);
        budget.spend(cost::DERIVATIVE_RUN * std::mem::take(&mut sets.size)).map_err(|problem| vec![problem])?;
    }
    let describe = |(second, first)| {
        Problem::error(second, "this is a second derivative, which is not supported")
            .related(first, "its operand is computed from this derivative")
            .help("write the first derivative as a formula, or `discard` its derivatives to treat it as a constant")
    };
    if faults.is_empty() { Ok(()) } else { Err(faults.into_iter().map(describe).collect()) }
}
