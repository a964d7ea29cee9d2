//! Multiplies rows of the local Jacobian by their seeds.
//!
//! Only entries that are non-zero by structure take part, so an infinite or NaN seed reaches no row that lacks it.

use super::Scheduler;
use super::deliver::Delivery;
use super::moves::Moves;
use super::script::Command;
use crate::analyse::seeds::{FIRST_SEED, SEEDS};
use crate::budget::cost;
use crate::chain::formula::Partial;
use crate::id::{Address, Column, IdRange};
use crate::intern::Interner;
use crate::ir::Space;
use crate::plan::storage::{StoredRow, locate_input};
use crate::progression::{Progression, two_strides};
use crate::runs::Runs;
use std::ops::Range;

/// What the seeds that form one matrix have in common: each run of columns, with the argument that holds it in place.
type Class = Vec<(Range<Column>, Option<Space>)>;

/// Consecutive entries of a row, which multiply consecutive seeds of a class: each seed's rank there, and an address.
type Entries = Progression<(u32, Address)>;

/// The seeds of one class, and the entries that multiply them.
struct SeedMatrix {
    class: Class,
    seeds: Vec<u32>,
    /// Each delivery that has any of the seeds, with its entries.
    rows: Vec<(usize, Vec<Entries>)>,
}

/// Rows by seeds over one run of columns.
struct Product<'a> {
    rows: &'a [(usize, Vec<Entries>)],
    seed_space: Space,
    seed_addresses: Vec<Address>,
    columns: Range<Column>,
}

