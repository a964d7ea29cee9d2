//! Forward mode between blocks: which directions of the basis each stored node has, and how they are computed.
//!
//! A *row* holds the derivatives of a node that outlives its block. When an accumulator is updated, the new node takes
//! over the old one's row, so `+=` touches only the addend's directions. Unlike a sweep of `expand`, this makes no node
//! for each direction: with reverse sweeps in its place, the benchmark `planets` is 13 times slower.

use super::Basis;
use crate::Tuning;
use crate::analyse::seeds::{COLUMNS, FIRST_SEED, SEEDS, Seed, SeedRun};
use crate::analyse::{Analysis, Use};
use crate::budget::{Budget, cost};
use crate::diagnostic::Fallible;
use crate::id::{CellId, Column, FormId, IdMap, IdRange, IdVec, NodeId, ReadId, RowId};
use crate::plan::scalars::Scalars;
use crate::plan::scalars::forms::{Block, Operand};
use crate::plan::scalars::partials::Output;
use crate::plan::scalars::steps::Step;
use crate::progression::Progression;
use crate::runs::{Runs, SetId};
use crate::trace::record::Trace;
use crate::trace::value::{Origin, Value};
use std::ops::Range;
use std::rc::Rc;

pub struct Row {
    /// Every direction that it ever holds.
    pub pattern: Rc<Runs>,
    pub own_cell: Option<CellId>,
    pub form: FormId,
    /// The steps of its first update and its last use.
    pub live: (u32, u32),
    /// Whether it gains directions after its first update.
    pub grows: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    One,
    Row {
        row: RowId,
        direction: Column,
    },
    /// Consecutive inputs.
    Inputs(Column),
    /// The same constant in every direction.
    Constant(Value),
}

/// `row[direction..][..length] += partial of edge * source`.
#[derive(Clone, Copy)]
pub struct Transfer {
    pub edge: u32,
    pub direction: Column,
    pub length: u32,
    pub source: Source,
}

/// One output of one block.
#[derive(Clone)]
pub struct Update {
    /// `None` if it turned out to have no derivatives.
    pub row: Option<RowId>,
    pub transfers: Range<u32>,
}

#[derive(Default)]
pub struct Rows {
    pub list: IdVec<RowId, Row>,
    /// For every output of every block, in order.
    pub updates: Vec<Update>,
    pub transfers: Vec<Transfer>,
    /// Per form, output and edge: whether it ever lands on a direction that an earlier block wrote.
    /// Such an edge always adds, if need be to a row of zeros, so that first and later visits share their code.
    pub accumulates: IdVec<FormId, Vec<Vec<bool>>>,
    /// For each read of a node: its row, and that row's pattern at the time.
    pub of_read: IdMap<ReadId, Option<(RowId, Rc<Runs>)>>,
    /// Multiply-adds in the transfers, and a bound on what they would be if every column were carried.
    pub cost: u64,
    pub cost_if_carried: u64,
}

struct Propagator<'a> {
    trace: &'a Trace,
    scalars: &'a Scalars,
    tuning: &'a Tuning,
    analysis: &'a mut Analysis,
    /// Per seed: whether its columns are carried in place of its direction.
    carried: Vec<bool>,
    column_count: u64,
    /// Whether anything but an argument is annotated or discarded.
    has_edited_nodes: bool,
    rows: Rows,
    row_of: IdMap<NodeId, Option<RowId>>,
}

pub fn propagate(
    trace: &Trace,
    analysis: &mut Analysis,
    scalars: &Scalars,
    basis: Basis,
    tuning: &Tuning,
    budget: &mut Budget,
) -> Fallible<Rows> {
    let is_carried = |seed: &Seed| {
        let is_vector =
            |run: &SeedRun| run.inputs().is_some() || (run.values.first.is_constant() && run.values.step == 0);
        // A seed of one column is never better off as a direction of its own.
        let is_wanted = basis == Basis::Columns || analysis.sets.count(seed.columns) == 1;
        is_wanted && seed.runs.len() <= tuning.most_carried_runs && seed.runs.iter().all(is_vector)
    };
    let carried = analysis.seeds.list.iter().map(is_carried).collect();
    let flags = |outputs: &[Output]| outputs.iter().map(|output| vec![false; output.edges.len()]).collect();
    let accumulates = scalars.partials.iter().map(|partials| flags(&partials.outputs)).collect();
    let rows = Rows { accumulates, of_read: IdMap::filled(trace.reads.end(), None), ..Rows::default() };
    let column_count = analysis.seeds.needed.count();
    let has_edited_nodes = trace.edits.iter().any(|edit| matches!(edit.root.origin(), Origin::Node(_)));
    let mut propagator = Propagator {
        trace,
        scalars,
        tuning,
        analysis,
        carried,
        column_count,
        has_edited_nodes,
        rows,
        row_of: IdMap::filled(trace.nodes.end(), None),
    };

    let mut blocks = scalars.forms.blocks.iter().peekable();
    for (time, step) in scalars.steps.list.iter().enumerate() {
        match step {
            Step::Resolve(reads) => propagator.note_reads(reads.clone(), Use::Midway),
            Step::Block(_) => {
                let Some(&block) = blocks.next_if(|block| block.time as usize == time) else { continue };
                let before = propagator.rows.transfers.len();
                for index in 0..scalars.partials[block.form].outputs.len() {
                    propagator.update(block, index);
                }
                let work = (propagator.rows.transfers.len() - before) as u64
                    + std::mem::take(&mut propagator.analysis.sets.size);
                budget.spend(cost::DERIVATIVE_RUN * work)?;
            }
            _ => {}
        }
    }
    propagator.note_reads(ReadId::new(0)..trace.reads.end(), Use::Result);
    Ok(propagator.rows)
}

