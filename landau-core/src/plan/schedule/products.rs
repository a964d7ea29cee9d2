//! Multiplies rows of the local Jacobian by their seeds.
//!
//! Only entries that are non-zero by structure take part, so an infinite or NaN seed reaches no row that lacks it.

use super::Scheduler;
use super::deliver::Delivery;
use super::moves::Moves;
use super::script::{Factor, Supply, Word};
use crate::analyse::seeds::{FIRST_SEED, SEEDS};
use crate::chain::formula::Partial;
use crate::ir::Space;
use crate::runs::Runs;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Seeds that cover the same columns in the same way, and so form one matrix.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Class {
    /// Each run of columns with the argument that holds it in place, if any.
    runs: Vec<(Range<u32>, Option<Space>)>,
}

/// Consecutive entries of a row, which multiply consecutive seeds of a class.
#[derive(Clone)]
struct Entries {
    ranks: Range<u32>,
    address: u32,
}

/// One class's share of a group of deliveries.
#[derive(Default)]
struct Share {
    seeds: Vec<u32>,
    /// Each delivery that has any of them, with its entries.
    rows: Vec<(usize, Vec<Entries>)>,
}

/// Rows by seeds over one run of columns.
struct Product<'a> {
    rows: &'a [(usize, Vec<Entries>)],
    seed_space: Space,
    seed_addresses: Vec<u32>,
    columns: Range<u32>,
}

