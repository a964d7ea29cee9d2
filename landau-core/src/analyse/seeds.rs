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
pub struct Piece {
    pub column: Column,
    pub values: Progression,
}

impl Piece {
    pub fn columns(self) -> Range<Column> {
        self.column..self.column + self.values.length
    }

    /// `columns` must lie within the piece.
    fn part(self, columns: Range<Column>) -> Self {
        let (first, length) = (self.values.get(columns.start - self.column), columns.end - columns.start);
        Self {
            column: columns.start,
            values: Progression { first, step: if length == 1 { 0 } else { self.values.step }, length },
        }
    }

    /// The first input, if the piece is a stretch of an argument that vector code can read in place.
    pub fn inputs(self) -> Option<Column> {
        match self.values.first.origin() {
            Origin::Input(first) if self.values.step == 1 || self.values.length == 1 => Some(first),
            _ => None,
        }
    }
}

pub struct Seed {
    /// Sorted by column.
    pub pieces: Vec<Piece>,
    pub columns: SetId,
}

impl Seed {
    pub fn within(&self, range: Range<Column>) -> impl Iterator<Item = Piece> {
        let candidates = &self.pieces[self.pieces.partition_point(|piece| piece.columns().end <= range.start)..];
        let overlapping = candidates.iter().take_while(move |piece| piece.column < range.end);
        overlapping.map(move |piece| piece.part(piece.column.max(range.start)..piece.columns().end.min(range.end)))
    }
}

/// The derivatives of an edited value: those of its root outside `hidden`, plus `units`, plus `seed`.
pub struct Leaf {
    pub hidden: SetId,
    /// Columns by which the derivative is one by structure. An input's own column is among them, unless it is hidden.
    pub units: Runs,
    pub seed: Option<u32>,
}

#[derive(Default)]
pub struct Seeds {
    pub list: Vec<Seed>,
    ids: FxHashMap<Vec<Piece>, u32>,
    masked: FxHashMap<(u32, SetId), Option<u32>>,
    leaves: IdVec<EditId, Option<Box<Leaf>>>,
    /// Every column that some output needs. Seeds keep no others.
    pub needed: Runs,
}

impl Seeds {
    pub fn new(trace: &Trace, needed: Runs) -> Self {
        Self { leaves: trace.edits.ids().map(|_| None).collect(), needed, ..Self::default() }
    }

    pub fn leaf(&self, edit: NodeId, trace: &Trace) -> &Leaf {
        if let Some(leaf) = &self.leaves[trace.edit_id(edit)] {
            leaf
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
        let (mut hidden, mut units, mut pieces) = (Runs::default(), Runs::default(), Vec::new());
        let mut node = edit_node;
        let inherited = loop {
            budget.spend(cost::DERIVATIVE_RUN)?;
            let edit = trace.edit(node);
            for (column, values) in trace.annotated(edit) {
                let piece = Piece { column, values };
                let visible = hidden.gaps(piece.columns()).flat_map(|gap| self.needed.within(gap));
                pieces.extend(visible.map(|columns| piece.part(columns)));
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
            if let Some(leaf) = &self.leaves[trace.edit_id(node)] {
                break Some(leaf);
            }
        };
        if let Some(leaf) = inherited {
            pieces.extend(leaf.seed.into_iter().flat_map(|seed| self.visible_pieces(seed, &hidden)));
            units = units.union(&leaf.units.minus(&hidden));
            hidden = hidden.union(sets.get(leaf.hidden));
        }
        budget.spend(cost::DERIVATIVE_RUN * (pieces.len() + hidden.runs().len() + units.runs().len()) as u64)?;
        let leaf = Leaf { hidden: sets.intern(hidden), units, seed: self.intern(pieces, trace, sets) };
        self.leaves[trace.edit_id(edit_node)] = Some(Box::new(leaf));
        Ok(())
    }

    fn visible_pieces(&self, seed: u32, hidden: &Runs) -> Vec<Piece> {
        let pieces = self.list[seed as usize].pieces.iter();
        pieces.flat_map(|piece| hidden.gaps(piece.columns()).map(|columns| piece.part(columns))).collect()
    }

    /// The seed without the `hidden` columns, if any are left.
    pub fn mask(&mut self, seed: u32, hidden: SetId, trace: &Trace, sets: &mut Sets) -> Option<u32> {
        if !self.meets(seed, hidden, sets) {
            return Some(seed);
        }
        if let Some(&known) = self.masked.get(&(seed, hidden)) {
            return known;
        }
        let pieces = self.visible_pieces(seed, sets.get(hidden));
        sets.size += pieces.len() as u64;
        let masked = self.intern(pieces, trace, sets);
        self.masked.insert((seed, hidden), masked);
        masked
    }

    fn intern(&mut self, mut pieces: Vec<Piece>, trace: &Trace, sets: &mut Sets) -> Option<u32> {
        pieces.sort_by_key(|piece| piece.column);
        pieces.dedup_by(|next, last| last.columns().end == next.column && last.values.absorb(next.values));
        let pieces: Vec<_> = pieces.into_iter().flat_map(|piece| split_at_arguments(trace, piece)).collect();
        if pieces.is_empty() {
            return None;
        }
        Some(*self.ids.entry(pieces).or_insert_with_key(|pieces| {
            let columns = sets.intern(pieces.iter().map(|piece| piece.columns()).collect());
            self.list.push(Seed { pieces: pieces.clone(), columns });
            self.list.len() as u32 - 1
        }))
    }
}

/// Inputs are numbered straight through the arguments, but each argument is its own array.
fn split_at_arguments(trace: &Trace, mut piece: Piece) -> Vec<Piece> {
    let mut parts = Vec::new();
    while let (Origin::Input(first), step @ 1..) = (piece.values.first.origin(), piece.values.step) {
        let end = trace.argument_columns[trace.argument_of(first).0].end;
        let fitting = (end - first).div_ceil(step);
        if fitting >= piece.values.length {
            break;
        }
        parts.push(piece.part(piece.column..piece.column + fitting));
        piece = piece.part(piece.column + fitting..piece.columns().end);
    }
    parts.push(piece);
    parts
}
