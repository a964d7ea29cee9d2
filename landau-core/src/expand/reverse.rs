//! Reverse mode: one sweep that carries adjoints from a target back to all the columns. Left to the planner's forward
//! mode, the benchmark `network` takes 1,700 times as long.
//!
//! Only a true recurrence is taken backwards. The terms of a sum all have the sum's own adjoint, so a loop that just
//! adds them up is swept in its own order, each iteration by itself.

use super::loops::{BODY, Loops};
use super::output::Output;
use super::replay::{Array, Element, settle};
use super::sweep::{Derivative, Sweep};
use crate::diagnostic::Fallible;
use crate::id::{CellId, Column, IdMap, IdRange, NodeId, VertexId};
use crate::op::Op;
use crate::slice::{Goal, Source};
use crate::trace::record::Action;
use crate::trace::value::Value;
use rustc_hash::FxHashSet;
use std::ops::Range;

struct Reverse<'a> {
    sweep: Sweep<'a>,
    /// For a partial sum that only feeds a longer one: the whole sum, which has the same adjoint. Otherwise the vertex.
    totals: IdMap<VertexId, VertexId>,
    /// Where an adjoint that outlives a block belongs.
    elements: IdMap<VertexId, Option<Element>>,
    /// Whether an adjoint starts as a zero in memory, so that the first addition to it is like the rest.
    starts_as_zero: IdMap<VertexId, bool>,
    adjoints: IdMap<VertexId, Option<Derivative>>,
}

/// The columns that are not zero by structure, with their values.
pub fn gradient(out: &mut Output, target: Value, goal: &Goal) -> Fallible<Vec<(Column, Value)>> {
    let slice = out.slice(&[target], goal, None)?;
    let (Some(target), end) = (slice.targets[0], slice.vertices.end()) else { return Ok(Vec::new()) };
    let mut reverse = Reverse {
        sweep: Sweep::new(out, &slice, goal),
        totals: slice.vertices.ids().collect(),
        elements: IdMap::filled(end, None),
        starts_as_zero: IdMap::filled(end, false),
        adjoints: IdMap::filled(end, None),
    };
    reverse.adjoints[target] = Some(Derivative::of(Value::ONE));
    let earliest = reverse.find_totals(out);
    reverse.find_recurrences(&out.loops, &earliest);
    reverse.find_elements(out);
    let (blocks, mut order) = (reverse.sweep.blocks(out), Vec::new());
    reverse.order(&out.loops, &blocks, 1, &mut order);
    out.sweeping(goal, |out| {
        order.into_iter().try_for_each(|vertices| reverse.block(out, vertices))?;
        reverse.sweep.replay.leave_to(out, 0);
        reverse.columns(out)
    })
}

