//! What is differentiated by. The sensitivities S have a row for each element of the state, and one of these columns each.

use crate::error::{Cause, Error, refuse};
use crate::manifest::{Part, Role};
use crate::solution::Blocks;
use crate::sparse::first_not_finite;
use crate::system::{At, System};

#[derive(Clone, Copy)]
pub struct Column {
    /// Its place in a tangent: among the state, for an initial value, or among the parameters.
    pub input: usize,
    /// The column of S is kept times this, which is about the size of the parameter, so that it has the state's units and
    /// shares its tolerance. A power of two costs no digits.
    pub scale: f64,
}

#[derive(Default)]
pub struct Columns {
    pub list: Vec<Column>,
    pub blocks: Blocks,
    /// The columns of parameters: each one's place in the list and among the parameters, and its scale.
    pub of_parameters: Vec<(usize, usize, f64)>,
}

impl Columns {
    pub fn new(system: &System, names: &[String]) -> Result<Self, Error> {
        let (mut known, mut next) = (Vec::new(), system.states);
        for (argument, role) in &system.manifest.arguments {
            match role {
                Role::State => known.push((argument.name.as_str(), 0..system.states)),
                Role::Parameter => {
                    known.push((&argument.name, next..next + argument.elements()));
                    next += argument.elements();
                }
                Role::Fixed | Role::Int => {}
            }
        }
        let mut columns = Self::default();
        for (at, name) in names.iter().enumerate() {
            let Some((_, inputs)) = known.iter().find(|(own, _)| own == name) else {
                let known = Vec::from_iter(known.iter().map(|(name, _)| *name)).join(", ");
                return refuse(format!(
                    "`by` names `{name}`, which is neither the state nor a parameter; they are: {known}"
                ));
            };
            if names[..at].contains(name) {
                return refuse(format!("`by` names `{name}` twice"));
            }
            let size = |input: usize| input.checked_sub(system.states).map_or(1.0, |at| system.parameters[at].abs());
            let scale =
                |size: f64| if size.is_normal() { size.log2().round().clamp(-400.0, 400.0).exp2() } else { 1.0 };
            columns.blocks.push((name.clone(), columns.len()..columns.len() + inputs.len()));
            columns.list.extend(inputs.clone().map(|input| Column { input, scale: scale(size(input)) }));
        }
        let own = |(at, column): (usize, &Column)| Some((at, column.input.checked_sub(system.states)?, column.scale));
        Ok(Self { of_parameters: columns.list.iter().enumerate().filter_map(own).collect(), ..columns })
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// The sensitivities of a part, from those of the state.
    pub fn through(&self, system: &System, part: &Part, at: At, sensitivities: &[f64]) -> Result<Vec<f64>, Error> {
        let (mut tangent, mut result) = (vec![0.0; system.inputs()], vec![0.0; part.rows() * self.len()]);
        let mut own = vec![0.0; part.rows()];
        for (index, column) in self.list.iter().enumerate() {
            tangent[column.input] = column.scale;
            tangent
                .iter_mut()
                .zip(sensitivities[index..].iter().step_by(self.len()))
                .for_each(|(to, from)| *to = *from);
            system.call(part.jvp, at, &tangent, &mut own);
            tangent[column.input] = 0.0;
            if let Some(row) = first_not_finite(&own) {
                let message = format!(
                    "the derivative of `{}` by `{}` is {}",
                    part.result.element(row),
                    column.name(system),
                    own[row]
                );
                return Err(Error::failed(at.time, Cause::NotFinite, message));
            }
            result[index..].iter_mut().step_by(self.len()).zip(&own).for_each(|(to, from)| *to = *from);
        }
        Ok(result)
    }
}

impl Column {
    pub fn name(self, system: &System) -> String {
        match self.input.checked_sub(system.states) {
            Some(index) => system.parameter_name(index),
            None => system.manifest.state().element(self.input),
        }
    }
}