impl Scheduler<'_> {
    /// `members` are the deliveries to work on. They all want the same columns.
    pub fn multiply(&mut self, deliveries: &mut [Delivery], members: &[usize]) {
        let shares = self.shares(deliveries, members);
        self.repeat("class", shares, |scheduler, (class, share)| {
            scheduler.repeat("run", class.runs, |scheduler, (columns, argument)| {
                let (seed_space, seed_addresses) = scheduler.seed_matrix(&share.seeds, columns.clone(), argument);
                scheduler.product(deliveries, &Product { rows: &share.rows, seed_space, seed_addresses, columns });
            });
        });
    }

    fn class_of(&self, seed: u32, columns: Range<u32>) -> Class {
        const MOST_PIECES: usize = 4;
        let seed = &self.analysis.seeds.list[seed as usize];
        let in_place = seed.within(columns.clone()).take(MOST_PIECES + 1).map(|piece| {
            let (space, _) = self.values.locate_input(piece.inputs()?);
            self.trace.signature.is_array_of_reals(space).then_some((piece.columns(), Some(space)))
        });
        let packed = || self.analysis.sets.get(seed.columns).within(columns.clone()).map(|run| (run, None)).collect();
        Class {
            runs: in_place.collect::<Option<Vec<_>>>().filter(|runs| runs.len() <= MOST_PIECES).unwrap_or_else(packed),
        }
    }

    fn shares(&mut self, deliveries: &[Delivery], members: &[usize]) -> Vec<(Class, Share)> {
        let (rows, stored) = (self.rows, self.stored);
        let row_of = |member: usize| rows.of_read[deliveries[member].request.read].as_ref().expect("members have rows");
        let union: Runs = members.iter().flat_map(|&member| row_of(member).1.within(SEEDS)).collect();

        // Stretches of directions whose seeds are consecutive in one class: the directions, the class and the first rank.
        let mut stretches: Vec<(Range<u32>, usize, u32)> = Vec::new();
        let (mut shares, mut ids) = (Vec::<(Class, Share)>::new(), FxHashMap::default());
        for direction in union.iter().flatten() {
            let class = self.class_of(direction - FIRST_SEED, deliveries[members[0]].request.columns.clone());
            self.effort += 4 + class.runs.len() as u64;
            if class.runs.is_empty() {
                continue;
            }
            let id = *ids.entry(class).or_insert_with_key(|class| {
                shares.push((class.clone(), Share::default()));
                shares.len() - 1
            });
            let seeds = &mut shares[id].1.seeds;
            match stretches.last_mut() {
                Some((directions, class, _)) if directions.end == direction && *class == id => directions.end += 1,
                _ => stretches.push((direction..direction + 1, id, seeds.len() as u32)),
            }
            seeds.push(direction - FIRST_SEED);
        }

        for &member in members {
            let (row, pattern) = row_of(member);
            let stored = &stored.list[*row as usize];
            for run in pattern.within(SEEDS) {
                let candidates =
                    &stretches[stretches.partition_point(|(directions, ..)| directions.end <= run.start)..];
                for (directions, id, first_rank) in
                    candidates.iter().take_while(|(directions, ..)| directions.start < run.end)
                {
                    let (start, end) = (run.start.max(directions.start), run.end.min(directions.end));
                    let (rank, address) =
                        (first_rank + (start - directions.start), stored.base + stored.layout.find(start).0);
                    let rows = &mut shares[*id].1.rows;
                    if rows.last().is_none_or(|(last, _)| *last != member) {
                        rows.push((member, Vec::new()));
                    }
                    let entries = &mut rows.last_mut().expect("pushed above").1;
                    match entries.last_mut() {
                        Some(last) if last.ranks.end == rank && last.address + last.ranks.len() as u32 == address => {
                            last.ranks.end += end - start
                        }
                        _ => entries.push(Entries { ranks: rank..rank + (end - start), address }),
                    }
                }
            }
        }
        shares
    }

    /// Where each seed's values for `columns` are: in the caller's array, or else packed into scratch space.
    fn seed_matrix(&mut self, seeds: &[u32], columns: Range<u32>, argument: Option<Space>) -> (Space, Vec<u32>) {
        let list = &self.analysis.seeds.list;
        let pieces = |seed: u32| list[seed as usize].within(columns.clone());
        if let Some(space) = argument {
            let inputs = seeds.iter().filter_map(|&seed| pieces(seed).next()?.inputs());
            return (space, inputs.map(|input| self.values.locate_input(input).1).collect());
        }
        let width = columns.len() as u32;
        self.seeds_size = self.seeds_size.max(seeds.len() as u64 * u64::from(width));
        let addresses: Vec<_> = (0..seeds.len() as u32).map(|rank| rank.saturating_mul(width)).collect();
        let mut moves = Moves::default();
        for (&seed, address) in seeds.iter().zip(&addresses) {
            for piece in pieces(seed) {
                self.copy_annotated(
                    &mut moves,
                    Space::Seeds,
                    address.saturating_add(piece.column - columns.start),
                    piece.values,
                );
            }
        }
        self.write_moves(moves, false);
        (Space::Seeds, addresses)
    }

    fn product(&mut self, deliveries: &mut [Delivery], product: &Product) {
        let runs: usize = product.rows.iter().map(|(_, entries)| entries.len()).sum();
        let entries: usize =
            product.rows.iter().flat_map(|(_, entries)| entries).map(|entries| entries.ranks.len()).sum();
        let (height, width) = (product.rows.len(), product.columns.len());
        self.counts.product_multiply_adds += entries as u64 * width as u64;

        let has_long_runs =
            entries > self.tuning.most_terms * height && entries >= self.tuning.kernel_run_length * runs;
        let is_large_and_dense = height >= 3
            && entries == height * product.seed_addresses.len()
            && entries * width >= self.tuning.least_dense_kernel_work;
        if has_long_runs && entries * width >= self.tuning.least_kernel_work || is_large_and_dense {
            self.repeat("layer", layers(product), |scheduler, layer| {
                scheduler.call_kernel(deliveries, product, &layer)
            });
        } else {
            self.repeat("row", product.rows.iter().collect(), |scheduler, (member, entries)| {
                scheduler.inline_sums(deliveries, product, *member, entries);
            });
        }
    }

    /// Whether the next write to these columns must add, in which case any that are unwritten are zeroed first.
    fn prepare(
        &mut self,
        deliveries: &mut [Delivery],
        members: impl Iterator<Item = usize> + Clone,
        columns: &Range<u32>,
    ) -> bool {
        let adds = members.clone().any(|member| deliveries[member].written.overlaps(columns.clone()));
        let mut zeros = Moves::default();
        for member in members {
            let Delivery { request, written, .. } = &mut deliveries[member];
            if adds {
                written
                    .gaps(columns.clone())
                    .for_each(|gap| zeros.zero(request.space, request.address_of(gap.start), gap.len() as u32));
            }
            written.insert(columns.clone());
        }
        self.write_moves(zeros, false);
        adds
    }

    fn inline_sums(&mut self, deliveries: &mut [Delivery], product: &Product, member: usize, entries: &[Entries]) {
        let mut adds = self.prepare(deliveries, std::iter::once(member), &product.columns);
        let mut direct = self.take_direct_terms(&mut deliveries[member], &product.columns);
        let request = &deliveries[member].request;
        let terms: Vec<_> = entries.iter().flat_map(|entries| entries.ranks.clone().zip(entries.address..)).collect();
        self.repeat("sum", terms.chunks(self.tuning.most_terms.max(1)).collect(), |scheduler, terms| {
            let (address, length) = (request.address_of(product.columns.start), product.columns.len() as u32);
            scheduler.combine(request.space, address, length, std::mem::replace(&mut adds, true));
            if let Some(direct) = direct.take() {
                scheduler.term(Partial::ONE, Some(direct));
            }
            for &(rank, entry) in terms {
                let word = Word::Term(Factor::Stored, Supply::Memory(product.seed_space));
                scheduler.writer.write(word, &[entry, product.seed_addresses[rank as usize]]);
            }
        });
    }

    fn call_kernel(&mut self, deliveries: &mut [Delivery], product: &Product, layer: &[(usize, Entries)]) {
        let adds = self.prepare(deliveries, layer.iter().map(|(member, _)| *member), &product.columns);
        let to = deliveries[layer[0].0].request.space;
        let by_row = |number: &dyn Fn(&(usize, Entries)) -> u32| layer.iter().map(number).collect::<Vec<_>>();
        let lists = [
            by_row(&|(_, entries)| entries.address),
            by_row(&|(_, entries)| entries.ranks.start),
            by_row(&|(_, entries)| entries.ranks.end),
            product.seed_addresses.clone(),
            by_row(&|(member, _)| deliveries[*member].request.address_of(product.columns.start)),
        ];
        self.writer.write(
            Word::Product { seeds: product.seed_space, to, adds },
            &[layer.len() as u32, product.columns.len() as u32],
        );
        for list in lists {
            self.effort += list.len() as u64;
            let numbers = as_two_strides(&list).unwrap_or_else(|| [self.writer.list(list), 0, 0, 0]);
            numbers.into_iter().for_each(|number| self.writer.number(number));
        }
    }
}

