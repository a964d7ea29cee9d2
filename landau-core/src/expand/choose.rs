//! Chooses, for each `'` of the program, whether to expand it and in which mode.

use super::Expanded;
use super::demand::Demands;
use super::rewrite::Mode;
use crate::Tuning;
use crate::budget::Budget;
use crate::op::Op;
use crate::runs::Runs;
use crate::slice::{Cone, Finder, Goal};
use crate::trace::record::{Action, NONE, Read, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::Range;

/// By site. A read whose result is differentiated again must be expanded, and its shape says how.
pub fn for_nested_reads(
    trace: &Trace,
    demands: &Demands,
    tuning: &Tuning,
    budget: &mut Budget,
) -> Expanded<Vec<Option<Mode>>> {
    let mut modes = vec![None; trace.read_sites.len()];
    let mut reads_of = FxHashMap::<Value, usize>::default();
    trace.reads.iter().for_each(|read| *reads_of.entry(trace.nodes[read.node as usize].a).or_default() += 1);
    let (mut finder, mut reads_of_site) = (Finder::default(), vec![Vec::new(); trace.read_sites.len()]);
    trace.reads.iter().for_each(|read| reads_of_site[read.site as usize].push(read));
    for (index, read) in trace.reads.iter().enumerate().rev() {
        let (demand, row) = (demands.of_read(index), trace.nodes[read.node as usize].a);
        if demands.order(demand) == 0 || modes[read.site as usize].is_some() {
            continue;
        }
        let (rows, columns) = (read.height as usize, read.columns.len());
        // A reverse sweep visits only what its row depends on, so it also suits a large, sparse matrix.
        let mut is_reverse = if columns <= tuning.few_columns {
            rows < columns
        } else {
            rows <= tuning.nested_rows_per_column * columns
        };
        if is_reverse && columns <= tuning.few_columns && reads_of[&row] <= tuning.few_columns {
            let goal = Goal { columns: demands.columns(demand).union(&read.columns.clone().into()), ..Goal::default() };
            let cone = finder.cone(trace, &[row], &goal, budget)?;
            let (forward, directions) = forward_cost(trace, &cone, goal.columns.count());

            is_reverse = rows as u64 * adjoints_cost(trace, &cone, &directions) <= columns as u64 * 2 * forward;
        }
        is_reverse =
            is_reverse && !is_in_recurrence(trace, &reads_of_site[read.site as usize], tuning, &mut finder, budget)?;
        modes[read.site as usize] = Some(if is_reverse { Mode::Reverse } else { Mode::Forward });
    }
    Ok(modes)
}

/// Whether the runs of one `'` have so much behind them in common that forward sweeps, which share it, are the cheaper.
fn is_in_recurrence(
    trace: &Trace,
    reads: &[&Read],
    tuning: &Tuning,
    finder: &mut Finder,
    budget: &mut Budget,
) -> Expanded<bool> {
    let Some(last) = reads.last() else { return Ok(false) };
    let alike = reads.iter().filter(|read| read.columns == last.columns);
    let rows: Vec<_> = alike.map(|read| trace.nodes[read.node as usize].a).collect();
    if rows.len() == last.height as usize || rows.len() <= tuning.recurrence_handicap * last.columns.len() {
        return Ok(false);
    }
    let goal = Goal { columns: last.columns.clone().into(), ..Goal::default() };
    let (one, all) =
        (finder.cone(trace, &rows[rows.len() - 1..], &goal, budget)?, finder.cone(trace, &rows, &goal, budget)?);
    Ok(rows.len() * one.vertices.len() > tuning.recurrence_handicap * last.columns.len() * all.vertices.len())
}

/// By site: reverse mode where it takes fewer operations than the planner's forward mode would.
pub fn for_gradients(trace: &Trace, tuning: &Tuning, budget: &mut Budget) -> Expanded<Vec<Option<Mode>>> {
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
        let is_wide = !rows.is_empty() && columns.count() >= tuning.columns_per_row * rows.len() as u64;
        let is_reverse = is_wide && is_cheaper_in_reverse(trace, &rows, columns, tuning, &mut finder, budget)?;
        modes.push(is_reverse.then_some(Mode::Reverse));
    }
    Ok(modes)
}

