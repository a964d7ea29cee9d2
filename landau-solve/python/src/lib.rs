//! The compiler and the solver, for the Python package. `landau/_landau.pyi` describes this module.

mod compiler;
mod keywords;
mod library;
mod solver;

use pyo3::prelude::*;
use std::time::Duration;

pyo3::import_exception!(landau._errors, CompileError);
pyo3::import_exception!(landau._errors, SolveError);

/// How long work runs between two looks for Ctrl-C, each of which must wait for the GIL.
const PATIENCE: Duration = Duration::from_millis(50);

#[pymodule]
mod _landau {
    #[pymodule_export]
    use crate::compiler::{Ode, build_library, command, compile};

    #[pymodule_export]
    use crate::solver::{Options, Solver};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
