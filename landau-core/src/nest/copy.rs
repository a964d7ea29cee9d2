//! Copies statements to another place, where more may be known: it substitutes for counters, simplifies indices, drops
//! what cannot run, and unrolls short loops. The copy has counters and local arrays of its own.

use super::facts::Facts;
use super::program::{Action, Bounds, Nest, Statement, Store, stores};
use super::terms::{Memo, Place, Term, Terms};
use crate::id::ArrayId;
use crate::ir::{Index, Local};
use rustc_hash::FxHashMap;

/// What copying a statement costs, in the budget's steps, apart from its terms.
pub const STATEMENT_COST: u64 = 100;

#[derive(Clone, Default)]
pub struct Copier {
    pub substitution: Vec<(Local, Index)>,
    pub renamed: FxHashMap<ArrayId, ArrayId>,
}

impl Copier {
    pub fn with(counter: Local, value: Index) -> Self {
        Self { substitution: vec![(counter, value)], ..Self::default() }
    }

    /// For the body of a loop. The arrays that it declares get twins.
    pub fn iteration(&mut self, nest: &mut Nest, body: &[Statement], facts: &Facts) -> Vec<Statement> {
        for statement in body {
            if let Action::Declare(array) = statement.action {
                self.renamed.insert(array, nest.twin(array));
            }
        }
        self.statements(nest, body, facts)
    }

    pub fn statements(&mut self, nest: &mut Nest, statements: &[Statement], outer: &Facts) -> Vec<Statement> {
        let (mut copies, mut memo, mut memo_guard) = (Vec::new(), Memo::default(), Vec::new());
        for statement in statements {
            nest.facts.effort.spend(STATEMENT_COST);
            let Some((guard, facts)) = outer.narrowed(&statement.guard, &self.substitution) else { continue };
            let renamed = |array| self.renamed.get(&array).copied().unwrap_or(array);
            let action = match &statement.action {
                Action::Declare(array) => Action::Declare(renamed(*array)),
                Action::Store(Store { place, value, adds }) => {
                    if guard != memo_guard {
                        (memo, memo_guard) = (Memo::default(), guard.clone());
                    }
                    let value = nest.terms.rewrite(*value, &mut memo, &mut |terms, id| {
                        terms.reindexed(id, &facts, &self.substitution, &renamed)
                    });
                    let place = Place::new(renamed(place.array), facts.substituted(&place.index, &self.substitution));
                    if if *adds { Terms::is_zero(value) } else { nest.terms[value] == Term::Load(place.clone()) } {
                        continue;
                    }
                    Action::Store(Store { place, value, adds: *adds })
                }
                Action::Loop(bounds, body) => {
                    let [from, to] =
                        [&bounds.from, &bounds.to].map(|bound| facts.substituted(bound, &self.substitution));
                    let copy = self.looped(nest, statement, Bounds { from, to, ..*bounds }, body, &facts);
                    copies.extend(copy.into_iter().map(|inner| inner.guarded(&guard)));
                    continue;
                }
            };
            copies.push(Statement { guard, action, span: statement.span });
        }
        copies
    }

    /// The body within other bounds, without the loop's guard.
    pub fn looped(
        &mut self,
        nest: &mut Nest,
        statement: &Statement,
        bounds: Bounds,
        body: &[Statement],
        facts: &Facts,
    ) -> Vec<Statement> {
        let mut copy = |nest: &mut Nest, value: Index, facts: &Facts| {
            self.substitution.push((bounds.counter, value));
            let copy = self.iteration(nest, body, facts);
            self.substitution.pop();
            copy
        };
        if let Some(trips) = bounds.trips().filter(|_| nest.unrolls(&bounds, body)) {
            return (0..trips).flat_map(|trip| copy(nest, bounds.from.clone() + trip, facts)).collect();
        }
        let counter = nest.locals.add(&nest.locals.names[bounds.counter.0 as usize].clone());
        let bounds = Bounds { counter, ..bounds.clone() };
        let inner = bounds.enter(facts);
        let body = if inner.is_void() { Vec::new() } else { copy(nest, counter.into(), &inner) };
        Vec::from_iter((!stores(&body).is_empty()).then(|| Statement::new(Action::Loop(bounds, body), statement.span)))
    }
}
