//! Errors and warnings: as the passes raise them ([`Problem`]) and as users see them ([`Diagnostic`]).

use crate::Limits;
use crate::source::{File, Source, Sources, Span};
use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use std::fmt;

/// More than this many errors are noise.
const MOST_DIAGNOSTICS: usize = 50;

/// Whether a diagnostic stops the compilation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum Severity {
    /// No code is generated.
    Error,
    /// The program compiles, but probably not as meant.
    Warning,
}

/// A located message about a source file. `Display` gives the rendered form.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Diagnostic {
    /// Error or warning.
    pub severity: Severity,
    /// What is wrong, in one line.
    pub message: String,
    /// The name of the source.
    pub file: String,
    /// The first line of the underlined text, from 1.
    pub line: usize,
    /// Its first column, from 1, in characters.
    pub column: usize,
    /// The last line of the underlined text.
    pub end_line: usize,
    /// The column after its last character.
    pub end_column: usize,
    /// Context, such as the values of loop variables and the chain of calls.
    pub notes: Vec<String>,
    /// A way out.
    pub help: Option<String>,
    /// All of the above with the source line, as a terminal shows it.
    pub rendered: String,
    /// How a build should treat it.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub kind: DiagnosticKind,
}

/// Marks the warnings that a build treats specially.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DiagnosticKind {
    /// Any other diagnostic.
    #[default]
    Plain,
    /// The program may well be right, so this must not fail a build that denies warnings.
    Advice,
    /// A helper is never called. That is no fault in a file that others import.
    UnusedHelper,
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.rendered)
    }
}

/// The errors that stopped a compilation, in order of place. `Display` and `Debug` both give the rendered form.
#[derive(Clone)]
pub struct Diagnostics(pub(crate) Vec<Diagnostic>);

impl std::ops::Deref for Diagnostics {
    type Target = [Diagnostic];

    fn deref(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.iter().map(|diagnostic| diagnostic.rendered.as_str()).collect::<Vec<_>>().join("\n\n"))
    }
}

impl fmt::Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Diagnostics {}

pub(crate) type Fallible<T> = Result<T, Problem>;

/// A diagnostic whose place is still a span. Boxed, since it travels in the `Result` of hot functions.
#[derive(Clone, Debug)]
pub(crate) struct Problem(Box<Details>);

#[derive(Clone, Debug, Default)]
struct Details {
    is_warning: bool,
    /// The field of [`Limits`] that was exceeded.
    limit: Option<&'static str>,
    kind: DiagnosticKind,
    message: String,
    span: Span,
    related: Option<(Span, String)>,
    notes: Vec<String>,
    help: Option<String>,
}

