//! Counts the work on one nest. Proofs can take exponential time, so they give up when the count has run out.

use super::Guard;
use crate::ir::{Local, Size};
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};

type Question = (Vec<(Local, i64, i64)>, Vec<(Size, i64, i64)>, Guard);

/// In the steps of the [budget](crate::budget).
pub struct Effort {
    spent: Cell<u64>,
    pub most: Cell<u64>,
    /// Whether some ranges and relations are void. Each pass asks much the same.
    pub(super) answers: RefCell<FxHashMap<Question, bool>>,
}

impl Default for Effort {
    fn default() -> Self {
        Self { spent: Cell::new(0), most: Cell::new(u64::MAX), answers: RefCell::default() }
    }
}

impl Effort {
    #[inline(always)]
    pub fn spend(&self, steps: u64) {
        self.spent.set(self.spent.get().saturating_add(steps));
    }

    /// Allows this much more, whatever has been spent.
    pub fn renew(&self, steps: u64) {
        self.most.set(self.spent().saturating_add(steps));
    }

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    #[inline(always)]
    pub fn has_run_out(&self) -> bool {
        self.spent.get() > self.most.get()
    }
}
