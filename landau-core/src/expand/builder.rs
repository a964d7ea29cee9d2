//! The trace that is being written.

use super::loops::Loops;
use crate::Options;
use crate::budget::{Budget, cost};
use crate::diagnostic::Fallible;
use crate::id::{CellId, Column, IdVec, ListId, NodeId, SiteId};
use crate::op::Op;
use crate::slice::{Goal, Known, Slice, Slicer};
use crate::trace::record::{Action, Callee, Edit, Event, EventKind, Mark, Node, Setting, Trace};
use crate::trace::value::{CAPACITY, Origin, Value};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// What a loop that this pass makes goes through.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum LoopKind {
    /// The iterations of this site, once more.
    Mirror(SiteId),
    Named(&'static str),
}

pub struct Builder<'a> {
    pub trace: Trace,
    /// What stands for each node of the old trace, and for each result of its reads.
    pub of_node: IdVec<NodeId, Value>,
    pub of_derived: Vec<Value>,
    pub loops: Loops,
    pub slicer: Slicer,
    pub budget: &'a mut Budget,
    pub options: &'a Options,
    /// How often the sweep that is being written will be differentiated in turn. It is 0 between sweeps.
    pub later_order: usize,
    /// As far as anyone has asked: the lowest order of derivative that each node has.
    pub degrees: IdVec<NodeId, u8>,
    /// The nodes of all sweeps so far, if they are shared.
    shared: Option<FxHashMap<(Action, Value, Value), Value>>,
    shared_outside_loops: u64,
    /// The statement that is being expanded.
    pub statement: u32,
    /// Per enclosing site, statement and kind.
    sites: FxHashMap<(Option<SiteId>, u32, LoopKind), SiteId>,
    /// Per statement and variable.
    variables: FxHashMap<(u32, Option<u32>), u32>,
    /// Declarations that belong before events which had been written already.
    late_events: Vec<(usize, EventKind)>,
}

impl<'a> Builder<'a> {
    pub fn new(trace: Trace, options: &'a Options, budget: &'a mut Budget) -> Self {
        let (slicer, sites, variables, late_events, degrees) = Default::default();
        Self {
            of_node: IdVec::default(),
            of_derived: Value::derived(0).and_following(trace.derived_count as usize),
            trace,
            loops: Loops::new(),
            slicer,
            budget,
            options,
            later_order: 0,
            shared: None,
            shared_outside_loops: 0,
            degrees,
            statement: 0,
            sites,
            variables,
            late_events,
        }
    }

    pub fn finish(mut self) -> Trace {
        self.late_events.sort_by_key(|(before, _)| *before);
        let mut late = self.late_events.into_iter().peekable();
        if late.peek().is_some() {
            for (index, event) in std::mem::take(&mut self.trace.events).into_iter().enumerate() {
                while let Some((_, kind)) = late.next_if(|(before, _)| *before == index) {
                    self.trace.events.push(Event { at: event.at, kind });
                }
                self.trace.events.push(event);
            }
        }
        self.trace
    }

    /// What stands for a value of the old trace.
    #[inline(always)]
    pub fn translated(&self, value: Value) -> Value {
        match value.origin() {
            Origin::Node(node) | Origin::Edited(node) => self.of_node[node],
            Origin::Derived(index) => self.of_derived[index as usize],
            _ => value,
        }
    }

    #[inline(always)]
    pub fn copy(&mut self, node: Node) -> NodeId {
        self.loops.add_node();
        self.trace.nodes.push(node)
    }

    /// A node of the derivative that is being written, still without operands.
    #[inline(always)]
    pub fn node(&self, action: Action) -> Node {
        Node { action, a: Value::ZERO, b: Value::ZERO, cell: None, statement: self.statement, is_derivative: true }
    }

    /// A new node that does what `node` does, to other operands.
    pub fn like(&mut self, node: Node, a: Value, b: Value) -> Value {
        self.budget.spent += cost::NODE;
        Value::node(self.copy(Node { a, b, cell: None, ..node }))
    }

    pub fn edit(&mut self, value: Value, edit: Edit) -> Value {
        self.budget.spent += cost::NODE;
        self.loops.add_node();
        self.trace.push_edit(value, edit, self.statement)
    }

    /// Says which cell a value belongs in, if it is a new node, from `first` on, that has none yet.
    pub fn assign_cell(&mut self, value: Value, first: NodeId, cell: Option<CellId>) {
        if let Origin::Node(node) = value.origin()
            && node >= first
            && let own @ None = &mut self.trace.nodes[node].cell
        {
            *own = cell;
        }
    }

    /// Adds an argument for calls.
    pub fn list(&mut self, values: &[Value]) -> Fallible<ListId> {
        self.budget.spend(cost::NODE * values.len() as u64)?;
        Ok(self.trace.push_list(values))
    }

    /// Returns the first of its results.
    pub fn call(&mut self, callee: Callee, arguments: Vec<ListId>, length: u32) -> Value {
        let (action, first) = self.trace.push_call(callee, arguments, length);
        self.budget.spent += u64::from(length);
        self.like(self.node(action), Value::ONE, Value::ZERO);
        first
    }

