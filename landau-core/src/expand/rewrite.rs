//! Copies a trace, and expands the chosen reads and edits on the way.

use super::builder::Builder;
use super::demand::{Demand, Demands};
use super::edits::EditExpander;
use super::freeze::Frozen;
use super::lookups::{Lookups, Pick};
use super::scaling::{self, Scaler};
use super::tapes::{TapeWriter, Taped};
use super::{forward, reverse};
use crate::Options;
use crate::budget::{Budget, cost};
use crate::diagnostic::Fallible;
use crate::id::{CallId, Column, EditId, IdMap, IdRange, ListId, NodeId, ReadId};
use crate::op::{Algebra, Op};
use crate::report::Mode;
use crate::runs::Runs;
use crate::slice::Goal;
use crate::trace::record::{Action, Call, Callee, Edit, EventKind, Expansion, Node, Read, Setting, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::hash_map::Entry::{Occupied, Vacant};
use std::mem::take;
use std::ops::Range;

/// What to change on the way.
#[derive(Default)]
pub struct Changes {
    /// Per read site, or empty to expand none.
    pub modes: Vec<Option<Mode>>,
    pub demands: Demands,
    pub scaler: Option<Scaler>,
    pub taped: Vec<Taped>,
}

/// What later nodes can use again.
#[derive(Default)]
struct Memo {
    /// The lists of calls that have been rewritten.
    lists: FxHashSet<ListId>,
    lookups: Lookups,
    /// The nodes with the derivatives of the row that was picked last, from its last element back.
    picked: Vec<Option<Value>>,
    /// Per dependent of the old trace: what all its reverse reads want together, since one sweep serves them.
    goals: FxHashMap<Value, Goal>,
    gradients: FxHashMap<Value, Vec<(Column, Value)>>,
    /// Per read site and goal, from the second forward read on.
    tangents: FxHashMap<(u32, Goal), Option<forward::Earlier>>,
    frozen: Frozen,
}

struct Rewriter<'a> {
    old: &'a Trace,
    out: Builder<'a>,
    modes: Vec<Option<Mode>>,
    demands: Demands,
    scaler: Option<Scaler>,
    /// The stretches to come whose derivatives go on tapes, and the one at hand.
    taped: &'a [Taped],
    tape: Option<TapeWriter<'a>>,
    memo: Memo,
}

/// Returns whether there was anything to change.
pub fn rewrite(trace: &mut Trace, changes: Changes, options: &Options, budget: &mut Budget) -> Fallible<bool> {
    let Changes { mut modes, mut demands, scaler, ref taped } = changes;
    let expands = modes.iter().any(Option::is_some) || demands.has_edits_to_expand || !trace.varying_tables.is_empty();
    if !expands && scaler.is_none() && taped.is_empty() {
        return Ok(false);
    }
    modes.resize(trace.read_sites.items.len(), None);
    let memo = Memo { lookups: Lookups::new(trace, &mut demands), ..Memo::default() };
    // What is to be rewritten moves out. The names, constants, frames and calls stay, and start the new trace.
    let old = &Trace {
        nodes: take(&mut trace.nodes),
        events: take(&mut trace.events),
        edits: take(&mut trace.edits),
        reads: take(&mut trace.reads),
        progressions: take(&mut trace.progressions),
        varying_tables: take(&mut trace.varying_tables),
        result: take(&mut trace.result),
        ..Trace::default()
    };
    let out = Builder::new(take(trace), options, budget);
    let mut rewriter = Rewriter { old, out, modes, demands, scaler, taped, tape: None, memo };
    rewriter.gather_goals();
    for &event in &old.events {
        rewriter.advance(event.at)?;
        rewriter.event(event.kind);
        if let Some(scaler) = &mut rewriter.scaler {
            scaling::Writer { scaler, old, out: &mut rewriter.out }.after_event(event.kind)?;
        }
    }
    rewriter.advance(old.nodes.end())?;
    let result = old.result.iter().map(|&value| rewriter.out.trace.root(rewriter.out.translated(value))).collect();
    *trace = Trace { result, ..rewriter.out.finish() };
    bypass_idle_edits(trace);
    Ok(true)
}

