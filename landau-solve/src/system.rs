//! A problem's functions, bound to the values of its arguments.

use crate::error::{Cause, Error, refuse};
use crate::manifest::{Manifest, Part, Role};
use crate::sparse::{Pattern, first_not_finite};
use crate::{Counts, Options};
use std::cell::Cell;

/// Stands for a list that a function does not use, since no array of a model is empty.
pub const UNUSED: &[f64] = &[0.0];

/// The functions that the compiler derives for a solver.
pub trait Functions {
    /// Says what each function is.
    fn manifest(&self) -> &str;

    /// The row offsets and the columns of the Jacobian.
    fn pattern(&self, states: usize) -> [Vec<usize>; 2];

    /// Calls a function by its number in the manifest. Each list has just the length that the function declares.
    fn call(&self, function: usize, out: &mut [f64], inputs: &Inputs) -> Result<(), Stopped>;

    /// Asked at every step.
    fn is_interrupted(&self) -> bool {
        false
    }
}

/// A function has failed for a reason that the implementer of [`Functions`] knows.
#[derive(Clone, Copy, Debug)]
pub struct Stopped;

/// The arguments of every function.
#[allow(missing_docs)]
pub struct Inputs<'a> {
    pub time: f64,
    pub state: &'a [f64],
    pub parameters: &'a [f64],
    pub fixed: &'a [f64],
    pub ints: &'a [i32],
    /// The sides of the switches, or the `fired` of a reset.
    pub discrete: &'a [f64],
    /// What a product multiplies by.
    pub vector: &'a [f64],
}

/// The elements of an argument.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub enum Values<'a> {
    Reals(&'a [f64]),
    Ints(&'a [i32]),
}

/// Where to evaluate a part.
#[derive(Clone, Copy)]
pub struct At<'a> {
    pub time: f64,
    pub state: &'a [f64],
    pub discrete: &'a [f64],
}

impl<'a> At<'a> {
    pub fn new(time: f64, state: &'a [f64]) -> Self {
        Self { time, state, discrete: UNUSED }
    }
}

pub struct System<'a> {
    functions: &'a dyn Functions,
    pub manifest: Manifest,
    pub options: &'a Options,
    pub times: &'a [f64],
    /// 1 if the times ascend, and −1 if not.
    pub direction: f64,
    pub states: usize,
    /// The first state, if the caller gives it.
    pub given: Vec<f64>,
    pub parameters: Vec<f64>,
    fixed: Vec<f64>,
    ints: Vec<i32>,
    pub pattern: Pattern,
    counts: Cell<Counts>,
    is_stopped: Cell<bool>,
}

pub fn manifest(functions: &dyn Functions) -> Result<Manifest, Error> {
    let [state, parameters, fixed, discrete, vector] = [UNUSED; 5];
    let inputs = Inputs { time: 0.0, state, parameters, fixed, ints: &[0], discrete, vector };
    let mut outcome = Ok(());
    let manifest = Manifest::read(functions.manifest(), |axes| outcome = functions.call(0, axes, &inputs));
    outcome.map_or(Err(Error::Stopped), |()| manifest)
}

impl<'a> System<'a> {
    pub fn new(
        functions: &'a dyn Functions,
        values: &[Values],
        times: &'a [f64],
        options: &'a Options,
    ) -> Result<Self, Error> {
        let (direction, manifest) = (options.check(times)?, manifest(functions)?);
        if direction < 0.0 && !manifest.guards.is_empty() {
            return refuse("the times run backwards from `start`, but an event cannot be undone");
        }
        if values.len() != manifest.given().count() {
            return refuse(format!("the problem takes {} arguments, not {}", manifest.given().count(), values.len()));
        }
        let (mut reals, mut ints): ([Vec<f64>; 3], Vec<i32>) = Default::default();
        for ((argument, role), values) in manifest.given().zip(values) {
            let (name, wanted) = (&argument.name, argument.elements());
            match (*values, *role) {
                (Values::Ints(own), Role::Int) if own.len() == wanted => ints.extend(own),
                (Values::Reals(own), role) if own.len() == wanted && role != Role::Int => {
                    if let Some(at) =
                        own.iter().position(|value| value.is_nan() || role == Role::State && value.is_infinite())
                    {
                        return refuse(format!("`{}` is {}", argument.element(at), own[at]));
                    }
                    reals[role as usize].extend(own);
                }
                _ => {
                    let kind = if *role == Role::Int { "ints" } else { "reals" };
                    let given = match values {
                        Values::Reals(own) => format!("{} reals", own.len()),
                        Values::Ints(own) => format!("{} ints", own.len()),
                    };
                    return refuse(format!("`{name}` needs {wanted} {kind}, but has {given}"));
                }
            }
        }
        let [given, mut parameters, mut fixed] = reals;
        parameters.resize(parameters.len().max(1), 0.0);
        fixed.resize(fixed.len().max(1), 0.0);
        ints.resize(ints.len().max(1), 0);
        let states = manifest.state().elements();
        let [offsets, columns] = functions.pattern(states);
        let (pattern, counts, is_stopped) = (Pattern { offsets, columns }, Cell::default(), Cell::new(false));
        Ok(Self {
            functions,
            manifest,
            options,
            times,
            direction,
            states,
            given,
            parameters,
            fixed,
            ints,
            pattern,
            counts,
            is_stopped,
        })
    }

