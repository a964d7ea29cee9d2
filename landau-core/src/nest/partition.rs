//! Reshapes loops so that their indices and conditions become simple.
//!
//! ```text
//! for k in 0..600: … a[k / 100] …      =>      for k in 0..6: for k in 0..100: …
//! for i in 0..100: … a[(i + 1) % 100]  =>      for i in 0..99: … a[i + 1];   … a[0]
//! ```

use super::copy::Copier;
use super::facts::{Facts, divided, is_affine, opposite, steps_in};
use super::products;
use super::program::{Action, Bounds, Nest, Statement, counters, for_each};
use super::terms::Term;
use crate::ir::{Atom, Index};
use std::collections::BTreeSet;
use std::slice::from_ref;

/// A loop with more cuts than this keeps its conditions.
const MOST_CUTS: usize = 16;
/// Two halves have little in common if together they cost no more than this many times their loop's body.
const SEPARATE_GROWTH: f64 = 1.5;

/// An edge leaves at least this share of the iterations, and fewer edges than this cost less than a second version.
const LEAST_INTERIOR: f64 = 0.75;
const LEAST_EDGES: usize = 3;

/// Visits each index of the statements, with whether it is a condition.
pub fn for_each_index(nest: &Nest, statements: &[Statement], visit: &mut dyn FnMut(&Index, bool)) {
    for_each(statements, &mut |statement| {
        statement.guard.iter().for_each(|condition| visit(condition, true));
        match &statement.action {
            Action::Store(store) => visit(&store.place.index, false),
            Action::Loop(bounds, _) => [&bounds.from, &bounds.to].into_iter().for_each(|bound| visit(bound, false)),
            Action::Declare(_) => {}
        }
    });
    for term in nest.terms_of(statements).into_iter().map(|id| &nest.terms[id]) {
        term.indices().iter().for_each(|index| visit(index, matches!(term, Term::Holds(_))));
    }
}

/// Turns each loop that divides its counter into two loops.
pub fn unflatten(nest: &mut Nest, statements: &mut Vec<Statement>, facts: &Facts) {
    let mut at = 0;
    while let Some(statement) = statements.get_mut(at) {
        let inside = statement.enter(facts);
        let Action::Loop(bounds, body) = &mut statement.action else {
            at += 1;
            continue;
        };
        let (trips, mut shapes) = (bounds.to.clone() - &bounds.from, Vec::new());
        for_each_index(nest, body, &mut |index, _| {
            index.for_each_atom(&mut |atom| {
                let (inner, width) = match atom {
                    Atom::Quotient(inner, divisor) => (inner, i64::from(*divisor).into()),
                    Atom::Ratio(inner, divisor) | Atom::Modulo(inner, divisor) => (inner, (**divisor).clone()),
                    _ => return,
                };
                let first = (**inner).clone() - &bounds.counter.into() + &bounds.from;
                let is_aligned = first.is_fixed() && bounds.from.is_fixed() && first.exactly_over(&width).is_some();
                let height = trips.exactly_over(&width).filter(|it| is_aligned && it.is_fixed() && width.is_fixed());
                shapes
                    .extend(height.filter(|it| it.as_constant().is_none_or(|it| it > 1)).map(|height| [height, width]));
            });
        });
        shapes.retain(|shape| shape.iter().any(|axis| facts.proves(axis)));
        let shape = shapes.into_iter().max_by_key(|[_, width]| facts.estimate(width));
        let Some(shape) = shape.filter(|_| !nest.is_exhausted()) else {
            unflatten(nest, body, &inside);
            at += 1;
            continue;
        };
        let name = nest.locals.names[bounds.counter.0 as usize].clone();
        let [rows, row] = shape.map(|to| Bounds { counter: nest.locals.add(&name), from: 0.into(), to });
        let flat = Index::from(rows.counter) * &row.to + &row.counter.into() + &bounds.from;
        let body = Copier::with(bounds.counter, flat).statements(nest, body, &row.enter(&rows.enter(facts)));
        let action = Action::Loop(rows, vec![Statement::new(Action::Loop(row, body), statement.span)]);
        let both = Copier::default().statements(nest, &[Statement { action, ..statement.clone() }], facts);
        statements.splice(at..=at, both);
    }
}

