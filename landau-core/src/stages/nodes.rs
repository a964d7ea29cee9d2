//! A trace: a node to a line, under the marks of the loops that it ran in.

use super::list;
use crate::analyse::Analysis;
use crate::emit::code::Code;
use crate::id::{CellId, Column, IdRange, NodeId};
use crate::trace::Context;
use crate::trace::record::{Action, Callee, Edit, EventKind, Mark, Node, Progression, Scope, Setting, Trace};
use crate::trace::value::{Origin, Value};
use std::ops::Range;

struct Printer<'a> {
    context: Context<'a>,
    trace: &'a Trace,
}

pub fn traced(context: Context, trace: &Trace, analysis: Option<&Analysis>) -> String {
    let mut page = Code::new("  ");
    let columns = trace.signature.arguments.iter().zip(&trace.argument_columns);
    let columns = columns.map(|(argument, columns)| format!("{} {}", argument.name, span(columns)));
    page.line(format!("columns: {}", list(columns.chain(["then those of parameters and calls".to_owned()]))));
    let (printer, mut events, mut loops) = (Printer { context, trace }, &trace.events[..], Vec::new());
    for index in (NodeId::new(0)..trace.nodes.end() + 1).ids() {
        while let Some((event, rest)) = events.split_first().filter(|(event, _)| event.at <= index) {
            events = rest;
            match event.kind {
                EventKind::Mark(Mark::Enter(site)) => loops.push(&trace.loop_names[site]),
                EventKind::Mark(Mark::Iteration(counter)) => {
                    page.depth = loops.len() - 1;
                    page.line(format!("{} = {counter}:", loops[page.depth]));
                }
                EventKind::Mark(Mark::Exit) => _ = loops.pop(),
                EventKind::Declare(_) => {}
                EventKind::Copy(node, cell) => page.line(format!("copy %{} -> {}", node.number(), printer.cell(cell))),
            }
            page.depth = loops.len();
        }
        if let Some(&node) = trace.nodes.get(index.number() as usize) {
            let facts = analysis.map(|analysis| facts(analysis, index, node)).unwrap_or_default();
            page.line(printer.node(index.number(), node) + &facts);
        }
    }
    let result = if trace.result.is_empty() { "the sparse rows".to_owned() } else { printer.values(&trace.result) };
    page.line(format!("result: {result}"));
    page.finish()
}

fn span(columns: &Range<Column>) -> String {
    format!("{}..{}", columns.start.number(), columns.end.number())
}

fn facts(analysis: &Analysis, index: NodeId, node: Node) -> String {
    let facts = analysis.facts[index];
    let (need, is_computed) = (
        Vec::from_iter(analysis.sets.get(facts.need).runs().iter().map(span)).join(" "),
        matches!(node.action, Action::Compute(_)),
    );
    let is_called = matches!(node.action, Action::Call(call) if analysis.live_calls[call]);
    let has = if !is_computed {
        ""
    } else if facts.is_active() {
        " (may have some)"
    } else {
        " (has none)"
    };
    let value = (facts.is_live && is_computed || is_called).then(|| "its value".to_owned());
    let needs = list(value.into_iter().chain((!need.is_empty()).then(|| format!("columns {need}{has}"))));
    if needs.is_empty() { "  # unused".to_owned() } else { format!("  # needed: {needs}") }
}

