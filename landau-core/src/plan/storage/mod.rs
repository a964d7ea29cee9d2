//! Decides where every stored value, row and read lives.

mod allocate;
mod buffers;
mod layout;

use crate::Options;
use crate::analyse::Analysis;
use crate::analyse::seeds::SEEDS;
use crate::id::{Address, CellId, Column, FormId, IdMap, IdRange, IdVec, NodeId, RowId};
use crate::ir::Space;
use crate::plan::derivatives::requests::Request;
use crate::plan::derivatives::rows::{Row, Rows, Transfer};
use crate::plan::scalars::Scalars;
use crate::progression::Advance;
use crate::runs::Runs;
use crate::trace::record::Trace;
use crate::trace::value::{Origin, Value};
pub use allocate::Fill;
use allocate::{Allocation, LiveRange, Pool, allocate, pool_of};
pub use buffers::{Buffers, Passing};
use layout::Layout;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Location {
    Memory(Space, Address),
    Constant(Value),
}

impl Advance for Location {
    fn advanced(self, steps: u32) -> Self {
        if let Self::Memory(space, address) = self { Self::Memory(space, address + steps) } else { self }
    }
}

pub fn locate_input(trace: &Trace, input: Column) -> (Space, Address) {
    let (argument, offset) = trace.argument_of(input);
    (Space::Argument(argument as u32), Address::new(offset))
}

pub struct Values {
    pub allocation: Allocation,
    range_of: IdMap<NodeId, u32>,
    /// The ranges of the initial zeros that accumulators load, by cell.
    initial_zeros: BTreeMap<CellId, u32>,
    pub buffers: Buffers,
}

impl Values {
    pub fn new(trace: &Trace, analysis: &Analysis, scalars: &Scalars) -> Self {
        let Scalars { steps, liveness, forms, .. } = scalars;
        let (mut loaded_at, mut range_of) = (BTreeMap::new(), IdMap::filled(trace.nodes.end(), 0));
        for &block in &forms.blocks {
            let form = &forms.list[block.form];
            for input in 0..form.inputs.len() {
                if let Origin::InitialZero(cell) = forms.input(block, input).origin()
                    && form.is_accumulator(input)
                {
                    loaded_at.insert(cell, block.time);
                }
            }
        }
        let initial_zeros = loaded_at.keys().copied().zip(0..).collect();
        let mut ranges = Vec::from_iter(loaded_at.into_iter().map(|(cell, time)| LiveRange {
            starts_as_zeros: true,
            ..LiveRange::new(Some(cell), pool_of(trace, trace.frame_of(cell)), (time, time), 1)
        }));
        for &block in &forms.blocks {
            let form = &forms.list[block.form];
            for operation in 0..form.operations.len() {
                if form.is_stored(operation) {
                    let node = forms.node(block, operation);
                    let is_copied_out =
                        liveness.in_result[node].is_some() && !form.operations[operation].always_goes_to_result;
                    let end =
                        if is_copied_out { steps.end() } else { liveness.value_ends[node].unwrap_or(block.time + 1) };
                    let pool = Pool::Form(block.form, operation);
                    range_of[node] = ranges.len() as u32;
                    ranges.push(LiveRange::new(steps.own_cells[node], pool, (block.time, end), 1));
                }
            }
        }
        Self {
            allocation: allocate(trace, steps, &ranges, true),
            range_of,
            initial_zeros,
            buffers: Buffers::new(trace, analysis, scalars),
        }
    }

    /// With `as_accumulator`, an initial zero is found in its cell.
    pub fn locate(&self, trace: &Trace, value: Value, as_accumulator: bool) -> Location {
        let in_buffer = |address| Location::Memory(Space::Buffers, address);
        let in_cell = |range: u32| Location::Memory(Space::Values, self.allocation.addresses[range as usize]);
        match value.origin() {
            Origin::Node(node) => in_cell(self.range_of[node]),
            Origin::Edited(_) => self.locate(trace, trace.root(value), false),
            Origin::Input(input) => {
                let (space, address) = locate_input(trace, input);
                Location::Memory(space, address)
            }
            Origin::Derived(derived) => in_buffer(self.buffers.of_read(trace, trace.read_of(derived))),
            Origin::Returned(returned) => {
                let call = trace.call_of(returned);
                in_buffer(self.buffers.of_call(call) + (returned - trace.calls[call].results.start))
            }
            Origin::InitialZero(cell) if as_accumulator => in_cell(self.initial_zeros[&cell]),
            Origin::InitialZero(_) => Location::Constant(Value::ZERO),
            Origin::Constant(_) | Origin::Small(_) => Location::Constant(value),
        }
    }
}

