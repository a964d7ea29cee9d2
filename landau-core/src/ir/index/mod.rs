//! Integer formulas in loop counters, and in the sizes and tables of a model.
//!
//! The operators `+`, `-` and `*` keep a formula in a normal form, with its terms sorted and like ones joined.

mod held;

pub use held::{Clamped, FromModel, Held, Size, Sizes, SparsePart, TableId};

use super::Local;
use std::cmp::Ordering;
use std::ops::{Add, Mul, Sub};
use std::sync::Arc;

pub type Table = Arc<[u32]>;

/// `constant + Σ coefficient * atom`. No atom is ever negative, so it can be computed in unsigned arithmetic.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Index {
    pub terms: Vec<(i64, Atom)>,
    pub constant: i64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Atom {
    Size(Size),
    Counter(Local),
    Quotient(Box<Index>, u32),
    Remainder(Local, u32),
    /// `k * (k + 1) / 2`.
    Triangle(Local),
    /// Of two or more atoms, none of them a product.
    Product(Vec<Atom>),
    Min(Box<Index>, u32),
    Max(Box<Index>, u32),
    Lookup(Entries, Box<Index>),
    /// 1 where the index is not negative, and 0 elsewhere.
    Step(Box<Index>),
    /// A quotient by what is no constant. A dividend below 0 counts as 0, and a divisor below 1 as 1.
    Ratio(Box<Index>, Box<Index>),
    /// The remainder that goes with it.
    Modulo(Box<Index>, Box<Index>),
    /// The first, clamped to the indices of an array whose length is the second.
    Bounded(Box<Index>, Box<Index>),
    /// A lookup in a table of the model.
    Entry(Arc<Clamped>, Box<Index>),
}

/// The table of a lookup. It may be long, so it is not read again to bound it, hash it or compare it with itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entries {
    pub table: Table,
    pub largest: u32,
}

impl From<Table> for Entries {
    fn from(table: Table) -> Self {
        Self { largest: table.iter().copied().max().unwrap_or(0), table }
    }
}

impl std::hash::Hash for Entries {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.largest.hash(state);
    }
}

impl Ord for Entries {
    fn cmp(&self, other: &Self) -> Ordering {
        if Arc::ptr_eq(&self.table, &other.table) { Ordering::Equal } else { self.table.cmp(&other.table) }
    }
}

impl PartialOrd for Entries {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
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

impl From<Size> for Index {
    fn from(size: Size) -> Self {
        Atom::Size(size).into()
    }
}

impl Index {
    pub fn product<'i>(factors: impl IntoIterator<Item = &'i Self>) -> Self {
        factors.into_iter().fold(1.into(), |product, factor| product * factor)
    }

    /// Whether it has no counters, and so keeps its value throughout a call.
    pub fn is_fixed(&self) -> bool {
        self.terms.iter().all(|(_, atom)| atom.is_fixed())
    }

    /// What it takes from the model.
    pub fn held(&self) -> Vec<Held> {
        let mut all = Vec::new();
        self.for_each_atom(&mut |atom| match atom {
            Atom::Size(size) => all.push(Held::Size(*size)),
            Atom::Entry(table, _) => all.push(Held::Table(table.clone())),
            _ => {}
        });
        all
    }

    /// `[coefficient, rest]`, for `coefficient * factor + rest`.
    pub fn factored(&self, factor: &Atom) -> [Self; 2] {
        let [mut coefficient, mut rest] = [Self::default(), self.constant.into()];
        for (own, atom) in &self.terms {
            match atom.over(factor) {
                Some(other) => coefficient.add_scaled(*own, &other),
                None => rest.add_term(*own, atom),
            }
        }
        [coefficient, rest]
    }

    /// `[whole, rest]`, for `whole * divisor + rest`, by long division of polynomials.
    pub fn divided_by(&self, divisor: &Self) -> [Self; 2] {
        const MOST_STEPS: usize = 64;
        let [mut whole, mut rest] = [Self::default(), self.clone()];
        let Some((scale, leading)) = divisor.terms.iter().max_by_key(|(_, atom)| atom.factors().len()) else {
            return [whole, rest];
        };
        for _ in 0..MOST_STEPS {
            let mut multiples = rest.terms.iter().filter(|(own, _)| own % scale == 0);
            let Some(part) = multiples.find_map(|(own, atom)| Some(atom.over(leading)?.scaled(own / scale))) else {
                break;
            };
            (rest, whole) = (rest - &(part.clone() * divisor), whole + &part);
        }
        [whole, rest]
    }

