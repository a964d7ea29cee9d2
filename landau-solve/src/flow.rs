//! The right-hand side, held on one side of each switch.
//!
//! An integrator tries points beyond a switch before the crossing is known. Held on the old side, the rate stays smooth
//! there. But a side may have no value beyond its edge, and an extern must not be asked for one. Such a point is moved
//! back to the edge, which keeps the rate continuous.

use crate::columns::Columns;
use crate::error::{Cause, Error};
use crate::manifest::{Part, Site};
use crate::sparse::first_not_finite;
use crate::system::{At, System, UNUSED};
use std::cell::{Cell, RefCell};

/// As a side, it leaves the choice to the model. That suits a switch that is unused, or at rest on its edge.
pub const FREE: f64 = f64::NAN;

/// A value that is not finite may explain a failure for this many steps.
const FAULT_STEPS: usize = 10;

/// A moved point is within this power of ½ of the edge, as a fraction of its step.
const HALVINGS: usize = 32;

#[derive(Clone, Copy)]
enum Fault {
    Rate(usize),
    Jacobian(usize),
    /// The row, if it is known, and the parameter.
    ByParameter(Option<usize>, usize),
}

/// One run of a switch within the right-hand side.
#[derive(Clone, Copy)]
pub struct Slot<'a> {
    pub index: usize,
    pub site: &'a Site,
    pub side: f64,
}

pub struct Flow<'a> {
    pub system: &'a System<'a>,
    /// Per slot. `None` for one that is to spare.
    pub sites: Vec<Option<&'a Site>>,
    pub sides: Vec<f64>,
    all_free: Vec<f64>,
    /// A recent time and state that are on those sides.
    anchor: RefCell<(f64, Vec<f64>)>,
    /// With its value, and the count of steps at which it was seen.
    fault: Cell<Option<(Fault, f64, usize)>>,
    scratch: RefCell<[Vec<f64>; 2]>,
}

impl Site {
    /// [`FREE`] on an edge.
    pub fn side(&self, level: f64) -> f64 {
        match self.is_floor {
            true if level != level.floor() => level.floor(),
            false if level != 0.0 => level.signum(),
            _ => FREE,
        }
    }

    /// For a level that is on an edge, and changes at this speed.
    pub fn side_ahead(&self, level: f64, speed: f64) -> f64 {
        match (speed > 0.0, speed < 0.0) {
            (false, false) => FREE,
            (_, falls) if self.is_floor => level - f64::from(falls),
            _ => speed.signum(),
        }
    }

    /// How far a level is within a side. It is negative beyond it, and NaN for [`FREE`].
    pub fn margin(&self, side: f64, level: f64) -> f64 {
        if self.is_floor { (level - side).min(side + 1.0 - level) } else { side * level }
    }

    pub fn has_left(&self, side: f64, level: f64) -> bool {
        self.margin(side, level) < 0.0
    }
}

impl<'a> Flow<'a> {
    pub fn new(system: &'a System<'a>) -> Self {
        let (manifest, zeros) = (&system.manifest, vec![0.0; system.states]);
        let all_free = vec![FREE; manifest.slots.as_ref().map_or(1, Part::rows)];
        let numbers = manifest
            .slots
            .iter()
            .flat_map(|part| system.value(part, At { time: 0.0, state: &zeros, discrete: &all_free }));
        let sites = numbers.map(|number| manifest.sites.get((number as usize).checked_sub(1)?)).collect();
        let (anchor, fault, scratch) = Default::default();
        Self { system, sites, sides: all_free.clone(), all_free, anchor, fault, scratch }
    }

    pub fn set_anchor(&self, time: f64, state: &[f64]) {
        let anchor = &mut *self.anchor.borrow_mut();
        anchor.0 = time;
        state.clone_into(&mut anchor.1);
    }

    /// Where to evaluate the levels.
    pub fn at<'p>(&'p self, time: f64, state: &'p [f64]) -> At<'p> {
        At { time, state, discrete: if self.system.manifest.protects_externs { &self.all_free } else { &self.sides } }
    }

    pub fn levels(&self, time: f64, state: &[f64]) -> Vec<f64> {
        self.system.manifest.levels.as_ref().map_or(Vec::new(), |part| self.system.value(part, self.at(time, state)))
    }

