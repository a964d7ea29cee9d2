//! What the editor sends. A URI stays text, as the editor spelt it: `lsp_types` refuses any that is not strictly
//! encoded, and Helix leaves a `[` as it is.

use lsp_types::Position;
use serde::Deserialize;
use serde_json::Value;

#[derive(Deserialize)]
pub struct Named {
    pub uri: String,
}

#[derive(Deserialize)]
pub struct Versioned {
    pub uri: String,
    pub version: i32,
}

#[derive(Deserialize)]
pub struct Opened {
    pub uri: String,
    pub version: i32,
    pub text: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct About<Document> {
    pub text_document: Document,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct At {
    pub text_document: Named,
    pub position: Position,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Changed {
    pub text_document: Versioned,
    pub content_changes: Vec<WholeText>,
}

#[derive(Deserialize)]
pub struct WholeText {
    pub text: String,
}

/// What the editor says that it can show. By the protocol, it lacks whatever it does not mention.
#[derive(Clone, Copy, Default)]
pub struct Abilities {
    pub markdown: bool,
    pub nested_symbols: bool,
    /// Kinds of completion beyond those of the protocol's first version, such as constants.
    pub later_kinds: bool,
}

impl Abilities {
    pub fn new(capabilities: &Value) -> Self {
        let document = &capabilities["textDocument"];
        Self {
            // The formats are in the order of preference.
            markdown: document["hover"]["contentFormat"][0] == "markdown",
            nested_symbols: document["documentSymbol"]["hierarchicalDocumentSymbolSupport"] == true,
            later_kinds: document["completion"]["completionItemKind"]["valueSet"].is_array(),
        }
    }
}
