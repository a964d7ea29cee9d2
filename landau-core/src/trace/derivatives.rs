//! Records annotations, discards and `'` expressions. What they amount to is worked out by the analysis.

use super::arrays::List;
use super::record::{Action, Edit, NONE, Progression, Read, ReadSite, Setting};
use super::value::{Origin, Value};
use super::{Traced, Tracer};
use crate::budget::cost;
use crate::check::program::{Binding, Expr, Place};
use crate::diagnostic::{Problem, count};
use crate::op::Op;
use crate::source::Span;
use std::ops::Range;

impl Tracer<'_> {
    fn columns_of(&mut self, place: &Place) -> Traced<Range<u32>> {
        let (range, first) = (self.elements_of(place)?, self.slot(place.binding)?.first_column);
        Ok(first + range.start as u32..first + range.end as u32)
    }

    fn edit(&mut self, value: Value, columns: Range<u32>, setting: Setting, span: Option<Span>) -> Value {
        let index = self.trace.edits.len() as u32;
        self.budget.spent += cost::NODE;
        self.trace.edits.push(Edit { columns, setting, root: self.trace.root(value), span });
        Value::edited(self.push_node(Action::Edit, value, Value::from_bits(index)))
    }

    /// Gives each element of a call's argument a column of its own.
    pub(super) fn with_unit_columns(&mut self, list: &List, first_column: u32, span: Span) -> Traced<List> {
        self.afford(2 * cost::NODE * list.len() as u64, span)?;
        let edit = |(column, &value)| self.edit(value, column..column + 1, Setting::Unit, None);
        Ok(List::from((first_column..).zip(list.values()).map(edit).collect::<Vec<_>>()))
    }

    /// An annotation, or without a value a `discard`.
    pub(super) fn annotate(&mut self, target: &Place, columns: &Place, value: Option<&Expr>, span: Span) -> Traced<()> {
        let (rows, columns) = (self.elements_of(target)?, self.columns_of(columns)?);
        let (height, width) = (rows.len(), columns.len());
        let values = value.map(|value| self.list(value)).transpose()?;
        if let (Some(values), Some(value)) = (&values, value)
            && value.is_array
            && values.len() != height * width
        {
            let message =
                format!("this has {}, but the annotation needs {}", count(values.len(), "element"), height * width);
            let help = format!("`u ' p` has len(u) * len(p) elements, here {height} * {width}");
            return Err(self.fail(Problem::error(value.span, message).help(help)));
        }
        if width == 0 {
            return Ok(());
        }
        self.afford(2 * cost::NODE * height as u64, span)?;
        self.spend(values.as_ref().map_or(0, List::len) as u64, span)?;
        let mut elements = self.slot(target.binding)?.list.values()[rows.clone()].to_vec();
        for (row, element) in elements.iter_mut().enumerate() {
            let setting = match &values {
                None => Setting::Discard,
                Some(values) if values.len() == 1 => self.setting(values.values(), width as u32),
                Some(values) => self.setting(&values.values()[row * width..][..width], 1),
            };
            *element = self.edit(*element, columns.clone(), setting, Some(span).filter(|_| !self.current.is_derived()));
        }
        drop(values);
        self.store(target.binding, rows.start, &elements)
    }

    /// Sets each of `values` in `repeats` columns.
    fn setting(&mut self, values: &[Value], repeats: u32) -> Setting {
        let start = self.trace.progressions.len();
        for &value in values {
            let first = match self.trace.root(value) {
                root if matches!(root.origin(), Origin::Blank(_)) => Value::ZERO,
                root => root,
            };
            let next = Progression { first, step: 0, length: repeats };
            if !self.trace.progressions[start..].last_mut().is_some_and(|last| last.absorb(next)) {
                self.budget.spent += cost::DERIVATIVE_RUN;
                self.trace.progressions.push(next);
            }
        }
        Setting::Values(start as u32..self.trace.progressions.len() as u32)
    }

    pub(super) fn read_derivatives(&mut self, operand: &Expr, columns: &Place, span: Span) -> Traced<List> {
        let site = self.read_site(columns.binding, span);
        let (rows, columns) = (self.list(operand)?, self.columns_of(columns)?);
        let length = self.check_array_length(rows.len() as u64 * columns.len() as u64, span)?;
        let first = self.trace.derived_count;
        self.reserve(first, length, span)?;
        self.spend(2 * length as u64 + cost::NODE * rows.len() as u64, span)?;
        if length > 0 {
            self.trace.derived_count += length as u32;
            self.read_rows(rows.values(), columns, first, site);
        }
        Ok(List::consecutive(Value::derived(first), length))
    }

    /// Makes the result the non-zero derivatives of `rows` by an argument.
    pub(super) fn read_sparse(&mut self, rows: &[Value], argument: usize, span: Span) {
        let site = self.read_site(Binding::Local(argument), span);
        let slot = self.current.slots[argument].as_ref().expect("arguments are never forgotten");
        self.read_rows(rows, slot.first_column..slot.first_column + slot.length as u32, NONE, site);
    }

    fn read_site(&mut self, by: Binding, span: Span) -> u32 {
        let origin = self.current.function.and_then(|function| function.derived_from);
        let wording =
            origin.map(|id| format!("{} ' {}", self.context.program.functions[id].name(), self.variable(by).name));
        let sites = &mut self.trace.read_sites;
        *self.read_sites.entry(ReadSite { span, wording }).or_insert_with_key(|site| {
            sites.push(site.clone());
            sites.len() as u32 - 1
        })
    }

    fn read_rows(&mut self, rows: &[Value], columns: Range<u32>, first: u32, site: u32) {
        // An edited node has its derivatives in two parts. A copy joins them, so that a read has one place to look.
        let joined = |&row: &Value| match (row.origin(), self.trace.root(row).origin()) {
            (Origin::Edited(_), Origin::Node(_)) => {
                Value::node(self.push_node(Action::Compute(Op::Copy), row, Value::ZERO))
            }
            _ => row,
        };
        let rows: Vec<_> = rows.iter().map(joined).collect();
        let height = rows.len() as u32;
        for (row, value) in (0..).zip(rows) {
            let node = self.push_node(Action::Read, value, Value::from_bits(self.trace.reads.len() as u32));
            let first = if first == NONE { NONE } else { first + row * columns.len() as u32 };
            let (columns, columns_so_far) = (columns.clone(), self.column_count);
            self.trace.reads.push(Read { node, columns, first, columns_so_far, site, row, height });
        }
    }
}
