use ::std::cell::Cell;
use ::std::vec::Vec;

const SLACK: usize = 7;

/// Reusable working memory for the `_with` functions of this module. It grows on first use, and not again.
#[derive(Clone, Debug, Default)]
pub struct Scratch {
    memory: Vec<f64>,
}

impl Scratch {
    /// An empty scratch space, which has allocated nothing yet.
    #[must_use]
    pub const fn new() -> Self {
        Self { memory: Vec::new() }
    }

    /// `length` reals that start on a cache line.
    #[inline]
    pub(super) fn take(&mut self, length: usize) -> &mut [f64] {
        if self.memory.len() < length + SLACK {
            self.memory = ::std::vec![0.0; length + SLACK];
        }
        let start = self.memory.as_ptr().align_offset(64).min(SLACK);
        &mut self.memory[start..start + length]
    }

    /// Makes room for [`take`](Self::take), which could not report a failure.
    pub(super) fn reserve(&mut self, length: usize) -> Result<(), ::std::collections::TryReserveError> {
        let length = self.memory.len().max(length + SLACK);
        self.memory.try_reserve_exact(length - self.memory.len()).map(|()| self.memory.resize(length, 0.0))
    }

    /// Lends this thread's own scratch space, or a temporary one if the thread is shutting down.
    #[inline]
    pub(super) fn of_thread(job: impl FnOnce(&mut Self)) {
        ::std::thread_local!(static MEMORY: Cell<Vec<f64>> = const { Cell::new(Vec::new()) });
        let mut scratch = Self { memory: MEMORY.try_with(Cell::take).unwrap_or_default() };
        job(&mut scratch);
        let _ = MEMORY.try_with(|memory| memory.set(scratch.memory));
    }
}

/// Splits a slice off the front of `memory`, and keeps the rest on a cache line.
#[inline(always)]
pub fn split_slice<'a>(memory: &mut &'a mut [f64], length: usize) -> &'a mut [f64] {
    let (front, rest) = ::std::mem::take(memory).split_at_mut(length.next_multiple_of(8));
    *memory = rest;
    &mut front[..length]
}

#[inline(always)]
pub fn split_off<'a, const N: usize>(memory: &mut &'a mut [f64]) -> &'a mut [f64; N] {
    split_slice(memory, N).first_chunk_mut().expect("the slice is this long")
}
