//! The reference interpreter: a walk over the checked program with sparse Taylor series.
//!
//! It shares nothing with the passes after `check`, so that it can judge them. It runs only programs that they have
//! accepted, and so takes indices, lengths and divisors on trust.

mod derivatives;
mod expression;
mod horizon;
mod jet;
mod monomials;
mod number;
mod series;

use crate::check::program::{Binding, Kind, Place, Program, Selection, Stmt, StmtNode, Variable};
use crate::op::Library;
use crate::source::Source;
use monomials::{Column, Monomials};
use number::{Number, Real};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A variable's elements (one for a scalar), and the first of its own columns if it has any.
#[derive(Clone, Default)]
struct Slot {
    elements: Vec<Number>,
    first_column: Column,
    length: usize,
}

/// One running call.
#[derive(Default)]
struct Frame<'a> {
    slots: Vec<Slot>,
    variables: &'a [Variable],
    /// The count of calls, with this one.
    birth: u64,
    /// Whether another function called it.
    is_called: bool,
    /// By column: the arguments as they entered, if it edits by them.
    gates: FxHashMap<Column, Real>,
}

struct Interpreter<'a> {
    program: &'a Program,
    source: &'a Source,
    globals: Vec<Slot>,
    frame: Frame<'a>,
    next_column: Column,
    calls: u64,
    in_constant: bool,
    monomials: Monomials,
    /// The highest order of derivative that reals carry.
    order: usize,
    needs_higher_order: bool,
    printed: Vec<String>,
}

/// Runs an exported function. Each argument is a list of the right length; ints are whole and fit 32 bits.
pub fn run(
    program: &Program,
    source: &Source,
    function: usize,
    arguments: &[Vec<f64>],
    print: &mut dyn FnMut(&str),
) -> Vec<f64> {
    let attempt = |order| {
        let mut interpreter = Interpreter {
            program,
            source,
            globals: vec![Slot::default(); program.globals.len()],
            frame: Frame::default(),
            next_column: 0,
            calls: 0,
            in_constant: true,
            monomials: Monomials::default(),
            order,
            needs_higher_order: false,
            printed: Vec::new(),
        };
        let result = interpreter.entry(function, arguments);
        (!interpreter.needs_higher_order).then_some((result, interpreter.printed))
    };
    let (result, printed) = (1..).find_map(attempt).expect("a program reads finitely many derivatives");
    printed.iter().for_each(|line| print(line));
    result
}

fn spread(elements: Vec<Number>, length: usize) -> Vec<Number> {
    if elements.len() == length { elements } else { vec![elements[0].clone(); length] }
}

