//! The sparse Jacobian of a stencil. Each row becomes one term, and loops are split until every row of a loop has the
//! same entries in the same order. An entry's place, and its column, are then formulas in the counters.
//!
//! ```text
//! for i in 0..100:                          for i in 0..99:  out[2 * i] = y[i + 1];  out[2 * i + 1] = y[i]
//!   f[i] = y[i] * y[(i + 1) % 100]    =>    out[198] = y[99];  out[199] = y[0]
//! ```

use super::derive;
use super::facts::{Facts, is_affine};
use super::program::{Action, Nest, Nested, Role, Statement, obstacle, stores};
use super::terms::{Place, Term};
use crate::id::ArrayId;
use crate::ir::{Index, Space};
use crate::ode::Rows;
use crate::shape::Shape;
use crate::source::Span;

const NO_STENCIL: &str = "the rows of its sparse Jacobian are not those of a stencil";

/// Makes the result a copy of what it was, in one loop over the rows. Returns the new result.
pub fn by_rows(nest: &mut Nest, body: &mut Vec<Statement>) -> ArrayId {
    let (rate, span) = (nest.exposed(Space::Result), nest.signature.result.span);
    let (rows, mut added) =
        (nest.twin(rate), Vec::from_iter(stores(body).iter().filter(|it| it.adds).map(|it| it.place.array)));
    nest.arrays[rows].space = nest.arrays[rate].space.take();
    // No value is returned, so the terms of a scatter may be gathered in any order.
    added.drain(..).for_each(|array| nest.arrays[array].role = Role::Derivatives);
    body.insert(0, Statement::new(Action::Declare(rate), span));
    body.extend(nest.define(rows, span, |terms, row| terms.load(rate, row)).split_off(1));
    rows
}

struct Assembler<'n, 'a> {
    nest: &'n mut Nest<'a>,
    state: ArrayId,
    result: ArrayId,
    /// The arrays that depend on the state.
    varied: Vec<ArrayId>,
}

/// Replaces each row by its entries, and returns their columns.
pub fn assemble(nest: &mut Nest, body: &mut Vec<Statement>, state: ArrayId, result: ArrayId) -> Nested<Vec<Rows>> {
    let (mut varied, mut count) = (vec![state], 0);
    while std::mem::replace(&mut count, varied.len()) < varied.len() {
        for store in stores(body).into_iter().filter(|store| store.place.array != result) {
            let is_varied = varied.iter().any(|&array| nest.terms.loads(store.value, array));
            varied.extend((is_varied && !varied.contains(&store.place.array)).then_some(store.place.array));
        }
    }
    let facts = nest.facts.clone();
    let rows = Assembler { nest, state, result, varied }.statements(body, &facts, &0.into())?;
    let length = Rows::count(&rows).1;
    if length > 4 * nest.options.limits.array_length {
        return obstacle(nest.signature.result.span, "its sparse result would be too long");
    }
    (nest.arrays[result].length, nest.arrays[result].role) = (length as i64, Role::Derivatives);
    nest.signature.result.shape = Shape::Vector(length);
    Ok(rows)
}

impl Assembler<'_, '_> {
    /// The entries of these statements start at `first`.
    fn statements(&mut self, statements: &mut Vec<Statement>, facts: &Facts, first: &Index) -> Nested<Vec<Rows>> {
        let mut rows = Vec::new();
        for mut statement in std::mem::take(statements) {
            let (inside, first, span) =
                (statement.enter(facts), first.clone() + Rows::count(&rows).1 as i64, statement.span);
            let has_rows = statement.stores().iter().any(|store| store.place.array == self.result);
            match &mut statement.action {
                _ if !has_rows => {}
                _ if !statement.guard.is_empty() => return obstacle(span, NO_STENCIL),
                Action::Loop(bounds, body) => {
                    let Some((from, to)) = bounds.from.as_constant().zip(bounds.to.as_constant()) else {
                        return obstacle(span, NO_STENCIL);
                    };
                    // The first pass counts an iteration's entries.
                    let entries = Rows::count(&self.statements(&mut body.clone(), &inside, &first)?).1 as i64;
                    let first = first + &(Index::from(bounds.counter) - from).scaled(entries);
                    rows.push(Rows::Repeated(bounds.counter, from..to, self.statements(body, &inside, &first)?));
                }
                Action::Store(store) => {
                    rows.push(Rows::One(self.row(store.value, facts, first, span, statements)?));
                    continue;
                }
                Action::Declare(_) => {}
            }
            statements.push(statement);
        }
        Ok(rows)
    }

    fn row(
        &mut self,
        value: crate::id::TermId,
        facts: &Facts,
        first: Index,
        span: Span,
        out: &mut Vec<Statement>,
    ) -> Nested<Vec<Index>> {
        let terms = &self.nest.terms;
        if self.varied[1..].iter().any(|&array| terms.loads(value, array)) {
            return obstacle(span, NO_STENCIL);
        }
        let may_be_zero = |id| match &terms[id] {
            Term::Literal(_) => false,
            Term::Load(place) => self.nest.arrays[place.array].space.is_none(),
            Term::Entry(table, _) => terms.tables[*table].iter().any(|entry| entry.as_double() == Some(0.0)),
            Term::Whole(index) => facts.range(index).0 <= 0,
            _ => terms.summaries[id].is_static,
        };
        if terms.within([value]).into_iter().any(may_be_zero) {
            self.nest.doubt(
                span,
                "a zero that is known while compiling may remove entries of its sparse Jacobian",
                1.0,
            );
        }
        let mut entries = derive::partials(self.nest, value, self.state, facts, span);
        entries.sort_by_key(|(column, _)| facts.range(column));
        let is_ascending = entries.windows(2).all(|pair| facts.proves(&(pair[1].0.clone() - &pair[0].0 - 1)));
        let is_inside = |column: &Index| {
            is_affine(column)
                && facts.range(column).0 >= 0
                && facts.range(column).1 < self.nest.arrays[self.state].length
        };
        if !is_ascending || !entries.iter().all(|(column, _)| is_inside(column)) {
            return obstacle(span, NO_STENCIL);
        }
        out.extend(
            (0..)
                .zip(&entries)
                .map(|(at, (_, partial))| Statement::set(Place::new(self.result, first.clone() + at), *partial, span)),
        );
        Ok(entries.into_iter().map(|(column, _)| column).collect())
    }
}
