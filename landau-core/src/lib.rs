//! The Landau compiler: source text in; diagnostics, Rust text and C text out.
//!
//! This crate knows nothing of files, Cargo or the host CPU. Build scripts should use `landau-build`.
//!
//! ```
//! use landau_core::{Options, Source, Target};
//!
//! let source = Source::new("kepler.landau", "real slope(real E, real e) { slope = (E - e * sin(E)) ' E }");
//! let module = landau_core::compile(&source, &Options::default()).expect("a sound program");
//! assert!(module.rust(&Target::new("kepler"))?.contains("pub fn slope(e: f64, e_: f64) -> f64"));
//! assert_eq!(module.evaluate("slope", &[vec![0.0], vec![0.25]], &mut |_| {}), Ok(vec![0.75]));
//! # Ok::<(), landau_core::Diagnostics>(())
//! ```

mod analyse;
mod budget;
mod chain;
mod check;
mod compile;
mod compiled;
mod diagnostic;
mod driver;
#[cfg(feature = "editor")]
pub mod editor;
mod emit;
mod expand;
mod id;
mod interface;
mod intern;
mod interpret;
mod ir;
mod literal;
mod load;
mod lower;
mod model;
mod module;
mod nest;
mod ode;
mod op;
mod optimise;
mod options;
mod plan;
mod progression;
pub mod report;
mod reroll;
pub mod reuse;
mod runs;
mod shape;
mod simplify;
mod slice;
mod solver;
mod source;
mod stages;
mod syntax;
mod trace;
mod unroll;
#[cfg(feature = "verify")]
mod verify;
mod warnings;
mod workers;

pub use diagnostic::{Diagnostic, DiagnosticKind, Diagnostics, Severity};
pub use emit::Target;
pub use emit::c::CFiles;
pub use emit::python::PythonFiles;
pub use interpret::Outside;
pub use load::Importer;
pub use module::{Module, compile, compile_with_imports, compile_with_workers};
pub use options::ode::{Derived, Ode};
#[doc(hidden)]
pub use options::tuning::Tuning;
pub use options::{CpuPath, Limits, Math, Options, Precision};
pub use source::Source;
pub use stages::Stage;
pub use workers::Workers;

use report::Report;