impl Interpreter<'_> {
    fn entry(&mut self, function: usize, arguments: &[Vec<f64>]) -> Vec<f64> {
        let program = self.program;
        for id in program.globals_used_by(&program.functions[function].uses) {
            let global = &program.globals[id];
            let length = self.length(&global.variable);
            self.globals[id] = match &global.value {
                Some(value) => Slot { elements: spread(self.evaluate(value), length), first_column: 0, length },
                None => Slot { elements: Vec::new(), first_column: self.new_columns(length), length },
            };
        }
        self.in_constant = false;
        let number = |kind, &value: &f64| match kind {
            Kind::Real => self.real(value),
            Kind::Int => Number::Wrapping(value as i32),
        };
        let formals = program.functions[function].arguments();
        let arguments =
            formals.iter().zip(arguments).map(|(formal, list)| list.iter().map(|v| number(formal.kind, v)).collect());
        let exported = |number: &Number| match number {
            Number::Known(value) => f64::from(*value as i32),
            other => other.value(),
        };
        self.call(function, arguments.collect()).iter().map(exported).collect()
    }

    fn new_columns(&mut self, count: usize) -> Column {
        self.next_column += count as Column;
        self.next_column - count as Column
    }

    fn length(&mut self, variable: &Variable) -> usize {
        variable.length.as_ref().map_or(1, |length| self.known(length) as usize)
    }

    fn call(&mut self, id: usize, arguments: Vec<Vec<Number>>) -> Vec<Number> {
        let function = &self.program.functions[id];
        let mut locals = vec![Slot::default(); function.variables.len()];
        for (slot, elements) in locals[1..].iter_mut().zip(arguments) {
            *slot = Slot { length: elements.len(), elements, first_column: 0 };
        }
        self.calls += 1;
        let (birth, is_called, first_own) = (self.calls, self.frame.birth > 0, self.next_column);
        let frame =
            Frame { slots: locals, variables: &function.variables, birth, is_called, gates: FxHashMap::default() };
        let caller = std::mem::replace(&mut self.frame, frame);
        let has_gates = is_called && function.uses.edits_by_arguments;
        for (id, formal) in (1..).zip(function.arguments()) {
            let length = self.length(formal);
            let mut elements = spread(std::mem::take(&mut self.frame.slots[id].elements), length);
            let first_column = self.new_columns(if formal.is_column { length } else { 0 });
            for (column, element) in (first_column..self.next_column).zip(&mut elements) {
                self.enter(element.real(), column, has_gates);
                self.frame.gates.extend(has_gates.then(|| (column, element.real().clone())));
            }
            self.frame.slots[id] = Slot { elements, first_column, length };
        }
        let has_columns = is_called && self.next_column > first_own;
        self.declare(0, None);
        self.block(&function.body);
        let mut result = std::mem::replace(&mut self.frame, caller).slots.swap_remove(0).elements;
        if has_columns && function.result().kind == Kind::Real {
            result.iter_mut().for_each(|element| self.leave(element.real(), first_own));
        }
        result
    }

    fn declare(&mut self, id: usize, value: Option<Vec<Number>>) {
        let variable = &self.frame.variables[id];
        let length = self.length(variable);
        let elements = spread(value.unwrap_or_else(|| vec![self.zero(variable.kind)]), length);
        self.frame.slots[id] = Slot { elements, first_column: 0, length };
    }

    fn slot(&mut self, binding: Binding) -> &mut Slot {
        match binding {
            Binding::Local(id) => &mut self.frame.slots[id],
            Binding::Global(id) => &mut self.globals[id],
        }
    }

    fn range(&mut self, selection: &Selection, length: usize) -> Range<usize> {
        match selection {
            Selection::Whole => 0..length,
            Selection::Element(index) => {
                let index = self.known(index) as usize;
                index..index + 1
            }
            Selection::Slice(from, to) => {
                let from = from.as_ref().map_or(0, |from| self.known(from) as usize);
                from..to.as_ref().map_or(length, |to| self.known(to) as usize)
            }
        }
    }

    fn elements_of(&mut self, place: &Place) -> Range<usize> {
        let length = self.slot(place.binding).length;
        self.range(&place.selection, length)
    }

    fn columns_of(&mut self, place: &Place) -> Range<Column> {
        let (range, first) = (self.elements_of(place), self.slot(place.binding).first_column);
        first + range.start as Column..first + range.end as Column
    }

    fn block(&mut self, statements: &[Stmt]) {
        statements.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Stmt) {
        match &statement.node {
            StmtNode::Declare(id, value) => {
                let value = value.as_ref().map(|value| self.evaluate(value));
                self.declare(*id, value);
            }
            StmtNode::Assign(target, update, value) => {
                let (range, values) = (self.elements_of(target), self.evaluate(value));
                let values = if value.is_array { values } else { spread(values, range.len()) };
                for (index, mut value) in range.zip(values) {
                    if let Some(update) = update {
                        let old = std::mem::replace(&mut self.slot(target.binding).elements[index], Number::Known(0));
                        value = self.apply(*update, old, value, Library::System);
                    }
                    self.slot(target.binding).elements[index] = value;
                }
            }
            StmtNode::Annotate(target, columns, value) => self.annotate(target, columns, value.as_ref()),
            StmtNode::For(counter, from, to, body) => {
                for index in self.known(from)..self.known(to) {
                    self.frame.slots[*counter] =
                        Slot { elements: vec![Number::Known(index)], first_column: 0, length: 1 };
                    self.block(body);
                }
            }
            StmtNode::If(arms, otherwise) => {
                let chosen = arms.iter().find(|(condition, _)| self.known(condition) != 0);
                self.block(chosen.map_or(otherwise, |(_, body)| body));
            }
            StmtNode::Print(label, value) => {
                let values: Vec<_> = self.evaluate(value).iter().map(|number| number.value().to_string()).collect();
                let (file, line) = (self.source.file_name(), self.source.line(statement.span.start));
                let label = label.as_ref().map_or_else(String::new, |label| format!("{label} = "));
                let (open, close) = if value.is_array { ("{", "}") } else { ("", "") };
                if !self.in_constant {
                    self.printed.push(format!("{file}:{line}: {label}{open}{}{close}", values.join(", ")));
                }
            }
            StmtNode::Block(body) => self.block(body),
        }
    }
}