    /// Those that are in use.
    pub fn slots(&self) -> impl Iterator<Item = Slot<'a>> {
        (0..)
            .zip(&self.sites)
            .zip(&self.sides)
            .filter_map(|((index, site), &side)| Some(Slot { index, site: (*site)?, side }))
    }

    pub fn has_left(&self, levels: &[f64]) -> bool {
        self.slots().any(|slot| slot.site.has_left(slot.side, levels[slot.index]))
    }

    /// Unless this point is strictly on the held sides: the point that lies this part of the way from the anchor to the edge.
    fn moved_back(&self, time: f64, state: &[f64], part: f64) -> Option<(f64, Vec<f64>)> {
        let is_within = |time: f64, state: &[f64]| {
            let levels = self.levels(time, state);
            self.slots().all(|Slot { index, site, side }| {
                side.is_nan() || levels[index].is_nan() || site.side(levels[index]) == side
            })
        };
        let (start, first) = &*self.anchor.borrow();
        if first.is_empty() || is_within(time, state) {
            return None;
        }
        let along = |part: f64| {
            let state = Vec::from_iter(first.iter().zip(state).map(|(first, last)| first + part * (last - first)));
            (start + part * (time - start), state)
        };
        let (mut within, mut beyond) = (0.0, 1.0);
        for _ in 0..HALVINGS {
            let middle = 0.5 * (within + beyond);
            let (time, state) = along(middle);
            *(if is_within(time, &state) { &mut within } else { &mut beyond }) = middle;
        }
        Some(along(part * within))
    }

    /// Fills `out` with `evaluate` at the point, or as near to it as gives finite values.
    fn held(
        &self,
        time: f64,
        state: &[f64],
        out: &mut [f64],
        fault: impl Fn(usize) -> Fault,
        evaluate: impl Fn(At, &mut [f64]),
    ) {
        // The slopes of a side such as `sqrt(h)` have no bound at its edge, so they are taken short of it.
        let part = if matches!(fault(0), Fault::Rate(_)) { 1.0 } else { 0.5 };
        let mut is_finite_at = |at: At| {
            evaluate(at, out);
            first_not_finite(out).is_none()
        };
        let is_finite = !self.system.manifest.protects_externs && is_finite_at(self.at(time, state))
            || !self.sites.is_empty()
                && (self
                    .moved_back(time, state, part)
                    .is_some_and(|(time, state)| is_finite_at(self.at(time, &state)))
                    || is_finite_at(At { time, state, discrete: &self.all_free }));
        // A wild state is the integrator's fault, and not the model's.
        if !is_finite && first_not_finite(state).is_none() {
            let steps = self.system.counts().steps;
            self.fault.set(first_not_finite(out).map(|at| (fault(at), out[at], steps)));
        }
    }

    pub fn rate(&self, time: f64, state: &[f64], out: &mut [f64]) {
        self.system.count(|counts| counts.rhs_calls += 1);
        self.held(time, state, out, Fault::Rate, |at, out| {
            self.system.call(self.system.manifest.rate.value, at, UNUSED, out)
        });
    }

    pub fn finite_rate(&self, time: f64, state: &[f64]) -> Result<Vec<f64>, Error> {
        let mut rate = vec![0.0; state.len()];
        self.rate(time, state, &mut rate);
        self.require_finite(time, &rate).map(|()| rate)
    }

    /// For values that this has just given.
    pub fn require_finite(&self, time: f64, values: &[f64]) -> Result<(), Error> {
        let failure = || Error::failed(time, Cause::NotFinite, "the state or a sensitivity is not finite");
        first_not_finite(values).map_or(Ok(()), |_| Err(self.fault(time).unwrap_or_else(failure)))
    }

    pub fn jacobian(&self, time: f64, state: &[f64], entries: &mut [f64]) {
        let system = self.system;
        system.count(|counts| counts.jacobian_calls += 1);
        self.held(time, state, entries, Fault::Jacobian, |at, out| {
            system.call(system.manifest.rate.jacobian, at, UNUSED, out)
        });
    }

    /// ∂f/∂k in the layout of S. It leaves the columns of initial values as they are.
    pub fn by_parameters(&self, time: f64, state: &[f64], columns: &Columns, out: &mut [f64]) {
        let (system, rate, width) = (self.system, &self.system.manifest.rate, columns.len());
        let (n, m) = (system.states, system.parameters.len());
        if columns.of_parameters.is_empty() {
            return;
        }
        let fault = |at: usize| Fault::ByParameter(Some(at / width), columns.list[at % width].input.saturating_sub(n));
        self.held(time, state, out, fault, |at, out| {
            let [found, tangent] = &mut *self.scratch.borrow_mut();
            if rate.columns.is_some() {
                found.resize(n * m, 0.0);
                system.call(rate.columns, at, UNUSED, found);
                for (to, from) in out.chunks_exact_mut(width).zip(found.chunks_exact(m)) {
                    columns
                        .of_parameters
                        .iter()
                        .for_each(|&(column, parameter, scale)| to[column] = scale * from[parameter]);
                }
                return;
            }
            found.resize(n, 0.0);
            tangent.resize(m, 0.0);
            for &(column, parameter, scale) in &columns.of_parameters {
                tangent[parameter] = scale;
                system.call(rate.parameter_jvp, at, tangent, found);
                tangent[parameter] = 0.0;
                out[column..].iter_mut().step_by(width).zip(&*found).for_each(|(to, from)| *to = *from);
            }
        });
    }

    /// `weights` times ∂f/∂k, with an element for each column.
    pub fn parameter_gradient(&self, time: f64, state: &[f64], weights: &[f64], columns: &Columns, out: &mut [f64]) {
        let (system, n) = (self.system, self.system.states);
        let fault = |at: usize| Fault::ByParameter(None, columns.list[at].input.saturating_sub(n));
        self.held(time, state, out, fault, |at, out| {
            let [found, _] = &mut *self.scratch.borrow_mut();
            found.resize(system.parameters.len(), 0.0);
            system.call(system.manifest.rate.parameter_vjp, at, weights, found);
            out.fill(0.0);
            columns.of_parameters.iter().for_each(|&(column, parameter, scale)| out[column] = scale * found[parameter]);
        });
    }

    /// The error for a value that was not finite in the last few steps.
    pub fn fault(&self, time: f64) -> Option<Error> {
        let (fault, value, _) =
            self.fault.get().filter(|(.., seen)| self.system.counts().steps <= seen + FAULT_STEPS)?;
        let (rate, state) = (&self.system.manifest.rate.result, self.system.manifest.state());
        let what = match fault {
            Fault::Rate(row) => format!("the rate `{}`", rate.element(row)),
            Fault::Jacobian(entry) => {
                let (row, column) = self.system.pattern.places().nth(entry)?;
                format!("the Jacobian's derivative of `{}` by `{}`", rate.element(row), state.element(column))
            }
            Fault::ByParameter(row, parameter) => {
                let row = row.map_or_else(|| rate.name.clone(), |row| rate.element(row));
                format!("the derivative of `{row}` by `{}`", self.system.parameter_name(parameter))
            }
        };
        Some(Error::failed(time, Cause::NotFinite, format!("{what} is not finite ({value})")))
    }
}
