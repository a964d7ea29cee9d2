//! Forward mode: for each column, or for a few together, one sweep that carries tangents to all the dependents.
//!
//! The planner also works forward, but its results cannot be differentiated again. These are nodes, and can.
//! A reverse sweep in its place makes the benchmark `geopotential_potential` 7 times slower.

use super::builder::Builder;
use super::mirror::{Mirror, Shadows};
use super::sweep::{Derivative, Sweep};
use crate::diagnostic::Fallible;
use crate::id::{Column, IdRange, IdVec, NodeId, VertexId};
use crate::runs::Runs;
use crate::slice::{Goal, Reached, Slice, Subject, Vertex};
use crate::trace::record::Action;
use crate::trace::value::Value;
use rustc_hash::FxHashMap;

type ByVertex = IdVec<VertexId, Option<Derivative>>;

/// The derivatives by one column.
struct Tangents {
    column: Column,
    of_vertex: ByVertex,
    shadows: Shadows,
}

/// What earlier sweeps for one goal have found. A read in each step of a recurrence then sweeps only that step.
#[derive(Default)]
pub struct Earlier {
    /// Per node and the columns hidden on the way to it: a tangent for each column, or none if it has no derivatives.
    tangents: FxHashMap<(NodeId, Runs), Vec<Option<Derivative>>>,
}

impl Earlier {
    fn key(slice: &Slice, (node, hidden): Reached) -> (NodeId, Runs) {
        (node, slice.sets.get(hidden).clone())
    }

    fn add(&mut self, out: &Builder, slice: &Slice, columns: &[ByVertex]) {
        // A later sweep cannot meet a node of a finished loop, unless a variable holds that node.
        let may_recur = |node: NodeId| out.trace.nodes[node].cell.is_some() || out.loops.is_open(node);
        for (id, vertex) in slice.inner().filter(|(_, vertex)| may_recur(vertex.node())) {
            self.tangents.insert(Self::key(slice, vertex.reached()), columns.iter().map(|column| column[id]).collect());
        }
        let dead_ends = slice.dead_ends.iter().filter(|(node, _)| may_recur(*node));
        self.tangents.extend(dead_ends.map(|&reached| (Self::key(slice, reached), Vec::new())));
    }
}

/// The derivatives of each dependent, as its columns that are not zero by structure and their values.
pub fn derivatives(
    out: &mut Builder,
    dependents: &[Value],
    goal: &Goal,
    earlier: Option<&mut Earlier>,
) -> Fallible<Vec<Vec<(Column, Value)>>> {
    let known = earlier.as_ref().map(|earlier| &earlier.tangents);
    let is_known = |node, hidden: &Runs| known?.get(&(node, hidden.clone())).map(|tangents| !tangents.is_empty());
    let slice = out.slice(dependents, goal, known.is_some().then_some(&is_known))?;
    let mut sweep = Sweep::new(out, &slice, goal);
    let (columns, mut matrix) = (goal.columns.ids().collect::<Vec<_>>(), vec![Vec::new(); dependents.len()]);
    let seeds = |position: usize| {
        let seed = |leaf: &Vertex| match leaf.subject {
            Subject::Column(column) => (column == columns[position]).then_some(Derivative::of(Value::ONE)),
            Subject::Node(..) => known?[&Earlier::key(&slice, leaf.reached())][position],
        };
        (columns[position], slice.leaves().iter().map(seed).collect())
    };
    let (positions, mut found) = (Vec::from_iter(0..columns.len()), Vec::new());
    let together = out.options.tuning.columns_together.max(1);
    let groups: Vec<_> = positions.chunks(if columns.len() <= together { together } else { 1 }).collect();
    out.repeat("column", groups.len(), |out, index| {
        let group = out.sweeping(goal, |out| {
            sweep.forward(out, groups[index].iter().map(|&position| seeds(position)).collect())
        })?;
        out.repeat("row", dependents.len(), |out, dependent| {
            for tangents in &group {
                if let Some(tangent) = slice.dependents[dependent].and_then(|vertex| tangents.of_vertex[vertex]) {
                    matrix[dependent].push((tangents.column, tangent.unsigned(out).term));
                }
            }
            Ok(())
        })?;
        found.extend(group.into_iter().filter(|_| known.is_some()).map(|tangents| tangents.of_vertex));
        Ok(())
    })?;
    if let Some(earlier) = earlier {
        earlier.add(out, &slice, &found);
    }
    Ok(matrix)
}

impl Sweep<'_> {
    /// Each column comes with its tangents of the leaves.
    fn forward(&mut self, out: &mut Builder, columns: Vec<(Column, ByVertex)>) -> Fallible<Vec<Tangents>> {
        let slice = self.slice;
        self.mirror = Mirror::default();
        out.budget.spend(2 * (slice.vertices.len() * columns.len()) as u64)?;
        slice.inner().for_each(|(_, vertex)| self.mirror.announce_node(&out.trace, vertex.node()));
        let start = |(column, of_vertex)| Tangents { column, of_vertex, shadows: self.mirror.shadows.clone() };
        let mut group: Vec<_> = columns.into_iter().map(start).collect();
        for vertices in self.blocks(out) {
            self.mirror.move_to(out, out.loops.iteration_of(slice.vertices[vertices.start].node()));
            self.begin(out, vertices.clone(), true);
            for tangents in &mut group {
                std::mem::swap(&mut self.mirror.shadows, &mut tangents.shadows);
                for vertex in vertices.clone().ids() {
                    let tangent = self.tangent(out, vertex, tangents)?;
                    tangents.of_vertex.push(tangent);
                }
                std::mem::swap(&mut self.mirror.shadows, &mut tangents.shadows);
            }
            out.budget.spend(0)?;
        }
        self.mirror.leave_to(out, 0);
        Ok(group)
    }

    fn tangent(&mut self, out: &mut Builder, index: VertexId, tangents: &Tangents) -> Fallible<Option<Derivative>> {
        let (vertex, first, column) = (self.slice.vertices[index], out.trace.nodes.end(), tangents.column);
        let node = out.trace.nodes[vertex.node()];
        if let Action::Edit(_) = node.action
            && let [(_, value)] = self.slice.annotated(&out.trace, vertex, &(column..column + 1).into())[..]
        {
            return Ok(Some(Derivative::of(value)));
        }
        let mut total = None;
        for (side, operand) in vertex.operands.into_iter().enumerate() {
            let Some(tangent) = (if let Some(operand) = operand { tangents.of_vertex[operand] } else { None }) else {
                continue;
            };
            let term = self.along(out, index, side, tangent).unguarded(out);
            if total.is_none() {
                total = self.mirror.zero_like(out, node)?.map(Derivative::of);
            }
            total = Some(total.map_or(term, |total: Derivative| total.plus(term, out)));
        }
        if let Some(total) = total.as_mut().filter(|_| self.linked_blocks[index] > 0 || node.cell.is_some()) {
            *total = if self.linked_blocks[index] > 0 { total.unsigned(out) } else { *total };
            self.mirror.store_in_shadow(out, total.term, first, node)?;
        }
        Ok(total)
    }
}
