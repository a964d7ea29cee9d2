//! Reads and edits of derivatives, and what a call does to them.

use super::Interpreter;
use super::jet::Jet;
use super::monomials::{Column, Monomial, Monomials, is_plain};
use super::number::{Number, Real};
use super::series::Series;
use super::wide::Wide;
use crate::check::program::{Binding, Expr, Place};
use std::ops::Range;

/// Which changes an edit by some columns concerns.
#[derive(Clone, Copy)]
enum Reach {
    /// Those of the columns, by whatever path they came.
    Columns,
    /// Those of the arguments that have these columns, and all that came through those arguments.
    Formals,
}

impl Reach {
    fn column_of(self, change: Monomial, monomials: &Monomials) -> Column {
        match (self, monomials.tag(change)) {
            (Self::Formals, Some((formal, _))) => formal,
            _ => monomials.column(change),
        }
    }
}

fn unit(column: Column) -> Series {
    std::iter::once((column.into(), Wide::ONE)).collect()
}

impl Interpreter<'_> {
    /// Gives an element of an argument its own column. With `tags`, what it carries in can be told apart later.
    pub(super) fn enter(&mut self, element: &mut Real, column: Column, tags: bool) {
        element.is_known = false;
        element.singularity = element.singularity.after_an_edit();
        let series = &mut element.jet.series;
        if tags {
            *series =
                series.substituted(&mut self.monomials, |monomials, change| Some(monomials.tagged(column, change)));
        }
        series.add_scaled(1.0, &unit(column));
    }

    /// Forgets the columns of a call that has ended, which are those from `first` on.
    pub(super) fn leave(&mut self, element: &mut Real, first: Column) {
        element.singularity = element.singularity.after_an_edit();
        element.jet.series = element.jet.series.substituted(&mut self.monomials, |monomials, change| {
            let change =
                monomials.tag(change).filter(|(formal, _)| *formal >= first).map_or(change, |(_, inner)| inner);
            (monomials.column(change) < first).then_some(change)
        });
    }

    pub(super) fn derivatives(&mut self, real: &Real, columns: Range<Column>) -> Vec<Number> {
        let horizon = real.horizon.after_read(columns.clone(), self.next_column, self.order);
        self.needs_higher_order |= horizon.is_none();
        let mut parts = vec![(Wide::ZERO, Vec::new()); columns.len()];
        let terms = real.jet.series.terms();
        let [from, to] = [columns.start, columns.end].map(|end| terms.partition_point(|term| term.0 < end.into()));
        for &(column, coefficient) in &terms[from..to] {
            parts[(column as Column - columns.start) as usize].0 = coefficient;
        }
        for &(monomial, coefficient) in &terms[terms.partition_point(|term| is_plain(term.0))..] {
            let changes = self.monomials.changes(monomial);
            for (at, &change) in changes.iter().enumerate() {
                let offset = self.monomials.column(change).wrapping_sub(columns.start);
                let Some((value, terms)) = parts.get_mut(offset as usize) else { continue };
                match self.monomials.product_of([&changes[..at], &changes[at + 1..]].concat()) {
                    Some(rest) => terms.push((rest, coefficient)),
                    None => *value += coefficient,
                }
            }
        }
        let (horizon, birth) = (horizon.unwrap_or_default(), self.calls);
        let jets = parts
            .into_iter()
            .map(|(value, terms)| Jet { value: value.get().into(), series: terms.into_iter().collect() });
        jets.map(|jet| Number::Real(Real { jet, horizon: horizon.clone(), birth, ..Real::default() })).collect()
    }

    /// An annotation, or without a value a `discard`.
    pub(super) fn annotate(&mut self, target: &Place, by: &Place, value: Option<&Expr>) {
        let (rows, runs) = (self.part_of(target), self.columns_of(by));
        let values = value.map_or_else(Vec::new, |value| self.evaluate(value).elements);
        let mut values = values.into_iter().map(|mut number| std::mem::take(number.real())).cycle();
        for row in rows.indices() {
            let mut real = std::mem::take(self.array(target.binding).elements[row].real());
            let describes_an_input = value.is_some() && real.birth < self.current.birth;
            let reach = match by.binding {
                Binding::Local(_) if !describes_an_input && self.current.is_called => Reach::Formals,
                _ => Reach::Columns,
            };
            for columns in &runs {
                let values: Vec<_> = values.by_ref().take(columns.len()).collect();
                self.edit(&mut real, columns.clone(), reach, &values);
            }
            *self.array(target.binding).elements[row].real() = real;
        }
    }

    fn edit(&mut self, real: &mut Real, columns: Range<Column>, reach: Reach, values: &[Real]) {
        real.is_known = false;
        real.singularity = real.singularity.after_an_edit();
        real.horizon = real.horizon.without(columns.clone());
        self.discard(&mut real.jet.series, columns.clone(), reach);
        let mut terms = Vec::new();
        for (column, value) in columns.clone().zip(values) {
            let change = match reach {
                Reach::Columns => unit(column),
                Reach::Formals => self.current.formals[&column].jet.series.clone(),
            };
            let mut integral = self.integral(&value.jet, &change, column, reach);
            // Where two edits disagree, the later decides.
            self.discard(&mut integral, column + 1..columns.end, reach);
            terms.extend_from_slice(integral.terms());
            real.horizon.join(&value.horizon.integrated(0..self.next_column));
            if let Reach::Formals = reach {
                real.horizon.join(&self.current.formals[&column].horizon);
            }
        }
        real.jet.series.add_scaled(1.0, &terms.into_iter().collect());
    }

    fn discard(&mut self, series: &mut Series, columns: Range<Column>, reach: Reach) {
        let monomials = &self.monomials;
        let is_dropped = |&(monomial, _): &(Monomial, Wide)| match is_plain(monomial) {
            true => columns.contains(&(monomial as Column)),
            false => monomials
                .changes(monomial)
                .into_iter()
                .any(|change| columns.contains(&reach.column_of(change, monomials))),
        };
        if series.terms().iter().any(is_dropped) {
            series.terms_mut().retain(|term| !is_dropped(term));
        }
    }

    /// ∫ `slope` d`change`, from no change on, with everything that the edit does not concern held still.
    fn integral(&mut self, slope: &Jet, change: &Series, column: Column, reach: Reach) -> Series {
        if self.order == 1 {
            return change.weighted(|_| Some(slope.value.get()));
        }
        let degree = |monomials: &Monomials, monomial| {
            let changes = monomials.changes(monomial).into_iter();
            changes.filter(|&change| reach.column_of(change, monomials) == column).count() as f64
        };
        let rate = change.weighted(|monomial| Some(degree(&self.monomials, monomial)));
        let mut product = slope.series.times(&rate, self.order, &mut self.monomials);
        product.add_scaled(slope.value, &rate);
        product.weighted(|monomial| Some(1.0 / degree(&self.monomials, monomial)))
    }
}
