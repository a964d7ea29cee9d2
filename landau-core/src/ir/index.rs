//! Integer formulas in loop counters.

use super::Local;
use std::sync::Arc;

pub type Table = Arc<[u32]>;

/// `constant + Σ coefficient * atom`. No atom is ever negative, so it can be computed in unsigned arithmetic.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Index {
    pub constant: i64,
    pub terms: Vec<(i64, Atom)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Atom {
    Counter(Local),
    Quotient(Local, u32),
    Remainder(Local, u32),
    /// `k * (k + 1) / 2`.
    Triangle(Local),
    Times(Box<Atom>, Local),
    Min(Box<Index>, u32),
    Max(Box<Index>, u32),
    Lookup(Table, Box<Index>),
}

impl From<i64> for Index {
    fn from(constant: i64) -> Self {
        Self { constant, terms: Vec::new() }
    }
}

impl From<Atom> for Index {
    fn from(atom: Atom) -> Self {
        Self { constant: 0, terms: vec![(1, atom)] }
    }
}

impl From<Local> for Index {
    fn from(counter: Local) -> Self {
        Atom::Counter(counter).into()
    }
}

impl Index {
    pub fn as_constant(&self) -> Option<i64> {
        self.terms.is_empty().then_some(self.constant)
    }

    pub fn plus(mut self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.constant += other.constant;
        self.terms.extend(other.terms);
        self
    }

    pub fn scaled(self, factor: i64) -> Self {
        let terms =
            self.terms.into_iter().filter(|_| factor != 0).map(|(coefficient, atom)| (coefficient * factor, atom));
        Self { constant: self.constant * factor, terms: terms.collect() }
    }

    pub fn times(self, counter: Local) -> Self {
        let terms =
            self.terms.into_iter().map(|(coefficient, atom)| (coefficient, Atom::Times(Box::new(atom), counter)));
        Self { constant: 0, terms: terms.collect() }.plus(Self::from(counter).scaled(self.constant))
    }

    /// `None` if an atom would be negative or a lookup out of range.
    pub fn evaluate(&self, counters: &[(Local, i64)]) -> Option<i64> {
        let mut total = self.constant;
        for (coefficient, atom) in &self.terms {
            total = total.checked_add(coefficient.checked_mul(atom.evaluate(counters)?)?)?;
        }
        Some(total)
    }

    /// Visits every atom, and those within it.
    pub fn for_each_atom(&self, visit: &mut impl FnMut(&Atom)) {
        self.terms.iter().for_each(|(_, atom)| atom.for_each(visit));
    }

    pub fn depends_on(&self, counter: Local) -> bool {
        self.terms.iter().any(|(_, atom)| atom.mentions(&|own| own == counter))
    }

    /// With like terms cancelled.
    pub fn minus(&self, other: &Self) -> Self {
        let (mut terms, constant) = (Vec::<(i64, Atom)>::new(), self.constant - other.constant);
        if self.terms == other.terms {
            return Self { constant, terms };
        }
        for (sign, index) in [(-1, other), (1, self)] {
            for (coefficient, atom) in &index.terms {
                match terms.iter_mut().find(|(_, known)| known == atom) {
                    Some((total, _)) => *total += sign * coefficient,
                    None => terms.push((sign * coefficient, atom.clone())),
                }
            }
        }
        terms.retain(|(coefficient, _)| *coefficient != 0);
        Self { constant, terms }
    }

    /// How much it grows with each step of `counter`, if that is fixed.
    pub fn stride(&self, counter: Local) -> Option<i64> {
        let mut stride = 0;
        for (coefficient, atom) in &self.terms {
            match atom {
                Atom::Counter(own) if *own == counter => stride += coefficient,
                _ if atom.mentions(&|own| own == counter) => return None,
                _ => {}
            }
        }
        Some(stride)
    }

    pub fn rename(&mut self, old: Local, new: Local) {
        self.terms.iter_mut().for_each(|(_, atom)| atom.rename(old, new));
    }

    pub fn table_entries(&self) -> usize {
        let mut entries = 0;
        self.for_each_atom(&mut |atom| entries += if let Atom::Lookup(table, _) = atom { table.len() } else { 0 });
        entries
    }
}

impl Atom {
    /// The counter that it mentions directly.
    pub fn counter(&self) -> Option<Local> {
        match *self {
            Self::Counter(counter) | Self::Quotient(counter, _) | Self::Remainder(counter, _) => Some(counter),
            Self::Triangle(counter) | Self::Times(_, counter) => Some(counter),
            Self::Min(..) | Self::Max(..) | Self::Lookup(..) => None,
        }
    }

    pub fn mentions(&self, is_wanted: &dyn Fn(Local) -> bool) -> bool {
        let mut found = false;
        self.for_each(&mut |atom| found |= atom.counter().is_some_and(is_wanted));
        found
    }

    fn rename(&mut self, old: Local, new: Local) {
        let own = match self {
            Self::Min(inner, _) | Self::Max(inner, _) | Self::Lookup(_, inner) => return inner.rename(old, new),
            Self::Counter(own) | Self::Quotient(own, _) | Self::Remainder(own, _) | Self::Triangle(own) => own,
            Self::Times(inner, own) => {
                inner.rename(old, new);
                own
            }
        };
        if *own == old {
            *own = new;
        }
    }

    fn for_each(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        match self {
            Self::Times(inner, _) => inner.for_each(visit),
            Self::Min(inner, _) | Self::Max(inner, _) | Self::Lookup(_, inner) => inner.for_each_atom(visit),
            _ => {}
        }
    }

    fn evaluate(&self, counters: &[(Local, i64)]) -> Option<i64> {
        let count = |wanted: &Local| counters.iter().find(|(counter, _)| counter == wanted).map(|&(_, count)| count);
        let unsigned = |index: &Index| index.evaluate(counters).filter(|&value| value >= 0);
        Some(match self {
            Self::Counter(counter) => count(counter)?,
            Self::Quotient(counter, divisor) => count(counter)? / i64::from(*divisor),
            Self::Remainder(counter, divisor) => count(counter)? % i64::from(*divisor),
            Self::Triangle(counter) => count(counter).map(|k| k * (k + 1) / 2)?,
            Self::Times(inner, counter) => inner.evaluate(counters)?.checked_mul(count(counter)?)?,
            Self::Min(inner, bound) => unsigned(inner)?.min((*bound).into()),
            Self::Max(inner, bound) => unsigned(inner)?.max((*bound).into()),
            Self::Lookup(table, at) => (*table.get(unsigned(at)? as usize)?).into(),
        })
    }
}