impl Reverse<'_> {
    /// Returns, by vertex, the first vertex that shares its adjoint.
    fn find_totals(&mut self, out: &Output) -> IdMap<VertexId, VertexId> {
        let (slice, mut earliest) = (self.sweep.slice, self.totals.clone());
        let addends = |vertex: VertexId| match out.trace.nodes[slice.vertices[vertex].node()].action {
            Action::Compute(Op::Add) => 2,
            Action::Compute(Op::Subtract) => 1,
            _ => 0,
        };
        for (id, vertex) in slice.inner().rev() {
            let total = self.totals[id];
            for &operand in &vertex.operands[..addends(id)] {
                if let Some(operand) = operand
                    && operand >= slice.first_inner
                    && slice.vertices[operand].uses == 1
                    && addends(operand) > 0
                {
                    self.totals[operand] = total;
                    earliest[total] = earliest[total].min(operand);
                    // No partial sum of a total is stored, so the sweep must not count on its value.
                    self.sweep.outside_uses[operand] = 0;
                }
            }
        }
        earliest
    }

    /// A loop is a recurrence if one iteration adds to an adjoint that an earlier one uses.
    fn find_recurrences(&mut self, loops: &Loops, earliest: &IdMap<VertexId, VertexId>) {
        let slice = self.sweep.slice;
        for (_, user) in slice.inner() {
            for operand in user.operands {
                let Some(operand) = operand else { continue };
                if operand < slice.first_inner || self.totals[operand] != operand {
                    continue;
                }
                let mut iteration = loops.iterations[loops.iteration_of(user.node())];
                while slice.vertices[earliest[operand]].node() < iteration.first_node {
                    let execution = loops.executions[iteration.execution];
                    if slice.vertices[operand].node() >= execution.first_node {
                        self.sweep.replay.reversed.insert(execution.site);
                    }
                    iteration = loops.iterations[iteration.parent];
                }
            }
        }
    }

    /// Places each adjoint that outlives its block in the shadow of its value's element, `d_x[i]` for `x[i]`.
    /// One that several blocks add to starts as zero there.
    fn find_elements(&mut self, out: &Output) {
        let (slice, trace, outside_uses) = (self.sweep.slice, &out.trace, &self.sweep.outside_uses);
        let mut shared_arrays = FxHashSet::default();
        for (id, vertex) in slice.vertices.enumerated().filter(|&(id, _)| outside_uses[id] > 0) {
            let element = match vertex.source {
                Source::Column(column) => {
                    Some(Element { array: Array::Columns, is_guard: false, index: column.number() })
                }
                Source::Node(node, _) => trace.nodes[node].cell.map(|cell| Element::of_cell(trace, cell)),
            };
            (self.elements[id], self.starts_as_zero[id]) = (element, outside_uses[id] > 1);
            element
                .into_iter()
                .flat_map(|element| [element, element.of_guard()])
                .for_each(|element| self.sweep.replay.announce(element));
            shared_arrays.extend(element.filter(|_| self.starts_as_zero[id]).map(|element| element.array));
        }
        // In `sum(x[:N] * x[1:])` only one iteration adds to `d_x[0]`. It starts as zero like its neighbours, or that
        // iteration would differ. If a cell held several values, this applies to the last, which the sweep meets first.
        let mut is_last_in_cell = FxHashSet::default();
        for id in slice.vertices.ids().rev() {
            if let Some(Element { array, index, .. }) = self.elements[id] {
                self.starts_as_zero[id] |= shared_arrays.contains(&array) && is_last_in_cell.insert((array, index));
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
            if self.sweep.replay.reversed.contains(&loops.site_of(first)) {
                iterations.reverse();
            }
            iterations.into_iter().for_each(|blocks| self.order(loops, blocks, depth + 1, order));
        }
    }

    fn block(&mut self, out: &mut Output, vertices: Range<VertexId>) -> Fallible<()> {
        let slice = self.sweep.slice;
        let iteration = out.loops.iteration_of(slice.vertices[vertices.start].node());
        self.sweep.replay.move_to(out, iteration);
        let is_recurrence = iteration != BODY && self.sweep.replay.reversed.contains(&out.loops.site_of(iteration));
        self.sweep.begin(out, vertices.clone(), is_recurrence);
        for id in vertices.clone().ids().rev() {
            let adjoint = self.adjoints[self.totals[id]].expect("every vertex leads to the target");
            let (vertex, first) = (slice.vertices[id], out.trace.nodes.end());
            let node = out.trace.nodes[vertex.node()];
            let is_square =
                matches!(node.action, Action::Compute(Op::Multiply)) && node.a.to_bits() == node.b.to_bits();
            for side in is_square as usize..2 {
                if let Some(operand) = vertex.operands[side]
                    && self.totals[operand] == operand
                {
                    let adjoint = if is_square { adjoint.times(Derivative::of(Value::small(2)), out) } else { adjoint };
                    let term = self.sweep.along(out, id, side, adjoint);
                    self.add(out, operand, term, first, operand < vertices.start)?;
                }
            }
        }
        out.budget.spend(0)
    }

    /// Adds a term to the adjoint of a vertex. The nodes from `first` on were written for that term.
    ///
    /// An adjoint that `outlives` the block at hand, or starts in memory, is put in a cell. So is its guard. The planner
    /// then sees `d_x[i] += term`, as if the source had said so.
    fn add(
        &mut self,
        out: &mut Output,
        vertex: VertexId,
        term: Derivative,
        first: NodeId,
        outlives: bool,
    ) -> Fallible<()> {
        let is_column = vertex < self.sweep.slice.first_inner;
        let term = if is_column { term.unguarded(out) } else { term };
        let old = match self.adjoints[vertex] {
            None if self.starts_as_zero[vertex] => Some(self.zero_in_memory(out, vertex, term.guard.is_some())?),
            old => old,
        };
        let mut total = if let Some(old) = old { old.plus(term, out) } else { term };
        if outlives {
            total = total.unsigned(out);
        }
        if outlives || self.starts_as_zero[vertex] {
            // A sum stays in the cell that it started in. An adjoint that is only set goes to the shadow of its value's.
            let cell = match self.elements[vertex] {
                element @ Some(_) if !self.starts_as_zero[vertex] => Some(self.cell(out, vertex, element, false)?),
                _ => old.and_then(|old| out.trace.cell_of(old.term)),
            };
            settle(out, total.term, first, cell);
            if let Some(guard) = total.guard {
                settle(out, guard, first, old.and_then(|old| out.trace.cell_of(old.guard?)));
            }
        }
        self.adjoints[vertex] = Some(total);
        Ok(())
    }

    fn zero_in_memory(&mut self, out: &mut Output, vertex: VertexId, is_guarded: bool) -> Fallible<Derivative> {
        let element = self.elements[vertex];
        let zero = Derivative::of(Value::initial_zero(self.cell(out, vertex, element, true)?));
        let guard = is_guarded.then(|| self.cell(out, vertex, element.map(Element::of_guard), true)).transpose()?;
        Ok(zero.masked_by(guard.map(Value::initial_zero)))
    }

    /// A cell that lasts as long as the iteration that the vertex is in.
    fn cell(
        &mut self,
        out: &mut Output,
        vertex: VertexId,
        element: Option<Element>,
        is_unused: bool,
    ) -> Fallible<CellId> {
        let within = if let Source::Node(node, _) = self.sweep.slice.vertices[vertex].source {
            out.loops.iteration_of(node)
        } else {
            BODY
        };
        self.sweep.replay.cell(out, element, within, is_unused)
    }

    /// Each column's own adjoint, plus what annotations give it.
    fn columns(self, out: &mut Output) -> Fallible<Vec<(Column, Value)>> {
        let (slice, goal) = (self.sweep.slice, self.sweep.goal);
        let (mut totals, mut annotations) = (std::collections::BTreeMap::new(), Vec::new());
        for (&vertex, &adjoint) in slice.vertices.iter().zip(self.adjoints.iter()) {
            match (vertex.source, adjoint) {
                (Source::Column(column), Some(adjoint)) => _ = totals.insert(column, adjoint),
                (Source::Node(node, _), Some(adjoint)) if out.trace.edit_at(node).is_some() => {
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
                    let total = totals.entry(column).or_insert(Derivative::of(Value::initial_zero(cell)));
                    *total = total.plus(adjoint.times(Derivative::of(value), out).unguarded(out), out);
                    settle(out, total.term, start, Some(cell));
                    Ok(())
                })
            })?;
        }
        let mut totals: Vec<_> = totals.into_iter().collect();
        out.repeat("column", totals.len(), |out, index| {
            totals[index].1 = totals[index].1.unsigned(out);
            Ok(())
        })?;
        Ok(totals.into_iter().map(|(column, total)| (column, total.term)).collect())
    }
}
