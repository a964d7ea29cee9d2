//! Bounds on indices, from those on the counters.

use crate::ir::{Atom, Expr, Index, Local, Size, Sizes, Stmt};
use std::collections::BTreeMap;
use std::rc::Rc;

/// Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub least: i64,
    pub most: i64,
}

/// Beyond any address, and far from overflow.
const FAR: i64 = 1 << 40;

impl Interval {
    pub const ANY: Self = Self { least: 0, most: FAR };

    pub fn new(least: i64, most: i64) -> Self {
        // `clamp` is slow when unoptimised, and hardly ever needed.
        let is_near = -FAR <= least && least <= most && most <= FAR;
        if is_near { Self { least, most } } else { Self { least: least.clamp(-FAR, FAR), most: most.clamp(-FAR, FAR) } }
    }

    pub fn plus(self, other: Self) -> Self {
        Self::new(self.least + other.least, self.most + other.most)
    }

    pub fn scaled(self, factor: i64) -> Self {
        let (a, b) = (self.least.saturating_mul(factor), self.most.saturating_mul(factor));
        if factor < 0 { Self::new(b, a) } else { Self::new(a, b) }
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.least.min(other.least), self.most.max(other.most))
    }

    #[inline(always)]
    pub fn meets(self, other: Self) -> bool {
        self.least <= other.most && other.least <= self.most
    }

    pub fn contains(self, number: i64) -> bool {
        self.least <= number && number <= self.most
    }

    fn middle(self) -> f64 {
        (self.least + self.most) as f64 / 2.0
    }
}

#[derive(Default)]
pub struct Ranges {
    /// Per local: its range and, for a counter, its first value and the one after its last.
    counters: Vec<(Interval, Option<Rc<[Index; 2]>>)>,
    /// Whether the loops may be far too long to go through.
    pub are_unbounded: bool,
    sizes: Sizes,
    /// If the sizes come from a model: the ranges for typical ones, which serve estimates.
    typical: Option<Box<Self>>,
    is_typical: bool,
}

impl Ranges {
    pub fn new(sizes: &Sizes, are_unbounded: bool) -> Self {
        let own = || Self { are_unbounded, sizes: sizes.clone(), ..Self::default() };
        Self { typical: (!sizes.typical.is_empty()).then(|| Box::new(Self { is_typical: true, ..own() })), ..own() }
    }

    pub fn estimate(&mut self, index: &Index) -> Interval {
        if let Some(typical) = &mut self.typical { typical.of(index) } else { self.of(index) }
    }

    /// How far apart two iterations of a loop can be, as a formula.
    pub fn span(&self, counter: Local) -> Option<Index> {
        let [from, to] = &**self.counters.get(counter.0 as usize)?.1.as_ref()?;
        Some(to.minus(from) - 1)
    }

    /// Whether it is sure that an index is at least 0. With each size counted from its least, a product is a sum.
    pub fn proves(&mut self, index: &Index) -> bool {
        let mut shifted = Index::default();
        for (coefficient, atom) in &self.extreme(index.clone().scaled(-1)).terms {
            let factor =
                |it: &Atom| Index::from(it.clone()) + if let Atom::Size(size) = it { self.least(*size) } else { 0 };
            shifted.add_scaled(*coefficient, &Index::product(&Vec::from_iter(atom.factors().iter().map(factor))));
        }
        shifted.constant += self.extreme(index.clone().scaled(-1)).constant;
        let sizes = std::mem::take(&mut self.sizes.least);
        let most = self.of(&shifted).most;
        self.sizes.least = sizes;
        most <= 0
    }

    fn least(&self, size: Size) -> i64 {
        self.sizes.least.get(&size).copied().unwrap_or(0)
    }

    pub fn learn(&mut self, statements: &[Stmt]) {
        self.typical.iter_mut().for_each(|typical| typical.learn(statements));
        for statement in statements {
            statement.for_each(&mut |statement| {
                let (counter, bounds) = match statement {
                    Stmt::For { counter, from, to, .. } => (counter, [from.clone(), to.clone()]),
                    Stmt::RowLoop { counter, length, .. } => (counter, [0.into(), length.clone()]),
                    Stmt::With { counter, index: Expr::Whole(at), .. } => (counter, [at.clone(), at.clone().plus(1)]),
                    _ => return,
                };
                self.counters.resize(self.counters.len().max(counter.0 as usize + 1), (Interval::ANY, None));
                self.counters[counter.0 as usize].1 = Some(Rc::new(bounds));
                self.update(*counter);
            });
        }
    }

    /// Sets the range of a counter from its bounds.
    fn update(&mut self, counter: Local) -> Interval {
        let [from, to] = &*self.counters[counter.0 as usize].1.clone().expect("the counter was learnt");
        let range = Interval::new(self.of(from).least.max(0), self.of(to).most - 1);
        self.counters[counter.0 as usize].0 = range;
        range
    }

    /// Whether `holds` may be true of the index in some iteration. If it holds of an interval, it must of a wider one.
    ///
    /// Where bounds do not settle it, the counters' values are tried one by one, outermost first, up to `cases` times.
    pub fn may(&mut self, index: &Index, holds: &dyn Fn(Interval) -> bool, mut cases: u64) -> bool {
        let is_possible = holds(self.of(index)) && (!self.are_unbounded || holds(self.related(index)));
        if !is_possible || index.terms.is_empty() || cases == 0 || self.are_unbounded {
            return is_possible;
        }
        // Per counter that matters: after how many steps the index repeats, if it is sure to.
        let (mut periods, mut pending) = (BTreeMap::new(), vec![index]);
        while let Some(index) = pending.pop() {
            index.for_each_atom(&mut |atom| {
                let Some(counter) = atom.counter() else { return };
                let Some((_, Some(bounds))) = self.counters.get(counter.0 as usize) else { return };
                let own = if let Atom::Remainder(_, divisor) = *atom { divisor.into() } else { FAR };
                pending.extend(bounds.iter().filter(|_| !periods.contains_key(&counter)));
                periods
                    .entry(counter)
                    .and_modify(|period| *period = if *period == own { own } else { FAR })
                    .or_insert(own);
            });
        }
        let counters = Vec::from_iter(periods);
        let is_possible = self.search(index, holds, &counters, &mut cases);
        counters.iter().for_each(|&(counter, _)| _ = self.update(counter));
        is_possible
    }

