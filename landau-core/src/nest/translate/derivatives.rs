//! Records edits and `'` expressions as terms, which `derive` then replaces.

use super::arrays::Lazy;
use super::views::{VARYING_LENGTH, View};
use super::{Scalar, Site, Translator};
use crate::check::program::{self, Binding, Expr, Kind, Origin};
use crate::ir::Index;
use crate::nest::program::{Bounds, Nested, Role, Statement, obstacle};
use crate::nest::terms::{Columns, Place, Term, Terms};
use crate::source::Span;
use crate::trace::record::ReadSite;

impl Translator<'_, '_> {
    /// The columns that a place means, and how many they are.
    fn columns(&mut self, place: &program::Place) -> Nested<(View, Index)> {
        let whole = match place.binding {
            Binding::Local(id) => self.current.columns[id].clone().map_or_else(|| self.fault(), Ok)?,
            global => self.contents(global)?,
        };
        let view = self.part(whole, &place.indices, place.span)?;
        let width = self.length_of(&view.axes)?;
        self.unvarying(&width).map(|()| (view, width))
    }

    /// An annotation, or without a value a `discard`.
    pub(super) fn edit(
        &mut self,
        target: &program::Place,
        columns: &program::Place,
        value: Option<&Expr>,
    ) -> Nested<()> {
        // An annotation of an argument describes an input, for this function alone.
        let is_input =
            matches!(target.binding, Binding::Local(id) if (1..=self.current.function.argument_count).contains(&id));
        let reaches_caller = matches!(columns.binding, Binding::Local(_)) && !(is_input && value.is_some());
        let (target, (by, width)) = (self.place(target)?, self.columns(columns)?);
        if !width.is_fixed() {
            return self.needs_known(&[width], self.span, VARYING_LENGTH);
        } else if by.spacing() != Some(1.into()) {
            return obstacle(self.span, "it edits by columns that are not neighbours");
        }
        let (height, mut values) = (self.length_of(&target.axes)?, Lazy::Scalar(Scalar::Real(Terms::ZERO)));
        if let Some(value) = value {
            values = self.lazy(value)?;
            let axes = values.axes().to_vec();
            if !axes.is_empty() {
                self.require_equal(&self.length_of(&axes)?, &(height.clone() * &width))?;
            }
            if axes == [width.clone(), height.clone()]
                && axes[0] != axes[1]
                && axes.iter().all(|axis| axis.as_constant().is_none_or(|it| it > 1))
            {
                return self.fault();
            }
            // Only the edit itself may have the counter of its columns.
            if !matches!(&values, Lazy::View(_)) || values.is_changed_by(&target, &self.nest.terms) {
                values = Lazy::View(self.evaluated("t", Kind::Real, &axes, values)?);
            }
        }
        let counter = self.nest.locals.add("column");
        let columns = Columns { first: Place::new(by.array(), by.offset.clone()), counter, width: width.clone() };
        if let Some(start) = self.current.start.filter(|_| reaches_caller) {
            return self.rule(start, &target, &columns, value.map(|_| &values));
        } else if !matches!(self.current.function.origin, Origin::Derived(_)) && !self.is_probing {
            self.out.edits.push((self.span, counter, value.is_none()));
        }
        self.store_each(&target, false, &mut |it, row| {
            let old = it.load(&target, row).and_then(|old| it.real(old))?;
            let inner = it.facts.inside(counter, &0.into(), &width);
            let (outer, column) = (
                std::mem::replace(&mut it.facts, inner),
                if width == 1.into() { 0.into() } else { Index::from(counter) },
            );
            let value = it.element(&values, &(row.clone() * &width + &column)).and_then(|value| it.real(value));
            it.facts = outer;
            Ok(Scalar::Real(it.nest.terms.add(Term::Edit([old, value?], columns.clone()))))
        })
    }

    pub(super) fn read(&mut self, operand: &Expr, columns: &program::Place, span: Span) -> Nested<View> {
        let (rows, (by, width)) = (self.lazy(operand)?, self.columns(columns)?);
        let height = self.length_of(rows.axes())?;
        self.unvarying(&height)?;
        let is_scalar = rows.axes().is_empty() && columns.rank.is_scalar();
        let axes = Vec::from_iter((!is_scalar).then(|| height.clone() * &width));
        let name = &self.variable(columns.binding).name;
        let out = self.temporary(&format!("by_{name}"), &axes, Role::Values)?;
        let wording = match self.current.function.origin {
            Origin::Derived(id) => Some(format!("{} ' {name}", self.context.program.functions[id].name())),
            _ => None,
        };
        let shape = [&height, &width].map(|length| self.facts.estimate(length).1 as usize).into();
        let site = self.out.sites.len();
        self.out.sites.push(Site { source: ReadSite { span, wording }, shape });
        // Each has loops, however short, so that it stays one statement.
        let [down, across] = [("row", &height), ("column", &width)].map(|(name, length)| Bounds {
            counter: self.nest.locals.add(name),
            from: 0.into(),
            to: length.clone(),
        });
        let mut read_row = |it: &mut Self, row: Index| {
            let of = it.element(&rows, &row).and_then(|of| it.real(of))?;
            let statement = it.iteration(&across, Span::default(), &mut |it, column| {
                let read = Term::Read([of], Place::new(by.array(), it.address(&by, &column)), site);
                let (read, place) = (it.nest.terms.add(read), Place::new(out.array(), row.clone() * &width + &column));
                it.emit(Statement::set(place, read, it.span));
                Ok(())
            })?;
            it.emit(statement);
            Ok(())
        };
        if height == 1.into() {
            return read_row(self, 0.into()).map(|()| out);
        }
        let statement = self.iteration(&down, Span::default(), &mut read_row)?;
        self.emit(statement);
        Ok(out)
    }
}
