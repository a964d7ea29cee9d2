//! Reverse mode: one sweep from a row back to all the columns.
//!
//! Only a true recurrence is taken backwards. The terms of a sum all have the sum's own adjoint, so a loop that just
//! adds them up is swept in its own order, each iteration by itself.

use super::Expanded;
use super::loops::Loops;
use super::output::Output;
use super::replay::{Home, Replay, settle};
use super::sweep::{Derivative, Sweep};
use crate::op::Op;
use crate::slice::Goal;
use crate::trace::record::{Action, NONE};
use crate::trace::value::Value;
use rustc_hash::FxHashSet;
use std::ops::Range;

struct Reverse<'a> {
    sweep: Sweep<'a>,
    replay: Replay,
    /// By vertex: the last of the sums that it only feeds, whose adjoint it shares. Most are their own.
    totals: Vec<u32>,
    /// By vertex, if its adjoint outlives a segment.
    homes: Vec<Option<Home>>,
    /// By vertex: whether its adjoint starts as a zero in memory, so that the first addition to it is like the rest.
    starts_blank: Vec<bool>,
    adjoints: Vec<Option<Derivative>>,
}

/// The columns that are not zero by structure, with their values.
pub fn gradient(out: &mut Output, row: Value, goal: &Goal) -> Expanded<Vec<(u32, Value)>> {
    let cone = out.cone(&[row], goal, None)?;
    let count = cone.vertices.len();
    let mut reverse = Reverse {
        sweep: Sweep::new(out, &cone, goal),
        replay: Replay::default(),
        totals: (0..count as u32).collect(),
        homes: vec![None; count],
        starts_blank: vec![false; count],
        adjoints: vec![None; count],
    };
    let Some(seed) = reverse.adjoints.get_mut(cone.rows[0] as usize) else { return Ok(Vec::new()) };
    *seed = Some(Derivative::of(Value::ONE));
    let earliest = reverse.find_totals(out);
    reverse.find_recurrences(&out.loops, &earliest);
    reverse.find_homes(out);
    let (segments, mut order) = (reverse.sweep.segments(out), Vec::new());
    reverse.order(&out.loops, &segments, 1, &mut order);
    out.sweeping(goal, |out| {
        order.into_iter().try_for_each(|vertices| reverse.segment(out, vertices))?;
        reverse.replay.leave_to(out, 0);
        reverse.columns(out)
    })
}

