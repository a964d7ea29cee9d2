//! Gauss–Newton: integrate the orbits with their partial derivatives, and solve for the correction.

use crate::ephemeris::{Ephemeris, KM_PER_AU};
use crate::gravity::{BODIES, RHS_LEN, RhsProblem};
use landau_solve::{Method, Options};
use nalgebra::{DMatrix, DVector};
use std::error::Error;

pub const GIANTS: [usize; 4] = [5, 6, 7, 8];
/// The Sun and the giants. The other masses keep JPL's values.
pub const WEIGHED: [usize; 5] = [0, 5, 6, 7, 8];
/// The initial state, those masses and λ.
const UNKNOWNS: usize = RHS_LEN + WEIGHED.len() + 1;

/// This keeps the integrator's error well below the model's own.
const TOLERANCE: f64 = 1e-13;
/// The partial derivatives only steer the fit, so they need far less accuracy than the orbits.
const PARTIALS_TOLERANCE: f64 = 1e-7;

/// The unknowns, or their errors.
pub struct Model {
    pub initial: [f64; RHS_LEN],
    pub gm: [f64; BODIES],
    /// The strength of relativity: 0 for Newton, and 1 for Einstein.
    pub lambda: f64,
}

/// One row for each position coordinate of each body at each epoch.
pub struct Comparison {
    /// Observed minus computed, in au.
    pub residuals: DVector<f64>,
    /// The derivatives of the computed coordinates by the unknowns.
    partials: DMatrix<f64>,
}

impl Model {
    pub fn compare(&self, ephemeris: &Ephemeris) -> Result<Comparison, Box<dyn Error>> {
        let problem =
            RhsProblem { y: self.initial.as_chunks().0.as_chunks().0.try_into()?, gm: &self.gm, lambda: self.lambda };
        let days = Vec::from_iter(ephemeris.epochs.iter().map(|epoch| epoch.days));
        let options = |tolerance| Options::new().method(Method::Dop853).rtol(tolerance).atol(tolerance);
        let orbits = problem.solve(&days, &options(TOLERANCE))?;
        let moved = problem.solve(&days, &options(PARTIALS_TOLERANCE).by(["y", "gm", "lambda"]))?;

        let observed = ephemeris.epochs.iter().flat_map(|epoch| epoch.state);
        let rows = observed.zip(&orbits.state).zip(moved.sensitivities.chunks(moved.columns()));
        let (mut residuals, mut partials) = (Vec::new(), Vec::new());
        for (_, ((observed, computed), row)) in rows.enumerate().filter(|(coordinate, _)| coordinate % 6 < 3) {
            let (by_initial, by_gm) = row.split_at(RHS_LEN);
            residuals.push(observed - computed);
            partials.extend(by_initial.iter().chain(&WEIGHED.map(|body| by_gm[body])).chain(row.last()));
        }
        Ok(Comparison {
            partials: DMatrix::from_row_slice(residuals.len(), UNKNOWNS, &partials),
            residuals: residuals.into(),
        })
    }

    /// Corrects the unknowns, and returns the formal error of each.
    pub fn improve(&mut self, comparison: &Comparison) -> Result<Self, Box<dyn Error>> {
        // The unknowns differ in size by many orders of magnitude, so solve for them in units of their effect.
        let mut partials = comparison.partials.clone();
        let scales =
            DVector::from_iterator(UNKNOWNS, partials.column_iter_mut().map(|mut column| column.normalize_mut()));
        let svd = partials.svd(true, true);
        self.add(&svd.solve(&comparison.residuals, 1e-14)?.component_div(&scales));

        // The covariance is σ² · V · Σ⁻² · Vᵀ, where σ is the scatter of the residuals.
        let scatter = comparison.residuals.norm() / ((comparison.residuals.len() - UNKNOWNS) as f64).sqrt();
        let directions = svd.v_t.ok_or("the SVD has no V")?;
        let spreads =
            directions.column_iter().map(|column| scatter * column.component_div(&svd.singular_values).norm());
        let mut errors = Self { initial: [0.0; RHS_LEN], gm: [0.0; BODIES], lambda: 0.0 };
        errors.add(&DVector::from_iterator(UNKNOWNS, spreads).component_div(&scales));
        Ok(errors)
    }

    fn add(&mut self, changes: &DVector<f64>) {
        let masses = self.gm.iter_mut().enumerate().filter(|(body, _)| WEIGHED.contains(body)).map(|(_, gm)| gm);
        let unknowns = self.initial.iter_mut().chain(masses).chain([&mut self.lambda]);
        unknowns.zip(changes).for_each(|(unknown, change)| *unknown += change);
    }
}

impl Comparison {
    pub fn rms_km(&self) -> f64 {
        self.residuals.norm() / (self.residuals.len() as f64).sqrt() * KM_PER_AU
    }
}