    pub fn end(&self) -> f64 {
        self.times.last().copied().unwrap_or(self.options.start)
    }

    pub fn counts(&self) -> Counts {
        self.counts.get()
    }

    pub fn count(&self, add: impl FnOnce(&mut Counts)) {
        let mut counts = self.counts.get();
        add(&mut counts);
        self.counts.set(counts);
    }

    /// Counts a step.
    pub fn stepped(&self) -> Result<(), Error> {
        self.count(|counts| counts.steps += 1);
        if self.is_stopped.get() || self.functions.is_interrupted() { Err(Error::Stopped) } else { Ok(()) }
    }

    /// A function that has failed gives NaN, so that the integrator gives up. This reports the true cause.
    pub fn unless_stopped<T>(&self, outcome: Result<T, Error>) -> Result<T, Error> {
        if self.is_stopped.get() { Err(Error::Stopped) } else { outcome }
    }

    /// A derivative that the compiler has left out is zero.
    pub fn call(&self, function: impl Into<Option<usize>>, at: At, vector: &[f64], out: &mut [f64]) {
        let Some(function) = function.into() else { return out.fill(0.0) };
        let At { time, state, discrete } = at;
        let inputs = Inputs {
            time,
            state,
            parameters: &self.parameters,
            fixed: &self.fixed,
            ints: &self.ints,
            discrete,
            vector,
        };
        if self.is_stopped.get() || self.functions.call(function, out, &inputs).is_err() {
            self.is_stopped.set(true);
            out.fill(f64::NAN);
        }
    }

    fn called(&self, function: impl Into<Option<usize>>, at: At, vector: &[f64], length: usize) -> Vec<f64> {
        let mut out = vec![0.0; length];
        self.call(function, at, vector, &mut out);
        out
    }

    pub fn value(&self, part: &Part, at: At) -> Vec<f64> {
        self.called(part.value, at, UNUSED, part.rows())
    }

    pub fn finite_value(&self, part: &Part, at: At) -> Result<Vec<f64>, Error> {
        let value = self.value(part, at);
        match first_not_finite(&value) {
            Some(row) => Err(Error::failed(
                at.time,
                Cause::NotFinite,
                format!("`{}` is {}", part.result.element(row), value[row]),
            )),
            None => Ok(value),
        }
    }

    /// The length of a tangent or of a gradient: the state, then the parameters.
    pub fn inputs(&self) -> usize {
        self.states + self.parameters.len()
    }

    pub fn jvp(&self, part: &Part, at: At, tangent: &[f64]) -> Vec<f64> {
        self.called(part.jvp, at, tangent, part.rows())
    }

    pub fn vjp(&self, part: &Part, at: At, weights: &[f64]) -> Vec<f64> {
        self.called(part.vjp, at, weights, self.inputs())
    }

    /// The gradient of one element.
    pub fn gradient(&self, part: &Part, at: At, row: usize) -> Vec<f64> {
        let gradient = self.vjp(part, at, &unit(row, part.rows()));
        if first_not_finite(&gradient).is_none() {
            return gradient;
        }
        // In reverse mode, another element's infinite slope spoils them all.
        (0..self.inputs()).map(|input| self.jvp(part, at, &unit(input, self.inputs()))[row]).collect()
    }

    /// The partial derivative by the time. An extern has none, so it may come from a difference over a small part of `step`.
    pub fn by_time(&self, part: &Part, at: At, step: f64) -> Vec<f64> {
        if part.by_time.is_some() {
            return self.called(part.by_time, at, UNUSED, part.rows());
        }
        let (first, last) = (self.options.start.min(self.end()), self.options.start.max(self.end()));
        let reach = (1e-4 * step).max(1e-9 * (last - first)).max(1e-12 * at.time.abs());
        let reach = if reach > 0.0 { reach } else { 1e-9 };
        // An extern may have no values outside the times.
        let ends = if first < last {
            [(at.time - reach).max(first), (at.time + reach).min(last)]
        } else {
            [first, first + reach]
        };
        let [before, after] = ends.map(|time| self.value(part, At { time, ..at }));
        after.iter().zip(before).map(|(after, before)| (after - before) / (ends[1] - ends[0])).collect()
    }

    /// How fast each element changes, where the state has this derivative.
    pub fn speeds(&self, part: &Part, at: At, derivative: &[f64], step: f64) -> Vec<f64> {
        let mut tangent = derivative.to_vec();
        tangent.resize(self.inputs(), 0.0);
        self.jvp(part, at, &tangent).iter().zip(self.by_time(part, at, step)).map(|(moved, own)| moved + own).collect()
    }

    /// An element of the parameters, as the model would write it.
    pub fn parameter_name(&self, mut index: usize) -> String {
        for (parameter, _) in self.manifest.arguments.iter().filter(|(_, role)| *role == Role::Parameter) {
            match index.checked_sub(parameter.elements()) {
                Some(rest) => index = rest,
                None => return parameter.element(index),
            }
        }
        String::new()
    }
}

pub fn unit(index: usize, length: usize) -> Vec<f64> {
    (0..length).map(|at| f64::from(at == index)).collect()
}