/// Splits the rows so that each layer has at most one run per row, which is what the kernel takes.
/// A matrix without its diagonal, for one, becomes two triangles.
fn layers(product: &Product) -> Vec<Vec<(usize, Entries)>> {
    let count = product.rows.iter().map(|(_, entries)| entries.len()).max().unwrap_or(0);
    let mut layers = vec![Vec::new(); count];
    for (member, entries) in product.rows {
        let is_at_the_right =
            entries[0].ranks.start > 0 && entries[entries.len() - 1].ranks.end as usize == product.seed_addresses.len();
        let first = if is_at_the_right { count - entries.len() } else { 0 };
        layers[first..].iter_mut().zip(entries).for_each(|(layer, entries)| layer.push((*member, entries.clone())));
    }
    layers
}

/// The numbers of an [`Offsets`](crate::ir::Offsets) that yields `list` without a table.
fn as_two_strides(list: &[u32]) -> Option<[u32; 4]> {
    let first = list[0];
    let step = list.get(1).map_or(Some(0), |second| second.checked_sub(first))?;
    let at = |index: usize, stride: u32| index as u64 * u64::from(stride);
    let run = (0..list.len()).find(|&index| u64::from(list[index]) != u64::from(first) + at(index, step));
    let Some(run) = run else { return Some([first, 1, 0, step]) };
    let jump = list[run].checked_sub(first)?;
    let fits = (0..list.len())
        .all(|index| u64::from(list[index]) == u64::from(first) + at(index / run, jump) + at(index % run, step));
    fits.then_some([first, run as u32, step, jump])
}
