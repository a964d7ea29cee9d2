//! Hover, go to definition, the outline and completion. Each is `None` where there is nothing to say.

use super::document::Stage;
use super::messages::{Abilities, About, At, Named};
use super::workspace::Workspace;
use landau_core::editor::{KEYWORDS, Kind, Subject, Symbol};
use lsp_types::{
    CompletionItem, CompletionItemKind, DocumentSymbol, Documentation, Hover, HoverContents, MarkupContent, MarkupKind,
    SymbolKind,
};
use serde_json::{Value, json};

/// With whether the compiler will know more.
pub fn hover(workspace: &Workspace, at: &At, abilities: Abilities) -> Option<(Hover, bool)> {
    let analysis = workspace.analysis(&at.text_document.uri)?;
    let text = analysis.files.own();
    let (bytes, subject) = analysis.survey.at(text.offset(at.position))?;
    let comment = if let Subject::Symbol(symbol) = subject { symbol.doc.join("\n") } else { String::new() };
    let (markdown, is_provisional) = match (subject, &analysis.stage) {
        (Subject::Symbol(symbol), _) => (describe(symbol), false),
        (Subject::Import(name), _) => (format!("`{name}`"), false),
        (Subject::Prime, Stage::Done(findings)) => (sparsity(findings.derivatives.as_deref(), bytes.start), false),
        (Subject::Prime, _) => ("The sparsity is not known yet: the model is compiling.".to_owned(), true),
        _ => return None,
    };
    let (kind, value) =
        if abilities.markdown { (MarkupKind::Markdown, markdown) } else { (MarkupKind::PlainText, plain(&markdown)) };
    let value = if comment.is_empty() { value } else { format!("{value}\n\n{comment}") };
    let contents = HoverContents::Markup(MarkupContent { kind, value });
    Some((Hover { contents, range: Some(text.range(&bytes)) }, is_provisional))
}

/// The only markup that the server writes is that of code.
fn plain(markdown: &str) -> String {
    markdown.lines().filter(|line| !line.starts_with("```")).collect::<Vec<_>>().join("\n").replace('`', "")
}

fn describe(symbol: &Symbol) -> String {
    let value = symbol.value.as_ref().map_or_else(String::new, |value| format!(" = {value}"));
    let mut parts = vec![format!("```landau\n{}{value}\n```", symbol.declaration)];
    if let Some(shape) = symbol.shape.as_ref().filter(|shape| !shape.is_empty()) {
        parts.push(format!(
            "{}: `{shape:?}`",
            if symbol.kind == Kind::Function { "Shape of the result" } else { "Shape" }
        ));
    }
    parts.join("\n\n")
}

fn sparsity(derivatives: Option<&[(usize, String)]>, prime: usize) -> String {
    let Some(derivatives) = derivatives else { return "The sparsity is known once the model compiles.".to_owned() };
    let uses: Vec<_> = derivatives.iter().filter(|(at, _)| *at == prime).map(|(_, text)| text.as_str()).collect();
    if uses.is_empty() {
        return "Nothing is computed here: this sets or discards derivatives, or no result depends on it.".to_owned();
    }
    uses.join("\n\n")
}

pub fn definition(workspace: &Workspace, at: &At) -> Option<Value> {
    let analysis = workspace.analysis(&at.text_document.uri)?;
    let (file, bytes) = match analysis.survey.at(analysis.files.own().offset(at.position))?.1 {
        Subject::Symbol(Symbol { place: Some(place), .. }) => (place.file.as_str(), place.name.clone()),
        Subject::Import(name) => (name, 0..0),
        _ => return None,
    };
    Some(json!({ "uri": workspace.uri_of(file), "range": analysis.files.texts.get(file)?.range(&bytes) }))
}

pub fn outline(workspace: &Workspace, params: &About<Named>, abilities: Abilities) -> Option<Value> {
    let analysis = workspace.analysis(&params.text_document.uri)?;
    let (text, mut items) = (analysis.files.own(), Vec::<DocumentSymbol>::new());
    for symbol in analysis.survey.symbols() {
        let place = symbol.place.as_ref()?;
        #[allow(deprecated, reason = "the struct has no other way to be built")]
        let item = DocumentSymbol {
            name: symbol.name.clone(),
            detail: Some(symbol.declaration.clone()),
            kind: kinds(symbol).0,
            tags: None,
            deprecated: None,
            range: text.range(&place.whole),
            selection_range: text.range(&place.name),
            children: None,
        };
        match items.last_mut().filter(|last| last.kind == SymbolKind::FUNCTION && item.range.start < last.range.end) {
            Some(function) => function.children.get_or_insert_default().push(item),
            None => items.push(item),
        }
    }
    Some(if abilities.nested_symbols { json!(items) } else { json!(flat(&items, None, &params.text_document.uri)) })
}

/// The protocol's older form of an outline, in which a symbol names its container.
fn flat(items: &[DocumentSymbol], container: Option<&str>, uri: &str) -> Vec<Value> {
    let mut all = Vec::new();
    for DocumentSymbol { name, kind, range, children, .. } in items {
        let mut item = json!({ "name": name, "kind": kind, "location": { "uri": uri, "range": range } });
        if let Some(container) = container {
            item["containerName"] = container.into();
        }
        all.push(item);
        all.extend(flat(children.as_deref().unwrap_or_default(), Some(name), uri));
    }
    all
}

pub fn completion(workspace: &Workspace, at: &At, abilities: Abilities) -> Option<Vec<CompletionItem>> {
    let analysis = workspace.analysis(&at.text_document.uri)?;
    let names =
        analysis.survey.visible(analysis.files.own().offset(at.position))?.into_iter().map(|symbol| CompletionItem {
            label: symbol.name.clone(),
            kind: Some(match kinds(symbol).1 {
                CompletionItemKind::CONSTANT if !abilities.later_kinds => CompletionItemKind::VARIABLE,
                kind => kind,
            }),
            detail: Some(symbol.declaration.clone()),
            documentation: (!symbol.doc.is_empty()).then(|| Documentation::String(symbol.doc.join("\n"))),
            ..CompletionItem::default()
        });
    let keyword = |word: &&str| CompletionItem {
        label: (*word).to_owned(),
        kind: Some(CompletionItemKind::KEYWORD),
        ..CompletionItem::default()
    };
    let ranked = |(rank, item)| CompletionItem { sort_text: Some(format!("{rank:06}")), ..item };
    Some(names.chain(KEYWORDS.iter().map(keyword)).enumerate().map(ranked).collect())
}

fn kinds(symbol: &Symbol) -> (SymbolKind, CompletionItemKind) {
    match symbol.kind {
        Kind::Function => (SymbolKind::FUNCTION, CompletionItemKind::FUNCTION),
        Kind::Constant => (SymbolKind::CONSTANT, CompletionItemKind::CONSTANT),
        _ => (SymbolKind::VARIABLE, CompletionItemKind::VARIABLE),
    }
}
