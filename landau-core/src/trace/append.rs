//! Adds to the record. The tracer and the passes that rewrite a trace share this.

use super::record::{Action, Call, Callee, Edit, Event, EventKind, Frame, Mark, Node, Progression, Setting, Trace};
use super::value::{Origin, Value};
use crate::id::{ListId, NodeId};
use std::ops::Range;

impl Trace {
    #[inline(always)]
    pub fn push(&mut self, action: Action, a: Value, b: Value, statement: u32) -> NodeId {
        self.nodes.push(Node { action, a, b, cell: None, statement, is_derivative: false })
    }

    /// The edit's root is filled in.
    pub fn push_edit(&mut self, value: Value, edit: Edit, statement: u32) -> Value {
        // An initial zero may be read as -0, which suits only the start of a sum. Once edited, it can meet anything.
        let value = value.as_operand();
        let edit = self.edits.push(Edit { root: self.root(value), ..edit });
        Value::edited(self.push(Action::Edit(edit), value, Value::ZERO, statement))
    }

    /// Sets each of `values` in `repeats` columns.
    pub fn setting(&mut self, values: &[Value], repeats: u32) -> Setting {
        let edited = self.progressions_of(values, repeats);
        let is_plain = |values: &Progression| !matches!(values.first.origin(), Origin::Edited(_));
        if self.progressions[edited.start as usize..].iter().all(is_plain) {
            return Setting::Values { roots: edited.clone(), edited };
        }
        let roots: Vec<_> = values.iter().map(|&value| self.root(value)).collect();
        Setting::Values { roots: self.progressions_of(&roots, repeats), edited }
    }

    fn progressions_of(&mut self, values: &[Value], repeats: u32) -> Range<u32> {
        let start = self.progressions.len();
        for &value in values {
            let next = Progression { first: value.as_operand(), step: 0, length: repeats };
            if !self.progressions[start..].last_mut().is_some_and(|last| last.absorb(next)) {
                self.progressions.push(next);
            }
        }
        start as u32..self.progressions.len() as u32
    }

    /// Adds an argument for calls.
    pub fn push_list(&mut self, values: &[Value]) -> ListId {
        self.lists.push(values.iter().map(|&value| self.root(value)).collect())
    }

    /// Returns the action that must make the call, and the first of its results.
    pub fn push_call(&mut self, callee: Callee, arguments: Vec<ListId>, length: u32) -> (Action, Value) {
        let first = self.returned_count;
        self.returned_count += length;
        (
            Action::Call(self.calls.push(Call { callee, arguments, results: first..first + length })),
            Value::returned(first),
        )
    }

    /// Makes the cells of a frame, and returns the event that must declare it.
    pub fn push_frame(&mut self, variable: u32, length: u32) -> EventKind {
        let first_cell = self.cell_end;
        self.cell_end += length;
        EventKind::Declare(self.frames.push(Frame { first_cell, variable }))
    }

    #[inline(always)]
    pub fn event(&mut self, kind: EventKind) {
        self.events.push(Event { at: self.nodes.end(), kind });
    }

    /// An iteration that did nothing gives way to the next.
    pub fn mark(&mut self, mark: Mark) {
        if let (Mark::Iteration(_), [.., Event { at, kind: EventKind::Mark(last @ Mark::Iteration(_)) }]) =
            (mark, self.events.as_mut_slice())
            && *at == self.nodes.end()
        {
            *last = mark;
        } else {
            self.event(EventKind::Mark(mark));
        }
    }
}
