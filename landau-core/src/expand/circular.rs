//! Finds the rules that give wrong higher derivatives because they use the variable that they are for.
//!
//! The expression of `x ' p = 1 / (3 * x^2 + 1)` sees x as it was before the rule. After Newton's method that has the
//! right derivatives. After a bisection or a `discard` it has not, and each run of the rule mends one more order.

use super::demand::Demands;
use crate::budget::Budget;
use crate::diagnostic::Fallible;
use crate::id::{IdVec, NodeId};
use crate::op::Op;
use crate::runs::Runs;
use crate::slice::Slicer;
use crate::source::Span;
use crate::trace::record::{Action, Scope, Setting, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The most edits of one value that are compared with each other.
const LONGEST_CHAIN: usize = 64;
const ANY_ORDER: u8 = u8::MAX;

/// The rules of one computed value.
#[derive(Default)]
struct Rules {
    /// The node where the call that states them began, and that of the last of them.
    first_node: NodeId,
    last_node: NodeId,
    columns: Runs,
    /// Whether the value has no derivatives of its own by the columns of one of them.
    is_detached: bool,
}

#[derive(Clone, Copy)]
struct Trust {
    /// The highest order of its derivatives that is sure to be right.
    order: u8,
    /// The last node behind it that chooses by a real or drops derivatives, or else the first of all.
    last_break: NodeId,
}

struct Survey<'a> {
    trace: &'a Trace,
    rules: FxHashMap<Value, Rules>,
    trust: IdVec<NodeId, Trust>,
}

/// The statement of each, with the order that is asked of it.
pub fn find(trace: &Trace, demands: &Demands, budget: &mut Budget) -> Fallible<Vec<(Span, usize)>> {
    let mut survey = Survey { trace, rules: rules(trace, demands, budget)?, trust: IdVec::default() };
    if survey.rules.is_empty() {
        return Ok(Vec::new());
    }
    let mut failing = BTreeMap::new();
    for (index, node) in trace.nodes.enumerated() {
        let trust = match node.action {
            Action::Compute(op) => survey.of_operation(index, op),
            Action::Edit(_) => {
                let (edit, demand) = (trace.edit(index), demands.of_node(index));
                for replaced in survey.chain(node.a).filter(|&earlier| trace.edit(earlier).columns == edit.columns) {
                    failing.remove(&replaced);
                }
                let (sure, asked) = (survey.order_of_rule(index), demands.order(demand));
                if sure != ANY_ORDER && asked > sure.into() && demands.is_nonlinear(trace, edit, demand) {
                    failing.extend(edit.span.map(|span| (index, (span, asked))));
                }
                survey.of_edit(index)
            }
            Action::Read(_) | Action::Call(_) => survey.of(node.a),
        };
        survey.trust.push(trust);
    }
    Ok(failing.into_values().collect())
}

/// Per value. Empty if none is differentiated twice.
fn rules(trace: &Trace, demands: &Demands, budget: &mut Budget) -> Fallible<FxHashMap<Value, Rules>> {
    let (mut all, mut calls, mut detached) =
        (FxHashMap::<_, Rules>::default(), FxHashMap::default(), FxHashMap::default());
    let mut slicer = Slicer::default();
    for (index, _) in trace.nodes.enumerated().filter(|(_, node)| matches!(node.action, Action::Edit(_))) {
        let edit = trace.edit(index);
        let first_node = if let Scope::Call { first_column } = edit.scope {
            *calls.entry(first_column).or_insert(index)
        } else {
            NodeId::new(0)
        };
        let is_rule = matches!(
            (&edit.setting, edit.root.origin()),
            (Setting::Values { .. }, Origin::Node(_) | Origin::Returned(_))
        );
        if !is_rule || edit.scope == Scope::Argument || demands.order(demands.of_node(index)) == 0 {
            continue;
        }
        // Only the first run of each statement is examined, since each search may cover the whole trace.
        if demands.order(demands.of_node(index)) > 1 && !detached.contains_key(&edit.span) {
            detached.insert(edit.span, !slicer.depends(trace, edit.root, edit.columns.clone().into(), budget)?);
        }
        let rules = all.entry(edit.root).or_default();
        (rules.first_node, rules.last_node) = (first_node, index);
        rules.columns.insert(edit.columns.clone());
        rules.is_detached |= detached.get(&edit.span) == Some(&true);
    }
    Ok(if detached.is_empty() { FxHashMap::default() } else { all })
}

impl Survey<'_> {
    fn of(&self, value: Value) -> Trust {
        let mut trust = match value.origin() {
            Origin::Node(node) | Origin::Edited(node) => self.trust[node],
            Origin::Derived(derived) => self.trust[self.trace.reads[self.trace.read_of(derived).0].node],
            _ => Trust { order: ANY_ORDER, last_break: NodeId::new(0) },
        };
        if self.rules.get(&value).is_some_and(|rules| rules.is_detached || trust.last_break > rules.first_node) {
            trust.order = 0;
        }
        trust
    }

    fn of_operation(&self, index: NodeId, op: Op) -> Trust {
        let node = self.trace.nodes[index];
        let (a, b) = (self.of(node.a), self.of(node.b));
        let order = |side, operand: Trust| if op.passes_derivatives(side, true) { operand.order } else { ANY_ORDER };
        let is_break = matches!(op, Op::Sign | Op::Floor | Op::Round)
            || op == Op::When && self.trace.choosing_statements.contains(&node.statement)
            || [node.a, node.b].iter().any(|operand| matches!(operand.origin(), Origin::Returned(_)));
        Trust {
            order: order(0, a).min(order(1, b)),
            last_break: if is_break { index } else { a.last_break.max(b.last_break) },
        }
    }

    /// The edits of a value, from the last back.
    fn chain(&self, value: Value) -> impl Iterator<Item = NodeId> + use<'_> {
        let edit = |value: Value| if let Origin::Edited(node) = value.origin() { Some(node) } else { None };
        std::iter::successors(edit(value), move |&node| edit(self.trace.nodes[node].a)).take(LONGEST_CHAIN)
    }

    /// An annotation is right to one order more than its expression.
    fn order_of_rule(&self, index: NodeId) -> u8 {
        let values = self.trace.edited_values(self.trace.edit(index)).iter();
        let computed =
            values.filter(|values| !values.first.is_constant() && !matches!(values.first.origin(), Origin::Input(_)));
        let orders = computed.flat_map(|values| values.iter()).map(|value| self.of(value).order.saturating_add(1));
        orders.min().unwrap_or(ANY_ORDER)
    }

    fn of_edit(&self, index: NodeId) -> Trust {
        let (edit, before) = (self.trace.edit(index), self.trace.nodes[index].a);
        let awaits_rule = |rules: &Rules| index < rules.last_node && rules.columns.overlaps(edit.columns.clone());
        match edit.setting {
            Setting::Unit => self.of(before),
            Setting::Discard if self.rules.get(&edit.root).is_some_and(awaits_rule) => {
                Trust { order: 0, last_break: index }
            }
            Setting::Discard => Trust { last_break: index, ..self.of(before) },
            Setting::Values { .. } => {
                // Of the rules for each run of columns, the last counts.
                let (mut order, mut seen) = (self.order_of_rule(index), vec![&edit.columns]);
                for earlier in self.chain(before) {
                    let columns = &self.trace.edit(earlier).columns;
                    if !seen.contains(&columns) {
                        seen.push(columns);
                        order = order.min(self.order_of_rule(earlier));
                    }
                }
                Trust { order, last_break: NodeId::new(0) }
            }
        }
    }
}
