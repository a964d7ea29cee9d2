//! What a build script says to Cargo, and hears from it.

use crate::Error;
use landau_core::Severity;
use std::path::{Path, PathBuf};

pub fn directory(variable: &str) -> Option<PathBuf> {
    std::env::var_os(variable).map(PathBuf::from)
}

/// A field of the package's manifest, such as `NAME`. It is empty outside Cargo.
pub fn package(field: &str) -> String {
    std::env::var(format!("CARGO_PKG_{field}")).unwrap_or_default()
}

/// The path must exist, or Cargo would rerun the script at every build.
pub fn watch(path: &Path) {
    println!("cargo::rerun-if-changed={}", path.display());
}

pub fn warn(text: &str) {
    text.lines().for_each(|line| println!("cargo::warning={line}"));
}

/// For `cargo build -vv`.
pub fn log_work(file: &str, was_compiled: bool) {
    println!("landau: {} {}", if was_compiled { "compiled" } else { "reused" }, file.replace('\n', " "));
}

/// Fails the build whatever the script does next. A line for each fault is enough, since a script that passes the
/// error on shows it in full.
pub fn fail(error: &Error) {
    for diagnostic in error.diagnostics() {
        let kind = if diagnostic.severity == Severity::Error { "error" } else { "warning" };
        println!("cargo::{kind}={}:{}:{}: {}", diagnostic.file, diagnostic.line, diagnostic.column, diagnostic.message);
    }
    error.message().into_iter().flat_map(str::lines).for_each(|line| println!("cargo::error={line}"));
}

/// Dependents of a package with `links = "name"` see this as `DEP_NAME_INCLUDE`.
pub fn publish_include_directory(directory: &Path) {
    println!("cargo::metadata=include={}", directory.display());
}