impl Problem {
    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), span, ..Details::default() }))
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Self(Box::new(Details { is_warning: true, ..*Self::error(span, message).0 }))
    }

    pub fn of_kind(mut self, kind: DiagnosticKind) -> Self {
        self.0.kind = kind;
        self
    }

    /// An error for input past one of the [`Limits`], named by its field.
    pub fn limit(span: Span, message: impl Into<String>, field: &'static str) -> Self {
        let flag = field.replace('_', "-");
        let mut problem = Self::error(span, message);
        problem.0.limit = Some(field);
        problem.help(format!("if this is intended, raise `Limits::{field}` in build.rs, or pass `--limit-{flag}`"))
    }

    /// `needed` is the least that the work is known to take.
    pub fn too_much_work(span: Span, limit: u64, needed: u64) -> Self {
        /// The most that was measured, over models of every kind.
        const BYTES_PER_STEP: u64 = 7;
        let problem = Self::limit(span, format!("compiling this takes more than the limit of {limit} steps"), "work");
        let unit = 10_u64.pow(needed.max(10).ilog10() - 1);
        let (needed, highest) = (needed / unit * unit, Limits::HIGHEST_WORK);
        let problem = if needed > limit { problem.note(format!("it takes {needed} steps or more")) } else { problem };
        if needed.max(limit) >= highest {
            return problem.help(format!("no limit above {highest} is possible; make the loops or arrays smaller"));
        }
        // The passes that were not reached take about as much again.
        let higher = (2 * needed.max(limit)).min(highest);
        let memory = match (higher * BYTES_PER_STEP).div_ceil(1_000_000) {
            megabytes @ ..1000 => format!("{megabytes} MB"),
            megabytes => format!("{} GB", megabytes.div_ceil(1000)),
        };
        problem.note(format!("with a limit of {higher}, the compiler may need up to {memory} of memory"))
    }

    pub fn too_deep(span: Span, limit: usize) -> Self {
        Self::limit(span, format!("this is nested deeper than the limit of {limit} levels"), "nesting")
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.0.notes.push(note.into());
        self
    }

    /// Underlines a second place.
    pub fn related(mut self, span: Span, label: impl Into<String>) -> Self {
        self.0.related = Some((span, label.into()));
        self
    }

    pub fn span(&self) -> Span {
        self.0.span
    }

    pub fn is_limit(&self) -> bool {
        self.0.limit.is_some()
    }

    pub fn is_work_limit(&self) -> bool {
        self.0.limit == Some("work")
    }

    pub fn is_error(&self) -> bool {
        !self.0.is_warning
    }

    /// Points at `span` instead.
    pub fn moved_to(mut self, span: Span) -> Self {
        (self.0.span, self.0.related) = (span, None);
        self
    }

    /// For a problem whose spans count from the start of a file.
    pub fn within(mut self, file: &File) -> Self {
        let shifted = |span: &mut Span| *span = Span { start: span.start + file.start, end: span.end + file.start };
        shifted(&mut self.0.span);
        self.0.related.iter_mut().for_each(|(span, _)| shifted(span));
        self
    }

    fn locate(mut self, sources: &Sources) -> Diagnostic {
        let file = sources.file_of(self.0.span.start);
        if let Some((span, label)) = self.0.related.take_if(|(span, _)| sources.file_of(span.start).start != file.start)
        {
            self.0.notes.insert(0, format!("{}: {label}", sources.place(span.start)));
        }
        let mut imported = file;
        while let Some(import) = imported.imported_at {
            self.0.notes.push(format!("{} is imported at {}", imported.source.name(), sources.place(import.start)));
            imported = sources.file_of(import.start);
        }
        self.0.span = file.local(self.0.span);
        self.0.related.iter_mut().for_each(|(span, _)| *span = file.local(*span));
        let (source, rendered) = (&file.source, self.render(&file.source));
        let severity = if self.is_error() { Severity::Error } else { Severity::Warning };
        let Details { message, span, notes, help, kind, .. } = *self.0;
        let ((line, column), (end_line, end_column)) = (source.position(span.start), source.position(span.end));
        let file = source.name().to_owned();
        Diagnostic { severity, message, file, line, column, end_line, end_column, notes, help, rendered, kind }
    }

    fn render(&self, source: &Source) -> String {
        let details = &self.0;
        let other = details.related.as_ref().map_or(details.span, |(span, _)| *span);
        // The renderer scans all the text that it is given, so give it only the lines in question.
        let first_line = source.line(details.span.start.min(other.start));
        let start = source.line_range(first_line).start;
        let end = source.line_range(source.line(details.span.end.max(other.end))).end;
        let within = |span: Span| span.start as usize - start..span.end as usize - start;

        let mut snippet = Snippet::source(&source.text()[start..end])
            .line_start(first_line)
            .path(source.name())
            .annotation(AnnotationKind::Primary.span(within(details.span)));
        if let Some((span, label)) = &details.related {
            snippet = snippet.annotation(AnnotationKind::Context.span(within(*span)).label(label));
        }
        let level = if self.is_error() { Level::ERROR } else { Level::WARNING };
        let group = level
            .primary_title(&details.message)
            .element(snippet)
            .elements(details.notes.iter().map(|note| Level::NOTE.message(note)))
            .elements(details.help.iter().map(|help| Level::HELP.message(help)));
        Renderer::plain().render(&[group])
    }
}

/// Orders problems by place, keeps one of each kind per place, and renders them.
pub(crate) fn locate(mut problems: Vec<Problem>, sources: &Sources) -> Vec<Diagnostic> {
    // Warnings about a faulty program are mostly echoes of its errors.
    if problems.iter().any(Problem::is_error) {
        problems.retain(Problem::is_error);
    }
    problems.sort_by_key(Problem::span);
    problems.dedup_by(|a, b| a.span() == b.span() && (a.is_error() || a.0.message == b.0.message));
    problems.truncate(MOST_DIAGNOSTICS);
    problems.into_iter().map(|problem| problem.locate(sources)).collect()
}

/// "1 element", "2 elements".
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The candidate that `name` is most likely a misspelling of.
pub(crate) fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST_NAME: usize = 100;
    let tolerance = name.chars().count().div_ceil(3).min(name.chars().count().saturating_sub(1));
    let comparable = |candidate: &&str| name.len() <= LONGEST_NAME && candidate.len().abs_diff(name.len()) <= 8;
    let distance = |candidate: &str| strsim::osa_distance(&name.to_lowercase(), &candidate.to_lowercase());
    let scored = candidates.into_iter().filter(comparable).map(|candidate| (distance(candidate), candidate));
    scored.filter(|(distance, _)| *distance <= tolerance).min().map(|(_, candidate)| candidate)
}
