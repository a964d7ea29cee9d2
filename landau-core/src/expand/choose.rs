//! Chooses, for each `'` of the program, whether to expand it and in which mode.

use super::demand::Demands;
use crate::Tuning;
use crate::budget::Budget;
use crate::diagnostic::Fallible;
use crate::id::{Column, IdMap, IdRange, IdVec, VertexId};
use crate::op::Op;
use crate::report::Mode;
use crate::runs::Runs;
use crate::slice::{Goal, Slice, Slicer, Vertex};
use crate::trace::record::{Action, Read, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::Range;

/// The columns that are read of each dependent.
type Wanted = BTreeMap<Value, Vec<Range<Column>>>;

pub struct Chooser<'a> {
    pub trace: &'a Trace,
    pub tuning: &'a Tuning,
    pub budget: &'a mut Budget,
    pub slicer: Slicer,
}

impl Chooser<'_> {
    fn slice(&mut self, values: &[Value], goal: &Goal) -> Fallible<Slice> {
        self.slicer.slice(self.trace, values, goal, None, self.budget)
    }

    /// Per read site: a mode if its result is differentiated again, in which case it must be expanded.
    pub fn for_nested_reads(&mut self, demands: &Demands) -> Fallible<Vec<Option<Mode>>> {
        let (trace, tuning) = (self.trace, self.tuning);
        let mut modes = vec![None; trace.read_sites.items.len()];
        let mut reads_of = FxHashMap::<Value, usize>::default();
        trace.reads.iter().for_each(|read| *reads_of.entry(trace.nodes[read.node].a).or_default() += 1);
        let mut reads_of_site = vec![Vec::new(); trace.read_sites.items.len()];
        trace.reads.iter().for_each(|read| reads_of_site[read.site as usize].push(read));
        for (index, read) in trace.reads.enumerated().rev() {
            let (demand, dependent) = (demands.of_read(index), trace.nodes[read.node].a);
            if demands.order(demand) == 0 || modes[read.site as usize].is_some() {
                continue;
            }
            let (rows, columns) = (read.height as usize, read.columns.length() as usize);
            // A reverse sweep visits only the slice of its own dependent, so it also suits a large, sparse matrix.
            let mut is_reverse = if columns <= tuning.few_columns {
                rows < columns
            } else {
                rows <= tuning.nested_rows_per_column * columns
            };
            if is_reverse && columns <= tuning.few_columns && reads_of[&dependent] <= tuning.few_columns {
                let goal =
                    Goal { columns: demands.columns(demand).union(&read.columns.clone().into()), ..Goal::default() };
                let slice = self.slice(&[dependent], &goal)?;
                let (forward, directions) = forward_cost(trace, &slice, goal.columns.count());
                let reverse = rows as u64 * adjoints_cost(trace, &slice, &directions);
                is_reverse = reverse <= columns as u64 * forward;
            }
            is_reverse = is_reverse && !self.is_in_recurrence(&reads_of_site[read.site as usize])?;
            modes[read.site as usize] = Some(if is_reverse { Mode::Reverse } else { Mode::Forward });
        }
        Ok(modes)
    }

    /// Whether the runs of one `'` have so much of their slices in common that forward sweeps, which share it, win.
    fn is_in_recurrence(&mut self, reads: &[&Read]) -> Fallible<bool> {
        let (trace, tuning) = (self.trace, self.tuning);
        let Some(last) = reads.last() else { return Ok(false) };
        let alike = reads.iter().filter(|read| read.columns == last.columns);
        let values: Vec<_> = alike.map(|read| trace.nodes[read.node].a).collect();
        if values.len() == last.height as usize
            || values.len() <= tuning.recurrence_handicap * last.columns.length() as usize
        {
            return Ok(false);
        }
        let goal = Goal { columns: last.columns.clone().into(), ..Goal::default() };
        let (one, all) = (self.slice(&values[values.len() - 1..], &goal)?, self.slice(&values, &goal)?);
        Ok(values.len() * one.vertices.len()
            > tuning.recurrence_handicap * last.columns.length() as usize * all.vertices.len())
    }

    /// Per read site: reverse mode where it takes fewer operations than the planner's forward mode would.
    pub fn for_gradients(&mut self) -> Fallible<Vec<Option<Mode>>> {
        let (trace, tuning) = (self.trace, self.tuning);
        let mut sites = vec![Wanted::new(); trace.read_sites.items.len()];
        for read in trace.reads.iter().filter(|read| read.first.is_some()) {
            let dependent = trace.nodes[read.node].a;
            if let Origin::Node(_) = dependent.origin() {
                sites[read.site as usize].entry(dependent).or_default().push(read.columns.clone());
            }
        }
        let mut modes = Vec::new();
        for dependents in sites {
            let columns: Runs = dependents.values().flatten().cloned().collect();
            let is_wide = !dependents.is_empty() && columns.count() >= tuning.columns_per_row * dependents.len() as u64;
            let is_reverse = is_wide && self.is_cheaper_in_reverse(&dependents, columns)?;
            modes.push(is_reverse.then_some(Mode::Reverse));
        }
        Ok(modes)
    }

    fn is_cheaper_in_reverse(&mut self, dependents: &Wanted, columns: Runs) -> Fallible<bool> {
        let (trace, tuning) = (self.trace, self.tuning);
        let goal = Goal { columns, ..Goal::default() };
        let slice = self.slice(&dependents.keys().copied().collect::<Vec<_>>(), &goal)?;
        let forward = forward_cost(trace, &slice, goal.columns.count()).0;
        let one_sweep = sweep_cost(trace, &slice, &goal);
        // Each dependent takes a reverse sweep of its own. If together they cost n times one sweep of the whole slice,
        // the average vertex serves n dependents. Forward mode gains about that factor, by serving them in vectors.
        let is_affordable = |reverse: u64| {
            let sharing = reverse.div_ceil(one_sweep.max(1)).min(tuning.most_sharing);
            tuning.reverse_handicap * ((sharing * reverse) as f64) < forward as f64
                && reverse <= tuning.most_growth * one_sweep
        };
        if dependents.len() == 1 || !is_affordable(one_sweep) {
            return Ok(is_affordable(one_sweep));
        }
        let mut reverse = 0;
        for (&dependent, columns) in dependents {
            let goal = Goal { columns: columns.iter().cloned().collect(), ..Goal::default() };
            reverse += sweep_cost(trace, &self.slice(&[dependent], &goal)?, &goal);
            if !is_affordable(reverse) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// The operands of a vertex that cost anything. In `a + b`, if nothing else uses `a`, the sum takes over its
/// derivatives in either mode, and only `b` is paid for.
fn paid_operands(trace: &Trace, slice: &Slice, vertex: Vertex) -> [bool; 2] {
    let is_sum = matches!(trace.nodes[vertex.node()].action, Action::Compute(Op::Add | Op::Subtract));
    let is_taken_over = |operand: VertexId| is_sum && operand >= slice.first_inner && slice.vertices[operand].uses == 1;
    [matches!(vertex.operands[0], Some(first) if !is_taken_over(first)), vertex.operands[1].is_some()]
}

fn sweep_cost(trace: &Trace, slice: &Slice, goal: &Goal) -> u64 {
    let mut cost = 0;
    for (_, vertex) in slice.inner() {
        let [a, b] = paid_operands(trace, slice, vertex);
        cost += a as u64 + b as u64;
        if let Some(edit) = trace.edit_at(vertex.node()) {
            cost += goal.columns.within(edit.columns.clone()).map(|run| u64::from(run.length())).sum::<u64>();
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
fn forward_cost(trace: &Trace, slice: &Slice, columns: u64) -> (u64, IdVec<VertexId, Directions>) {
    // Fibonacci hashing picks the bit.
    let single = |id: VertexId| Directions {
        bits: 1 << (u64::from(id.number()).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 58),
        count: 1,
    };
    let (mut directions, mut cost) = (IdVec::from_iter((VertexId::new(0)..slice.first_inner).ids().map(single)), 0);
    for (id, vertex) in slice.inner() {
        let mut own = if trace.edit_at(vertex.node()).is_some() { single(id) } else { Directions::default() };
        let is_paid = paid_operands(trace, slice, vertex);
        for side in [0, 1] {
            if let Some(operand) = vertex.operands[side] {
                own = own.join(directions[operand], columns);
                cost += if is_paid[side] { directions[operand].count } else { 0 };
            }
        }
        directions.push(own);
    }
    (cost, directions)
}

/// The cost of differentiating a reverse sweep in turn. An adjoint depends on every factor between its vertex and the
/// dependent, so in a series it has the directions of all the later coefficients, which no tangent has.
fn adjoints_cost(trace: &Trace, slice: &Slice, of_values: &IdVec<VertexId, Directions>) -> u64 {
    let columns = of_values.last().map_or(0, |dependent| dependent.count);
    let (mut of_adjoints, mut cost) = (IdMap::filled(slice.vertices.end(), Directions::default()), 0);
    for (id, vertex) in slice.inner().rev() {
        for side in [0, 1] {
            let Some(operand) = vertex.operands[side] else { continue };
            let factor = match trace.nodes[vertex.node()].action {
                Action::Compute(Op::Add | Op::Subtract) | Action::Edit(_) => None,
                Action::Compute(Op::Multiply) => vertex.operands[1 - side],
                _ => Some(id),
            };
            let carried = of_adjoints[id].join(factor.map(|factor| of_values[factor]).unwrap_or_default(), columns);
            of_adjoints[operand] = of_adjoints[operand].join(carried, columns);
            cost += carried.count;
        }
    }
    cost
}
