//! The small changes that a series is written in, and their products.
//!
//! Each column has one *change*. Inside a call that edits by its arguments, a change that came in through an argument
//! is tagged with that argument's column, so that the edit can tell the paths apart.

use crate::intern::Interner;
use rustc_hash::FxHashMap;

pub type Column = u32;

/// A product of changes. The untagged change of a column is that column's number, and sorts before all others.
pub type Monomial = u64;

const FIRST_INTERNED: Monomial = 1 << 32;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Entry {
    Tagged {
        formal: Column,
        inner: Monomial,
    },
    /// Two or more changes, sorted.
    Product(Vec<Monomial>),
}

#[derive(Default)]
pub struct Monomials {
    entries: Interner<Entry>,
    products: FxHashMap<[Monomial; 2], Monomial>,
}

pub fn is_plain(monomial: Monomial) -> bool {
    monomial < FIRST_INTERNED
}

impl Monomials {
    fn entry(&self, monomial: Monomial) -> Option<&Entry> {
        self.entries.items.get(monomial.checked_sub(FIRST_INTERNED)? as usize)
    }

    fn intern(&mut self, entry: Entry) -> Monomial {
        FIRST_INTERNED + Monomial::from(self.entries.intern(&entry))
    }

    pub fn degree(&self, monomial: Monomial) -> usize {
        if let Some(Entry::Product(changes)) = self.entry(monomial) { changes.len() } else { 1 }
    }

    pub fn changes(&self, monomial: Monomial) -> Vec<Monomial> {
        if let Some(Entry::Product(changes)) = self.entry(monomial) { changes.clone() } else { vec![monomial] }
    }

    /// `None` for the empty product.
    pub fn product_of(&mut self, mut changes: Vec<Monomial>) -> Option<Monomial> {
        changes.sort_unstable();
        if changes.len() < 2 { changes.pop() } else { Some(self.intern(Entry::Product(changes))) }
    }

    pub fn times(&mut self, a: Monomial, b: Monomial) -> Monomial {
        let key = [a.min(b), a.max(b)];
        if let Some(&known) = self.products.get(&key) {
            return known;
        }
        let product = self.product_of([self.changes(a), self.changes(b)].concat()).expect("it has two changes");
        self.products.insert(key, product);
        product
    }

    pub fn tagged(&mut self, formal: Column, inner: Monomial) -> Monomial {
        self.intern(Entry::Tagged { formal, inner })
    }

    /// The column that a change is of, under all its tags.
    pub fn column(&self, change: Monomial) -> Column {
        self.tag(change).map_or(change as Column, |(_, inner)| self.column(inner))
    }

    /// The last formal that a change came through, and what it was before.
    pub fn tag(&self, change: Monomial) -> Option<(Column, Monomial)> {
        if let Some(&Entry::Tagged { formal, inner }) = self.entry(change) { Some((formal, inner)) } else { None }
    }
}
