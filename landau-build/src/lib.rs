//! Compiles Landau equations to Rust, and on request C, from a build script.
//!
//! In `build.rs`:
//!
//! ```no_run
//! fn main() -> Result<(), landau_build::Error> {
//!     landau_build::compile("dyn/*.landau")
//! }
//! ```
//!
//! Then `include!(concat!(env!("OUT_DIR"), "/landau.rs"));` declares one module for each file. [`Config`] has the
//! other choices.

mod c;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod config;
mod disk;
mod error;
mod host;
mod models;
mod script;
mod sources;

pub use cc;
pub use config::{Config, Definable};
pub use error::Error;
pub use landau_core::{CpuPath, Derived, Diagnostic, Limits, Math, Ode, Precision, Severity};

/// Compiles the files that match `pattern`, which is tried under `src/` and under the package's root, and writes
/// `$OUT_DIR/landau.rs`.
///
/// # Errors
/// If a file is faulty or nothing matches. The build then fails even if the error is ignored.
pub fn compile(pattern: impl AsRef<std::path::Path>) -> Result<(), Error> {
    Config::new().compile(pattern)
}
