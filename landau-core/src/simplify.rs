//! Computes equal subexpressions once, wherever that leaves the iterations of a loop alike. No value changes by a bit.
//!
//! ```text
//! %0 = sin(x)   %1 = sin(x)   %2 = %0 * %1      =>      %0 = sin(x)   %1 = copy(%0)   %2 = %0 * %0
//! ```
//!
//! The planner shares within each block. This shares between blocks: everything in long straight-line code, and
//! calls of the math library anywhere.

use crate::Tuning;
use crate::budget::{Budget, cost};
use crate::diagnostic::Fallible;
use crate::id::{IdMap, IdRange, NodeId};
use crate::op::Op;
use crate::trace::record::{Action, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// How far behind a call its argument is compared with others.
const DEEPEST_ARGUMENT: u32 = 8;

type Key = (Op, Value, Value);

/// What stands for each node that has been dropped.
type Replacements = FxHashMap<NodeId, Value>;

pub fn simplify(trace: &mut Trace, tuning: &Tuning, budget: &mut Budget) -> Fallible<()> {
    let mut replacements = Replacements::default();
    for nodes in trace.straight_lines(tuning.largest_block) {
        budget.spend(cost::NODE * u64::from(nodes.length()))?;
        share_all(trace, nodes, &mut replacements);
    }
    replace(trace, &replacements);
    let replacements = repeated_calls(trace, budget)?;
    replace(trace, &replacements);
    Ok(())
}

fn key(op: Op, a: Value, b: Value) -> Key {
    if matches!(op, Op::Add | Op::Multiply) && b < a { (op, b, a) } else { (op, a, b) }
}

fn replaced(replacements: &Replacements, value: Value) -> Value {
    if let Origin::Node(node) = value.origin() { replacements.get(&node).copied().unwrap_or(value) } else { value }
}

/// A dropped node becomes a copy of its replacement, since edits, reads and calls still refer to it.
fn replace(trace: &mut Trace, replacements: &Replacements) {
    let Some(&first) = replacements.keys().min() else { return };
    for index in (first..trace.nodes.end()).ids() {
        let node = &mut trace.nodes[index];
        if let Some(&value) = replacements.get(&index) {
            (node.action, node.a, node.b) = (Action::Compute(Op::Copy), value, Value::ZERO);
        } else if let Action::Compute(_) = node.action {
            (node.a, node.b) = (replaced(replacements, node.a), replaced(replacements, node.b));
        }
    }
}

fn share_all(trace: &Trace, nodes: Range<NodeId>, replacements: &mut Replacements) {
    let mut known = FxHashMap::default();
    for index in nodes.ids() {
        let node = trace.nodes[index];
        let Action::Compute(op) = node.action else { continue };
        let (a, b) = (replaced(replacements, node.a), replaced(replacements, node.b));
        let same = match op {
            Op::Multiply if a == Value::ONE && !b.is_initial_zero() => b,
            Op::Multiply if b == Value::ONE => a,
            Op::Add if a.is_initial_zero() && !b.is_initial_zero() => b,
            _ => *known.entry(key(op, a, b)).or_insert(Value::node(index)),
        };
        if same != Value::node(index) {
            replacements.insert(index, same);
        }
    }
}

/// Gives nodes that do the same to the same operands one number: the first that was asked about.
struct Numbering<'a> {
    trace: &'a Trace,
    numbers: IdMap<NodeId, Option<NodeId>>,
    known: FxHashMap<Key, NodeId>,
}

impl Numbering<'_> {
    fn number(&mut self, value: Value, depth: u32) -> Value {
        let Origin::Node(index) = value.origin() else { return value };
        let node = self.trace.nodes[index];
        if let (None, Action::Compute(op), 1..) = (self.numbers[index], node.action, depth) {
            let key = key(op, self.number(node.a, depth - 1), self.number(node.b, depth - 1));
            self.numbers[index] = Some(*self.known.entry(key).or_insert(index));
        }
        Value::node(self.numbers[index].unwrap_or(index))
    }
}

/// A call is dropped only along with most of those from its statement, since a few would make its loop irregular.
fn repeated_calls(trace: &Trace, budget: &mut Budget) -> Fallible<Replacements> {
    let mut numbering =
        Numbering { trace, numbers: IdMap::filled(trace.nodes.end(), None), known: FxHashMap::default() };
    // Per statement and function: how many calls there are, and those that repeat an earlier one.
    let mut statements = FxHashMap::<(u32, Op), (usize, Vec<(NodeId, Value)>)>::default();
    for index in trace.nodes.ids() {
        let node = trace.nodes[index];
        if let Action::Compute(op @ (Op::Math(_) | Op::Asinh | Op::Acosh | Op::Atanh)) = node.action {
            let first = numbering.number(Value::node(index), DEEPEST_ARGUMENT);
            let (count, repeats) = statements.entry((node.statement, op)).or_default();
            *count += 1;
            repeats.extend((first < Value::node(index)).then_some((index, first)));
        }
    }
    budget.spend(2 * numbering.known.len() as u64)?;
    let worthwhile = statements.into_values().filter(|(count, repeats)| 2 * repeats.len() >= *count);
    Ok(worthwhile.flat_map(|(_, repeats)| repeats).collect())
}
