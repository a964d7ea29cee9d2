//! Takes the state through all that happens at one time: first the switches, then the events.

mod events;
mod switches;

use super::{Change, Jump};
use crate::crossings::{Crossing, Thresholds, guards};
use crate::flow::{Flow, Slot};
use crate::manifest::Part;
use crate::mass::Mass;
use crate::sparse::add_scaled;
use crate::system::At;
use crate::{Error, Event};
use std::collections::BTreeSet;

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
}
