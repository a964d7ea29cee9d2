//! The memory that statements touch, and whether two accesses can touch the same. Every pass asks here.

use super::Optimiser;
use super::ranges::Interval;
use crate::ir::{Argument, Index, Local, Place, QUAD, Space, Stmt, Width};

/// The most lanes of any CPU path.
pub const MOST_LANES: i64 = 8;
/// Enough to tell apart buffers that take turns, and cheap enough to ask of every pair of accesses.
const FEW_CASES: u64 = 4;

#[derive(Clone)]
pub struct Access {
    pub place: Place,
    /// How many elements it takes from there on. `None` for a plain scalar load or store.
    pub extent: Option<i64>,
    pub is_store: bool,
    /// Whether it is a load or a store that is in no inner loop or condition.
    pub is_direct: bool,
    /// All that it ever touches.
    pub range: Interval,
    /// An estimate of how often it happens when the statements run once.
    pub times: f64,
}

/// An access as one loop sees it: `outer + stride * counter`, plus something in `inner`.
pub struct LoopAccess {
    pub access: Access,
    /// `None` if it follows the counter in any other way.
    stride: Option<i64>,
    outer: Index,
    inner: Interval,
    counter: Local,
}

/// When two accesses, of which one is a store, may touch the same element.
#[derive(Clone, Copy, Default)]
pub struct Overlap {
    pub in_one_iteration: bool,
    /// In two iterations that are no further apart than was asked.
    pub across_iterations: bool,
}

impl Optimiser<'_> {
    pub(super) fn accesses(&mut self, statements: &[Stmt]) -> Vec<Access> {
        let mut accesses = Vec::new();
        statements.iter().for_each(|statement| self.collect(statement, 1.0, None, &mut accesses));
        self.effort += accesses.len() as u64;
        accesses
    }

    /// `within` is the nearest loop or condition around the statement.
    fn collect(&mut self, statement: &Stmt, times: f64, within: Option<&Stmt>, accesses: &mut Vec<Access>) {
        let is_in_row = matches!(within, Some(Stmt::RowLoop { .. }));
        let is_direct = within.is_none() && matches!(statement, Stmt::Let { .. } | Stmt::Assign(..) | Stmt::Store(..));
        let mut add = |place: Place, extent: Option<i64>, is_store| {
            // A row loop's counter runs over every element, whatever the width.
            let extent = extent.or(is_in_row.then_some(1)).or((place.width == Width::Quad).then_some(QUAD as i64));
            let range = self.ranges.of(&place.index).plus(Interval::new(0, extent.unwrap_or(1) - 1));
            accesses.push(Access { place, extent, is_store, is_direct, range, times });
        };
        statement.loads().into_iter().for_each(|place| add(place.clone(), None, false));
        if let Stmt::Routine { arguments, to, .. } = statement {
            for (region, is_store) in
                arguments.iter().filter_map(Argument::region).map(|region| (region, false)).chain([(to, true)])
            {
                add(
                    Place::scalar(region.space, region.start.clone()),
                    Some(region.length.as_constant().unwrap_or(Interval::ANY.most)),
                    is_store,
                );
            }
        }
        if let Stmt::Store(place, _) = statement {
            add(place.clone(), None, true);
        } else if let Stmt::Product(product) = statement {
            for (space, is_store) in
                [(Space::Rows, false), (product.seeds, false), (product.to, false), (product.to, true)]
            {
                add(Place::scalar(space, 0.into()), Some(Interval::ANY.most), is_store);
            }
        }
        let times = times * self.ranges.repeats(statement);
        let within = if let Stmt::Block { .. } = statement { within } else { Some(statement) };
        statement.bodies().into_iter().flatten().for_each(|inner| self.collect(inner, times, within, accesses));
    }

    /// Whether two scalars or quads may share an element in one iteration of all their loops.
    pub(super) fn may_meet(&mut self, a: &Place, b: &Place, cases: u64) -> bool {
        let last = |place: &Place| if place.width == Width::Scalar { 0 } else { QUAD as i64 - 1 };
        let meeting = Interval::new(-last(a), last(b));
        a.space == b.space && self.ranges.may(&a.index.minus(&b.index), &|gap| gap.meets(meeting), cases)
    }

    /// For a statement in the body of the loop over `counter`.
    pub(super) fn loop_accesses(&mut self, statement: &Stmt, counter: Local) -> Vec<LoopAccess> {
        let mut own = Vec::new();
        statement.for_each(&mut |inner| own.extend(inner.counter()));
        let accesses = self.accesses(std::slice::from_ref(statement));
        let in_loop = |access: Access| {
            let index = &access.place.index;
            let stride = index.stride(counter);
            // Within one iteration, what follows the counter irregularly is as fixed as an outer counter.
            let terms =
                index.terms.iter().filter(|(_, atom)| stride.is_none() || atom.counter() != Some(counter)).cloned();
            let (inner, outer) = terms.partition(|(_, atom)| atom.mentions(&|local| own.contains(&local)));
            let inner = self.ranges.of(&Index { constant: index.constant, terms: inner });
            let inner = inner.plus(Interval::new(0, access.extent.unwrap_or(1) - 1));
            LoopAccess { stride, outer: Index { constant: 0, terms: outer }, inner, counter, access }
        };
        accesses.into_iter().map(in_loop).collect()
    }

    pub(super) fn overlap(&mut self, a: &LoopAccess, b: &LoopAccess, distance: i64) -> Overlap {
        self.effort += 1;
        let (first, second) = (&a.access, &b.access);
        if !(first.is_store || second.is_store)
            || !first.range.meets(second.range)
            || first.place.space != second.place.space
        {
            return Overlap::default();
        }
        if a.stride != b.stride {
            return Overlap { in_one_iteration: true, across_iterations: true };
        }
        let inner = a.inner.plus(b.inner.scaled(-1));
        let outer = a.outer.minus(&b.outer);
        // Rows that are a size apart cannot meet in a loop that is no longer than that.
        if let (Some(stride), Some(span), false) = (a.stride, self.ranges.span(a.counter), outer.held().is_empty()) {
            let reach = span.scaled(stride.abs()) + 1;
            let gaps = [outer.clone() + inner.least, outer.clone().scaled(-1) - inner.most];
            if gaps.into_iter().any(|gap| self.ranges.proves(&(gap - &reach))) {
                return Overlap::default();
            }
        }
        let mut may =
            |holds: &dyn Fn(Interval) -> bool| self.ranges.may(&outer, &|gap| holds(gap.plus(inner)), FEW_CASES);
        let in_one_iteration = may(&|gap| gap.contains(0));
        let across_iterations = match a.stride.map(i64::abs) {
            None => true,
            Some(0) => in_one_iteration,
            Some(stride) => may(&|gap| {
                [gap, gap.scaled(-1)].iter().any(|gap| {
                    let nearest = (gap.least.max(1) + stride - 1) / stride;
                    nearest <= distance && nearest * stride <= gap.most
                })
            }),
        };
        Overlap { in_one_iteration, across_iterations }
    }
}
