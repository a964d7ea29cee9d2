//! What happens to the sensitivities at one time, as a list of linear steps.
//!
//! Forward sensitivities take the steps in order, and the adjoint takes their transposes in reverse. A *trigger* is the
//! gradient of the time of a crossing, so τ = trigger · (S, I). For a reset r the steps add up to
//!
//! ```text
//! S⁺ = r_y · (S⁻ + f⁻ · τ) + r_p + (r_t − f⁺) · τ
//! ```

mod instant;

pub use instant::Instant;

use crate::columns::Columns;
use crate::error::{Cause, Error};
use crate::flow::Flow;
use crate::mass::Mass;
use crate::sparse::{add_scaled, dot, first_not_finite};
use crate::system::{At, System, unit};

enum Change {
    /// Adds a vector times the τ of a trigger.
    Shift(usize, Vec<f64>),
    /// Applies the reset of an event, at this state and for this element.
    Reset(Vec<f64>, usize, usize),
    /// Solves for the rows of the algebraic elements, at this state and on these sides.
    Constrain(Vec<f64>, Vec<f64>),
}

#[derive(Default)]
pub struct Jump {
    pub time: f64,
    /// What happened last, in words.
    pub cause: String,
    /// Whether the new side of a switch drives the state straight back across it.
    pub is_repelled: bool,
    triggers: Vec<Vec<f64>>,
    changes: Vec<Change>,
}

/// An adjoint of the state, and the gradient so far, with an element for each column.
pub struct Cotangent {
    pub state: Vec<f64>,
    pub columns: Vec<f64>,
}

impl Cotangent {
    /// Adds a multiple of a gradient by the state and the parameters.
    pub fn add(&mut self, factor: f64, gradient: &[f64], columns: &Columns) {
        let states = self.state.len();
        add_scaled(&mut self.state, factor, &gradient[..states]);
        for &(column, parameter, scale) in &columns.of_parameters {
            self.columns[column] += factor * scale * gradient[states + parameter];
        }
    }

    pub fn is_finite(&self) -> bool {
        first_not_finite(&self.state).or(first_not_finite(&self.columns)).is_none()
    }
}

impl Jump {
    fn not_finite(&self) -> Error {
        let message = format!("the sensitivities are not finite after {}, which may only touch zero", self.cause);
        Error::failed(self.time, Cause::NotFinite, message)
    }

    fn flow_on<'a>(system: &'a System<'a>, sides: &[f64]) -> Flow<'a> {
        let mut flow = Flow::new(system);
        flow.sides.copy_from_slice(sides);
        flow
    }

    pub fn forward(
        &self,
        system: &System,
        mass: Option<&Mass>,
        columns: &Columns,
        s: &mut Vec<f64>,
    ) -> Result<(), Error> {
        let (states, width, time) = (system.states, columns.len(), self.time);
        if width == 0 {
            return Ok(());
        }
        let delay = |trigger: &Vec<f64>| {
            let mut delays = vec![0.0; width];
            columns
                .of_parameters
                .iter()
                .for_each(|&(column, parameter, scale)| delays[column] = scale * trigger[states + parameter]);
            s.chunks(width).zip(trigger).for_each(|(row, &slope)| add_scaled(&mut delays, slope, row));
            delays
        };
        let delays = Vec::from_iter(self.triggers.iter().map(delay));
        for change in &self.changes {
            match (change, mass) {
                (Change::Shift(trigger, vector), _) => {
                    s.chunks_mut(width)
                        .zip(vector)
                        .for_each(|(row, &factor)| add_scaled(row, factor, &delays[*trigger]));
                    first_not_finite(s).map_or(Ok(()), |_| Err(self.not_finite()))?;
                }
                (Change::Reset(state, event, element), _) => {
                    let discrete = &unit(*element, system.manifest.guards[*event].rows());
                    *s = columns.through(system, &system.manifest.resets[*event], At { time, state, discrete }, s)?;
                }
                (Change::Constrain(state, sides), Some(mass)) => {
                    let (flow, mut direct) = (Self::flow_on(system, sides), vec![0.0; s.len()]);
                    flow.by_parameters(time, state, columns, &mut direct);
                    mass.keep(true, &mut direct);
                    flow.require_finite(time, &direct)?;
                    *s = mass.matrix.times(s, width);
                    add_scaled(s, -1.0, &direct);
                    mass.bordered(&flow, time, state)?.solve(s, false)?;
                }
                (Change::Constrain(..), None) => {}
            }
        }
        Ok(())
    }

    pub fn backward(
        &self,
        system: &System,
        mass: Option<&Mass>,
        columns: &Columns,
        own: &mut Cotangent,
    ) -> Result<(), Error> {
        let mut delays = vec![0.0; self.triggers.len()];
        for change in self.changes.iter().rev() {
            match (change, mass) {
                (Change::Shift(trigger, vector), _) => delays[*trigger] += dot(&own.state, vector),
                (Change::Reset(state, event, element), _) => {
                    let discrete = &unit(*element, system.manifest.guards[*event].rows());
                    let gradient = system.vjp(
                        &system.manifest.resets[*event],
                        At { time: self.time, state, discrete },
                        &own.state,
                    );
                    own.state.fill(0.0);
                    own.add(1.0, &gradient, columns);
                }
                (Change::Constrain(state, sides), Some(mass)) => {
                    constrain_backward(&Self::flow_on(system, sides), mass, (self.time, state), columns, own)?;
                }
                (Change::Constrain(..), None) => {}
            }
        }
        let used = delays.into_iter().zip(&self.triggers).filter(|(delay, _)| *delay != 0.0);
        used.for_each(|(delay, trigger)| own.add(delay, trigger, columns));
        if own.is_finite() { Ok(()) } else { Err(self.not_finite()) }
    }
}

/// Hands the adjoints of the algebraic elements to what determines them.
pub fn constrain_backward(
    flow: &Flow,
    mass: &Mass,
    (time, state): (f64, &[f64]),
    columns: &Columns,
    own: &mut Cotangent,
) -> Result<(), Error> {
    let (mut multipliers, mut direct) = (own.state.clone(), vec![0.0; columns.len()]);
    mass.bordered(flow, time, state)?.solve(&mut multipliers, true)?;
    own.state = mass.transposed.times(&multipliers, 1);
    mass.keep(true, &mut multipliers);
    flow.parameter_gradient(time, state, &multipliers, columns, &mut direct);
    add_scaled(&mut own.columns, -1.0, &direct);
    flow.require_finite(time, &direct)
}
