//! Gives `flow` a place to gather at. The terms that a run of loops adds to an adjoint go to a new array instead, which
//! one last loop loads just once, so that it is cheap to compute there.
//!
//! ```text
//! for i: d[i + 1] += a[i]               t = 0;  for i: t[i + 1] += a[i];  for i: t[i] -= a[i]
//! for i: d[i] -= a[i]          =>       for k: d[k] = d[k] + t[k]
//! ```

use crate::id::ArrayId;
use crate::nest::facts::Facts;
use crate::nest::flow::Footprint;
use crate::nest::program::{Action, Nest, Role, Statement, declared, replace_each, stores};
use crate::nest::terms::Place;
use crate::op::{Algebra, Op};
use std::collections::BTreeSet;
use std::slice::from_ref;

/// The arrays that this makes are numbered from `first_new`. An outer loop's is gathered whole, and needs none inside.
pub fn gathered(nest: &mut Nest, mut body: Vec<Statement>, facts: &Facts, first_new: ArrayId) -> Vec<Statement> {
    let inner = Vec::from_iter(body.iter().flat_map(|statement| declared(statement.body())));
    let is_long = |nest: &Nest, array: ArrayId| !nest.arrays[array].is_at_most(nest.tuning().short_list as i64);
    let added = stores(&body).into_iter().filter(|store| store.adds).map(|store| store.place.array);
    let arrays = added.filter(|&array| array < first_new).filter(|array| {
        nest.arrays[*array].role == Role::Derivatives && is_long(nest, *array) && !inner.contains(array)
    });
    for array in BTreeSet::from_iter(arrays) {
        let (mut run, mut iterations, mut at) = (Vec::new(), 0.0, 0);
        while at <= body.len() {
            let statement = body.get(at).map_or(&[][..], from_ref);
            let own = Vec::from_iter(stores(statement).into_iter().filter(|store| store.place.array == array));
            if at == body.len() || own.iter().any(|store| !store.adds) || nest.loaded(statement).contains(&array) {
                let has_stencil = run.iter().any(|&at| scatters(&body[at], array, facts));
                // A pass over the whole array must not cost more than the run does.
                if has_stencil && 2.0 * iterations >= nest.typical(&nest.length(array)) {
                    at += redirect(nest, &mut body, &run, array);
                }
                (run, iterations) = (Vec::new(), 0.0);
            } else if !own.is_empty()
                && !declared(statement).iter().any(|&local| is_long(nest, local))
                && let Some(own) = invertible(nest, statement, array, facts)
            {
                iterations += own;
                run.push(at);
            }
            at += 1;
        }
    }
    for statement in &mut body {
        let inside = statement.enter(facts);
        if let Action::Loop(_, inner) = &mut statement.action {
            *inner = gathered(nest, std::mem::take(inner), &inside, first_new);
        }
    }
    body
}

/// Whether two stores of a loop may touch one element.
fn scatters(statement: &Statement, array: ArrayId, facts: &Facts) -> bool {
    let own = Footprint::all(from_ref(statement)).into_iter().filter(|(_, store)| store.place.array == array);
    let mut ranges = Vec::from_iter(own.map(|(footprint, _)| footprint.enter(facts).estimate(&footprint.index)));
    ranges.sort_unstable();
    ranges.windows(2).any(|pair| pair[1].0 <= pair[0].1)
}

/// How many times the statements store to the array, if the iteration of each store can be told from its element.
pub fn invertible(nest: &mut Nest, statements: &[Statement], array: ArrayId, facts: &Facts) -> Option<f64> {
    let element = nest.locals.add("");
    let within = facts.inside(element, &0.into(), &nest.length(array));
    let count = |(footprint, _): (Footprint, _)| {
        let (is_partial, inside) = (footprint.invert(&element.into(), &within).is_partial, footprint.enter(facts));
        (!is_partial).then(|| footprint.loops.iter().map(|bounds| bounds.mean_trips(&inside)).product::<f64>())
    };
    Footprint::all(statements).into_iter().filter(|(_, store)| store.place.array == array).map(count).sum()
}

/// Returns how many statements it has inserted.
fn redirect(nest: &mut Nest, body: &mut Vec<Statement>, run: &[usize], array: ArrayId) -> usize {
    let (terms, (first, last), count) = (nest.twin(array), (run[0], run[run.len() - 1]), body.len());
    for &at in run {
        let mut redirected = replace_each(vec![body[at].clone()], &mut |mut statement, list| {
            match &mut statement.action {
                Action::Store(store) if store.place.array == array => store.place.array = terms,
                _ => {}
            }
            list.push(statement);
        });
        body[at] = redirected.remove(0);
    }
    let span = body[last].span;
    let sum = nest.repeat(&nest.length(array), span, |nest, index| {
        let [old, new] = [array, terms].map(|array| nest.terms.load(array, index.clone()));
        vec![Statement::set(Place::new(array, index), nest.terms.apply(Op::Add, old, new), span)]
    });
    body.splice(last + 1..last + 1, sum);
    body.splice(first..first, nest.zeros(terms, span));
    body.len() - count
}
