//! Variables, constants and calls.

use super::list::List;
use super::record::EventKind;
use super::value::{Origin, Value};
use super::{Halt, Traced, Tracer};
use crate::budget::cost;
use crate::check::program::{self, Binding, Expr, Function, Kind, Variable};
use crate::diagnostic::Problem;
use crate::id::{CellId, Column, NodeId};
use crate::interface;
use crate::shape::Shape;
use crate::source::Span;
use std::collections::BTreeMap;
use std::ops::Range;

#[derive(Clone)]
pub struct Contents {
    /// A parameter has a shape, but no elements.
    pub list: List,
    pub length: usize,
    /// `None` for an argument or a constant.
    pub first_cell: Option<CellId>,
    /// For what can stand right of a `'`.
    pub first_column: Column,
}

impl Contents {
    pub fn new(list: List) -> Self {
        Self { length: list.len(), list, first_cell: None, first_column: Column::default() }
    }

    pub fn describe(&self, variable: &Variable) -> interface::Variable {
        variable.described(self.list.shape.clone())
    }
}

/// One running call.
#[derive(Default)]
pub struct Activation<'a> {
    pub id: usize,
    pub function: Option<&'a Function>,
    /// `None` where a variable is not declared yet, or an error has made it unknown.
    pub locals: Box<[Option<Contents>]>,
    /// The variables of the loops that are running.
    pub counters: Vec<usize>,
    pub chain: u32,
    pub call: Span,
    /// If it was called: its first column, and the nodes that its arguments entered through.
    pub formals: Option<(Column, Range<NodeId>)>,
    /// Per argument of which only some runs have columns: each one's first element and first column.
    pub column_runs: BTreeMap<usize, Vec<(u32, Column)>>,
}

impl<'a> Activation<'a> {
    /// The right-hand side, if the compiler wrote this function from one.
    pub fn derived_from(&self) -> Option<usize> {
        if let program::Origin::Derived(id) = self.function?.origin { Some(id) } else { None }
    }

    pub fn is_built_in(&self) -> bool {
        self.function.is_some_and(|function| function.origin == program::Origin::Library)
    }

    pub fn new(id: usize, function: &'a Function, chain: u32, call: Span) -> Self {
        let locals = vec![None; function.variables.len()].into();
        Self { id, function: Some(function), locals, chain, call, ..Self::default() }
    }
}

impl<'a> Tracer<'a> {
    pub(super) fn define_globals(&mut self, ids: impl IntoIterator<Item = usize>) -> Traced<()> {
        self.in_constant = true;
        for id in ids {
            let global = &self.context.program.globals[id];
            self.statement = global.variable.span.start;
            let contents = self.shape_of(&global.variable).and_then(|shape| match &global.value {
                Some(value) => self.initial(value, shape, &global.variable).map(Contents::new),
                None => Ok(Contents { length: shape.len(), ..Contents::new(List::new(Vec::new(), shape)) }),
            });
            match contents {
                Ok(contents) => self.globals[id] = Some(contents),
                Err(halt) => self.recover(halt, global.variable.span)?,
            }
        }
        self.in_constant = false;
        Ok(())
    }

    pub(super) fn place_parameters(&mut self) -> Traced<()> {
        for (id, global) in self.context.program.globals.iter().enumerate().filter(|(_, global)| global.value.is_none())
        {
            if let Some(contents) = self.globals[id].take() {
                let first_column = self.new_columns(contents.length, global.variable.span)?;
                self.globals[id] = Some(Contents { first_column, ..contents });
            }
        }
        Ok(())
    }

    pub(super) fn new_columns(&mut self, count: usize, span: Span) -> Traced<Column> {
        let first = self.column_end;
        self.reserve(first.number(), count, span)?;
        self.column_end += count as u32;
        Ok(first)
    }

    pub(super) fn shape_of(&mut self, variable: &Variable) -> Traced<Shape> {
        let shape = match variable.axes.as_slice() {
            [] => return Ok(Shape::Scalar),
            [length] => Shape::Vector(self.axis(length, variable)?),
            axes => Shape::new(&axes.iter().map(|axis| self.axis(axis, variable)).collect::<Traced<Vec<_>>>()?),
        };
        self.check_array_length(
            shape.len() as u64,
            variable.axes[0].span.to(variable.axes[variable.axes.len() - 1].span),
        )?;
        Ok(shape)
    }

    fn axis(&mut self, length: &Expr, variable: &Variable) -> Traced<usize> {
        match self.known(length)? {
            known @ 1.. => self.check_array_length(known as u64, length.span),
            known => Err(self.fail(
                Problem::error(length.span, format!("the length of `{}` is {known}", variable.name))
                    .help("an array needs at least 1 element"),
            )),
        }
    }

