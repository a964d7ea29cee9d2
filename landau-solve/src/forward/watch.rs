//! Integrates one segment, and follows its steps up to the first crossing.

use super::results::Results;
use crate::Error;
use crate::crossings::{Crossing, Sample, Search, Thresholds};
use crate::flow::Slot;
use crate::integrators::{self, Observer, Outcome, Start, Step};
use crate::stretch::Stretch;
use std::ops::ControlFlow;

/// Leaves `sensitivities` as they are at the crossing. `None` means that the last time has been reached.
pub fn follow(
    stretch: &Stretch,
    results: &mut Results,
    thresholds: &mut Thresholds,
    state: &[f64],
    sensitivities: &mut [f64],
) -> Result<Option<Crossing>, Error> {
    let (flow, system) = (stretch.flow, stretch.flow.system);
    flow.set_anchor(stretch.origin, state);
    let (first, derivatives) = (sensitivities.to_vec(), stretch.derivatives(state, sensitivities)?);
    let start = Start { state: [state, &derivatives[0]], sensitivities: [&first, &derivatives[1]], integrand: &[] };
    let can_cross = !flow.sites.is_empty() || !system.manifest.guards.is_empty();
    let before = can_cross.then(|| Sample::new(flow, stretch.origin, state.to_vec())).transpose()?;
    let state = &mut state.to_vec();
    let mut watch =
        Watch { stretch, results, thresholds, state, sensitivities, reached: 0.0, step: 0.0, before, after: None };
    if integrators::integrate(stretch, &start, system.options, &mut watch)? == Outcome::Stalled {
        return Err(stretch.stalled(stretch.time(watch.reached)));
    }
    Ok(watch.before.zip(watch.after).map(|(before, after)| Crossing { before, after, step: watch.step }))
}

struct Watch<'w, 'r> {
    stretch: &'w Stretch<'w>,
    results: &'w mut Results<'r>,
    thresholds: &'w mut Thresholds,
    state: &'w mut [f64],
    sensitivities: &'w mut [f64],
    /// The segment's own time so far, and the length of the last step.
    reached: f64,
    step: f64,
    /// If anything can be crossed: the last point before a crossing, and the first after it.
    before: Option<Sample>,
    after: Option<Sample>,
}

impl Watch<'_, '_> {
    fn search(&mut self, step: &mut dyn Step) -> Result<(), Error> {
        let (stretch, flow, end) = (self.stretch, self.stretch.flow, self.stretch.time(step.end()));
        let Some(before) = &mut self.before else { return Ok(()) };
        let state_at = &mut |time: f64| {
            let mut state = vec![0.0; flow.system.states];
            step.state(stretch.own(time), &mut state);
            state
        };
        self.after = Search { flow, thresholds: self.thresholds, state_at }.first_crossing(before, end)?;
        flow.set_anchor(before.time, &before.state);
        // A switch that has left its edge is held from here on.
        let has_woken =
            flow.slots().any(|Slot { index, site, side }| side.is_nan() && !site.side(before.levels[index]).is_nan());
        if self.after.is_none() && before.time != stretch.origin && has_woken {
            self.after = Some(before.clone());
        }
        Ok(())
    }
}

impl Observer for Watch<'_, '_> {
    fn next_interest(&self) -> f64 {
        self.results.next_time().filter(|_| self.before.is_none()).map_or(0.0, |time| self.stretch.own(time))
    }

    fn step(&mut self, step: &mut dyn Step) -> Result<ControlFlow<()>, Error> {
        let (stretch, end) = (self.stretch, step.end());
        stretch.count(&mut self.results.steps, stretch.time(self.reached))?;
        self.step = end - std::mem::replace(&mut self.reached, end);
        self.search(step)?;
        let (crossing, direction) = (self.after.as_ref().map(|after| after.time), stretch.flow.system.direction);
        // A time at which something happens sees the new state.
        let is_passed = |&time: &f64| match crossing {
            Some(crossing) => direction * (crossing - time) > 0.0,
            None => direction * (stretch.time(end) - time) >= 0.0,
        };
        while let Some(own) = self.results.next_time().filter(is_passed).map(|time| stretch.own(time)) {
            step.state(own, self.state);
            step.sensitivities(own, self.sensitivities);
            self.results.output(own, self.state, self.sensitivities)?;
        }
        if let Some(segment) = self.results.segment() {
            step.state(end, self.state);
            segment.push(end, step.order(), self.state);
            segment.span = crossing.map_or(end, |time| stretch.own(time));
        }
        let Some(time) = crossing else { return Ok(ControlFlow::Continue(())) };
        step.sensitivities(stretch.own(time), self.sensitivities);
        Ok(ControlFlow::Break(()))
    }
}
