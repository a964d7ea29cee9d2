//! Builds terms again, with other operands or other indices.

use super::{Columns, Memo, Place, Term, Terms};
use crate::id::{ArrayId, TermId};
use crate::ir::Index;
use crate::nest::facts::{Facts, Substitution};
use crate::op::Algebra;
use std::mem::discriminant;

impl Terms {
    /// Builds a term again, from the leaves up. `replace` sees each new term, and may give another for it.
    pub fn rewrite(
        &mut self,
        id: TermId,
        memo: &mut Memo,
        replace: &mut dyn FnMut(&mut Self, TermId) -> TermId,
    ) -> TermId {
        if let Some(&known) = memo.get(&id) {
            return known;
        }
        let (mut operands, count) = ([Self::ZERO; 3], self[id].operands().len());
        let is_choice = matches!(self[id], Term::Choose(_));
        for at in 0..count {
            // A side that has lost is not visited.
            if !is_choice || at == 0 || self.as_double(operands[0]).is_none_or(|truth| (truth != 0.0) == (at == 1)) {
                operands[at] = self.rewrite(self[id].operands()[at], memo, replace);
            }
        }
        let rebuilt = self.with_operands(id, &operands[..count]);
        // What has turned into one of its parts has been replaced already.
        let is_part = discriminant(&self[rebuilt]) != discriminant(&self[id]) || operands[..count].contains(&rebuilt);
        let new = if is_part { rebuilt } else { replace(self, rebuilt) };
        memo.insert(id, new);
        new
    }

    pub fn with_operands(&mut self, id: TermId, operands: &[TermId]) -> TermId {
        if operands == self[id].operands() {
            return id;
        }
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        self.like(id, |terms| match terms[id].clone() {
            Term::Apply(op, _) => terms.apply(op, a, b),
            Term::Read(_, by, site) => terms.add(Term::Read([a], by, site)),
            Term::Edit(_, columns) => terms.add(Term::Edit([a, b], columns)),
            Term::Opaque(which, _, indices) => terms.add(Term::Opaque(which, [a, b], indices)),
            _ => terms.choose(a, operands[1], b),
        })
    }

    /// Substitutes in the term's own indices, simplifies them, and renames the array that it names.
    pub fn reindexed(
        &mut self,
        id: TermId,
        facts: &Facts,
        substitution: &Substitution,
        renamed: &dyn Fn(ArrayId) -> ArrayId,
    ) -> TermId {
        let index = |index: &Index| facts.substituted(index, substitution);
        let place = |place: &Place| Place::new(renamed(place.array), index(&place.index));
        match &self[id] {
            Term::Whole(whole) => self.whole(index(whole)),
            Term::Holds(guard) => facts.narrowed(guard, substitution).map_or(Self::ZERO, |(open, _)| self.holds(open)),
            Term::Entry(table, at) => self.entry(*table, index(at)),
            Term::Load(from) => self.add(Term::Load(place(from))),
            Term::Product(arrays, numbers) => {
                self.add(Term::Product(arrays.map(renamed), numbers.iter().map(index).collect()))
            }
            Term::Opaque(which, both, indices) => {
                self.add(Term::Opaque(*which, *both, indices.iter().map(index).collect()))
            }
            Term::Read(of, by, site) => self.add(Term::Read(*of, place(by), *site)),
            Term::Edit(both, columns) => {
                self.add(Term::Edit(*both, Columns { first: place(&columns.first), ..columns.clone() }))
            }
            _ => id,
        }
    }

    pub fn substituted(&mut self, id: TermId, facts: &Facts, substitution: &Substitution) -> TermId {
        self.rewrite(id, &mut Memo::default(), &mut |terms, id| {
            terms.reindexed(id, facts, substitution, &|array| array)
        })
    }
}
