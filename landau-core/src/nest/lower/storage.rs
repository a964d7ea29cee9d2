//! Gives each array its memory. A long one has a space of its own, which a later one takes over once it is dead.

use crate::id::{ArrayId, IdMap};
use crate::ir::{self, Atom, Index, Locals, Space};
use crate::nest::facts::within;
use crate::nest::flow::Footprint;
use crate::nest::program::{Action, Nest, Role, SHORT_ARRAY, Statement, Store, declared_directly};
use crate::nest::terms::Term;
use rustc_hash::FxHashMap;
use std::slice::from_ref;

/// Lengths are often powers of two, so without this, equal indices of several arrays would compete for one place in the cache.
const PADDING: i64 = 72;
const LEAST_PADDED: i64 = 2048;
/// The reals in a line of the cache, which a vector should not straddle.
const LINE: i64 = 8;

pub struct Storage {
    homes: IdMap<ArrayId, (Space, Index)>,
    pub scratch: Vec<(Space, Index)>,
    free: Vec<usize>,
}

/// If a statement copies all of an array to a part of the result that is free until then: that array, and where it goes.
fn copied_to_result(nest: &Nest, body: &[Statement], at: usize) -> Option<(ArrayId, Index)> {
    let (result, copy) = (nest.exposed(Space::Result), Footprint::all(from_ref(&body[at])));
    let [(footprint, Store { place, value, adds: false })] = &copy[..] else { return None };
    let Term::Load(from) = Some(&nest.terms[*value]).filter(|_| place.array == result && footprint.guard.is_empty())?
    else {
        return None;
    };
    let (offset, array) = (Some(place.index.clone() - &from.index).filter(Index::is_fixed)?, &nest.arrays[from.array]);
    let count = footprint.loops.iter().try_fold(Index::from(1), |count, bounds| {
        let ([stride, rest], count) =
            (from.index.factored(&Atom::Counter(bounds.counter)), count * &(bounds.to.clone() - &bounds.from));
        (!rest.depends_on(bounds.counter) && stride * &count == array.length).then_some(count)
    })?;
    let is_in_the_way = |(other, (footprint, store)): (usize, (Footprint, &Store))| {
        let meets =
            || !footprint.enter(&nest.facts).assuming(&within(&(footprint.index.clone() - &offset), &count)).is_void();
        let is_seed = matches!(nest.terms[store.value], Term::Product(arrays, _) if arrays.contains(&from.array));
        let overlaps = store.place.array == result && other != at && meets();
        overlaps || is_seed || nest.terms.loads(store.value, result) || store.place.array == from.array && other > at
    };
    let mut stores =
        (0..body.len()).flat_map(|other| Footprint::all(from_ref(&body[other])).into_iter().map(move |it| (other, it)));
    (count == array.length && !array.is_at_most(SHORT_ARRAY) && array.space.is_none() && !stores.any(is_in_the_way))
        .then_some((from.array, offset))
}

impl Storage {
    /// Removes the copies that it makes needless.
    pub fn new(nest: &Nest, body: &mut Vec<Statement>, locals: &mut Locals) -> Self {
        let homes = nest.arrays.iter().map(|array| (array.space.unwrap_or(Space::Values), 0.into())).collect();
        let mut storage = Self {
            homes,
            scratch: vec![(Space::Values, 0.into()), (Space::Rows, 0.into()), (Space::Buffers, 0.into())],
            free: Vec::new(),
        };
        let (mut moved, mut copies) = (Vec::new(), Vec::new());
        for at in 0..body.len() {
            if let Some((array, offset)) = copied_to_result(nest, body, at).filter(|(array, _)| !moved.contains(array))
            {
                storage.homes[array] = (Space::Result, offset);
                moved.push(array);
                copies.push(at);
            }
        }
        copies.into_iter().rev().for_each(|at| _ = body.remove(at));
        body.retain(|statement| !matches!(statement.action, Action::Declare(array) if moved.contains(&array)));
        storage.allocate(nest, body, locals);
        storage
    }

    /// Returns where it starts among the buffers.
    pub fn buffer(&mut self, length: i64) -> i64 {
        self.scratch[2].1.constant += length;
        self.scratch[2].1.constant - length
    }

    pub fn place(&self, array: ArrayId, index: Index) -> ir::Place {
        let (space, offset) = &self.homes[array];
        ir::Place::scalar(*space, index + offset)
    }

    fn allocate(&mut self, nest: &Nest, body: &[Statement], locals: &mut Locals) {
        // Per array that is declared here: the first statement that uses it, and the last.
        let mut lives = FxHashMap::default();
        let mut declared = declared_directly(body);
        for (at, statement) in body.iter().enumerate() {
            for array in
                statement.stores().iter().map(|store| store.place.array).chain(nest.loaded(from_ref(statement)))
            {
                lives.entry(array).or_insert([at, at])[1] = at;
            }
        }
        declared.retain(|array| lives.contains_key(array));
        declared.sort_by_key(|array| lives[array][0]);
        let (mut declared, mut taken) = (declared.into_iter().peekable(), Vec::new());
        for (at, statement) in body.iter().enumerate() {
            while let Some(array) = declared.next_if(|array| lives[array][0] == at) {
                taken.extend(self.take(nest, array, locals).map(|slot| (lives[&array][1], slot)));
            }
            self.allocate(nest, statement.body(), locals);
            self.free.extend(taken.extract_if(.., |(last, _)| *last == at).map(|(_, slot)| slot));
        }
    }

    /// Returns its place among the spaces, if it has one to itself.
    fn take(&mut self, nest: &Nest, array: ArrayId, locals: &mut Locals) -> Option<usize> {
        let (length, is_weights) = (nest.length(array), nest.arrays[array].role == Role::Weights);
        if nest.arrays[array].is_at_most(SHORT_ARRAY) || is_weights {
            let (space, end) = &mut self.scratch[usize::from(is_weights)];
            end.constant += (-end.constant).rem_euclid(if nest.arrays[array].is_at_most(LINE - 1) { 1 } else { LINE });
            self.homes[array] = (*space, end.clone());
            end.add_scaled(1, &length);
            return None;
        }
        // Padding also gives an element to an array that a model leaves empty, for the loads on a side that loses.
        let length = length + if nest.arrays[array].is_at_most(LEAST_PADDED - 1) { 0 } else { PADDING };
        let suits = |room: &Index| {
            within(&(room.clone() - &length), &(length.clone() + 1)).iter().all(|it| nest.facts.proves(it))
        };
        let slot = match self.free.iter().rposition(|&slot| suits(&self.scratch[slot].1)) {
            Some(at) => self.free.remove(at),
            None => {
                self.scratch.push((Space::Array(locals.add(&nest.arrays[array].name)), length));
                self.scratch.len() - 1
            }
        };
        self.homes[array].0 = self.scratch[slot].0;
        Some(slot)
    }
}
