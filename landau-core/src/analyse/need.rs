//! The backward pass: from the result to everything that it depends on.

use super::seeds::Seeds;
use super::{Analysis, EditKind, Facts, Use};
use crate::budget::{Budget, cost};
use crate::diagnostic::Fallible;
use crate::id::{IdMap, IdRange, NodeId};
use crate::op::Op;
use crate::runs::{Runs, SetId, Sets};
use crate::trace::record::{Action, Callee, Edit, Node, Read, Scope, Setting, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::FxHashSet;

pub fn propagate(trace: &Trace, budget: &mut Budget) -> Fallible<Analysis> {
    let nothing =
        Facts { need: SetId::EMPTY, is_live: false, is_seed_value: false, uses_value: [false; 2], is_fed: [false; 2] };
    let mut analysis = Analysis {
        facts: IdMap::filled(trace.nodes.end(), nothing),
        uses: vec![Use::Unused; trace.derived_count as usize],
        read_uses: IdMap::filled(trace.reads.end(), Use::Unused),
        live_calls: IdMap::filled(trace.calls.end(), false),
        work_before: IdMap::filled(trace.nodes.end() + 1, 0),
        sets: Sets::default(),
        seeds: Seeds::default(),
        edit_effects: Vec::new(),
    };
    for &value in &trace.result {
        match value.origin() {
            Origin::Derived(derived) => analysis.uses[derived as usize] = Use::Result,
            _ => analysis.need_value(trace, value),
        }
    }
    let (mut read_columns, mut needed_lists) = (Vec::new(), FxHashSet::default());
    for index in trace.nodes.ids().rev() {
        let node = trace.nodes[index];
        match node.action {
            Action::Compute(op) => analysis.compute(trace, index, node, op),
            Action::Edit(edit) => analysis.edit(trace, &trace.edits[edit], node.a, analysis.facts[index].need),
            Action::Read(read) => {
                let columns = analysis.used_columns(&trace.reads[read]);
                analysis.read_uses[read] =
                    analysis.uses_of(&trace.reads[read]).iter().copied().max().unwrap_or(Use::Result);
                read_columns.extend(columns.iter());
                analysis.facts[index].need = analysis.sets.bound(columns);
                analysis.need_columns(node.a, analysis.facts[index].need);
            }
            Action::Call(id) => {
                let call = &trace.calls[id];
                analysis.live_calls[id] |= matches!(call.callee, Callee::Print(_));
                if analysis.live_calls[id] {
                    analysis.need_value(trace, node.a);
                    for &list in call.arguments.iter().filter(|&&list| needed_lists.insert(list)) {
                        trace.lists[list].iter().for_each(|&value| analysis.need_value(trace, value));
                    }
                }
            }
        }
        if analysis.sets.size > 0 {
            budget.spend(cost::DERIVATIVE_RUN * std::mem::take(&mut analysis.sets.size))?;
        }
    }
    analysis.seeds = Seeds::new(trace, read_columns.into_iter().collect());
    Ok(analysis)
}

impl Analysis {
    /// Empty for a row of a sparse result, all of which is output.
    fn uses_of(&self, read: &Read) -> &[Use] {
        read.first.map_or(&[], |first| &self.uses[first as usize..][..read.columns.length() as usize])
    }

    /// The columns of a read whose elements are used.
    pub fn used_columns(&self, read: &Read) -> Runs {
        if !self.uses_of(read).contains(&Use::Unused) {
            return read.columns.clone().into();
        }
        let used = read.columns.clone().ids().zip(self.uses_of(read)).filter(|(_, kind)| **kind != Use::Unused);
        used.map(|(column, _)| column..column + 1).collect()
    }

    fn need_value(&mut self, trace: &Trace, value: Value) {
        match trace.root(value).origin() {
            Origin::Node(node) => self.facts[node].is_live = true,
            Origin::Derived(derived) => self.uses[derived as usize] = Use::Midway,
            Origin::Returned(returned) => self.live_calls[trace.call_of(returned)] = true,
            _ => {}
        }
    }

    fn need_columns(&mut self, value: Value, columns: SetId) {
        if let Some(node) = value.maker() {
            let need = &mut self.facts[node].need;
            *need = self.sets.join(*need, columns);
        }
    }

    fn may_vary(&self, value: Value, need: SetId) -> bool {
        match value.origin() {
            Origin::Input(column) => self.sets.get(need).contains(column),
            Origin::Node(_) | Origin::Edited(_) => true,
            _ => false,
        }
    }

    fn compute(&mut self, trace: &Trace, index: NodeId, node: Node, op: Op) {
        let mut facts = self.facts[index];
        let is_binary = op.arity() == 2;
        let passes = [op.passes_derivatives(0, false), op.passes_derivatives(1, false)];
        if !(passes[0] || passes[1]) {
            facts.need = SetId::EMPTY;
        }
        if matches!(op, Op::Increment) {
            self.need_columns(node.b, facts.need);
            facts.uses_value[0] = !facts.need.is_empty() && self.may_vary(node.b, facts.need);
        } else if !facts.need.is_empty() {
            if passes[0] {
                self.need_columns(node.a, facts.need);
            }
            self.need_columns(node.b, facts.need);
            // The values that the partial derivatives are made of.
            match op {
                _ if facts.is_live => {}
                Op::Add | Op::Subtract | Op::Negate | Op::Copy => {}
                Op::When => facts.uses_value[0] = true,
                Op::Multiply => {
                    facts.uses_value = [self.may_vary(node.b, facts.need), self.may_vary(node.a, facts.need)]
                }
                Op::Divide if !self.may_vary(node.b, facts.need) => facts.uses_value = [false, true],
                _ => facts.is_live = true,
            }
        }
        if facts.is_live && !matches!(op, Op::Increment) {
            facts.uses_value = [true, is_binary];
        }
        if facts.uses_value[0] {
            self.need_value(trace, node.a);
        }
        if facts.uses_value[1] {
            self.need_value(trace, node.b);
        }
        self.facts[index] = facts;
    }

    fn edit(&mut self, trace: &Trace, edit: &Edit, operand: Value, need: SetId) {
        if let Some(span) = edit.span {
            let kind = match (&edit.setting, edit.scope) {
                (Setting::Discard, _) => EditKind::Discard,
                (_, Scope::Argument) => EditKind::InputAnnotation,
                _ => EditKind::Annotation,
            };
            let effect = (span, kind, self.sets.get(need).overlaps(edit.columns.clone()));
            if self.edit_effects.last() != Some(&effect) {
                self.edit_effects.push(effect);
            }
        }
        for (start, values) in trace.annotated(edit) {
            if matches!(values.first.origin(), Origin::Node(_) | Origin::Derived(_) | Origin::Returned(_)) {
                let needed: Vec<_> = self.sets.get(need).within(start..start + values.length).collect();
                for value in needed.into_iter().flat_map(IdRange::ids).map(|column| values.get(column - start)) {
                    self.need_value(trace, value);
                    if let Origin::Node(node) = value.origin() {
                        self.facts[node].is_seed_value = true;
                    }
                }
            }
        }
        let rest = self.sets.without(need, edit.columns.clone());
        self.need_columns(operand, rest);
    }
}
