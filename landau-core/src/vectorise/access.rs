//! The memory that statements touch, and whether two iterations of a loop can touch the same.

use super::Vectoriser;
use super::ranges::Interval;
use crate::ir::{Argument, Array, Expr, Index, Local, Place, Space, Stmt, Width};

/// The most lanes of any CPU path.
pub const MOST_LANES: i64 = 8;

#[derive(Clone)]
pub struct Access {
    pub place: Place,
    /// How many elements it takes from there on. `None` for a plain scalar load or store.
    pub extent: Option<i64>,
    pub is_store: bool,
    /// All that it ever touches.
    pub range: Interval,
    /// An estimate of how often it happens when the statements run once.
    pub times: f64,
}

/// An access as one loop sees it: `outer + stride * counter`, plus something in `inner`.
pub struct Footprint {
    pub access: Access,
    /// `None` if it follows the counter in any other way.
    stride: Option<i64>,
    outer: Index,
    inner: Interval,
}

/// When two accesses, of which one is a store, may touch the same element.
#[derive(Clone, Copy, Default)]
pub struct Overlap {
    pub in_one_iteration: bool,
    /// In two iterations that are no further apart than was asked.
    pub across_iterations: bool,
}

impl Vectoriser<'_> {
    pub(super) fn accesses(&mut self, statements: &[Stmt]) -> Vec<Access> {
        let mut accesses = Vec::new();
        statements.iter().for_each(|statement| self.collect(statement, 1.0, false, &mut accesses));
        self.effort += accesses.len() as u64;
        accesses
    }

    fn collect(&mut self, statement: &Stmt, times: f64, is_swept: bool, accesses: &mut Vec<Access>) {
        let mut add = |place: Place, extent: Option<i64>, is_store| {
            // A sweep's counter runs over every element, whatever the width.
            let extent = extent.or(is_swept.then_some(1)).or((place.width == Width::Quad).then_some(4));
            let range = self.ranges.of(&place.index).plus(Interval::new(0, extent.unwrap_or(1) - 1));
            accesses.push(Access { place, extent, is_store, range, times });
        };
        for value in statement.values() {
            value.for_each(&mut |expr| {
                if let Expr::Load(place) = expr {
                    add(place.clone(), None, false);
                }
            });
        }
        let start = |space, index| Place { space, index, width: Width::Scalar };
        let mut read = |array: &Array| {
            if let Array::Memory { space, start: index, length } = array {
                add(start(*space, index.clone()), Some(*length as i64), false);
            }
        };
        match statement {
            Stmt::Store(place, _) => add(place.clone(), None, true),
            Stmt::Search { to, edges, .. } => {
                read(edges);
                add(to.clone(), Some(1), true);
            }
            Stmt::Tape { partials, to, length, .. } => {
                read(partials);
                add(to.clone(), Some(i64::from(*length)), true);
            }
            Stmt::Extern { arguments, to, results, .. } => {
                arguments.iter().for_each(|argument| {
                    if let Argument::Array(array) = argument {
                        read(array)
                    }
                });
                add(to.clone(), Some(i64::from(*results)), true);
            }
            Stmt::Product(product) => {
                for (space, is_store) in
                    [(Space::Rows, false), (product.seeds, false), (product.to, false), (product.to, true)]
                {
                    add(start(space, 0.into()), Some(Interval::ANY.most), is_store);
                }
            }
            _ => {}
        }
        let (times, is_swept) =
            (times * self.ranges.repeats(statement), is_swept || matches!(statement, Stmt::Sweep { .. }));
        statement.bodies().into_iter().flatten().for_each(|inner| self.collect(inner, times, is_swept, accesses));
    }

    /// For a statement in the body of the loop over `counter`.
    pub(super) fn footprints(&mut self, statement: &Stmt, counter: Local) -> Vec<Footprint> {
        let mut own = Vec::new();
        statement.for_each(&mut |inner| {
            if let Stmt::For { counter, .. } | Stmt::Sweep { counter, .. } | Stmt::At { counter, .. } = inner {
                own.push(*counter);
            }
        });
        let accesses = self.accesses(std::slice::from_ref(statement));
        let footprint = |access: Access| {
            let index = &access.place.index;
            let stride = index.stride(counter);
            // Within one iteration, what follows the counter irregularly is as fixed as an outer counter.
            let terms =
                index.terms.iter().filter(|(_, atom)| stride.is_none() || atom.counter() != Some(counter)).cloned();
            let (inner, outer) = terms.partition(|(_, atom)| atom.mentions(&|local| own.contains(&local)));
            let inner = self.ranges.of(&Index { constant: index.constant, terms: inner });
            let inner = inner.plus(Interval::new(0, access.extent.unwrap_or(1) - 1));
            Footprint { stride, outer: Index { constant: 0, terms: outer }, inner, access }
        };
        accesses.into_iter().map(footprint).collect()
    }

    pub(super) fn overlap(&mut self, a: &Footprint, b: &Footprint, distance: i64) -> Overlap {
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
        let mut gap = a.inner.plus(b.inner.scaled(-1));
        if a.outer != b.outer {
            gap = gap.plus(self.ranges.of(&b.outer.clone().scaled(-1).plus(a.outer.clone()).merged()));
        }
        let across_iterations = match a.stride.map(i64::abs) {
            None => true,
            Some(0) => gap.contains(0),
            Some(stride) => [gap, gap.scaled(-1)].iter().any(|gap| {
                let nearest = (gap.least.max(1) + stride - 1) / stride;
                nearest <= distance && nearest * stride <= gap.most
            }),
        };
        Overlap { in_one_iteration: gap.contains(0), across_iterations }
    }
}
