//! Gives each array its memory. A long one has a space of its own, which a later one takes over once it is dead.

use crate::id::{ArrayId, IdMap};
use crate::ir::{self, Index, Locals, Space};
use crate::nest::flow::Footprint;
use crate::nest::program::{Action, Nest, Role, SHORT_ARRAY, Statement, Store, declared_directly};
use crate::nest::terms::Term;
use rustc_hash::FxHashMap;
use std::slice::from_ref;

/// Lengths are often powers of two, so without this, equal indices of several arrays would compete for one place in the cache.
const PADDING: usize = 72;
const LEAST_PADDED: i64 = 2048;
/// The reals in a line of the cache, which a vector should not straddle.
const LINE: usize = 8;

pub struct Storage {
    homes: IdMap<ArrayId, (Space, i64)>,
    pub scratch: Vec<(Space, usize)>,
    free: Vec<usize>,
}

/// If a statement copies all of an array to a part of the result that is free until then: that array, and where it goes.
fn copied_to_result(nest: &Nest, body: &[Statement], at: usize) -> Option<(ArrayId, i64)> {
    let (result, copy) = (nest.exposed(Space::Result), Footprint::all(from_ref(&body[at])));
    let [(footprint, Store { place, value, adds: false })] = &copy[..] else { return None };
    let Term::Load(from) = Some(&nest.terms[*value]).filter(|_| place.array == result && footprint.guard.is_empty())?
    else {
        return None;
    };
    let (offset, array) = ((place.index.clone() - &from.index).as_constant()?, &nest.arrays[from.array]);
    let count = footprint.loops.iter().try_fold(1, |count, bounds| {
        let is_compact = from.index.stride(bounds.counter)?.checked_mul(bounds.trips()?)? * count == array.length;
        is_compact.then_some(count * bounds.trips()?)
    })?;
    let is_in_the_way = |(other, (footprint, store)): (usize, (Footprint, &Store))| {
        let (least, most) = footprint.enter(&nest.facts).range(&footprint.index);
        let is_seed = matches!(nest.terms[store.value], Term::Product(arrays, _) if arrays.contains(&from.array));
        let overlaps = store.place.array == result && other != at && least < offset + array.length && offset <= most;
        overlaps || is_seed || nest.terms.loads(store.value, result) || store.place.array == from.array && other > at
    };
    let mut stores =
        (0..body.len()).flat_map(|other| Footprint::all(from_ref(&body[other])).into_iter().map(move |it| (other, it)));
    (count == array.length && count > SHORT_ARRAY && array.space.is_none() && !stores.any(is_in_the_way))
        .then_some((from.array, offset))
}

impl Storage {
    /// Removes the copies that it makes needless.
    pub fn new(nest: &Nest, body: &mut Vec<Statement>, locals: &mut Locals) -> Self {
        let homes = nest.arrays.iter().map(|array| (array.space.unwrap_or(Space::Values), 0)).collect();
        let mut storage = Self { homes, scratch: vec![(Space::Values, 0), (Space::Rows, 0)], free: Vec::new() };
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

    pub fn place(&self, array: ArrayId, index: Index) -> ir::Place {
        let (space, offset) = self.homes[array];
        ir::Place::scalar(space, index + offset)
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
        let length = nest.arrays[array].length;
        let is_weights = nest.arrays[array].role == Role::Weights;
        if length <= SHORT_ARRAY || is_weights {
            let (space, end) = &mut self.scratch[usize::from(is_weights)];
            *end = end.next_multiple_of(if length < LINE as i64 { 1 } else { LINE });
            self.homes[array] = (*space, *end as i64);
            *end = end.saturating_add(length as usize);
            return None;
        }
        let length = (length as usize).saturating_add(if length < LEAST_PADDED { 0 } else { PADDING });
        let slot = match self
            .free
            .iter()
            .rposition(|&slot| (length..=length.saturating_mul(2)).contains(&self.scratch[slot].1))
        {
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
