//! Takes the state through all that happens at one time: first the switches, then the events.

use super::{Change, Jump};
use crate::Event;
use crate::crossings::{Crossing, Element, SPENT, Sample, Thresholds, guards};
use crate::error::{Cause, Error};
use crate::flow::{FREE, Flow, Slot};
use crate::manifest::Part;
use crate::mass::Mass;
use crate::sparse::add_scaled;
use crate::system::{At, unit};
use std::collections::{BTreeMap, BTreeSet};

/// How often sides and algebraic elements may change each other at one time.
const ROUNDS: usize = 20;
/// How often each element may fire at one time, on average.
const FIRINGS: usize = 100;

/// Switches whose times have gradients that agree to this fraction are crossed as one.
const SAME_DELAY: f64 = 1e-10;

/// Between neighbouring times, a guard that is continuous rises by less than this fraction of its rise in a step.
const LEAP: f64 = 1e-3;

pub struct Instant<'r, 'a> {
    flow: &'r mut Flow<'a>,
    mass: Option<&'r Mass>,
    /// Whether anyone will ask what happens to sensitivities.
    is_differentiated: bool,
    /// The length of the last step, as a scale of time.
    step: f64,
    pub time: f64,
    pub state: Vec<f64>,
    pub events: Vec<Event>,
    pub jump: Jump,
}

/// Slots, each with the side that it is to take.
type Group<'a> = Vec<Slot<'a>>;

impl<'r, 'a> Instant<'r, 'a> {
    pub fn new(
        flow: &'r mut Flow<'a>,
        mass: Option<&'r Mass>,
        is_differentiated: bool,
        time: f64,
        state: Vec<f64>,
    ) -> Self {
        Self {
            flow,
            mass,
            is_differentiated,
            step: 0.0,
            time,
            state,
            events: Vec::new(),
            jump: Jump { time, ..Jump::default() },
        }
    }

    /// Chooses the first sides, and fires the events that rise from zero.
    pub fn start(&mut self) -> Result<Thresholds, Error> {
        let derivative = self.settle(&BTreeSet::new())?;
        self.constrain();
        let values = guards(self.flow.system, self.time, &self.state)?;
        let mut thresholds = Thresholds::new(&values);
        thresholds.arm(&values);
        let due = self.with_triggers(self.rising(&thresholds, &values, &derivative), &derivative);
        self.fire(&mut thresholds, due, derivative, &values).map(|()| thresholds)
    }

    pub fn cross(
        &mut self,
        thresholds: &mut Thresholds,
        Crossing { before, after, step }: &Crossing,
    ) -> Result<(), Error> {
        self.step = *step;
        self.flow.set_anchor(before.time, &before.state);
        let mut derivative = self.derivative()?;
        // Every trigger is of the state as it was before anything happened.
        let groups = self.crossed(before, after, &derivative);
        self.jump.cause = "a switch that rests on its edge".to_owned();
        let due = self.truly_due(thresholds, &after.guards, &derivative);
        self.require_continuous(&due, [before, after], &derivative)?;
        let due = self.with_triggers(due, &derivative);
        if groups.is_empty() && due.is_empty() {
            return self.settle(&BTreeSet::new()).map(drop);
        }
        let mut waiting = BTreeSet::from_iter(groups.iter().flat_map(|(group, _)| group).map(|slot| slot.index));
        self.flow.system.count(|counts| counts.switches += usize::from(!groups.is_empty()));
        for (group, trigger) in groups {
            self.jump.cause = format!("the switch {}", group[0].site.description);
            let (slot, arrival) = (group[0].index, self.level_speed(group[0].index, &derivative));
            for Slot { index, side, .. } in group {
                self.flow.sides[index] = side;
                waiting.remove(&index);
            }
            let next = self.settle(&waiting)?;
            self.jump.is_repelled |= arrival * self.level_speed(slot, &next) < 0.0;
            add_scaled(&mut derivative, -1.0, &next);
            self.shift(trigger, std::mem::replace(&mut derivative, next));
            self.constrain();
        }
        // An algebraic element that has jumped may have carried a guard with it.
        let (values, last) = (guards(self.flow.system, self.time, &self.state)?, self.jump.triggers.len() - 1);
        let due = thresholds.due(&values).map(|element| (element, last)).chain(due).collect();
        self.fire(thresholds, due, derivative, &values)
    }

