//! The editor's side of the protocol.

use lsp_server::{Message, Notification, Request, ResponseError};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::io::BufReader;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;
use tempfile::TempDir;

/// Only so that a broken server fails its test rather than hang it.
pub const NEVER: Duration = Duration::from_secs(120);

pub struct Client {
    pub server: Child,
    pub folder: TempDir,
    messages: Receiver<Message>,
    /// By URI.
    shown: BTreeMap<String, Value>,
    serial: i32,
}

impl Client {
    pub fn start(arguments: &[&str]) -> Self {
        let abilities = json!({
            "hover": { "contentFormat": ["markdown", "plaintext"] },
            "documentSymbol": { "hierarchicalDocumentSymbolSupport": true },
        });
        Self::able_to(&abilities, arguments)
    }

    pub fn able_to(abilities: &Value, arguments: &[&str]) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_landau"));
        let mut server =
            command.arg("lsp").args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut output, (sender, messages)) = (BufReader::new(server.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            std::iter::from_fn(|| Message::read(&mut output).ok()?).try_for_each(|it| sender.send(it))
        });
        let folder = tempfile::Builder::new().prefix("my models").tempdir().unwrap();
        let mut client = Self { server, folder, messages, shown: BTreeMap::new(), serial: 0 };
        client.request("initialize", json!({ "capabilities": { "textDocument": abilities } })).unwrap();
        client.notify("initialized", json!({}));
        client
    }

    pub fn uri(&self, file: &str) -> String {
        let folder = self.folder.path().canonicalize().unwrap().display().to_string().replace(' ', "%20");
        if file.contains(':') { file.to_owned() } else { format!("file://{folder}/{file}") }
    }

    fn send(&mut self, message: impl Into<Message>) {
        message.into().write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn receive(&mut self) -> Message {
        let message = self.messages.recv_timeout(NEVER).unwrap_or_else(|cause| panic!("{cause}: {:#?}", self.shown));
        if let Message::Notification(Notification { params, .. }) = &message
            && let Some(uri) = params["uri"].as_str()
        {
            self.shown.insert(uri.to_owned(), params["diagnostics"].clone());
        }
        message
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(Notification::new(method.to_owned(), params));
    }

    pub fn request(&mut self, method: &str, params: Value) -> Result<Value, ResponseError> {
        self.serial += 1;
        self.send(Request::new(self.serial.into(), method.to_owned(), params));
        loop {
            if let Message::Response(response) = self.receive() {
                return response.response_result;
            }
        }
    }

    pub fn open(&mut self, file: &str, text: &str) {
        let document = json!({ "uri": self.uri(file), "languageId": "landau", "version": 0, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    pub fn change(&mut self, file: &str, text: &str) {
        self.serial += 1;
        let document = json!({ "uri": self.uri(file), "version": self.serial });
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": [{ "text": text }] }),
        );
    }

    pub fn close(&mut self, file: &str) {
        self.notify("textDocument/didClose", json!({ "textDocument": { "uri": self.uri(file) } }));
    }

    pub fn ask(&mut self, method: &str, file: &str, line: u32, character: u32) -> Value {
        let params =
            json!({ "textDocument": { "uri": self.uri(file) }, "position": { "line": line, "character": character } });
        self.request(&format!("textDocument/{method}"), params).unwrap()
    }

    pub fn hover(&mut self, file: &str, line: u32, character: u32) -> String {
        self.ask("hover", file, line, character)["contents"]["value"].as_str().unwrap_or("").to_owned()
    }

    /// Waits until the file has one diagnostic with each of these words, and no other.
    pub fn sees(&mut self, file: &str, words: &[&str]) -> Value {
        loop {
            if let Some(Value::Array(all)) = self.shown.get(&self.uri(file))
                && all.len() == words.len()
                && all.iter().zip(words).all(|(found, words)| found["message"].as_str().unwrap().contains(words))
            {
                return json!(all);
            }
            self.receive();
        }
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

/// A range within one line.
pub fn range(line: u32, start: u32, end: u32) -> Value {
    json!({ "start": { "line": line, "character": start }, "end": { "line": line, "character": end } })
}
