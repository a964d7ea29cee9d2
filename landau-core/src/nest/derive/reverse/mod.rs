//! Reverse mode: loads and stores change places, and a recurrence runs backwards.
//!
//! An iteration computes its own variables again. All that is kept from the forward run is a *log* of what stores
//! have overwritten, which for time steps is the state at each. `flow` drops the logs that nothing needs.
//!
//! ```text
//! for t in 0..100:                  for t in 0..100:  log[t] = u;  u = sin(u)
//!   u = sin(u)             =>       for t in 99..=0:  u = log[t];  d_u = d_u * cos(u)
//! ```

mod record;

use super::slice::{Read, Slice, Window, stored};
use super::{along, answer, body_at, gather};
use crate::id::{ArrayId, TermId};
use crate::ir::{Atom, Index};
use crate::nest::copy::Copier;
use crate::nest::facts::{Facts, Guard, divided, opposite, within};
use crate::nest::program::{
    Action, Bounds, Nest, Role, Statement, Store, counters, declared, declared_directly, for_each_store, replace_each,
    stores,
};
use crate::nest::terms::{Place, Term, Terms};
use crate::op::{Algebra, Op};
use crate::source::Span;
use record::Recording;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// A term, where a guard holds.
type Adjoint = (Guard, TermId);

/// For one read: the array that it is by, its columns, and the array that takes their adjoints.
type Source = (ArrayId, Window, ArrayId);

struct Sweep<'n, 'a> {
    nest: &'n mut Nest<'a>,
    adjoints: BTreeMap<ArrayId, ArrayId>,
    sources: Vec<Source>,
    /// The arrays that have a log, and those logs.
    logged: BTreeSet<ArrayId>,
    logs: FxHashSet<ArrayId>,
    /// Per variable of a loop that is not computed again: its values in all the iterations.
    kept: FxHashMap<ArrayId, ArrayId>,
}

pub fn expand(nest: &mut Nest, body: &mut Vec<Statement>, group: &[(&Read, &Slice)]) {
    let (read, slice) = group[0];
    let mut adjoints =
        BTreeMap::from_iter(group.iter().flat_map(|(_, slice)| &slice.active).map(|&array| (array, array)));
    let adjoint = |nest: &mut Nest, array: ArrayId, length: Index| {
        nest.array(&format!("d_{}", nest.arrays[array].name), length, Role::Derivatives)
    };
    adjoints.iter_mut().for_each(|(&array, own)| *own = adjoint(nest, array, nest.length(array)));
    let mut sources = Vec::new();
    for (read, Slice { columns_of_row: window, .. }) in group {
        let (array, (last, path)) =
            (adjoint(nest, read.by.array, window.width.clone()), read.path.split_last().expect("it has a place"));
        let derivative = nest.terms.load(array, read.by.index.clone() - &window.first);
        answer(nest, &mut body_at(body, path)[*last], derivative);
        sources.push((read.by.array, window.clone(), array));
    }
    let mut sweep = Sweep::new(nest, adjoints, sources);

    // The statements before the read, at each level from its home on, gain their logs.
    let (mut path, mut earlier, mut recording) = (read.path.clone(), Vec::new(), Recording::default());
    for level in slice.home..=slice.known {
        let (statements, start) = (body_at(body, &path[..level]), if level == slice.home { slice.start } else { 0 });
        let recorded = sweep.recorded(&statements[start..path[level]], &slice.facts[level], &mut recording);
        statements.splice(start..path[level], recorded.clone());
        path[level] = start + recorded.len();
        earlier.extend(recorded);
    }
    let (facts, inner) = (&slice.facts[slice.known], Vec::from_iter(earlier.iter().flat_map(|it| declared(it.body()))));
    let mut reversed = Vec::new();
    let outer = sweep.adjoints.iter().filter(|(array, _)| !inner.contains(array)).map(|(_, adjoint)| *adjoint);
    for array in outer.chain(sweep.sources.iter().map(|(.., array)| *array)) {
        reversed.extend(sweep.nest.zeros(array, read.span));
    }
    sweep.propagate(vec![(read.of, (Vec::new(), Terms::ONE))], facts, read.span, &mut reversed);
    sweep.reversed(&earlier, facts, true, &mut reversed);

    // The sweep undoes stores, so it works on copies of what later statements may need.
    let (mut copier, mut swept) = (Copier::default(), Vec::new());
    for &array in sweep.logged.iter().filter(|array| !inner.contains(array)) {
        let copy = sweep.nest.twin(array);
        swept.extend(sweep.nest.define(copy, read.span, |terms, index| terms.load(array, index)));
        copier.renamed.insert(array, copy);
    }
    let reversed = copier.statements(nest, &reversed, facts);
    swept.extend(if nest.is_plain { reversed } else { gather::gathered(nest, reversed, facts, nest.arrays.end()) });
    body_at(body, &path[..slice.known]).splice(path[slice.known]..path[slice.known], swept);
}

