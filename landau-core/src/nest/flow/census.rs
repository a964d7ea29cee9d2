//! Decides whether a value that a loop has stored is cheaper to compute again where it is loaded.

use super::reach::{Reach, StoreId};
use crate::id::{ArrayId, IdMap, TermId};
use crate::ir::Local;
use crate::nest::facts::Facts;
use crate::nest::program::{Action, Nest, Role, Statement, Store};
use crate::nest::terms::{Term, Terms};
use crate::op::{Library, Op};
use rustc_hash::{FxHashMap, FxHashSet};

/// What a store costs, with the traffic to memory, in simple instructions.
const STORE: f64 = 3.0;
/// The same for one of several that add to an element from different iterations, and so keep a loop out of vectors. That
/// also makes the loop's own work take at least twice as long.
const SCATTERED_STORE: f64 = 12.0;
/// A loop with more stores than this is taken to share all its work between them.
const MOST_STORES: usize = 100;

pub struct Census {
    /// Per array: how often an element that has been computed is loaded in its life.
    uses: IdMap<ArrayId, f64>,
    /// Per array: how many times a store computes an element.
    computed: IdMap<ArrayId, f64>,
    /// Per store in a loop: the share of its value's cost that would go if it went.
    shares: FxHashMap<StoreId, f64>,
}

impl Census {
    pub fn take(nest: &Nest, body: &[Statement]) -> Self {
        let zeros = || IdMap::filled(nest.arrays.end(), 0.0);
        let mut census = Self { uses: zeros(), computed: zeros(), shares: FxHashMap::default() };
        let mut lives = IdMap::filled(nest.arrays.end(), 1.0);
        census.count(nest, body, &nest.facts, &mut Vec::new(), &mut lives);
        for (id, array) in nest.arrays.enumerated() {
            census.uses[id] /= census.computed[id].clamp(lives[id], lives[id] * nest.typical(&array.length).max(1.0));
        }
        census
    }

    /// `open` has the counters of the loops around, each with how often its body runs.
    fn count(
        &mut self,
        nest: &Nest,
        body: &[Statement],
        facts: &Facts,
        open: &mut Vec<(Local, f64)>,
        lives: &mut IdMap<ArrayId, f64>,
    ) {
        let terms = &nest.terms;
        let (times, mut stores, mut declared) = (open.last().map_or(1.0, |(_, times)| *times), Vec::new(), Vec::new());
        for statement in body {
            match &statement.action {
                Action::Declare(array) => {
                    lives[*array] = times;
                    declared.push(*array);
                }
                Action::Store(store) => {
                    self.computed[store.place.array] += if Terms::is_zero(store.value) { 0.0 } else { times };
                    stores.push(store);
                }
                Action::Loop(bounds, inner) => {
                    open.push((bounds.counter, times * bounds.mean_trips(facts).max(1.0)));
                    self.count(nest, inner, &bounds.enter(facts), open, lives);
                    open.pop();
                }
            }
        }
        // Each term of a derivative may yet be gathered elsewhere, and take its loads with it.
        let is_term = |store: &&Store| store.adds && nest.arrays[store.place.array].role == Role::Derivatives;
        let (apart, together): (Vec<&Store>, Vec<_>) =
            stores.iter().partition(|store| is_term(store) && stores.len() <= MOST_STORES);
        let apart = apart.iter().flat_map(|store| terms.within([store.value]));
        let all = Vec::from_iter(apart.chain(terms.within(together.iter().map(|store| store.value))));
        let rare = at_edges(terms, &all, facts, open);
        for id in all.into_iter().filter(|id| !rare.contains(id)) {
            if let Term::Load(place) = &terms[id] {
                // A load is hoisted out of the loops that it does not depend on.
                let deepest = open.iter().rfind(|(counter, _)| place.index.depends_on(*counter));
                self.uses[place.array] += deepest.map_or(1.0, |(_, times)| *times).max(lives[place.array]);
            }
        }
        stores.retain(|store| !declared.contains(&store.place.array));
        if !open.is_empty() && stores.len() <= MOST_STORES {
            let apart: f64 = stores.iter().map(|store| terms.cost([store.value])).sum();
            let share = terms.cost(stores.iter().map(|store| store.value)) / apart.max(1.0);
            self.shares.extend(stores.into_iter().map(|store| (store as StoreId, share)));
        }
    }

    /// `costs` has that of each piece.
    pub fn favours_inlining(&self, nest: &Nest, array: ArrayId, reach: &Reach, costs: &[f64]) -> bool {
        // The platform's functions take one number at a time, so a loop that calls them gains nothing by gathering.
        let terms = nest.terms.within(reach.pieces.iter().filter_map(|(definition, _)| definition.value));
        let has_calls = nest.options.library() != Library::Bundled
            && terms.into_iter().any(|id| matches!(nest.terms[id], Term::Apply(Op::Math(_), _)));
        let (uses, mut added, mut chosen, mut saved) = (self.uses[array], 0.0, 0.0_f64, 0.0);
        for ((definition, _), cost) in reach.pieces.iter().zip(costs) {
            let share = definition.store.and_then(|store| self.shares.get(&store)).copied().unwrap_or(0.0);
            let neighbours = reach.pieces.iter().filter(|(other, _)| other.adds && other.since == definition.since);
            if definition.adds {
                added += (cost + 1.0) * (uses - share);
                saved += if neighbours.count() > 1 && !has_calls { SCATTERED_STORE + cost * share } else { STORE };
            } else {
                chosen = chosen.max(cost * (uses - share));
            }
        }
        added + chosen <= saved + STORE + uses
    }
}

/// The terms that are chosen for just one value of a counter. A wrap by a model's size is gathered as such a choice.
fn at_edges(terms: &Terms, all: &[TermId], facts: &Facts, open: &[(Local, f64)]) -> FxHashSet<TermId> {
    let at_edge = |&id: &TermId| {
        let Term::Choose([condition, chosen, _]) = terms[id] else { return None };
        let Term::Holds(guard) = &terms[condition] else { return None };
        let within = facts.assuming(guard);
        let is_pinned = |facts: &Facts, counter: Local| {
            let (least, most) = facts.estimate(&counter.into());
            most <= least
        };
        open.iter().any(|&(counter, _)| is_pinned(&within, counter) && !is_pinned(facts, counter)).then_some(chosen)
    };
    all.iter().filter(|_| facts.has_sizes()).filter_map(at_edge).collect()
}