impl Scheduler<'_> {
    /// `members` are the deliveries to work on. They all want the same columns.
    pub fn multiply(&mut self, deliveries: &mut [Delivery], members: &[usize]) {
        let mut classes = self.sort_seeds(deliveries, members);
        self.find_entries(deliveries, members, &mut classes);
        self.repeat("class", classes, |scheduler, SeedMatrix { class, seeds, rows }| {
            scheduler.repeat("run", class, |scheduler, (columns, argument)| {
                let (seed_space, seed_addresses) = scheduler.seed_matrix(&seeds, columns.clone(), argument);
                scheduler.product(deliveries, &Product { rows: &rows, seed_space, seed_addresses, columns });
            });
        });
    }

    fn class_of(&self, seed: u32, columns: Range<Column>) -> Class {
        let (seed, most) = (&self.analysis.seeds.list[seed as usize], self.tuning.most_seed_runs);
        let in_place = seed.within(columns.clone()).take(most + 1).map(|run| {
            let (space, _) = locate_input(self.trace, run.inputs()?);
            self.trace.signature.is_array_of_reals(space).then_some((run.columns(), Some(space)))
        });
        let packed = || self.analysis.sets.get(seed.columns).within(columns.clone()).map(|run| (run, None)).collect();
        in_place.collect::<Option<Class>>().filter(|runs| runs.len() <= most).unwrap_or_else(packed)
    }

    /// The row of a delivery that has seeds, and the directions in it.
    fn row_of(&self, delivery: &Delivery) -> (&StoredRow, &Runs) {
        let (row, pattern) = self.rows.of_read[delivery.request.read].as_ref().expect("members have rows");
        (&self.stored.list[*row], pattern)
    }

    /// Sorts all the seeds of the members into classes. A seed with none of the wanted columns is left out.
    fn sort_seeds(&mut self, deliveries: &[Delivery], members: &[usize]) -> Vec<SeedMatrix> {
        let all: Runs = members.iter().flat_map(|&member| self.row_of(&deliveries[member]).1.within(SEEDS)).collect();
        let (mut classes, mut ids) = (Vec::new(), Interner::default());
        for seed in all.ids().map(|direction| direction - FIRST_SEED) {
            let class = self.class_of(seed, deliveries[members[0]].request.columns.clone());
            self.writer.effort += cost::DERIVATIVE_RUN + class.len() as u64;
            if !class.is_empty() {
                let id = ids.intern(&class) as usize;
                if id == classes.len() {
                    classes.push(SeedMatrix { class, seeds: Vec::new(), rows: Vec::new() });
                }
                classes[id].seeds.push(seed);
            }
        }
        classes
    }

    /// Gives each class the entries of each member's row that multiply its seeds.
    fn find_entries(&self, deliveries: &[Delivery], members: &[usize], classes: &mut [SeedMatrix]) {
        // Runs of seeds that are neighbours in a class: their directions and their ranks, with the class.
        let mut runs = Vec::new();
        for (id, SeedMatrix { seeds, .. }) in classes.iter().enumerate() {
            let mut own = Vec::new();
            (0..)
                .zip(seeds)
                .for_each(|(rank, &seed)| Progression::consecutive((FIRST_SEED + seed, rank), 1).append_to(&mut own));
            runs.extend(own.into_iter().map(|run| (run.first.0..run.first.0 + run.length, run.first.1, id)));
        }
        runs.sort_unstable_by_key(|(directions, ..)| directions.start);
        for &member in members {
            let (row, pattern) = self.row_of(&deliveries[member]);
            for held in pattern.within(SEEDS) {
                let later = &runs[runs.partition_point(|(directions, ..)| directions.end <= held.start)..];
                for (directions, first_rank, id) in
                    later.iter().take_while(|(directions, ..)| directions.start < held.end)
                {
                    let (start, end) = (held.start.max(directions.start), held.end.min(directions.end));
                    let (rank, rows) = (first_rank + (start - directions.start), &mut classes[*id].rows);
                    if rows.last().is_none_or(|(last, _)| *last != member) {
                        rows.push((member, Vec::new()));
                    }
                    let (_, entries) = rows.last_mut().expect("pushed above");
                    Entries::consecutive((rank, row.address(start)), end - start).append_to(entries);
                }
            }
        }
    }

    /// Where each seed's values for `columns` are: in the caller's array, or else packed into scratch space.
    fn seed_matrix(&mut self, seeds: &[u32], columns: Range<Column>, argument: Option<Space>) -> (Space, Vec<Address>) {
        let list = &self.analysis.seeds.list;
        let runs = |seed: u32| list[seed as usize].within(columns.clone());
        if let Some(space) = argument {
            let inputs = seeds.iter().filter_map(|&seed| runs(seed).next()?.inputs());
            return (space, inputs.map(|input| locate_input(self.trace, input).1).collect());
        }
        let width = columns.length();
        self.writer.reserve(Space::Seeds, seeds.len() as u64 * u64::from(width));
        let addresses: Vec<_> = (0..seeds.len() as u32).map(|rank| Address::new(rank.saturating_mul(width))).collect();
        let mut moves = Moves::default();
        for (&seed, address) in seeds.iter().zip(&addresses) {
            for run in runs(seed) {
                self.copy_annotated(
                    &mut moves,
                    Space::Seeds,
                    Address::new(address.number().saturating_add(run.column - columns.start)),
                    run.values,
                );
            }
        }
        self.write_moves(moves, false);
        (Space::Seeds, addresses)
    }

    fn product(&mut self, deliveries: &mut [Delivery], product: &Product) {
        let runs: usize = product.rows.iter().map(|(_, entries)| entries.len()).sum();
        let entries: usize =
            product.rows.iter().flat_map(|(_, entries)| entries).map(|entries| entries.length as usize).sum();
        let (height, width) = (product.rows.len(), product.columns.length() as usize);
        self.writer.script.counts.product_multiply_adds += entries as u64 * width as u64;

        let has_long_runs =
            entries > self.tuning.most_terms * height && entries >= self.tuning.kernel_run_length * runs;
        let is_large_and_dense = height >= self.tuning.least_kernel_height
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
        columns: &Range<Column>,
    ) -> bool {
        let adds = members.clone().any(|member| deliveries[member].written.overlaps(columns.clone()));
        let mut zeros = Moves::default();
        for member in members {
            let Delivery { request, written, .. } = &mut deliveries[member];
            if adds {
                written
                    .gaps(columns.clone())
                    .for_each(|gap| zeros.zero(request.space, request.address_of(gap.start), gap.length()));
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
        let terms: Vec<_> = entries.iter().flat_map(|entries| entries.iter()).collect();
        self.repeat("sum", terms.chunks(self.tuning.most_terms.max(1)).collect(), |scheduler, terms| {
            let (address, length) = (request.address_of(product.columns.start), product.columns.length());
            scheduler.combine(request.space, address, length, std::mem::replace(&mut adds, true));
            if let Some(direct) = direct.take() {
                scheduler.term(Partial::ONE, Some(direct));
            }
            for &(rank, entry) in terms {
                let command = Command::SeedTerm(product.seed_space);
                scheduler.writer.write(command, entry, &[product.seed_addresses[rank as usize].number()]);
            }
        });
    }

    fn call_kernel(&mut self, deliveries: &mut [Delivery], product: &Product, layer: &[(usize, Entries)]) {
        let adds = self.prepare(deliveries, layer.iter().map(|(member, _)| *member), &product.columns);
        let to = deliveries[layer[0].0].request.space;
        let by_row = |number: &dyn Fn(&(usize, Entries)) -> u32| layer.iter().map(number).collect::<Vec<_>>();
        let lists = [
            by_row(&|(_, entries)| entries.first.1.number()),
            by_row(&|(_, entries)| entries.first.0),
            by_row(&|(_, entries)| entries.first.0 + entries.length),
            product.seed_addresses.iter().map(|address| address.number()).collect(),
            by_row(&|(member, _)| deliveries[*member].request.address_of(product.columns.start).number()),
        ];
        self.writer.command(Command::Product { seeds: product.seed_space, to, adds });
        [layer.len() as u32, product.columns.length()].into_iter().for_each(|number| self.writer.number(number));
        for list in lists {
            self.writer.effort += list.len() as u64;
            let numbers = two_strides(&list).unwrap_or_else(|| [self.writer.list(list), 0, 0, 0]);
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
        let last = entries[entries.len() - 1];
        let is_at_the_right =
            entries[0].first.0 > 0 && (last.first.0 + last.length) as usize == product.seed_addresses.len();
        let first = if is_at_the_right { count - entries.len() } else { 0 };
        layers[first..].iter_mut().zip(entries).for_each(|(layer, entries)| layer.push((*member, *entries)));
    }
    layers
}
