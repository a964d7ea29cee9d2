//! Which stores a load may see, and if that can be said, exactly what it sees.

use super::invert::{Footprint, Inverse, Piece};
use crate::id::TermId;
use crate::ir::Index;
use crate::nest::facts::Facts;
use crate::nest::program::{Bounds, Store};
use std::rc::Rc;

/// With more regions left than this, what a store covers is no longer taken away.
const MOST_REGIONS: usize = 24;

/// A store of the program that the pass was given.
pub type StoreId = *const Store;

/// A store that has run, as later statements see it.
#[derive(Clone)]
pub struct Definition {
    /// `None` for what the caller has stored.
    pub store: Option<StoreId>,
    /// Its loops are those that have ended since.
    pub footprint: Footprint,
    /// Bounds on its index, to tell quickly what it cannot touch.
    pub range: (i64, i64),
    pub value: Option<TermId>,
    pub is_literal: bool,
    pub adds: bool,
    /// Whether it stands for the earlier iterations of a running loop. If it has a value, that is a guess.
    pub is_carried: bool,
    /// When it ran, and when the outermost of its loops began.
    pub time: u32,
    pub since: u32,
}

#[derive(Default)]
pub struct Reach {
    pub seen: Vec<Rc<Definition>>,
    /// What makes up the element, from the latest.
    pub pieces: Vec<(Rc<Definition>, Piece)>,
    /// Whether the pieces leave something out, or their order is not known.
    pub is_vague: bool,
}

impl Definition {
    pub fn unknown(footprint: Footprint, range: (i64, i64), time: u32) -> Self {
        let (store, value, is_literal, adds, is_carried) = Default::default();
        Self { store, footprint, range, value, is_literal, adds, is_carried, time, since: time }
    }

    pub fn is_apart_from(&self, (least, most): (i64, i64)) -> bool {
        self.range.1 < least || most < self.range.0
    }

    fn constant(&self) -> Option<TermId> {
        self.value.filter(|_| self.is_literal && !self.adds)
    }
}

fn meets(regions: &[Facts], guard: &[Index]) -> bool {
    regions.iter().any(|region| guard.is_empty() || !region.assuming(guard).is_void())
}

fn without(regions: Vec<Facts>, guard: &[Index]) -> Vec<Facts> {
    let rest = Vec::from_iter(regions.iter().flat_map(|region| region.outside(guard)));
    if rest.len() > MOST_REGIONS { regions } else { rest }
}

impl Reach {
    /// `commutes` says whether terms may be added in any order.
    pub fn of(definitions: &[Rc<Definition>], element: &Index, facts: &Facts, commutes: bool) -> Self {
        let (mut reach, mut regions, range) = (Self::default(), vec![facts.clone()], facts.range(element));
        let mut rest = definitions;
        while let [.., last] = rest {
            // The stores of one loop take turns, so their order in the source is not the order of their effects.
            let mut first = rest.len() - 1;
            while first > 0 && rest[first - 1].since == last.since {
                first -= 1;
            }
            let mut pieces = Vec::new();
            let mut is_unordered = false;
            facts.effort.spend((rest.len() - first) as u64);
            for definition in rest[first..].iter().rev().filter(|definition| !definition.is_apart_from(range)) {
                facts.effort.spend(30);
                let (own, has_more) = pieces_of(definition, element, facts, &regions);
                reach.seen.extend(has_more.then(|| definition.clone()));
                is_unordered |= has_more;
                pieces.extend(own.into_iter().map(|piece| (definition.clone(), piece)));
            }
            let mut pairs = (0..pieces.len()).flat_map(|at| (0..at).map(move |other| (at, other)));
            is_unordered = is_unordered || pairs.any(|(a, b)| conflict(&pieces[a], &pieces[b], commutes, &regions));
            reach.is_vague |= is_unordered;
            for (definition, piece) in pieces {
                if is_unordered || meets(&regions, &piece.guard) {
                    regions = if definition.adds { regions } else { without(regions, &piece.guard) };
                    reach.seen.push(definition.clone());
                    reach.pieces.push((definition, piece));
                }
            }
            rest = if regions.is_empty() { &[] } else { &rest[..first] };
        }
        reach
    }

    pub fn is_guessed(&self) -> bool {
        self.seen.iter().any(|definition| definition.is_carried && definition.is_literal)
    }

    /// The literal that every store which it may see has stored, if there is one.
    pub fn constant(&self) -> Option<TermId> {
        let first = self.seen.first()?.constant()?;
        self.seen.iter().all(|definition| definition.constant() == Some(first)).then_some(first)
    }
}

/// Those that fall in the regions, and whether the store may do more there than they say.
fn pieces_of(definition: &Definition, element: &Index, facts: &Facts, regions: &[Facts]) -> (Vec<Piece>, bool) {
    let may_touch = |regions: &[Facts]| regions.iter().any(|region| definition.footprint.may_touch(element, region));
    if definition.is_carried && definition.is_literal {
        // The guess is about the whole array, from the second iteration on.
        let Bounds { from, to, .. } = &definition.footprint.loops[0];
        let guard = facts.narrowed(&[to.clone() - from - 1], &[]).filter(|_| may_touch(regions));
        return (Vec::from_iter(guard.map(|(guard, _)| Piece { guard, iteration: Vec::new() })), false);
    } else if definition.is_carried || definition.store.is_none() {
        return (Vec::new(), definition.store.is_none() || may_touch(regions));
    }
    let Inverse { mut pieces, is_partial } = definition.footprint.invert(element, facts);
    pieces.retain(|piece| meets(regions, &piece.guard));
    let has_more = match (is_partial, definition.constant()) {
        (false, _) => false,
        // It does not matter which iteration stored a literal.
        (true, Some(_)) => may_touch(&pieces.iter().fold(regions.to_vec(), |rest, piece| without(rest, &piece.guard))),
        (true, None) => !pieces.is_empty() || may_touch(regions),
    };
    (pieces, has_more)
}

/// Whether two stores of one loop may write the element in different iterations, and their order matters.
fn conflict(a: &(Rc<Definition>, Piece), b: &(Rc<Definition>, Piece), commutes: bool, regions: &[Facts]) -> bool {
    let ((first, a), (second, b)) = (a, b);
    let is_one_iteration = a.iteration.iter().zip(&b.iteration).take_while(|(a, b)| a.0 == b.0).all(|(a, b)| a == b);
    let is_harmless =
        commutes && first.adds && second.adds || first.constant().is_some_and(|it| Some(it) == second.constant());
    !is_harmless && !is_one_iteration && meets(regions, &[a.guard.as_slice(), &b.guard].concat())
}
