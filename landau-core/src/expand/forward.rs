//! Forward mode: for each column, or for a few together, one sweep to all the rows.

use super::Expanded;
use super::cone::Goal;
use super::output::Output;
use super::replay::{Replay, Shadows, settle, total_started_by};
use super::sweep::{Signed, Sweep};
use crate::trace::record::{Action, NONE};
use crate::trace::value::Value;

/// This many columns share one sweep, and with it the partials. Their chains of operations then overlap in the CPU.
const COLUMNS_TOGETHER: usize = 4;

/// The derivatives by one column, by vertex.
struct Tangents {
    column: u32,
    of_vertex: Vec<Option<Signed>>,
    shadows: Shadows,
}

/// The derivatives of each row, as its columns that are not zero by structure and their values.
pub fn derivatives(out: &mut Output, rows: &[Value], goal: &Goal) -> Expanded<Vec<Vec<(u32, Value)>>> {
    let cone = out.cone(rows, goal)?;
    let mut sweep = Sweep::new(out, &cone, goal);
    let (columns, mut matrix) = (goal.columns.iter().flatten().collect::<Vec<_>>(), vec![Vec::new(); rows.len()]);
    let groups: Vec<_> = columns.chunks(if columns.len() <= COLUMNS_TOGETHER { COLUMNS_TOGETHER } else { 1 }).collect();
    out.repeat("column", groups.len(), |out, index| {
        let group = out.sweeping(goal, |out| sweep.forward(out, groups[index]))?;
        out.repeat("row", rows.len(), |out, row| {
            for tangents in &group {
                if let Some(&Some(tangent)) = tangents.of_vertex.get(cone.rows[row] as usize) {
                    matrix[row].push((tangents.column, tangent.unsigned(out).value));
                }
            }
            Ok(())
        })
    })?;
    Ok(matrix)
}

impl Sweep<'_> {
    fn forward(&mut self, out: &mut Output, columns: &[u32]) -> Expanded<Vec<Tangents>> {
        let (cone, mut replay) = (self.cone, Replay::default());
        out.budget.spend(2 * (cone.vertices.len() * columns.len()) as u64)?;
        cone.vertices[cone.leaves..].iter().for_each(|vertex| replay.announce_node(&out.trace, vertex.node));
        let seeds =
            |column| cone.vertices[..cone.leaves].iter().map(move |leaf| (leaf.node == column).then_some(Signed::ONE));
        let start = |&column| Tangents { column, of_vertex: seeds(column).collect(), shadows: replay.shadows.clone() };
        let mut group: Vec<_> = columns.iter().map(start).collect();
        for vertices in self.segments(out) {
            replay.move_to(out, out.loops.iteration_of(cone.vertices[vertices.start].node));
            self.begin(out, vertices.clone(), true);
            for tangents in &mut group {
                std::mem::swap(&mut replay.shadows, &mut tangents.shadows);
                for vertex in vertices.clone() {
                    let tangent = self.tangent(out, vertex, tangents.column, &tangents.of_vertex, &mut replay)?;
                    tangents.of_vertex.push(tangent);
                }
                std::mem::swap(&mut replay.shadows, &mut tangents.shadows);
            }
            out.budget.spend(0)?;
        }
        replay.leave_to(out, 0);
        Ok(group)
    }

    fn tangent(
        &mut self,
        out: &mut Output,
        index: usize,
        column: u32,
        tangents: &[Option<Signed>],
        replay: &mut Replay,
    ) -> Expanded<Option<Signed>> {
        let (vertex, first) = (self.cone.vertices[index], out.trace.nodes.len() as u32);
        let node = out.trace.nodes[vertex.node as usize];
        if let Action::Edit = node.action
            && let [(_, value)] = self.cone.annotated(&out.trace, vertex, &(column..column + 1).into())[..]
        {
            return Ok(Some(Signed::of(value)));
        }
        let mut total = None;
        for (side, operand) in vertex.operands.into_iter().enumerate() {
            let Some(&Some(tangent)) = tangents.get(operand as usize) else { continue };
            let term = self.along(out, index, side, tangent).unguarded(out);
            if let (None, Some(cell)) = (total, total_started_by(node)) {
                total = Some(Signed::blank(replay.mirror(out, cell, true)?));
            }
            total = Some(total.map_or(term, |total: Signed| total.plus(term, out)));
        }
        if let Some(total) = total.as_mut().filter(|_| self.outside_uses[index] > 0 || node.cell != NONE) {
            *total = if self.outside_uses[index] > 0 { total.unsigned(out) } else { *total };
            let cell = replay.mirror(out, node.cell, false)?;
            settle(out, total.value, first, cell);
        }
        Ok(total)
    }
}
