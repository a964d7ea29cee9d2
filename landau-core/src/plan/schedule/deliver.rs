//! Delivers derivatives: `J · S + direct terms`, for the requested columns only.

use super::Scheduler;
use super::moves::Moves;
use crate::Tuning;
use crate::analyse::seeds::SEEDS;
use crate::id::{Address, Column, IdRange};
use crate::ir::Space;
use crate::plan::derivatives::requests::Request;
use crate::plan::storage::{Location, StoredRow};
use crate::runs::Runs;
use crate::trace::value::{Origin, Value};
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::ops::Range;

/// A request, and which of its columns have been written so far.
pub struct Delivery {
    pub request: Request,
    pub written: Runs,
    /// Those of them that have their direct terms too.
    pub complete: Runs,
}

impl StoredRow {
    /// The directions to copy. A row that started as zeros may be copied with its gaps, in fewer and longer runs.
    fn readable<'a>(&self, pattern: &'a Runs, tuning: &Tuning) -> Cow<'a, Runs> {
        if self.starts_as_zeros && self.layout.runs.len() <= tuning.most_copied_runs {
            Cow::Owned(self.layout.directions())
        } else {
            Cow::Borrowed(pattern)
        }
    }
}

impl Scheduler<'_> {
    /// Where the direct terms of these columns are, if they are in one run and have not been taken yet.
    pub fn take_direct_terms(&self, delivery: &mut Delivery, columns: &Range<Column>) -> Option<Location> {
        let (row, pattern) = self.rows.of_read[delivery.request.read].as_ref()?;
        let stored = &self.stored.list[*row];
        let is_whole = !delivery.complete.overlaps(columns.clone())
            && stored.readable(pattern, self.tuning).gaps(columns.clone()).next().is_none()
            && stored.layout.find(columns.start).1 >= columns.length();
        is_whole.then(|| {
            delivery.complete.insert(columns.clone());
            stored.locate(columns.start)
        })
    }

    pub fn deliver(&mut self, mut requests: Vec<Request>) {
        let in_place = |request: &Request| {
            let row = self.rows.of_read[request.read].as_ref().map(|(row, _)| &self.stored.list[*row]);
            request.space == Space::Result && row.is_some_and(|row| row.space == Space::Result)
        };
        requests.retain(|request| !in_place(request));

        // Vector code writes consecutive addresses, so a transposed result is made in scratch space first.
        let mut transposes = Moves::default();
        for request in requests.iter_mut().filter(|request| request.addresses.step != 1) {
            let end = self.writer.script.scratch[&Space::Buffers];
            let buffered =
                Request::new(request.read, request.columns.clone(), Space::Buffers, Address::new(end as u32));
            transposes.copy_strided((request.space, request.addresses), (buffered.space, buffered.addresses));
            self.writer.reserve(Space::Buffers, end + u64::from(request.columns.length()));
            *request = buffered;
        }

        let mut deliveries: Vec<_> = requests
            .into_iter()
            .map(|request| Delivery { request, written: Runs::default(), complete: Runs::default() })
            .collect();
        let groups = self.by_columns(&deliveries);
        self.repeat("block", groups, |scheduler, members| scheduler.multiply(&mut deliveries, &members));

        let [mut zeros, mut copies, mut additions] = std::array::from_fn(|_| Moves::default());
        for delivery in &deliveries {
            let mut written = delivery.written.clone();
            self.direct_terms(delivery, &mut written, &mut copies, &mut additions);
            let Request { space, columns, .. } = &delivery.request;
            // One long fill that is then partly overwritten beats many short ones.
            let gaps: Vec<_> = written.gaps(columns.clone()).collect();
            let unwritten: u32 = gaps.iter().map(Range::length).sum();
            let is_sparse = gaps.len() > self.tuning.most_zeroed_gaps || unwritten > columns.length() / 2;
            for gap in if is_sparse { delivery.written.gaps(columns.clone()).collect() } else { gaps } {
                zeros.zero(*space, delivery.request.address_of(gap.start), gap.length());
            }
        }
        for (moves, adds) in [(zeros, false), (copies, false), (additions, true), (transposes, false)] {
            self.write_moves(moves, adds);
        }
    }

    /// The deliveries of rows with seeds, in groups that want the same columns in the same space.
    fn by_columns(&self, deliveries: &[Delivery]) -> Vec<Vec<usize>> {
        let (mut groups, mut ids) = (Vec::<Vec<usize>>::new(), FxHashMap::default());
        for (index, Delivery { request, .. }) in deliveries.iter().enumerate() {
            if self.rows.of_read[request.read].as_ref().is_some_and(|(_, pattern)| pattern.overlaps(SEEDS)) {
                let id = *ids.entry((request.columns.clone(), request.space)).or_insert(groups.len());
                groups.resize(groups.len().max(id + 1), Vec::new());
                groups[id].push(index);
            }
        }
        groups
    }

    /// The derivatives that need no product: a row's own columns, or those of a value that was only annotated.
    fn direct_terms(&mut self, delivery: &Delivery, written: &mut Runs, copies: &mut Moves, additions: &mut Moves) {
        let (request, seeds) = (&delivery.request, &self.analysis.seeds);
        let mut ones = Runs::default();
        match (self.trace.operand_of(request.read).origin(), &self.rows.of_read[request.read]) {
            (Origin::Input(column), _) => ones.insert(column..column + 1),
            (Origin::Edited(edit), _) => {
                let edited = seeds.edited(edit, self.trace);
                ones = edited.units.clone();
                for run in
                    edited.seed.iter().flat_map(|&seed| seeds.list[seed as usize].within(request.columns.clone()))
                {
                    self.copy_annotated(copies, request.space, request.address_of(run.column), run.values);
                    written.insert(run.columns());
                }
            }
            (_, Some((row, pattern))) => {
                let stored = &self.stored.list[*row];
                let readable = stored.readable(pattern, self.tuning);
                for run in readable.within(request.columns.clone()).flat_map(|run| delivery.complete.gaps(run)) {
                    let added = delivery.written.within(run.clone()).map(|part| (part, true));
                    for (mut part, adds) in added.chain(delivery.written.gaps(run.clone()).map(|part| (part, false))) {
                        while !part.is_empty() {
                            let (offset, available) = stored.layout.find(part.start);
                            let (length, source) =
                                (available.min(part.length()), Location::Memory(stored.space, stored.base + offset));
                            let moves = if adds { &mut *additions } else { &mut *copies };
                            moves.copy(request.space, request.address_of(part.start), length, source);
                            part.start += length;
                        }
                    }
                    written.insert(run);
                }
            }
            _ => {}
        }
        for run in ones.within(request.columns.clone()) {
            copies.copy(request.space, request.address_of(run.start), run.length(), Location::Constant(Value::ONE));
            written.insert(run);
        }
    }
}