    /// Bounds that take account of how the ends of inner loops follow the outer counters.
    fn related(&mut self, index: &Index) -> Interval {
        let [least, most] = [-1, 1].map(|sign| sign * self.of(&self.extreme(index.clone().scaled(sign))).most);
        Interval::new(least, most)
    }

    /// An upper bound, in which each counter whose loop has a varying end is at one of its ends.
    fn extreme(&self, mut index: Index) -> Index {
        while let Some((stride, counter, bounds)) = index.terms.iter().rev().find_map(|(stride, atom)| {
            let Atom::Counter(counter) = *atom else { return None };
            let bounds = self.counters.get(counter.0 as usize)?.1.clone()?;
            bounds.iter().any(|bound| !bound.terms.is_empty()).then_some((*stride, counter, bounds))
        }) {
            let end = if stride > 0 { bounds[1].clone() - 1 } else { bounds[0].clone() };
            index = index.minus(&Index::from(counter).minus(&end).scaled(stride));
        }
        index
    }

    fn search(
        &mut self,
        index: &Index,
        holds: &dyn Fn(Interval) -> bool,
        counters: &[(Local, i64)],
        cases: &mut u64,
    ) -> bool {
        let [(counter, period), ref inner @ ..] = *counters else { return true };
        let Interval { least, most } = self.counters[counter.0 as usize].0;
        (least..=most.min(least + period - 1)).any(|count| {
            let Some(left) = cases.checked_sub(1) else { return true };
            *cases = left;
            self.counters[counter.0 as usize].0 = Interval::new(count, count);
            let all_run =
                inner.iter().all(|&(inner, _)| matches!(self.update(inner), range if range.least <= range.most));
            all_run && holds(self.of(index)) && self.search(index, holds, inner, cases)
        })
    }

    pub fn of(&mut self, index: &Index) -> Interval {
        let mut total = Interval::new(index.constant, index.constant);
        for (coefficient, atom) in &index.terms {
            total = total.plus(self.of_atom(atom).scaled(*coefficient));
        }
        total
    }

    fn of_atom(&mut self, atom: &Atom) -> Interval {
        let known = atom.counter().and_then(|counter| self.counters.get(counter.0 as usize));
        let own @ Interval { least, most } = known.map_or(Interval::ANY, |(range, _)| *range);
        let rising = |Interval { least, most }, function: &dyn Fn(i64) -> i64| {
            Interval::new(function(least.max(0)), function(most.max(0)))
        };
        match atom {
            Atom::Counter(_) => own,
            Atom::Size(size) if self.is_typical => Interval::new(self.sizes.typical(*size), self.sizes.typical(*size)),
            Atom::Size(size) => Interval::new(self.least(*size), Size::MOST),
            Atom::Modulo(_, end) | Atom::Bounded(_, end) => Interval::new(0, (self.of(end).most - 1).max(0)),
            Atom::Entry(table, _) => Interval::new(0, self.of(&table.largest).most.max(0)),
            Atom::Ratio(dividend, divisor) => {
                let (dividend, divisor) = (self.of(dividend), self.of(divisor));
                let most = if dividend.most == FAR { FAR } else { dividend.most.max(0) / divisor.least.max(1) };
                Interval::new(dividend.least.max(0) / divisor.most.max(1), most)
            }
            Atom::Quotient(inner, divisor) => rising(self.of(inner), &|count| count / i64::from(*divisor)),
            Atom::Remainder(_, divisor) if least == most => rising(own, &|count| count % i64::from(*divisor)),
            Atom::Remainder(_, divisor) => Interval::new(0, most.min(i64::from(*divisor) - 1)),
            Atom::Triangle(_) => rising(own, &|count| count.saturating_mul(count + 1) / 2),
            Atom::Product(factors) => factors.iter().fold(Interval::new(1, 1), |product, factor| {
                let Interval { least, most } = self.of_atom(factor);
                product.scaled(least).hull(product.scaled(most))
            }),
            Atom::Step(inner) => {
                let Interval { least, most } = self.of(inner);
                Interval::new((least >= 0).into(), (most >= 0).into())
            }
            Atom::Min(inner, bound) => rising(self.of(inner), &|value| value.min(i64::from(*bound))),
            Atom::Max(inner, bound) => rising(self.of(inner), &|value| value.max(i64::from(*bound))),
            Atom::Lookup(entries, position) => {
                let Interval { least, most } = self.of(position);
                match entries.table.get(least as usize) {
                    Some(&entry) if least == most => Interval::new(entry.into(), entry.into()),
                    _ => Interval::new(0, entries.largest.into()),
                }
            }
        }
    }

    /// An estimate of the trips of a loop.
    pub fn trips(&mut self, from: &Index, to: &Index) -> f64 {
        self.estimate(&to.minus(from)).middle().max(1.0)
    }

    /// An estimate of how often each body of a statement runs when the statement runs once.
    pub fn repeats(&mut self, statement: &Stmt) -> f64 {
        match statement {
            Stmt::For { from, to, .. } => self.trips(from, to),
            Stmt::Switch { arms, .. } => 1.0 / arms.len() as f64,
            _ => 1.0,
        }
    }
}