impl Printer<'_> {
    fn node(&self, index: u32, node: Node) -> String {
        let (trace, a) = (self.trace, self.value(node.a));
        match node.action {
            Action::Compute(op) => {
                let stored = node.cell.map(|cell| format!(" -> {}", self.cell(cell))).unwrap_or_default();
                format!("%{index} = {}{stored}", op.applied(&[a, self.value(node.b)][..op.arity()]))
            }
            Action::Edit(id) => format!("%{index} = {a} {}", self.edit(&trace.edits[id])),
            Action::Read(id) => {
                let read = &trace.reads[id];
                let derived = |first| self.stretch(Progression { first, step: 1, length: read.columns.length() });
                let target =
                    read.first.map_or_else(|| format!("row {}", read.row), |first| derived(Value::derived(first)));
                format!("{target} = {a} ' {}", span(&read.columns))
            }
            Action::Call(id) => {
                let call = &trace.calls[id];
                let lists = call.arguments.iter().map(|&list| format!("{{{}}}", self.values(&trace.lists[list])));
                let results = Vec::from_iter(call.results.clone().map(Value::returned));
                let target = if results.is_empty() { String::new() } else { self.values(&results) + " = " };
                let guard = if node.a == Value::ONE { String::new() } else { format!(" if {a}") };
                format!("{target}{}({}){guard}", callee(self.context, call.callee), list(lists))
            }
        }
    }

    fn edit(&self, edit: &Edit) -> String {
        let setting = match edit.setting {
            Setting::Unit if edit.columns.is_empty() => return "as an argument".to_owned(),
            Setting::Unit => "1".to_owned(),
            Setting::Discard => "nothing".to_owned(),
            Setting::Values { .. } => list(self.trace.edited_values(edit).iter().map(|&values| self.stretch(values))),
        };
        let scope = if matches!(edit.scope, Scope::Call { .. }) { ", through the call" } else { "" };
        format!("with ' {} = {setting}{scope}", span(&edit.columns))
    }

    fn value(&self, value: Value) -> String {
        match value.origin() {
            Origin::Node(node) | Origin::Edited(node) => format!("%{}", node.number()),
            Origin::Input(input) => {
                let (index, offset) = self.trace.argument_of(input);
                let argument = &self.trace.signature.arguments[index];
                element(&argument.name, argument.length().map(|_| offset))
            }
            Origin::Derived(derived) => format!("d{derived}"),
            Origin::Returned(returned) => format!("r{returned}"),
            _ => self.trace.constants.get(value).map(|constant| constant.to_string()).unwrap_or_default(),
        }
    }

    /// Evenly spaced values are cut short.
    fn values(&self, values: &[Value]) -> String {
        let mut stretches = Vec::<Progression>::new();
        for &first in values {
            // Neighbouring constants have nothing to do with each other.
            let first = first.as_operand();
            let next = Progression { first, step: 0, length: 1 };
            let joins = |last: &mut Progression| (!first.is_constant() || last.first == first) && last.absorb(next);
            if !stretches.last_mut().is_some_and(joins) {
                stretches.push(next);
            }
        }
        list(stretches.into_iter().map(|stretch| self.stretch(stretch)))
    }

    fn stretch(&self, values: Progression) -> String {
        let at = |index| self.value(values.get(index));
        match (values.length, values.step) {
            (..4, _) => list((0..values.length).map(at)),
            (length, 0) => format!("{} ({length} times)", at(0)),
            (length, _) => format!("{}, {} .. {}", at(0), at(1), at(length - 1)),
        }
    }

    fn cell(&self, cell: CellId) -> String {
        let (frames, index) = (&self.trace.frames, self.trace.frame_of(cell));
        let (first, end) =
            (frames[index].first_cell, frames.get(index.number() as usize + 1).map(|next| next.first_cell));
        let is_array = end.unwrap_or(self.trace.cell_end) - first > 1;
        element(&self.trace.variable_names[frames[index].variable as usize], is_array.then_some(cell - first))
    }
}

fn element(name: &str, index: Option<u32>) -> String {
    index.map_or_else(|| name.to_owned(), |index| format!("{name}[{index}]"))
}

fn callee(context: Context<'_>, callee: Callee) -> &str {
    let program = context.program;
    match callee {
        Callee::Extern(index) => program.externs().nth(index as usize).map_or("", |id| program.functions[id].name()),
        Callee::Print(_) => "print",
        Callee::Search => "search",
        Callee::Pick => "pick",
        Callee::Tape(_) => "play_tape",
    }
}
