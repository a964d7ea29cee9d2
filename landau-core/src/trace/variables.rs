//! Variables, constants and calls.

use super::arrays::List;
use super::record::{EventKind, NONE};
use super::value::{Origin, Value};
use super::{Halt, Traced, Tracer};
use crate::budget::cost;
use crate::check::program::{Binding, Expr, Function, Kind, Place, Selection, Variable};
use crate::diagnostic::{Problem, count};
use crate::interface;
use crate::source::Span;
use std::ops::Range;

#[derive(Clone)]
pub struct Slot {
    /// Empty for a parameter.
    pub list: List,
    pub length: usize,
    pub first_cell: u32,
    pub first_column: u32,
}

impl Slot {
    pub fn new(list: List) -> Self {
        Self { length: list.len(), list, first_cell: NONE, first_column: NONE }
    }

    pub fn describe(&self, variable: &Variable) -> interface::Variable {
        interface::Variable {
            name: variable.name.clone(),
            is_int: variable.kind == Kind::Int,
            length: variable.length.as_ref().map(|_| self.length),
            doc: variable.doc.clone(),
            span: variable.span,
        }
    }
}

/// One running call.
#[derive(Default)]
pub struct Activation<'a> {
    pub id: usize,
    pub function: Option<&'a Function>,
    /// `None` where a variable is not declared yet, or an error has made it unknown.
    pub slots: Box<[Option<Slot>]>,
    /// The variables of the loops that are running.
    pub counters: Vec<usize>,
    pub chain: u32,
    pub call: Span,
    /// If it was called: its first column, and the nodes that its arguments entered through.
    pub gates: Option<(u32, Range<u32>)>,
}

impl<'a> Activation<'a> {
    pub fn is_derived(&self) -> bool {
        self.function.is_some_and(|function| function.derived_from.is_some())
    }

    pub fn new(id: usize, function: &'a Function, chain: u32, call: Span) -> Self {
        Self {
            id,
            function: Some(function),
            slots: vec![None; function.variables.len()].into(),
            counters: Vec::new(),
            chain,
            call,
            gates: None,
        }
    }
}

impl<'a> Tracer<'a> {
    pub(super) fn define_globals(&mut self, ids: impl IntoIterator<Item = usize>) -> Traced<()> {
        self.in_constant = true;
        for id in ids {
            let global = &self.context.program.globals[id];
            self.place = global.variable.span.start;
            let slot = self.length(&global.variable).and_then(|length| match &global.value {
                Some(value) => self.initial(value, length, &global.variable).map(Slot::new),
                None => Ok(Slot { length, ..Slot::new(List::from(Vec::new())) }),
            });
            match slot {
                Ok(slot) => self.globals[id] = Some(slot),
                Err(halt) => self.recover(halt, global.variable.span)?,
            }
        }
        self.in_constant = false;
        Ok(())
    }

    pub(super) fn place_parameters(&mut self) -> Traced<()> {
        for (id, global) in self.context.program.globals.iter().enumerate().filter(|(_, global)| global.value.is_none())
        {
            if let Some(slot) = self.globals[id].take() {
                let first_column = self.new_columns(slot.length, global.variable.span)?;
                self.globals[id] = Some(Slot { first_column, ..slot });
            }
        }
        Ok(())
    }

    fn new_columns(&mut self, count: usize, span: Span) -> Traced<u32> {
        self.reserve(self.column_count, count, span)?;
        self.column_count += count as u32;
        Ok(self.column_count - count as u32)
    }

    pub(super) fn length(&mut self, variable: &Variable) -> Traced<usize> {
        let Some(expr) = &variable.length else { return Ok(1) };
        match self.known(expr)? {
            length @ 1.. => self.check_array_length(length as u64, expr.span),
            length => Err(self.fail(
                Problem::error(expr.span, format!("the length of `{}` is {length}", variable.name))
                    .help("an array needs at least 1 element"),
            )),
        }
    }

    /// The elements that a variable of `length` starts with.
    fn initial(&mut self, value: &Expr, length: usize, variable: &Variable) -> Traced<List> {
        let list = self.list(value)?;
        self.fit(list, value, length, variable)
    }

    fn fit(&mut self, list: List, value: &Expr, length: usize, variable: &Variable) -> Traced<List> {
        if list.len() == length {
            Ok(list)
        } else if value.is_array {
            Err(self.length_mismatch(value.span, list.len(), length, &format!("`{}`", variable.name)))
        } else {
            self.spend(length as u64, value.span)?;
            Ok(List::from(vec![list.get(0); length]))
        }
    }

    pub(super) fn length_mismatch(&self, span: Span, found: usize, wanted: usize, target: &str) -> Halt {
        let message = format!("this has {}, but {target} has {wanted}", count(found, "element"));
        self.fail(Problem::error(span, message).help("arrays must have equal lengths; `a[i : j]` has j - i elements"))
    }

