//! Finds the products of a Jacobian and wide seeds among the loops of forward mode, and gives them to the kernel.
//!
//! ```text
//! for i: for j:                                    for i: for j: weights[i, j] = w(i, j)
//!   for c: d[i, c] += w(i, j) * s[j, c]     =>     d += weights @ s
//! ```
//!
//! The rows may follow either counter, and the loops may be a triangle. Where a row takes its own seed, the weights are
//! summed first.

use super::copy::Copier;
use super::derive;
use super::facts::{Facts, divided, is_affine};
use super::program::{Action, Bounds, Nest, Role, SHORT_ARRAY, Statement, Store, declared, stores};
use super::terms::{Memo, Place, Term, Terms};
use crate::id::{ArrayId, TermId};
use crate::ir::{Atom, Index, Local};
use crate::op::{Algebra, Op, formula};
use crate::source::Span;
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::slice::from_ref;

/// Rows of an array: one for each value of a counter, and each of some offsets.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Side {
    array: ArrayId,
    /// Which of the two loops it follows, and by what stride.
    level: usize,
    stride: Index,
    /// What follows the loops further out.
    outer: Index,
}

/// Per offset of a target and of a seed.
type Weights = BTreeMap<(Index, Index), TermId>;

/// Two loops, and the columns within them.
struct Pair<'p> {
    loops: [&'p Bounds; 2],
    columns: &'p Bounds,
    facts: &'p Facts,
    span: Span,
    is_fixed: &'p dyn Fn(ArrayId) -> bool,
    /// Reads by different columns have the same Jacobian, which is stored once.
    stored: &'p RefCell<Vec<(Entries, ArrayId)>>,
}

/// Which loops the targets and the seeds follow, the width of a block, and its entries.
type Entries = ([usize; 2], i64, Vec<TermId>);

/// Statements that stand before the loops, within them and after them.
type Parts = [Vec<Statement>; 3];

/// `None` unless a loop within this one has such a product.
pub fn extracted(nest: &mut Nest, statement: &Statement, facts: &Facts) -> Option<Vec<Statement>> {
    let Action::Loop(outer, body) = &statement.action else { return None };
    let (mut body, mut before, mut after) = (body.clone(), Vec::new(), Vec::new());
    let (loaded, locals) = (nest.loaded(&body), declared(&body));
    let (stored, facts) =
        (Vec::from_iter(stores(&body).iter().map(|it| (it.place.array, it.adds))), facts.assuming(&statement.guard));
    let is_total = |array| !loaded.contains(&array) && !locals.contains(&array) && !stored.contains(&(array, false));
    let is_fixed = |array| stored.iter().all(|(other, _)| *other != array);
    for middle in body.iter_mut().filter(|middle| middle.guard.is_empty()) {
        let Action::Loop(inner, kernel) = &mut middle.action else { continue };
        let stored = &RefCell::default();
        for wide in std::mem::take(kernel) {
            let parts = match &wide.action {
                Action::Loop(columns, updates) if wide.guard.is_empty() => {
                    let pair = Pair {
                        loops: [outer, inner],
                        columns,
                        facts: &facts,
                        span: wide.span,
                        is_fixed: &is_fixed,
                        stored,
                    };
                    let count = stored.borrow().len();
                    pair.parts(nest, &wide, updates, &is_total).or_else(|| {
                        stored.borrow_mut().truncate(count);
                        None
                    })
                }
                _ => None,
            };
            let [first, within, last] = parts.unwrap_or([Vec::new(), vec![wide], Vec::new()]);
            before.extend(first);
            kernel.extend(within);
            after.extend(last.into_iter().map(|it| it.guarded(&statement.guard)));
        }
    }
    (!after.is_empty()).then(|| [before, vec![statement.around(body)], after].concat())
}

