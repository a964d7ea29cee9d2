//! Writes the row operations of a block, now that rows have addresses.

use super::Scheduler;
use super::moves::Moves;
use super::script::Command;
use crate::Tuning;
use crate::chain::formula::Partial;
use crate::id::{Address, Column, IdRange, RowId};
use crate::ir::Space;
use crate::plan::derivatives::rows::{Source, Transfer};
use crate::plan::scalars::forms::Block;
use crate::plan::storage::{Location, StoredRow, locate_input};
use crate::progression::{Advance, Progression};
use crate::runs::Runs;
use std::ops::Range;

/// One element of a transfer, in memory.
#[derive(Clone, Copy, PartialEq)]
struct Element {
    edge: u32,
    address: Address,
    source: Location,
    /// The row that the source is in.
    source_row: Option<RowId>,
}

impl Advance for Element {
    fn advanced(self, steps: u32) -> Self {
        Self { address: self.address + steps, source: self.source.advanced(steps), ..self }
    }
}

/// Part of a transfer, between consecutive addresses.
type Stretch = Progression<Element>;

/// The update of one row by one block.
pub struct Target<'a> {
    pub id: RowId,
    pub row: &'a StoredRow,
    /// Each with whether it accumulates.
    pub edges: Vec<(Partial, bool)>,
    /// The addresses that this update has set so far.
    written: Runs<Address>,
}

impl StoredRow {
    pub fn locate(&self, direction: Column) -> Location {
        Location::Memory(self.space, self.address(direction))
    }

    pub fn address(&self, direction: Column) -> Address {
        self.base + self.layout.find(direction).0
    }

    /// Whether `addresses` are the last three of a row that is padded, so that they can be loaded as a vector of four.
    fn ends_with(&self, addresses: Range<Address>) -> bool {
        self.layout.is_padded && addresses.length() == 3 && addresses.end + 1 == self.base + self.layout.width
    }

    fn clears_its_own_gaps(&self, tuning: &Tuning) -> bool {
        !self.starts_as_zeros && self.layout.width <= tuning.narrow_row
    }
}

impl<'a> Scheduler<'a> {
    /// Zeros the rows that are computed in the result, unless they are written in full.
    pub fn clear_rows_in_result(&mut self) {
        let rows =
            self.rows.list.iter().zip(self.stored.list.iter()).filter(|(_, stored)| stored.space == Space::Result);
        let unwritten = rows.filter(|(row, stored)| {
            stored.starts_as_zeros
                || !stored.clears_its_own_gaps(self.tuning) && row.pattern.count() < u64::from(stored.layout.width)
        });
        let runs = unwritten.flat_map(|(_, stored)| &stored.layout.runs);
        let addresses: Runs<_> =
            runs.map(|(columns, offset)| Address::new(*offset)..Address::new(offset + columns.length())).collect();
        let mut moves = Moves::default();
        addresses.iter().for_each(|run| moves.zero(Space::Result, run.start, run.length()));
        self.write_moves(moves, false);
    }

    pub fn update(&mut self, block: Block, output: usize, index: usize) {
        let (rows, form) = (self.rows, block.form);
        let update = &rows.updates[index];
        let Some(id) = update.row else { return };
        let row = &self.stored.list[id];
        let transfers = &rows.transfers[update.transfers.start as usize..update.transfers.end as usize];
        let (edges, accumulates) =
            (&self.scalars.partials[form].outputs[output].edges, &rows.accumulates[form][output]);
        let is_first = rows.list[id].live.0 == block.time;

        self.writer.script.counts.row_multiply_adds += transfers.iter().map(|it| u64::from(it.length)).sum::<u64>();
        let is_scattered = self.stored.scattered[form];

        if let (&[Transfer { edge, direction, source: Source::One, .. }], false) = (transfers, is_first) {
            // The commonest update of all, in a form that allocates nothing.
            self.combine(row.space, row.address(direction), 1, accumulates[edge as usize] || is_scattered);
            return self.term(edges[edge as usize].1, None);
        }

        let edges = edges.iter().zip(accumulates).map(|(edge, &accumulates)| (edge.1, accumulates || is_scattered));
        let mut target = Target { id, row, edges: edges.collect(), written: Runs::default() };
        if is_scattered {
            self.scatter(&target, &self.stretches(row, transfers));
        } else if let Some((whole, holes)) = self.with_holes_filled(&target, transfers) {
            self.sum_holes_aside(&target, transfers, &holes);
            self.irregular[form] |= self.write_sums(&mut target, &self.stretches(row, &whole)).is_none();
            self.mend_holes(&target, &holes);
        } else {
            let stretches = self.stretches(row, transfers);
            self.irregular[form] |= self.write_sums(&mut target, &stretches).is_none();
        }
        for transfer in transfers.iter().filter(|transfer| transfer.source == Source::One) {
            let address = row.address(transfer.direction);
            let (partial, accumulates) = target.edges[transfer.edge as usize];
            self.combine(row.space, address, 1, accumulates || target.written.contains(address));
            self.term(partial, None);
            target.written.insert(address..address + 1);
        }
        if is_first && !row.starts_as_zeros {
            self.clear_gaps(&target);
        }
    }