    /// `None` unless it is a multiple, as a polynomial.
    pub fn exactly_over(&self, divisor: &Self) -> Option<Self> {
        let Some(size) = divisor.as_constant() else {
            let [whole, rest] = self.divided_by(divisor);
            return (rest == Self::default()).then_some(whole);
        };
        let over = |number: i64| (number.checked_rem(size)? == 0).then(|| number / size);
        let terms = self.terms.iter().map(|(own, atom)| Some((over(*own)?, atom.clone()))).collect::<Option<_>>()?;
        Some(Self { terms, constant: over(self.constant)? })
    }

    pub fn as_constant(&self) -> Option<i64> {
        if self.terms.is_empty() { Some(self.constant) } else { None }
    }

    /// With the terms in the order given.
    pub fn plus(mut self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.constant += other.constant;
        self.terms.extend(other.terms);
        self
    }

    pub fn scaled(mut self, factor: i64) -> Self {
        if factor == 0 {
            return Self::default();
        }
        self.constant = self.constant.saturating_mul(factor);
        for (coefficient, _) in &mut self.terms {
            *coefficient = coefficient.saturating_mul(factor);
        }
        self
    }

    /// Keeps the normal form.
    pub fn add_term(&mut self, coefficient: i64, atom: &Atom) {
        let mut at = 0;
        while at < self.terms.len() {
            match self.terms[at].1.cmp(atom) {
                Ordering::Less => at += 1,
                Ordering::Greater => break,
                Ordering::Equal => {
                    self.terms[at].0 = self.terms[at].0.saturating_add(coefficient);
                    if self.terms[at].0 == 0 {
                        self.terms.remove(at);
                    }
                    return;
                }
            }
        }
        if coefficient != 0 {
            self.terms.insert(at, (coefficient, atom.clone()));
        }
    }

    /// Adds `factor * other`, and keeps the normal form.
    pub fn add_scaled(&mut self, factor: i64, other: &Self) {
        self.constant = self.constant.saturating_add(other.constant.saturating_mul(factor));
        for (coefficient, atom) in &other.terms {
            self.add_term(coefficient.saturating_mul(factor), atom);
        }
    }

    /// `None` if an atom would be negative or a lookup out of range, or if it needs a model.
    pub fn evaluate(&self, counters: &[(Local, i64)]) -> Option<i64> {
        let mut total = self.constant;
        for (coefficient, atom) in &self.terms {
            total = total.checked_add(coefficient.checked_mul(atom.evaluate(counters)?)?)?;
        }
        Some(total)
    }

    /// Visits every atom, and those within it.
    pub fn for_each_atom(&self, visit: &mut dyn FnMut(&Atom)) {
        for (_, atom) in &self.terms {
            atom.for_each(visit);
        }
    }

    pub fn depends_on(&self, counter: Local) -> bool {
        self.terms.iter().any(|(_, atom)| atom.mentions(&|own| own == counter))
    }

    /// With like terms cancelled, whatever their order.
    pub fn minus(&self, other: &Self) -> Self {
        let mut difference = Self::from(self.constant - other.constant);
        if self.terms != other.terms {
            self.terms.iter().for_each(|(coefficient, atom)| difference.add_term(*coefficient, atom));
            other.terms.iter().for_each(|(coefficient, atom)| difference.add_term(-coefficient, atom));
        }
        difference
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
        let mut total = 0;
        self.for_each_atom(&mut |atom| {
            total += if let Atom::Lookup(entries, _) = atom { entries.table.len() } else { 0 }
        });
        total
    }
}

impl Add<&Self> for Index {
    type Output = Self;

    fn add(mut self, other: &Self) -> Self {
        self.add_scaled(1, other);
        self
    }
}

impl Sub<&Self> for Index {
    type Output = Self;

    fn sub(mut self, other: &Self) -> Self {
        self.add_scaled(-1, other);
        self
    }
}

impl Add<i64> for Index {
    type Output = Self;

    fn add(self, other: i64) -> Self {
        Self { constant: self.constant.saturating_add(other), ..self }
    }
}

impl Sub<i64> for Index {
    type Output = Self;

    fn sub(self, other: i64) -> Self {
        Self { constant: self.constant.saturating_sub(other), ..self }
    }
}

impl Mul<&Self> for Index {
    type Output = Self;

    fn mul(self, other: &Self) -> Self {
        let mut product = other.clone().scaled(self.constant);
        for (own, atom) in &self.terms {
            product.add_term(own.saturating_mul(other.constant), atom);
            for (coefficient, second) in &other.terms {
                product.add_term(own.saturating_mul(*coefficient), &atom.times(second));
            }
        }
        product
    }
}

