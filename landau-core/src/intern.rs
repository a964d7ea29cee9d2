//! Numbers things, so that equal ones are stored once and compare as numbers.

use rustc_hash::FxHashMap;
use std::borrow::Borrow;
use std::hash::Hash;

/// The distinct items in the order of their first coming, which is that of their numbers.
#[derive(Clone)]
pub struct Interner<T> {
    pub items: Vec<T>,
    numbers: FxHashMap<T, u32>,
    /// The number that was given out last. In a loop it usually comes again, which spares a hash.
    last: u32,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self { items: Vec::new(), numbers: FxHashMap::default(), last: 0 }
    }
}

impl<T: Eq + Hash> Interner<T> {
    pub fn find<Q: Eq + Hash + ?Sized>(&self, item: &Q) -> Option<u32>
    where
        T: Borrow<Q>,
    {
        self.numbers.get(item).copied()
    }

    pub fn intern<Q: Eq + Hash + ToOwned<Owned = T> + ?Sized>(&mut self, item: &Q) -> u32
    where
        T: Borrow<Q>,
    {
        if !matches!(self.items.get(self.last as usize), Some(last) if last.borrow() == item) {
            self.last = self.find(item).unwrap_or(self.items.len() as u32);
        }
        if self.last as usize == self.items.len() {
            self.numbers.insert(item.to_owned(), self.last);
            self.items.push(item.to_owned());
        }
        self.last
    }
}

impl<T> std::ops::Index<u32> for Interner<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, number: u32) -> &T {
        &self.items.as_slice()[number as usize]
    }
}
