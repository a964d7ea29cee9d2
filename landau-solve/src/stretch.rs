//! The equations of one smooth segment, as an integrator sees them.

use crate::Method;
use crate::columns::Columns;
use crate::error::{Cause, Error};
use crate::flow::Flow;
use crate::integrators::Ode;
use crate::mass::Mass;
use crate::sparse::{Matrix, Pattern};
use std::cell::RefCell;

/// Its own time starts from 0, which lets it resolve a fast transient after a late
/// jump, and it always ascends.
pub struct Stretch<'r> {
    pub flow: &'r Flow<'r>,
    pub mass: Option<&'r Mass>,
    pub columns: &'r Columns,
    pub origin: f64,
    /// J and F, where the system was last linearised.
    linear: RefCell<[Vec<f64>; 2]>,
}

impl<'r> Stretch<'r> {
    pub fn new(flow: &'r Flow<'r>, mass: Option<&'r Mass>, columns: &'r Columns, origin: f64) -> Self {
        Self { flow, mass, columns, origin, linear: RefCell::default() }
    }

    /// The model's time, from the segment's own.
    pub fn time(&self, own: f64) -> f64 {
        let system = self.flow.system;
        let time = self.origin + system.direction * own;
        if own >= self.span() || system.direction * (time - system.end()) > 0.0 { system.end() } else { time }
    }

    pub fn own(&self, time: f64) -> f64 {
        (time - self.origin).abs()
    }

    /// Turns derivatives by the model's time into those by the segment's own.
    pub fn orient(&self, values: &mut [f64]) {
        if self.flow.system.direction < 0.0 {
            values.iter_mut().for_each(|value| *value = -*value);
        }
    }

    /// The derivatives of the state and of S at its start.
    pub fn derivatives(&self, state: &[f64], sensitivities: &[f64]) -> Result<[Vec<f64>; 2], Error> {
        let mut own = match self.mass {
            Some(mass) => mass.derivative(self.flow, self.origin, state, 0.0)?,
            None => self.flow.finite_rate(self.origin, state)?,
        };
        self.orient(&mut own);
        let mut of_columns = vec![0.0; sensitivities.len()];
        if !sensitivities.is_empty() {
            self.linearise(0.0, state);
            self.column_rates(sensitivities, &mut of_columns);
            // They only predict the first step, which may leave a singular point.
            of_columns.iter_mut().filter(|it| !it.is_finite()).for_each(|it| *it = 0.0);
            if let Some(mass) = self.mass {
                mass.keep(false, &mut of_columns);
                mass.bordered(self.flow, self.origin, state)?.solve(&mut of_columns, false)?;
            }
        }
        Ok([own, of_columns])
    }

    pub fn stalled(&self, time: f64) -> Error {
        let message = "the step became too small; the solution may blow up here, or the tolerances may be too tight";
        self.flow.fault(time).unwrap_or_else(|| Error::failed(time, Cause::StepTooSmall, message))
    }

    /// Counts a step towards the next output.
    pub fn count(&self, steps: &mut usize, time: f64) -> Result<(), Error> {
        let options = self.flow.system.options;
        *steps += 1;
        if *steps <= options.max_steps {
            return self.flow.system.stepped();
        }
        let stiff = if options.method == Method::Dop853 { "use `bdf` if the system is stiff, " } else { "" };
        let message = format!(
            "too many steps ({}) since the last output or jump; {stiff}raise `max_steps` or loosen the tolerances",
            options.max_steps
        );
        Err(Error::failed(time, Cause::TooManySteps, message))
    }
}

impl Ode for Stretch<'_> {
    fn span(&self) -> f64 {
        self.own(self.flow.system.end())
    }

    fn pattern(&self) -> &Pattern {
        &self.flow.system.pattern
    }

    fn mass(&self) -> Option<&Matrix> {
        self.mass.map(|mass| &mass.matrix)
    }

    fn rate(&self, time: f64, state: &[f64], out: &mut [f64]) {
        self.flow.rate(self.time(time), state, out);
        self.orient(out);
    }

    fn jacobian(&self, time: f64, state: &[f64], entries: &mut [f64]) {
        self.flow.jacobian(self.time(time), state, entries);
        self.orient(entries);
    }

    fn furthest(&self, time: f64) -> f64 {
        time + self.flow.system.options.max_step
    }

    fn linearise(&self, time: f64, state: &[f64]) {
        let [entries, direct] = &mut *self.linear.borrow_mut();
        entries.resize(self.pattern().columns.len(), 0.0);
        direct.resize(state.len() * self.columns.len(), 0.0);
        self.flow.jacobian(self.time(time), state, entries);
        self.flow.by_parameters(self.time(time), state, self.columns, direct);
    }

    fn column_rates(&self, sensitivities: &[f64], out: &mut [f64]) {
        let [entries, direct] = &*self.linear.borrow();
        self.pattern().multiply(entries, sensitivities, self.columns.len(), Some(direct), out);
        self.orient(out);
    }
}
