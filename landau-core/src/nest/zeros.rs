//! Applies the rule for known zeros where it depends on the iteration: at an edge that is never written, a 0 in a table,
//! a counter that is 0, or a derivative that only some elements have.
//!
//! Each term gets a *presence*, which is 0 just where it is such a zero, and a product is taken only where its factors
//! are present. An array that may hold such zeros gets an array of presences. Most of those turn out to be all ones, or
//! to depend on the index alone, and `flow` removes them.
//!
//! ```text
//! a[i] = i * x[i]               a[i] = if i >= 1 then i * x[i] else 0;   has_a[i] = (i >= 1)
//! b[j] = a[j] * y[j]     =>     b[j] = if has_a[j] then a[j] * y[j] else 0
//! ```

use super::program::{Action, Nest, Role, Statement, Store, replace_each, stores};
use super::terms::{Opaque, Place, Term, Terms};
use crate::id::{ArrayId, TermId};
use crate::ir::{Held, Index, Space};
use crate::literal::Constant;
use crate::op::{Algebra, Comparison, Op};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

#[derive(Clone, Copy)]
struct Masked {
    presence: TermId,
    /// It is a zero where it is absent.
    value: TermId,
}

struct Masker<'n, 'a> {
    nest: &'n mut Nest<'a>,
    presences: BTreeMap<ArrayId, ArrayId>,
    /// The arrays of values that terms are added to. What is absent from them is −0, which leaves a sum as it is.
    totals: FxHashSet<ArrayId>,
    memo: FxHashMap<TermId, Masked>,
    /// Whether a presence may follow only the counters, and so must allow for either side of any other choice.
    is_structural: bool,
}

pub fn mask(nest: &mut Nest, body: Vec<Statement>, is_structural: bool) -> Vec<Statement> {
    let all = stores(&body);
    let totals = all.iter().filter(|store| store.adds && nest.arrays[store.place.array].role == Role::Values);
    let totals = totals.map(|store| store.place.array).collect();
    let mut masker = Masker { nest, presences: BTreeMap::new(), totals, memo: FxHashMap::default(), is_structural };
    let mut count = None;
    while count.replace(masker.presences.len()) != Some(masker.presences.len()) {
        masker.memo.clear();
        for &&Store { ref place, value, adds } in &all {
            if !adds && !masker.presences.contains_key(&place.array) && masker.masked(value).presence != Terms::ONE {
                let array = &masker.nest.arrays[place.array];
                let presence = masker.nest.array(&format!("has_{}", array.name), array.length.clone(), Role::Presence);
                masker.presences.insert(place.array, presence);
            }
        }
    }
    let span = body.last().map(|statement| statement.span).unwrap_or_default();
    let mut body = replace_each(body, &mut |statement, list| masker.statement(statement, list));
    let result = masker.presences.iter().find(|(array, _)| masker.nest.arrays[**array].space == Some(Space::Result));
    if let Some((&result, &presence)) = result {
        body.insert(0, Statement::new(Action::Declare(presence), span));
        let mended = |nest: &mut Nest, index: Index| {
            let [is_present, value] = [presence, result].map(|array| nest.terms.load(array, index.clone()));
            let value = nest.terms.writing(true, |terms| terms.choose(is_present, value, Terms::ZERO));
            vec![Statement::set(Place::new(result, index), value, span)]
        };
        if masker.totals.contains(&result) {
            body.extend(nest.repeat(&nest.length(result), span, mended));
        }
    }
    body
}

impl Masker<'_, '_> {
    fn statement(&mut self, statement: Statement, list: &mut Vec<Statement>) {
        let Statement { guard, action, span } = &statement;
        let Action::Store(Store { place, value, adds }) = action else {
            let presence = if let Action::Declare(array) = action { self.presences.get(array) } else { None };
            list.extend(presence.map(|&presence| Statement::new(Action::Declare(presence), *span)));
            return list.push(statement);
        };
        let masked = self.masked(*value);
        let mut value = if self.totals.contains(&place.array) { self.or_minus_zero(masked) } else { masked.value };
        let mut set = |place: Place, value| list.push(Statement::set(place, value, *span).guarded(guard));
        if let Some(&presence) = self.presences.get(&place.array) {
            let own = Place::new(presence, place.index.clone());
            let old = if *adds { self.nest.terms.add(Term::Load(own.clone())) } else { Terms::ZERO };
            let new = self.either(masked.presence, old);
            // Each must be computed from the other as it was.
            if self.nest.terms.loads(value, presence) {
                let (kept, before) = (self.nest.array("t", 1, Role::Values), value);
                list.push(Statement::new(Action::Declare(kept), *span));
                list.push(Statement::set(Place::new(kept, 0), before, *span).guarded(guard));
                list.push(Statement::set(own, new, *span).guarded(guard));
                value = self.nest.terms.load(kept, 0);
            } else {
                set(own, new);
            }
        }
        let action = Action::Store(Store { place: place.clone(), value, adds: *adds });
        list.push(Statement { action, ..statement });
    }

    fn choose(&mut self, condition: TermId, a: TermId, b: TermId) -> TermId {
        self.nest.terms.writing(true, |terms| terms.choose(condition, a, b))
    }

    fn either(&mut self, a: TermId, b: TermId) -> TermId {
        if a == b || b == Terms::ZERO { a } else { self.choose(a, Terms::ONE, b) }
    }

    fn or_minus_zero(&mut self, masked: Masked) -> TermId {
        self.choose(masked.presence, masked.value, Terms::MINUS_ZERO)
    }

