//! Jacobians and variational equations from a plain right-hand side.
//!
//! Each derived function is written as Landau source that calls the user's function, and is compiled like any other.

mod count;
mod derive;
mod pattern;
mod system;

pub(crate) use pattern::{ARRAYS, Pattern, Rows};
pub(crate) use system::System;

use crate::interface::Variable;

/// The blocks of a packed state.
#[derive(Clone)]
pub(crate) struct Variational {
    pub states: usize,
    pub parameters: Vec<Variable>,
}