    /// The elements that a variable starts with.
    fn initial(&mut self, value: &Expr, shape: Shape, variable: &Variable) -> Traced<List> {
        let list = self.list(value)?;
        self.fit(list, value.span, shape, variable)
    }

    pub(super) fn fit(&mut self, list: List, span: Span, shape: Shape, variable: &Variable) -> Traced<List> {
        if list.shape.is_scalar() && !shape.is_scalar() {
            self.spend(shape.len() as u64, span)?;
            Ok(List::new(vec![list.get(0); shape.len()], shape))
        } else if list.shape.combined(&shape).is_some() {
            Ok(list.with_shape(shape))
        } else {
            Err(self.mismatch(span, &list.shape, &shape, &format!("`{}`", variable.name)))
        }
    }

    pub(super) fn mismatch(&self, span: Span, found: &Shape, wanted: &Shape, target: &str) -> Halt {
        let (wanted, help) = match (found, wanted) {
            (Shape::Vector(_), Shape::Vector(length)) => {
                (format!("has {length}"), "arrays must have equal lengths; `a[i : j]` has j - i elements")
            }
            _ => (
                wanted.described(),
                "arrays must have equal shapes, or one of them a single axis with as many elements",
            ),
        };
        self.fail(Problem::error(span, format!("this {}, but {target} {wanted}", found.described())).help(help))
    }

    pub(super) fn variable(&self, binding: Binding) -> &'a Variable {
        match (binding, self.current.function) {
            (Binding::Local(id), Some(function)) => &function.variables[id],
            (Binding::Global(id), _) => &self.context.program.globals[id].variable,
            (Binding::Local(_), None) => unreachable!("locals exist only in functions"),
        }
    }

    #[inline(always)]
    pub(super) fn contents(&mut self, binding: Binding) -> Traced<&mut Contents> {
        let contents = match binding {
            Binding::Local(id) => &mut self.current.locals[id],
            Binding::Global(id) => &mut self.globals[id],
        };
        match contents {
            Some(contents) => Ok(contents),
            None => Err(Halt::Echo),
        }
    }

    pub(super) fn declare(&mut self, id: usize, value: Option<&Expr>) -> Traced<()> {
        let variable = self.variable(Binding::Local(id));
        let shape = self.shape_of(variable)?;
        let initial = value.map(|value| self.initial(value, shape.clone(), variable)).transpose()?;
        self.start_life(id, shape, initial)
    }

    /// A real variable that starts at zero holds its initial zeros, however that is written, so that totals look alike.
    pub(super) fn start_life(&mut self, id: usize, shape: Shape, initial: Option<List>) -> Traced<()> {
        let length = shape.len();
        let first_cell = self.new_frame(id, length)?;
        let list = match initial.filter(|list| list.values().iter().any(|&value| value != Value::ZERO)) {
            Some(list) => {
                self.note_stored(list.values(), first_cell, first_cell + length as u32);
                list
            }
            None if self.variable(Binding::Local(id)).kind == Kind::Real => {
                List::consecutive(Value::initial_zero(first_cell), shape)
            }
            None => List::new(vec![Value::ZERO; length], shape),
        };
        self.current.locals[id] = Some(Contents { first_cell: Some(first_cell), ..Contents::new(list) });
        Ok(())
    }

    pub(super) fn new_frame(&mut self, id: usize, length: usize) -> Traced<CellId> {
        let span = self.variable(Binding::Local(id)).span;
        let first_cell = self.trace.cell_end;
        self.spend(cost::ITERATION + cost::DECLARED_ELEMENT * length as u64, span)?;
        self.reserve(first_cell.number(), length, span)?;
        let (names, function) = (&mut self.trace.variable_names, &self.context.program.functions[self.current.id]);
        let first_variable = *self.first_variables[self.current.id].get_or_insert_with(|| {
            names.extend(function.variables.iter().map(|variable| variable.name.clone()));
            (names.len() - function.variables.len()) as u32
        });
        let declaration = self.trace.push_frame(first_variable + id as u32, length as u32);
        self.trace.event(declaration);
        Ok(first_cell)
    }

    /// Remembers which cells nodes went to. The source's own layout is what keeps addresses regular in loops.
    pub(super) fn note_stored(&mut self, values: &[Value], first_cell: CellId, frame_end: CellId) {
        for (offset, value) in (0..).zip(values) {
            let (Origin::Node(node), cell) = (value.origin(), first_cell + offset) else { continue };
            match self.trace.nodes[node].cell {
                None => self.trace.nodes[node].cell = Some(cell),
                Some(first) if first >= frame_end => {
                    self.budget.spent += cost::ITERATION;
                    self.trace.event(EventKind::Copy(node, cell));
                }
                Some(_) => {}
            }
        }
    }
}
