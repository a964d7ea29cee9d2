//! Writes the row operations of a block, now that rows have addresses.

use super::Scheduler;
use super::moves::Moves;
use super::script::Word;
use crate::Tuning;
use crate::chain::formula::Partial;
use crate::ir::Space;
use crate::plan::derivatives::rows::{Source, Transfer};
use crate::plan::scalars::forms::Block;
use crate::plan::storage::{Location, StoredRow};
use crate::runs::Runs;
use crate::trace::record::NONE;
use std::ops::Range;

/// A transfer between consecutive addresses.
#[derive(Clone, Copy)]
struct Stretch {
    edge: u32,
    address: u32,
    length: u32,
    source: Location,
    /// The row that the source is in, or [`NONE`].
    source_row: u32,
}

/// The update of one row by one block.
pub struct Target<'a> {
    pub id: u32,
    /// The form, and which of its outputs this is.
    origin: [usize; 2],
    pub row: &'a StoredRow,
    /// Each with whether it accumulates.
    pub edges: Vec<(Partial, bool)>,
    /// The addresses that this update has set so far.
    written: Runs,
}

impl StoredRow {
    pub fn locate(&self, direction: u32) -> Location {
        Location::Memory(self.space, self.base + self.layout.find(direction).0)
    }

    /// Whether `addresses` are the three that the spare element completes.
    fn ends_with(&self, addresses: Range<u32>) -> bool {
        self.layout.is_padded && addresses.len() == 3 && addresses.end + 1 == self.base + self.layout.width
    }

    fn clears_its_own_holes(&self, tuning: &Tuning) -> bool {
        !self.starts_as_zeros && self.layout.width <= tuning.narrow_row
    }
}

impl<'a> Scheduler<'a> {
    /// Zeros the rows that are computed in the result, unless they are written in full.
    pub fn clear_rows_in_result(&mut self) {
        let rows = self.rows.list.iter().zip(&self.stored.list).filter(|(_, stored)| stored.space == Space::Result);
        let unwritten = rows.filter(|(row, stored)| {
            stored.starts_as_zeros
                || !stored.clears_its_own_holes(self.tuning) && row.pattern.count() < u64::from(stored.layout.width)
        });
        let pieces = unwritten.flat_map(|(_, stored)| &stored.layout.pieces);
        let addresses: Runs = pieces.map(|(columns, address)| *address..address + columns.len() as u32).collect();
        let mut moves = Moves::default();
        addresses.iter().for_each(|run| moves.zero(Space::Result, run.start, run.len() as u32));
        self.write_moves(moves, false);
    }

    pub fn update(&mut self, block: Block, output: usize, index: usize) {
        let (rows, form) = (self.rows, block.form as usize);
        let update = &rows.updates[index];
        if update.row == NONE {
            return;
        }
        let (id, row) = (update.row, &self.stored.list[update.row as usize]);
        let transfers = &rows.transfers[update.transfers.start as usize..update.transfers.end as usize];
        let (edges, accumulates) = (&self.scalars.recipes[form].outputs[output].edges, &rows.accumulates[form][output]);
        let is_first = rows.list[id as usize].lifetime.start == block.time;

        if let (&[Transfer { edge, direction, source: Source::One, .. }], false) = (transfers, is_first) {
            // The commonest update of all, in a form that allocates nothing.
            self.counts.row_multiply_adds += 1;
            let adds = accumulates[edge as usize] || self.scattered[form];
            self.combine(row.space, row.base + row.layout.find(direction).0, 1, adds);
            return self.term(edges[edge as usize].1, None);
        }

        self.counts.row_multiply_adds += transfers.iter().map(|transfer| u64::from(transfer.length)).sum::<u64>();
        let edges =
            edges.iter().zip(accumulates).map(|(edge, &accumulates)| (edge.1, accumulates || self.scattered[form]));
        let mut target = Target { id, origin: [form, output], row, edges: edges.collect(), written: Runs::default() };
        if self.scattered[form] {
            self.scatter(&target, &self.stretches(row, transfers));
        } else if let Some((whole, holes)) = self.without_pinholes(&target, transfers) {
            self.sum_holes_aside(&target, transfers, &holes);
            self.irregular[form] |= self.fuse(&mut target, &self.stretches(row, &whole)).is_none();
            self.mend_holes(&target, &holes);
        } else {
            let stretches = self.stretches(row, transfers);
            self.irregular[form] |= self.fuse(&mut target, &stretches).is_none();
        }
        for transfer in transfers.iter().filter(|transfer| transfer.source == Source::One) {
            let address = row.base + row.layout.find(transfer.direction).0;
            let (partial, accumulates) = target.edges[transfer.edge as usize];
            self.combine(row.space, address, 1, accumulates || target.written.contains(address));
            self.term(partial, None);
            target.written.insert(address..address + 1);
        }
        if is_first && !row.starts_as_zeros {
            self.clear_holes(&target);
        }
    }

    fn clear_holes(&mut self, target: &Target) {
        let row = target.row;
        // Stale memory in the spare element could be a subnormal number, which some CPUs are very slow on.
        if row.layout.is_padded && !target.written.contains(row.base + row.layout.width - 1) {
            self.combine(row.space, row.base + row.layout.width - 1, 1, false);
        }
        if row.space == Space::Result && row.clears_its_own_holes(self.tuning) {
            for (columns, address) in &row.layout.pieces {
                for hole in self.rows.list[target.id as usize].pattern.gaps(columns.clone()) {
                    self.combine(row.space, address + (hole.start - columns.start), hole.len() as u32, false);
                }
            }
        }
    }

