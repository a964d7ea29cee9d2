//! Makes indices fit for generated code, where none may leave its array or the range of an unsigned int.

use super::Lowerer;
use crate::ir::{Atom, Expr, Index, Stmt};
use crate::nest::facts::{Facts, divided, rebuilt, renamed, with_operand, within};
use rustc_hash::FxHashMap;
use std::cell::Cell;

/// The magnitude of its negative part, and its positive part.
pub fn sides(index: &Index) -> (Index, Index) {
    let (positive, negative) = divided(index, |coefficient, _| coefficient > 0);
    (negative.scaled(-1) + index.constant.max(0), positive + index.constant.max(0))
}

pub fn table_entries(body: &[Stmt]) -> usize {
    let mut lengths = FxHashMap::default();
    let mut note = |index: &Index| {
        index.for_each_atom(&mut |atom| {
            if let Atom::Lookup(entries, _) = atom {
                lengths.insert(entries.table.as_ptr().addr(), entries.table.len());
            }
        });
    };
    let mut reals = FxHashMap::default();
    for statement in body {
        statement.for_each(&mut |inner| {
            if let Stmt::Store(place, _) = inner {
                note(&place.index)
            }
        });
        statement.for_each_expr(&mut |expr| {
            expr.index().into_iter().for_each(&mut note);
            if let Expr::Lookup(table, ..) = expr {
                reals.insert(table.as_ptr().addr(), table.len());
            }
        });
    }
    lengths.values().chain(reals.values()).sum()
}

/// The same where it is from `least` to `most`, and within them elsewhere.
fn confined(index: Index, [least, most]: [Index; 2], facts: &Facts) -> Index {
    let above = index - &least;
    let length = most - &least + 1;
    let mut doubts = within(&above, &length).into_iter().filter(|bound| !facts.establishes(bound)).peekable();
    if facts.has_sizes() && doubts.peek().is_some() {
        return Index::from(Atom::Bounded(Box::new(above), Box::new(length))) + &least;
    }
    doubts.fold(above.clone(), |all, bound| all * &facts.step(bound)) + &least
}

impl Lowerer<'_, '_> {
    pub(super) fn index(&mut self, index: &Index) -> Index {
        self.index_where(index, &self.scope.facts.clone())
    }

    pub(super) fn index_where(&mut self, index: &Index, facts: &Facts) -> Index {
        let fits = Cell::new(true);
        let check = |index: &Index| {
            let (negative, positive) = sides(index);
            // A model checks the magnitudes of its indices when it is made.
            let is_small = facts.range(&negative).1.max(facts.range(&positive).1) < i32::MAX.into();
            fits.set(fits.get() && (is_small || facts.has_sizes()));
        };
        let index = rebuilt(&facts.simplified(index), &|atom, mut inner| {
            if let Atom::Lookup(entries, _) = atom {
                inner = confined(inner, [0, entries.table.len() as i64 - 1].map(Index::from), facts);
            } else if let Atom::Entry(table, _) = atom {
                inner = confined(inner, [0.into(), table.length.clone() - 1], facts);
            }
            check(&inner);
            with_operand(atom, inner)
        });
        check(&index);
        self.overflow = self.overflow.or((!fits.get()).then_some(self.span));
        renamed(&index, &self.counters)
    }

    /// For a load, which on a side that loses may be out of range. If that depends on the outer counters alone, so does
    /// the mending, and the loop can still run in vectors.
    pub(super) fn safe(&mut self, index: &Index, length: &Index) -> Index {
        let facts = &self.scope.facts;
        let index = facts.simplified(index);
        let uniform = self.scope.uniform.as_ref().filter(|bounds| bounds.from.is_fixed() && bounds.to.is_fixed());
        let counter = uniform.map(|bounds| bounds.counter).filter(|&counter| index.stride(counter).is_some());
        let (inner, outer) = divided(&index, |_, atom| counter.is_some() && atom.counter() == counter);
        let safe = match facts.bounds(&inner) {
            _ if within(&index, length).iter().all(|bound| facts.establishes(bound)) => index,
            [least, most] if facts.proves(&(length.clone() + &least - &most - 1)) => {
                confined(outer, [least.scaled(-1), length.clone() - &most - 1], facts) + &inner
            }
            _ => confined(index, [0.into(), length.clone() - 1], facts),
        };
        self.index(&safe)
    }
}
