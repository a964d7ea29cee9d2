//! The constant matrix in M · y′ = f, and the algebraic equations that its empty rows make.
//!
//! Everything here solves with one matrix, K. It is M, with the Jacobian's rows in place of the empty ones, and it is
//! regular just if the system has the index 1.

use crate::error::{Cause, Error, refuse};
use crate::flow::Flow;
use crate::sparse::{Matrix, Pattern, add_scaled, dot, first_not_finite};
use crate::system::{At, System};

const NEWTON_STEPS: usize = 100;
const HALVINGS: usize = 40;

pub struct Mass {
    pub matrix: Matrix,
    pub transposed: Matrix,
    /// Per row.
    is_algebraic: Vec<bool>,
}

/// K at some point, factored.
pub struct Bordered {
    time: f64,
    pub jacobian: Matrix,
    #[cfg(feature = "bdf")]
    factors: Option<crate::factors::Factors>,
}

impl Bordered {
    /// `sides` is row-major.
    pub fn solve(&self, sides: &mut [f64], is_transposed: bool) -> Result<(), Error> {
        #[cfg(feature = "bdf")]
        if let Some(factors) = &self.factors
            && (sides.is_empty() || factors.solve(sides, sides.len() / self.jacobian.pattern.height(), is_transposed))
        {
            return Ok(());
        }
        let message = "the mass matrix is singular, or the algebraic equations do not determine their elements of the \
                       state, as in a system of index above 1";
        Err(Error::failed(self.time, Cause::Inconsistent, message))
    }
}

impl Mass {
    pub fn new(system: &System) -> Result<Option<Self>, Error> {
        let Some(part) = &system.manifest.mass else { return Ok(None) };
        let (size, name) = (system.states, &part.result.name);
        if system.options.method != crate::Method::Bdf {
            return refuse("a mass matrix needs the method `bdf`");
        }
        let values = system.finite_value(part, At::new(system.options.start, &vec![0.0; size]))?;
        if values.len() != size && Some(values.len()) != size.checked_mul(size) {
            return refuse(format!("the mass `{name}` has {} elements, but the state has {size}", values.len()));
        }
        let place = |at: usize| if values.len() == size { (at, at) } else { (at / size, at % size) };
        let filled = || values.iter().enumerate().filter(|(_, value)| **value != 0.0);
        let pattern = Pattern::of_places(size, filled().map(|(at, _)| place(at)));
        let is_algebraic = Vec::from_iter(pattern.offsets.windows(2).map(|ends| ends[0] == ends[1]));
        if let Some(column) = pattern.columns.iter().find(|&&column| is_algebraic[column]) {
            return refuse(format!("the row {column} of the mass `{name}` is all zero, so its column must be too"));
        }
        let matrix = Matrix { pattern, entries: filled().map(|(_, &value)| value).collect() };
        Ok(Some(Self { transposed: matrix.transposed(), matrix, is_algebraic }))
    }

    /// Zeroes the rows of the differential equations, or else those of the algebraic ones.
    pub fn keep(&self, algebraic: bool, rows: &mut [f64]) {
        let width = (rows.len() / self.is_algebraic.len()).max(1);
        rows.chunks_mut(width)
            .zip(&self.is_algebraic)
            .filter(|(_, own)| **own != algebraic)
            .for_each(|(row, _)| row.fill(0.0));
    }

    pub fn bordered(&self, flow: &Flow, time: f64, state: &[f64]) -> Result<Bordered, Error> {
        let pattern = flow.system.pattern.clone();
        let mut jacobian = Matrix { entries: vec![0.0; pattern.columns.len()], pattern };
        flow.jacobian(time, state, &mut jacobian.entries);
        let borrowed = jacobian.pattern.places().zip(&jacobian.entries).filter(|((row, _), _)| self.is_algebraic[*row]);
        let entries = Vec::from_iter(self.matrix.pattern.places().zip(&self.matrix.entries).chain(borrowed));
        flow.require_finite(time, &Vec::from_iter(entries.iter().map(|(_, entry)| **entry)))?;
        #[cfg(feature = "bdf")]
        let factors = {
            use faer::sparse::{SparseColMat, Triplet};
            let triplets =
                Vec::from_iter(entries.iter().map(|&((row, column), &entry)| Triplet::new(row, column, entry)));
            SparseColMat::try_new_from_triplets(state.len(), state.len(), &triplets).ok().and_then(|matrix| {
                let mut factors = crate::factors::Factors::new(matrix.as_ref())?;
                factors.factor(matrix.as_ref());
                Some(factors)
            })
        };
        Ok(Bordered {
            time,
            jacobian,
            #[cfg(feature = "bdf")]
            factors,
        })
    }

    /// Solves the algebraic equations for their elements, by Newton's method with damping.
    pub fn make_consistent(&self, flow: &Flow, time: f64, state: &mut [f64]) -> Result<(), Error> {
        if !self.is_algebraic.contains(&true) {
            return Ok(());
        }
        let options = flow.system.options;
        let correction = |bordered: &Bordered, state: &[f64]| {
            let mut rate = vec![0.0; state.len()];
            flow.rate(time, state, &mut rate);
            self.keep(true, &mut rate);
            flow.require_finite(time, &rate)?;
            bordered.solve(&mut rate, false)?;
            self.keep(true, &mut rate);
            Ok::<_, Error>(rate)
        };
        let mut worst = 0;
        for _ in 0..NEWTON_STEPS {
            let bordered = self.bordered(flow, time, state)?;
            let full = correction(&bordered, state)?;
            let errors = Vec::from_iter(
                full.iter().zip(&*state).map(|(by, own)| by.abs() / (options.atol + options.rtol * own.abs())),
            );
            worst = (0..state.len()).max_by(|&a, &b| errors[a].total_cmp(&errors[b])).unwrap_or(0);
            if errors[worst] < 1.0 {
                add_scaled(state, -1.0, &full);
                return Ok(());
            }
            let mut trials = (0..HALVINGS).map(|halvings| {
                let mut trial = state.to_vec();
                add_scaled(&mut trial, -(0.5_f64.powi(halvings as i32)), &full);
                trial
            });
            let is_better = |trial: &Vec<f64>| {
                first_not_finite(trial).is_none()
                    && correction(&bordered, trial).is_ok_and(|next| dot(&next, &next) < dot(&full, &full))
            };
            let Some(better) = trials.find(is_better) else { break };
            state.copy_from_slice(&better);
        }
        let element = flow.system.manifest.state().element(worst);
        let message = format!("no value of `{element}` near its guess meets the algebraic equations");
        Err(Error::failed(time, Cause::Inconsistent, message))
    }

    /// y′ at a consistent state. The algebraic elements change so as to stay consistent.
    pub fn derivative(&self, flow: &Flow, time: f64, state: &[f64], step: f64) -> Result<Vec<f64>, Error> {
        let mut rate = flow.finite_rate(time, state)?;
        self.keep(false, &mut rate);
        if self.is_algebraic.contains(&true) {
            let mut drift = flow.system.by_time(&flow.system.manifest.rate, flow.at(time, state), step);
            self.keep(true, &mut drift);
            // A constraint such as `sqrt(t)` may start with an infinite slope.
            drift.iter_mut().filter(|it| !it.is_finite()).for_each(|it| *it = 0.0);
            add_scaled(&mut rate, -1.0, &drift);
        }
        self.bordered(flow, time, state)?.solve(&mut rate, false).map(|()| rate)
    }
}
