//! Edits by an argument, in a called function. What the call has done so far is done again with those columns frozen, and
//! only that copy passes derivatives on. Its values are never used, so they cost nothing unless a derivative needs them.
//!
//! ```text
//! u = f(x, y)                  u = f(x, y);  again = f(frozen x, y)
//! u ' x = e          =>        u = frozen u + δagain + e δx
//! ```

use super::arrays::Lazy;
use super::views::{Source, View};
use super::{Scalar, Translator};
use crate::id::ArrayId;
use crate::ir::Index;
use crate::nest::copy::Copier;
use crate::nest::facts::within;
use crate::nest::flow::Footprint;
use crate::nest::program::{Action, Nested, Role, Statement, declared, declared_directly, obstacle, replace_each};
use crate::nest::terms::{Columns, Place, Term, Terms};
use crate::op::Op::{Freeze, Increment};
use crate::op::{Algebra, Op, formula};
use rustc_hash::FxHashMap;

/// Where the body of a called function begins: among the statements at hand, and within how many loops.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub statement: usize,
    pub depth: usize,
    /// The first of its own.
    pub array: ArrayId,
}

impl Translator<'_, '_> {
    /// Without `values` it is a `discard`.
    pub(super) fn rule(&mut self, start: Start, target: &View, by: &Columns, values: Option<&Lazy>) -> Nested<()> {
        let (done, columns) = (self.leading_to(target.array(), start)?, by.first.array);
        let is_edit = |id| matches!(&self.nest.terms[id], Term::Edit(_, own) if own.first.array == columns);
        if self.nest.terms_of(&done).into_iter().any(is_edit)
            || values.is_some() && !self.is_computed(&done, target.array())
        {
            return obstacle(self.span, "a called function edits what may be an input, by its argument");
        }
        self.out.rules.push(self.span);
        let arrays = declared_directly(&done).into_iter().chain([columns]);
        let renamed = FxHashMap::from_iter(arrays.map(|array| (array, self.nest.twin(array))));
        let again = View { source: Source::Array(renamed[&target.array()]), ..target.clone() };
        let mut copies = self.nest.define(renamed[&columns], self.span, |terms, at| {
            let value = terms.load(columns, at.clone());
            let frozen = terms.unary(Freeze, value);
            terms.under(&within(&(at - &by.first.index), &by.width), frozen, value)
        });
        copies.extend(Copier { renamed, ..Copier::default() }.statements(self.nest, &done, &self.facts));
        copies.into_iter().for_each(|statement| self.emit(statement));

        // An edit by no real columns still tells `derive` that only first derivatives are right. That of a rule loads a
        // column, since its result depends on them whether or not the target did.
        let mark = Columns {
            first: Place::new(self.temporary("rule", &[], Role::Values)?.array(), 0),
            width: 1.into(),
            ..*by
        };
        self.store_each(target, false, &mut |it, row| {
            let [own, again] = [target, &again].map(|view| it.load(view, row).and_then(|value| it.real(value)));
            let (own, again, terms) = (own?, again?, &mut it.nest.terms);
            let value = formula!(terms, (Freeze own) + (1 Increment again));
            let column = if values.is_some() { terms.add(Term::Load(by.first.clone())) } else { Terms::ZERO };
            Ok(Scalar::Real(terms.add(Term::Edit([value, column], mark.clone()))))
        })?;
        let Some(values) = values else { return Ok(()) };
        self.for_each_below(&by.width, &mut |it, column| {
            it.store_each(target, true, &mut |it, row: &Index| {
                let slope =
                    it.element(values, &(row.clone() * &by.width + &column)).and_then(|slope| it.real(slope))?;
                let argument = it.nest.terms.load(columns, by.first.index.clone() + &column);
                Ok(Scalar::Real(it.nest.terms.apply(Increment, slope, argument)))
            })
        })
    }

    /// The statements that lie between the arguments and an array. Within a loop, they must all be of this iteration.
    fn leading_to(&self, target: ArrayId, start: Start) -> Nested<Vec<Statement>> {
        let Some(counter) = self.path.get(start.depth).map(|(_, bounds)| bounds.counter) else {
            return Ok(self.out.body[start.statement..].to_vec());
        };
        let own = declared(&self.out.body);
        let done = replace_each(self.out.body.clone(), &mut |statement, list| {
            list.extend(
                statement.stores().iter().all(|store| own.contains(&store.place.array)).then(|| statement.clone()),
            );
        });
        if self.nest.loaded(&done).iter().all(|array| *array < start.array || own.contains(array))
            && own.contains(&target)
        {
            return Ok(done);
        }
        self.needs_known(
            &[counter.into()],
            self.span,
            "a called function edits what outlives an iteration, by its argument",
        )
    }

    /// Whether it is sure that these statements have left no mere copy of an argument in the array.
    fn is_computed(&self, done: &[Statement], array: ArrayId) -> bool {
        let terms = &self.nest.terms;
        for (at, statement) in done.iter().enumerate().rev() {
            let all = Footprint::all(&done[at..=at]);
            for (footprint, store) in all.iter().rev().filter(|(_, store)| store.place.array == array) {
                let value = if let Term::Edit([value, _], _) = terms[store.value] { value } else { store.value };
                let is_computed = match &terms[value] {
                    _ if store.adds || Terms::is_zero(value) => true,
                    Term::Load(from) => {
                        all.iter().all(|(_, store)| store.place.array != from.array)
                            && self.is_computed(&done[..at], from.array)
                    }
                    Term::Opaque(..) => true,
                    term => matches!(term, Term::Apply(op, _) if *op != Op::Copy),
                };
                let is_sure = footprint.guard.iter().all(|condition| self.facts.proves(condition))
                    && footprint.loops.iter().all(|bounds| self.facts.proves(&(bounds.to.clone() - &bounds.from - 1)));
                if !is_computed || is_sure && self.nest.arrays[array].is_at_most(1) {
                    return is_computed;
                }
            }
            if matches!(statement.action, Action::Declare(own) if own == array) {
                return true;
            }
        }
        false
    }
}
