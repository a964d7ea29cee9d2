//! Replaces each load by the value that was stored, where that is known and no dearer, and drops the stores that nothing
//! sees. This one pass removes variables and copies, fuses loops, finds the edges that are never written, and gathers.
//!
//! ```text
//! for i in 0..100: d[i] = 0                    for k in 0..100:
//! for i in 0..99:  d[i + 1] += w[i]      =>      out[k] = if k >= 1 then w[k - 1] else 0
//! for k in 0..100: out[k] = d[k]
//! ```

mod census;
mod invert;
mod liveness;
mod loops;
mod reach;

pub use invert::Footprint;

use super::copy::STATEMENT_COST;
use super::facts::{Facts, Guard, within};
use super::program::{Action, Nest, Role, Statement, Store};
use super::terms::{DEEPEST_TERM, Memo, Place, Term, Terms};
use crate::id::{ArrayId, IdMap, TermId};
use crate::ir::Space;
use crate::op::{Algebra, Op};
use census::Census;
use reach::{Definition, Reach, StoreId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// A load becomes a choice between no more than this many values, and a sum of no more than this many terms.
const MOST_CHOICES: usize = 9;
const MOST_TERMS: usize = 64;

/// How far to go.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Goal {
    /// Variables and copies go.
    Copies,
    /// Loops are fused and gathered, where that is cheaper.
    Loops,
    /// The first term of a sum is stored, and not added to a zero.
    Stores,
    /// Every load that can be replaced is, whatever that costs.
    Terms,
}

/// Statements over which every term keeps its value.
type Epoch = u32;

struct Flow<'n, 'a> {
    nest: &'n mut Nest<'a>,
    census: Option<Census>,
    /// Per array.
    definitions: IdMap<ArrayId, Vec<Rc<Definition>>>,
    declared_at: IdMap<ArrayId, u32>,
    /// Whether its elements are columns, so that its loads must stay.
    is_source: IdMap<ArrayId, bool>,
    clock: u32,
    epoch: Epoch,
    /// Of this epoch.
    guard: Guard,
    memo: Memo,
    reaches: FxHashMap<Place, Rc<Reach>>,
    visited: FxHashSet<TermId>,
    loaded: FxHashSet<ArrayId>,
    /// What the loads that stay may see.
    seen: FxHashMap<(Epoch, TermId), Rc<Reach>>,
    /// The stores that are left, in order.
    kept: Vec<(StoreId, Epoch, TermId)>,
    /// The arrays whose guess about earlier iterations has been relied on.
    guessed: Vec<ArrayId>,
    has_changed: bool,
    goal: Goal,
}

/// One round. Returns whether it has changed anything, in which case another may do more.
pub fn simplify(nest: &mut Nest, body: &mut Vec<Statement>, goal: Goal) -> bool {
    let mut flow = Flow::new(nest, body, goal);
    let forwarded = flow.statements(body, &flow.nest.facts.clone());
    if flow.nest.is_exhausted() {
        return false;
    }
    *body = flow.without_dead_stores(forwarded);
    flow.has_changed
}

impl<'n, 'a> Flow<'n, 'a> {
    fn new(nest: &'n mut Nest<'a>, body: &[Statement], goal: Goal) -> Self {
        let (end, mut is_source) = (nest.arrays.end(), IdMap::filled(nest.arrays.end(), false));
        for id in nest.terms_of(body) {
            if let Term::Read(_, by, _) = &nest.terms[id] {
                is_source[by.array] = true;
            }
        }
        let given = |space: Option<Space>| {
            let all = Definition::unknown(Footprint::of(0.into()), (0, i64::MAX), 0);
            Vec::from_iter(matches!(space, Some(Space::Argument(_))).then(|| Rc::new(all)))
        };
        let (guard, memo, reaches, visited, loaded, seen, kept, guessed) = Default::default();
        Self {
            census: (goal > Goal::Copies).then(|| Census::take(nest, body)),
            definitions: nest.arrays.iter().map(|array| given(array.space)).collect(),
            declared_at: IdMap::filled(end, 0),
            is_source,
            nest,
            clock: 1,
            epoch: 0,
            guard,
            memo,
            reaches,
            visited,
            loaded,
            seen,
            kept,
            guessed,
            has_changed: false,
            goal,
        }
    }

    fn new_epoch(&mut self) {
        (self.epoch, self.memo, self.visited) = (self.epoch + 1, Memo::default(), FxHashSet::default());
        self.loaded.clear();
        self.reaches.clear();
    }

    fn tick(&mut self) -> u32 {
        self.clock += 1;
        self.clock
    }

