//! Which values and derivatives the outputs *need* (backward), and which nodes can *have* any of those (forward). The
//! exact columns that each node has depend on the basis, so the planner finds them: see `plan::derivatives::rows`.
//!
//! ```text
//! %0 = exp(y)    %1 = x * %0           %0: needs its value, and has no derivative by x
//! result: %1 ' x                 =>    %1: needs no value, but needs and has a derivative by x
//! ```

mod externs;
mod need;
pub mod seeds;

use crate::budget::Budget;
use crate::diagnostic::Fallible;
use crate::id::{CallId, IdMap, NodeId, ReadId};
use crate::runs::{SetId, Sets};
use crate::source::Span;
use crate::trace::record::{Action, Trace};
use crate::trace::value::{Origin, Value};
use seeds::Seeds;

#[derive(Clone, Copy)]
pub struct Facts {
    /// The columns by which some output needs this node's derivatives.
    pub need: SetId,
    /// Whether its value must be computed.
    pub is_live: bool,
    /// Whether its value is an annotated derivative that is needed.
    pub is_seed_value: bool,
    /// For each operand, whether the node uses its value.
    pub uses_value: [bool; 2],
    /// For each operand, whether it may have derivatives that the node needs.
    pub is_fed: [bool; 2],
}

impl Facts {
    #[inline(always)]
    pub fn is_active(self) -> bool {
        self.is_fed[0] || self.is_fed[1]
    }
}

/// What becomes of an element of a `'` expression.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Use {
    Unused,
    /// It only goes to the result, so it can wait until the end and be computed in place.
    Result,
    /// Later arithmetic uses it.
    Midway,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum EditKind {
    Discard,
    Annotation,
    /// Of an argument and by one, in a function that is called.
    InputAnnotation,
}

pub struct Analysis {
    pub facts: IdMap<NodeId, Facts>,
    /// Per derived value.
    pub uses: Vec<Use>,
    /// The most urgent kind of a read's elements.
    pub read_uses: IdMap<ReadId, Use>,
    /// Whether a call must be made.
    pub live_calls: IdMap<CallId, bool>,
    /// Per node, and for the end: how many nodes before it generate code.
    pub work_before: IdMap<NodeId, u32>,
    pub sets: Sets,
    pub seeds: Seeds,
    /// Each run of an annotation or `discard`: its place, its kind, and whether an output depends on it.
    pub edit_effects: Vec<(Span, EditKind, bool)>,
}

pub fn analyse(trace: &mut Trace, budget: &mut Budget) -> Fallible<Analysis> {
    let analysis = analyse_as_is(trace, budget)?;
    externs::check(trace, analysis, budget)
}

fn analyse_as_is(trace: &Trace, budget: &mut Budget) -> Fallible<Analysis> {
    let mut analysis = need::propagate(trace, budget)?;
    analysis.resolve_edits(trace, budget)?;
    analysis.find_active(trace);
    analysis.count_work(trace);
    Ok(analysis)
}

impl Analysis {
    fn count_work(&mut self, trace: &Trace) {
        for id in trace.nodes.ids() {
            let facts = self.facts[id];
            let is_work = match trace.nodes[id].action {
                Action::Read(read) => self.read_uses[read] == Use::Midway,
                Action::Call(call) => self.live_calls[call],
                _ => facts.is_live || facts.is_active(),
            };
            self.work_before[id + 1] = self.work_before[id] + is_work as u32;
        }
    }

    /// Seeds are numbered as they are resolved. Taking first those that arithmetic uses, in the order of their
    /// annotations, makes neighbours in the source neighbours in the local Jacobian.
    fn resolve_edits(&mut self, trace: &Trace, budget: &mut Budget) -> Fallible<()> {
        let mut users = IdMap::filled(trace.edits.end(), None);
        for (node, facts) in trace.nodes.iter().zip(self.facts.iter()) {
            if matches!(node.action, Action::Compute(_) | Action::Read(_)) && !facts.need.is_empty() {
                for operand in &[node.a, node.b][..node.arity()] {
                    if let Origin::Edited(edit) = operand.origin() {
                        let (_, in_arithmetic) = users[trace.edit_id(edit)].get_or_insert((edit, false));
                        *in_arithmetic |= !matches!(node.action, Action::Read(_));
                    }
                }
            }
        }
        for wanted in [true, false] {
            for &(edit, _) in users.iter().flatten().filter(|(_, in_arithmetic)| *in_arithmetic == wanted) {
                self.seeds.resolve(edit, trace, &mut self.sets, budget)?;
            }
        }
        Ok(())
    }

    fn find_active(&mut self, trace: &Trace) {
        for index in trace.nodes.ids() {
            let node = trace.nodes[index];
            let need = self.facts[index].need;
            if let Action::Compute(op) = node.action
                && !need.is_empty()
            {
                self.facts[index].is_fed = [
                    op.passes_derivatives(0, false) && self.feeds(trace, node.a, need),
                    op.passes_derivatives(1, false) && self.feeds(trace, node.b, need),
                ];
            }
        }
    }

    /// Whether a value may have derivatives by any of the `need`ed columns.
    fn feeds(&self, trace: &Trace, value: Value, need: SetId) -> bool {
        match value.origin() {
            Origin::Input(column) => self.sets.get(need).contains(column),
            Origin::Node(node) => self.facts[node].is_active(),
            Origin::Edited(edit) => {
                let edited = self.seeds.edited(edit, trace);
                edited.seed.is_some_and(|seed| self.seeds.meets(seed, need, &self.sets))
                    || edited.units.meets(self.sets.get(need))
                    || self.node_behind(trace, value, need).is_some()
            }
            _ => false,
        }
    }

    /// The active node whose derivatives reach a user of `value` that has this `need`.
    pub fn node_behind(&self, trace: &Trace, value: Value, need: SetId) -> Option<NodeId> {
        let node = match value.origin() {
            Origin::Node(node) => node,
            Origin::Edited(edit) => {
                let Origin::Node(node) = trace.edit(edit).root.origin() else { return None };
                let hidden = self.sets.get(self.seeds.edited(edit, trace).hidden);
                self.sets.get(need).iter().find_map(|run| hidden.gaps(run).next())?;
                node
            }
            _ => return None,
        };
        if self.facts[node].is_active() { Some(node) } else { None }
    }
}
