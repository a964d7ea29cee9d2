//! How long each value, and each node's derivatives, must be kept in memory.

use super::steps::{Step, Steps};
use crate::analyse::{Analysis, Use};
use crate::id::{Address, CallId, IdMap, IdRange, ListId, NodeId, ReadId};
use crate::trace::record::{Action, Callee, Trace};
use crate::trace::value::{Origin, Value};

/// Their starts and ends are steps.
pub struct Liveness {
    /// The last use of a node's value by a later step, not counting its first place in the result.
    pub value_ends: IdMap<NodeId, Option<u32>>,
    /// A node's first place in the result.
    pub in_result: IdMap<NodeId, Option<Address>>,
    /// The last use of a node's derivatives as a stored row.
    pub row_ends: IdMap<NodeId, Option<u32>>,
    /// The step that resolves a read, and the last use of its elements.
    pub reads: IdMap<ReadId, (u32, u32)>,
    /// The step of a call, and the last use of its results.
    pub calls: IdMap<CallId, (u32, u32)>,
    /// Per list: the first and the last call that takes it.
    pub lists: IdMap<ListId, Option<(u32, u32)>>,
}

pub fn find(trace: &Trace, analysis: &Analysis, steps: &Steps) -> Liveness {
    let (count, end) = (trace.nodes.end(), steps.end());
    let mut liveness = Liveness {
        value_ends: IdMap::filled(count, None),
        in_result: IdMap::filled(count, None),
        row_ends: IdMap::filled(count, None),
        reads: IdMap::filled(trace.reads.end(), (end, 0)),
        calls: IdMap::filled(trace.calls.end(), (0, 0)),
        lists: IdMap::filled(trace.lists.end(), None),
    };
    for (time, step) in (0..).zip(&steps.list) {
        if let &Step::Call(node, call) = step {
            liveness.call(trace, steps, trace.nodes[node].a, call, time);
        } else if let Step::Resolve(reads) = step {
            for read in reads.clone().ids().filter(|&read| analysis.read_uses[read] == Use::Midway) {
                liveness.reads[read] = (time, time);
            }
        }
    }
    for index in trace.nodes.ids() {
        let node = trace.nodes[index];
        let (facts, now) = (analysis.facts[index], steps.of_node[index]);
        if facts.is_seed_value {
            liveness.value_ends[index] = Some(end);
        }
        match node.action {
            Action::Read(read) if !facts.need.is_empty() => {
                if let Some(source) = analysis.node_behind(trace, node.a, facts.need) {
                    liveness.use_row(source, liveness.reads[read].0);
                }
            }
            Action::Edit(edit) if !facts.need.is_empty() => {
                for (_, values) in trace.annotated(&trace.edits[edit]) {
                    if let Origin::Derived(_) | Origin::Returned(_) = values.first.origin() {
                        values.iter().for_each(|value| liveness.use_value(trace, steps, value, end));
                    }
                }
            }
            Action::Compute(_) if facts.is_live || facts.is_active() => {
                liveness.use_operand(trace, analysis, steps, index, 0, now);
                liveness.use_operand(trace, analysis, steps, index, 1, now);
            }
            _ => {}
        }
    }
    let has_midway_reads = analysis.read_uses.contains(&Use::Midway);
    for (place, &value) in (0..).zip(&trace.result) {
        match value.origin() {
            Origin::Node(node) if liveness.in_result[node].is_none() => {
                liveness.in_result[node] = Some(Address::new(place))
            }
            Origin::Derived(_) if !has_midway_reads => {}
            _ => liveness.use_value(trace, steps, value, end),
        }
    }
    liveness
}

impl Liveness {
    fn call(&mut self, trace: &Trace, steps: &Steps, guard: Value, call: CallId, now: u32) {
        self.calls[call] = (now, now);
        self.use_value(trace, steps, guard, now);
        for &list in &trace.calls[call].arguments {
            let (values, known) = (&trace.lists[list], self.lists[list]);
            self.lists[list] = Some((known.map_or(now, |(first, _)| first), now));
            // A longer list is copied at its first call, unless it is a tape's.
            if known.is_none() || values.len() == 1 || matches!(trace.calls[call].callee, Callee::Tape(_)) {
                values.iter().for_each(|&value| self.use_value(trace, steps, value, now));
            }
        }
    }

    fn use_operand(&mut self, trace: &Trace, analysis: &Analysis, steps: &Steps, user: NodeId, side: usize, now: u32) {
        let (node, facts) = (trace.nodes[user], analysis.facts[user]);
        let operand = if side == 0 { node.a } else { node.b };
        if facts.uses_value[side] {
            self.use_value(trace, steps, operand, now);
        }
        if facts.is_fed[side]
            && let Some(source) = analysis.node_behind(trace, operand, facts.need)
            && (steps.of_node[source] != now || matches!(operand.origin(), Origin::Edited(_)))
        {
            self.use_row(source, now);
        }
    }

    fn use_value(&mut self, trace: &Trace, steps: &Steps, value: Value, now: u32) {
        let end = match trace.root(value).origin() {
            Origin::Node(node) if steps.of_node[node] != now => self.value_ends[node].get_or_insert(now),
            Origin::Derived(derived) => &mut self.reads[trace.read_of(derived).0].1,
            Origin::Returned(returned) => &mut self.calls[trace.call_of(returned)].1,
            _ => return,
        };
        if now > *end {
            *end = now;
        }
    }

    fn use_row(&mut self, node: NodeId, now: u32) {
        self.row_ends[node] = self.row_ends[node].max(Some(now));
    }
}
