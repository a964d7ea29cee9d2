//! What generated Rust and the Python package call. It is no stable interface.

use crate::columns::Columns;
use crate::error::{Error, refuse};
use crate::manifest::Role;
pub use crate::manifest::Shaped;
use crate::system::{self, System};
pub use crate::system::{Functions, Inputs, Stopped, Values};
use crate::{Gradient, Options, Solution, adjoint, forward};

/// What the caller of a problem must know.
pub struct Interface {
    /// The arguments to give, in order, and whether each is of ints.
    pub arguments: Vec<(Shaped, bool)>,
    /// The state.
    pub state: Shaped,
    /// The output, which is the state unless the problem has a function for it.
    pub output: Shaped,
}

/// Describes a problem.
pub fn interface(functions: &dyn Functions) -> Result<Interface, Error> {
    let manifest = system::manifest(functions)?;
    let arguments = manifest.given().map(|(argument, role)| (argument.clone(), *role == Role::Int)).collect();
    let state = manifest.state().clone();
    Ok(Interface { arguments, output: manifest.output.map_or_else(|| state.clone(), |part| part.result), state })
}

/// Turns a slice into the array or the slice that a generated function takes.
#[inline(always)]
pub fn sized<S: TryInto<A>, A>(slice: S) -> A {
    slice.try_into().ok().expect("the solver passes the lengths of the manifest")
}

/// Solves a problem. `values` are those of [`Interface::arguments`].
pub fn solve(
    functions: &dyn Functions,
    values: &[Values],
    times: &[f64],
    options: &Options,
) -> Result<Solution, Error> {
    let system = System::new(functions, values, times, options)?;
    system.unless_stopped(forward::solve(
        &system,
        &Columns::new(&system, options.by.as_deref().unwrap_or_default())?,
        None,
    ))
}

/// Takes the gradient of a loss, which is called once with the outputs and writes its derivatives by them.
pub fn gradient(
    functions: &dyn Functions,
    values: &[Values],
    times: &[f64],
    options: &Options,
    loss: &mut dyn FnMut(&[f64], &mut [f64]) -> f64,
) -> Result<Gradient, Error> {
    let system = System::new(functions, values, times, options)?;
    let checked = &mut |output: &[f64]| {
        let mut slopes = vec![0.0; output.len()];
        let value = loss(output, &mut slopes);
        if value.is_finite() && slopes.iter().all(|slope| slope.is_finite()) {
            return Ok((value, slopes));
        }
        refuse("the loss or one of its derivatives is not finite")
    };
    let parameters = system.manifest.arguments.iter().filter(|(_, role)| *role == Role::Parameter);
    let by = options.by.clone().unwrap_or_else(|| parameters.map(|(parameter, _)| parameter.name.clone()).collect());
    system.unless_stopped(adjoint::gradient(&system, &Columns::new(&system, &by)?, checked))
}