impl Atom {
    /// The counter that it mentions directly.
    pub fn counter(&self) -> Option<Local> {
        match *self {
            Self::Counter(counter) | Self::Remainder(counter, _) | Self::Triangle(counter) => Some(counter),
            _ => None,
        }
    }

    pub fn factors(&self) -> &[Self] {
        if let Self::Product(factors) = self { factors } else { std::slice::from_ref(self) }
    }

    pub fn is_fixed(&self) -> bool {
        !self.mentions(&|_| true)
    }

    /// What is left without the factors of another, if it has them all.
    fn over(&self, other: &Self) -> Option<Index> {
        if !matches!(self, Self::Product(_)) {
            return (self == other).then(|| 1.into());
        }
        let mut factors = Vec::from_iter(self.factors());
        for factor in other.factors() {
            factors.remove(factors.iter().position(|own| *own == factor)?);
        }
        Some(match factors[..] {
            [] => 1.into(),
            [only] => only.clone().into(),
            _ => Self::Product(factors.into_iter().cloned().collect()).into(),
        })
    }

    fn times(&self, other: &Self) -> Self {
        let mut factors = [self.factors(), other.factors()].concat();
        factors.sort();
        // Of two steps that differ only in their constants, the first implies the second.
        factors.dedup_by(|a, b| matches!((a, b), (Self::Step(a), Self::Step(b)) if a.terms == b.terms));
        if factors.len() == 1 { factors.remove(0) } else { Self::Product(factors) }
    }

    pub fn mentions(&self, is_wanted: &dyn Fn(Local) -> bool) -> bool {
        match self {
            Self::Size(_) => return false,
            Self::Counter(counter) => return is_wanted(*counter),
            Self::Product(factors) => return factors.iter().any(|factor| factor.mentions(is_wanted)),
            _ => {}
        }
        let mut found = false;
        self.for_each(&mut |atom| found |= atom.counter().is_some_and(is_wanted));
        found
    }

    fn rename(&mut self, old: Local, new: Local) {
        match self {
            Self::Quotient(inner, _) | Self::Min(inner, _) | Self::Max(inner, _) => inner.rename(old, new),
            Self::Lookup(_, inner) | Self::Entry(_, inner) | Self::Step(inner) => inner.rename(old, new),
            Self::Ratio(a, b) | Self::Modulo(a, b) | Self::Bounded(a, b) => {
                [a, b].into_iter().for_each(|it| it.rename(old, new))
            }
            Self::Product(factors) => factors.iter_mut().for_each(|factor| factor.rename(old, new)),
            Self::Counter(own) | Self::Remainder(own, _) | Self::Triangle(own) if *own == old => *own = new,
            _ => {}
        }
    }

    fn for_each(&self, visit: &mut dyn FnMut(&Self)) {
        visit(self);
        match self {
            Self::Quotient(inner, _) | Self::Min(inner, _) | Self::Max(inner, _) => inner.for_each_atom(visit),
            Self::Lookup(_, inner) | Self::Entry(_, inner) | Self::Step(inner) => inner.for_each_atom(visit),
            Self::Ratio(a, b) | Self::Modulo(a, b) | Self::Bounded(a, b) => {
                [a, b].into_iter().for_each(|it| it.for_each_atom(visit))
            }
            Self::Product(factors) => factors.iter().for_each(|factor| factor.for_each(visit)),
            _ => {}
        }
    }

    fn evaluate(&self, counters: &[(Local, i64)]) -> Option<i64> {
        let count = |wanted: &Local| counters.iter().find(|(counter, _)| counter == wanted).map(|&(_, count)| count);
        let unsigned = |index: &Index| index.evaluate(counters).filter(|&value| value >= 0);
        Some(match self {
            Self::Counter(counter) => count(counter)?,
            Self::Quotient(inner, divisor) => unsigned(inner)? / i64::from(*divisor),
            Self::Remainder(counter, divisor) => count(counter)? % i64::from(*divisor),
            Self::Triangle(counter) => count(counter).map(|k| k * (k + 1) / 2)?,
            Self::Product(factors) => {
                factors.iter().try_fold(1, |product: i64, factor| product.checked_mul(factor.evaluate(counters)?))?
            }
            Self::Min(inner, bound) => unsigned(inner)?.min((*bound).into()),
            Self::Max(inner, bound) => unsigned(inner)?.max((*bound).into()),
            Self::Lookup(entries, at) => (*entries.table.get(unsigned(at)? as usize)?).into(),
            Self::Step(inner) => (inner.evaluate(counters)? >= 0).into(),
            Self::Size(_) | Self::Entry(..) | Self::Ratio(..) | Self::Modulo(..) | Self::Bounded(..) => return None,
        })
    }
}
