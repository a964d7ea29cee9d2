//! Writes a call, after copying together those of its arguments that are not in one place.

use super::Scheduler;
use super::moves::Moves;
use super::script::Word;
use crate::ir::Space;
use crate::plan::storage::{Location, Passing};
use crate::trace::record::Node;

impl Scheduler<'_> {
    pub fn call(&mut self, node: Node, time: u32) {
        let (trace, values) = (self.trace, self.values);
        let call = &trace.calls[node.record()];
        let mut moves = Moves::default();
        for &list in call.arguments.iter().filter(|&&list| self.scalars.lifetimes.lists[list as usize].0 == time) {
            if let Passing::Packed(first) = values.buffers.passing(list) {
                for (address, &value) in (first..).zip(&trace.lists[list as usize]) {
                    moves.copy(Space::Reads, address, 1, values.locate(trace, value, false));
                }
            }
        }
        self.write_moves(moves, false);
        self.writer.end_piece();
        let word = Word::Call { callee: call.callee, results: call.results.len() as u32 };
        self.writer.write(word, &[values.buffers.of_call(node.record())]);
        let guard = self.supply(values.locate(trace, node.a, false));
        self.writer.word(Word::Input(guard));
        for &list in &call.arguments {
            let length = trace.lists[list as usize].len() as u32;
            let (space, address) = match values.buffers.passing(list) {
                Passing::Single => {
                    let supply = self.supply(values.locate(trace, trace.lists[list as usize][0], false));
                    self.writer.word(Word::Input(supply));
                    continue;
                }
                Passing::Table => {
                    let first = *self.tables.entry(&trace.lists[list as usize]).or_insert(list);
                    self.writer.word(Word::Table { list: first });
                    continue;
                }
                Passing::Stored => match values.locate(trace, trace.lists[list as usize][0], false) {
                    Location::Memory(space, address) => (space, address),
                    Location::Constant(_) => unreachable!("such a list has only nodes"),
                },
                Passing::Inputs(first) => values.locate_input(first),
                Passing::Packed(address) => (Space::Reads, address),
            };
            self.writer.write(Word::Array { space, length }, &[address]);
        }
        self.writer.end_piece();
    }
}