impl Propagator<'_> {
    fn note_reads(&mut self, reads: Range<ReadId>, kind: Use) {
        for read in reads.ids().filter(|&read| self.analysis.read_uses[read] == kind) {
            if let Origin::Node(node) = self.trace.operand_of(read).origin() {
                self.rows.of_read[read] = self.row_of[node].map(|row| (row, Rc::clone(&self.rows.list[row].pattern)));
            }
        }
    }

    fn update(&mut self, block: Block, index: usize) {
        let scalars = self.scalars;
        let output = &scalars.partials[block.form].outputs[index];
        let node = scalars.forms.node(block, output.operation);
        let need = self.analysis.facts[node].need;
        let first = self.rows.transfers.len();
        let inherited = self.row_to_take_over(block, output, node);

        for (edge, &(operand, partial)) in output.edges.iter().enumerate() {
            let before = self.rows.transfers.len();
            match inherited {
                Some((own_edge, _)) if own_edge == edge && partial.is_unit() && !partial.is_negative => {}
                _ if need.is_empty() => {}
                _ => self.transfer(edge as u32, self.source(block, operand), need),
            }
            if self.rows.transfers.len() > before {
                self.rows.cost_if_carried += self.analysis.sets.count(need).min(self.column_count);
            }
        }

        let end = scalars.liveness.row_ends[node].unwrap_or(block.time);
        let transfers = &self.rows.transfers[first..];
        let id = match inherited {
            Some((_, id)) => Some(id),
            None if transfers.is_empty() => None,
            None => Some(self.rows.list.push(Row {
                pattern: Rc::default(),
                own_cell: scalars.steps.own_cells[node],
                form: block.form,
                live: (block.time, end),
                grows: false,
            })),
        };
        if let Some(id) = id {
            let row = &mut self.rows.list[id];
            let accumulates = &mut self.rows.accumulates[block.form][index];
            row.live.1 = end;
            for transfer in transfers {
                self.rows.cost += u64::from(transfer.length);
                let is_rescaling = matches!(transfer.source, Source::Row { row, .. } if row == id);
                row.grows =
                    row.grows || inherited.is_some() && row.pattern.gaps(transfer.directions()).next().is_some();
                accumulates[transfer.edge as usize] |= !is_rescaling && row.pattern.overlaps(transfer.directions());
            }
            let pattern = Rc::make_mut(&mut row.pattern);
            const MANY_TRANSFERS: usize = 16;
            if transfers.len() > MANY_TRANSFERS {
                *pattern = pattern.iter().chain(transfers.iter().map(|transfer| transfer.directions())).collect();
                self.analysis.sets.size += pattern.runs().len() as u64 / 4;
            } else {
                transfers.iter().for_each(|transfer| pattern.insert(transfer.directions()));
            }
        }
        self.row_of[node] = id;
        self.rows.updates.push(Update { row: id, transfers: first as u32..self.rows.transfers.len() as u32 });
    }

    fn source(&self, block: Block, operand: Operand) -> Value {
        match operand {
            Operand::Outer(input) => self.scalars.forms.input(block, input as usize),
            Operand::Inner(operation) => Value::node(self.scalars.forms.node(block, operation as usize)),
            Operand::None => unreachable!("an edge has a source"),
        }
    }

    /// The edge and row of a source that dies here, and whose row can be updated in place.
    fn row_to_take_over(&self, block: Block, output: &Output, node: NodeId) -> Option<(usize, RowId)> {
        let Scalars { steps, liveness, forms, partials } = self.scalars;
        let fan_out = &partials[block.form].fan_out;
        let mut wide = None;
        for (edge, &(operand, partial)) in output.edges.iter().enumerate() {
            let Operand::Outer(input) = operand else { continue };
            let Origin::Node(source) = forms.input(block, input as usize).origin() else { continue };
            let Some(row) = self.row_of[source] else { continue };
            if liveness.row_ends[source] != Some(block.time) || fan_out[input as usize] != 1 {
                continue;
            }
            let is_same_variable = steps.own_cells[source] == steps.own_cells[node];
            let is_wide = || partial.is_unit() && self.rows.list[row].pattern.count() >= self.tuning.wide_row;
            if (is_same_variable || wide.is_none() && is_wide())
                && self.keeps_all(source, row, node)
                && !(self.has_edited_nodes && self.is_edited_in(block, source))
            {
                if is_same_variable {
                    return Some((edge, row));
                }
                wide = Some((edge, row));
            }
        }
        wide
    }

    /// Whether `node` needs everything in the row of `source`.
    fn keeps_all(&self, source: NodeId, row: RowId, node: NodeId) -> bool {
        let (facts, sets) = (&self.analysis.facts, &self.analysis.sets);
        let need = facts[node].need;
        facts[source].need.is(need) || {
            let pattern = &self.rows.list[row].pattern;
            pattern.within(COLUMNS).all(|run| sets.get(need).gaps(run).next().is_none())
                && pattern
                    .within(SEEDS)
                    .flat_map(Range::ids)
                    .all(|direction| self.analysis.seeds.meets(direction - FIRST_SEED, need, sets))
        }
    }

    fn is_edited_in(&self, block: Block, source: NodeId) -> bool {
        let mut inputs = 0..self.scalars.forms.list[block.form].inputs.len();
        inputs.any(|input| match self.scalars.forms.input(block, input).origin() {
            Origin::Edited(edit) => self.trace.edit(edit).root == Value::node(source),
            _ => false,
        })
    }

    fn push(&mut self, edge: u32, directions: Range<Column>, source: Source) {
        let length = directions.end - directions.start;
        self.rows.transfers.push(Transfer { edge, direction: directions.start, length, source });
    }

    /// Records how the needed derivatives of `value` flow along an edge.
    fn transfer(&mut self, edge: u32, value: Value, need: SetId) {
        match value.origin() {
            Origin::Input(column) if self.analysis.sets.get(need).contains(column) => {
                self.push(edge, column..column + 1, Source::One)
            }
            Origin::Node(node) => self.transfer_row(edge, node, SetId::EMPTY, need),
            Origin::Edited(edit) => {
                let edited = self.analysis.seeds.edited(edit, self.trace);
                let (hidden, seed) = (edited.hidden, edited.seed);
                let needed = self.analysis.sets.get(need);
                if edited.units.meets(needed) {
                    let unit = |direction| Transfer { edge, direction, length: 1, source: Source::One };
                    self.rows
                        .transfers
                        .extend(edited.units.iter().flat_map(|run| needed.within(run)).flat_map(Range::ids).map(unit));
                }
                if let Some(seed) = seed.filter(|&seed| self.analysis.seeds.meets(seed, need, &self.analysis.sets)) {
                    self.transfer_seed(edge, seed, need);
                }
                if let Some(node) = self.analysis.node_behind(self.trace, value, need) {
                    self.transfer_row(edge, node, hidden, need);
                }
            }
            _ => {}
        }
    }

    fn transfer_seed(&mut self, edge: u32, seed: u32, need: SetId) {
        if !self.carried[seed as usize] {
            return self.push(edge, FIRST_SEED + seed..FIRST_SEED + seed + 1, Source::One);
        }
        let seed = &self.analysis.seeds.list[seed as usize];
        for run in self.analysis.sets.get(need).iter().flat_map(|run| seed.within(run)) {
            let source = run.inputs().map_or(Source::Constant(run.values.first), Source::Inputs);
            self.rows.transfers.push(Transfer { edge, direction: run.column, length: run.values.length, source });
        }
    }

    fn transfer_row(&mut self, edge: u32, node: NodeId, hidden: SetId, need: SetId) {
        let Some(row) = self.row_of[node] else { return };
        let pattern = Rc::clone(&self.rows.list[row].pattern);
        if hidden.is_empty() && self.analysis.facts[node].need.is(need) {
            return pattern
                .iter()
                .for_each(|run| self.push(edge, run.clone(), Source::Row { row, direction: run.start }));
        }
        let sets = &self.analysis.sets;
        let needed = pattern.within(COLUMNS).flat_map(|run| sets.get(need).within(run));
        for run in needed.flat_map(|run| sets.get(hidden).gaps(run)).collect::<Vec<_>>() {
            self.push(edge, run.clone(), Source::Row { row, direction: run.start });
        }
        let (Analysis { seeds, sets, .. }, mut runs) = (&mut *self.analysis, Vec::new());
        for direction in pattern.within(SEEDS).flat_map(Range::ids) {
            sets.size += 1;
            if let Some(seed) = seeds
                .mask(direction - FIRST_SEED, hidden, self.trace, sets)
                .filter(|&seed| seeds.meets(seed, need, sets))
            {
                Progression::consecutive((FIRST_SEED + seed, direction), 1).append_to(&mut runs);
            }
        }
        for Progression { first: (target, direction), length, .. } in runs {
            self.push(edge, target..target + length, Source::Row { row, direction });
        }
    }
}

impl Transfer {
    pub fn directions(self) -> Range<Column> {
        self.direction..self.direction + self.length
    }
}
