//! Where each iteration of a loop reads a block of its own, the statements behind that read are copied into the loop. A
//! forward sweep then carries only the block's columns, and only to its rows.
//!
//! ```text
//! for i: u[i] = …                          for b: for i in rows(b): u2[i] = …
//! for b: … u[rows(b)] ' p[columns(b)]  =>         … u2[rows(b)] ' p[columns(b)]
//! ```

use super::body_at;
use super::slice::{Read, Slice, stored};
use crate::nest::copy::Copier;
use crate::nest::facts::{divided, within};
use crate::nest::program::{Action, Nest, Statement, Store, counters, declared, replace_each};
use crate::nest::terms::{Place, Term};
use std::slice::from_ref;

/// Returns whether it could.
pub fn sink(nest: &mut Nest, body: &mut Vec<Statement>, read: &Read, slice: &Slice, level: usize) -> bool {
    let (bodies, path, mut earlier) = (read.bodies(body), &read.path, Vec::new());
    for outer in slice.home..=level {
        earlier.extend_from_slice(&bodies[outer][if outer == slice.home { slice.start } else { 0 }..path[outer]]);
    }
    let (statement, inner) = (bodies[level][path[level]].clone(), counters(&bodies[level][path[level]..][..1]));
    let (stored_there, stored_earlier) = (stored(from_ref(&statement)), stored(&earlier));
    let mut copied = declared(&earlier);
    copied.retain(|array| stored_earlier.contains(array) && *array != read.by.array);
    let earlier = replace_each(earlier, &mut |statement, list| match statement.action {
        Action::Store(Store { place: Place { array, .. }, .. }) | Action::Declare(array)
            if !copied.contains(&array) => {}
        _ => list.push(statement),
    });
    let loaded = nest.loaded(&[earlier.as_slice(), from_ref(&statement)].concat());
    let is_lost = |array| loaded.contains(array) && !copied.contains(array) && *array != read.by.array;
    if stored_earlier.iter().any(is_lost) || copied.iter().any(|array| stored_there.contains(array)) {
        return false;
    }
    // An array that only the read loads is needed only there.
    let rows = match &nest.terms[read.of] {
        Term::Load(place)
            if copied.contains(&place.array)
                && !nest.loaded(&earlier).contains(&place.array)
                && statement.stores().iter().filter(|it| nest.terms.loads(it.value, place.array)).count() == 1 =>
        {
            let (own, outer) = divided(&place.index, |_, atom| atom.mentions(&|counter| inner.contains(&counter)));
            let [least, most] = slice.facts[path.len()].bounds(&own);
            Some((place.array, outer + &least, most - &least + 1))
        }
        _ => None,
    };
    let earlier = replace_each(earlier, &mut |statement, list| match (&statement.action, &rows) {
        (Action::Store(store), Some((array, first, count))) if store.place.array == *array => {
            let guard = within(&(store.place.index.clone() - first), count);
            list.push(statement.guarded(&guard));
        }
        _ => list.push(statement),
    });
    let renamed = copied.into_iter().map(|array| (array, nest.twin(array))).collect();
    let copies = Copier { renamed, ..Copier::default() }.statements(
        nest,
        &[earlier, vec![statement]].concat(),
        &slice.facts[level],
    );
    body_at(body, &path[..level]).splice(path[level]..=path[level], copies);
    true
}
