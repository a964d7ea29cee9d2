//! Dormand and Prince's method of order 8, from the crate `ivp`. The state and S are one long vector to it.

use super::{Observer, Ode, Outcome, Start, Step};
use crate::{Error, Options};
use ivp::dense::StepInterpolant;
use ivp::ivp::FirstOrderSystem;
use ivp::methods::{DOP853, Tolerance};
use ivp::solout::{ControlFlag, SolOut};
use std::ops::ControlFlow;

struct Packed<'a> {
    ode: &'a dyn Ode,
    states: usize,
}

impl FirstOrderSystem for Packed<'_> {
    fn derivative(&self, time: f64, packed: &[f64], out: &mut [f64]) {
        let ((state, sensitivities), (rate, column_rates)) =
            (packed.split_at(self.states), out.split_at_mut(self.states));
        self.ode.rate(time, state, rate);
        if !sensitivities.is_empty() {
            self.ode.linearise(time, state);
            self.ode.column_rates(sensitivities, column_rates);
        }
    }
}

struct Watch<'a> {
    observer: &'a mut dyn Observer,
    span: f64,
    states: usize,
    scratch: Vec<f64>,
    outcome: Result<Outcome, Error>,
}

struct Accepted<'a> {
    end: f64,
    packed: &'a [f64],
    interpolant: Option<&'a StepInterpolant<'a>>,
    states: usize,
    scratch: &'a mut [f64],
}

impl Accepted<'_> {
    fn at(&mut self, time: f64) -> &[f64] {
        let Some(interpolant) = self.interpolant.filter(|_| time < self.end) else { return self.packed };
        interpolant.interpolate(time, self.scratch);
        self.scratch
    }
}

impl Step for Accepted<'_> {
    fn end(&self) -> f64 {
        self.end
    }

    fn order(&self) -> usize {
        8
    }

    fn state(&mut self, time: f64, out: &mut [f64]) {
        let states = self.states;
        out.copy_from_slice(&self.at(time)[..states]);
    }

    fn sensitivities(&mut self, time: f64, out: &mut [f64]) {
        let states = self.states;
        out.copy_from_slice(&self.at(time)[states..]);
    }
}

impl SolOut for Watch<'_> {
    fn solout(
        &mut self,
        before: f64,
        time: &mut f64,
        packed: &mut [f64],
        interpolant: Option<&StepInterpolant>,
    ) -> ControlFlag {
        if *time > before {
            // The last step is the rest of the span, but its end is rounded.
            let end = if *time >= self.span * (1.0 - 2.0 * f64::EPSILON) { self.span } else { *time };
            let step = &mut Accepted { end, packed, interpolant, states: self.states, scratch: &mut self.scratch };
            match self.observer.step(step) {
                Ok(ControlFlow::Continue(())) if end < self.span => {}
                outcome => {
                    self.outcome = outcome.map(|_| Outcome::Finished);
                    return ControlFlag::Interrupt;
                }
            }
        }
        // An interpolant costs three more stages.
        ControlFlag::XOut(self.observer.next_interest())
    }
}

pub fn integrate(
    ode: &dyn Ode,
    start: &Start,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Outcome, Error> {
    let (packed, states, span) = ([start.state[0], start.sensitivities[0]].concat(), start.state[0].len(), ode.span());
    // The error is a mean over all the elements, in which the state alone would count for little.
    let weight = (states as f64 / packed.len() as f64).sqrt();
    let [rtol, atol] = [options.rtol, options.atol].map(|tolerance| {
        Tolerance::Vector(
            (0..packed.len()).map(|at| if at < states { weight * tolerance } else { tolerance }).collect(),
        )
    });
    let method = DOP853 {
        max_step: Some(ode.furthest(0.0).min(span)),
        max_steps: usize::MAX,
        stiff_test: usize::MAX,
        dense_output: false,
        ..DOP853::default()
    };
    let mut watch = Watch { observer, span, states, scratch: packed.clone(), outcome: Ok(Outcome::Stalled) };
    method
        .solve(&Packed { ode, states }, 0.0, &packed, span, rtol, atol, Some(&mut watch))
        .map_err(|error| Error::Request(error.to_string()))?;
    watch.outcome
}