    fn statements(&mut self, statements: &[Statement], outer: &Facts) -> Vec<Statement> {
        let mut simpler = Vec::with_capacity(statements.len());
        for statement in statements {
            outer.effort.spend(STATEMENT_COST);
            if outer.effort.has_run_out() {
                break;
            }
            let Some((mut guard, facts)) = outer.narrowed(&statement.guard, &[]) else { continue };
            let action = match &statement.action {
                Action::Declare(array) => {
                    (self.declared_at[*array], self.definitions[*array]) = (self.tick(), Vec::new());
                    Some(Action::Declare(*array))
                }
                Action::Store(store) => self.store(store, &mut guard, &facts).map(Action::Store),
                Action::Loop(bounds, body) => self.looped(bounds, body, &guard, &facts),
            };
            simpler.extend(action.map(|action| Statement { guard, action, span: statement.span }));
        }
        simpler
    }

    /// `None` if it changes nothing.
    fn store(&mut self, store: &Store, guard: &mut Guard, facts: &Facts) -> Option<Store> {
        if *guard != self.guard {
            self.guard = guard.clone();
            self.new_epoch();
        }
        let (place, mut adds) = (Place::new(store.place.array, facts.simplified(&store.place.index)), store.adds);
        let mut value = self.forwarded(store.value, facts);
        // A sum with a zero, or an element stored in its own place, is no store.
        let own = self.nest.terms.add(Term::Load(place.clone()));
        let is_idle = |value: TermId| if adds { Terms::is_zero(value) } else { value == own };
        while let Term::Choose([condition, chosen, other]) = self.nest.terms[value]
            && let (Term::Holds(more), true) = (&self.nest.terms[condition], is_idle(other))
        {
            guard.extend_from_slice(more);
            value = chosen;
        }
        if is_idle(value) {
            return None;
        }
        // While terms may still be gathered, they must stay terms, which need no order.
        if adds && self.goal == Goal::Stores && self.reach(&place, facts).constant().is_some_and(Terms::is_zero) {
            (adds, self.has_changed) = (false, true);
        }
        self.note_loads(value, facts);
        self.kept.push((store, self.epoch, value));
        if self.loaded.contains(&place.array) {
            self.new_epoch();
        }
        let footprint = Footprint { guard: guard.clone(), ..Footprint::of(place.index.clone()) };
        let unknown = Definition::unknown(footprint, facts.range(&place.index), self.tick());
        self.definitions[place.array].push(Rc::new(Definition {
            store: Some(store),
            value: Some(value)
                .filter(|&it| !self.nest.terms.summaries[it].has_read && !self.nest.terms.summaries[it].is_pinned),
            is_literal: matches!(self.nest.terms[value], Term::Literal(_)),
            adds,
            ..unknown
        }));
        Some(Store { place, value, adds })
    }

    fn reach(&mut self, place: &Place, facts: &Facts) -> Reach {
        let array = &self.nest.arrays[place.array];
        let (facts, commutes) = (facts.assuming(&within(&place.index, &array.length)), array.role != Role::Values);
        let reach = Reach::of(&self.definitions[place.array], &place.index, &facts, commutes);
        self.guessed.extend(reach.is_guessed().then_some(place.array));
        reach
    }

    fn reach_of_load(&mut self, place: &Place, facts: &Facts) -> Rc<Reach> {
        if let Some(known) = self.reaches.get(place) {
            return known.clone();
        }
        let reach = Rc::new(self.reach(place, facts));
        self.loaded.insert(place.array);
        self.reaches.entry(place.clone()).or_insert(reach).clone()
    }

    fn reach_of_all(&mut self, array: ArrayId, facts: &Facts) -> Reach {
        let counter = self.nest.locals.add("");
        self.reach(&Place::new(array, counter), &facts.inside(counter, &0.into(), &self.nest.length(array)))
    }

    fn forwarded(&mut self, id: TermId, facts: &Facts) -> TermId {
        if let Some(&known) = self.memo.get(&id) {
            return known;
        }
        self.nest.facts.effort.spend(10);
        let mut operands = self.nest.terms[id].operands().to_vec();
        let (is_choice, within_edit) =
            (matches!(self.nest.terms[id], Term::Choose(_)), self.nest.terms.within_edit(id, facts));
        for at in 0..operands.len() {
            let truth = self.nest.terms.as_double(operands[0]).filter(|_| is_choice && at > 0);
            if truth.is_none_or(|truth| (truth != 0.0) == (at == 1)) {
                operands[at] = self.forwarded(operands[at], within_edit.as_ref().unwrap_or(facts));
            }
        }
        let mut new = match operands.is_empty() {
            true => self.nest.terms.reindexed(id, facts, &[], &|array| array),
            false => self.nest.terms.with_operands(id, &operands),
        };
        if let (Term::Load(place), true) = (&self.nest.terms[new], operands.is_empty()) {
            new = self.loaded_value(&place.clone(), facts).inspect(|_| self.has_changed = true).unwrap_or(new);
            self.loaded.extend(self.nest.terms.summaries[new].arrays.iter());
        }
        self.memo.insert(id, new);
        new
    }

