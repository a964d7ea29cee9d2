//! Places the arrays that are computed between blocks: the results of reads and of calls, and the arguments of calls.

use super::allocate::{Allocation, LiveRange, Pool, allocate};
use crate::analyse::{Analysis, Use};
use crate::id::{Address, CallId, Column, IdMap, IdRange, ListId, ReadId};
use crate::plan::scalars::Scalars;
use crate::plan::scalars::steps::Step;
use crate::trace::record::{Callee, Read, Trace};
use crate::trace::value::{Origin, Value};

/// How a call gets a list.
#[derive(Clone, Copy)]
pub enum Passing {
    /// It has one value, which is found wherever that is.
    Single,
    /// It is a stretch of an argument, from this input on.
    Inputs(Column),
    /// It is a table of constants.
    Table,
    /// Its values have been stored side by side.
    Stored,
    /// It is copied to this address at this step, which is that of its first call.
    Packed(Address, u32),
}

pub struct Buffers {
    pub allocation: Allocation,
    // Places among the addresses. A read has that of its whole expression.
    reads: IdMap<ReadId, usize>,
    calls: IdMap<CallId, usize>,
    lists: IdMap<ListId, Passing>,
}

impl Buffers {
    pub fn new(trace: &Trace, analysis: &Analysis, scalars: &Scalars) -> Self {
        let (liveness, mut ranges) = (&scalars.liveness, Vec::new());
        let mut range = |pool, steps, width| {
            ranges.push(LiveRange::new(None, pool, steps, width));
            ranges.len() - 1
        };
        let mut reads = IdMap::filled(trace.reads.end(), 0);
        for (first, read) in trace.reads.enumerated().filter(|(_, read)| read.row == 0) {
            let rows = first..first + read.height;
            let midway = rows.clone().ids().filter(|&row| analysis.read_uses[row] == Use::Midway);
            if let Some(steps) = midway.map(|row| liveness.reads[row]).reduce(|a, b| (a.0, a.1.max(b.1))) {
                reads.range_mut(rows).fill(range(Pool::Read(read.site), steps, read.height * read.columns.length()));
            }
        }
        let (mut calls, mut lists) =
            (IdMap::filled(trace.calls.end(), 0), IdMap::filled(trace.lists.end(), Passing::Single));
        // The calls of one statement are told apart by their order.
        let (mut last_statement, mut rank, mut packed) = (None, 0, Vec::new());
        for (time, step) in (0..).zip(&scalars.steps.list) {
            let &Step::Call(node, id) = step else {
                last_statement = if matches!(step, Step::Block(_)) { last_statement } else { None };
                continue;
            };
            let (node, call) = (trace.nodes[node], &trace.calls[id]);
            rank = if last_statement.replace(node.statement) == Some(node.statement) { rank } else { 0 };
            let mut pool = || {
                rank += 1;
                Pool::Call(node.statement, rank)
            };
            calls[id] = range(pool(), liveness.calls[id], call.results.len() as u32);
            for &list in &call.arguments {
                let Some(live) = liveness.lists[list].filter(|&(first, _)| first == time) else {
                    continue;
                };
                let values = &trace.lists[list];
                let stored = matches!(call.callee, Callee::Tape(_)).then_some(Passing::Stored);
                match stored.or_else(|| in_place(trace, values)) {
                    Some(passing) => lists[list] = passing,
                    None => packed.push((list, range(pool(), live, values.len() as u32))),
                }
            }
        }
        let allocation = allocate(trace, &scalars.steps, &ranges, false);
        for (list, range) in packed {
            lists[list] = Passing::Packed(allocation.addresses[range], ranges[range].start);
        }
        Self { allocation, reads, calls, lists }
    }

    /// The address of an element of a read that is resolved midway.
    pub fn of_read(&self, trace: &Trace, (id, column): (ReadId, Column)) -> Address {
        let Read { row, columns, .. } = &trace.reads[id];
        self.allocation.addresses[self.reads[id]] + row * columns.length() + (column - columns.start)
    }

    pub fn of_call(&self, call: CallId) -> Address {
        self.allocation.addresses[self.calls[call]]
    }

    pub fn passing(&self, list: ListId) -> Passing {
        self.lists[list]
    }
}

fn in_place(trace: &Trace, values: &[Value]) -> Option<Passing> {
    let is_stretch = |first: Column| {
        let (argument, _) = trace.argument_of(first);
        first + values.len() as u32 <= trace.argument_columns[argument].end
            && !trace.signature.arguments[argument].is_int
            && (0..).zip(values).all(|(offset, &value)| value == Value::input(first + offset))
    };
    match values.first().map(|first| first.origin()) {
        _ if values.len() == 1 => Some(Passing::Single),
        Some(Origin::Input(first)) if is_stretch(first) => Some(Passing::Inputs(first)),
        _ => values.iter().all(|value| value.is_constant()).then_some(Passing::Table),
    }
}
