//! Takes a common condition or factor out of the terms of a derivative. Gathering leaves many of these.
//!
//! ```text
//! select(c, q * v[j], 0) - select(c, q * v[i], 0)      =>      select(c, q * (v[j] - v[i]), 0)
//! ```

use super::program::{Action, Nest, Statement, replace_each, stores};
use super::terms::{Memo, Term, Terms};
use crate::id::TermId;
use crate::op::{Algebra, Op};
use rustc_hash::FxHashSet;

/// A longer sum is taken in parts, since each term is compared with every other.
const MOST_TERMS: usize = 64;

/// A term, and whether it is subtracted.
type Signed = (TermId, bool);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Common {
    Condition(TermId),
    Factor(TermId),
    /// A factor that two neighbours have with opposite signs.
    Difference(TermId, TermId),
}

struct Collector<'t> {
    terms: &'t mut Terms,
    /// What is needed elsewhere too must be computed anyway, so it stays whole.
    shared: FxHashSet<TermId>,
    memo: Memo,
}

pub fn collect(nest: &mut Nest, body: Vec<Statement>) -> Vec<Statement> {
    let shared = nest.terms.shared(&Vec::from_iter(stores(&body).iter().map(|store| store.value)));
    let mut collector = Collector { terms: &mut nest.terms, shared, memo: Memo::default() };
    replace_each(body, &mut |mut statement, list| {
        if let Action::Store(store) = &mut statement.action {
            store.value = collector.collected(store.value);
        }
        list.push(statement);
    })
}

impl Collector<'_> {
    fn collected(&mut self, id: TermId) -> TermId {
        if let Some(&known) = self.memo.get(&id) {
            return known;
        }
        let mut parts = Vec::new();
        self.spread((id, false), &mut parts);
        let new = if self.most_common(&parts).is_some() {
            self.sum(parts)
        } else {
            let operands = Vec::from_iter(self.terms[id].operands().to_vec().into_iter().map(|it| self.collected(it)));
            self.terms.with_operands(id, &operands)
        };
        self.memo.insert(id, new);
        new
    }

    /// Adds the terms of a sum to the list.
    fn spread(&self, (id, is_negative): Signed, parts: &mut Vec<Signed>) {
        let operands = match self.terms[id] {
            _ if !self.terms.is_derivative(id) || parts.len() > MOST_TERMS => Vec::new(),
            Term::Apply(op @ (Op::Add | Op::Subtract), [a, b]) => vec![(a, false), (b, op == Op::Subtract)],
            Term::Apply(Op::Negate, [a, _]) => vec![(a, true)],
            _ => Vec::new(),
        };
        parts.extend(operands.is_empty().then_some((id, is_negative)));
        operands.into_iter().for_each(|(operand, flips)| self.add((operand, is_negative != flips), parts));
    }

    fn add(&self, part: Signed, parts: &mut Vec<Signed>) {
        if self.shared.contains(&part.0) { parts.push(part) } else { self.spread(part, parts) }
    }

    /// What could be taken out of a term, each with what it leaves.
    fn divisions(&self, id: TermId) -> Vec<(Common, Signed)> {
        let division = |factor: TermId, rest: TermId| match self.terms[factor] {
            Term::Apply(Op::Subtract, [a, b]) => (Common::Difference(a.min(b), a.max(b)), (rest, b < a)),
            _ => (Common::Factor(factor), (rest, false)),
        };
        match self.terms[id] {
            _ if self.shared.contains(&id) || !self.terms.is_derivative(id) => Vec::new(),
            Term::Choose([condition, a, b]) if Terms::is_zero(b) => vec![(Common::Condition(condition), (a, false))],
            Term::Apply(Op::Multiply, [a, b]) if division(a, b).0 != division(b, a).0 => {
                vec![division(a, b), division(b, a)]
            }
            _ => Vec::new(),
        }
    }

    fn most_common(&self, parts: &[Signed]) -> Option<Common> {
        let all = Vec::from_iter(parts.iter().flat_map(|&(id, _)| self.divisions(id)).map(|(common, _)| common));
        let counted = all.iter().map(|&common| (all.iter().filter(|&&other| other == common).count(), common));
        counted.filter(|(count, _)| *count > 1).max_by_key(|(count, _)| *count).map(|(_, common)| common)
    }

    fn sum(&mut self, mut parts: Vec<Signed>) -> TermId {
        let mut groups = Vec::new();
        while let Some(common) = self.most_common(&parts) {
            let mut rests = Vec::new();
            parts.retain(|&(id, is_negative)| {
                let division = self.divisions(id).into_iter().find(|(own, _)| *own == common);
                division.map(|(_, (rest, flips))| self.add((rest, is_negative != flips), &mut rests)).is_none()
            });
            let outer = match common {
                Common::Condition(outer) | Common::Factor(outer) => outer,
                Common::Difference(a, b) => self.terms.apply(Op::Subtract, a, b),
            };
            let (outer, rest) = (self.collected(outer), self.sum(rests));
            let group = self.terms.writing(true, |terms| match common {
                Common::Condition(_) => terms.choose(outer, rest, Terms::ZERO),
                _ => terms.times(outer, rest),
            });
            groups.push((group, false));
        }
        let all = Vec::from_iter(parts.into_iter().map(|(id, sign)| (self.collected(id), sign)).chain(groups));
        self.terms.writing(true, |terms| {
            let add = |sum, (id, is_negative)| terms.apply(if is_negative { Op::Subtract } else { Op::Add }, sum, id);
            all.into_iter().fold(Terms::MINUS_ZERO, add)
        })
    }
}
