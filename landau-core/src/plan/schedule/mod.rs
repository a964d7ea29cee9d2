//! Walks the steps and writes the script.

mod calls;
mod deliver;
mod holes;
mod moves;
mod products;
pub mod script;
mod updates;

use crate::Tuning;
use crate::analyse::{Analysis, Use};
use crate::budget::Budget;
use crate::chain::formula::Partial;
use crate::diagnostic::Fallible;
use crate::id::{Address, FormId, IdMap, IdRange, ListId, ReadId};
use crate::ir::Space;
use crate::plan::derivatives::requests::Request;
use crate::plan::derivatives::rows::Rows;
use crate::plan::scalars::Scalars;
use crate::plan::scalars::forms::Block;
use crate::plan::scalars::steps::Step;
use crate::plan::storage::{Fill, Location, StoredRows, Values};
use crate::trace::record::{Mark, Trace};
use crate::trace::value::{Origin, Value};
use moves::Moves;
use rustc_hash::{FxHashMap, FxHashSet};
use script::{Addressing, Command, Site, Writer};
use std::ops::Range;

pub struct Scheduler<'a> {
    pub trace: &'a Trace,
    pub tuning: &'a Tuning,
    pub analysis: &'a Analysis,
    pub scalars: &'a Scalars,
    pub rows: &'a Rows,
    pub values: &'a Values,
    pub stored: &'a StoredRows,
    /// Per form: whether its row operations are, or have turned out to need to be, driven by tables.
    pub irregular: IdMap<FormId, bool>,
    pub writer: Writer,
    /// The first list of each table of constants.
    pub tables: FxHashMap<&'a [Value], ListId>,
}

