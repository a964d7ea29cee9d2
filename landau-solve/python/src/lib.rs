//! The compiler and the solver, for the Python package. `landau/_landau.pyi` describes this module.

mod compiler;

use pyo3::prelude::*;

pyo3::import_exception!(landau._errors, CompileError);

#[pymodule]
mod _landau {
    #[pymodule_export]
    use crate::compiler::{build_library, command, compile};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
