//! Keeps the accumulators of an innermost loop in variables.
//!
//! The target's compiler cannot prove that nothing else in the loop touches them, but here every address is known.

use super::Lowerer;
use super::fit::Domain;
use crate::ir::{Atom, Expr, Index, Local, Place, Space, Stmt, Usage, Width};
use std::ops::Range;

/// The loop over `body`, with what loads and stores it needs around it.
pub fn promote(
    lowerer: &mut Lowerer,
    outer: &Domain,
    bounds: &[Option<Range<u32>>],
    counter: Local,
    from: Index,
    to: Index,
    mut body: Vec<Stmt>,
) -> Stmt {
    let mut accumulators = Vec::new();
    let trips: usize = bounds.iter().flatten().map(Range::len).sum();
    if trips >= 3 * bounds.len() && Usage::of(&body, &[]).size <= lowerer.context.options.tuning.largest_function {
        let mut accesses = Accesses::default();
        accesses.collect(&mut body);
        accumulators = accesses.accumulators(counter, outer, bounds, lowerer.context.options.tuning.most_accumulators);
    }
    if accumulators.is_empty() {
        return Stmt::For { counter, from, to, body };
    }
    let accumulators: Vec<_> = accumulators.into_iter().map(|place| (place, lowerer.local("total"))).collect();
    replace(&mut body, &accumulators);
    let loads = accumulators.iter().map(|(place, local)| Stmt::Let {
        local: *local,
        width: place.width,
        is_mutable: true,
        value: Expr::Load(place.clone()),
    });
    let stores = accumulators.iter().map(|(place, local)| Stmt::Store(place.clone(), Expr::Local(*local)));
    let body = loads.chain([Stmt::For { counter, from: from.clone(), to: to.clone(), body }]).chain(stores).collect();
    // Where the loop does not run, its addresses mean nothing.
    if bounds.iter().all(Option::is_some) {
        Stmt::Block { line: None, body }
    } else {
        Stmt::IfLess { left: from, right: to, body }
    }
}

#[derive(Default)]
struct Accesses {
    loads: Vec<Place>,
    stores: Vec<Place>,
    /// Spaces that inner loops touch.
    opaque: Vec<Space>,
}

impl Accesses {
    fn collect(&mut self, statements: &mut [Stmt]) {
        for statement in statements {
            match statement {
                Stmt::Block { body, .. } => self.collect(body),
                Stmt::Store(place, _) => self.stores.push(place.clone()),
                Stmt::Let { .. } | Stmt::Assign(..) | Stmt::Print(..) => {}
                _ => self.opaque.extend(Usage::of(std::slice::from_ref(statement), &[]).spaces()),
            }
            for value in statement.values_mut() {
                value.for_each_mut(&mut |expr| {
                    self.loads.extend(if let Expr::Load(place) = expr { Some(place.clone()) } else { None })
                });
            }
        }
    }

    fn accumulators(&self, counter: Local, outer: &Domain, bounds: &[Option<Range<u32>>], most: usize) -> Vec<Place> {
        let mut places: Vec<&Place> = Vec::new();
        for place in self.stores.iter().chain(&self.loads) {
            if !places.contains(&place) {
                places.push(place);
            }
        }
        let is_candidate = |place: &&Place| {
            !place.index.depends_on(counter)
                && !self.opaque.contains(&place.space)
                && self.stores.contains(place)
                && self.loads.contains(place)
        };
        let mut candidates: Vec<_> = places.iter().copied().filter(is_candidate).take(most).collect();
        for (point, counts) in (0..).zip(bounds).filter_map(|(point, counts)| Some((point, counts.clone()?))) {
            if candidates.is_empty() {
                break;
            }
            let mut counters = outer.counters_at(point);
            let mut covered: Vec<_> = candidates.iter().map(|candidate| elements(candidate, &counters)).collect();
            counters.push((counter, 0));
            for other in &places {
                let at_risk = |candidate: &Place| candidate.space == other.space && !std::ptr::eq(candidate, *other);
                if !candidates.iter().any(|candidate| at_risk(candidate)) {
                    continue;
                }
                for touched in touched(other, counts.clone(), &mut counters, &covered) {
                    let clashes = |at: &usize| at_risk(candidates[*at]) && overlap(&covered[*at], &touched);
                    for at in (0..candidates.len()).rev().filter(clashes).collect::<Vec<_>>() {
                        candidates.remove(at);
                        covered.remove(at);
                    }
                }
            }
        }
        candidates.into_iter().cloned().collect()
    }
}

fn overlap(a: &Range<i64>, b: &Range<i64>) -> bool {
    a.start < b.end && b.start < a.end
}

fn elements(place: &Place, counters: &[(Local, i64)]) -> Range<i64> {
    let first = place.index.evaluate(counters).expect("an address has a value wherever its loop runs");
    first..first + if place.width == Width::Scalar { 1 } else { 4 }
}

/// Those of the ranges that `place` covers during one execution that meet any of `watched`.
/// The last of `counters` is the loop's own.
fn touched(
    place: &Place,
    counts: Range<u32>,
    counters: &mut [(Local, i64)],
    watched: &[Range<i64>],
) -> Vec<Range<i64>> {
    let own = counters.len() - 1;
    let counter = counters[own].0;
    let mut at = |count: u32| {
        counters[own].1 = count.into();
        elements(place, counters)
    };
    let is_watched = |range: &Range<i64>| watched.iter().any(|other| overlap(other, range));
    let is_affine = place
        .index
        .terms
        .iter()
        .all(|(_, atom)| *atom == Atom::Counter(counter) || !Index::from(atom.clone()).depends_on(counter));
    let (first, last) = (at(counts.start), at(counts.end - 1));
    if is_affine && (first == last || !is_watched(&(first.start.min(last.start)..first.end.max(last.end)))) {
        return std::iter::once(first).filter(is_watched).collect();
    }
    counts.map(at).filter(is_watched).collect()
}

fn replace(statements: &mut [Stmt], accumulators: &[(Place, Local)]) {
    let local_for =
        |place: &Place| accumulators.iter().find(|(candidate, _)| candidate == place).map(|&(_, local)| local);
    for statement in statements {
        for value in statement.values_mut() {
            value.for_each_mut(&mut |expr| {
                if let Expr::Load(place) = expr
                    && let Some(local) = local_for(place)
                {
                    *expr = Expr::Local(local);
                }
            });
        }
        match statement {
            Stmt::Block { body, .. } => replace(body, accumulators),
            Stmt::Store(place, value) => {
                if let Some(local) = local_for(place) {
                    *statement = Stmt::Assign(local, value.clone());
                }
            }
            _ => {}
        }
    }
}
