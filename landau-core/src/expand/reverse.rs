//! Reverse mode: one sweep that carries adjoints from a dependent back to all the columns. Left to the planner's
//! forward mode, the benchmark `network` takes 1,700 times as long.
//!
//! Only a recurrence, such as `u = sin(u * x[i])`, is taken backwards. In `e += f(x[i])` every term has the adjoint of
//! the finished `e`, so no iteration waits for another, and the sweep keeps the loop's own order.

use super::builder::Builder;
use super::loops::{BODY, Loops};
use super::mirror::Element;
use super::sweep::{Derivative, Sweep};
use crate::diagnostic::Fallible;
use crate::id::{Column, IdMap, IdRange, IterationId, NodeId, VertexId};
use crate::op::Op;
use crate::slice::{Goal, Subject};
use crate::trace::record::Action;
use crate::trace::value::Value;
use rustc_hash::FxHashSet;
use std::ops::Range;

/// Each table has an entry for each vertex of the slice.
struct Reverse<'a> {
    sweep: Sweep<'a>,
    /// The vertex that holds its adjoint. That is itself, unless it is a partial sum that only feeds a longer sum: in
    /// `(a + b) + c`, the inner sum shares the adjoint of the outer.
    owners: IdMap<VertexId, VertexId>,
    /// If other blocks add to its adjoint: the element whose shadow holds that.
    elements: IdMap<VertexId, Option<Element>>,
    /// Whether its adjoint starts as a zero in memory, so that the first addition to it is like the rest.
    starts_as_zero: IdMap<VertexId, bool>,
    adjoints: IdMap<VertexId, Option<Derivative>>,
}

/// The columns that are not zero by structure, with their values.
pub fn gradient(out: &mut Builder, dependent: Value, goal: &Goal) -> Fallible<Vec<(Column, Value)>> {
    let slice = out.slice(&[dependent], goal, None)?;
    let (Some(dependent), end) = (slice.dependents[0], slice.vertices.end()) else { return Ok(Vec::new()) };
    let mut reverse = Reverse {
        sweep: Sweep::new(out, &slice, goal),
        owners: slice.vertices.ids().collect(),
        elements: IdMap::filled(end, None),
        starts_as_zero: IdMap::filled(end, false),
        adjoints: IdMap::filled(end, None),
    };
    reverse.adjoints[dependent] = Some(Derivative::of(Value::ONE));
    let earliest = reverse.find_owners(out);
    reverse.find_recurrences(&out.loops, &earliest);
    reverse.find_elements(out);
    let (blocks, mut order) = (reverse.sweep.blocks(out), Vec::new());
    reverse.order(&out.loops, &blocks, 1, &mut order);
    out.sweeping(goal, |out| {
        order.into_iter().try_for_each(|vertices| reverse.block(out, vertices))?;
        reverse.sweep.mirror.leave_to(out, 0);
        reverse.columns(out)
    })
}

