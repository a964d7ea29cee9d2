//! Which events fire at one time, and their resets.

use super::Instant;
use crate::Event;
use crate::crossings::{Element, SPENT, Sample, Thresholds, guards};
use crate::error::{Cause, Error};
use crate::flow::FREE;
use crate::jumps::Change;
use crate::sparse::add_scaled;
use crate::system::{At, unit};
use std::collections::{BTreeMap, BTreeSet};

/// How often each element may fire at one time, on average.
const FIRINGS: usize = 100;

/// Between neighbouring times, a guard that is continuous rises by less than this fraction of its rise in a step.
const LEAP: f64 = 1e-3;

impl Instant<'_, '_> {
    fn guard_speeds(&self, derivative: &[f64]) -> Vec<Vec<f64>> {
        let (system, at) = (self.flow.system, At::new(self.time, &self.state));
        system.manifest.guards.iter().map(|guard| system.speeds(guard, at, derivative, self.step)).collect()
    }

    pub(super) fn with_triggers(&mut self, due: Vec<Element>, derivative: &[f64]) -> BTreeMap<Element, usize> {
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
    pub(super) fn truly_due(
        &mut self,
        thresholds: &mut Thresholds,
        values: &[Vec<f64>],
        derivative: &[f64],
    ) -> Vec<Element> {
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
    pub(super) fn require_continuous(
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
    pub(super) fn rising(&self, thresholds: &Thresholds, values: &[Vec<f64>], derivative: &[f64]) -> Vec<Element> {
        let at_zero = thresholds.beside(values).filter(|&(_, threshold, value)| value == 0.0 && threshold <= 0.0);
        let mut elements = Vec::from_iter(at_zero.map(|(element, ..)| element));
        if !elements.is_empty() {
            let speeds = self.guard_speeds(derivative);
            elements.retain(|&(event, element)| speeds[event][element] > 0.0);
        }
        elements
    }

    /// Applies the reset of each element that is due, and of each that a reset carries past zero. `arrived` has the guards'
    /// values before any reset.
    pub(super) fn fire(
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
