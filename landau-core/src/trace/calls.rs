//! Records the work that is done on whole lists: externs, tables and `print`.

use super::list::List;
use super::record::{Callee, Mark};
use super::value::{Origin, Value};
use super::{Traced, Tracer};
use crate::budget::cost;
use crate::check::advised;
use crate::check::library::table_length;
use crate::check::program::{Expr, Kind};
use crate::diagnostic::Problem;
use crate::id::ListId;
use crate::literal::Caption;
use crate::op::Op;
use crate::shape::{Pick, Shape};
use crate::source::Span;
use std::collections::VecDeque;

/// Spares recording a table, or searching it, again and again.
#[derive(Default)]
pub struct Recent {
    lists: VecDeque<(List, Table)>,
    search: Option<(ListId, Value, Value)>,
}

#[derive(Clone, Copy)]
struct Table {
    list: ListId,
    may_vary: bool,
    /// A node that depends on all its elements, once a lookup has needed one.
    whole: Option<Value>,
    is_checked: bool,
}

impl Tracer<'_> {
    fn table(&mut self, list: &List) -> &mut Table {
        const REMEMBERED: usize = 32;
        if let Some(at) = self.recent_calls.lists.iter().position(|(known, _)| known.is(list)) {
            return &mut self.recent_calls.lists[at].1;
        }
        let may_vary = list.values().iter().any(|&value| self.may_vary(value));
        let table = Table { list: self.record_list(list.values()), may_vary, whole: None, is_checked: false };
        self.recent_calls.lists.truncate(REMEMBERED);
        self.recent_calls.lists.push_front((list.clone(), table));
        &mut self.recent_calls.lists[0].1
    }

    fn record_list(&mut self, values: &[Value]) -> ListId {
        self.budget.spent += cost::NODE + values.len() as u64;
        self.trace.push_list(values)
    }

    /// Whether anyone could ask for derivatives that it has.
    fn may_vary(&self, value: Value) -> bool {
        match value.origin() {
            Origin::Node(_) | Origin::Edited(_) | Origin::Derived(_) => self.differentiates,
            Origin::Input(column) => self.input_columns.contains(column),
            _ => false,
        }
    }

    fn push_call(
        &mut self,
        callee: Callee,
        arguments: Vec<ListId>,
        guard: Value,
        shape: Shape,
        span: Span,
    ) -> Traced<List> {
        self.reserve(self.trace.returned_count, shape.len(), span)?;
        self.spend(cost::NODE + shape.len() as u64, span)?;
        let (action, first) = self.trace.push_call(callee, arguments, shape.len() as u32);
        self.push_node(action, guard, Value::ZERO);
        Ok(List::consecutive(first, shape))
    }

    /// The result depends on the arguments by an unknown factor, so that needing its derivatives can be found out.
    pub(super) fn call_extern(&mut self, function: usize, span: Span) -> Traced<List> {
        let arguments = Vec::from_iter(self.current.locals[1..].iter().flatten().map(|contents| contents.list.clone()));
        let shape = self.shape_of(self.context.program.functions[function].result())?;
        let (index, guard) =
            (self.context.program.externs().take_while(|&id| id != function).count(), self.guard(span)?);
        let lists = arguments.iter().map(|list| self.record_list(list.values())).collect();
        let mut result = self.push_call(Callee::Extern(index as u32), lists, guard, shape, span)?;
        let varying: Vec<_> =
            arguments.iter().flat_map(List::values).copied().filter(|&value| self.may_vary(value)).collect();
        self.afford(cost::NODE * (varying.len() + result.len()) as u64, span)?;
        let returns_reals = self.context.program.functions[function].result().kind == Kind::Real;
        if let Some(all) = varying.into_iter().reduce(|a, b| self.node(Op::Add, a, b)).filter(|_| returns_reals) {
            let site = self.trace.extern_sites.intern(&span);
            let unknown = self.node(Op::Unknown, Value::small(site as i32), Value::ZERO);
            let (change, values) = (self.node(Op::Increment, unknown, all), result.values_mut());
            self.for_each_element(0..values.len(), Kind::Real, span, |tracer, index| {
                values[index] = tracer.node(Op::Add, values[index], change);
                Ok(())
            })?;
        }
        Ok(result)
    }

    pub(super) fn check_ascending(&mut self, breakpoints: &List, span: Span) -> Traced<()> {
        if std::mem::replace(&mut self.table(breakpoints).is_checked, true) {
            return Ok(());
        }
        let number = |&value: &Value| self.trace.constants.nearest_double(value);
        let Some(numbers) = breakpoints.values().iter().map(number).collect::<Option<Vec<f64>>>() else {
            return Ok(());
        };
        let Some(at) =
            (1..numbers.len()).find(|&at| numbers[at - 1].partial_cmp(&numbers[at]).is_none_or(|order| order.is_gt()))
        else {
            return Ok(());
        };
        self.table(breakpoints).is_checked = false;
        let message = format!("this table does not ascend: element {at} is {}, after {}", numbers[at], numbers[at - 1]);
        Err(self.fail(Problem::error(span, message).help("no point may be less than the one before")))
    }

    pub(super) fn lookup(&mut self, operands: &[Expr], span: Span) -> Traced<List> {
        let (breakpoints, rows, x) = (self.list(&operands[0])?, self.list(&operands[1])?, self.scalar(&operands[2])?);
        table_length(&breakpoints.shape, &rows.shape).map_err(|message| {
            self.fail(advised(Problem::error(span, message).help("write `lookup(edges, rows, x)`"), operands))
        })?;
        self.check_ascending(&breakpoints, operands[0].span)?;
        let index = self.search(&breakpoints, self.trace.root(x), span)?;
        if let Some(known) = self.trace.constants.as_int(index).or((rows.len() == 0).then_some(0)) {
            let mut row = rows.part(rows.shape.part(&[Pick::Element(known as usize)]));
            row.values_mut().iter_mut().for_each(|value| *value = self.computed(*value));
            return Ok(row);
        }
        let (whole, table, position) =
            (self.whole_table(&rows, span)?, self.table(&rows).list, self.record_list(&[index]));
        let mut row = self.push_call(Callee::Pick, vec![table, position], Value::ONE, rows.shape.of_row(), span)?;
        if let Some(whole) = whole {
            let values = row.values_mut();
            self.for_each_element(0..values.len(), Kind::Real, span, |tracer, column| {
                values[column] = tracer.node(Op::Picked, whole, values[column]);
                Ok(())
            })?;
        }
        Ok(row)
    }

    /// What a row's derivatives may come from, if anything. Its value is never computed.
    fn whole_table(&mut self, rows: &List, span: Span) -> Traced<Option<Value>> {
        let Table { list, may_vary: true, whole: None, .. } = *self.table(rows) else {
            return Ok(self.table(rows).whole);
        };
        let mut whole = Value::MINUS_ZERO;
        self.for_each_element(0..rows.len(), Kind::Real, Span { end: span.start, ..span }, |tracer, index| {
            whole = tracer.node(Op::Add, whole, rows.get(index));
            Ok(())
        })?;
        self.trace.varying_tables.insert(list, rows.values().into());
        self.table(rows).whole = Some(whole);
        Ok(Some(whole))
    }

    fn search(&mut self, breakpoints: &List, x: Value, span: Span) -> Traced<Value> {
        if breakpoints.len() == 1 {
            return Ok(Value::ZERO);
        }
        let number = |&value: &Value| self.trace.constants.as_double(value);
        if let Some(x) = number(&x)
            && let Some(breakpoints) = breakpoints.values().iter().map(number).collect::<Option<Vec<_>>>()
        {
            self.budget.spent += breakpoints.len() as u64;
            return Ok(Value::small(landau_templates::math::search(&breakpoints, x) as i32));
        }
        let list = self.table(breakpoints).list;
        if let Some((.., index)) = self.recent_calls.search.filter(|&(known, at, _)| (known, at) == (list, x)) {
            return Ok(index);
        }
        let arguments = vec![list, self.record_list(&[x])];
        let index = self.push_call(Callee::Search, arguments, Value::ONE, Shape::Scalar, span)?.get(0);
        self.recent_calls.search = Some((list, x, index));
        Ok(index)
    }

    pub(super) fn print(&mut self, label: Option<&str>, value: &Expr, span: Span) -> Traced<()> {
        let list = self.list(value)?;
        if self.in_constant {
            return Ok(());
        }
        let label = label.map_or_else(String::new, |label| format!("{label} = "));
        let (open, close) = if list.shape.is_scalar() { ("", "\n") } else { ("{", "}\n") };
        let (heading, guard) =
            (format!("{}: {label}{open}", self.context.sources.short_place(span.start)), self.guard(span)?);
        self.enter_loop(span, "k");
        for index in 0..list.len().max(1) {
            self.trace.mark(Mark::Iteration(index as u32));
            let before = if index == 0 { heading.clone() } else { ", ".to_owned() };
            let after = if index + 1 >= list.len() { close } else { "" }.to_owned();
            let caption = self.trace.captions.intern(&Caption { before, shows_value: index < list.len(), after });
            let arguments = vec![self.record_list(&[list.values().get(index).copied().unwrap_or(Value::ZERO)])];
            self.push_call(Callee::Print(caption), arguments, guard, Shape::Vector(0), span)?;
        }
        self.trace.mark(Mark::Exit);
        Ok(())
    }
}