impl Reverse<'_> {
    /// Returns, by vertex, the first node that shares its adjoint.
    fn find_totals(&mut self, out: &Output) -> Vec<u32> {
        let (cone, nodes) = (self.sweep.cone, out.trace.nodes.as_slice());
        let mut earliest: Vec<_> = cone.vertices.iter().map(|vertex| vertex.node).collect();
        let addends = |vertex: usize| match nodes[cone.vertices[vertex].node as usize].action {
            Action::Compute(Op::Add) => 2,
            Action::Compute(Op::Subtract) => 1,
            _ => 0,
        };
        for vertex in (cone.leaves..cone.vertices.len()).rev() {
            let total = self.totals[vertex];
            for &operand in &cone.vertices[vertex].operands[..addends(vertex)] {
                let index = operand as usize;
                if operand != NONE && index >= cone.leaves && cone.vertices[index].uses == 1 && addends(index) > 0 {
                    self.totals[index] = total;
                    earliest[total as usize] = earliest[total as usize].min(earliest[index]);
                    // A running total is not kept for each iteration, whoever uses it.
                    self.sweep.outside_uses[index] = 0;
                }
            }
        }
        earliest
    }

    /// A loop is a recurrence if one iteration adds to an adjoint that an earlier one uses.
    fn find_recurrences(&mut self, loops: &Loops, earliest: &[u32]) {
        let cone = self.sweep.cone;
        for user in &cone.vertices[cone.leaves..] {
            for operand in user.operands {
                let index = operand as usize;
                if operand == NONE || index < cone.leaves || self.totals[index] != operand {
                    continue;
                }
                let mut iteration = loops.iterations[loops.iteration_of(user.node) as usize];
                while earliest[index] < iteration.first_node {
                    let execution = loops.executions[iteration.execution as usize];
                    if cone.vertices[index].node >= execution.first_node {
                        self.replay.reversed.insert(execution.site);
                    }
                    iteration = loops.iterations[iteration.parent as usize];
                }
            }
        }
    }

    fn find_homes(&mut self, out: &Output) {
        let (cone, trace, outside_uses) = (self.sweep.cone, &out.trace, &self.sweep.outside_uses);
        let mut shared_arrays = FxHashSet::default();
        for (index, vertex) in cone.vertices.iter().enumerate().filter(|&(index, _)| outside_uses[index] > 0) {
            let home = match index < cone.leaves {
                true => Some(Home { array: Home::COLUMNS, index: vertex.node }),
                false => Home::of_cell(trace, trace.nodes[vertex.node as usize].cell),
            };
            (self.homes[index], self.starts_blank[index]) = (home, outside_uses[index] > 1);
            home.into_iter().flat_map(|home| [home, home.of_guard()]).for_each(|home| self.replay.announce(home));
            shared_arrays.extend(home.filter(|_| self.starts_blank[index]).map(|home| home.array));
        }
        // An element at the end of an array may be used less than its neighbours, but should be treated like them.
        let mut is_last_in_cell = FxHashSet::default();
        for index in (0..cone.vertices.len()).rev() {
            if let Some(Home { array, index: cell }) = self.homes[index] {
                self.starts_blank[index] |= shared_arrays.contains(&array) && is_last_in_cell.insert((array, cell));
            }
        }
    }

    /// Adds `segments`, which are all within one iteration, to `order`. Its loops have their iterations at `depth`.
    fn order(&self, loops: &Loops, segments: &[Range<usize>], depth: u32, order: &mut Vec<Range<usize>>) {
        if let [only] = segments {
            return order.push(only.clone());
        }
        let iteration = |segment: &Range<usize>| {
            loops.ancestor(loops.iteration_of(self.sweep.cone.vertices[segment.start].node), depth)
        };
        let execution =
            |segment: &Range<usize>| iteration(segment).map(|iteration| loops.iterations[iteration as usize].execution);
        for group in segments.chunk_by(|a, b| execution(a) == execution(b)).rev() {
            let Some(first) = iteration(&group[0]) else {
                order.extend(group.iter().rev().cloned());
                continue;
            };
            let mut iterations: Vec<_> = group.chunk_by(|a, b| iteration(a) == iteration(b)).collect();
            if self.replay.reversed.contains(&loops.site_of(first)) {
                iterations.reverse();
            }
            iterations.into_iter().for_each(|segments| self.order(loops, segments, depth + 1, order));
        }
    }

    fn segment(&mut self, out: &mut Output, vertices: Range<usize>) -> Expanded<()> {
        let cone = self.sweep.cone;
        let iteration = out.loops.iteration_of(cone.vertices[vertices.start].node);
        self.replay.move_to(out, iteration);
        let is_recurrence = iteration != 0 && self.replay.reversed.contains(&out.loops.site_of(iteration));
        self.sweep.begin(out, vertices.clone(), is_recurrence);
        for index in vertices.clone().rev() {
            let adjoint = self.adjoints[self.totals[index] as usize].expect("every vertex leads to the row");
            let (vertex, first) = (cone.vertices[index], out.trace.nodes.len() as u32);
            let node = out.trace.nodes[vertex.node as usize];
            let is_square =
                matches!(node.action, Action::Compute(Op::Multiply)) && node.a.to_bits() == node.b.to_bits();
            for side in is_square as usize..2 {
                let operand = vertex.operands[side];
                if operand != NONE && self.totals[operand as usize] == operand {
                    let adjoint = if is_square { adjoint.times(Derivative::of(Value::small(2)), out) } else { adjoint };
                    let term = self.sweep.along(out, index, side, adjoint);
                    self.add(out, operand as usize, term, first, (operand as usize) < vertices.start)?;
                }
            }
        }
        out.budget.spend(0)
    }

    /// The nodes from `first` on were written for this term.
    fn add(
        &mut self,
        out: &mut Output,
        vertex: usize,
        mut term: Derivative,
        first: u32,
        is_outside: bool,
    ) -> Expanded<()> {
        let (cone, home) = (self.sweep.cone, self.homes[vertex]);
        let within = if vertex < cone.leaves { 0 } else { out.loops.iteration_of(cone.vertices[vertex].node) };
        if vertex < cone.leaves {
            term = term.unguarded(out);
        }
        let mut guard_cell =
            self.adjoints[vertex].and_then(|total| total.guard).map_or(NONE, |guard| out.trace.cell_of(guard));
        let (mut total, mut cell) = match self.adjoints[vertex] {
            Some(total) => (total.plus(term, out), out.trace.cell_of(total.term)),
            None if self.starts_blank[vertex] => {
                let cell = self.replay.cell(out, home, within, true)?;
                if term.guard.is_some() {
                    guard_cell = self.replay.cell(out, home.map(Home::of_guard), within, true)?;
                }
                let guard = term.guard.map(|_| Value::blank(guard_cell));
                (Derivative::of(Value::blank(cell)).masked_by(guard).plus(term, out), cell)
            }
            None => (term, NONE),
        };
        if is_outside {
            total = total.unsigned(out);
            if home.is_some() && !self.starts_blank[vertex] {
                cell = self.replay.cell(out, home, within, false)?;
            }
        }
        if is_outside || self.starts_blank[vertex] {
            settle(out, total.term, first, cell);
            total.guard.into_iter().for_each(|guard| settle(out, guard, first, guard_cell));
        }
        self.adjoints[vertex] = Some(total);
        Ok(())
    }

    /// Each column's own adjoint, plus what annotations give it.
    fn columns(mut self, out: &mut Output) -> Expanded<Vec<(u32, Value)>> {
        let (cone, goal) = (self.sweep.cone, self.sweep.goal);
        let is_annotation =
            |&vertex: &usize| matches!(out.trace.nodes[cone.vertices[vertex].node as usize].action, Action::Edit);
        let annotations: Vec<_> = (cone.leaves..cone.vertices.len()).filter(is_annotation).collect();
        let own = (0..cone.leaves).filter_map(|leaf| Some((cone.vertices[leaf].node, self.adjoints[leaf].take()?)));
        let mut totals: std::collections::BTreeMap<_, _> = own.collect();
        if let ([first, ..], [.., last], false) = (goal.columns.runs(), goal.columns.runs(), annotations.is_empty()) {
            let first_cell = out.frame(None, last.end - first.start, None)?;
            out.repeat("seed", annotations.len(), |out, index| {
                let adjoint = self.adjoints[annotations[index]].expect("every vertex leads to the row");
                let values = cone.annotated(&out.trace, cone.vertices[annotations[index]], &goal.columns);
                out.repeat("column", values.len(), |out, index| {
                    let ((column, value), start) = (values[index], out.trace.nodes.len() as u32);
                    let cell = first_cell + (column - first.start);
                    let total = totals.entry(column).or_insert(Derivative::of(Value::blank(cell)));
                    *total = total.plus(adjoint.times(Derivative::of(value), out).unguarded(out), out);
                    settle(out, total.term, start, cell);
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