pub struct StoredRow {
    pub space: Space,
    pub base: Address,
    pub layout: Rc<Layout>,
    pub starts_as_zeros: bool,
}

pub struct StoredRows {
    pub list: IdVec<RowId, StoredRow>,
    pub allocation: Allocation,
    /// Per form: whether its row operations are driven by tables. Every one of those adds.
    pub scattered: IdMap<FormId, bool>,
}

impl StoredRows {
    pub fn new(
        trace: &Trace,
        scalars: &Scalars,
        rows: &Rows,
        requests: &[Request],
        scattered: IdMap<FormId, bool>,
        options: &Options,
    ) -> Self {
        let stored = |layout| StoredRow { space: Space::Rows, base: Address::new(0), layout, starts_as_zeros: false };
        let mut list: IdVec<RowId, _> = layout::choose(trace, &rows.list, options).into_iter().map(stored).collect();
        // What is added to directions that are set needs no zeros. A row that may have holes counts on them.
        let is_set_before = |row: &Row, time| {
            !row.grows && row.live.0 < time && row.pattern.count() < options.tuning.directions_per_hole
        };
        let mut updates = rows.updates.iter();
        for block in &scalars.forms.blocks {
            for (accumulates, update) in rows.accumulates[block.form].iter().zip(&mut updates) {
                let transfers = &rows.transfers[update.transfers.start as usize..update.transfers.end as usize];
                let adds = |transfer: &Transfer| scattered[block.form] || accumulates[transfer.edge as usize];
                if let Some(row) = update.row.filter(|&row| !is_set_before(&rows.list[row], block.time)) {
                    list[row].starts_as_zeros |= transfers.iter().any(adds);
                }
            }
        }
        for (row, layout) in layouts_in_result(rows, requests) {
            (list[row].space, list[row].layout) = (Space::Result, Rc::new(layout));
        }

        let in_scratch = rows.list.iter().zip(list.iter()).filter(|(_, stored)| stored.space == Space::Rows);
        let ranges = in_scratch.map(|(row, stored)| LiveRange {
            starts_as_zeros: stored.starts_as_zeros,
            ..LiveRange::new(row.own_cell, Pool::Form(row.form, 0), row.live, stored.layout.width)
        });
        let allocation = allocate(trace, &scalars.steps, &ranges.collect::<Vec<_>>(), false);
        for (stored, &base) in list.iter_mut().filter(|stored| stored.space == Space::Rows).zip(&allocation.addresses) {
            stored.base = base;
        }
        Self { list, allocation, scattered }
    }
}

/// A row without seeds whose every column goes to exactly one place in the result is computed right there.
fn layouts_in_result(rows: &Rows, requests: &[Request]) -> impl Iterator<Item = (RowId, Layout)> {
    let mut by_row: FxHashMap<RowId, Vec<&Request>> = FxHashMap::default();
    for request in requests {
        if let Some((row, _)) = &rows.of_read[request.read] {
            by_row.entry(*row).or_default().push(request);
        }
    }
    by_row.into_iter().filter_map(|(row, requests)| {
        let pattern = &rows.list[row].pattern;
        let mut runs: Vec<_> =
            requests.iter().map(|request| (request.columns.clone(), request.addresses.first.number())).collect();
        runs.sort_by_key(|(columns, _)| columns.start);
        let covered: Runs = runs.iter().map(|(columns, _)| columns.clone()).collect();
        let width = runs.iter().map(|(columns, _)| columns.length()).sum();
        let fits = requests.iter().all(|request| request.addresses.step == 1)
            && covered.count() == u64::from(width)
            && !pattern.overlaps(SEEDS)
            && pattern.minus(&covered).is_empty();
        fits.then_some((row, Layout { runs, width, is_padded: false }))
    })
}
