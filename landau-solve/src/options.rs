//! How to solve.

use crate::error::{Error, refuse};
use std::str::FromStr;

/// An integrator. Each needs the feature of its name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Backward differentiation formulas of orders 1 to 5, for stiff systems.
    #[default]
    Bdf,
    /// An explicit Runge–Kutta method of order 8, for orbits. It has no mass matrix and no adjoint.
    Dop853,
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "bdf" => Ok(Self::Bdf),
            "dop853" => Ok(Self::Dop853),
            _ => refuse(format!("there is no method `{name}`: choose `bdf` or `dop853`")),
        }
    }
}

/// How to solve, and what to differentiate by.
///
/// ```
/// use landau_solve::{Method, Options};
///
/// let options = Options::new().by(["y", "gm"]).method(Method::Dop853).rtol(1e-12);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Options {
    pub(crate) by: Option<Vec<String>>,
    pub(crate) start: f64,
    pub(crate) rtol: f64,
    pub(crate) atol: f64,
    pub(crate) method: Method,
    pub(crate) max_steps: usize,
    pub(crate) max_step: f64,
    pub(crate) adjoint: Option<bool>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            by: None,
            start: 0.0,
            rtol: 1e-8,
            atol: 1e-10,
            method: Method::Bdf,
            max_steps: 100_000,
            max_step: f64::INFINITY,
            adjoint: None,
        }
    }
}

impl Options {
    /// The defaults that each method below gives.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names what to differentiate by: parameters, or the state for its initial value. By default a solve takes
    /// no derivatives, and a gradient is by all the parameters.
    pub fn by(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { by: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// The time of the first state. By default, 0.
    pub fn start(self, start: f64) -> Self {
        Self { start, ..self }
    }

    /// The relative tolerance of a step. By default, 1e-8.
    pub fn rtol(self, rtol: f64) -> Self {
        Self { rtol, ..self }
    }

    /// The absolute tolerance of a step, for the state and for each sensitivity times its parameter. By default, 1e-10.
    pub fn atol(self, atol: f64) -> Self {
        Self { atol, ..self }
    }

    /// The integrator. By default, [`Method::Bdf`].
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The most steps between neighbouring times or jumps, and the most jumps between times. By default, 100,000.
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps, ..self }
    }

    /// The longest step, so that none skips a brief excursion of a guard or a narrow, smooth pulse. By default, any.
    pub fn max_step(self, max_step: f64) -> Self {
        Self { max_step, ..self }
    }

    /// Whether a gradient is taken by the adjoint method. By default, it is where that is the cheaper.
    pub fn adjoint(self, adjoint: bool) -> Self {
        Self { adjoint: Some(adjoint), ..self }
    }

    /// Returns the direction of the times: 1 or −1.
    pub(crate) fn check(&self, times: &[f64]) -> Result<f64, Error> {
        let Self { start, rtol, atol, max_step, .. } = *self;
        let (feature, is_built) = match self.method {
            Method::Bdf => ("bdf", cfg!(feature = "bdf")),
            Method::Dop853 => ("dop853", cfg!(feature = "dop853")),
        };
        if !is_built {
            return refuse(format!(
                "the method `{feature}` needs the feature `{feature}` of landau-solve; turn it on, or choose another `Options::method`"
            ));
        }
        for (name, value, is_sound, wanted) in [
            ("start", start, start.is_finite(), "finite"),
            ("rtol", rtol, (0.0..1.0).contains(&rtol), "at least 0 and below 1"),
            ("atol", atol, atol > 0.0 && atol.is_finite(), "positive and finite"),
            ("max_step", max_step, max_step > 0.0, "positive"),
        ] {
            if !is_sound {
                return refuse(format!("`{name}` must be {wanted}, but is {value:?}"));
            }
        }
        if let Some(at) = times.iter().position(|time| !(time - start).is_finite()) {
            return refuse(format!("the times must be finite, but `times[{at}]` is {:?}", times[at]));
        }
        let direction = if times.last().is_some_and(|&last| last < start) { -1.0 } else { 1.0 };
        let mut pairs = std::iter::once(&start).chain(times).zip(times).enumerate();
        match pairs.find(|(_, (before, time))| direction * (*time - *before) < 0.0) {
            Some((at, (before, time))) => refuse(format!(
                "the times must run one way from `start`, but `times[{at}]` is {time:?}, after {before:?}"
            )),
            None => Ok(direction),
        }
    }
}