/// Splits each loop that does one thing up to some iteration, and another from there.
pub fn separate(nest: &mut Nest, statements: &mut Vec<Statement>, facts: &Facts) {
    let mut at = 0;
    while let Some(statement) = statements.get_mut(at) {
        let (outer, mut before) = (facts.assuming(&statement.guard), None);
        let constant_cuts = cuts(nest, statement, &outer, false).into_iter().filter(Index::is_fixed);
        let halves = Vec::from_iter(constant_cuts).into_iter().find_map(|cut| {
            let (halves, before) = (
                parts(nest, statement, &outer, &[cut])?,
                *before.get_or_insert_with(|| nest.cost(from_ref(statement))),
            );
            (halves.iter().map(|(half, _)| nest.cost(half)).sum::<f64>() <= SEPARATE_GROWTH * before).then_some(halves)
        });
        if let Some(halves) = halves {
            statements.splice(at..=at, halves.into_iter().flat_map(|(half, _)| half));
            continue;
        }
        let inside = statement.enter(facts);
        if let Action::Loop(_, body) = &mut statement.action {
            separate(nest, body, &inside);
        }
        at += 1;
    }
}

/// Splits loops where a condition changes. An innermost loop is always split, so that its middle runs in vectors. Any
/// other is split only with `splits_all`, or if that makes little more code, since a cube would otherwise have 27 bodies.
pub fn split(nest: &mut Nest, statements: Vec<Statement>, facts: &Facts, splits_all: bool) -> Vec<Statement> {
    let mut all = Vec::new();
    for statement in statements {
        let outer = facts.assuming(&statement.guard);
        let cuts = cuts(nest, &statement, &outer, true);
        let parts = parts(nest, &statement, &outer, &cuts).filter(|parts| {
            let (before, tuning) = (nest.size(from_ref(&statement)), nest.tuning());
            let after: usize = parts.iter().map(|(part, _)| nest.size(part)).sum();
            let is_long = |inner: &Statement| matches!(&inner.action, Action::Loop(bounds, _) if bounds.mean_trips(facts) > tuning.short_loop.into());
            splits_all || !statement.body().iter().any(is_long) || after <= tuning.small_split.max(before + before / 3)
        });
        for (part, is_unrolled) in parts.unwrap_or_else(|| vec![(vec![statement], false)]) {
            if is_unrolled {
                all.extend(split(nest, part, facts, splits_all));
                continue;
            }
            for mut statement in part {
                let inside = statement.enter(facts);
                if let Action::Loop(_, body) = &mut statement.action {
                    *body = split(nest, std::mem::take(body), &inside, splits_all);
                }
                all.extend(with_interior(nest, statement, facts));
            }
        }
    }
    all
}

/// Gives an innermost loop a second version, for when the loops around it are away from all their edges.
fn with_interior(nest: &mut Nest, statement: Statement, facts: &Facts) -> Vec<Statement> {
    let Action::Loop(bounds, body) = &statement.action else { return vec![statement] };
    let (outer, mut interior) = (facts.assuming(&statement.guard), Vec::new());
    for id in nest.terms_of(body).into_iter().filter(|_| body.iter().all(|inner| inner.body().is_empty())) {
        let Term::Holds(guard) = &nest.terms[id] else { continue };
        let sides = guard.iter().filter(|it| !it.depends_on(bounds.counter)).flat_map(|it| [it.clone(), opposite(it)]);
        interior.extend(
            sides
                .filter(|side| {
                    is_affine(side)
                        && divided(side, |_, atom| !atom.is_fixed()).0.terms.len() == 1
                        && !interior.contains(side)
                })
                .collect::<Vec<_>>(),
        );
    }
    interior.retain(|side| outer.assuming(from_ref(side)).volume() >= LEAST_INTERIOR * outer.volume());
    if interior.len() < LEAST_EDGES {
        return vec![statement];
    }
    let inside = interior.iter().fold(Index::default(), |count, side| count + &outer.step(side.clone()));
    let at_an_edge = inside.scaled(-1) + (interior.len() as i64 - 1);
    let versions = [statement.clone().guarded(&interior), statement.guarded(&[at_an_edge])];
    Copier::default().statements(nest, &versions, facts)
}

