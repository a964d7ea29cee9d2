//! Which switches are crossed at one time, and the side that each then takes.

use super::Instant;
use crate::crossings::Sample;
use crate::error::{Cause, Error};
use crate::flow::{FREE, Slot};
use std::collections::{BTreeMap, BTreeSet};

/// How often sides and algebraic elements may change each other at one time.
const ROUNDS: usize = 20;

/// Switches whose times have gradients that agree to this fraction are crossed as one.
const SAME_DELAY: f64 = 1e-10;

/// Slots, each with the side that it is to take.
type Group<'a> = Vec<Slot<'a>>;

impl<'a> Instant<'_, 'a> {
    pub(super) fn level_speed(&self, slot: usize, derivative: &[f64]) -> f64 {
        let (system, at) = (self.flow.system, self.flow.at(self.time, &self.state));
        system.manifest.levels.as_ref().map_or(0.0, |levels| system.speeds(levels, at, derivative, self.step)[slot])
    }

    /// The switches that have been crossed or reached, in groups that share a trigger.
    pub(super) fn crossed(&mut self, before: &Sample, after: &Sample, derivative: &[f64]) -> Vec<(Group<'a>, usize)> {
        let (system, at) = (self.flow.system, self.flow.at(self.time, &self.state));
        let moved = |slot @ Slot { index, site, side }: Slot<'a>| {
            let [old, new] = [before.levels[index], after.levels[index]];
            let side = match site.side(new) {
                own if own.is_nan() && new.is_finite() && site.side(old) == side => site.side_ahead(new, new - old),
                own => site.has_left(side, new).then_some(own)?,
            };
            Some(Slot { side, ..slot })
        };
        let crossed = Vec::from_iter(self.flow.slots().filter_map(moved));
        let Some(levels) = system.manifest.levels.as_ref().filter(|_| !crossed.is_empty()) else { return Vec::new() };
        // Two switches may meet by chance, and then each has a τ of its own. A grid's may be thousands of copies of one.
        // The change of each time along one irregular direction tells these apart.
        let irregular = Vec::from_iter((1..=system.inputs()).map(|at| 2.0 + (at as f64).sin()));
        let (speeds, moves) = (system.speeds(levels, at, derivative, self.step), system.jvp(levels, at, &irregular));
        let mut groups: Vec<(Group, f64)> = Vec::new();
        for slot in crossed {
            let delay = if self.is_differentiated { moves[slot.index] / speeds[slot.index] } else { 0.0 };
            match groups.iter_mut().find(|(_, own)| (own - delay).abs() <= SAME_DELAY * delay.abs()) {
                Some((group, _)) => group.push(slot),
                None => groups.push((vec![slot], delay)),
            }
        }
        let rows = groups.iter().map(|(group, _)| group[0].index);
        let (first, triggers) =
            (self.jump.triggers.len(), Vec::from_iter(rows.map(|row| self.trigger(levels, at, row, speeds[row]))));
        self.jump.triggers.extend(triggers);
        groups.into_iter().map(|(group, _)| group).zip(first..).collect()
    }

    /// Puts each switch on its side, but for those that wait for their turn, and makes the state consistent. Returns y′.
    pub(super) fn settle(&mut self, waiting: &BTreeSet<usize>) -> Result<Vec<f64>, Error> {
        let mut changed = None;
        for _ in 0..ROUNDS {
            let sides = self.flow.sides.clone();
            if let Some(mass) = self.mass {
                mass.make_consistent(self.flow, self.time, &mut self.state)?;
            }
            let derivative = self.choose_sides(waiting)?;
            changed = self.flow.slots().find(|slot| slot.side.to_bits() != sides[slot.index].to_bits());
            if self.mass.is_none() || changed.is_none() {
                return Ok(derivative);
            }
        }
        let site = changed.map_or("", |slot| &slot.site.description);
        Err(Error::failed(
            self.time,
            Cause::Chatter,
            format!("the switch {site} chatters: neither side meets the algebraic equations"),
        ))
    }

    /// A switch on its edge takes the side that it moves into. That may change the levels of others, and the motion.
    fn choose_sides(&mut self, waiting: &BTreeSet<usize>) -> Result<Vec<f64>, Error> {
        let (system, time) = (self.flow.system, self.time);
        let Some(part) = &system.manifest.levels else { return self.derivative() };
        let open = Vec::from_iter(self.flow.slots().filter(|slot| !waiting.contains(&slot.index)));
        let (mut decided, mut rounds) = (BTreeMap::new(), 0..ROUNDS);
        loop {
            open.iter()
                .for_each(|slot| self.flow.sides[slot.index] = decided.get(&slot.index).copied().unwrap_or(FREE));
            let (levels, mut on_edge) = (self.flow.levels(time, &self.state), Vec::new());
            for &Slot { index, site, .. } in &open {
                match site.side(levels[index]) {
                    side if side.is_nan() && levels[index].is_finite() => on_edge.push((index, site)),
                    side => self.flow.sides[index] = side,
                }
            }
            let (derivative, at) = (self.derivative()?, self.flow.at(time, &self.state));
            let speeds = if on_edge.is_empty() { Vec::new() } else { system.speeds(part, at, &derivative, self.step) };
            let ahead = on_edge
                .into_iter()
                .map(|(index, site)| (index, site.side_ahead(levels[index], system.direction * speeds[index])));
            // One that the new side brings to rest stays on that side.
            let count = decided.len();
            ahead.filter(|(_, side)| !side.is_nan()).for_each(|(index, side)| _ = decided.entry(index).or_insert(side));
            if decided.len() == count || rounds.next().is_none() {
                return Ok(derivative);
            }
        }
    }
}