/// Statements that add to each element of an array the derivative of a term by it.
pub fn partials(nest: &mut Nest, of: TermId, by: ArrayId, facts: &Facts, span: Span) -> Vec<Statement> {
    let source = (by, Window { first: 0.into(), width: nest.length(by) }, by);
    let (mut sweep, mut terms) = (Sweep::new(nest, BTreeMap::new(), vec![source]), Vec::new());
    sweep.propagate(vec![(of, (Vec::new(), Terms::ONE))], facts, span, &mut terms);
    terms
}

impl<'n, 'a> Sweep<'n, 'a> {
    fn new(nest: &'n mut Nest<'a>, adjoints: BTreeMap<ArrayId, ArrayId>, sources: Vec<Source>) -> Self {
        let (logged, logs, kept) = Default::default();
        Self { nest, adjoints, sources, logged, logs, kept }
    }

    /// A log stays with the store that follows it, since that must be undone before its partials are taken.
    fn kernels<'s>(&self, statements: &'s [Statement]) -> Vec<&'s [Statement]> {
        let is_log =
            |it: &Statement| matches!(&it.action, Action::Store(store) if self.logs.contains(&store.place.array));
        let (mut ends, mut end) = (vec![0], 0);
        for kernel in self.nest.kernels(statements) {
            end += kernel.len();
            let is_parted = is_log(&statements[end - 1])
                && statements.get(end).is_some_and(|next| !matches!(next.action, Action::Loop(..)));
            ends.push(end - usize::from(is_parted));
        }
        ends.dedup();
        ends.windows(2).map(|ends| &statements[ends[0]..ends[1]]).collect()
    }

    /// Undoes the statements, from the last. With `propagates`, it also carries their adjoints back.
    fn reversed(&mut self, statements: &[Statement], facts: &Facts, propagates: bool, out: &mut Vec<Statement>) {
        for kernel in self.kernels(statements).into_iter().rev() {
            if let [statement @ Statement { action: Action::Loop(bounds, body), .. }] = kernel {
                out.extend(self.reversed_loop(statement, bounds, body, facts, propagates));
                continue;
            }
            let (mut seeds, mut cleared, terms) = (Vec::new(), Vec::new(), &self.nest.terms);
            let active = stores(kernel).into_iter().filter(|store| self.adjoints.contains_key(&store.place.array));
            let loaded =
                FxHashSet::from_iter(active.flat_map(|store| terms.summaries[store.value].arrays.iter().copied()));
            let (mut once, targets) = (FxHashSet::default(), stores(kernel).into_iter().map(|store| store.place.array));
            let repeated = FxHashSet::from_iter(targets.filter(|&array| !once.insert(array)));
            let overwritten =
                FxHashSet::from_iter(stores(kernel).iter().filter(|it| !it.adds).map(|it| it.place.array));
            for Statement { guard, action, span } in kernel.iter().rev() {
                let Action::Store(Store { place, value, adds }) = action else { continue };
                let set = |place: Place, value| Statement::set(place, value, *span).guarded(guard);
                if let (true, Term::Load(old)) = (self.logs.contains(&place.array), self.nest.terms[*value].clone()) {
                    out.push(set(old, self.nest.terms.add(Term::Load(place.clone()))));
                } else if let Some(&adjoint) = self.adjoints.get(&place.array).filter(|_| propagates) {
                    let own = Place::new(adjoint, place.index.clone());
                    let (mut seed, clear) =
                        (self.nest.terms.add(Term::Load(own.clone())), (!adds).then(|| set(own, Terms::ZERO)));
                    // An adjoint that this very kernel changes is taken first.
                    if loaded.contains(&place.array)
                        || repeated.contains(&place.array) && overwritten.contains(&place.array)
                    {
                        let taken = self.nest.array("d", 1, Role::Derivatives);
                        out.extend([Statement::new(Action::Declare(taken), *span), set(Place::new(taken, 0), seed)]);
                        out.extend(clear);
                        seed = self.nest.terms.load(taken, 0);
                    } else {
                        cleared.extend(clear);
                    }
                    seeds.push((*value, (guard.clone(), seed)));
                }
            }
            self.propagate(seeds, facts, kernel[0].span, out);
            out.extend(cleared);
        }
    }

    fn reversed_loop(
        &mut self,
        statement: &Statement,
        bounds: &Bounds,
        body: &[Statement],
        facts: &Facts,
        propagates: bool,
    ) -> Option<Statement> {
        let (inside, locals, changed) = (statement.enter(facts), declared(body), stored(body));
        let propagates = propagates && changed.iter().any(|array| self.adjoints.contains_key(array));
        let is_outer_log = |array: &ArrayId| self.logs.contains(array) && !locals.contains(array);
        let only = |is_kept: &dyn Fn(&Statement) -> bool| {
            replace_each(body.to_vec(), &mut |statement, list| list.extend(is_kept(&statement).then_some(statement)))
        };
        let target = |statement: &Statement| {
            if let Action::Store(store) = &statement.action { Some(store.place.array) } else { None }
        };
        let logs = only(&|statement| target(statement).is_some_and(|array| is_outer_log(&array)));
        let is_redone = |array: ArrayId| locals.contains(&array) || self.logged.contains(&array);
        let again = only(&|statement| target(statement).is_none_or(is_redone));
        let (own, mut reversed) = (declared_directly(body), Vec::new());
        let recomputes = own.iter().any(|array| !self.kept.contains_key(array));
        if !propagates || recomputes {
            self.reversed(&logs, &inside, false, &mut reversed);
        }
        if propagates {
            reversed.extend(again.into_iter().filter(|_| recomputes));
            for &array in own.iter().filter(|_| !recomputes) {
                let first = (Index::from(bounds.counter) - &bounds.from) * &self.nest.arrays[array].length;
                let kept = self.kept[&array];
                reversed.extend(self.nest.define(array, statement.span, |terms, at| terms.load(kept, at + &first)));
            }
            for adjoint in own.iter().filter_map(|array| self.adjoints.get(array)) {
                reversed.extend(self.nest.zeros(*adjoint, statement.span));
            }
            self.reversed(body, &inside, true, &mut reversed);
        }
        let mut carried = changed.iter().filter(|array| !locals.contains(array));
        if carried.any(|&array| self.is_recurrent(array, bounds, body, &inside)) {
            let mirrored = bounds.from.clone() + &bounds.to - &bounds.counter.into() - 1;
            reversed = Copier::with(bounds.counter, mirrored).statements(self.nest, &reversed, &inside);
        }
        (!reversed.is_empty()).then(|| statement.around(reversed))
    }

    /// Whether the order of a loop's iterations matters to an array that it stores.
    fn is_recurrent(&self, array: ArrayId, bounds: &Bounds, body: &[Statement], inside: &Facts) -> bool {
        let (inner, mut parts, mut only_adds) = (counters(body), Vec::new(), true);
        for_each_store(body, inside, &mut |store, facts| {
            let terms = &self.nest.terms;
            let loads = terms.within(terms.loads(store.value, array).then_some(store.value)).into_iter();
            let loads = loads.filter_map(|id| if let Term::Load(place) = &terms[id] { Some(place) } else { None });
            only_adds &= !terms.loads(store.value, array) && (store.adds || store.place.array != array);
            for place in loads.chain([&store.place]).filter(|place| place.array == array) {
                let is_inner = |counter| inner.contains(&counter);
                let (outer, own) = divided(&place.index, |_, atom| !atom.is_fixed() && !atom.mentions(&is_inner));
                let ends = if facts.has_sizes() {
                    facts.bounds(&own)
                } else {
                    <[i64; 2]>::from(facts.range(&own)).map(Index::from)
                };
                parts.push((outer, ends));
            }
        });
        // Each iteration may have a stretch of the array to itself.
        let [stride, rest] = parts[0].0.factored(&Atom::Counter(bounds.counter));
        let stride = stride.clone().scaled(inside.at_typical(&stride).constant.signum());
        let ends = |end: usize| BTreeSet::from_iter(parts.iter().map(|(_, ends)| &ends[end]));
        let is_apart = parts.iter().all(|(outer, _)| *outer == parts[0].0)
            && stride.is_fixed()
            && !rest.depends_on(bounds.counter)
            && ends(0)
                .iter()
                .all(|least| ends(1).iter().all(|most| inside.proves(&(stride.clone() + *least - *most - 1))));
        (self.adjoints.contains_key(&array) || self.logged.contains(&array)) && !only_adds && !is_apart
    }

    /// Carries the adjoints of some terms back to the elements that they load.
    fn propagate(&mut self, seeds: Vec<(TermId, Adjoint)>, facts: &Facts, span: Span, out: &mut Vec<Statement>) {
        let mut pending = BTreeMap::new();
        seeds.into_iter().for_each(|(id, adjoint)| self.add(&mut pending, id, adjoint));
        while let Some((id, (guard, adjoint))) = pending.pop_last() {
            let terms = &mut self.nest.terms;
            match terms[id].clone() {
                Term::Load(Place { array, index }) => {
                    let own = self.adjoints.get(&array).map(|&adjoint| Place::new(adjoint, index.clone()));
                    let sources = self.sources.iter().filter(|(source, ..)| *source == array);
                    for place in sources
                        .map(|(_, window, adjoint)| Place::new(*adjoint, index.clone() - &window.first))
                        .chain(own)
                    {
                        // On a side that loses, or beyond the columns that are read, there may be no such element.
                        let (facts, mut guard) = (facts.assuming(&guard), guard.clone());
                        let bounds = within(&place.index, &self.nest.arrays[place.array].length);
                        guard.extend(bounds.into_iter().filter(|bound| !facts.establishes(bound)));
                        out.push(Statement::add(place, adjoint, span).guarded(&guard));
                    }
                }
                Term::Choose([condition, a, b]) => {
                    let [mut for_a, mut for_b] = [(adjoint, Terms::ZERO), (Terms::ZERO, adjoint)]
                        .map(|(a, b)| (guard.clone(), terms.choose(condition, a, b)));
                    if let Term::Holds(more) = &terms[condition] {
                        for_a = ([guard.as_slice(), more].concat(), adjoint);
                        if let [only] = more.as_slice() {
                            for_b = ([guard, vec![opposite(only)]].concat(), adjoint);
                        }
                    }
                    self.add(&mut pending, a, for_a);
                    self.add(&mut pending, b, for_b);
                }
                Term::Edit(_, columns) if self.sources.iter().any(|(source, ..)| *source == columns.first.array) => {}
                Term::Edit([value, _], _) => self.add(&mut pending, value, (guard, adjoint)),
                Term::Apply(op, operands) => {
                    for side in (0..op.arity()).filter(|&side| self.is_active(operands[side])).collect::<Vec<_>>() {
                        let term = along(&mut self.nest.terms, id, side, adjoint);
                        self.add(&mut pending, operands[side], (guard.clone(), term));
                    }
                }
                _ => {}
            }
        }
    }

    fn is_active(&self, id: TermId) -> bool {
        let is_source = |array: &ArrayId| self.sources.iter().any(|(source, ..)| source == array);
        self.nest.terms.summaries[id].arrays.iter().any(|array| self.adjoints.contains_key(array) || is_source(array))
    }

    /// The sum holds under the conditions that both have.
    fn add(&mut self, pending: &mut BTreeMap<TermId, Adjoint>, id: TermId, mut new: Adjoint) {
        if Terms::is_zero(new.1) || !self.is_active(id) {
            return;
        }
        if let Some(old) = pending.remove(&id) {
            let common = Vec::from_iter(old.0.iter().filter(|condition| new.0.contains(condition)).cloned());
            let [a, b] = [old, new].map(|(mut guard, term)| {
                guard.retain(|condition| !common.contains(condition));
                self.nest.terms.under(&guard, term, Terms::ZERO)
            });
            // Terms that cancel leave an ordinary 0, which keeps its entry in a sparse pattern.
            let sum = self.nest.terms.apply(Op::Add, a, b);
            new = (common, if Terms::is_zero(sum) { self.nest.terms.unary(Op::Copy, sum) } else { sum });
        }
        pending.insert(id, new);
    }
}