fn is_cheaper_in_reverse(
    trace: &Trace,
    rows: &BTreeMap<Value, Vec<Range<u32>>>,
    columns: Runs,
    tuning: &Tuning,
    finder: &mut Finder,
    budget: &mut Budget,
) -> Expanded<bool> {
    let goal = Goal { columns, ..Goal::default() };
    let cone = finder.cone(trace, &rows.keys().copied().collect::<Vec<_>>(), &goal, budget)?;
    let (forward, once) = (forward_cost(trace, &cone, goal.columns.count()).0, sweep_cost(trace, &cone, &goal));
    let is_affordable = |reverse: u64| {
        let sharing = reverse.div_ceil(once.max(1)).min(tuning.most_sharing);
        tuning.reverse_handicap * ((sharing * reverse) as f64) < forward as f64 && reverse <= tuning.most_growth * once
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

/// About how many columns a value depends on. They are counted by hashing them into the bits of a word, and once that
/// is nearly full, by adding up.
#[derive(Clone, Copy, Default)]
struct Directions {
    bits: u64,
    count: u64,
}

impl Directions {
    #[inline(always)]
    fn join(self, other: Self, columns: u64) -> Self {
        const NEARLY_FULL: u64 = 40;
        let (bits, bound) = (self.bits | other.bits, self.count + other.count);
        let seen = u64::from(bits.count_ones());
        Self { bits, count: if seen < NEARLY_FULL { seen } else { bound.min(columns) } }
    }
}

/// Each edge costs as much as its source has directions. Also returns those of each vertex.
fn forward_cost(trace: &Trace, cone: &Cone, columns: u64) -> (u64, Vec<Directions>) {
    let (mut directions, mut cost) = (Vec::<Directions>::with_capacity(cone.vertices.len()), 0);
    for (index, vertex) in cone.vertices.iter().enumerate() {
        let is_source = index < cone.leaves || matches!(trace.nodes[vertex.node as usize].action, Action::Edit);
        let bit = 1 << ((index as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 58);
        let mut own = if is_source { Directions { bits: bit, count: 1 } } else { Directions::default() };
        let paid = if index < cone.leaves { [NONE; 2] } else { paid_operands(trace, cone, index) };
        for side in [0, 1] {
            if vertex.operands[side] != NONE {
                let more = directions[vertex.operands[side] as usize];
                own = own.join(more, columns);
                cost += if paid[side] == NONE { 0 } else { more.count };
            }
        }
        directions.push(own);
    }
    (cost, directions)
}

/// The cost of differentiating a reverse sweep in turn. An adjoint depends on every factor between its vertex and the
/// row, so in a series it has the directions of all the later coefficients, which no tangent has.
fn adjoints_cost(trace: &Trace, cone: &Cone, of_values: &[Directions]) -> u64 {
    let columns = of_values.last().map_or(0, |row| row.count);
    let (mut of_adjoints, mut cost) = (vec![Directions::default(); cone.vertices.len()], 0);
    for (index, vertex) in cone.vertices.iter().enumerate().skip(cone.leaves).rev() {
        for side in [0, 1].into_iter().filter(|&side| vertex.operands[side] != NONE) {
            let factor = match trace.nodes[vertex.node as usize].action {
                Action::Compute(Op::Add | Op::Subtract) | Action::Edit => None,
                Action::Compute(Op::Multiply) => of_values.get(vertex.operands[1 - side] as usize),
                _ => Some(&of_values[index]),
            };
            let carried = of_adjoints[index].join(factor.copied().unwrap_or_default(), columns);
            let adjoint = &mut of_adjoints[vertex.operands[side] as usize];
            *adjoint = adjoint.join(carried, columns);
            cost += carried.count;
        }
    }
    cost
}
