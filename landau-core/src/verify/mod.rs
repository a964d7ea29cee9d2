//! Checks the script and the loop IR by running them on memory that only knows which elements are *defined*.
//!
//! Every access must be in bounds. A load of an element that was never written gives an undefined value, and so does
//! any arithmetic on one. Such a value may be stored, as in the gaps of a row or a transposed copy, but it must not
//! reach the result, a call or a condition.
//!
//! It takes about as long as planning, so it is behind the feature `verify`, which the tests turn on.

mod loops;
mod script;
#[cfg(test)]
mod tests;

pub use loops::loops;
pub use script::script;

use crate::interface::Signature;
use crate::ir::Space;
use rustc_hash::FxHashMap;

/// The error says what is wrong.
pub type Verified<T = ()> = Result<T, String>;

struct Memory(FxHashMap<Space, Vec<bool>>);

impl Memory {
    fn new(signature: &Signature, result_length: usize, scratch: impl Iterator<Item = (Space, usize)>) -> Self {
        let arguments =
            (0..).zip(&signature.arguments).map(|(index, it)| (Space::Argument(index), vec![true; it.elements()]));
        let unwritten =
            scratch.chain([(Space::Result, result_length)]).map(|(space, length)| (space, vec![false; length]));
        Self(arguments.chain(unwritten).collect())
    }

    /// For each element, whether it is defined.
    fn at(&mut self, space: Space, start: i64, length: i64) -> Verified<&mut [bool]> {
        let all = self.0.entry(space).or_default();
        let (size, range) = (all.len(), start as usize..start.saturating_add(length) as usize);
        all.get_mut(range)
            .ok_or_else(|| format!("{length} elements from {space:?}[{start}] are out of bounds of its {size}"))
    }

    fn require(&mut self, space: Space, start: i64, length: i64) -> Verified {
        let undefined = self.at(space, start, length)?.iter().position(|is_defined| !is_defined);
        undefined.map_or(Ok(()), |at| Err(format!("{space:?}[{}] is read before it is written", start + at as i64)))
    }

    fn define(&mut self, space: Space, start: i64, length: i64) -> Verified {
        self.at(space, start, length).map(|elements| elements.fill(true))
    }

    /// The caller reads all of the result.
    fn finish(mut self) -> Verified {
        self.require(Space::Result, 0, self.0[&Space::Result].len() as i64)
    }

    /// Runs the kernel on the numbers of a [`Product`](crate::ir::Product).
    fn product(&mut self, numbers: &[i64], list: &[u32], [seeds, to]: [Space; 2], adds: bool) -> Verified {
        let offset = |which: usize, index: i64| match numbers[2 + 4 * which..][..4] {
            [first, run @ (1..), step, jump] => Ok(first + index / run * jump + index % run * step),
            _ => listed(list, numbers[2 + 4 * which] + index),
        };
        let (height, width, mut depth) = (numbers[0], numbers[1], (i64::MAX, 0));
        for row in 0..height {
            let (start, end, target) = (offset(1, row)?, offset(2, row)?, offset(4, row)?);
            self.require(Space::Rows, offset(0, row)?, end - start)?;
            if adds { self.require(to, target, width) } else { self.define(to, target, width) }?;
            depth = (depth.0.min(start), depth.1.max(end));
        }
        (depth.0..depth.1).try_for_each(|seed| self.require(seeds, offset(3, seed)?, width))
    }
}

fn listed(list: &[u32], index: i64) -> Verified<i64> {
    list.get(index as usize)
        .map(|&entry| entry.into())
        .ok_or_else(|| format!("entry {index} is out of bounds of a list"))
}