    /// Zero, with the derivative 1 by a column.
    pub fn variable(&mut self, column: Column) -> Value {
        self.edit(Value::ZERO, Edit::new(column..column + 1, Setting::Unit))
    }

    pub fn discard(&mut self, value: Value, columns: Range<Column>) -> Value {
        if value.is_constant() || columns.is_empty() {
            value
        } else {
            self.edit(value, Edit::new(columns, Setting::Discard))
        }
    }

    pub fn shares_nodes(&self) -> bool {
        self.shared.is_some()
    }

    /// Like [`Self::like`], but in a sweep an equal node of any earlier sweep may stand for it.
    #[inline(always)]
    pub fn like_or_shared(&mut self, node: Node, a: Value, b: Value) -> Value {
        let (Some(shared), 1..) = (&mut self.shared, self.later_order) else { return self.like(node, a, b) };
        // Every total starts from the same zero, whichever cell holds it.
        let first = if a.is_initial_zero() { Value::MINUS_ZERO } else { a };
        let is_swapped = matches!(node.action, Action::Compute(Op::Add | Op::Multiply)) && b < first;
        let key = if is_swapped { (node.action, b, first) } else { (node.action, first, b) };
        let next = Value::node(self.trace.nodes.end());
        self.budget.spent += cost::NODE;
        match *shared.entry(key).or_insert(next) {
            known if known != next => known,
            _ => {
                self.shared_outside_loops += u64::from(self.loops.current().depth == 0);
                self.like(node, a, b)
            }
        }
    }

    /// Writes a sweep for this goal.
    pub fn sweeping<T>(&mut self, goal: &Goal, write: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        if goal.later_order >= self.options.tuning.least_shared_order {
            self.shared.get_or_insert_default();
        }
        self.later_order = goal.later_order;
        let written = write(self)?;
        self.later_order = 0;
        // Outside loops each node is planned and printed by itself, so there is no need to wait for that to fail.
        self.budget.afford(cost::STRAIGHT_LINE_NODE * self.shared_outside_loops)?;
        Ok(written)
    }

    pub fn slice(&mut self, dependents: &[Value], goal: &Goal, known: Option<Known>) -> Fallible<Slice> {
        let slice = self.slicer.slice(&self.trace, dependents, goal, known, self.budget)?;
        self.trace.honoured_edits.extend(&slice.edits);
        self.trace.honoured_edits.dedup();
        Ok(slice)
    }

    /// The node that the argument with this column entered its call through.
    pub fn formal(&mut self, column: Column) -> NodeId {
        self.slicer.note_formals(&self.trace);
        self.slicer.formals[&column]
    }

    pub fn mark(&mut self, mark: Mark) {
        self.trace.mark(mark);
        self.loops.follow(mark);
    }

    pub fn enter(&mut self, kind: LoopKind) {
        let names = &mut self.trace.loop_names;
        let site = *self.sites.entry((self.loops.open_site(), self.statement, kind)).or_insert_with(|| {
            names.push(match kind {
                LoopKind::Mirror(site) => names[site].clone(),
                LoopKind::Named(name) => name.to_owned(),
            })
        });
        self.budget.spent += cost::NODE;
        self.mark(Mark::Enter(site));
    }

    /// Runs `write` for each index, as a loop unless there are few.
    pub fn repeat(
        &mut self,
        name: &'static str,
        count: usize,
        mut write: impl FnMut(&mut Self, usize) -> Fallible<()>,
    ) -> Fallible<()> {
        if count <= self.options.tuning.short_list {
            return (0..count).try_for_each(|index| write(self, index));
        }
        self.enter(LoopKind::Named(name));
        for index in 0..count {
            self.budget.spend(1)?;
            self.mark(Mark::Iteration(index as u32));
            write(self, index)?;
        }
        self.mark(Mark::Exit);
        Ok(())
    }

    /// A new frame, named after `variable` if that is given. It is declared now, unless `before` gives an earlier event
    /// to declare it at, and how many loops further out that event is.
    pub fn frame(&mut self, variable: Option<u32>, length: u32, before: Option<(usize, usize)>) -> Fallible<CellId> {
        let first_cell = self.trace.cell_end;
        let is_too_many = u64::from(first_cell.number()) + u64::from(length) >= CAPACITY;
        self.budget.spend(if is_too_many { u64::MAX } else { cost::ITERATION + u64::from(length) })?;
        let names = &mut self.trace.variable_names;
        let variable = *self.variables.entry((self.statement, variable)).or_insert_with(|| {
            names.push(variable.map_or_else(|| "d".to_owned(), |variable| format!("d_{}", names[variable as usize])));
            names.len() as u32 - 1
        });
        self.loops.declare(self.trace.frames.end(), before.map_or(0, |(_, loops_out)| loops_out));
        let declaration = self.trace.push_frame(variable, length);
        match before {
            Some((event, _)) => self.late_events.push((event, declaration)),
            None => self.trace.event(declaration),
        }
        Ok(first_cell)
    }
}