    /// The transfers that have a source, cut and joined to be consecutive in memory.
    fn stretches(&self, row: &StoredRow, transfers: &[Transfer]) -> Vec<Stretch> {
        let mut stretches: Vec<Stretch> = Vec::new();
        for transfer in transfers {
            let mut done = 0;
            while done < transfer.length {
                let (offset, room) = row.layout.find(transfer.direction + done);
                let (source, source_row, supply) = match transfer.source {
                    Source::One => break,
                    Source::Constant(value) => (Location::Constant(value), NONE, u32::MAX),
                    Source::Inputs(input) => {
                        let (space, address) = self.values.locate_input(input + done);
                        (Location::Memory(space, address), NONE, u32::MAX)
                    }
                    Source::Row { row, direction } => {
                        let stored = &self.stored.list[row as usize];
                        let (offset, supply) = stored.layout.find(direction + done);
                        (Location::Memory(stored.space, stored.base + offset), row, supply)
                    }
                };
                let (edge, address, length) =
                    (transfer.edge, row.base + offset, (transfer.length - done).min(room).min(supply));
                match stretches.last_mut() {
                    Some(last)
                        if last.edge == edge
                            && last.address + last.length == address
                            && last.source.advanced(last.length) == source =>
                    {
                        last.length += length;
                    }
                    _ => stretches.push(Stretch { edge, address, length, source, source_row }),
                }
                done += length;
            }
        }
        stretches
    }

    /// Writes one sum for each range of addresses that the same stretches cover. Gives up if they are too fragmented.
    fn fuse(&mut self, target: &mut Target, stretches: &[Stretch]) -> Option<()> {
        if stretches.chunk_by(|a, b| a.edge == b.edge).any(|pieces| pieces.len() > self.tuning.most_runs_per_edge) {
            return None;
        }
        let mut bounds: Vec<_> =
            stretches.iter().flat_map(|stretch| [stretch.address, stretch.address + stretch.length]).collect();
        bounds.sort_unstable();
        bounds.dedup();
        let mut allowance = 4 * stretches.len() + 16;
        for pair in bounds.windows(2) {
            let (start, end) = (pair[0], pair[1]);
            let covering =
                stretches.iter().filter(|stretch| stretch.address <= start && start < stretch.address + stretch.length);
            let terms: Vec<_> =
                covering.map(|stretch| (stretch, stretch.source.advanced(start - stretch.address))).collect();
            allowance = allowance.checked_sub(terms.len())?;
            if terms.is_empty() {
                continue;
            }
            let is_rescaled = terms.iter().any(|(stretch, _)| stretch.source_row == target.id);
            let adds = !is_rescaled && terms.iter().any(|(stretch, _)| target.edges[stretch.edge as usize].1);
            let has_spare = |(stretch, source): &(&Stretch, Location)| match (
                self.stored.list.get(stretch.source_row as usize),
                source,
            ) {
                (Some(row), &Location::Memory(_, address)) => row.ends_with(address..address + 3),
                _ => false,
            };
            let length = end - start + u32::from(target.row.ends_with(start..end) && terms.iter().all(has_spare));
            let may_be_joint = adds && length > end - start && target.row.space == Space::Rows;
            let edges = || Vec::from_iter(terms.iter().map(|(stretch, source)| (stretch.edge, *source)));
            if !may_be_joint || self.add_jointly(target.origin, start, &edges()).is_none() {
                self.combine(target.row.space, start, length, adds);
                for (stretch, source) in terms {
                    self.term(target.edges[stretch.edge as usize].0, Some(source));
                }
            }
            target.written.insert(start..start + length);
        }
        Some(())
    }

    /// Writes one table-driven operation for each edge. The row starts as zeros, and is rescaled before it is added to.
    fn scatter(&mut self, target: &Target, stretches: &[Stretch]) {
        let same_memory = |a: &Stretch, b: &Stretch| matches!((a.source, b.source), (Location::Memory(a, _), Location::Memory(b, _)) if a == b);
        let mut groups: Vec<_> = stretches.chunk_by(|a, b| a.edge == b.edge && same_memory(a, b)).collect();
        groups.sort_by_key(|pieces| pieces[0].source_row != target.id);
        for pieces in groups {
            let (first, to) = (pieces[0], target.row.space);
            let partial = target.edges[first.edge as usize].0;
            let Location::Memory(from, _) = first.source else {
                self.combine(to, first.address, first.length, true);
                self.term(partial, Some(first.source));
                continue;
            };
            let source_of = |piece: &Stretch| if let Location::Memory(_, address) = piece.source { address } else { 0 };
            let base = pieces.iter().map(|piece| piece.address).min().unwrap_or(0);
            let source_base = pieces.iter().map(source_of).min().unwrap_or(0);
            let list =
                pieces.iter().flat_map(|piece| [piece.address - base, source_of(piece) - source_base, piece.length]);
            let start = self.writer.list(list.collect());
            let word = Word::Scatter { to, from, partial, adds: first.source_row != target.id };
            self.writer.write(word, &[base, source_base, start, pieces.len() as u32]);
        }
    }
}
