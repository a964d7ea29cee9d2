//! Finds evenly spaced things in a list. Every pass that wants a loop or a stride in place of a list asks here.

/// Something that can be counted on from, such as an address. One that cannot, such as a constant, stays as it is.
pub trait Advance: Copy + PartialEq {
    fn advanced(self, steps: u32) -> Self;

    /// How many steps lead to `later`. Without it, only neighbours are joined.
    fn distance_to(self, later: Self) -> Option<u32> {
        (self.advanced(1) == later).then_some(1)
    }
}

impl<A: Advance, B: Advance> Advance for (A, B) {
    fn advanced(self, steps: u32) -> Self {
        (self.0.advanced(steps), self.1.advanced(steps))
    }
}

/// `length` terms that are `step` apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Progression<T> {
    pub first: T,
    pub step: u32,
    pub length: u32,
}

impl<T: Advance> Progression<T> {
    pub fn consecutive(first: T, length: u32) -> Self {
        Self { first, step: 1, length }
    }

    pub fn get(self, index: u32) -> T {
        self.first.advanced(index * self.step)
    }

    pub fn iter(self) -> impl Iterator<Item = T> {
        (0..self.length).map(move |index| self.get(index))
    }

    /// Appends `next` if it continues this progression.
    pub fn absorb(&mut self, next: Self) -> bool {
        let Some(gap) = self.get(self.length - 1).distance_to(next.first) else { return false };
        let fits = (self.length == 1 || self.step == gap) && (next.length == 1 || next.step == gap);
        if fits {
            *self = Self { first: self.first, step: gap, length: self.length + next.length };
        }
        fits
    }

    /// Adds it to a list, as part of the last if it continues that.
    pub fn append_to(self, list: &mut Vec<Self>) {
        if !list.last_mut().is_some_and(|last| last.absorb(self)) {
            list.push(self);
        }
    }
}

/// How far a list goes on as copies of its first `period` numbers, each one step above the one before; and that step.
pub fn extent(numbers: &[i64], period: usize) -> (usize, i64) {
    let step = if period < numbers.len() { numbers[period] - numbers[0] } else { 0 };
    let mut end = period.min(numbers.len());
    while end < numbers.len() && numbers[end] == numbers[end - period] + step {
        end += 1;
    }
    (end, step)
}

/// `[first, run, step, jump]`, if the numbers ascend as `first + i / run * jump + i % run * step`.
pub fn two_strides(numbers: &[u32]) -> Option<[u32; 4]> {
    let wide = Vec::from_iter(numbers.iter().map(|&number| i64::from(number)));
    let (run, step) = extent(&wide, 1);
    let (run, step) = if run == wide.len() { (1, 0) } else { (run, step) };
    let (end, jump) = extent(&wide, run);
    (end == wide.len()).then_some([numbers[0], run as u32, step.try_into().ok()?, jump.try_into().ok()?])
}
