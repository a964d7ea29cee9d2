//! An open file, and what is known about its present text.

use super::diagnostics::{self, Located};
use super::files::{Files, Open};
use super::worker::{Findings, Worker};
use landau_core::Options;
use landau_core::editor::Survey;
use lsp_types::DiagnosticSeverity;
use std::path::Path;
use std::time::{Duration, Instant};

/// A text with no type errors waits this long for the compiler before it is called clean, so that a light model's
/// other errors do not blink at each key.
const GRACE: Duration = Duration::from_millis(250);

#[derive(Default)]
pub struct Document {
    pub uri: String,
    pub name: String,
    pub version: i32,
    pub text: String,
    /// `None` from a change until the next look.
    pub analysis: Option<Analysis>,
    /// What the editor shows on this document's behalf, in any file.
    pub shown: Vec<Located>,
}

pub struct Analysis {
    pub files: Files,
    pub survey: Survey,
    pub stage: Stage,
    /// When to show the diagnostics, unless that has been done.
    pub due: Option<Instant>,
}

pub enum Stage {
    Queued,
    Compiling(Worker),
    Done(Findings),
}

impl Analysis {
    pub fn new(document: &Document, open: &Open, options: &Options) -> Self {
        let mut files = Files::new(&document.uri, &document.text, options.limits.file_size);
        let source = files.own().source.clone();
        let survey = Survey::new(&source, options, &mut |from, path| files.import(open, from, path));
        let diagnostics = diagnostics::convert(survey.errors(), &files.texts, &files.root, false);
        let mut analysis = Self { files, survey, stage: Stage::Queued, due: Some(Instant::now() + GRACE) };
        if !diagnostics.is_empty() {
            analysis.finish(Findings { diagnostics, derivatives: None });
        }
        analysis
    }

    pub fn finish(&mut self, findings: Findings) {
        (self.stage, self.due) = (Stage::Done(findings), Some(Instant::now()));
    }

    /// Those known so far. The first error behind each import is repeated on its line, as that file may not be in view.
    pub fn diagnostics(&self) -> Vec<Located> {
        let Stage::Done(Findings { diagnostics: found, .. }) = &self.stage else { return Vec::new() };
        let (root, mut all) = (&self.files.root, found.clone());
        for (file, error) in
            found.iter().filter(|(file, it)| file != root && it.severity == Some(DiagnosticSeverity::ERROR))
        {
            let Some(range) = self.survey.import_of(file).map(|path| self.files.own().range(&path)) else { continue };
            if !all.iter().any(|(file, other)| file == root && other.range == range) {
                let (name, line) = (Path::new(file).file_name().unwrap_or_default(), error.range.start.line + 1);
                let message = format!("{}:{line}: {}", name.display(), diagnostics::headline(error));
                all.push((root.clone(), diagnostics::new(range, true, message)));
            }
        }
        all
    }
}
