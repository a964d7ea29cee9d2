//! Sets of columns, stored as runs, so that their size does not depend on how many columns they hold.

use crate::id::{Column, Id, IdRange};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Sorted half-open runs that neither overlap nor touch.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Runs<I = Column>(Vec<Range<I>>);

impl<I: Id> From<Range<I>> for Runs<I> {
    fn from(range: Range<I>) -> Self {
        Self(if range.is_empty() { Vec::new() } else { vec![range] })
    }
}

impl<I: Id> FromIterator<Range<I>> for Runs<I> {
    fn from_iter<Ranges: IntoIterator<Item = Range<I>>>(ranges: Ranges) -> Self {
        let mut ranges: Vec<_> = ranges.into_iter().filter(|range| !range.is_empty()).collect();
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|next, last| {
            let joins = next.start <= last.end;
            if joins {
                last.end = last.end.max(next.end);
            }
            joins
        });
        Self(ranges)
    }
}

impl<I: Id> Runs<I> {
    pub fn runs(&self) -> &[Range<I>] {
        &self.0
    }

    pub fn iter(&self) -> impl Iterator<Item = Range<I>> {
        self.0.iter().cloned()
    }

    pub fn ids(&self) -> impl Iterator<Item = I> {
        self.iter().flat_map(Range::ids)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn count(&self) -> u64 {
        self.0.iter().map(|run| u64::from(run.end - run.start)).sum()
    }

    /// The index of the first run that ends after `column`.
    fn first_after(&self, column: I) -> usize {
        // Written out because this is the compiler's hottest search, and build scripts run unoptimised.
        let runs = self.0.as_slice();
        let (mut low, mut high) = (0, runs.len());
        while low < high {
            let middle = (low + high) / 2;
            if runs[middle].end <= column { low = middle + 1 } else { high = middle }
        }
        low
    }

    pub fn overlaps(&self, range: Range<I>) -> bool {
        let (runs, at) = (self.0.as_slice(), self.first_after(range.start));
        at < runs.len() && runs[at].start < range.end && range.start < range.end
    }

    pub fn contains(&self, column: I) -> bool {
        self.overlaps(column..column + 1)
    }

    pub fn meets(&self, other: &Self) -> bool {
        match (self.0.as_slice(), other.0.as_slice()) {
            ([a], [b]) => a.start < b.end && b.start < a.end,
            (fewer, more) if fewer.len() <= more.len() => self.iter().any(|run| other.overlaps(run)),
            _ => other.meets(self),
        }
    }

    pub fn insert(&mut self, range: Range<I>) {
        if range.start >= range.end {
            return;
        }
        let first = if range.start.number() == 0 { 0 } else { self.first_after(I::new(range.start.number() - 1)) };
        let runs = self.0.as_mut_slice();
        let mut last = first;
        while last < runs.len() && runs[last].start <= range.end {
            last += 1;
        }
        if last == first {
            return self.0.insert(first, range);
        }
        runs[first] = runs[first].start.min(range.start)..runs[last - 1].end.max(range.end);
        if last > first + 1 {
            self.0.drain(first + 1..last);
        }
    }

    /// The parts of `range` that are in the set.
    pub fn within(&self, range: Range<I>) -> impl Iterator<Item = Range<I>> {
        let candidates = self.0[self.first_after(range.start)..].iter();
        candidates.map(move |run| run.start.max(range.start)..run.end.min(range.end)).take_while(|run| !run.is_empty())
    }

    /// The parts of `range` that are not in the set.
    pub fn gaps(&self, range: Range<I>) -> impl Iterator<Item = Range<I>> {
        let stops = self.within(range.clone()).chain(std::iter::once(range.end..range.end));
        let gaps = stops.scan(range.start, |from, run| Some(std::mem::replace(from, run.end)..run.start));
        gaps.filter(|gap| !gap.is_empty())
    }

    pub fn union(&self, other: &Self) -> Self {
        self.iter().chain(other.iter()).collect()
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self(self.iter().flat_map(|run| other.gaps(run)).collect())
    }

    /// A superset with at most `most` runs, made by closing the narrowest gaps.
    fn coarsened(self, most: usize) -> Self {
        if self.0.len() <= most {
            return self;
        }
        let mut gaps: Vec<_> = self.0.windows(2).map(|pair| pair[0].end..pair[1].start).collect();
        gaps.sort_by_key(Range::length);
        gaps.truncate(self.0.len() - most / 2);
        self.0.into_iter().chain(gaps).collect()
    }
}

/// A set in a [`Sets`] table. Equal sets have equal ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SetId(pub u32);

impl SetId {
    pub const EMPTY: Self = Self(0);

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline(always)]
    pub fn is(self, other: Self) -> bool {
        self.0 == other.0
    }
}

