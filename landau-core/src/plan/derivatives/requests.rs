//! Which derivatives the reads want, and at which addresses.
//!
//! Reads that only feed the result are all delivered at the end, regrouped by what they read. So it does not matter
//! whether a model reads a matrix at once, by rows, by columns or by elements.

use super::rows::Rows;
use crate::analyse::seeds::{FIRST_SEED, SEEDS};
use crate::analyse::{Analysis, Use};
use crate::id::{Address, Column, IdRange, ReadId};
use crate::ir::Space;
use crate::progression::{Advance as _, Progression};
use crate::runs::{Runs, SetId};
use crate::trace::record::Trace;
use crate::trace::value::Origin;
use std::ops::Range;

/// The derivatives of one value by consecutive columns, and where they go.
#[derive(Clone)]
pub struct Request {
    pub read: ReadId,
    pub columns: Range<Column>,
    pub space: Space,
    pub addresses: Progression<Address>,
}

impl Request {
    /// For consecutive addresses.
    pub fn new(read: ReadId, columns: Range<Column>, space: Space, address: Address) -> Self {
        Self { read, addresses: Progression::consecutive(address, columns.length()), columns, space }
    }

    pub fn address_of(&self, column: Column) -> Address {
        self.addresses.get(column - self.columns.start)
    }
}

/// The requests that fill in the result, in order of address.
pub fn for_result(trace: &Trace, analysis: &Analysis) -> Vec<Request> {
    let mut requests = Vec::new();
    let mut address = 0;
    while address < trace.result.len() {
        let (value, mut length) = (trace.result[address], 1);
        if let Origin::Derived(derived) = value.origin() {
            let (read, column) = trace.read_of(derived);
            let rest = trace.result[address..].iter().zip(0..trace.reads[read].columns.end - column);
            length = rest.take_while(|&(next, step)| *next == value.advanced(step)).count();
            if analysis.read_uses[read] == Use::Result {
                let columns = column..column + length as u32;
                requests.push(Request::new(read, columns, Space::Result, Address::new(address as u32)));
            }
        }
        address += length;
    }
    requests.sort_by_key(|request| (trace.operand_of(request.read), request.columns.start));
    requests.dedup_by(|next, last| {
        let joins = trace.operand_of(last.read) == trace.operand_of(next.read)
            && last.columns.end == next.columns.start
            && last.addresses.absorb(next.addresses);
        last.columns.end = last.columns.start + last.addresses.length;
        joins
    });
    requests.sort_by_key(|request| request.addresses.first);
    requests
}

/// The columns of a read that are not zero by structure, among those that are needed.
pub fn non_zero_columns(trace: &Trace, analysis: &Analysis, rows: &Rows, read: ReadId) -> Runs {
    let columns = trace.reads[read].columns.clone();
    let of_set = |set: SetId| analysis.sets.get(set).within(columns.clone());
    let of_seed = |seed: u32| analysis.seeds.list[seed as usize].columns;
    match (trace.operand_of(read).origin(), &rows.of_read[read]) {
        _ if analysis.read_uses[read] == Use::Unused => Runs::default(),
        (Origin::Input(column), _) if columns.contains(&column) => (column..column + 1).into(),
        (Origin::Edited(edit), _) => {
            let edited = analysis.seeds.edited(edit, trace);
            edited.units.within(columns.clone()).chain(edited.seed.map(of_seed).into_iter().flat_map(of_set)).collect()
        }
        (_, Some((_, pattern))) => {
            let mut sets: Vec<_> =
                pattern.within(SEEDS).flat_map(Range::ids).map(|direction| of_seed(direction - FIRST_SEED)).collect();
            sets.dedup_by(|a, b| a.is(*b));
            pattern.within(columns.clone()).chain(sets.into_iter().flat_map(of_set)).collect()
        }
        _ => Runs::default(),
    }
}

/// The requests that pack the rows of a sparse result.
pub fn for_sparse_result(trace: &Trace, analysis: &Analysis, rows: &Rows) -> Vec<Request> {
    let (mut requests, mut address) = (Vec::new(), 0_u32);
    for (read, _) in trace.reads.enumerated().filter(|(_, read)| read.first.is_none()) {
        for columns in non_zero_columns(trace, analysis, rows, read).iter() {
            let length = columns.length();
            requests.push(Request::new(read, columns, Space::Result, Address::new(address)));
            address = address.saturating_add(length);
        }
    }
    requests
}
