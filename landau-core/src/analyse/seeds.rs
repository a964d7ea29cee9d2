//! What annotations and discards amount to.
//!
//! A *seed* is a row of annotated derivatives. Each is one direction of the local basis, whatever its width, and is
//! multiplied out only where a derivative is read. Discarding some of its columns just selects a narrower seed.

use crate::budget::{Budget, cost};
use crate::diagnostic::Fallible;
use crate::id::{Column, EditId, IdVec, NodeId};
use crate::runs::{Runs, SetId, Sets};
use crate::trace::record::{Progression, Setting, Trace};
use crate::trace::value::Origin;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// In the local basis each seed is a direction too. They count as columns, from this one on.
pub const FIRST_SEED: Column = Column::new(1 << 30);
pub const COLUMNS: Range<Column> = Column::new(0)..FIRST_SEED;
pub const SEEDS: Range<Column> = FIRST_SEED..Column::new(u32::MAX);

/// The derivatives by consecutive columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SeedRun {
    pub column: Column,
    pub values: Progression,
}

impl SeedRun {
    pub fn columns(self) -> Range<Column> {
        self.column..self.column + self.values.length
    }

    /// `columns` must lie within the run.
    fn part(self, columns: Range<Column>) -> Self {
        let (first, length) = (self.values.get(columns.start - self.column), columns.end - columns.start);
        Self {
            column: columns.start,
            values: Progression { first, step: if length == 1 { 0 } else { self.values.step }, length },
        }
    }

    /// The first input, if the run is a stretch of an argument that vector code can read in place.
    pub fn inputs(self) -> Option<Column> {
        match self.values.first.origin() {
            Origin::Input(first) if self.values.step == 1 || self.values.length == 1 => Some(first),
            _ => None,
        }
    }
}

pub struct Seed {
    /// Sorted by column.
    pub runs: Vec<SeedRun>,
    pub columns: SetId,
}

impl Seed {
    pub fn within(&self, range: Range<Column>) -> impl Iterator<Item = SeedRun> {
        let candidates = &self.runs[self.runs.partition_point(|run| run.columns().end <= range.start)..];
        let overlapping = candidates.iter().take_while(move |run| run.column < range.end);
        overlapping.map(move |run| run.part(run.column.max(range.start)..run.columns().end.min(range.end)))
    }
}

/// The derivatives of an edited value: those of its root outside `hidden`, plus `units`, plus `seed`.
pub struct EditedRow {
    pub hidden: SetId,
    /// Columns by which the derivative is one by structure. An input's own column is among them, unless it is hidden.
    pub units: Runs,
    pub seed: Option<u32>,
}

#[derive(Default)]
pub struct Seeds {
    pub list: Vec<Seed>,
    ids: FxHashMap<Vec<SeedRun>, u32>,
    masked: FxHashMap<(u32, SetId), Option<u32>>,
    edited_rows: IdVec<EditId, Option<Box<EditedRow>>>,
    /// Every column that some output needs. Seeds keep no others.
    pub needed: Runs,
}

impl Seeds {
    pub fn new(trace: &Trace, needed: Runs) -> Self {
        Self { edited_rows: trace.edits.ids().map(|_| None).collect(), needed, ..Self::default() }
    }

    pub fn edited(&self, edit: NodeId, trace: &Trace) -> &EditedRow {
        if let Some(edited) = &self.edited_rows[trace.edit_id(edit)] {
            edited
        } else {
            unreachable!("edits that are used are resolved")
        }
    }

    pub fn meets(&self, seed: u32, need: SetId, sets: &Sets) -> bool {
        let columns = self.list[seed as usize].columns;
        columns.is(need) || sets.get(columns).meets(sets.get(need))
    }

