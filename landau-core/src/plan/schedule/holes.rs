//! Handles a *hole*: a lone direction that a row lacks, as each planet's row lacks that planet's own mass.
//!
//! Cutting the row there would give a block another fragment for each place of the hole, and add 1 MB of C to a
//! relativistic ephemeris. So the whole row is added, and the right sum at each hole is made apart and stored over it.

use super::Scheduler;
use super::updates::Target;
use crate::chain::formula::Partial;
use crate::id::{Address, Column, IdRange};
use crate::ir::Space;
use crate::plan::derivatives::rows::{Source, Transfer};
use crate::plan::storage::Location;
use crate::runs::Runs;

impl Scheduler<'_> {
    /// The transfers of whole rows, and the directions that those are wrong in. `None` if there is no such hole.
    pub(super) fn with_holes_filled(
        &self,
        target: &Target,
        transfers: &[Transfer],
    ) -> Option<(Vec<Transfer>, Vec<Column>)> {
        let is_added = |transfer: &Transfer| match transfer.source {
            Source::One => true,
            Source::Row { row, direction } => {
                row != target.id && direction == transfer.direction && target.edges[transfer.edge as usize].1
            }
            _ => false,
        };
        if !target.row.starts_as_zeros || !transfers.iter().all(is_added) {
            return None;
        }
        let (mut whole, mut holes) = (Vec::new(), Vec::new());
        for own in transfers.chunk_by(|a, b| a.edge == b.edge) {
            let is_of_row = |transfer: &Transfer| matches!(transfer.source, Source::Row { .. });
            let (Source::Row { row, .. }, true) = (own[0].source, own.iter().all(is_of_row)) else {
                whole.extend(own);
                continue;
            };
            let layout = &self.stored.list[row].layout;
            let count: u64 = own.iter().map(|transfer| u64::from(transfer.length)).sum();
            let lacking = u64::from(layout.width - u32::from(layout.is_padded)) - count;
            let is_stored = |all: &Runs| all.minus(&target.row.layout.directions()).is_empty();
            let most = self.tuning.most_holes_in_row.min(count / self.tuning.directions_per_hole.max(1));
            let Some(all) = (1..=most).contains(&lacking).then(|| layout.directions()).filter(is_stored) else {
                whole.extend(own);
                continue;
            };
            let present: Runs = own.iter().map(|transfer| transfer.directions()).collect();
            for hole in all.minus(&present).ids() {
                holes.extend((!holes.contains(&hole)).then_some(hole));
            }
            let transfer = |run: std::ops::Range<Column>| Transfer {
                direction: run.start,
                length: run.length(),
                source: Source::Row { row, direction: run.start },
                ..own[0]
            };
            whole.extend(all.iter().map(transfer));
        }
        (1..=self.tuning.most_holes).contains(&holes.len()).then_some((whole, holes))
    }

    /// Where the sum at a hole waits.
    fn aside(&mut self, rank: usize) -> Address {
        self.writer.reserve(Space::Rows, self.stored.allocation.size + rank as u64 + 1);
        Address::new(self.stored.allocation.size as u32 + rank as u32)
    }

    pub(super) fn sum_holes_aside(&mut self, target: &Target, transfers: &[Transfer], holes: &[Column]) {
        for (rank, &hole) in holes.iter().enumerate() {
            let aside = self.aside(rank);
            self.combine(Space::Rows, aside, 1, false);
            self.term(Partial::ONE, Some(target.row.locate(hole)));
            for transfer in transfers.iter().filter(|transfer| transfer.directions().contains(&hole)) {
                if let Source::Row { row, .. } = transfer.source {
                    self.term(target.edges[transfer.edge as usize].0, Some(self.stored.list[row].locate(hole)));
                }
            }
        }
    }

    pub(super) fn mend_holes(&mut self, target: &Target, holes: &[Column]) {
        for (rank, &hole) in holes.iter().enumerate() {
            let aside = self.aside(rank);
            self.combine(target.row.space, target.row.address(hole), 1, false);
            self.term(Partial::ONE, Some(Location::Memory(Space::Rows, aside)));
        }
    }
}
