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

mod advice;
#[cfg(feature = "bindgen")]
mod bindings;
mod c_compiler;
mod c_library;
mod c_names;
mod c_objects;
mod cache;
mod cargo;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod config;
mod define;
mod discover;
mod error;
mod files;
mod folder;
mod jobs;
mod output;
mod progress;
mod record;
mod script;
mod unit;

pub use cc;
pub use config::Config;
pub use define::Definable;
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
