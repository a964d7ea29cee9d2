//! The compiler's diagnostics in the protocol's form.

use super::text::Text;
use landau_core::{DiagnosticKind, Severity};
use lsp_types::{Diagnostic, DiagnosticSeverity, Range};
use std::collections::BTreeMap;

/// A diagnostic, after the name of its file.
pub type Located = (String, Diagnostic);

/// The `data` of a diagnostic of that kind.
pub const UNUSED_HELPER: &str = "unused helper";

pub fn new(range: Range, is_error: bool, message: String) -> Diagnostic {
    let severity = Some(if is_error { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING });
    Diagnostic { range, severity, source: Some("landau".to_owned()), message, ..Diagnostic::default() }
}

pub fn convert(
    all: &[landau_core::Diagnostic],
    texts: &BTreeMap<String, Text>,
    root: &str,
    warnings_as_errors: bool,
) -> Vec<Located> {
    let one = |found: &landau_core::Diagnostic| {
        let notes = found.notes.iter().map(|note| format!("\nnote: {note}"));
        let help = found.help.iter().map(|help| format!("\nhelp: {help}"));
        let message = notes.chain(help).fold(found.message.clone(), |message, line| message + &line);
        // A fault within a built-in function is in no file of the user's.
        let (file, range) = texts.get(&found.file).map_or((root, Range::default()), |text| {
            let (start, end) =
                (text.position(found.line, found.column), text.position(found.end_line, found.end_column));
            (&found.file, Range::new(start, end))
        });
        let is_error = found.severity == Severity::Error || warnings_as_errors && found.kind != DiagnosticKind::Advice;
        let data = (found.kind == DiagnosticKind::UnusedHelper).then(|| UNUSED_HELPER.into());
        (file.to_owned(), Diagnostic { data, ..new(range, is_error, message) })
    };
    all.iter().map(one).collect()
}

/// Without the notes, which differ with the file that imports the faulty one.
pub fn headline(diagnostic: &Diagnostic) -> &str {
    diagnostic.message.lines().next().unwrap_or("")
}
