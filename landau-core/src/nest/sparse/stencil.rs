//! The sparse Jacobian of a stencil. Each row becomes one term, and loops are split until every row of a loop has the
//! same entries in the same order. An entry's place, and its column, are then formulas in the counters.
//!
//! ```text
//! for i in 0..100:                          for i in 0..99:  out[2 * i] = y[i + 1];  out[2 * i + 1] = y[i]
//!   f[i] = y[i] * y[(i + 1) % 100]    =>    out[198] = y[99];  out[199] = y[0]
//! ```

use crate::id::ArrayId;
use crate::ir::{Index, Space};
use crate::nest::derive;
use crate::nest::facts::{Facts, is_affine, within};
use crate::nest::program::{Action, Bounds, Nest, Nested, Role, Statement, obstacle, stores};
use crate::nest::terms::{Place, Term};
use crate::ode::Rows;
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
    /// The other arrays that depend on the state.
    varied: Vec<ArrayId>,
    /// Those that hold the results of externs, which are never known zeros.
    outside: Vec<ArrayId>,
}

/// Replaces each row by its entries, and returns their columns.
pub fn assemble(nest: &mut Nest, body: &mut Vec<Statement>, state: ArrayId, result: ArrayId) -> Nested<Vec<Rows>> {
    let earlier = Vec::from_iter(stores(body).into_iter().filter(|store| store.place.array != result));
    let varied =
        Vec::from_iter(derive::varied(&nest.terms, state, &earlier).into_iter().filter(|&array| array != state));
    let outside = earlier
        .iter()
        .filter(|store| nest.terms.summaries[store.value].is_pinned)
        .map(|store| store.place.array)
        .collect();
    let facts = nest.facts.clone();
    let rows = Assembler { nest, state, result, varied, outside }.statements(body, &facts, &0.into())?;
    let [_, length] = Rows::count(&rows);
    if length.as_constant().is_some_and(|length| length as usize > 4 * nest.options.limits.array_length) {
        return obstacle(nest.signature.result.span, "its sparse result would be too long");
    }
    super::resize_result(nest, result, length);
    Ok(rows)
}

/// Statements that store the columns of some rows, or else where each row ends.
pub fn pattern(
    nest: &mut Nest,
    all: &[Rows],
    (array, has_columns): (ArrayId, bool),
    firsts: [Index; 2],
) -> Vec<Statement> {
    let ([mut row, mut entry], span, mut statements) = (firsts, nest.signature.result.span, Vec::new());
    for rows in all {
        let [height, entries] = Rows::count(std::slice::from_ref(rows));
        let mut set = |at: Index, value: Index| Statement::set(Place::new(array, at), nest.terms.whole(value), span);
        match rows {
            Rows::One(columns) if has_columns => {
                statements.extend((0..).zip(columns).map(|(at, column)| set(entry.clone() + at, column.clone())));
            }
            Rows::One(_) => statements.push(set(row.clone() + 1, entry.clone() + &entries)),
            Rows::Repeated(counter, counts, body) => {
                let [height, entries] = Rows::count(body).map(|each| each * &(Index::from(*counter) - &counts.start));
                let body = pattern(nest, body, (array, has_columns), [height + &row, entries + &entry]);
                let bounds = Bounds { counter: *counter, from: counts.start.clone(), to: counts.end.clone() };
                statements.push(Statement::new(Action::Loop(bounds, body), span));
            }
        }
        (row, entry) = (row + &height, entry + &entries);
    }
    statements
}

impl Assembler<'_, '_> {
    /// The entries of these statements start at `first`.
    fn statements(&mut self, statements: &mut Vec<Statement>, facts: &Facts, first: &Index) -> Nested<Vec<Rows>> {
        let mut rows = Vec::new();
        for mut statement in std::mem::take(statements) {
            let (inside, first, span) =
                (statement.enter(facts), first.clone() + &Rows::count(&rows)[1], statement.span);
            let has_rows = statement.stores().iter().any(|store| store.place.array == self.result);
            match &mut statement.action {
                _ if !has_rows => {}
                _ if !statement.guard.is_empty() => return obstacle(span, NO_STENCIL),
                Action::Loop(bounds, body) => {
                    let (from, to) = (bounds.from.clone(), bounds.to.clone());
                    if !from.is_fixed() || !to.is_fixed() || !self.nest.facts.proves(&(to.clone() - &from)) {
                        return obstacle(span, NO_STENCIL);
                    }
                    // The first pass counts an iteration's entries.
                    let [_, entries] = Rows::count(&self.statements(&mut body.clone(), &inside, &first)?);
                    let first = first + &((Index::from(bounds.counter) - &from) * &entries);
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
        if self.varied.iter().any(|&array| terms.loads(value, array)) {
            return obstacle(span, NO_STENCIL);
        }
        let may_be_zero = |id| match &terms[id] {
            Term::Literal(_) => false,
            Term::Load(place) => self.nest.arrays[place.array].space.is_none() && !self.outside.contains(&place.array),
            Term::Entry(table, _) => terms.tables[*table].iter().any(|entry| entry.as_double() == Some(0.0)),
            Term::Whole(index) => !index.is_fixed() && !facts.proves(&(index.clone() - 1)),
            Term::Apply(..) if facts.has_sizes() && terms.summaries[id].counters.is_empty() => false,
            _ => terms.summaries[id].is_static,
        };
        if terms.within([value]).into_iter().any(may_be_zero) {
            if facts.has_sizes() {
                return obstacle(span, NO_STENCIL);
            }
            self.nest.doubt(
                span,
                "a zero that is known while compiling may remove entries of its sparse Jacobian",
                1.0,
            );
        }
        let mut entries = derive::partials(self.nest, value, self.state, facts, span);
        entries.sort_by_key(|(column, _)| facts.estimate(column));
        let is_ascending = entries.windows(2).all(|pair| facts.proves(&(pair[1].0.clone() - &pair[0].0 - 1)));
        let is_inside = |column: &Index| {
            is_affine(column) && within(column, &self.nest.length(self.state)).iter().all(|bound| facts.proves(bound))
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
