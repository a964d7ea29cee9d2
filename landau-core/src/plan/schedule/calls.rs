//! Writes a call, after copying together those of its arguments that are not in one place.

use super::Scheduler;
use super::moves::Moves;
use super::script::Command;
use crate::id::CallId;
use crate::ir::Space;
use crate::plan::storage::{Location, Passing, locate_input};
use crate::trace::value::Value;

impl Scheduler<'_> {
    pub fn call(&mut self, id: CallId, guard: Value, time: u32) {
        let (trace, values) = (self.trace, self.values);
        let call = &trace.calls[id];
        let mut moves = Moves::default();
        for &list in &call.arguments {
            if let Passing::Packed(first, packed_at) = values.buffers.passing(list)
                && packed_at == time
            {
                for (offset, &value) in (0..).zip(&trace.lists[list]) {
                    moves.copy(Space::Buffers, first + offset, 1, values.locate(trace, value, false));
                }
            }
        }
        self.write_moves(moves, false);
        self.writer.end_fragment();
        let command = Command::Call { callee: call.callee, results: call.results.len() as u32 };
        self.writer.write(command, values.buffers.of_call(id), &[]);
        let guard = self.operand(values.locate(trace, guard, false));
        self.writer.command(Command::Input(guard));
        for &list in &call.arguments {
            let length = trace.lists[list].len() as u32;
            let (space, address) = match values.buffers.passing(list) {
                Passing::Single => {
                    let operand = self.operand(values.locate(trace, trace.lists[list][0], false));
                    self.writer.command(Command::Input(operand));
                    continue;
                }
                Passing::Table => {
                    let first = *self.tables.entry(&trace.lists[list]).or_insert(list);
                    self.writer.command(Command::Table { list: first });
                    continue;
                }
                Passing::Stored => match values.locate(trace, trace.lists[list][0], false) {
                    Location::Memory(space, address) => (space, address),
                    Location::Constant(_) => unreachable!("such a list has only nodes"),
                },
                Passing::Inputs(first) => locate_input(self.trace, first),
                Passing::Packed(address, _) => (Space::Buffers, address),
            };
            self.writer.write(Command::Array { space, length }, address, &[]);
        }
        self.writer.end_fragment();
    }
}