    fn clear_gaps(&mut self, target: &Target) {
        let row = target.row;
        // Stale memory in the spare element could be a subnormal number, which some CPUs are very slow on.
        if row.layout.is_padded && !target.written.contains(row.base + (row.layout.width - 1)) {
            self.combine(row.space, row.base + (row.layout.width - 1), 1, false);
        }
        if row.space == Space::Result && row.clears_its_own_gaps(self.tuning) {
            for (columns, offset) in &row.layout.runs {
                for gap in self.rows.list[target.id].pattern.gaps(columns.clone()) {
                    self.combine(row.space, row.base + *offset + (gap.start - columns.start), gap.length(), false);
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
                let (source, source_row, available) = match transfer.source {
                    Source::One => break,
                    Source::Constant(value) => (Location::Constant(value), None, u32::MAX),
                    Source::Inputs(input) => {
                        let (space, address) = locate_input(self.trace, input + done);
                        (Location::Memory(space, address), None, u32::MAX)
                    }
                    Source::Row { row, direction } => {
                        let stored = &self.stored.list[row];
                        let (offset, available) = stored.layout.find(direction + done);
                        (Location::Memory(stored.space, stored.base + offset), Some(row), available)
                    }
                };
                let length = (transfer.length - done).min(room).min(available);
                let first = Element { edge: transfer.edge, address: row.base + offset, source, source_row };
                Stretch::consecutive(first, length).append_to(&mut stretches);
                done += length;
            }
        }
        stretches
    }

    /// Cuts the row wherever a stretch starts or ends, and writes one sum for each part, so that no element is stored
    /// twice. Returns `None` if the parts are so many that a table would serve better.
    fn write_sums(&mut self, target: &mut Target, stretches: &[Stretch]) -> Option<()> {
        if stretches.chunk_by(|a, b| a.first.edge == b.first.edge).any(|own| own.len() > self.tuning.most_runs_per_edge)
        {
            return None;
        }
        let addresses = |stretch: &Stretch| stretch.first.address..stretch.first.address + stretch.length;
        let mut cuts: Vec<_> = stretches.iter().map(addresses).flat_map(|run| [run.start, run.end]).collect();
        cuts.sort_unstable();
        cuts.dedup();
        let mut terms_left = self.tuning.most_cuts_per_run * (stretches.len() + self.tuning.short_list);
        for part in cuts.windows(2).map(|pair| pair[0]..pair[1]) {
            let covering = stretches.iter().filter(|stretch| addresses(stretch).contains(&part.start));
            let terms: Vec<_> = covering.map(|stretch| stretch.get(part.start - stretch.first.address)).collect();
            terms_left = terms_left.checked_sub(terms.len())?;
            if !terms.is_empty() {
                self.write_sum(target, part, &terms);
            }
        }
        Some(())
    }

    fn write_sum(&mut self, target: &mut Target, mut part: Range<Address>, terms: &[Element]) {
        // A term that scales the row itself already holds its old contents.
        let adds = terms.iter().all(|term| term.source_row != Some(target.id))
            && terms.iter().any(|term| target.edges[term.edge as usize].1);
        let is_padded = |term: &Element| match (term.source_row.map(|row| &self.stored.list[row]), term.source) {
            (Some(row), Location::Memory(_, address)) => row.ends_with(address..address + 3),
            _ => false,
        };
        // Three elements and their padding are one quad.
        let is_quad = target.row.ends_with(part.clone()) && terms.iter().all(is_padded);
        part.end += u32::from(is_quad);
        self.combine(target.row.space, part.start, part.length(), adds);
        terms.iter().for_each(|term| self.term(target.edges[term.edge as usize].0, Some(term.source)));
        target.written.insert(part);
    }

    /// Writes one table-driven operation for each edge. The row starts as zeros, and is rescaled before it is added to.
    fn scatter(&mut self, target: &Target, stretches: &[Stretch]) {
        let memory = |stretch: &Stretch| {
            if let Location::Memory(space, at) = stretch.first.source { Some((space, at)) } else { None }
        };
        let are_alike = |a: &Stretch, b: &Stretch| {
            a.first.edge == b.first.edge && memory(a).zip(memory(b)).is_some_and(|(a, b)| a.0 == b.0)
        };
        let mut groups: Vec<_> = stretches.chunk_by(are_alike).collect();
        groups.sort_by_key(|group| group[0].first.source_row != Some(target.id));
        for group in groups {
            let (first, to) = (group[0].first, target.row.space);
            let partial = target.edges[first.edge as usize].0;
            let Some((from, _)) = memory(&group[0]) else {
                self.combine(to, first.address, group[0].length, true);
                self.term(partial, Some(first.source));
                continue;
            };
            let runs = group.iter().filter_map(|stretch| {
                Some([stretch.first.address.number(), memory(stretch)?.1.number(), stretch.length])
            });
            let [base, source_base] = [0, 1].map(|side| runs.clone().map(|run| run[side]).min().unwrap_or(0));
            let start =
                self.writer.list(runs.flat_map(|[to, from, length]| [to - base, from - source_base, length]).collect());
            let command = Command::Scatter { to, from, partial, adds: first.source_row != Some(target.id) };
            self.writer.write(command, Address::new(base), &[source_base, start, group.len() as u32]);
        }
    }
}