impl Pair<'_> {
    fn parts(
        &self,
        nest: &mut Nest,
        wide: &Statement,
        updates: &[Statement],
        is_total: &dyn Fn(ArrayId) -> bool,
    ) -> Option<Parts> {
        let (column, width) = (self.columns.counter, self.facts.estimate(&self.width()?).0);
        let inside = self.columns.enter(&self.loops[1].enter(&self.loops[0].enter(self.facts)));
        let is_kernel = nest.options.precision.has_vectors() && width >= nest.tuning().least_nest_product;
        let (mut blocks, mut rest) = (BTreeMap::<[Side; 2], Weights>::new(), Vec::new());
        for update in Some(updates).filter(|_| is_kernel)? {
            let Action::Store(Store { place, value, adds: true }) = &update.action else { return None };
            let (target, offset) = self.side(place).filter(|_| update.guard.is_empty() && is_total(place.array))?;
            // The kernel's arrays must lie in different spaces.
            if nest.arrays[place.array].role != Role::Derivatives || nest.arrays[place.array].is_at_most(SHORT_ARRAY) {
                return None;
            }
            // What is left without the seeds are the direct terms.
            let (mut seeds, mut memo) = (Vec::new(), Memo::default());
            let direct = nest.terms.rewrite(*value, &mut memo, &mut |terms, id| match &terms[id] {
                Term::Load(seed) if seed.index.depends_on(column) => {
                    seeds.push(seed.clone());
                    Terms::ZERO
                }
                _ => id,
            });
            let is_seed = |id: TermId| memo.get(&id).is_some_and(|&new| new != id);
            let array = seeds.first().map_or(place.array, |seed| seed.array);
            let is_linear = |id: TermId| !is_seed(id) || is_linear(&nest.terms, id, &is_seed);
            if seeds.iter().any(|seed| seed.array != array) || !nest.terms.within([*value]).into_iter().all(is_linear) {
                return None;
            }
            for (index, weight) in derive::partials(nest, *value, array, &inside, self.span) {
                if index.depends_on(column) {
                    let (seed, own) = self.side(&Place::new(array, index)).filter(|_| (self.is_fixed)(array))?;
                    let total = blocks
                        .entry([target.clone(), seed])
                        .or_default()
                        .entry((offset.clone(), own))
                        .or_insert(Terms::ZERO);
                    *total = nest.terms.writing(true, |terms| terms.apply(Op::Add, *total, weight));
                }
            }
            rest.extend((!Terms::is_zero(direct)).then(|| Statement::add(place.clone(), direct, update.span)));
        }
        let is_plain =
            |weights: &Weights| weights.values().all(|&it| !nest.terms.summaries[it].counters.contains(&column));
        if !blocks.values().all(is_plain) || blocks.keys().all(|[target, seed]| target.level == seed.level) {
            return None;
        }
        let mut parts = [Vec::new(), Vec::from_iter((!rest.is_empty()).then(|| wide.around(rest))), Vec::new()];
        for ([target, seed], weights) in &blocks {
            match target.level == seed.level {
                true => self.diagonal(nest, [target, seed], weights, &mut parts)?,
                false => self.block(nest, [target, seed], weights, &mut parts)?,
            }
        }
        Some(parts)
    }

    fn width(&self) -> Option<Index> {
        Some(self.columns.to.minus(&self.columns.from)).filter(Index::is_fixed)
    }

    /// The rows that a place is in, and its offset there.
    fn side(&self, place: &Place) -> Option<(Side, Index)> {
        let first = place.index.clone() - &self.columns.counter.into() + &self.columns.from;
        let is_own = |counter: Local| self.loops.iter().chain([&self.columns]).any(|bounds| bounds.counter == counter);
        let (own, outer) = divided(&first, |_, atom| atom.mentions(&is_own));
        let stride = |level: usize| match own.factored(&Atom::Counter(self.loops[level].counter)) {
            [stride, rest] if rest == 0.into() && stride.is_fixed() && self.facts.proves(&(stride.clone() - 1)) => {
                Some((level, stride))
            }
            _ => None,
        };
        let (level, stride) = stride(0).or_else(|| stride(1))?;
        let varying = outer.terms.iter().filter(|(_, atom)| !atom.is_fixed()).cloned().collect();
        let varying = Index { constant: 0, terms: varying };
        Some((Side { array: place.array, level, stride, outer: varying.clone() }, outer - &varying))
    }

    /// The first and the end of the rows that follow one loop, and in each, those of the other counter.
    fn ranges(&self, level: usize) -> Option<[[Index; 2]; 2]> {
        let ([outer, inner], inside) = (self.loops, self.loops[1].enter(&self.loops[0].enter(self.facts)));
        let mut ranges = [outer, inner].map(|bounds| [bounds.from.clone(), bounds.to.clone()]);
        if level == 1 {
            // A bound of the inner counter by the outer is one of the outer by the inner.
            let [least, most] = inside.bounds(&inner.counter.into());
            let all = [least, most + 1];
            let rows = self.facts.inside(inner.counter, &all[0], &all[1]);
            for (end, bound) in
                [&inner.from, &inner.to].into_iter().enumerate().filter(|(_, it)| it.depends_on(outer.counter))
            {
                let offset =
                    Some(bound.clone() - &outer.counter.into()).filter(|rest| !rest.depends_on(outer.counter))?;
                let own = Index::from(inner.counter) - &offset + 1;
                let slack = (own.clone() - &ranges[0][1 - end]).scaled(if end == 0 { -1 } else { 1 });
                ranges[0][1 - end] = Some(own).filter(|_| rows.proves(&slack))?;
                ranges[1][end] = all[end].clone();
            }
            ranges.swap(0, 1);
        }
        let [[from, to], [start, end]] = &ranges;
        let rows = self.facts.inside(self.loops[level].counter, from, to);
        let is_sound = self.facts.proves(&(to.clone() - from)) && rows.proves(&(end.clone() - start));
        (is_sound && is_affine(start) && is_affine(end)).then_some(ranges)
    }

    /// The array for some weights, and whether they are yet to be stored there.
    fn array_for(&self, nest: &mut Nest, entries: Entries, length: Index, role: Role) -> (ArrayId, bool) {
        let (mut stored, terms) = (self.stored.borrow_mut(), &nest.terms);
        let is_fixed =
            entries.2.iter().all(|&id| terms.summaries[id].arrays.iter().all(|&array| (self.is_fixed)(array)));
        if let Some((_, array)) = stored.iter().find(|(known, _)| is_fixed && *known == entries) {
            return (*array, false);
        }
        let array = nest.array("weights", length, role);
        stored.push((entries, array));
        (array, true)
    }

    fn diagonal(
        &self,
        nest: &mut Nest,
        [target, seed]: [&Side; 2],
        weights: &Weights,
        parts: &mut Parts,
    ) -> Option<()> {
        let ([[from, to], [start, end]], row) = (self.ranges(target.level)?, self.loops[target.level].counter);
        let (count, height) = (weights.len() as i64, self.facts.room_for(&to.minus(&from)));
        let entries = ([target.level; 2], 0, weights.values().copied().collect());
        let (sums, is_new) = self.array_for(nest, entries, height.scaled(count), Role::Derivatives);
        parts[0].extend(if is_new { nest.zeros(sums, self.span) } else { Vec::new() });
        let place = |side: &Side, offset: &Index| {
            let column = Index::from(self.columns.counter) - &self.columns.from;
            Place::new(side.array, Index::from(row) * &side.stride + &side.outer + &column + offset)
        };
        let mut updates = BTreeMap::new();
        for (at, ((offset, own), &weight)) in (0..).zip(weights) {
            let sum = Place::new(sums, (Index::from(row) - &from).scaled(count) + at);
            parts[1].extend(is_new.then(|| Statement::add(sum.clone(), weight, self.span)));
            let [weight, seed] = [sum, place(seed, own)].map(|place| nest.terms.add(Term::Load(place)));
            let total = updates.entry(offset).or_insert(Terms::ZERO);
            *total = nest.terms.writing(true, |terms| formula!(terms, { *total } + (weight * seed)));
        }
        let updates =
            updates.into_iter().map(|(offset, value)| Statement::add(place(target, offset), value, self.span));
        // A row with no iterations has a zero by structure.
        let columns = Statement::new(Action::Loop(self.columns.clone(), updates.collect()), self.span)
            .guarded(&[end - &start - 1]);
        let rows = Statement::new(Action::Loop(Bounds { counter: row, from, to }, vec![columns]), self.span);
        parts[2].extend(Copier::default().statements(nest, from_ref(&rows), self.facts));
        Some(())
    }

    fn block(&self, nest: &mut Nest, [target, seed]: [&Side; 2], weights: &Weights, parts: &mut Parts) -> Option<()> {
        let ([[from, to], [start, end]], [row, depth]) =
            (self.ranges(target.level)?, [target, seed].map(|it| self.loops[it.level].counter));
        let spacing = |pick: fn(&(Index, Index)) -> &Index| {
            let offsets = Vec::from_iter(BTreeSet::from_iter(weights.keys().map(pick)));
            let step = offsets.get(1).map_or(0.into(), |second| second.minus(offsets[0]));
            let is_even = self.facts.proves(&step) && offsets.windows(2).all(|pair| pair[1].minus(pair[0]) == step);
            is_even.then_some((offsets[0], offsets.len() as i64, step))
        };
        let ((first_target, rows, target_step), (first_seed, run, seed_step)) =
            (spacing(|key| &key.0)?, spacing(|key| &key.1)?);
        // No entry may be a zero by structure.
        let pitch = (weights.len() as i64 == rows * run)
            .then(|| self.facts.inside(row, &from, &to).room_for(&end).scaled(run))?;
        let height = (to - &from).scaled(rows);
        let entries = ([target.level, seed.level], run, weights.values().copied().collect());
        let (entries, is_new) = self.array_for(nest, entries, self.facts.room_for(&height) * &pitch, Role::Weights);
        let first_row = (Index::from(row) - &from).scaled(rows) * &pitch;
        parts[0].extend(is_new.then(|| Statement::new(Action::Declare(entries), self.span)));
        for (at, &weight) in (0..).zip(weights.values()).filter(|_| is_new) {
            let own = first_row.clone() + &Index::from(depth).scaled(run) + &pitch.clone().scaled(at / run);
            parts[1].push(Statement::set(Place::new(entries, own + at % run), weight, self.span));
        }
        // Each is a first value, a run, a step within the run and a jump to the next.
        let by_row = |index: Index, step: Index| {
            let [jump, _] = index.factored(&Atom::Counter(row));
            let first = self.facts.substituted(&index, &[(row, from.clone())]);
            self.facts.proves(&jump).then(|| [first, rows.into(), step, jump])
        };
        let offsets = [
            by_row(first_row + &start.clone().scaled(run), pitch)?,
            by_row(start.scaled(run), 0.into())?,
            by_row(end.scaled(run), 0.into())?,
            [seed.outer.clone() + first_seed, run.into(), seed_step, seed.stride.clone()],
            by_row(Index::from(row) * &target.stride + &target.outer + first_target, target_step)?,
        ];
        if [&offsets[3][0], &offsets[4][0]].iter().any(|first| !self.facts.proves(first)) {
            return None;
        }
        let numbers = [height, self.width()?].into_iter().chain(offsets.into_iter().flatten()).collect();
        let product = nest.terms.add(Term::Product([entries, seed.array], numbers));
        parts[2].push(Statement::add(Place::new(target.array, 0), product, self.span));
        Some(())
    }
}

/// Whether a term that has seeds in it is linear in them, with no choice on the way.
fn is_linear(terms: &Terms, id: TermId, is_seed: &dyn Fn(TermId) -> bool) -> bool {
    match terms[id] {
        Term::Apply(Op::Multiply, [a, b]) => !(is_seed(a) && is_seed(b)),
        Term::Apply(op, _) => matches!(op, Op::Add | Op::Subtract | Op::Negate),
        _ => matches!(terms[id], Term::Load(_)),
    }
}