/// Interned sets, so that a million nodes with the same columns share one record and compare at once.
pub struct Sets {
    sets: Vec<(Runs, u64)>,
    ids: FxHashMap<Runs, SetId>,
    unions: FxHashMap<(SetId, SetId), SetId>,
    last_union: [SetId; 3],
    /// Runs stored so far, for the work limit.
    pub size: u64,
}

impl Default for Sets {
    fn default() -> Self {
        let (ids, unions) = Default::default();
        let mut sets = Self { sets: Vec::new(), ids, unions, last_union: [SetId::EMPTY; 3], size: 0 };
        sets.intern(Runs::default());
        sets
    }
}

impl Sets {
    /// A set that grows one scattered column at a time would otherwise cost quadratic memory.
    const MOST_RUNS_IN_A_BOUND: usize = 256;

    pub fn get(&self, id: SetId) -> &Runs {
        &self.sets[id.0 as usize].0
    }

    pub fn count(&self, id: SetId) -> u64 {
        self.sets[id.0 as usize].1
    }

    pub fn intern(&mut self, runs: Runs) -> SetId {
        *self.ids.entry(runs).or_insert_with_key(|runs| {
            self.size += runs.0.len() as u64 + 4;
            self.sets.push((runs.clone(), runs.count()));
            SetId(self.sets.len() as u32 - 1)
        })
    }

    /// Interns the set or, if it is very fragmented, a superset.
    pub fn bound(&mut self, runs: Runs) -> SetId {
        self.intern(runs.coarsened(Self::MOST_RUNS_IN_A_BOUND))
    }

    /// The union, as a [`bound`](Self::bound).
    pub fn join(&mut self, a: SetId, b: SetId) -> SetId {
        if a.is(b) || b.is_empty() {
            return a;
        }
        if a.is_empty() {
            return b;
        }
        if !(self.last_union[0].is(a) && self.last_union[1].is(b)) {
            let known = self.unions.get(&(a, b)).copied();
            let union = known.unwrap_or_else(|| self.bound(self.get(a).union(self.get(b))));
            self.unions.insert((a, b), union);
            self.last_union = [a, b, union];
        }
        self.last_union[2]
    }

    /// The set without `range`, as a [`bound`](Self::bound).
    pub fn without(&mut self, id: SetId, range: Range<Column>) -> SetId {
        if self.get(id).overlaps(range.clone()) { self.bound(self.get(id).minus(&range.into())) } else { id }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set_of(bits: u32) -> Runs {
        (0..7).filter(|bit| bits >> bit & 1 == 1).map(|bit| Column::new(bit)..Column::new(bit + 1)).collect()
    }

    #[test]
    fn operations_agree_with_bit_sets() {
        for (a, b) in (0..128).flat_map(|a| (0..128).map(move |b| (a, b))) {
            assert_eq!(set_of(a).union(&set_of(b)), set_of(a | b));
            assert_eq!(set_of(a).minus(&set_of(b)), set_of(a & !b));
            assert_eq!(set_of(a).meets(&set_of(b)), a & b != 0);
            let mut grown = set_of(a);
            set_of(b).iter().for_each(|run| grown.insert(run));
            assert_eq!(grown, set_of(a | b));
        }
    }

    #[test]
    fn a_bound_keeps_every_column() {
        let scattered: Runs = (0..1000).map(|i| Column::new(i * i)..Column::new(i * i + 1)).collect();
        let mut sets = Sets::default();
        let bound = sets.bound(scattered.clone());
        assert!(scattered.minus(sets.get(bound)).is_empty());
        assert!(sets.get(bound).runs().len() <= Sets::MOST_RUNS_IN_A_BOUND);
    }
}
