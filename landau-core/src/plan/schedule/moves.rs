//! Copies and fills: joined where they are adjacent, and sorted into kinds that each make one loop.

use super::Scheduler;
use super::script::Word;
use crate::chain::formula::Partial;
use crate::ir::Space;
use crate::plan::storage::Location;
use crate::trace::record::Progression;
use crate::trace::value::{Origin, Value};
use std::collections::BTreeMap;

#[derive(Clone, Copy)]
struct Move {
    address: u32,
    length: u32,
    source: Location,
    /// Of the target and of the source.
    strides: [u32; 2],
}

/// A set of moves whose targets do not overlap, so that their order is free.
#[derive(Default)]
pub struct Moves {
    /// By target, source and whether they are strided.
    kinds: BTreeMap<(Space, Option<Space>, bool), Vec<Move>>,
}

impl Moves {
    /// A constant source is repeated.
    pub fn copy(&mut self, space: Space, address: u32, length: u32, source: Location) {
        let from = if let Location::Memory(from, _) = source { Some(from) } else { None };
        let moves = self.kinds.entry((space, from, false)).or_default();
        if let Some(last) = moves.last_mut()
            && last.address + last.length == address
            && source == last.source.advanced(last.length)
        {
            last.length += length;
        } else {
            moves.push(Move { address, length, source, strides: [1, 1] });
        }
    }

    pub fn zero(&mut self, space: Space, address: u32, length: u32) {
        self.copy(space, address, length, Location::Constant(Value::ZERO));
    }

    pub fn copy_strided(&mut self, to: (Space, u32), from: (Space, u32), strides: [u32; 2], length: u32) {
        let source = Location::Memory(from.0, from.1);
        if strides == [1, 1] || length == 1 {
            return self.copy(to.0, to.1, length, source);
        }
        self.kinds.entry((to.0, Some(from.0), true)).or_default().push(Move { address: to.1, length, source, strides });
    }
}

impl Location {
    pub fn advanced(self, steps: u32) -> Self {
        match self {
            Self::Memory(space, address) => Self::Memory(space, address + steps),
            constant => constant,
        }
    }
}

impl Scheduler<'_> {
    /// Adds the moves that lay out annotated values from `address` on.
    pub fn copy_annotated(&mut self, moves: &mut Moves, space: Space, address: u32, values: Progression) {
        match values.first.origin() {
            Origin::Input(input) => {
                moves.copy_strided((space, address), self.values.locate_input(input), [1, values.step], values.length)
            }
            _ if values.first.is_constant() && values.step == 0 => {
                moves.copy(space, address, values.length, Location::Constant(values.first))
            }
            _ => {
                self.effort += u64::from(values.length);
                for at in 0..values.length {
                    moves.copy(space, address + at, 1, self.values.locate(self.trace, values.get(at), false));
                }
            }
        }
    }

    pub fn write_moves(&mut self, moves: Moves, adds: bool) {
        const MOST_LENGTHS: usize = 3;
        for ((space, _, is_strided), moves) in moves.kinds {
            let mut by_length: BTreeMap<u32, Vec<Move>> = BTreeMap::new();
            moves.iter().for_each(|&item| by_length.entry(item.length).or_default().push(item));
            // A loop over moves of one length has a better body than a loop over mixed ones.
            let lists = if by_length.len() <= MOST_LENGTHS { by_length.into_values().collect() } else { vec![moves] };
            for list in lists {
                self.repeat("piece", list, |scheduler, Move { address, length, source, strides }| {
                    scheduler.counts.copies += u64::from(length);
                    if let (true, Location::Memory(from, start)) = (is_strided, source) {
                        let numbers = [address, strides[0], start, strides[1], length];
                        return scheduler.writer.write(Word::CopyStrided { to: space, from }, &numbers);
                    }
                    scheduler.combine(space, address, length, adds);
                    scheduler.term(Partial::ONE, Some(source));
                });
            }
        }
    }
}