    /// What should take the place of a load, if anything.
    fn loaded_value(&mut self, place: &Place, facts: &Facts) -> Option<TermId> {
        if self.is_source[place.array] || matches!(self.nest.arrays[place.array].space, Some(Space::Argument(_))) {
            return None;
        }
        let reach = self.reach_of_load(place, facts);
        if let Some(constant) = reach.constant() {
            return Some(constant);
        }
        let values = self.is_worth_inlining(place.array, &reach).then(|| self.values(&reach, facts))??;
        let terms = &mut self.nest.terms;
        // Once known zeros have been dealt with, only −0 leaves a sum as it is.
        let absent = if self.goal == Goal::Stores { Terms::MINUS_ZERO } else { Terms::ZERO };
        // Whatever the earliest leaves out was never stored, and so is on a side that loses.
        let compose = |terms: &mut Terms, earlier: Option<TermId>, (at, value): (usize, TermId)| {
            let (definition, piece) = &reach.pieces[at];
            Some(match earlier {
                None => value,
                Some(earlier) if !definition.adds => terms.under(&piece.guard, value, earlier),
                Some(earlier) if Terms::is_zero(earlier) => terms.under(&piece.guard, value, earlier),
                Some(earlier) => {
                    let term = terms.under(&piece.guard, value, absent);
                    terms.apply(Op::Add, earlier, term)
                }
            })
        };
        let value = terms.writing(self.nest.arrays[place.array].role != Role::Values, |terms| {
            values.into_iter().enumerate().rfold(None, |earlier, piece| compose(terms, earlier, piece))
        });
        Some(value.unwrap_or(Terms::ZERO)).filter(|&value| terms.summaries[value].depth < DEEPEST_TERM)
    }

    fn is_worth_inlining(&self, array: ArrayId, reach: &Reach) -> bool {
        let choices = reach.pieces.iter().filter(|(definition, _)| !definition.adds).count();
        if reach.is_vague || choices > MOST_CHOICES || reach.pieces.len() > MOST_TERMS {
            return false;
        } else if self.goal == Goal::Terms
            || reach.pieces.iter().all(|(definition, _)| definition.footprint.loops.is_empty())
        {
            return true;
        } else if self.nest.is_plain {
            return false;
        }
        let costs = Vec::from_iter(reach.pieces.iter().map(|(definition, _)| self.nest.terms.cost(definition.value)));
        let census = self.census.as_ref().filter(|_| self.nest.arrays[array].space.is_none());
        choices == costs.len() && costs.iter().all(|&cost| cost <= 1.0)
            || census.is_some_and(|census| census.favours_inlining(self.nest, array, reach, &costs))
    }

    /// The value of each piece, if all can be computed here.
    fn values(&mut self, reach: &Reach, facts: &Facts) -> Option<Vec<TermId>> {
        let value = |(definition, piece): &(Rc<Definition>, invert::Piece)| {
            let (value, facts) = (definition.value?, facts.assuming(&piece.guard));
            let value = if piece.iteration.is_empty() {
                value
            } else {
                self.nest.terms.substituted(value, &facts, &piece.iteration)
            };
            self.is_unchanged(value, definition.since, &facts).then_some(value)
        };
        reach.pieces.iter().map(value).collect()
    }

    /// Whether nothing that a term loads has been stored since this time.
    fn is_unchanged(&self, value: TermId, since: u32, facts: &Facts) -> bool {
        let terms = &self.nest.terms;
        let later = |array: ArrayId| self.definitions[array].iter().rev().take_while(move |it| it.time >= since);
        let arrays = &terms.summaries[value].arrays;
        let is_hit = |id: TermId| {
            matches!(&terms[id], Term::Load(place) if later(place.array).any(|it| {
                !it.is_apart_from(facts.range(&place.index)) && it.footprint.may_touch(&place.index, facts)
            }))
        };
        arrays.iter().all(|&array| self.declared_at[array] < since)
            && (arrays.iter().all(|&array| later(array).next().is_none())
                || !terms.within([value]).into_iter().any(is_hit))
    }
}
