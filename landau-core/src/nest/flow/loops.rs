//! What the iterations of a loop see of each other, and what later statements see of them all.

use super::reach::{Definition, StoreId};
use super::{Flow, Footprint};
use crate::id::ArrayId;
use crate::nest::facts::{Facts, Guard};
use crate::nest::program::{Action, Bounds, Role, Statement, Store, declared};
use crate::nest::terms::Terms;
use std::collections::BTreeMap;
use std::rc::Rc;

/// Whether a later statement of the same iteration is sure to store in its place.
fn is_overwritten(store: &Store, body: &[Statement]) -> bool {
    let own =
        |statement: &Statement| if let Action::Store(own) = &statement.action { Some(own as StoreId) } else { None };
    let later = body.iter().skip_while(|statement| own(statement) != Some(store)).skip(1);
    later
        .filter(|it| it.guard.is_empty())
        .any(|it| matches!(&it.action, Action::Store(it) if !it.adds && it.place == store.place))
}

impl Flow<'_, '_> {
    pub(super) fn looped(
        &mut self,
        bounds: &Bounds,
        body: &[Statement],
        guard: &Guard,
        facts: &Facts,
    ) -> Option<Action> {
        let bounds = Bounds { from: facts.simplified(&bounds.from), to: facts.simplified(&bounds.to), ..*bounds };
        let inside = Some(bounds.enter(facts)).filter(|inside| !inside.is_void())?;
        let (start, locals) = (self.tick(), declared(body));
        let carried = self.carried(&bounds, body, &locals, &inside);
        let lengths = Vec::from_iter(carried.keys().map(|&array| (array, self.definitions[array].len())));
        // An iteration usually leaves every element present. That is guessed, and then proved by induction.
        let mut guesses =
            Vec::from_iter(carried.keys().copied().filter(|&it| self.nest.arrays[it].role == Role::Presence));
        let (kept, outer_guessed) = (self.kept.len(), std::mem::take(&mut self.guessed));
        let body = loop {
            for (array, definitions) in &carried {
                let value = guesses.contains(array).then_some(Terms::ONE);
                let guessed =
                    |it: &Definition| Rc::new(Definition { value, is_literal: value.is_some(), ..it.clone() });
                self.definitions[*array].extend(definitions.iter().map(guessed));
            }
            self.new_epoch();
            let (simpler, count) = (self.statements(body, &inside), guesses.len());
            guesses.retain(|&array| {
                !self.guessed.contains(&array) || self.reach_of_all(array, &inside).constant() == Some(Terms::ONE)
            });
            if guesses.len() == count {
                break simpler;
            }
            self.kept.truncate(kept);
            lengths.iter().for_each(|&(array, length)| self.definitions[array].truncate(length));
        };
        self.guessed.extend(outer_guessed);
        self.new_epoch();
        for (array, length) in lengths {
            for definition in self.definitions[array].split_off(length).into_iter().filter(|it| !it.is_carried) {
                let mut definition = Definition { since: start, ..Rc::unwrap_or_clone(definition) };
                definition.footprint.loops.insert(0, bounds.clone());
                definition.footprint.guard.extend_from_slice(guard);
                self.definitions[array].push(Rc::new(definition));
            }
        }
        locals.into_iter().for_each(|array| self.declared_at[array] = self.clock);
        Some(Action::Loop(bounds, body))
    }

    /// What the iterations before the one at hand have stored outside the loop.
    fn carried(
        &mut self,
        bounds: &Bounds,
        body: &[Statement],
        locals: &[ArrayId],
        inside: &Facts,
    ) -> BTreeMap<ArrayId, Vec<Definition>> {
        let mut carried = BTreeMap::<_, Vec<_>>::new();
        for (mut footprint, store) in Footprint::all(body) {
            if locals.contains(&store.place.array) || is_overwritten(store, body) {
                continue;
            }
            footprint.loops.insert(0, bounds.clone());
            footprint = footprint.renamed(&mut self.nest.locals);
            footprint.loops[0].to = bounds.counter.into();
            let range = footprint.enter(inside).range(&footprint.index);
            let definition = Definition {
                store: Some(store),
                is_carried: true,
                ..Definition::unknown(footprint, range, self.clock)
            };
            carried.entry(store.place.array).or_default().push(definition);
        }
        carried
    }
}
