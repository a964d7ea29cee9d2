//! The integrators of other crates, behind one interface. Each takes a smooth system from the time 0 to its span.

#[cfg(feature = "bdf")]
mod bdf;
#[cfg(feature = "dop853")]
mod dop853;
#[cfg(feature = "bdf")]
mod equations;
#[cfg(feature = "bdf")]
mod linear;

use crate::sparse::{Matrix, Pattern};
use crate::{Error, Method, Options};
use std::ops::ControlFlow;

/// M · y′ = f(y), with the sensitivities M · S′ = J · S + F, or with the integral of a function of y.
pub trait Ode {
    fn span(&self) -> f64;
    fn pattern(&self) -> &Pattern;
    fn mass(&self) -> Option<&Matrix>;
    fn rate(&self, time: f64, state: &[f64], out: &mut [f64]);
    fn jacobian(&self, time: f64, state: &[f64], entries: &mut [f64]);

    /// The time that a step from this one must not pass.
    fn furthest(&self, time: f64) -> f64;

    /// Evaluates J and F, for the calls of `column_rates` that follow.
    fn linearise(&self, _time: f64, _state: &[f64]) {}
    fn column_rates(&self, _sensitivities: &[f64], _out: &mut [f64]) {}
    fn integrand(&self, _time: f64, _state: &[f64], _out: &mut [f64]) {}
}

/// Values at the time 0, each with its derivative. Those that the system lacks are empty, and the integral starts at 0.
pub struct Start<'a> {
    pub state: [&'a [f64]; 2],
    pub sensitivities: [&'a [f64]; 2],
    pub integrand: &'a [f64],
}

/// A step that has been accepted.
pub trait Step {
    fn end(&self) -> f64;
    /// The degree of the polynomial through the last steps' ends that is as accurate as they are.
    fn order(&self) -> usize;
    fn state(&mut self, time: f64, out: &mut [f64]);
    fn sensitivities(&mut self, time: f64, out: &mut [f64]);
    /// At the end.
    fn integral(&self, _out: &mut [f64]) {}
}

pub trait Observer {
    /// The first time within a step that may be asked for.
    fn next_interest(&self) -> f64;
    fn step(&mut self, step: &mut dyn Step) -> Result<ControlFlow<()>, Error>;
}

/// Whether an integration went as far as was wanted, or found no step that was long enough to make progress.
#[derive(PartialEq, Eq)]
pub enum Outcome {
    Finished,
    Stalled,
}

pub fn integrate(
    ode: &dyn Ode,
    start: &Start,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Outcome, Error> {
    match options.method {
        #[cfg(feature = "bdf")]
        Method::Bdf => bdf::integrate(ode, start, options, observer),
        #[cfg(feature = "dop853")]
        Method::Dop853 => dop853::integrate(ode, start, options, observer),
        #[allow(unreachable_patterns)]
        Method::Bdf | Method::Dop853 => unreachable!("the options have been checked"),
    }
}