impl Scheduler<'_> {
    pub fn run(&mut self, final_requests: &[Request], budget: &mut Budget) -> Fallible<()> {
        let (scalars, values, stored) = (self.scalars, self.values, self.stored);
        let mut blocks = scalars.forms.blocks.iter().peekable();
        let mut fills =
            [(Space::Values, values.allocation.fills.as_slice()), (Space::Rows, stored.allocation.fills.as_slice())];
        let mut fragments = IdMap::filled(scalars.forms.list.end(), FxHashSet::default());
        let (mut next_update, mut last_fragment, mut charged) = (0, None, 0);

        self.writer.reserve(Space::Values, values.allocation.size);
        self.writer.reserve(Space::Rows, stored.allocation.size);
        self.writer.reserve(Space::Buffers, values.buffers.allocation.size);
        self.clear_rows_in_result();
        for (time, step) in (0..).zip(&scalars.steps.list) {
            match step {
                Step::Mark(Mark::Enter(site)) => self.writer.enter(Site::Source(*site)),
                Step::Mark(Mark::Iteration(counter)) => self.writer.iteration(*counter),
                Step::Mark(Mark::Exit) => self.writer.exit(),
                Step::Resolve(reads) => self.resolve(reads.clone()),
                &Step::Call(node, call) => self.call(call, self.trace.nodes[node].a, time),
                Step::Block(_) => {
                    for (space, fills) in &mut fills {
                        self.fill_due(*space, fills, time);
                    }
                    self.writer.end_fragment();
                    let Some(&block) = blocks.next_if(|block| block.time == time) else { continue };
                    self.block(block, &mut next_update);
                    if let Some(fragment) = self.writer.end_fragment()
                        && last_fragment.replace(fragment) != Some(fragment)
                    {
                        fragments[block.form].insert(fragment);
                        self.irregular[block.form] |= fragments[block.form].len() > self.tuning.most_fragments;
                    }
                }
            }
            if time % 256 == 0 {
                budget.spend(self.writer.size() - std::mem::replace(&mut charged, self.writer.size()))?;
            }
        }
        self.deliver(final_requests.to_vec());
        self.complete_result();
        budget.spend(self.writer.size() - charged)
    }

    fn fill_due(&mut self, space: Space, fills: &mut &[Fill], time: u32) {
        let due;
        (due, *fills) = fills.split_at(fills.iter().take_while(|fill| fill.time == time).count());
        // A reverse sweep may need one for each iteration of the loop that follows.
        self.repeat("run", due.iter().collect(), |scheduler, fill| {
            scheduler.combine(space, fill.address, fill.length, false);
            if space == Space::Values {
                scheduler.term(Partial::ONE, Some(Location::Constant(Value::MINUS_ZERO)));
            }
        });
    }

    fn block(&mut self, block: Block, next_update: &mut usize) {
        let Scalars { forms, partials, liveness, .. } = self.scalars;
        let form = &forms.list[block.form];
        self.writer.command(Command::Compute { form: block.form });
        for (index, input) in form.structure.inputs.iter().enumerate() {
            let operand =
                if input.value_is_used && input.same_value_as.is_none() && form.inputs[index].constant.is_none() {
                    let (value, is_total) = (forms.input(block, index), form.is_accumulator(index));
                    let value = if value.is_initial_zero() && !is_total { Value::MINUS_ZERO } else { value };
                    self.operand(self.values.locate(self.trace, value, is_total))
                } else {
                    Addressing::Implied
                };
            self.writer.command(Command::Input(operand));
        }
        for output in 0..partials[block.form].outputs.len() {
            self.update(block, output, *next_update);
            *next_update += 1;
        }
        for (operation, summary) in form.operations.iter().enumerate() {
            let node = forms.node(block, operation);
            if let (true, Some(address)) = (summary.always_goes_to_result, liveness.in_result[node]) {
                self.writer.write(Command::Store { operation: operation as u32, space: Space::Result }, address, &[]);
            }
            if form.is_stored(operation)
                && let Location::Memory(space, address) = self.values.locate(self.trace, Value::node(node), false)
            {
                self.writer.write(Command::Store { operation: operation as u32, space }, address, &[]);
            }
        }
    }

    /// Writes the number that a location takes.
    pub fn operand(&mut self, location: Location) -> Addressing {
        let (operand, number) = match location {
            Location::Memory(space, address) => (Addressing::Memory(space), address.number()),
            Location::Constant(value) => (Addressing::Constant, value.to_bits()),
        };
        self.writer.number(number);
        operand
    }

    /// Starts a sum of terms. With none, it writes zeros.
    pub fn combine(&mut self, space: Space, address: Address, length: u32, adds: bool) {
        self.writer.write(Command::Combine { space, adds }, address, &[length]);
    }

    /// `source` is `None` for the number one.
    pub fn term(&mut self, partial: Partial, source: Option<Location>) {
        let operand = source.map_or(Addressing::Implied, |location| self.operand(location));
        self.writer.command(Command::Term(partial, operand));
    }

    /// Runs `write` on each item, as a loop unless there are few.
    pub fn repeat<T>(&mut self, job: &'static str, items: Vec<T>, mut write: impl FnMut(&mut Self, T)) {
        if items.len() <= self.tuning.short_list {
            return items.into_iter().for_each(|item| write(self, item));
        }
        self.writer.enter(Site::Made(job));
        for (counter, item) in (0..).zip(items) {
            self.writer.iteration(counter);
            write(self, item);
        }
        self.writer.exit();
    }

    fn resolve(&mut self, reads: Range<ReadId>) {
        let mut requests = Vec::new();
        for read in reads.ids().filter(|&read| self.analysis.read_uses[read] == Use::Midway) {
            for run in self.analysis.used_columns(&self.trace.reads[read]).iter() {
                let address = self.values.buffers.of_read(self.trace, (read, run.start));
                requests.push(Request::new(read, run, Space::Buffers, address));
            }
        }
        self.deliver(requests);
    }

    /// Copies in every element of the result that nothing has written in place.
    fn complete_result(&mut self) {
        let Scalars { forms, liveness, .. } = self.scalars;
        let mut is_written = IdMap::filled(Address::new(self.trace.result.len() as u32), false);
        for &block in &forms.blocks {
            for (operation, summary) in forms.list[block.form].operations.iter().enumerate() {
                if let Some(address) = liveness.in_result[forms.node(block, operation)] {
                    is_written[address] = summary.always_goes_to_result;
                }
            }
        }
        let has_midway_reads = self.analysis.read_uses.contains(&Use::Midway);
        let mut moves = Moves::default();
        for (address, &value) in is_written.ids().zip(&self.trace.result) {
            let is_delivered = matches!(value.origin(), Origin::Derived(derived)
                if !has_midway_reads || self.analysis.read_uses[self.trace.read_of(derived).0] == Use::Result);
            if !is_delivered && !is_written[address] {
                moves.copy(Space::Result, address, 1, self.values.locate(self.trace, value, false));
            }
        }
        self.write_moves(moves, false);
    }
}
