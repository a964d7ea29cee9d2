//! Places what is made whole between blocks: the results of reads and of calls, and the arguments of calls.

use super::allocate::{Allocation, Claim, Pool, allocate};
use crate::analyse::{Analysis, Fate};
use crate::plan::scalars::Scalars;
use crate::plan::scalars::steps::Step;
use crate::trace::record::{Callee, NONE, Trace};
use crate::trace::value::{Origin, Value};

/// How a call gets a list.
#[derive(Clone, Copy)]
pub enum Passing {
    /// It has one value, which is found wherever that is.
    Single,
    /// It is a stretch of an argument, from this input on.
    Inputs(u32),
    /// It is a table of constants.
    Table,
    /// Its values have been stored side by side.
    Stored,
    /// Its first call copies it to this address.
    Packed(u32),
}

pub struct Buffers {
    pub allocation: Allocation,
    // The claims, by read, by call and by list. A read has that of its whole expression.
    reads: Vec<u32>,
    calls: Vec<u32>,
    lists: Vec<Passing>,
}

impl Buffers {
    pub fn new(trace: &Trace, analysis: &Analysis, scalars: &Scalars) -> Self {
        let (lifetimes, mut claims) = (&scalars.lifetimes, Vec::new());
        let mut claim = |pool, (start, end), width| {
            claims.push(Claim { home: NONE, pool, start, end, width, starts_as_zeros: false });
            claims.len() as u32 - 1
        };
        let mut reads = vec![NONE; trace.reads.len()];
        for (first, read) in trace.reads.iter().enumerate().filter(|(_, read)| read.row == 0) {
            let rows = first..first + read.height as usize;
            let midway =
                || rows.clone().filter(|&row| analysis.read_fates[row] == Fate::Midway).map(|row| lifetimes.reads[row]);
            if let (Some((start, _)), Some(end)) = (midway().next(), midway().map(|(_, end)| end).max()) {
                reads[rows].fill(claim(
                    Pool::Anonymous(NONE, read.site),
                    (start, end),
                    read.height * read.columns.len() as u32,
                ));
            }
        }
        let (mut calls, mut lists) = (vec![NONE; trace.calls.len()], vec![Passing::Single; trace.lists.len()]);
        // The calls of one statement are told apart by their order.
        let (mut last_place, mut rank) = (NONE, 0);
        for (time, step) in (0..).zip(&scalars.steps.list) {
            let &Step::Call(node) = step else {
                last_place = if matches!(step, Step::Block(_)) { last_place } else { NONE };
                continue;
            };
            let (node, call) = (trace.nodes[node as usize], &trace.calls[trace.nodes[node as usize].record()]);
            rank = if std::mem::replace(&mut last_place, node.place) == node.place { rank } else { 0 };
            let mut pool = || {
                rank += 1;
                Pool::Anonymous(node.place, rank)
            };
            calls[node.record()] = claim(pool(), lifetimes.calls[node.record()], call.results.len() as u32);
            for &list in call.arguments.iter().filter(|&&list| lifetimes.lists[list as usize].0 == time) {
                let (values, lifetime) = (&trace.lists[list as usize], lifetimes.lists[list as usize]);
                let stored = matches!(call.callee, Callee::Tape(_)).then_some(Passing::Stored);
                lists[list as usize] = stored
                    .or_else(|| in_place(trace, values))
                    .unwrap_or_else(|| Passing::Packed(claim(pool(), lifetime, values.len() as u32)));
            }
        }
        Self { allocation: allocate(trace, &scalars.steps, &claims, false), reads, calls, lists }
    }

    /// The address of the first element of a read that is resolved midway.
    pub fn of_read(&self, trace: &Trace, read: usize) -> u32 {
        self.allocation.addresses[self.reads[read] as usize]
            + trace.reads[read].row * trace.reads[read].columns.len() as u32
    }

    pub fn of_call(&self, call: usize) -> u32 {
        self.allocation.addresses[self.calls[call] as usize]
    }

    pub fn passing(&self, list: u32) -> Passing {
        match self.lists[list as usize] {
            Passing::Packed(claim) => Passing::Packed(self.allocation.addresses[claim as usize]),
            other => other,
        }
    }
}

fn in_place(trace: &Trace, values: &[Value]) -> Option<Passing> {
    let is_stretch = |first: u32| {
        let (starts, last) = (trace.signature.input_starts(), first + values.len() as u32 - 1);
        let argument = starts.partition_point(|&start| start <= first) - 1;
        last < starts[argument + 1]
            && !trace.signature.arguments[argument].is_int
            && (first..).zip(values).all(|(input, &value)| value == Value::input(input))
    };
    match values.first().map(|first| first.origin()) {
        _ if values.len() == 1 => Some(Passing::Single),
        Some(Origin::Input(first)) if is_stretch(first) => Some(Passing::Inputs(first)),
        _ => values.iter().all(|value| value.is_constant()).then_some(Passing::Table),
    }
}
