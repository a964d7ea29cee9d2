//! The reference interpreter: a walk over the checked program with dual numbers.
//!
//! It shares nothing with the passes after `check`, so that it can judge them. It runs only programs that they have
//! accepted, and so takes indices, lengths and divisors on trust.

mod dual;
mod expression;

use crate::check::program::{Binding, Kind, Place, Program, Selection, Stmt, StmtNode, Update, Variable};
use crate::op::{IntOp, Library};
use crate::source::Source;
use dual::{Column, Dual};
use std::ops::Range;

#[derive(Clone, Debug)]
enum Number {
    Real(Dual),
    /// An int known while compiling, with 64 bits.
    Known(i64),
    /// An int that depends on an argument of the exported function, with 32 bits.
    Wrapping(i32),
}

/// A variable's elements (one for a scalar), and the first of its own columns if it has any.
#[derive(Clone, Default)]
struct Slot {
    elements: Vec<Number>,
    first_column: Column,
    length: usize,
}

struct Interpreter<'a> {
    program: &'a Program,
    source: &'a Source,
    globals: Vec<Slot>,
    locals: Vec<Slot>,
    variables: &'a [Variable],
    next_column: Column,
    in_constant: bool,
    print: &'a mut dyn FnMut(&str),
}

/// Runs an exported function. Each argument is a list of the right length; ints are whole and fit 32 bits.
pub fn run(
    program: &Program,
    source: &Source,
    function: usize,
    arguments: &[Vec<f64>],
    print: &mut dyn FnMut(&str),
) -> Vec<f64> {
    let globals = vec![Slot::default(); program.globals.len()];
    let mut interpreter = Interpreter {
        program,
        source,
        globals,
        locals: Vec::new(),
        variables: &[],
        next_column: 0,
        in_constant: true,
        print,
    };
    for id in program.globals_used_by(&program.functions[function].uses) {
        let global = &program.globals[id];
        let length = interpreter.length(&global.variable);
        interpreter.globals[id] = match &global.value {
            Some(value) => Slot { elements: spread(interpreter.evaluate(value), length), first_column: 0, length },
            None => Slot { elements: Vec::new(), first_column: interpreter.new_columns(length), length },
        };
    }
    interpreter.in_constant = false;
    let number = |kind, &value: &f64| match kind {
        Kind::Real => Number::Real(Dual::constant(value)),
        Kind::Int => Number::Wrapping(value as i32),
    };
    let formals = program.functions[function].arguments();
    let arguments =
        formals.iter().zip(arguments).map(|(formal, list)| list.iter().map(|v| number(formal.kind, v)).collect());
    let result = interpreter.call(function, arguments.collect());
    let exported = |number: &Number| match number {
        Number::Known(value) => f64::from(*value as i32),
        other => other.value(),
    };
    result.iter().map(exported).collect()
}

fn spread(elements: Vec<Number>, length: usize) -> Vec<Number> {
    if elements.len() == length { elements } else { vec![elements[0].clone(); length] }
}

impl Number {
    fn zero(kind: Kind) -> Self {
        if kind == Kind::Real { Self::Real(Dual::constant(0.0)) } else { Self::Known(0) }
    }

    fn value(&self) -> f64 {
        match self {
            Self::Real(dual) => dual.value,
            Self::Known(value) => *value as f64,
            Self::Wrapping(value) => f64::from(*value),
        }
    }

    fn dual(&mut self) -> &mut Dual {
        let Self::Real(dual) = self else { unreachable!("the checker converts ints explicitly") };
        dual
    }

    fn apply(mut self, update: Update, mut right: Self, library: Library) -> Self {
        match update {
            Update::Real(op) => Self::Real(std::mem::take(self.dual()).apply(op, right.dual(), library)),
            Update::Int(op) => self.apply_int(op, &right),
        }
    }

    fn apply_int(&self, op: IntOp, right: &Self) -> Self {
        let wide = |number: &Self| match number {
            Self::Known(value) => *value,
            other => other.value() as i64,
        };
        match (self, right) {
            (Self::Known(a), Self::Known(b)) => Self::Known(op.checked(*a, *b).expect("the analysis checked this")),
            _ => Self::Wrapping(op.wrapping(wide(self) as i32, wide(right) as i32)),
        }
    }
}

impl Interpreter<'_> {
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
        let caller =
            (std::mem::replace(&mut self.locals, locals), std::mem::replace(&mut self.variables, &function.variables));
        for (id, formal) in (1..).zip(function.arguments()) {
            let length = self.length(formal);
            let mut elements = spread(std::mem::take(&mut self.locals[id].elements), length);
            let first_column = self.new_columns(length);
            if formal.is_column {
                for (column, element) in (first_column..).zip(&mut elements) {
                    element.dual().set_derivatives(column..column + 1, [1.0]);
                }
            }
            self.locals[id] = Slot { elements, first_column, length };
        }
        self.declare(0, None);
        self.block(&function.body);
        self.variables = caller.1;
        std::mem::replace(&mut self.locals, caller.0).swap_remove(0).elements
    }

    fn declare(&mut self, id: usize, value: Option<Vec<Number>>) {
        let variable = &self.variables[id];
        let length = self.length(variable);
        let elements = spread(value.unwrap_or_else(|| vec![Number::zero(variable.kind)]), length);
        self.locals[id] = Slot { elements, first_column: 0, length };
    }

    fn slot(&mut self, binding: Binding) -> &mut Slot {
        match binding {
            Binding::Local(id) => &mut self.locals[id],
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
                for (element, value) in self.slot(target.binding).elements[range].iter_mut().zip(values) {
                    *element = match update {
                        Some(update) => {
                            std::mem::replace(element, Number::Known(0)).apply(*update, value, Library::System)
                        }
                        None => value,
                    };
                }
            }
            StmtNode::Annotate(target, columns, value) => {
                let (rows, columns) = (self.elements_of(target), self.columns_of(columns));
                let width = (columns.end - columns.start) as usize;
                let values = value.as_ref().map_or_else(Vec::new, |value| self.evaluate(value));
                let mut values = values.iter().map(Number::value).cycle();
                for element in &mut self.slot(target.binding).elements[rows] {
                    element.dual().set_derivatives(columns.clone(), values.by_ref().take(width));
                }
            }
            StmtNode::For(counter, from, to, body) => {
                for index in self.known(from)..self.known(to) {
                    self.locals[*counter] = Slot { elements: vec![Number::Known(index)], first_column: 0, length: 1 };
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
                    (self.print)(&format!("{file}:{line}: {label}{open}{}{close}", values.join(", ")));
                }
            }
            StmtNode::Block(body) => self.block(body),
        }
    }
}
