//! Drops the stores that no load which matters can see.

use super::Flow;
use super::reach::{Definition, Reach};
use crate::id::{IdMap, TermId};
use crate::ir::Space;
use crate::nest::facts::Facts;
use crate::nest::program::{Action, Statement, replace_each};
use crate::nest::terms::Term;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

impl Flow<'_, '_> {
    /// Records what each load within a term may see.
    pub(super) fn note_loads(&mut self, id: TermId, facts: &Facts) {
        if self.nest.terms.summaries[id].arrays.is_empty() || !self.visited.insert(id) {
            return;
        }
        if let Term::Load(place) = self.nest.terms[id].clone()
            && !matches!(self.nest.arrays[place.array].space, Some(Space::Argument(_)))
        {
            let mut reach = self.reach_of_load(&place, facts);
            // A guess says what an element is, and not which store made it so.
            if reach.is_guessed() {
                reach = Rc::new(Reach { seen: self.definitions[place.array].clone(), ..Reach::default() });
            }
            self.seen.insert((self.epoch, id), reach);
        }
        let within_edit = self.nest.terms.within_edit(id, facts);
        for operand in self.nest.terms[id].operands().to_vec() {
            self.note_loads(operand, within_edit.as_ref().unwrap_or(facts));
        }
    }

    /// Those that the caller may see.
    fn stores_of_result(&mut self) -> Vec<Rc<Definition>> {
        let (result, facts) = (self.nest.exposed(Space::Result), self.nest.facts.clone());
        let count: f64 = self.definitions[result].iter().map(|it| it.footprint.enter(&facts).volume()).sum();
        // Every element is stored, so with no more stores than elements, none is stored twice.
        if count <= self.nest.typical(&self.nest.length(result)) {
            return self.definitions[result].clone();
        }
        self.reach_of_all(result, &facts).seen
    }

    pub(super) fn without_dead_stores(&mut self, body: Vec<Statement>) -> Vec<Statement> {
        let mut stores = self.stores_of_result();
        let values = FxHashMap::from_iter(self.kept.iter().map(|&(store, epoch, value)| (store, (epoch, value))));
        let (mut live, mut visited, mut pending) = (FxHashSet::default(), FxHashSet::default(), Vec::new());
        while let Some(definition) = stores.pop() {
            pending.extend(definition.store.filter(|&store| live.insert(store)).and_then(|store| values.get(&store)));
            while let Some((epoch, id)) = pending.pop() {
                if visited.insert((epoch, id)) {
                    pending.extend(self.nest.terms[id].operands().iter().map(|&operand| (epoch, operand)));
                    stores.extend(self.seen.get(&(epoch, id)).iter().flat_map(|reach| reach.seen.iter().cloned()));
                }
            }
        }
        let (mut kept, mut is_stored) = (self.kept.iter(), IdMap::filled(self.nest.arrays.end(), false));
        let body = replace_each(body, &mut |statement, list| match &statement.action {
            Action::Store(_) if !kept.next().is_some_and(|(store, ..)| live.contains(store)) => self.has_changed = true,
            Action::Store(store) => {
                is_stored[store.place.array] = true;
                list.push(statement);
            }
            _ => list.push(statement),
        });
        replace_each(body, &mut |statement, list| {
            list.extend(
                (!matches!(statement.action, Action::Declare(array) if !is_stored[array])).then_some(statement),
            );
        })
    }
}
