//! What a solve has gathered so far.

use crate::Solution;
use crate::columns::Columns;
use crate::error::{Cause, Error};
use crate::sparse::first_not_finite;
use crate::system::{At, System};
use crate::trajectory::Segment;

pub struct Results<'r> {
    system: &'r System<'r>,
    columns: &'r Columns,
    pub solution: Solution,
    /// How many of the times are done, and the jumps since the last of them.
    done: usize,
    pub jumps: usize,
    /// Since the last time or jump.
    pub steps: usize,
    pub segments: Option<&'r mut Vec<Segment>>,
}

impl<'r> Results<'r> {
    pub fn new(system: &'r System<'r>, columns: &'r Columns, segments: Option<&'r mut Vec<Segment>>) -> Self {
        let solution = Solution { blocks: columns.blocks.clone(), ..Solution::default() };
        Self { system, columns, solution, done: 0, jumps: 0, steps: 0, segments }
    }

    pub fn next_time(&self) -> Option<f64> {
        self.system.times.get(self.done).copied()
    }

    pub fn segment(&mut self) -> Option<&mut Segment> {
        self.segments.as_mut()?.last_mut()
    }

    /// `own` is the time within the segment.
    pub fn output(&mut self, own: f64, state: &[f64], sensitivities: &[f64]) -> Result<(), Error> {
        let (system, solution, at) = (self.system, &mut self.solution, At::new(self.system.times[self.done], state));
        if first_not_finite(state).or(first_not_finite(sensitivities)).is_some() {
            return Err(Error::failed(at.time, Cause::NotFinite, "the state or a sensitivity is not finite"));
        }
        let first = solution.sensitivities.len();
        solution.state.extend_from_slice(state);
        match &system.manifest.output {
            Some(part) => {
                solution.output.extend(system.finite_value(part, at)?);
                solution.sensitivities.extend(self.columns.through(system, part, at, sensitivities)?);
            }
            None => {
                solution.output.extend_from_slice(state);
                solution.sensitivities.extend_from_slice(sensitivities);
            }
        }
        let scales = self.columns.list.iter().map(|column| column.scale).cycle();
        solution.sensitivities[first..].iter_mut().zip(scales).for_each(|(value, scale)| *value /= scale);
        let index = self.done;
        self.segment().into_iter().for_each(|segment| segment.outputs.push((index, own)));
        (self.done, self.jumps, self.steps) = (index + 1, 0, 0);
        Ok(())
    }
}