    fn derivative(&self) -> Result<Vec<f64>, Error> {
        match self.mass {
            Some(mass) => mass.derivative(self.flow, self.time, &self.state, self.step),
            None => self.flow.finite_rate(self.time, &self.state),
        }
    }

    fn shift(&mut self, trigger: usize, vector: Vec<f64>) {
        // Where nothing jumps, it does not matter if the time has no gradient.
        if self.is_differentiated && vector.iter().any(|&element| element != 0.0) {
            self.jump.changes.push(Change::Shift(trigger, vector));
        }
    }

    fn constrain(&mut self) {
        if self.is_differentiated && self.mass.is_some() {
            self.jump.changes.push(Change::Constrain(self.state.clone(), self.flow.sides.clone()));
        }
    }

    /// The gradient of the time at which an element of a part is zero.
    fn trigger(&self, part: &Part, at: At, row: usize, speed: f64) -> Vec<f64> {
        let gradient = if self.is_differentiated { self.flow.system.gradient(part, at, row) } else { Vec::new() };
        gradient.into_iter().map(|slope| if slope == 0.0 { 0.0 } else { -slope / speed }).collect()
    }

    fn level_speed(&self, slot: usize, derivative: &[f64]) -> f64 {
        let (system, at) = (self.flow.system, self.flow.at(self.time, &self.state));
        system.manifest.levels.as_ref().map_or(0.0, |levels| system.speeds(levels, at, derivative, self.step)[slot])
    }

    fn guard_speeds(&self, derivative: &[f64]) -> Vec<Vec<f64>> {
        let (system, at) = (self.flow.system, At::new(self.time, &self.state));
        system.manifest.guards.iter().map(|guard| system.speeds(guard, at, derivative, self.step)).collect()
    }

    fn with_triggers(&mut self, due: Vec<Element>, derivative: &[f64]) -> BTreeMap<Element, usize> {
        let speeds = if due.is_empty() { Vec::new() } else { self.guard_speeds(derivative) };
        let numbered = |(event, element): Element| {
            let guard = &self.flow.system.manifest.guards[event];
            self.jump.triggers.push(self.trigger(
                guard,
                At::new(self.time, &self.state),
                element,
                speeds[event][element],
            ));
            ((event, element), self.jump.triggers.len() - 1)
        };
        due.into_iter().map(numbered).collect()
    }

    /// A bounce that is lower than the tolerance can seem to end while it still rises. That is no event.
    fn truly_due(&mut self, thresholds: &mut Thresholds, values: &[Vec<f64>], derivative: &[f64]) -> Vec<Element> {
        let (mut due, speeds) = (Vec::from_iter(thresholds.due(values)), self.guard_speeds(derivative));
        let is_false =
            |&mut (event, element): &mut Element| thresholds.0[event][element] >= 0.0 && speeds[event][element] < 0.0;
        for (event, element) in Vec::from_iter(due.extract_if(.., is_false)) {
            thresholds.0[event][element] = values[event][element];
            self.blame((event, element));
        }
        due
    }

    /// The time at which a guard leaps over zero does not follow from its slopes.
    fn require_continuous(
        &self,
        due: &[Element],
        [before, after]: [&Sample; 2],
        derivative: &[f64],
    ) -> Result<(), Error> {
        let guards = &self.flow.system.manifest.guards;
        for &(event, element) in due.iter().filter(|(event, _)| self.is_differentiated && guards[*event].may_jump) {
            let rise = after.guards[event][element] - before.guards[event][element];
            if rise > LEAP * self.guard_speeds(derivative)[event][element] * self.step {
                let name = guards[event].result.element(element);
                let message = format!(
                    "the guard `{name}` jumps over zero, so the time of its event has no derivative; write it as a \
                     difference that rises smoothly, such as `t - k`"
                );
                return Err(Error::failed(self.time, Cause::NotFinite, message));
            }
        }
        Ok(())
    }