    fn masked(&mut self, id: TermId) -> Masked {
        if let Some(&known) = self.memo.get(&id) {
            return known;
        }
        let masked = match self.nest.terms[id].clone() {
            Term::Load(Place { array, index }) if self.presences.contains_key(&array) => {
                let presence = self.nest.terms.load(self.presences[&array], index);
                Masked {
                    presence,
                    value: if self.totals.contains(&array) { self.choose(presence, id, Terms::ZERO) } else { id },
                }
            }
            Term::Choose([condition, a, b]) => {
                let (own, [a, b]) = (self.masked(condition).value, [a, b].map(|side| self.masked(side)));
                let presence = match (self.nest.terms.summaries[condition].is_static, self.nest.terms.is_derivative(id))
                {
                    (false, false) => Terms::ONE,
                    (false, true) if self.is_structural => self.either(a.presence, b.presence),
                    _ => self.choose(own, a.presence, b.presence),
                };
                Masked { presence, value: self.nest.terms.with_operands(id, &[own, a.value, b.value]) }
            }
            Term::Apply(op, [a, b]) if op == Op::Multiply || !self.nest.terms.summaries[id].is_static => {
                let operands = [a, b].map(|side| self.masked(side));
                self.operation(id, op, operands)
            }
            Term::Opaque(Opaque::Presence, [of, _], _) => {
                Masked { presence: Terms::ONE, value: self.masked(of).presence }
            }
            Term::Opaque(_, operands, _) => {
                let operands = operands.map(|operand| self.masked(operand).value);
                Masked { presence: Terms::ONE, value: self.nest.terms.with_operands(id, &operands) }
            }
            _ => Masked { presence: self.presence_of_static(id), value: id },
        };
        self.memo.insert(id, masked);
        masked
    }

    fn operation(&mut self, id: TermId, op: Op, [a, b]: [Masked; 2]) -> Masked {
        let terms = &mut self.nest.terms;
        let plain = terms.with_operands(id, &[a.value, b.value][..op.arity()]);
        let is_finite = |side: Masked| terms.as_double(side.value).is_some_and(f64::is_finite);
        let (is_scaled, is_by_static) = (is_finite(a) || is_finite(b), terms.summaries[b.value].is_static);
        match op {
            _ if (a.presence, b.presence) == (Terms::ONE, Terms::ONE) => Masked { presence: Terms::ONE, value: plain },
            Op::Multiply => {
                let presence = if a.presence == b.presence || b.presence == Terms::ONE {
                    a.presence
                } else {
                    self.choose(a.presence, b.presence, Terms::ZERO)
                };
                let terms = &mut self.nest.terms;
                if is_scaled || terms.summaries[id].is_static {
                    return Masked { presence, value: plain };
                }
                let factors = [a, b].map(|side| terms.side(side.value, side.presence, true));
                let product = terms.with_operands(id, &factors);
                Masked { presence, value: self.choose(presence, product, Terms::ZERO) }
            }
            Op::Add | Op::Subtract => {
                let presence = self.either(a.presence, b.presence);
                if self.nest.terms.is_derivative(id) {
                    return Masked { presence, value: plain };
                }
                // A term that is absent is left out, which keeps the sign of a zero.
                let (left, absent) =
                    (self.or_minus_zero(a), if op == Op::Add { Terms::MINUS_ZERO } else { Terms::ZERO });
                let right = self.choose(b.presence, b.value, absent);
                let sum = self.nest.terms.with_operands(id, &[left, right]);
                Masked { presence, value: self.choose(presence, sum, Terms::ZERO) }
            }
            Op::Negate | Op::Abs | Op::Sqrt | Op::Length | Op::WholePower(1..) => Masked { value: plain, ..a },
            Op::Divide => {
                let presence = self.choose(b.presence, a.presence, Terms::ONE);
                Masked { presence, value: if is_by_static { plain } else { self.choose(presence, plain, Terms::ZERO) } }
            }
            _ => Masked { presence: Terms::ONE, value: plain },
        }
    }

    /// The unrolled program would know where such a term is 0.
    fn presence_of_static(&mut self, id: TermId) -> TermId {
        let terms = &mut self.nest.terms;
        let is_zero = |constant: &Constant| constant.as_double() == Some(0.0);
        let looks_up = |index: &Index| index.held().iter().any(|held| matches!(held, Held::Table(_)));
        let is_of_model = self.nest.facts.has_sizes()
            && (terms.summaries[id].counters.is_empty()
                || terms
                    .within([id])
                    .into_iter()
                    .any(|it| matches!(&terms[it], Term::Whole(index) if looks_up(index))));
        match &terms[id] {
            _ if Terms::is_zero(id) => Terms::ZERO,
            Term::Holds(_) => id,
            // The compiler does not know the constants of a model, so a 0 among them is an ordinary one.
            Term::Whole(_) | Term::Apply(..) if is_of_model => Terms::ONE,
            Term::Whole(index) => {
                let (above, below) = (index.clone() - 1, index.clone().scaled(-1) - 1);
                let [above, below] = [above, below].map(|condition| terms.holds(vec![condition]));
                self.either(above, below)
            }
            Term::Entry(table, _) if !terms.tables[*table].iter().any(is_zero) => Terms::ONE,
            Term::Entry(..) | Term::Apply(..) => terms.apply(Comparison::NotEqual.into(), id, Terms::ZERO),
            _ => Terms::ONE,
        }
    }
}
