//! The reference interpreter: a walk over the checked program with sparse Taylor series.
//!
//! It shares nothing with the passes after `check`, so that it can judge them. It runs only programs that they have
//! accepted, and so takes indices, lengths and divisors on trust.

mod array;
mod choices;
mod derivatives;
mod expression;
mod horizon;
mod jet;
mod monomials;
mod number;
mod series;
mod singularities;
mod statement;
mod wide;

use crate::check::program::{Binding, Function, Index, Kind, Origin, Place, Program, Variable};
use crate::op::Library;
use crate::shape::{Part, Pick, Shape};
use crate::source::Sources;
use array::Array;
use monomials::{Column, Monomials};
use number::{Number, Real};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Computes the extern of this name from its arguments, row by row.
pub type Outside<'a> = dyn FnMut(&str, &[Vec<f64>]) -> Vec<f64> + Send + 'a;

/// The same, once it is on the interpreter's thread.
type Answers<'a> = dyn FnMut(&str, &[Vec<f64>]) -> Vec<f64> + 'a;

/// A variable's elements, and the first of its own columns if it has any. A parameter has only a shape.
#[derive(Clone, Default)]
struct Contents {
    array: Array,
    first_column: Column,
}

/// One running call.
#[derive(Default)]
struct Activation<'a> {
    locals: Vec<Contents>,
    variables: &'a [Variable],
    /// The count of calls, with this one.
    birth: u64,
    /// Whether another function called it.
    is_called: bool,
    /// Per column: the arguments as they entered, if it edits by them.
    formals: FxHashMap<Column, Real>,
}

struct Interpreter<'a> {
    program: &'a Program,
    sources: &'a Sources,
    library: Library,
    externs: &'a mut Answers<'a>,
    globals: Vec<Contents>,
    current: Activation<'a>,
    next_column: Column,
    calls: u64,
    in_constant: bool,
    /// Whether this is a side of a `select` that no element chooses, where nothing is printed and no extern is called.
    is_muted: bool,
    monomials: Monomials,
    /// The highest order of derivative that reals carry.
    order: usize,
    needs_higher_order: bool,
    printed: Vec<String>,
}

