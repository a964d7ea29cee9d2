//! Copies and fills: joined where they are adjacent, and sorted into kinds that each make one loop.

use super::Scheduler;
use super::script::Command;
use crate::chain::formula::Partial;
use crate::id::Address;
use crate::ir::Space;
use crate::plan::storage::{Location, locate_input};
use crate::progression;
use crate::trace::record::Progression;
use crate::trace::value::{Origin, Value};
use std::collections::BTreeMap;

/// A target and its source, in step.
type Move = progression::Progression<(Address, Location)>;
type Strided = progression::Progression<Address>;

/// A set of moves whose targets do not overlap, so that their order is free.
#[derive(Default)]
pub struct Moves {
    /// Per space of the target and of the source.
    consecutive: BTreeMap<(Space, Option<Space>), Vec<Move>>,
    strided: BTreeMap<[Space; 2], Vec<[Strided; 2]>>,
}

impl Moves {
    /// A constant source is repeated.
    pub fn copy(&mut self, space: Space, address: Address, length: u32, source: Location) {
        let from = if let Location::Memory(from, _) = source { Some(from) } else { None };
        Move::consecutive((address, source), length).append_to(self.consecutive.entry((space, from)).or_default());
    }

    pub fn zero(&mut self, space: Space, address: Address, length: u32) {
        self.copy(space, address, length, Location::Constant(Value::ZERO));
    }

    pub fn copy_strided(&mut self, (to, targets): (Space, Strided), (from, sources): (Space, Strided)) {
        if [targets.step, sources.step] == [1, 1] || targets.length == 1 {
            return self.copy(to, targets.first, targets.length, Location::Memory(from, sources.first));
        }
        self.strided.entry([to, from]).or_default().push([targets, sources]);
    }
}

impl Scheduler<'_> {
    /// Adds the moves that lay out annotated values from `address` on.
    pub fn copy_annotated(&mut self, moves: &mut Moves, space: Space, address: Address, values: Progression) {
        match values.first.origin() {
            Origin::Input(input) => {
                let ((from, first), Progression { step, length, .. }) = (locate_input(self.trace, input), values);
                moves.copy_strided(
                    (space, Strided::consecutive(address, length)),
                    (from, Strided { first, step, length }),
                )
            }
            _ if values.first.is_constant() && values.step == 0 => {
                moves.copy(space, address, values.length, Location::Constant(values.first))
            }
            _ => {
                self.writer.effort += u64::from(values.length);
                for at in 0..values.length {
                    moves.copy(space, address + at, 1, self.values.locate(self.trace, values.get(at), false));
                }
            }
        }
    }

    pub fn write_moves(&mut self, moves: Moves, adds: bool) {
        for ((space, _), list) in moves.consecutive {
            self.repeat_by_length(
                list,
                |item| item.length,
                |scheduler, Move { first: (address, source), length, .. }| {
                    scheduler.combine(space, address, length, adds);
                    scheduler.term(Partial::ONE, Some(source));
                },
            );
        }
        for ([to, from], list) in moves.strided {
            self.repeat_by_length(
                list,
                |item| item[0].length,
                |scheduler, [targets, sources]| {
                    let numbers = [targets.step, sources.first.number(), sources.step, targets.length];
                    scheduler.writer.write(Command::CopyStrided { to, from }, targets.first, &numbers);
                },
            );
        }
    }

    /// A loop over moves of one length has a better body than a loop over mixed ones, so a few lengths get one each.
    fn repeat_by_length<T: Copy>(&mut self, moves: Vec<T>, length: fn(T) -> u32, write: impl Fn(&mut Self, T)) {
        let mut by_length: BTreeMap<u32, Vec<T>> = BTreeMap::new();
        for &item in &moves {
            self.writer.script.counts.copies += u64::from(length(item));
            by_length.entry(length(item)).or_default().push(item);
        }
        let lists = if by_length.len() <= self.tuning.most_move_lengths {
            by_length.into_values().collect()
        } else {
            vec![moves]
        };
        lists.into_iter().for_each(|list| self.repeat("run", list, &write));
    }
}
