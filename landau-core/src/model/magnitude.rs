//! Bounds every number that a function's indices pass through, so that a model can refuse sizes that would overflow.

use crate::ir::{Atom, Function, Index, Local, Stmt};
use rustc_hash::FxHashMap;

/// A loop in lanes looks this far beyond its end.
const OVERSHOOT: i64 = 8;

#[derive(Default)]
pub struct Magnitude {
    counters: FxHashMap<Local, Index>,
    /// A polynomial in the sizes, with no negative coefficient, that is at least each number so far.
    pub bound: Index,
}

impl Magnitude {
    pub fn add_function(&mut self, function: &Function) {
        self.add(&function.scratch_bound());
        function.from_model.axes.values().for_each(|axes| _ = self.add(&Index::product(axes)));
        // A part may use the counters of what calls it, which comes later.
        for statement in function.body.iter().chain(function.parts.iter().rev().flatten()) {
            statement.for_each(&mut |inner| {
                let end = inner.controls().into_iter().fold(None, |_, index| Some(self.add(index)));
                let end = if let Stmt::With { count, .. } = inner { Some(self.add(count)) } else { end };
                self.counters.extend(inner.counter().map(|counter| (counter, end.unwrap_or_default() + OVERSHOOT)));
                if let Stmt::Store(place, _) = inner {
                    self.add(&place.index);
                }
                for value in inner.values() {
                    value.for_each(&mut |expr| expr.index().into_iter().for_each(|index| _ = self.add(index)));
                }
            });
        }
    }

    /// Returns a bound on this index alone.
    pub fn add(&mut self, index: &Index) -> Index {
        let mut own = Index::from(index.constant.saturating_abs());
        for (coefficient, atom) in &index.terms {
            let factors = Vec::from_iter(atom.factors().iter().map(|factor| self.of_factor(factor)));
            own.add_scaled(coefficient.saturating_abs(), &Index::product(&factors));
        }
        self.bound.constant = self.bound.constant.max(own.constant);
        for (coefficient, atom) in &own.terms {
            let known = self.bound.terms.iter().find(|(_, other)| other == atom).map_or(0, |(known, _)| *known);
            self.bound.add_term((coefficient - known).max(0), atom);
        }
        own
    }

    fn of_factor(&mut self, atom: &Atom) -> Index {
        let (inner, own) = match atom {
            Atom::Size(size) => return (*size).into(),
            Atom::Quotient(inner, _) | Atom::Min(inner, _) | Atom::Max(inner, _) => return self.add(inner),
            Atom::Ratio(dividend, divisor) => (divisor, self.add(dividend)),
            Atom::Modulo(inner, end) | Atom::Bounded(inner, end) => (inner, self.add(end)),
            Atom::Step(inner) => (inner, 1.into()),
            Atom::Lookup(entries, position) => (position, i64::from(entries.largest).into()),
            Atom::Entry(table, position) => (position, self.add(&table.largest)),
            _ => return atom.counter().and_then(|counter| self.counters.get(&counter)).cloned().unwrap_or_default(),
        };
        self.add(inner);
        own
    }
}