    pub(super) fn variable(&self, binding: Binding) -> &'a Variable {
        match (binding, self.current.function) {
            (Binding::Local(id), Some(function)) => &function.variables[id],
            (Binding::Global(id), _) => &self.context.program.globals[id].variable,
            (Binding::Local(_), None) => unreachable!("locals exist only in functions"),
        }
    }

    #[inline(always)]
    pub(super) fn slot(&mut self, binding: Binding) -> Traced<&mut Slot> {
        let slot = match binding {
            Binding::Local(id) => &mut self.current.slots[id],
            Binding::Global(id) => &mut self.globals[id],
        };
        match slot {
            Some(slot) => Ok(slot),
            None => Err(Halt::Echo),
        }
    }

    pub(super) fn declare(&mut self, id: usize, value: Option<&Expr>) -> Traced<()> {
        let variable = self.variable(Binding::Local(id));
        let length = self.length(variable)?;
        let initial = value.map(|value| self.initial(value, length, variable)).transpose()?;
        self.start_life(id, length, initial)
    }

    /// A real variable that starts at zero starts blank, however that was written, so that totals all look alike.
    pub(super) fn start_life(&mut self, id: usize, length: usize, initial: Option<List>) -> Traced<()> {
        let first_cell = self.new_frame(id, length)?;
        let list = match initial.filter(|list| list.values().iter().any(|&value| value != Value::ZERO)) {
            Some(list) => {
                self.note_stored(list.values(), first_cell, first_cell + length as u32);
                list
            }
            None if self.variable(Binding::Local(id)).kind == Kind::Real => {
                List::consecutive(Value::blank(first_cell), length)
            }
            None => List::from(vec![Value::ZERO; length]),
        };
        self.current.slots[id] = Some(Slot { first_cell, ..Slot::new(list) });
        Ok(())
    }

    fn new_frame(&mut self, id: usize, length: usize) -> Traced<u32> {
        let span = self.variable(Binding::Local(id)).span;
        let first_cell = self.trace.cell_count;
        self.spend(cost::ITERATION + cost::DECLARED_ELEMENT * length as u64, span)?;
        self.reserve(first_cell, length, span)?;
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
    pub(super) fn note_stored(&mut self, values: &[Value], first_cell: u32, frame_end: u32) {
        for (cell, value) in (first_cell..).zip(values) {
            if let Origin::Node(node) = value.origin() {
                let first_home = &mut self.trace.nodes[node as usize].cell;
                if *first_home == NONE {
                    *first_home = cell;
                } else if *first_home >= frame_end {
                    self.budget.spent += cost::ITERATION;
                    self.trace.event(EventKind::Copy { node, cell });
                }
            }
        }
    }

    pub(super) fn elements_of(&mut self, place: &Place) -> Traced<Range<usize>> {
        let length = self.slot(place.binding)?.length;
        self.select(&place.selection, length, Some(place.binding), place.span)
    }

    pub(super) fn select(
        &mut self,
        selection: &Selection,
        length: usize,
        of: Option<Binding>,
        span: Span,
    ) -> Traced<Range<usize>> {
        let (span, what) = match selection {
            Selection::Whole => return Ok(0..length),
            Selection::Element(expr) => match self.known(expr)? {
                index if index >= 0 && index < length as i64 => return Ok(index as usize..index as usize + 1),
                index => (expr.span, format!("index {index}")),
            },
            Selection::Slice(from, to) => {
                let from = from.as_ref().map_or(Ok(0), |from| self.known(from))?;
                let to = to.as_ref().map_or(Ok(length as i64), |to| self.known(to))?;
                if 0 <= from && from <= to && to <= length as i64 {
                    return Ok(from as usize..to as usize);
                }
                (span, format!("the slice [{from} : {to}]"))
            }
        };
        let array = of.map_or_else(|| "this array".to_owned(), |binding| format!("`{}`", self.variable(binding).name));
        let help = match selection {
            Selection::Element(_) => format!("an index must be in the range 0 to {}", length as i64 - 1),
            _ => format!("a slice [i : j] needs 0 <= i <= j <= {length}"),
        };
        let message = format!("{what} is out of range for {array}, which has {}", count(length, "element"));
        Err(self.fail(Problem::error(span, message).help(help)))
    }

    pub(super) fn call(&mut self, id: usize, arguments: &[Expr], span: Span) -> Traced<List> {
        let function = &self.context.program.functions[id];
        let least = self.least_for_call(id);
        self.afford(least, span)?;
        self.spend(cost::ITERATION + function.variables.len() as u64, span)?;
        let next_chain = self.chains.len() as u32 + 1;
        let chain = *self.chains.entry((self.current.chain, span)).or_insert(next_chain);
        let mut callee = Activation::new(id, function, chain, span);
        for (slot, argument) in callee.slots[1..].iter_mut().zip(arguments) {
            *slot = Some(Slot::new(self.list(argument)?));
        }
        let place = self.place;
        self.callers.push(std::mem::replace(&mut self.current, callee));
        let result = self.bind(function, arguments).and_then(|()| self.run_body(function));
        self.current = self.callers.pop().expect("pushed above");
        self.place = place;
        Ok(result?.list)
    }

    fn bind(&mut self, function: &Function, arguments: &[Expr]) -> Traced<()> {
        let (first_column, first_node) = (self.column_count, self.trace.nodes.len() as u32);
        for ((id, formal), argument) in (1..).zip(function.arguments()).zip(arguments) {
            let length = self.length(formal)?;
            let list = self.current.slots[id].take().ok_or(Halt::Echo)?.list;
            let mut slot = Slot::new(self.fit(list, argument, length, formal)?);
            // An array that is only passed along already has its cells, and may be far too long to walk at each call.
            if formal.kind == Kind::Real && slot.list.is_fresh() {
                let first_cell = self.new_frame(id, length)?;
                self.note_stored(slot.list.values(), first_cell, NONE);
            }
            if formal.is_column {
                slot.first_column = self.new_columns(length, formal.span)?;
            }
            if formal.is_column || formal.kind == Kind::Real && function.uses.edits_by_arguments {
                slot.list = self.through_gates(&slot, first_column, formal.span)?;
            }
            self.current.slots[id] = Some(slot);
        }
        self.current.gates = Some((first_column, first_node..self.trace.nodes.len() as u32));
        Ok(())
    }

    /// Returns the result variable.
    pub(super) fn run_body(&mut self, function: &Function) -> Traced<Slot> {
        self.declare(0, None)?;
        self.block(&function.body)?;
        self.current.slots[0].take().ok_or(Halt::Echo)
    }
}
