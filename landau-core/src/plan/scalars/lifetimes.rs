//! How long each value, and each node's derivatives, must be kept in memory.

use super::steps::{Step, Steps};
use crate::analyse::{Analysis, Fate};
use crate::trace::record::{Action, Callee, NONE, Node, Trace};
use crate::trace::value::{Origin, Value};

/// Ends are steps. Zero means "not kept", since nothing made in a block is used by an earlier one.
pub struct Lifetimes {
    /// By node: the last use of its value by another step, not counting its first place in the result.
    pub value_ends: Box<[u32]>,
    /// By node: its first place in the result, or [`NONE`].
    pub outputs: Box<[u32]>,
    /// By node: the last use of its derivatives as a stored row, or [`NONE`].
    pub row_ends: Box<[u32]>,
    /// By read: the step that resolves it, and the last use of its elements.
    pub reads: Vec<(u32, u32)>,
    /// By call: its step, and the last use of its results.
    pub calls: Vec<(u32, u32)>,
    /// By list: the first and the last call that takes it, or [`NONE`].
    pub lists: Vec<(u32, u32)>,
}

pub fn find(trace: &Trace, analysis: &Analysis, steps: &Steps) -> Lifetimes {
    let (count, end) = (trace.nodes.len(), steps.end());
    let mut lifetimes = Lifetimes {
        value_ends: vec![0; count].into(),
        outputs: vec![NONE; count].into(),
        row_ends: vec![NONE; count].into(),
        reads: vec![(end, 0); trace.reads.len()],
        calls: vec![(0, 0); trace.calls.len()],
        lists: vec![(NONE, NONE); trace.lists.len()],
    };
    for (time, step) in (0..).zip(&steps.list) {
        if let Step::Call(node) = step {
            lifetimes.call(trace, steps, trace.nodes[*node as usize], time);
        } else if let Step::Resolve(reads) = step {
            for read in reads.clone().filter(|&read| analysis.read_fates[read as usize] == Fate::Midway) {
                lifetimes.reads[read as usize] = (time, time);
            }
        }
    }
    for (index, node) in trace.nodes.iter().enumerate() {
        let (facts, now) = (analysis.facts[index], steps.of_node[index]);
        if facts.is_seed_value {
            lifetimes.value_ends[index] = end;
        }
        match node.action {
            Action::Read if !facts.need.is_empty() => {
                if let Some(source) = analysis.node_behind(trace, node.a, facts.need) {
                    lifetimes.use_row(source, lifetimes.reads[node.record()].0);
                }
            }
            Action::Edit if !facts.need.is_empty() => {
                for (_, values) in trace.annotated(&trace.edits[node.record()]) {
                    if let Origin::Derived(_) | Origin::Returned(_) = values.first.origin() {
                        values.iter().for_each(|value| lifetimes.use_value(trace, steps, value, end));
                    }
                }
            }
            Action::Compute(_) if facts.is_live || facts.is_active() => {
                lifetimes.use_operand(trace, analysis, steps, index, 0, now);
                lifetimes.use_operand(trace, analysis, steps, index, 1, now);
            }
            _ => {}
        }
    }
    let has_midway_reads = analysis.read_fates.contains(&Fate::Midway);
    for (place, &value) in (0..).zip(&trace.result) {
        match value.origin() {
            Origin::Node(node) if lifetimes.outputs[node as usize] == NONE => lifetimes.outputs[node as usize] = place,
            Origin::Derived(_) if !has_midway_reads => {}
            _ => lifetimes.use_value(trace, steps, value, end),
        }
    }
    lifetimes
}

impl Lifetimes {
    fn call(&mut self, trace: &Trace, steps: &Steps, node: Node, now: u32) {
        self.calls[node.record()] = (now, now);
        self.use_value(trace, steps, node.a, now);
        for &list in &trace.calls[node.record()].arguments {
            let (values, (first, _)) = (&trace.lists[list as usize], self.lists[list as usize]);
            self.lists[list as usize] = (first.min(now), now);
            // A longer list is copied at its first call, unless it is a tape's.
            if first == NONE || values.len() == 1 || matches!(trace.calls[node.record()].callee, Callee::Tape(_)) {
                values.iter().for_each(|&value| self.use_value(trace, steps, value, now));
            }
        }
    }

    fn use_operand(&mut self, trace: &Trace, analysis: &Analysis, steps: &Steps, user: usize, side: usize, now: u32) {
        let (node, facts) = (trace.nodes[user], analysis.facts[user]);
        let operand = if side == 0 { node.a } else { node.b };
        if facts.uses_value[side] {
            self.use_value(trace, steps, operand, now);
        }
        if facts.is_fed[side]
            && let Some(source) = analysis.node_behind(trace, operand, facts.need)
            && (steps.of_node[source as usize] != now || matches!(operand.origin(), Origin::Edited(_)))
        {
            self.use_row(source, now);
        }
    }

    fn use_value(&mut self, trace: &Trace, steps: &Steps, value: Value, now: u32) {
        let end = match trace.root(value).origin() {
            Origin::Node(node) if steps.of_node[node as usize] != now => &mut self.value_ends[node as usize],
            Origin::Derived(derived) => &mut self.reads[trace.read_of(derived)].1,
            Origin::Returned(returned) => &mut self.calls[trace.call_of(returned)].1,
            _ => return,
        };
        if now > *end {
            *end = now;
        }
    }

    fn use_row(&mut self, node: u32, now: u32) {
        let end = &mut self.row_ends[node as usize];
        if *end == NONE || now > *end {
            *end = now;
        }
    }
}
