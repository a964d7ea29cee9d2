//! Forward mode: for each column, one sweep from that column to all the rows.

use super::Expanded;
use super::cone::Goal;
use super::output::Output;
use super::replay::{Replay, settle, total_started_by};
use super::sweep::{Signed, Sweep};
use crate::trace::record::{Action, NONE};
use crate::trace::value::Value;

/// The derivatives of each row, as its columns that are not zero by structure and their values.
pub fn derivatives(out: &mut Output, rows: &[Value], goal: &Goal) -> Expanded<Vec<Vec<(u32, Value)>>> {
    let cone = out.cone(rows, goal)?;
    let mut sweep = Sweep::new(out, &cone, goal);
    let (columns, mut matrix) = (goal.columns.iter().flatten().collect::<Vec<_>>(), vec![Vec::new(); rows.len()]);
    out.repeat("column", columns.len(), |out, index| {
        let tangents = sweep.forward(out, columns[index])?;
        out.repeat("row", rows.len(), |out, row| {
            if let Some(&Some(tangent)) = tangents.get(cone.rows[row] as usize) {
                matrix[row].push((columns[index], tangent.unsigned(out).value));
            }
            Ok(())
        })
    })?;
    Ok(matrix)
}

impl Sweep<'_> {
    /// By vertex.
    fn forward(&mut self, out: &mut Output, column: u32) -> Expanded<Vec<Option<Signed>>> {
        let (cone, mut replay) = (self.cone, Replay::default());
        out.budget.spend(2 * cone.vertices.len() as u64)?;
        let mut tangents: Vec<_> =
            cone.vertices[..cone.leaves].iter().map(|leaf| (leaf.node == column).then_some(Signed::ONE)).collect();
        cone.vertices[cone.leaves..].iter().for_each(|vertex| replay.announce_node(&out.trace, vertex.node));
        for vertices in self.segments(out) {
            replay.move_to(out, out.loops.iteration_of(cone.vertices[vertices.start].node));
            self.begin(out, vertices.clone(), true);
            for vertex in vertices {
                let tangent = self.tangent(out, vertex, column, &tangents, &mut replay)?;
                tangents.push(tangent);
            }
            out.budget.spend(0)?;
        }
        replay.leave_to(out, 0);
        Ok(tangents)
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
