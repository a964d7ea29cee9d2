//! The open documents: which need another look, and what the editor is told about them.

use super::diagnostics::{self, headline};
use super::document::{Analysis, Document, Stage};
use super::files::{self, Open};
use super::worker::{Findings, Finished, Launcher};
use crate::unit::Settings;
use lsp_types::{
    Diagnostic, DiagnosticSeverity, DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams,
    PublishDiagnosticsParams, Range, TextDocumentItem, Uri,
};
use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

/// Enough that a few heavy models do not hold up a light one.
const MOST_WORKERS: usize = 4;

pub struct Workspace {
    settings: Settings,
    launcher: Launcher,
    /// The one that was edited last comes last.
    documents: Vec<Document>,
    /// Whether any file may differ from what its importers saw.
    may_have_changed: bool,
    /// What the editor shows, by the name of the file.
    published: BTreeMap<String, (Uri, Vec<Diagnostic>)>,
}

impl Workspace {
    pub fn new(settings: Settings, launcher: Launcher) -> Self {
        Self { settings, launcher, documents: Vec::new(), may_have_changed: false, published: BTreeMap::new() }
    }

    pub fn open(&mut self, params: DidOpenTextDocumentParams) {
        let TextDocumentItem { uri, version, text, .. } = params.text_document;
        self.remove(&uri);
        self.documents.push(Document {
            name: files::name_of(&uri),
            uri,
            version,
            text,
            analysis: None,
            shown: Vec::new(),
        });
    }

    pub fn change(&mut self, mut params: DidChangeTextDocumentParams) {
        if let Some(change) = params.content_changes.pop()
            && let Some(document) = self.remove(&params.text_document.uri)
        {
            let version = params.text_document.version;
            self.documents.push(Document { version, text: change.text, analysis: None, ..document });
        }
    }

    pub fn close(&mut self, params: &DidCloseTextDocumentParams) {
        self.remove(&params.text_document.uri);
    }

    pub fn reread(&mut self) {
        self.may_have_changed = true;
    }

    fn remove(&mut self, uri: &Uri) -> Option<Document> {
        self.reread();
        self.documents.iter().position(|document| document.uri == *uri).map(|index| self.documents.remove(index))
    }

    /// `None` unless the document is open.
    pub fn analysis(&self, uri: &Uri) -> Option<&Analysis> {
        self.documents.iter().find(|document| document.uri == *uri)?.analysis.as_ref()
    }

    /// As the editor spells it, if the file is open.
    pub fn uri_of(&self, name: &str) -> Option<Uri> {
        let open = self.documents.iter().rfind(|document| document.name == name);
        open.map(|document| document.uri.clone()).or_else(|| files::uri_of(name))
    }

    /// Looks again at each document whose text or imports have changed. That stops the work on its old text.
    pub fn survey(&mut self) {
        if !std::mem::take(&mut self.may_have_changed) {
            return;
        }
        let open: Open = self.documents.iter().map(|it| (it.name.as_str(), it.text.as_str())).collect();
        let renew = |document: &Document| {
            let is_stale = document.analysis.as_ref().is_none_or(|analysis| analysis.files.have_changed(&open));
            is_stale.then(|| Analysis::new(document, &open, &self.settings.options))
        };
        let renewed: Vec<_> = self.documents.iter().map(renew).collect();
        for (document, analysis) in self.documents.iter_mut().zip(renewed).filter(|(_, analysis)| analysis.is_some()) {
            document.analysis = analysis;
        }
    }

    /// The findings of a worker that was dropped are ignored.
    pub fn accept(&mut self, (number, outcome): Finished) {
        let mut analyses = self.documents.iter_mut().filter_map(|document| document.analysis.as_mut());
        if let Some(analysis) =
            analyses.find(|it| matches!(&it.stage, Stage::Compiling(worker) if worker.number == number))
        {
            let findings = outcome.unwrap_or_else(|cause| {
                let message = format!("shapes and indices are unchecked, because the compiler did not run: {cause}");
                let warning = (analysis.files.root.clone(), diagnostics::new(Range::default(), false, message));
                Findings { diagnostics: vec![warning], derivatives: None }
            });
            analysis.finish(findings);
        }
    }