    fn blame(&mut self, (event, element): Element) {
        self.jump.cause = format!("the event `{}`", self.flow.system.manifest.guards[event].result.element(element));
    }

    /// The elements that may fire, are at zero and are on their way up.
    fn rising(&self, thresholds: &Thresholds, values: &[Vec<f64>], derivative: &[f64]) -> Vec<Element> {
        let at_zero = thresholds.beside(values).filter(|&(_, threshold, value)| value == 0.0 && threshold <= 0.0);
        let mut elements = Vec::from_iter(at_zero.map(|(element, ..)| element));
        if !elements.is_empty() {
            let speeds = self.guard_speeds(derivative);
            elements.retain(|&(event, element)| speeds[event][element] > 0.0);
        }
        elements
    }

    /// The switches that have been crossed or reached, in groups that share a trigger.
    fn crossed(&mut self, before: &Sample, after: &Sample, derivative: &[f64]) -> Vec<(Group<'a>, usize)> {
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
    fn settle(&mut self, waiting: &BTreeSet<usize>) -> Result<Vec<f64>, Error> {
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

    /// Applies the reset of each element that is due, and of each that a reset carries past zero. `arrived` has the guards'
    /// values before any reset.
    fn fire(
        &mut self,
        thresholds: &mut Thresholds,
        mut due: BTreeMap<Element, usize>,
        mut derivative: Vec<f64>,
        arrived: &[Vec<f64>],
    ) -> Result<(), Error> {
        let (system, time) = (self.flow.system, self.time);
        let mut values = arrived.to_vec();
        while let Some(((event, element), trigger)) = due.pop_first() {
            let (guard, reset) = (&system.manifest.guards[event], &system.manifest.resets[event]);
            self.blame((event, element));
            if self.events.len() > FIRINGS * values.iter().map(Vec::len).sum::<usize>() {
                return Err(Error::failed(
                    time,
                    Cause::Chatter,
                    format!("{} chatters: the resets fire each other without end", self.jump.cause),
                ));
            }
            self.events.push(Event { time, event, element });
            let at = At { time, state: &self.state, discrete: &unit(element, guard.rows()) };
            let (next, mut drift) = (system.finite_value(reset, at)?, system.by_time(reset, at, self.step));
            let old = std::mem::replace(&mut self.state, next);
            self.shift(trigger, derivative);
            self.jump.changes.extend(self.is_differentiated.then_some(Change::Reset(old, event, element)));
            self.flow.set_anchor(time, &self.state);
            self.flow.sides.fill(FREE);
            derivative = self.settle(&BTreeSet::new())?;
            add_scaled(&mut drift, -1.0, &derivative);
            self.shift(trigger, drift);
            self.constrain();

            values = guards(system, time, &self.state)?;
            thresholds.0[event][element] = SPENT;
            let carried = thresholds.due(&values).filter(|&(event, element)| values[event][element] > 0.0);
            for element in Vec::from_iter(carried.chain(self.rising(thresholds, &values, &derivative))) {
                due.entry(element).or_insert(trigger);
            }
            thresholds.arm(&values);
        }
        self.rearm(thresholds, &values, arrived, &derivative);
        Ok(())
    }

    fn rearm(&self, thresholds: &mut Thresholds, values: &[Vec<f64>], arrived: &[Vec<f64>], derivative: &[f64]) {
        // An element that has been left at zero must still rise from it.
        for (threshold, _) in
            thresholds.0.iter_mut().flatten().zip(values.iter().flatten()).filter(|(_, value)| **value == 0.0)
        {
            *threshold = threshold.max(0.0);
        }
        // One that a reset has turned back, as at a bounce, may dip below zero too briefly to be seen there.
        let speeds = if self.events.is_empty() { Vec::new() } else { self.guard_speeds(derivative) };
        for &Event { event, element, .. } in &self.events {
            let value = values[event][element];
            if (0.0..=arrived[event][element]).contains(&value) && speeds[event][element] < 0.0 {
                thresholds.0[event][element] = value;
            }
        }
    }
}
