//! What the back ends need to know of a problem for `landau-solve`.

use crate::check::program::Expr;
use crate::interface::Variable;
use std::fmt;

pub struct Solver {
    /// The name of the right-hand side.
    pub name: String,
    /// What the names of its functions start with. No other name does, in any case.
    pub stem: String,
    pub manifest: String,
    /// What the caller gives, in the manifest's order.
    pub arguments: Vec<Argument>,
    /// By their places in the program, in the order of the manifest's numbers.
    pub functions: Vec<usize>,
    /// The one that is the sparse Jacobian.
    pub jacobian: usize,
    /// Each of them in words.
    pub purposes: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Time,
    State,
    Parameter,
    /// Any other real.
    Fixed,
    Int,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["time", "state", "parameter", "fixed", "int"][*self as usize])
    }
}

/// What the parts that have an argument of this name share.
#[derive(Clone)]
pub struct Argument {
    pub variable: Variable,
    pub role: Role,
    pub axes: Vec<Expr>,
    /// Whether a model sets its shape.
    pub is_sized: bool,
}