    /// Flattens the chain of edits that ends at an edit node. Later edits win.
    pub fn resolve(&mut self, edit_node: NodeId, trace: &Trace, sets: &mut Sets, budget: &mut Budget) -> Fallible<()> {
        let (mut hidden, mut units, mut runs) = (Runs::default(), Runs::default(), Vec::new());
        let mut node = edit_node;
        let inherited = loop {
            budget.spend(cost::DERIVATIVE_RUN)?;
            let edit = trace.edit(node);
            for (column, values) in trace.annotated(edit) {
                let run = SeedRun { column, values };
                let visible = hidden.gaps(run.columns()).flat_map(|gap| self.needed.within(gap));
                runs.extend(visible.map(|columns| run.part(columns)));
            }
            if matches!(edit.setting, Setting::Unit) {
                hidden.gaps(edit.columns.clone()).for_each(|gap| units.insert(gap));
            }
            hidden.insert(edit.columns.clone());
            match trace.nodes[node].a.origin() {
                Origin::Edited(parent) => node = parent,
                Origin::Input(column) if !hidden.contains(column) => {
                    units.insert(column..column + 1);
                    break None;
                }
                _ => break None,
            }
            if let Some(edited) = &self.edited_rows[trace.edit_id(node)] {
                break Some(edited);
            }
        };
        if let Some(edited) = inherited {
            runs.extend(edited.seed.into_iter().flat_map(|seed| self.visible_runs(seed, &hidden)));
            units = units.union(&edited.units.minus(&hidden));
            hidden = hidden.union(sets.get(edited.hidden));
        }
        budget.spend(cost::DERIVATIVE_RUN * (runs.len() + hidden.runs().len() + units.runs().len()) as u64)?;
        let edited = EditedRow { hidden: sets.intern(hidden), units, seed: self.intern(runs, trace, sets) };
        self.edited_rows[trace.edit_id(edit_node)] = Some(Box::new(edited));
        Ok(())
    }

    fn visible_runs(&self, seed: u32, hidden: &Runs) -> Vec<SeedRun> {
        let runs = self.list[seed as usize].runs.iter();
        runs.flat_map(|run| hidden.gaps(run.columns()).map(|columns| run.part(columns))).collect()
    }

    /// The seed without the `hidden` columns, if any are left.
    pub fn mask(&mut self, seed: u32, hidden: SetId, trace: &Trace, sets: &mut Sets) -> Option<u32> {
        if !self.meets(seed, hidden, sets) {
            return Some(seed);
        }
        if let Some(&known) = self.masked.get(&(seed, hidden)) {
            return known;
        }
        let runs = self.visible_runs(seed, sets.get(hidden));
        sets.size += runs.len() as u64;
        let masked = self.intern(runs, trace, sets);
        self.masked.insert((seed, hidden), masked);
        masked
    }

    fn intern(&mut self, mut runs: Vec<SeedRun>, trace: &Trace, sets: &mut Sets) -> Option<u32> {
        runs.sort_by_key(|run| run.column);
        runs.dedup_by(|next, last| last.columns().end == next.column && last.values.absorb(next.values));
        let runs: Vec<_> = runs.into_iter().flat_map(|run| split_at_arguments(trace, run)).collect();
        if runs.is_empty() {
            return None;
        }
        Some(*self.ids.entry(runs).or_insert_with_key(|runs| {
            let columns = sets.intern(runs.iter().map(|run| run.columns()).collect());
            self.list.push(Seed { runs: runs.clone(), columns });
            self.list.len() as u32 - 1
        }))
    }
}

/// Inputs are numbered straight through the arguments, but each argument is its own array.
fn split_at_arguments(trace: &Trace, mut run: SeedRun) -> Vec<SeedRun> {
    let mut parts = Vec::new();
    while let (Origin::Input(first), step @ 1..) = (run.values.first.origin(), run.values.step) {
        let end = trace.argument_columns[trace.argument_of(first).0].end;
        let fitting = (end - first).div_ceil(step);
        if fitting >= run.values.length {
            break;
        }
        parts.push(run.part(run.column..run.column + fitting));
        run = run.part(run.column + fitting..run.columns().end);
    }
    parts.push(run);
    parts
}
