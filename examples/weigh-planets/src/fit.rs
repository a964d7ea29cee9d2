//! Gauss–Newton: integrate the orbits with their partial derivatives, and solve for the correction.

use crate::ephemeris::{Ephemeris, KM_PER_AU};
use crate::gravity::{self, BODIES, RHS_LEN};
use nalgebra::{DMatrix, DVector};
use ode_solvers::{Dop853, OutputType, System};
use std::error::Error;

pub const GIANTS: [usize; 4] = [5, 6, 7, 8];
/// The Sun and the giants. The other masses keep JPL's values.
pub const WEIGHED: [usize; 5] = [0, 5, 6, 7, 8];
/// The initial state, those masses and λ.
const UNKNOWNS: usize = RHS_LEN + WEIGHED.len() + 1;

/// Mercury, the fastest body, sets the step. This keeps its error well below the model's own.
const STEP_DAYS: f64 = 1.25;
/// The partial derivatives only steer the fit, so they need far less accuracy than the orbits.
const PARTIALS_STEP_DAYS: f64 = 5.0;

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

struct Orbits<'a>(&'a Model);

impl System<f64, DVector<f64>> for Orbits<'_> {
    fn system(&self, _: f64, state: &DVector<f64>, rate: &mut DVector<f64>) {
        let state = state.as_slice().as_chunks().0.as_chunks().0.try_into().expect("a state");
        rate.copy_from_slice(gravity::rhs(state, &self.0.gm, self.0.lambda).as_flattened().as_flattened());
    }
}

struct Partials<'a>(&'a Model);

impl System<f64, DVector<f64>> for Partials<'_> {
    fn system(&self, _: f64, packed: &DVector<f64>, rate: &mut DVector<f64>) {
        let (rate, packed) = (rate.as_mut_slice().try_into(), packed.as_slice().try_into());
        let (rate, packed) = (rate.expect("a packed state"), packed.expect("a packed state"));
        gravity::rhs_variational_into(rate, packed, &self.0.gm, self.0.lambda);
    }
}

/// An eighth-order Runge–Kutta method. Its tolerance is so loose that it always takes the largest step, which keeps
/// the result smooth in the unknowns.
fn advance(
    system: impl System<f64, DVector<f64>>,
    start: DVector<f64>,
    days: f64,
    step: f64,
) -> Result<DVector<f64>, Box<dyn Error>> {
    let (tolerance, most_steps) = (1.0, 100_000);
    let mut solver = Dop853::from_param(
        system,
        0.0,
        days,
        days,
        start,
        tolerance,
        tolerance,
        0.9,
        0.0,
        0.333,
        6.0,
        step,
        step,
        most_steps,
        most_steps,
        OutputType::Sparse,
    );
    solver.integrate()?;
    Ok(solver.y_out().last().ok_or("the integrator gave no result")?.clone())
}

impl Model {
    pub fn compare(&self, ephemeris: &Ephemeris) -> Result<Comparison, Box<dyn Error>> {
        let mut state = DVector::from_column_slice(&self.initial);
        let mut packed = DVector::from_column_slice(&gravity::rhs_variational_initial(&self.initial)[..]);
        let (mut now, mut residuals, mut partials) = (0.0, Vec::new(), Vec::new());
        for epoch in &ephemeris.epochs {
            if epoch.days > now {
                state = advance(Orbits(self), state, epoch.days - now, STEP_DAYS)?;
                packed = advance(Partials(self), packed, epoch.days - now, PARTIALS_STEP_DAYS)?;
                now = epoch.days;
            }
            let view = gravity::rhs_variational_view(packed.as_slice().try_into()?);
            for coordinate in (0..RHS_LEN).filter(|coordinate| coordinate % 6 < 3) {
                residuals.push(epoch.state[coordinate] - state[coordinate]);
                partials.extend(view.by_initial[coordinate]);
                partials.extend(WEIGHED.map(|body| view.by_gm[coordinate][body]));
                partials.push(view.by_lambda[coordinate]);
            }
        }
        Ok(Comparison {
            partials: DMatrix::from_row_slice(residuals.len(), UNKNOWNS, &partials),
            residuals: residuals.into(),
        })
    }

    pub fn improve(&mut self, comparison: &Comparison) -> Result<(), Box<dyn Error>> {
        // The unknowns differ in size by many orders of magnitude, so solve for them in units of their effect.
        let mut partials = comparison.partials.clone();
        let scales: Vec<_> = partials.column_iter_mut().map(|mut column| column.normalize_mut()).collect();
        let scaled = partials.svd(true, true).solve(&comparison.residuals, 1e-14)?;
        let mut corrections = scaled.iter().zip(scales).map(|(correction, scale)| correction / scale);
        self.initial.iter_mut().zip(&mut corrections).for_each(|(value, correction)| *value += correction);
        WEIGHED.into_iter().zip(&mut corrections).for_each(|(body, correction)| self.gm[body] += correction);
        self.lambda += corrections.next().ok_or("λ has no correction")?;
        Ok(())
    }
}

impl Comparison {
    pub fn rms_km(&self) -> f64 {
        self.residuals.norm() / (self.residuals.len() as f64).sqrt() * KM_PER_AU
    }
}