/// Gives the product kernel what it can take. The loops around the columns are split first, so that they have no guards.
pub fn find_products(nest: &mut Nest, statements: Vec<Statement>, facts: &Facts) -> Vec<Statement> {
    fn unguarded(nest: &mut Nest, statement: &Statement, facts: &Facts) -> Vec<Statement> {
        let outer = facts.assuming(&statement.guard);
        let parts = parts(nest, statement, &outer, &cuts(nest, statement, &outer, false));
        parts.map_or_else(|| vec![statement.clone()], |parts| parts.into_iter().flat_map(|(part, _)| part).collect())
    }
    let mut all = Vec::new();
    for mut statement in statements {
        let (mut found, mut has_products) = (Vec::new(), false);
        let is_deep = statement.body().iter().any(|middle| middle.body().iter().any(|inner| !inner.body().is_empty()));
        for mut part in if is_deep { unguarded(nest, &statement, facts) } else { Vec::new() } {
            let inside = part.enter(facts);
            if let Action::Loop(_, body) = &mut part.action {
                *body = body.iter().flat_map(|middle| unguarded(nest, middle, &inside)).collect();
            }
            let extracted = products::extracted(nest, &part, facts).inspect(|_| has_products = true);
            found.extend(extracted.unwrap_or(vec![part]));
        }
        let inside = statement.enter(facts);
        if let (Action::Loop(_, body), false) = (&mut statement.action, has_products) {
            *body = find_products(nest, std::mem::take(body), &inside);
        }
        all.extend(if has_products { found } else { vec![statement] });
    }
    all
}

/// The iterations of a loop at which a condition changes, and with `in_indices` those at which an index jumps.
fn cuts(nest: &Nest, statement: &Statement, facts: &Facts, in_indices: bool) -> Vec<Index> {
    let Action::Loop(bounds, body) = &statement.action else { return Vec::new() };
    let (inner, mut cuts) = (counters(from_ref(statement)), BTreeSet::new());
    for_each_index(nest, body, &mut |index, is_condition| {
        for condition in
            steps_in(index).iter().filter(|_| in_indices || is_condition).chain(is_condition.then_some(index))
        {
            let (own, rest) = divided(condition, |_, atom| atom.mentions(&|counter| inner.contains(&counter)));
            if let [(stride, Atom::Counter(counter))] = own.terms[..]
                && let (true, Ok(size)) = (counter == bounds.counter, u32::try_from(stride.abs()))
            {
                let whole = facts.quotient(&rest, size);
                cuts.insert(if stride > 0 { whole.scaled(-1) } else { whole + 1 });
            }
        }
    });
    let mut sorted = Vec::new();
    for cut in cuts.into_iter().take(MOST_CUTS + 1) {
        let later = sorted.iter().position(|other: &Index| facts.proves(&(other.clone() - &cut)));
        sorted.insert(later.unwrap_or(sorted.len()), cut);
    }
    sorted
}

/// Each with whether it has been unrolled.
fn parts(nest: &mut Nest, statement: &Statement, facts: &Facts, cuts: &[Index]) -> Option<Vec<(Vec<Statement>, bool)>> {
    let Action::Loop(bounds, body) = &statement.action else { return None };
    let mut ends = vec![bounds.from.clone()];
    for cut in cuts.iter().filter(|_| cuts.len() <= MOST_CUTS && !nest.is_exhausted()) {
        let end = facts.min(&facts.max(cut, &ends[ends.len() - 1]), &bounds.to);
        let is_new = end != ends[ends.len() - 1] && end != bounds.to;
        ends.extend((is_new && steps_in(&end).len() <= 2 + steps_in(&bounds.to).len()).then_some(end));
    }
    // A loop that is empty may end before it starts.
    if ends.len() == 1 || !facts.proves(&(bounds.to.clone() - &bounds.from)) {
        return None;
    }
    ends.push(bounds.to.clone());
    let part = |ends: &[Index]| {
        let bounds = Bounds { from: ends[0].clone(), to: ends[1].clone(), ..*bounds };
        let is_unrolled = nest.unrolls(&bounds, body);
        let copy = Copier::default().looped(nest, statement, bounds, body, facts);
        (copy.into_iter().map(|part| part.guarded(&statement.guard)).collect(), is_unrolled)
    };
    Some(ends.windows(2).map(part).collect())
}
