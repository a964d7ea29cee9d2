//! Why a build failed.

use landau_core::{Diagnostic, Diagnostics};
use std::fmt;
use std::path::Path;

/// A failure to compile. `Debug` is as readable as `Display`, so that `.unwrap()` and `?` both show the diagnostics.
pub struct Error {
    diagnostics: Vec<Diagnostic>,
    /// What has no place in a source file. Its first line stands alone.
    message: Option<String>,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self { diagnostics: Vec::new(), message: Some(message.into()) }
    }

    pub(crate) fn with_help(message: impl fmt::Display, help: impl fmt::Display) -> Self {
        Self::new(format!("{message}\n  = help: {help}"))
    }

    pub(crate) fn io(action: &str, path: &Path, cause: &std::io::Error) -> Self {
        Self::new(format!("cannot {action} {}: {cause}", path.display()))
    }

    pub(crate) fn in_source(diagnostics: Vec<Diagnostic>, message: Option<String>) -> Self {
        Self { diagnostics, message }
    }

    /// The located messages. Empty if the fault is not in a source file.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    pub(crate) fn message(&self) -> Option<&str> {
        self.message.as_deref()
    }

    pub(crate) fn from_diagnostics(diagnostics: &Diagnostics) -> Self {
        Self::in_source(diagnostics.to_vec(), None)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = self
            .diagnostics
            .iter()
            .map(Diagnostic::to_string)
            .chain(self.message().map(|message| format!("error: {message}")));
        f.write_str(&parts.collect::<Vec<_>>().join("\n\n"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Both `.unwrap()` and `main` put words of their own first.
        write!(f, "\n\n{self}\n")
    }
}

impl std::error::Error for Error {}