    /// When [`Self::advance`] will have something to do, if nothing happens before.
    pub fn deadline(&self) -> Option<Instant> {
        self.documents.iter().filter_map(|document| document.analysis.as_ref()?.due).min()
    }

    /// Starts what work it can, and returns the news for the editor.
    pub fn advance(&mut self) -> Vec<PublishDiagnosticsParams> {
        self.survey();
        let analyses = self.documents.iter_mut().rev().filter_map(|document| document.analysis.as_mut());
        let (running, others): (Vec<_>, Vec<_>) = analyses.partition(|it| matches!(it.stage, Stage::Compiling(_)));
        for analysis in
            others.into_iter().filter(|it| matches!(it.stage, Stage::Queued)).take(MOST_WORKERS - running.len())
        {
            analysis.stage = Stage::Compiling(self.launcher.launch(&analysis.files));
        }

        let mut renewed = BTreeSet::new();
        for document in &mut self.documents {
            if let Some(analysis) = &mut document.analysis
                && analysis.due.take_if(|due| *due <= Instant::now()).is_some()
            {
                document.shown = analysis.diagnostics();
                renewed.insert(document.name.clone());
            }
        }
        self.publish(&renewed)
    }

    /// A document that was looked at again is published even if nothing changed, so the editor knows that it was.
    fn publish(&mut self, renewed: &BTreeSet<String>) -> Vec<PublishDiagnosticsParams> {
        let mut wanted = self.merged();
        for name in renewed.iter().chain(self.published.keys()) {
            wanted.entry(name.clone()).or_default();
        }
        let mut news = Vec::new();
        for (name, diagnostics) in wanted {
            let before = self.published.remove(&name);
            let document = self.documents.iter().rfind(|document| document.name == name);
            let uri = document.map(|it| it.uri.clone()).or(before.as_ref().map(|(uri, _)| uri.clone()));
            let Some(uri) = uri.or_else(|| files::uri_of(&name)) else { continue };
            if renewed.contains(&name) || before.is_none_or(|(_, before)| before != diagnostics) {
                let version = document.map(|document| document.version);
                news.push(PublishDiagnosticsParams::new(uri.clone(), diagnostics.clone(), version));
            }
            if !diagnostics.is_empty() {
                self.published.insert(name, (uri, diagnostics));
            }
        }
        news
    }

    /// By file. Every document that imports a file finds that file's faults, but each is shown once.
    fn merged(&self) -> BTreeMap<String, Vec<Diagnostic>> {
        let analyses = self.documents.iter().filter_map(|document| document.analysis.as_ref());
        let imported: BTreeSet<_> = analyses.flat_map(|analysis| analysis.files.imports.values().flatten()).collect();
        let all = || {
            self.documents.iter().flat_map(|it| it.shown.iter().map(|(file, found)| (*file == it.name, file, found)))
        };
        let mut merged = BTreeMap::<_, Vec<Diagnostic>>::new();
        for (_, file, found) in all().filter(|(is_own, ..)| *is_own).chain(all().filter(|(is_own, ..)| !is_own)) {
            // A library's users are the ones to call its helpers.
            let is_moot = imported.contains(file) && headline(found).contains("never called");
            let known = merged.get(file).map_or(&[][..], Vec::as_slice);
            if !is_moot && !known.iter().any(|other| other.range == found.range && headline(other) == headline(found)) {
                let severity =
                    if self.settings.warnings_as_errors { Some(DiagnosticSeverity::ERROR) } else { found.severity };
                merged.entry(file.clone()).or_default().push(Diagnostic { severity, ..found.clone() });
            }
        }
        merged
    }
}
