//! Unrolls the short loops that hide something from the other passes.
//!
//! ```text
//! for i in 0..1000:                                   for i in 0..1000:
//!   for k in 0..6: u[i] = u[i] * x[i + TABLE[k]]  =>    u[i] = u[i] * x[i + 3];  u[i] = u[i] * x[i];  …
//! ```

use super::copy::Copier;
use super::facts::Facts;
use super::program::{Action, Bounds, Nest, Statement, stores};
use super::terms::Term;
use crate::id::ArrayId;
use crate::ir::{Atom, Index};

pub fn short_loops(nest: &mut Nest, statements: Vec<Statement>, facts: &Facts) -> Vec<Statement> {
    let mut all = Vec::new();
    for mut statement in statements {
        let inside = statement.enter(facts);
        if let Action::Loop(bounds, body) = &mut statement.action {
            *body = short_loops(nest, std::mem::take(body), &inside);
            if let Some(trips) = bounds.trips().filter(|&trips| is_better_unrolled(nest, bounds, trips, body, facts)) {
                for trip in 0..trips {
                    let copy = Copier::with(bounds.counter, bounds.from.clone() + trip).iteration(nest, body, facts);
                    all.extend(copy.into_iter().map(|inner| inner.guarded(&statement.guard)));
                }
                continue;
            }
        }
        all.push(statement);
    }
    all
}

fn is_better_unrolled(nest: &Nest, bounds: &Bounds, trips: i64, body: &[Statement], outer: &Facts) -> bool {
    let (tuning, stores) = (nest.tuning(), stores(body));
    if trips > tuning.short_nest_loop || body.iter().any(|statement| !statement.body().is_empty()) {
        return false;
    }
    // Filling or copying a short variable keeps `flow` from taking its elements one by one.
    let is_short =
        |&array: &ArrayId| nest.arrays[array].is_at_most(tuning.short_nest_loop) && nest.arrays[array].space.is_none();
    let is_copy = matches!(stores[..], [store]
        if !store.adds && nest.cost(body) <= 1.0 && nest.loaded(body).iter().chain([&store.place.array]).any(is_short));
    // A recurrence cannot run in vectors, and keeps the loop around it out of them.
    let is_serial = stores
        .iter()
        .any(|store| !store.place.index.depends_on(bounds.counter) && nest.terms.loads(store.value, store.place.array));
    // A table hides its zeros and its indices.
    let is_looked_up = |index: &Index| {
        index.terms.iter().any(|(_, atom)| matches!(atom, Atom::Lookup(_, at) if at.depends_on(bounds.counter)))
    };
    let has_table = nest.terms_of(body).into_iter().any(|id| match &nest.terms[id] {
        Term::Entry(_, at) => at.depends_on(bounds.counter),
        term => term.indices().iter().any(is_looked_up),
    });
    let is_affordable = trips as usize * nest.size(body) <= tuning.small_body && outer.volume() > trips as f64;
    is_copy || is_affordable && (is_serial || has_table)
}
