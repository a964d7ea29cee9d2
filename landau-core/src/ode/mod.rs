//! Jacobians and variational equations from a plain right-hand side.
//!
//! Each derived function is written as Landau source that calls the user's function, and is compiled like any other.

mod count;
pub mod dependence;
mod derive;
mod jumps;
mod pattern;
mod solver;
pub mod system;

pub(crate) use pattern::{ARRAYS, Pattern, Rows};
pub(crate) use solver::{Argument, Role, Solver};
pub(crate) use system::System;

use crate::interface::Variable;

/// The blocks of a packed state.
#[derive(Clone)]
pub(crate) struct Variational {
    pub states: usize,
    /// Whether the derivatives by the initial state come before those by the parameters.
    pub by_initial: bool,
    pub parameters: Vec<Variable>,
}

impl Variational {
    /// Completes "the state{} and zeros for {} by the parameters", which describes the packed state to start from.
    pub fn start_words(&self) -> [&'static str; 2] {
        if self.by_initial {
            [", the identity for its derivatives by itself,", "those"]
        } else {
            ["", "its derivatives"]
        }
    }
}
