//! The open documents: which need another look, and what the editor is told about them.

use super::diagnostics::{self, headline};
use super::document::{Analysis, Document, Stage};
use super::files::{self, Open};
use super::messages::{About, Changed, Named, Opened};
use super::worker::{Findings, Finished, Launcher};
use crate::models::Settings;
use lsp_types::{Diagnostic, Range};
use serde_json::{Value, json};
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
    /// What the editor shows, by URI.
    published: BTreeMap<String, Vec<Diagnostic>>,
}

impl Workspace {
    pub fn new(settings: Settings, launcher: Launcher) -> Self {
        Self { settings, launcher, documents: Vec::new(), may_have_changed: false, published: BTreeMap::new() }
    }

    pub fn open(&mut self, params: About<Opened>) {
        let Opened { uri, version, text } = params.text_document;
        self.remove(&uri);
        self.documents.push(Document { name: files::name_of(&uri), uri, version, text, ..Document::default() });
    }

    pub fn change(&mut self, mut params: Changed) {
        if let Some(change) = params.content_changes.pop()
            && let Some(document) = self.remove(&params.text_document.uri)
        {
            let version = params.text_document.version;
            self.documents.push(Document { version, text: change.text, analysis: None, ..document });
        }
    }

    pub fn close(&mut self, params: &About<Named>) {
        self.remove(&params.text_document.uri);
    }

    pub fn reread(&mut self) {
        self.may_have_changed = true;
    }

    fn remove(&mut self, uri: &str) -> Option<Document> {
        self.reread();
        self.documents.iter().position(|document| document.uri == uri).map(|index| self.documents.remove(index))
    }

    /// `None` unless the document is open.
    pub fn analysis(&self, uri: &str) -> Option<&Analysis> {
        self.documents.iter().find(|document| document.uri == uri)?.analysis.as_ref()
    }

    /// As the editor spells it, if the file is open.
    pub fn uri_of(&self, name: &str) -> String {
        let open = self.documents.iter().rfind(|document| document.name == name);
        open.map_or_else(|| files::uri_of(name), |document| document.uri.clone())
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
    pub fn advance(&mut self) -> Vec<Value> {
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
                renewed.insert(document.uri.clone());
            }
        }
        self.publish(&renewed)
    }

    /// A document that was looked at again is published even if nothing changed, so the editor knows that it was.
    fn publish(&mut self, renewed: &BTreeSet<String>) -> Vec<Value> {
        let mut wanted = BTreeMap::from_iter(renewed.iter().map(|uri| (uri.clone(), Vec::new())));
        for (name, diagnostics) in self.merged() {
            // Through links, a file may be open under several URIs.
            let open = self.documents.iter().filter(|document| document.name == name).map(|it| it.uri.clone());
            wanted.extend(open.chain([self.uri_of(&name)]).map(|uri| (uri, diagnostics.clone())));
        }
        let message = |uri: &String, diagnostics: &[Diagnostic]| {
            let mut message = json!({ "uri": uri, "diagnostics": diagnostics });
            if let Some(document) = self.documents.iter().find(|document| document.uri == *uri) {
                message["version"] = document.version.into();
            }
            message
        };
        // Clearing comes first, since the editor may take two spellings of a URI for one.
        let cleared = self.published.keys().filter(|uri| !wanted.contains_key(*uri)).map(|uri| message(uri, &[]));
        let changed =
            wanted.iter().filter(|(uri, now)| renewed.contains(*uri) || self.published.get(*uri) != Some(now));
        let news = cleared.chain(changed.map(|(uri, diagnostics)| message(uri, diagnostics))).collect();
        wanted.retain(|_, diagnostics| !diagnostics.is_empty());
        self.published = wanted;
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
            let is_moot = imported.contains(file) && found.data == Some(diagnostics::UNUSED_HELPER.into());
            let known = merged.get(file).map_or(&[][..], Vec::as_slice);
            if !is_moot && !known.iter().any(|other| other.range == found.range && headline(other) == headline(found)) {
                merged.entry(file.clone()).or_default().push(found.clone());
            }
        }
        merged
    }
}
