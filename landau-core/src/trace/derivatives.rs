//! Records annotations, discards and `'` expressions. What they amount to is worked out by the analysis.

use super::footprint::Footprint;
use super::list::List;
use super::record::{Action, Edit, Read, ReadSite, Scope, Setting};
use super::value::{Origin, Value};
use super::{Halt, Traced, Tracer};
use crate::budget::cost;
use crate::check::program::{Binding, Expr, Function, Kind, Place, Variable};
use crate::diagnostic::{Problem, count};
use crate::id::{Column, IdRange};
use crate::op::Op;
use crate::runs::Runs;
use crate::shape::Shape;
use crate::source::Span;
use std::ops::Range;

impl Tracer<'_> {
    /// The runs of columns that a place means, and how many columns that is.
    fn columns_of(&mut self, place: &Place) -> Traced<(Vec<Range<Column>>, usize)> {
        let (part, first) = (self.part_of(place)?, self.contents(place.binding)?.first_column);
        let starts = if let Binding::Local(id) = place.binding { self.current.column_runs.get(&id) } else { None };
        let columns = |run: Range<usize>| {
            let nearest =
                starts.map(|starts| starts[starts.partition_point(|&(element, _)| element <= run.start as u32) - 1]);
            let (element, column) = nearest.unwrap_or((0, first));
            column + (run.start as u32 - element)..column + (run.end as u32 - element)
        };
        Ok((part.runs().filter(|run| !run.is_empty()).map(columns).collect(), part.shape.len()))
    }

    /// Gives the elements of the call's arguments their own columns, or where nothing differentiates by them but the
    /// call edits by others, only marks them as arguments.
    pub(super) fn add_formals(&mut self, function: &Function) -> Traced<()> {
        let needs_formals =
            |formal: &Variable| formal.is_column || formal.kind == Kind::Real && function.uses.edits_by_arguments;
        let (mut length, long_argument) = (0, self.context.options.tuning.long_argument);
        for (contents, formal) in self.current.locals[1..].iter().zip(function.arguments()) {
            length =
                length.max(contents.as_ref().filter(|_| needs_formals(formal)).map_or(0, |contents| contents.length));
        }
        let footprints = if length > long_argument { self.footprints(function, 4 * length) } else { None };
        let (first_column, first_node) = (self.column_end, self.trace.nodes.end());
        for (id, formal) in (1..).zip(function.arguments()).filter(|(_, formal)| length > 0 && needs_formals(formal)) {
            let length = self.contents(Binding::Local(id))?.length;
            let is_partial = |footprint: &&Footprint| {
                length > long_argument
                    && 2 * footprint.elements.count() <= length as u64
                    && !(footprint.is_table && formal.is_column)
            };
            match footprints.as_ref().map(|footprints| &footprints[id]).filter(is_partial) {
                Some(footprint) => self.add_formals_of(id, formal, &footprint.elements, first_column)?,
                None => self.add_formals_of(id, formal, &(0..length as u32).into(), first_column)?,
            }
        }
        self.current.formals = Some((first_column, first_node..self.trace.nodes.end()));
        Ok(())
    }

    fn add_formals_of(
        &mut self,
        id: usize,
        formal: &Variable,
        elements: &Runs<u32>,
        first_column: Column,
    ) -> Traced<()> {
        /// Copying the argument's list takes a step for so many elements.
        const COPIED_PER_STEP: u64 = 256;
        let (mut contents, count) = (self.current.locals[id].take().ok_or(Halt::Echo)?, elements.count());
        self.spend(2 * cost::NODE * count + contents.length as u64 / COPIED_PER_STEP, formal.span)?;
        if formal.is_column {
            contents.first_column = self.new_columns(count as usize, formal.span)?;
        }
        let (mut column, mut starts) = (contents.first_column, Vec::new());
        for run in elements.iter() {
            starts.push((run.start, column));
            for value in &mut contents.list.values_mut()[run.start as usize..run.end as usize] {
                let columns = if formal.is_column { column..column + 1 } else { Range::default() };
                column = columns.end;
                let edit = Edit { scope: Scope::Call { first_column }, ..Edit::new(columns, Setting::Unit) };
                *value = self.trace.push_edit(*value, edit, self.statement);
            }
        }
        if count < contents.length as u64 {
            self.current.column_runs.insert(id, starts);
        }
        self.current.locals[id] = Some(contents);
        Ok(())
    }

    /// An edit by an argument reaches the caller, unless it annotates an argument or a plain copy of one.
    fn scope_of_edit(&mut self, mut value: Value, by: Binding, is_annotation: bool) -> Scope {
        let (Binding::Local(_), Some((first_column, formals))) = (by, self.current.formals.clone()) else {
            return Scope::Columns;
        };
        while let (Origin::Edited(node), true) = (value.origin(), is_annotation) {
            self.budget.spent += 1;
            if formals.contains(&node) {
                return Scope::Argument;
            }
            value = self.trace.nodes[node].a;
        }
        Scope::Call { first_column }
    }

    /// An annotation, or without a value a `discard`.
    pub(super) fn annotate(&mut self, target: &Place, columns: &Place, value: Option<&Expr>, span: Span) -> Traced<()> {
        let (by, part, (runs, width)) = (columns.binding, self.part_of(target)?, self.columns_of(columns)?);
        let (height, values) = (part.shape.len(), value.map(|value| self.list(value)).transpose()?);
        if let (Some(values), Some(value)) = (&values, value) {
            self.check_annotation(&values.shape, [height, width], value.span)?;
        }
        self.spend(2 * cost::NODE * (height * runs.len()) as u64 + values.as_ref().map_or(0, List::len) as u64, span)?;
        let (known_progressions, mut offset) = (self.trace.progressions.len(), 0);
        let mut elements = self.contents(target.binding)?.list.part(part.clone()).values().to_vec();
        for columns in runs {
            for (row, element) in elements.iter_mut().enumerate() {
                let setting = match &values {
                    None => Setting::Discard,
                    Some(values) if values.len() == 1 => self.trace.setting(values.values(), columns.length()),
                    Some(values) => {
                        self.trace.setting(&values.values()[row * width + offset..][..columns.length() as usize], 1)
                    }
                };
                let edit = Edit {
                    span: self.current.derived_from().is_none().then_some(span),
                    scope: self.scope_of_edit(*element, by, values.is_some()),
                    rows_left: (height - row) as u32,
                    ..Edit::new(columns.clone(), setting)
                };
                *element = self.trace.push_edit(*element, edit, self.statement);
            }
            offset += columns.length() as usize;
        }
        self.budget.spent += cost::DERIVATIVE_RUN * (self.trace.progressions.len() - known_progressions) as u64;
        drop(values);
        self.store_part(target.binding, &part, &elements)
    }

    fn check_annotation(&self, found: &Shape, [height, width]: [usize; 2], span: Span) -> Traced<()> {
        let is_transposed = height != width && found.axes() == [width, height] && height.min(width) > 1;
        let (message, help) = match found {
            Shape::Scalar => return Ok(()),
            _ if found.len() != height * width => (
                format!("this has {}, but the annotation needs {}", count(found.len(), "element"), height * width),
                format!("`u ' p` has len(u) * len(p) elements, here {height} * {width}"),
            ),
            _ if is_transposed => (
                format!("this has the shape {found}, but the annotation needs [{height}, {width}]"),
                "`u ' p` has a row for each element of `u`; is a `transpose` missing?".to_owned(),
            ),
            _ => return Ok(()),
        };
        Err(self.fail(Problem::error(span, message).help(help)))
    }

    pub(super) fn read_derivatives(&mut self, operand: &Expr, columns: &Place, span: Span) -> Traced<List> {
        let site = self.read_site(columns.binding, span);
        let (rows, (runs, width)) = (self.list(operand)?, self.columns_of(columns)?);
        let length = self.check_array_length(rows.len() as u64 * width as u64, span)?;
        let shape =
            if rows.shape.is_scalar() && columns.rank.is_scalar() { Shape::Scalar } else { Shape::Vector(length) };
        let first = self.trace.derived_count;
        self.reserve(first, length, span)?;
        self.spend(2 * length as u64 + cost::NODE * (rows.len() * runs.len()) as u64, span)?;
        for columns in runs.iter().filter(|_| length > 0) {
            self.read_rows(rows.values(), columns.clone(), Some(self.trace.derived_count), site);
            self.trace.derived_count += rows.len() as u32 * columns.length();
        }
        if runs.len() < 2 {
            return Ok(List::consecutive(Value::derived(first), shape));
        }
        // Each run was read for all the rows.
        let (run, height) = (runs[0].length() as usize, rows.len());
        let position = |index: usize| index % width / run * run * height + index / width * run + index % run;
        Ok(List::new((0..length).map(|index| Value::derived(first + position(index) as u32)).collect(), shape))
    }

    /// Makes the result the non-zero derivatives of `rows` by an argument.
    pub(super) fn read_sparse(&mut self, rows: &[Value], argument: usize, span: Span) {
        let site = self.read_site(Binding::Local(argument), span);
        let contents = self.current.locals[argument].as_ref().expect("arguments are never forgotten");
        self.read_rows(rows, contents.first_column..contents.first_column + contents.length as u32, None, site);
    }

    fn read_site(&mut self, by: Binding, span: Span) -> u32 {
        let origin = self.current.derived_from();
        let wording =
            origin.map(|id| format!("{} ' {}", self.context.program.functions[id].name(), self.variable(by).name));
        self.trace.read_sites.intern(&ReadSite { span, wording })
    }

    fn read_rows(&mut self, rows: &[Value], columns: Range<Column>, first: Option<u32>, site: u32) {
        let joined = |&row: &Value| match self.trace.has_split_derivatives(row) {
            true => self.node(Op::Copy, row, Value::ZERO),
            false => row,
        };
        let rows: Vec<_> = rows.iter().map(joined).collect();
        let height = rows.len() as u32;
        for (row, value) in (0..).zip(rows) {
            let node = self.push_node(Action::Read(self.trace.reads.end()), value, Value::ZERO);
            let first = first.map(|first| first + row * columns.length());
            self.trace.reads.push(Read { node, columns: columns.clone(), first, site, row, height });
        }
    }
}