/// Runs an exported function. Each argument is a list of the right length; ints are whole and fit 32 bits.
pub fn run(
    program: &Program,
    sources: &Sources,
    library: Library,
    function: usize,
    arguments: &[Vec<f64>],
    externs: &mut Outside,
    print: &mut dyn FnMut(&str),
) -> Vec<f64> {
    let attempt = |order| {
        let mut interpreter = Interpreter {
            program,
            sources,
            library,
            externs,
            globals: vec![Contents::default(); program.globals.len()],
            current: Activation::default(),
            next_column: 0,
            calls: 0,
            in_constant: true,
            is_muted: false,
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

/// As it passes between Landau and other code, where an int has 32 bits.
fn exported(array: &Array) -> Vec<f64> {
    let value =
        |number: &Number| if let Number::Known(value) = number { f64::from(*value as i32) } else { number.value() };
    array.elements.iter().map(value).collect()
}

impl Interpreter<'_> {
    fn entry(&mut self, function: usize, arguments: &[Vec<f64>]) -> Vec<f64> {
        let program = self.program;
        for id in program.reachable_from(&program.functions[function].uses).0 {
            let global = &program.globals[id];
            let shape = self.shape_of(&global.variable);
            self.globals[id] = match &global.value {
                Some(value) => Contents { array: self.evaluate(value).fitted(shape), first_column: 0 },
                None => Contents { first_column: self.new_columns(shape.len()), array: Array::new(shape, []) },
            };
        }
        self.in_constant = false;
        let formals = program.functions[function].arguments().iter().zip(arguments);
        let arguments = formals.map(|(formal, values)| self.imported(formal.kind, values)).collect();
        exported(&self.call(function, arguments))
    }

    fn imported(&self, kind: Kind, values: &[f64]) -> Array {
        let number = |&value: &f64| {
            if kind == Kind::Real { self.real(value).known_only_if(false) } else { Number::Wrapping(value as i32) }
        };
        Array { shape: Shape::Vector(values.len()), elements: values.iter().map(number).collect() }
    }

    fn new_columns(&mut self, count: usize) -> Column {
        self.next_column += count as Column;
        self.next_column - count as Column
    }

    fn shape_of(&mut self, variable: &Variable) -> Shape {
        Shape::new(&variable.axes.iter().map(|axis| self.known(axis) as usize).collect::<Vec<_>>())
    }

    fn call(&mut self, id: usize, arguments: Vec<Array>) -> Array {
        let function = &self.program.functions[id];
        let mut locals = vec![Contents::default(); function.variables.len()];
        locals[1..].iter_mut().zip(arguments).for_each(|(contents, array)| contents.array = array);
        self.calls += 1;
        let (birth, is_called, first_own) = (self.calls, self.current.birth > 0, self.next_column);
        let current =
            Activation { locals, variables: &function.variables, birth, is_called, formals: FxHashMap::default() };
        let caller = std::mem::replace(&mut self.current, current);
        self.bind(function);
        let has_columns = is_called && self.next_column > first_own;
        let returned = (function.origin == Origin::Extern).then(|| self.call_extern(function));
        self.declare(0, returned);
        self.block(&function.body);
        let mut result = std::mem::replace(&mut self.current, caller).locals.swap_remove(0).array;
        if has_columns && function.result().kind == Kind::Real {
            result.elements.iter_mut().for_each(|element| self.leave(element.real(), first_own));
        }
        result
    }

    fn bind(&mut self, function: &Function) {
        let has_formals = self.current.is_called && function.uses.edits_by_arguments;
        for (id, formal) in (1..).zip(function.arguments()) {
            let shape = self.shape_of(formal);
            let first_column = self.new_columns(if formal.is_column { shape.len() } else { 0 });
            let mut array = std::mem::take(&mut self.current.locals[id].array).fitted(shape);
            for (column, element) in (first_column..self.next_column).zip(&mut array.elements) {
                self.enter(element.real(), column, has_formals);
                self.current.formals.extend(has_formals.then(|| (column, element.real().clone())));
            }
            self.current.locals[id] = Contents { array, first_column };
        }
    }

    fn call_extern(&mut self, function: &Function) -> Array {
        let arguments: Vec<_> = self.current.locals[1..].iter().map(|contents| exported(&contents.array)).collect();
        let mut values = if self.is_muted { Vec::new() } else { (self.externs)(function.name(), &arguments) };
        values.resize(self.shape_of(function.result()).len(), 0.0);
        self.imported(function.result().kind, &values)
    }

    fn declare(&mut self, id: usize, value: Option<Array>) {
        let variable = &self.current.variables[id];
        let shape = self.shape_of(variable);
        self.current.locals[id].array = value.unwrap_or_else(|| self.zero(variable.kind).into()).fitted(shape);
    }

    fn contents(&mut self, binding: Binding) -> &mut Contents {
        match binding {
            Binding::Local(id) => &mut self.current.locals[id],
            Binding::Global(id) => &mut self.globals[id],
        }
    }

    fn array(&mut self, binding: Binding) -> &mut Array {
        &mut self.contents(binding).array
    }

    fn part(&mut self, indices: &[Index], shape: &Shape) -> Part {
        let pick = |(index, &length): (&Index, &usize)| match index {
            Index::Element(index) => Pick::Element(self.known(index) as usize),
            Index::Slice(from, to) => {
                let from = from.as_ref().map_or(0, |from| self.known(from) as usize);
                Pick::Slice(from..to.as_ref().map_or(length, |to| self.known(to) as usize))
            }
        };
        shape.part(&indices.iter().zip(shape.axes()).map(pick).collect::<Vec<_>>())
    }

    fn part_of(&mut self, place: &Place) -> Part {
        let shape = self.array(place.binding).shape.clone();
        self.part(&place.indices, &shape)
    }

    fn columns_of(&mut self, place: &Place) -> Vec<Range<Column>> {
        let (part, first) = (self.part_of(place), self.contents(place.binding).first_column);
        part.runs().map(|run| first + run.start as Column..first + run.end as Column).collect()
    }
}