/// Skips the edits of columns that nothing reads any more. The planner would store a row for each edited node.
fn bypass_idle_edits(trace: &mut Trace) {
    let read: Runs = trace.reads.iter().map(|read| read.columns.clone()).collect();
    let is_idle: IdMap<EditId, _> = trace.edits.iter().map(|edit| !read.overlaps(edit.columns.clone())).collect();
    let bypassed = |trace: &Trace, value: Value| match value.origin() {
        Origin::Edited(node) if is_idle[trace.edit_id(node)] => trace.nodes[node].a,
        _ => value,
    };
    if is_idle.contains(&true) {
        for id in trace.nodes.ids() {
            let Node { a, b, .. } = trace.nodes[id];
            (trace.nodes[id].a, trace.nodes[id].b) = (bypassed(trace, a), bypassed(trace, b));
        }
    }
}

impl Rewriter<'_> {
    fn gather_goals(&mut self) {
        for (index, read) in self.old.reads.enumerated() {
            if self.modes[read.site as usize] == Some(Mode::Reverse) {
                let goal = self.memo.goals.entry(self.old.nodes[read.node].a).or_default();
                goal.columns.insert(read.columns.clone());
                goal.later_order = goal.later_order.max(self.demands.order(self.demands.of_read(index)));
                self.demands.columns(self.demands.of_read(index)).iter().for_each(|run| goal.later.insert(run));
            }
        }
    }

    fn event(&mut self, kind: EventKind) {
        match kind {
            EventKind::Mark(mark) => self.out.mark(mark),
            EventKind::Declare(frame) => {
                self.out.trace.event(kind);
                self.out.loops.declare(frame, 0);
            }
            EventKind::Copy(node, cell) => {
                if let Origin::Node(node) = self.out.of_node[node].origin() {
                    self.out.trace.event(EventKind::Copy(node, cell));
                }
            }
        }
    }

    fn advance(&mut self, end: NodeId) -> Fallible<()> {
        while self.out.of_node.end() < end {
            let id = self.out.of_node.end();
            let node = self.old.nodes[id];
            self.out.statement = node.statement;
            match node.action {
                Action::Compute(Op::Picked) => {
                    let change = self
                        .memo
                        .picked
                        .pop()
                        .flatten()
                        .map(|change| self.out.apply(Op::Increment, Value::ONE, change));
                    let action = Action::Compute(if change.is_some() { Op::Add } else { Op::Copy });
                    let copy = self.out.copy(Node { action, a: node.b, b: change.unwrap_or(Value::ZERO), ..node });
                    self.out.of_node.push(Value::node(copy));
                }
                Action::Compute(_) => {
                    let copy =
                        self.out.copy(Node { a: self.out.translated(node.a), b: self.out.translated(node.b), ..node });
                    self.out.of_node.push(Value::node(copy));
                    if !self.taped.is_empty() {
                        self.write_tape(id)?;
                    }
                    if let Some(scaler) = self.scaler.as_mut().filter(|scaler| scaler.concerns(id)) {
                        scaling::Writer { scaler, old: self.old, out: &mut self.out }.after_node(id)?;
                    }
                }
                Action::Call(call) => self.call(node, call)?,
                Action::Edit(edit) => self.edits(id..id + self.old.edits[edit].rows_left)?,
                Action::Read(read) => self.reads(read..read + self.old.reads[read].height)?,
            }
        }
        Ok(())
    }

    /// Follows the copy of a node.
    fn write_tape(&mut self, index: NodeId) -> Fallible<()> {
        let stretch = &self.taped[0];
        if index == stretch.nodes.start {
            self.tape = Some(TapeWriter::new(stretch, self.old, &mut self.out)?);
        }
        let Some(mut tape) = self.tape.take() else { return Ok(()) };
        tape.after_node(index, &mut self.out);
        if index + 1 < stretch.nodes.end {
            self.tape = Some(tape);
        } else {
            tape.finish(&mut self.out);
            self.taped = &self.taped[1..];
        }
        self.out.budget.spend(cost::NODE)
    }

    fn call(&mut self, node: Node, call: CallId) -> Fallible<()> {
        let Call { callee, arguments, results } = self.out.trace.calls[call].clone();
        for &list in arguments.iter().filter(|&&list| self.memo.lists.insert(list)) {
            let values =
                self.out.trace.lists[list].iter().map(|&value| self.out.trace.root(self.out.translated(value)));
            self.out.trace.lists[list] = values.collect();
        }
        let copy = self.out.copy(Node { a: self.out.translated(node.a), ..node });
        self.out.of_node.push(Value::node(copy));
        if let (Callee::Pick, &[table, index]) = (callee, arguments.as_slice())
            && let Some(rows) = self.old.varying_tables.get(&table)
        {
            let pick = Pick { lists: [table, index], rows, width: results.len() };
            self.memo.picked = self.memo.lookups.changes(&mut self.out, &self.demands, &pick)?;
            self.memo.picked.reverse();
        }
        Ok(())
    }

    /// The edits of one statement, a node for each element. Those that the planner can follow are copied. The others
    /// become arithmetic: first those that reach a caller, then those whose annotations have derivatives too.
    fn edits(&mut self, nodes: Range<NodeId>) -> Fallible<()> {
        let (old, mut demand) = (self.old, Demand::default());
        let (mut reaching_caller, mut nonlinear) = (Vec::new(), Vec::new());
        for node in nodes.clone().ids() {
            let (edit, own) = (old.edit(node), self.demands.of_node(node));
            if self.demands.reaches_caller(edit, own) {
                reaching_caller.push(node);
            } else if self.demands.is_nonlinear(old, edit, own) {
                nonlinear.push(node);
            }
            demand = self.demands.join(demand, own);
        }
        let mut expanded = self.expand_edits(&reaching_caller, true, demand)?;
        expanded.extend(self.expand_edits(&nonlinear, false, demand)?);
        for node in nodes.ids() {
            let value = expanded
                .remove(&node)
                .unwrap_or_else(|| self.copy_edit(old.edit(node), self.out.translated(old.nodes[node].a)));
            self.out.of_node.push(value);
        }
        Ok(())
    }

    /// Returns what stands for each of the nodes.
    fn expand_edits(
        &mut self,
        nodes: &[NodeId],
        reaches_caller: bool,
        demand: Demand,
    ) -> Fallible<FxHashMap<NodeId, Value>> {
        let Some(Edit { columns, span, .. }) = nodes.first().map(|&node| self.old.edit(node)) else {
            return Ok(FxHashMap::default());
        };
        let slopes = Vec::from_iter(nodes.iter().map(|&node| self.slopes(self.old.edit(node))));
        let mut values = Vec::from_iter(nodes.iter().map(|&node| self.out.translated(self.old.nodes[node].a)));
        let (order, later) = (self.demands.order(demand), self.demands.columns(demand));
        let mut expander =
            EditExpander { frozen: &mut self.memo.frozen, columns: columns.clone(), reaches_caller, order, later };
        expander.apply(&mut self.out, &mut values, &slopes)?;
        self.out.trace.honoured_edits.extend(*span);
        Ok(nodes.iter().copied().zip(values).collect())
    }

    fn slopes(&self, edit: &Edit) -> Vec<Value> {
        self.old
            .edited_values(edit)
            .iter()
            .flat_map(|values| values.iter())
            .map(|value| self.out.translated(value))
            .collect()
    }

    fn copy_edit(&mut self, edit: &Edit, value: Value) -> Value {
        let values = self.old.edited_values(edit);
        let is_unchanged =
            values.iter().all(|values| values.first.is_constant() || matches!(values.first.origin(), Origin::Input(_)));
        let setting = match edit.setting {
            Setting::Values { .. } if is_unchanged => {
                let (start, progressions) =
                    (self.out.trace.progressions.len() as u32, &mut self.out.trace.progressions);
                progressions.extend(values);
                Setting::Values { roots: start..progressions.len() as u32, edited: start..progressions.len() as u32 }
            }
            Setting::Values { .. } => self.out.trace.setting(&self.slopes(edit), 1),
            ref other => other.clone(),
        };
        self.out.edit(value, Edit { setting, rows_left: 1, ..edit.clone() })
    }

    /// The rows of one `'` expression.
    fn reads(&mut self, ids: Range<ReadId>) -> Fallible<()> {
        let (reads, ids) = (self.old.reads.range(ids.clone()), ids.ids());
        let operands: Vec<_> = ids.clone().map(|read| self.old.operand_of(read)).collect();
        let values: Vec<_> = operands.iter().map(|&operand| self.out.translated(operand)).collect();
        values.iter().for_each(|&value| _ = self.out.of_node.push(value));
        let (mode, columns) = (self.modes[reads[0].site as usize], reads[0].columns.clone());
        let matrix = match mode {
            None => {
                self.copy_reads(reads, values);
                return Ok(());
            }
            Some(Mode::Forward) => {
                let later =
                    ids.clone().fold(Demand::default(), |all, read| self.demands.join(all, self.demands.of_read(read)));
                let (later, later_order) = (self.demands.columns(later), self.demands.order(later));
                let goal = Goal { columns: columns.into(), is_by_arguments: false, later, later_order };
                // Tangents are kept for later runs only from the second run on, since most reads run once.
                let earlier = self.memo.tangents.entry((reads[0].site, goal.clone()));
                let earlier = earlier.and_modify(|earlier| _ = earlier.get_or_insert_default()).or_default();
                forward::derivatives(&mut self.out, &values, &goal, earlier.as_mut())?
            }
            Some(Mode::Reverse) => {
                let mut matrix = Vec::new();
                self.out.repeat("row", values.len(), |out, row| {
                    let entries = match self.memo.gradients.entry(operands[row]) {
                        Occupied(known) => known.into_mut(),
                        Vacant(new) => {
                            new.insert(reverse::gradient(out, values[row], &self.memo.goals[&operands[row]])?)
                        }
                    };
                    let [from, to] =
                        [columns.start, columns.end].map(|end| entries.partition_point(|entry| entry.0 < end));
                    matrix.push(entries[from..to].to_vec());
                    Ok(())
                })?;
                matrix
            }
        };
        for ((index, read), entries) in ids.zip(reads).zip(matrix) {
            let is_nested = self.demands.order(self.demands.of_read(index)) > 0;
            let results = &mut self.out.of_derived[read.first.expect("a sparse result is not expanded") as usize..]
                [..read.columns.length() as usize];
            results.fill(Value::ZERO);
            entries.iter().for_each(|&(column, value)| results[(column - read.columns.start) as usize] = value);
            let non_zero = entries.iter().map(|&(column, _)| column..column + 1).collect();
            let (read, is_reverse) = (read.clone(), mode == Some(Mode::Reverse));
            self.out.trace.expansions.push(Expansion { read, is_reverse, is_nested, non_zero });
        }
        Ok(())
    }

    fn copy_reads(&mut self, reads: &[Read], mut values: Vec<Value>) {
        for value in &mut values {
            if self.out.trace.has_split_derivatives(*value) {
                let copy = Node { action: Action::Compute(Op::Copy), ..self.old.nodes[reads[0].node] };
                *value = self.out.like(copy, *value, Value::ZERO);
            }
        }
        for (read, a) in reads.iter().zip(values) {
            let action = Action::Read(self.out.trace.reads.end());
            let node = self.out.copy(Node { action, a, ..self.old.nodes[read.node] });
            self.out.trace.reads.push(Read { node, ..read.clone() });
        }
    }
}
