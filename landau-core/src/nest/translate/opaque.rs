//! Searches of constant tables and calls of externs, in a function that cannot be unrolled for them.

use super::arrays::Lazy;
use super::views::{Source, View};
use super::{Scalar, Translator};
use crate::check::program::Kind;
use crate::id::TermId;
use crate::ir::Index;
use crate::nest::program::{Nested, Role, obstacle};
use crate::nest::terms::{Home, Opaque, Term, Terms};
use crate::op::{Algebra, Op};

/// Joins them in a tree, which stays shallow.
fn joined(terms: &mut Terms, items: &[TermId], join: fn(&mut Terms, TermId, TermId) -> TermId) -> TermId {
    match items {
        [] => Terms::ZERO,
        [only] => *only,
        _ => {
            let [a, b] = <[_; 2]>::from(items.split_at(items.len() / 2)).map(|half| joined(terms, half, join));
            join(terms, a, b)
        }
    }
}

impl Translator<'_, '_> {
    pub(super) fn home(&self, view: &View) -> Option<Home> {
        match view.source {
            Source::Table(table) => Some(Home::Known(table)),
            Source::Array(array) => self.nest.held_in(array).map(|_| Home::Held(array)),
            _ => None,
        }
    }

    /// The row of a constant table, found by bisection. `None` for any other table.
    pub(super) fn searched(&mut self, edges: &View, rows: &View, point: TermId) -> Nested<Option<View>> {
        let is_sliced = matches!(edges.source, Source::Table(_))
            && !(edges.offset.terms.is_empty() && edges.axes[0].terms.is_empty());
        let is_plain = self.facts.has_sizes() && edges.spacing() == Some(1.into()) && !is_sliced;
        let (Some(of_edges), Some(of_rows), true) = (self.home(edges), self.home(rows), is_plain) else {
            return Ok(None);
        };
        let count = &edges.axes[0];
        let found = self.nest.terms.add(Term::Opaque(
            Opaque::Search(of_edges),
            [point; 2],
            vec![edges.offset.clone(), count.clone()],
        ));
        let first = View { axes: rows.axes[1..].to_vec(), strides: rows.strides[1..].to_vec(), ..rows.clone() };
        let row = self.tabulated("row", Kind::Real, &first.axes, &mut |it, at| {
            let indices = vec![it.address(&first, at), rows.strides[0].clone(), count.clone()];
            Ok(Scalar::Real(it.nest.terms.add(Term::Opaque(Opaque::Row(of_rows), [found; 2], indices))))
        });
        row.map(Some)
    }

    pub(super) fn call_extern(&mut self, id: usize, arguments: Vec<Lazy>) -> Nested<View> {
        let (program, mut is_called) = (self.context.program, Terms::ONE);
        for (condition, holds) in self.sides.clone() {
            let Some(condition) = condition else {
                return obstacle(self.span, "it calls an extern in a `select` of arrays");
            };
            let [a, b] = if holds { [is_called, Terms::ZERO] } else { [Terms::ZERO, is_called] };
            is_called = self.nest.terms.choose(condition, a, b);
        }
        let function = &program.functions[id];
        let axes = self.axes_of(function.result())?;
        let (mut lengths, mut elements) = (vec![Index::product(&axes)], Vec::new());
        for (formal, values) in function.arguments().iter().zip(&arguments) {
            let axes = self.axes_of(formal)?;
            self.fit(values.axes(), &axes)?;
            lengths.push(Index::product(&axes));
            for at in 0..Index::product(&axes).constant {
                self.spend(5)?;
                elements.push(self.element(values, &at.into()).and_then(|element| self.real(element))?);
            }
        }
        let (terms, count) = (&mut self.nest.terms, lengths[0].constant);
        let list = joined(terms, &elements, |terms, a, b| terms.add(Term::Opaque(Opaque::List, [a, b], Vec::new())));
        let number = program.externs().take_while(|&other| other != id).count();
        let call = terms.add(Term::Opaque(Opaque::Call(number), [list, is_called], lengths));
        let results = self.temporary(function.name(), &axes, Role::Values)?;
        for at in 0..count {
            let output = self.nest.terms.add(Term::Opaque(Opaque::Output(at as usize), [call; 2], Vec::new()));
            self.spend(5)?;
            self.store_all(
                &View { offset: at.into(), ..View::whole(results.source.clone(), &[]) },
                Scalar::Real(output).into(),
                false,
            )?;
        }
        // A derivative that no rule replaces has an unknown factor, which is an error if it is left at the end.
        let (terms, site) = (&mut self.nest.terms, self.out.extern_sites.len() as i64);
        self.out.extern_sites.push(self.span);
        let (site, all) = (terms.int(site), joined(terms, &elements, |terms, a, b| terms.apply(Op::Add, a, b)));
        let unknown = terms.add(Term::Apply(Op::Unknown, [site; 2]));
        let change = terms.apply(Op::Increment, unknown, all);
        self.tabulated(function.name(), Kind::Real, &axes, &mut |it, at| {
            let value = it.load(&results, at).and_then(|value| it.real(value))?;
            Ok(Scalar::Real(it.nest.terms.apply(Op::Add, value, change)))
        })
    }
}
