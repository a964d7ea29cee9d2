//! How far a series can be trusted. Each `'` uses up one order, and a run that has too few is repeated with more.

use super::monomials::Column;
use crate::runs::Runs;
use std::ops::Range;
use std::rc::Rc;

/// Terms with more than `n` changes of the columns in the `n`-th set are unknown.
#[derive(Clone, Debug, Default)]
pub struct Horizon(Option<Rc<[Runs<u32>]>>);

impl Horizon {
    fn sets(&self) -> &[Runs<u32>] {
        self.0.as_deref().unwrap_or_default()
    }

    fn with(order: usize, set: impl FnMut(usize) -> Runs<u32>) -> Self {
        let sets: Rc<[Runs<u32>]> = (0..order).map(set).collect();
        Self(sets.iter().any(|set| !set.is_empty()).then_some(sets))
    }

    pub fn join(&mut self, other: &Self) {
        match (&self.0, &other.0) {
            (_, None) => {}
            (None, _) => *self = other.clone(),
            (Some(own), Some(other)) if own == other => {}
            (Some(own), Some(other)) => *self = Self::with(own.len(), |n| own[n].union(&other[n])),
        }
    }

    /// That of the derivatives by `columns`, when the columns up to `so_far` exist. `None` if their values are unknown.
    pub fn after_read(&self, columns: Range<Column>, so_far: Column, order: usize) -> Option<Self> {
        let is_read = |set: &&Runs<u32>| set.overlaps(columns.clone());
        if self.sets().first().filter(is_read).is_some() {
            return None;
        }
        Some(Self::with(order, |n| match self.sets().get(n + 1).filter(is_read) {
            _ if n + 1 == order => (0..so_far).into(),
            lowered => self.sets().get(n).into_iter().chain(lowered).flat_map(Runs::iter).collect(),
        }))
    }

    pub fn without(&self, columns: Range<Column>) -> Self {
        Self::with(self.sets().len(), |n| self.sets()[n].minus(&columns.clone().into()))
    }

    /// That of the integral over any of `columns`.
    pub fn integrated(&self, columns: Range<Column>) -> Self {
        Self::with(self.sets().len(), |n| match n.checked_sub(1).map(|lower| &self.sets()[lower]) {
            Some(set) if !set.is_empty() => set.union(&columns.clone().into()),
            _ => Runs::default(),
        })
    }
}