impl Reverse<'_> {
    /// Returns, for each owner, the earliest vertex that shares its adjoint.
    fn find_owners(&mut self, out: &Builder) -> IdMap<VertexId, VertexId> {
        let (slice, mut earliest) = (self.sweep.slice, self.owners.clone());
        // How many of the operands, from the first, have the partial 1.
        let addends = |vertex: VertexId| match out.trace.nodes[slice.vertices[vertex].node()].action {
            Action::Compute(Op::Add) => 2,
            Action::Compute(Op::Subtract) => 1,
            _ => 0,
        };
        for (id, vertex) in slice.inner().rev() {
            let owner = self.owners[id];
            for &operand in &vertex.operands[..addends(id)] {
                if let Some(operand) = operand
                    && operand >= slice.first_inner
                    && slice.vertices[operand].uses == 1
                    && addends(operand) > 0
                {
                    self.owners[operand] = owner;
                    earliest[owner] = earliest[owner].min(operand);
                    self.sweep.linked_blocks[operand] = 0;
                }
            }
        }
        earliest
    }

    /// A loop must be taken backwards if one iteration uses a value that an earlier one has computed, or has added to.
    /// The columns and the partial sums do not count, since no iteration waits for what is added to their adjoints.
    fn find_recurrences(&mut self, loops: &Loops, earliest: &IdMap<VertexId, VertexId>) {
        let slice = self.sweep.slice;
        for (_, user) in slice.inner() {
            for operand in user.operands {
                let Some(operand) = operand else { continue };
                if operand < slice.first_inner || self.owners[operand] != operand {
                    continue;
                }
                // From the user's innermost loop outwards, while work on the operand began before the iteration.
                let mut iteration = loops.iterations[loops.iteration_of(user.node())];
                while slice.vertices[earliest[operand]].node() < iteration.first_node {
                    let execution = loops.executions[iteration.execution];
                    if slice.vertices[operand].node() >= execution.first_node {
                        self.sweep.mirror.reversed.insert(execution.site);
                    }
                    iteration = loops.iterations[iteration.parent];
                }
            }
        }
    }

    /// Per vertex: whether it is a short variable of an iteration, which no deeper loop uses, as in a recurrence of
    /// three terms. Each iteration then makes the first addition to one such adjoint, so they are alike without zeros.
    fn handed_on(&self, out: &Builder) -> IdMap<VertexId, bool> {
        let (slice, trace) = (self.sweep.slice, &out.trace);
        let depth = |id| out.loops.iterations[self.iteration_of(out, id)].depth;
        let mut is_handed_on = IdMap::filled(slice.vertices.end(), false);
        for (id, vertex) in slice.inner() {
            let is_short =
                |cell| trace.cells_of(trace.frame_of(cell)).length() as usize <= out.options.tuning.short_list;
            is_handed_on[id] = depth(id) > 0 && trace.nodes[vertex.node()].cell.is_none_or(is_short);
            for operand in vertex.operands.into_iter().flatten() {
                is_handed_on[operand] &= depth(id) <= depth(operand);
            }
        }
        is_handed_on
    }

    /// An adjoint that other blocks add to belongs in the shadow of its primal value's element. If several do, it
    /// starts as zero there.
    fn find_elements(&mut self, out: &Builder) {
        let (slice, trace, linked_blocks) = (self.sweep.slice, &out.trace, &self.sweep.linked_blocks);
        let (mut zeroed_arrays, is_handed_on) = (FxHashSet::default(), self.handed_on(out));
        for (id, vertex) in slice.vertices.enumerated().filter(|&(id, _)| linked_blocks[id] > 0) {
            self.starts_as_zero[id] = linked_blocks[id] > 1 && !is_handed_on[id];
            self.elements[id] = match vertex.subject {
                Subject::Column(column) => Some(Element::new(None, column.number())),
                Subject::Node(node, _) => trace.nodes[node].cell.map(|cell| Element::of_cell(trace, cell)),
            };
            let Some(element) = self.elements[id] else { continue };
            self.sweep.mirror.announce(element);
            self.sweep.mirror.announce(element.of_guard());
            zeroed_arrays.extend(self.starts_as_zero[id].then_some(element.array));
        }
        // In `sum(x[:N] * x[1:])` only one iteration adds to the adjoint of `x[0]`. It starts as zero like the rest, or
        // that iteration would differ. Of the values that one element held, only the last, which is swept first, can.
        let mut seen = FxHashSet::default();
        for id in slice.vertices.ids().rev() {
            if let Some(element) = self.elements[id] {
                self.starts_as_zero[id] |= zeroed_arrays.contains(&element.array) && seen.insert(element);
            }
        }
    }

    /// Adds `blocks`, which are all within one iteration, to `order`. Its loops have their iterations at `depth`.
    fn order(&self, loops: &Loops, blocks: &[Range<VertexId>], depth: u32, order: &mut Vec<Range<VertexId>>) {
        if let [only] = blocks {
            return order.push(only.clone());
        }
        let iteration = |block: &Range<VertexId>| {
            loops.ancestor(loops.iteration_of(self.sweep.slice.vertices[block.start].node()), depth)
        };
        let execution =
            |block: &Range<VertexId>| iteration(block).map(|iteration| loops.iterations[iteration].execution);
        for group in blocks.chunk_by(|a, b| execution(a) == execution(b)).rev() {
            let Some(first) = iteration(&group[0]) else {
                order.extend(group.iter().rev().cloned());
                continue;
            };
            let mut iterations: Vec<_> = group.chunk_by(|a, b| iteration(a) == iteration(b)).collect();
            if self.sweep.mirror.reversed.contains(&loops.site_of(first)) {
                iterations.reverse();
            }
            iterations.into_iter().for_each(|blocks| self.order(loops, blocks, depth + 1, order));
        }
    }

    fn block(&mut self, out: &mut Builder, vertices: Range<VertexId>) -> Fallible<()> {
        let slice = self.sweep.slice;
        let iteration = self.iteration_of(out, vertices.start);
        self.sweep.mirror.move_to(out, iteration);
        let is_recurrence = iteration != BODY && self.sweep.mirror.reversed.contains(&out.loops.site_of(iteration));
        self.sweep.begin(out, vertices.clone(), is_recurrence);
        for id in vertices.clone().ids().rev() {
            let adjoint = self.adjoints[self.owners[id]].expect("every vertex leads to the dependent");
            let (vertex, first) = (slice.vertices[id], out.trace.nodes.end());
            let node = out.trace.nodes[vertex.node()];
            // The two edges of `x * x` are followed as one, with twice the adjoint.
            let is_square = matches!(node.action, Action::Compute(Op::Multiply)) && node.a == node.b;
            for side in is_square as usize..2 {
                if let Some(operand) = vertex.operands[side]
                    && self.owners[operand] == operand
                {
                    let adjoint = if is_square { adjoint.times(Derivative::of(Value::small(2)), out) } else { adjoint };
                    let term = self.sweep.along(out, id, side, adjoint);
                    self.add(out, operand, term, first, operand < vertices.start)?;
                }
            }
        }
        out.budget.spend(0)
    }

    /// `adjoint += term`. The nodes from `first` on were written for that term. If the vertex is in another block than
    /// the one being swept, its adjoint `escapes`.
    fn add(&mut self, out: &mut Builder, id: VertexId, term: Derivative, first: NodeId, escapes: bool) -> Fallible<()> {
        // The adjoint of a column is a result, so its guards are applied now.
        let term = if id < self.sweep.slice.first_inner { term.unguarded(out) } else { term };
        let before = match self.adjoints[id] {
            None if self.starts_as_zero[id] => Some(self.zero_in_memory(out, id, term.guard.is_some())?),
            before => before,
        };
        let sum = if let Some(before) = before { before.plus(term, out) } else { term };
        // A sign that was kept apart would change from one iteration of a recurrence to the next.
        let sum = if escapes { sum.unsigned(out) } else { sum };
        self.adjoints[id] = Some(sum);
        if !escapes && !self.starts_as_zero[id] {
            return Ok(());
        }
        // Given cells, the planner sees `d[i] += term` as if the source had said so. It finds a place itself for an
        // adjoint that gets none, whose primal value no variable holds.
        let cell = match self.elements[id].filter(|_| !self.starts_as_zero[id]) {
            Some(element) => Some(self.sweep.mirror.cell(out, element, self.iteration_of(out, id))?),
            None => before.and_then(|before| out.trace.cell_of(before.term)),
        };
        out.assign_cell(sum.term, first, cell);
        if let Some(guard) = sum.guard {
            out.assign_cell(guard, first, before.and_then(|before| out.trace.cell_of(before.guard?)));
        }
        Ok(())
    }

    fn zero_in_memory(&mut self, out: &mut Builder, id: VertexId, is_guarded: bool) -> Fallible<Derivative> {
        let (element, within) = (self.elements[id], self.iteration_of(out, id));
        let zero = Derivative::of(self.sweep.mirror.zero(out, element, within)?);
        let guard = is_guarded.then(|| self.sweep.mirror.zero(out, element.map(Element::of_guard), within));
        Ok(zero.masked_by(guard.transpose()?))
    }

    fn iteration_of(&self, out: &Builder, id: VertexId) -> IterationId {
        if let Subject::Node(node, _) = self.sweep.slice.vertices[id].subject {
            out.loops.iteration_of(node)
        } else {
            BODY
        }
    }

    /// Each column's own adjoint, plus what annotations give it.
    fn columns(self, out: &mut Builder) -> Fallible<Vec<(Column, Value)>> {
        let (slice, goal) = (self.sweep.slice, self.sweep.goal);
        let (mut gradient, mut annotations) = (std::collections::BTreeMap::new(), Vec::new());
        for (&vertex, &adjoint) in slice.vertices.iter().zip(self.adjoints.iter()) {
            match (vertex.subject, adjoint) {
                (Subject::Column(column), Some(adjoint)) => _ = gradient.insert(column, adjoint),
                (Subject::Node(node, _), Some(adjoint)) if out.trace.edit_at(node).is_some() => {
                    annotations.push((vertex, adjoint))
                }
                _ => {}
            }
        }
        if let ([first, ..], [.., last], false) = (goal.columns.runs(), goal.columns.runs(), annotations.is_empty()) {
            let first_cell = out.frame(None, last.end - first.start, None)?;
            out.repeat("seed", annotations.len(), |out, index| {
                let (vertex, adjoint) = annotations[index];
                let values = slice.annotated(&out.trace, vertex, &goal.columns);
                out.repeat("column", values.len(), |out, index| {
                    let ((column, value), start) = (values[index], out.trace.nodes.end());
                    let cell = first_cell + (column - first.start);
                    let entry = gradient.entry(column).or_insert(Derivative::of(Value::initial_zero(cell)));
                    *entry = entry.plus(adjoint.times(Derivative::of(value), out).unguarded(out), out);
                    out.assign_cell(entry.term, start, Some(cell));
                    Ok(())
                })
            })?;
        }
        let mut gradient: Vec<_> = gradient.into_iter().collect();
        out.repeat("column", gradient.len(), |out, index| {
            gradient[index].1 = gradient[index].1.unsigned(out);
            Ok(())
        })?;
        Ok(gradient.into_iter().map(|(column, entry)| (column, entry.term)).collect())
    }
}
