//! Bounds on indices, from those on the counters.

use crate::ir::{Atom, Index, Local, Stmt};
use rustc_hash::FxHashMap;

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
        Self { least: least.clamp(-FAR, FAR), most: most.clamp(-FAR, FAR) }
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
    counters: FxHashMap<Local, Interval>,
    /// By address, with the table, so that no other can take that address.
    tables: FxHashMap<usize, (crate::ir::Table, Interval)>,
}

impl Ranges {
    pub fn learn(&mut self, statements: &[Stmt]) {
        for statement in statements {
            statement.for_each(&mut |statement| {
                let (counter, range) = match statement {
                    Stmt::For { counter, from, to, .. } => {
                        (counter, Interval::new(self.of(from).least.max(0), self.of(to).most - 1))
                    }
                    Stmt::Sweep { counter, length, .. } => (counter, Interval::new(0, self.of(length).most - 1)),
                    Stmt::With { counter, value, .. } => (counter, self.of(value)),
                    _ => return,
                };
                self.counters.insert(*counter, range);
            });
        }
    }

    pub fn of(&mut self, index: &Index) -> Interval {
        let mut total = Interval::new(index.constant, index.constant);
        for (coefficient, atom) in &index.terms {
            total = total.plus(self.of_atom(atom).scaled(*coefficient));
        }
        total
    }

    fn of_atom(&mut self, atom: &Atom) -> Interval {
        let Interval { least, most } =
            atom.counter().and_then(|counter| self.counters.get(&counter)).copied().unwrap_or(Interval::ANY);
        let rising = |Interval { least, most }, function: &dyn Fn(i64) -> i64| {
            Interval::new(function(least.max(0)), function(most.max(0)))
        };
        let own = Interval { least, most };
        match atom {
            Atom::Counter(_) => own,
            Atom::Quotient(_, divisor) => rising(own, &|count| count / i64::from(*divisor)),
            Atom::Remainder(_, divisor) => Interval::new(0, most.min(i64::from(*divisor) - 1)),
            Atom::Triangle(_) => rising(own, &|count| count.saturating_mul(count + 1) / 2),
            Atom::Times(inner, _) => {
                let inner = self.of_atom(inner);
                inner.scaled(least).hull(inner.scaled(most))
            }
            Atom::Min(inner, bound) => rising(self.of(inner), &|value| value.min(i64::from(*bound))),
            Atom::Max(inner, bound) => rising(self.of(inner), &|value| value.max(i64::from(*bound))),
            Atom::Lookup(table, _) => {
                let range = || Interval::new(0, table.iter().max().map_or(0, |&most| most.into()));
                self.tables.entry(table.as_ptr().addr()).or_insert_with(|| (table.clone(), range())).1
            }
        }
    }

    /// An estimate of the trips of a loop.
    pub fn trips(&mut self, from: &Index, to: &Index) -> f64 {
        self.of(&from.clone().scaled(-1).plus(to.clone()).merged()).middle().max(1.0)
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
