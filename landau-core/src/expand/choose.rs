//! Chooses, for each `'` of the program, whether to expand it and in which mode.

use super::Expanded;
use super::cone::{Cone, Finder, Goal};
use super::demand::Demands;
use super::rewrite::Mode;
use crate::budget::Budget;
use crate::op::Op;
use crate::runs::Runs;
use crate::trace::record::{Action, NONE, Trace};
use crate::trace::value::{Origin, Value};
use std::collections::BTreeMap;
use std::ops::Range;

/// By site. A read whose result is differentiated again must be expanded, and its shape says how.
pub fn for_nested_reads(trace: &Trace, demands: &Demands) -> Vec<Option<Mode>> {
    const FEW_COLUMNS: usize = 8;
    let mut modes = vec![None; trace.read_sites.len()];
    for (_, read) in trace.reads.iter().enumerate().filter(|&(index, _)| demands.order(demands.of_read(index)) > 0) {
        let (rows, columns) = (read.height as usize, read.columns.len());
        // A reverse sweep visits only what its row depends on, so it also suits a large, sparse matrix.
        let is_reverse = if columns <= FEW_COLUMNS { rows < columns } else { rows <= 4 * columns };
        modes[read.site as usize] = Some(if is_reverse { Mode::Reverse } else { Mode::Forward });
    }
    modes
}

/// By site: reverse mode where it takes fewer operations than the planner's forward mode would.
pub fn for_gradients(trace: &Trace, budget: &mut Budget) -> Expanded<Vec<Option<Mode>>> {
    const COLUMNS_PER_ROW: u64 = 3;
    let mut sites = vec![BTreeMap::<Value, Vec<Range<u32>>>::new(); trace.read_sites.len()];
    for read in trace.reads.iter().filter(|read| read.first != NONE) {
        let row = trace.nodes[read.node as usize].a;
        if let Origin::Node(_) = row.origin() {
            sites[read.site as usize].entry(row).or_default().push(read.columns.clone());
        }
    }
    let (mut finder, mut modes) = (Finder::default(), Vec::new());
    for rows in sites {
        let columns: Runs = rows.values().flatten().cloned().collect();
        let is_wide = !rows.is_empty() && columns.count() >= COLUMNS_PER_ROW * rows.len() as u64;
        let is_reverse = is_wide && is_cheaper_in_reverse(trace, &rows, columns, &mut finder, budget)?;
        modes.push(is_reverse.then_some(Mode::Reverse));
    }
    Ok(modes)
}

fn is_cheaper_in_reverse(
    trace: &Trace,
    rows: &BTreeMap<Value, Vec<Range<u32>>>,
    columns: Runs,
    finder: &mut Finder,
    budget: &mut Budget,
) -> Expanded<bool> {
    /// In halves: a sweep must also reload or recompute values, and rows that share forward work do it in vectors.
    const HANDICAP: u64 = 3;
    const MOST_SHARING: u64 = 3;
    /// Sweeps are nodes, and this many times the trace would take too long to compile.
    const MOST_GROWTH: u64 = 16;
    let goal = Goal { columns, ..Goal::default() };
    let cone = finder.cone(trace, &rows.keys().copied().collect::<Vec<_>>(), &goal, budget)?;
    let (forward, once) = (forward_cost(trace, &cone, goal.columns.count()), sweep_cost(trace, &cone, &goal));
    let is_affordable = |reverse: u64| {
        let sharing = reverse.div_ceil(once.max(1)).min(MOST_SHARING);
        HANDICAP * sharing * reverse < 2 * forward && reverse <= MOST_GROWTH * once
    };
    if rows.len() == 1 || !is_affordable(once) {
        return Ok(is_affordable(once));
    }
    let mut reverse = 0;
    for (&row, columns) in rows {
        let goal = Goal { columns: columns.iter().cloned().collect(), ..Goal::default() };
        reverse += sweep_cost(trace, &finder.cone(trace, &[row], &goal, budget)?, &goal);
        if !is_affordable(reverse) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The operands of a vertex that cost anything. A total that is only added to costs nothing in either mode.
fn paid_operands(trace: &Trace, cone: &Cone, vertex: usize) -> [u32; 2] {
    let [a, b] = cone.vertices[vertex].operands;
    let is_sum =
        matches!(trace.nodes[cone.vertices[vertex].node as usize].action, Action::Compute(Op::Add | Op::Subtract));
    let is_total = is_sum && a != NONE && a as usize >= cone.leaves && cone.vertices[a as usize].uses == 1;
    [if is_total { NONE } else { a }, b]
}

fn sweep_cost(trace: &Trace, cone: &Cone, goal: &Goal) -> u64 {
    let mut cost = 0;
    for (index, vertex) in cone.vertices.iter().enumerate().skip(cone.leaves) {
        let [a, b] = paid_operands(trace, cone, index);
        cost += (a != NONE) as u64 + (b != NONE) as u64;
        if let Action::Edit = trace.nodes[vertex.node as usize].action {
            cost +=
                goal.columns.within(trace.edit(vertex.node).columns.clone()).map(|run| run.len() as u64).sum::<u64>();
        }
    }
    cost
}

/// Each edge costs as much as its source has directions. Those are counted by hashing them into the bits of a word,
/// and once that is nearly full, by adding up.
fn forward_cost(trace: &Trace, cone: &Cone, columns: u64) -> u64 {
    const NEARLY_FULL: u64 = 40;
    let (mut directions, mut cost) = (Vec::<(u64, u64)>::with_capacity(cone.vertices.len()), 0);
    for (index, vertex) in cone.vertices.iter().enumerate() {
        let is_source = index < cone.leaves || matches!(trace.nodes[vertex.node as usize].action, Action::Edit);
        let own = 1 << ((index as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 58);
        let (mut bits, mut bound) = if is_source { (own, 1) } else { (0_u64, 0) };
        let paid = if index < cone.leaves { [NONE; 2] } else { paid_operands(trace, cone, index) };
        for side in [0, 1] {
            if vertex.operands[side] != NONE {
                let (more, count) = directions[vertex.operands[side] as usize];
                (bits, bound) = (bits | more, bound + count);
                cost += if paid[side] == NONE { 0 } else { count };
            }
        }
        let seen = u64::from(bits.count_ones());
        directions.push((bits, if seen < NEARLY_FULL { seen } else { bound.min(columns) }));
    }
    cost
}
