//! Scales each sum as a whole. Its scale is known only once its last term is, so a sum that a loop adds up gets a
//! second loop, after the first has ended.

use super::select::Role;
use super::{Scaled, Writer};
use crate::diagnostic::Fallible;
use crate::expand::mirror::Mirror;
use crate::id::NodeId;
use crate::op::{Algebra, Op};
use crate::trace::record::Action;
use crate::trace::value::{Origin, Value};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// The sums that have been copied but not scaled, by their last old nodes.
#[derive(Default)]
pub struct Pending {
    /// The old nodes of each, in order.
    nodes: FxHashMap<NodeId, Vec<NodeId>>,
    /// Each after the copy of its first node.
    by_start: BTreeSet<(NodeId, NodeId)>,
}

impl Writer<'_, '_> {
    fn copy_of(&self, index: NodeId) -> NodeId {
        let Origin::Node(copy) = self.value(Value::node(index)).origin() else {
            unreachable!("a sum is copied as it is")
        };
        copy
    }

    fn is_term(&self, value: Value) -> Option<NodeId> {
        let Origin::Node(node) = value.origin() else { return None };
        (self.scaler.selection.choices[node].role == Role::Term).then_some(node)
    }

    /// The operands that a node of a sum adds up.
    fn terms(&self, index: NodeId) -> [Value; 2] {
        let node = self.old.nodes[index];
        [if node.action == Action::Compute(Op::When) { Value::ZERO } else { node.a }, node.b]
    }

    pub(super) fn add_sum(&mut self, last: NodeId) -> Fallible<()> {
        let (mut nodes, mut next) = (vec![last], 0);
        while let Some(&index) = nodes.get(next) {
            nodes.extend(self.terms(index).into_iter().filter_map(|term| self.is_term(term)));
            next += 1;
        }
        nodes.sort_unstable();
        self.scaler.sums.by_start.insert((self.copy_of(nodes[0]), last));
        self.scaler.sums.nodes.insert(last, nodes);
        self.write_finished_sums()
    }

    /// Those that began in the iteration at hand, and so in no loop that is still running.
    pub(super) fn write_finished_sums(&mut self) -> Fallible<()> {
        let start = (self.out.loops.current().first_node, NodeId::new(0));
        let finished: Vec<_> = self.scaler.sums.by_start.range(start..).map(|&(_, last)| Value::node(last)).collect();
        self.write_sums_among(finished)
    }

    /// Writes those of the values that are pending sums, and the pending sums that they take.
    pub(super) fn write_sums_among(&mut self, values: impl IntoIterator<Item = Value>) -> Fallible<()> {
        if self.scaler.sums.nodes.is_empty() {
            return Ok(());
        }
        let (mut wanted, mut sums): (Vec<_>, Vec<_>) = (values.into_iter().collect(), Vec::new());
        while let Some(value) = wanted.pop() {
            if let Origin::Node(last) = value.origin()
                && let Some(nodes) = self.scaler.sums.nodes.remove(&last)
            {
                self.scaler.sums.by_start.remove(&(self.copy_of(nodes[0]), last));
                wanted.extend(nodes.iter().flat_map(|&index| self.terms(index)));
                sums.push((last, nodes));
            }
        }
        sums.sort_unstable_by_key(|(last, _)| *last);
        self.write_sums(&sums)
    }

    fn write_sums(&mut self, sums: &[(NodeId, Vec<NodeId>)]) -> Fallible<()> {
        let (first, mut factors) = (self.out.trace.nodes.end(), Vec::new());
        let (scaler, old) = (&mut *self.scaler, self.old);
        self.out.repeat("k", sums.len(), |out, sum| {
            factors.push(Writer { scaler, old, out }.scale_and_factor(sums[sum].0, |_| Value::ZERO));
            Ok(())
        })?;
        let mut nodes: Vec<_> =
            (0..sums.len()).flat_map(|sum| sums[sum].1.iter().map(move |&index| (index, sum))).collect();
        nodes.sort_unstable();
        let (mut mirror, mut totals) = (Mirror::default(), FxHashMap::default());
        let copies: Vec<_> = nodes.iter().map(|&(index, _)| self.copy_of(index)).collect();
        let is_in_loop = copies.iter().any(|&copy| !self.out.loops.is_open(copy));
        copies.iter().for_each(|&copy| mirror.announce_node(&self.out.trace, copy));
        for (&(index, sum), copy) in nodes.iter().zip(copies) {
            mirror.move_to(self.out, self.out.loops.iteration_of(copy));
            let (node, start, (scale, factor)) = (self.old.nodes[index], self.out.trace.nodes.end(), factors[sum]);
            let [mut a, b] = self.terms(index).map(|term| match self.is_term(term) {
                Some(inner) => totals.remove(&inner).flatten(),
                None => self.term(term, factor),
            });
            if is_in_loop {
                a = mirror.zero_like(self.out, node)?.or(a);
            }
            let total = match node.action {
                Action::Compute(Op::When) => b.map(|b| self.out.apply(Op::When, self.value(node.a), b)),
                Action::Compute(Op::Negate) => self.plus(None, Op::Subtract, a),
                Action::Compute(op) => self.plus(a, op, b),
                _ => unreachable!("a sum has only arithmetic"),
            };
            if let (true, Some(total)) = (is_in_loop, total) {
                mirror.store_in_shadow(self.out, total, start, node)?;
            }
            if index == sums[sum].0 {
                self.record(index, Scaled { scale, change: total.unwrap_or(Value::ZERO) }, first);
            } else {
                totals.insert(index, total);
            }
        }
        mirror.leave_to(self.out, 0);
        self.out.budget.spend(0)
    }
}
