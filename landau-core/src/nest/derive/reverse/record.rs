//! The way forward, on which a reverse sweep records what it will need.

use super::Sweep;
use crate::id::{ArrayId, TermId};
use crate::ir::Index;
use crate::nest::copy::Copier;
use crate::nest::derive::gather;
use crate::nest::facts::Facts;
use crate::nest::flow::Footprint;
use crate::nest::program::{
    Action, Array, Bounds, SHORT_ARRAY, Statement, Store, declared, declared_directly, replace_each, stores,
};
use crate::nest::terms::{Place, Term};
use rustc_hash::{FxHashMap, FxHashSet};
use std::slice::from_ref;

/// What is known on the way forward.
#[derive(Default)]
pub struct Recording {
    /// The arrays that may have been loaded.
    loaded: FxHashSet<ArrayId>,
    /// The loops that are running, each with its counter from 0 and the most that can be.
    open: Vec<(Index, Index)>,
    /// Per array that is declared in one of them: how many were running then.
    depths: FxHashMap<ArrayId, usize>,
    /// The logs that are yet to be declared, each with its depth.
    undeclared: Vec<(usize, ArrayId)>,
}

impl Sweep<'_, '_> {
    /// The statements, with a log for each store that may overwrite what has been loaded.
    pub(super) fn recorded(
        &mut self,
        statements: &[Statement],
        facts: &Facts,
        state: &mut Recording,
    ) -> Vec<Statement> {
        let (mut recorded, mut pending) = (Vec::new(), Vec::from_iter(statements.iter().rev().cloned()));
        while let Some(statement) = &pending.pop() {
            state.loaded.extend(self.nest.loaded(from_ref(statement)));
            if let Some(apart) = self.out_of_place(statement, facts, state) {
                pending.extend(apart.into_iter().rev());
                continue;
            }
            match &statement.action {
                Action::Declare(array) => {
                    state.loaded.remove(array);
                    state.depths.insert(*array, state.open.len());
                }
                Action::Store(Store { place, .. }) if state.loaded.contains(&place.array) => {
                    let depth = state.depths.get(&place.array).copied().unwrap_or(0);
                    let slot = |(index, length): (Index, Index), (trip, trips): &(Index, Index)| {
                        (index * trips + trip, length * trips)
                    };
                    let (index, length) = state.open[depth..].iter().fold((0.into(), 1.into()), slot);
                    let array = &self.nest.arrays[place.array];
                    let log = self.nest.array(&format!("old_{}", array.name), length, array.role);
                    let old = self.nest.terms.add(Term::Load(place.clone()));
                    recorded
                        .push(Statement::set(Place::new(log, index), old, statement.span).guarded(&statement.guard));
                    state.undeclared.push((depth, log));
                    self.logs.insert(log);
                    self.logged.insert(place.array);
                }
                Action::Store(_) => {}
                Action::Loop(bounds, body) => {
                    let most = facts.room_for(&(bounds.to.clone() - &bounds.from));
                    state.open.push((Index::from(bounds.counter) - &bounds.from, most.clone()));
                    let mut body = self.recorded(body, &statement.enter(facts), state);
                    state.open.pop();
                    if state.open.is_empty() {
                        recorded.extend(self.keep_variables(bounds, &most, &mut body, &statement.enter(facts)));
                    }
                    recorded.push(statement.around(body));
                    continue;
                }
            }
            recorded.push(statement.clone());
        }
        let own = state.undeclared.extract_if(.., |(depth, _)| *depth == state.open.len());
        own.map(|(_, log)| Statement::new(Action::Declare(log), statements[0].span)).chain(recorded).collect()
    }

    /// A loop that computes an array's new elements in their places becomes one that computes them apart, and a copy, if
    /// it stores each only once. Its adjoint then leaves what it reads as it is, which lets `flow` gather.
    fn out_of_place(&mut self, statement: &Statement, facts: &Facts, state: &Recording) -> Option<Vec<Statement>> {
        let (nest, all) = (&mut *self.nest, stores(statement.body()));
        let (Store { place, value, adds: false }, earlier) = all.split_last()? else { return None };
        let (array, is_other_element) = (
            place.array,
            |id: &TermId| matches!(&nest.terms[*id], Term::Load(it) if it.array == place.array && it != place),
        );
        if !self.adjoints.contains_key(&array)
            || !state.loaded.contains(&array)
            || matches!(nest.terms[*value], Term::Load(_))
            || earlier.iter().any(|store| store.place.array == array)
            || declared(statement.body()).contains(&array)
            || nest.terms_of(statement.body()).iter().any(is_other_element)
            || 2.0 * gather::invertible(nest, from_ref(statement), array, facts)? < nest.typical(&nest.length(array))
            || !Footprint::all(from_ref(statement)).last()?.0.is_injective(&mut nest.locals, facts)
        {
            return None;
        }
        let new = nest.twin(array);
        self.adjoints.insert(new, nest.twin(self.adjoints[&array]));
        let (apart, value) = (Place::new(new, place.index.clone()), nest.terms.load(new, place.index.clone()));
        let [computed, copied] = [true, false].map(|computes| {
            replace_each(vec![statement.clone()], &mut |mut statement, list| {
                match &mut statement.action {
                    Action::Store(store) if store.place.array == array && computes => store.place = apart.clone(),
                    Action::Store(store) if store.place.array == array => store.value = value,
                    _ if computes => {}
                    _ => return,
                }
                list.push(statement);
            })
        });
        let copied = Copier::default().statements(nest, &copied, facts);
        Some([vec![Statement::new(Action::Declare(new), statement.span)], computed, copied].concat())
    }

    /// Makes each iteration keep its own variables, if they are few and would be dear to compute again, as in a small
    /// neural network. Returns what must be declared before the loop.
    fn keep_variables(
        &mut self,
        bounds: &Bounds,
        most: &Index,
        body: &mut Vec<Statement>,
        inside: &Facts,
    ) -> Vec<Statement> {
        let (nest, own, mut declarations) = (&mut *self.nest, declared_directly(body), Vec::new());
        let length = own.iter().fold(Index::default(), |all, &array| all + &nest.arrays[array].length);
        let is_worth_it = nest.typical(&(length.clone() * most)) <= nest.tuning().most_kept as f64
            && nest.work(body, inside) >= nest.tuning().least_kept_work * nest.typical(&length).max(SHORT_ARRAY as f64);
        for array in own.into_iter().filter(|_| is_worth_it) {
            let (Array { name, length, role, .. }, span) = (nest.arrays[array].clone(), body[0].span);
            let kept = nest.array(&format!("kept_{name}"), length.clone() * most, role);
            let first = (Index::from(bounds.counter) - &bounds.from) * &length;
            declarations.push(Statement::new(Action::Declare(kept), span));
            body.extend(nest.repeat(&length, span, |nest, at| {
                vec![Statement::set(Place::new(kept, first.clone() + &at), nest.terms.load(array, at), span)]
            }));
            self.kept.insert(array, kept);
        }
        declarations
    }
}
