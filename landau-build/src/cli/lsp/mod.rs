//! `landau lsp`: a language server on standard input and output.
//!
//! This thread surveys each edit and answers from the survey. Compiling, which may take long, is left to workers.

mod answers;
mod diagnostics;
mod document;
mod files;
mod messages;
mod text;
mod worker;
mod workspace;

pub use worker::work;

use crate::Error;
use crate::models::Settings;
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, RequestId, Response};
use lsp_types::notification::{self, Notification as _};
use lsp_types::request::{self, Request as _};
use messages::Abilities;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use std::ffi::OsString;
use std::process::ExitCode;
use std::time::{Duration, Instant};
use workspace::Workspace;

/// How long a hover on a `'` waits for the compiler.
const PATIENCE: Duration = Duration::from_secs(2);

struct Server {
    connection: Connection,
    workspace: Workspace,
    abilities: Abilities,
    /// Hovers that wait for a worker, and until when.
    waiting: Vec<(Request, Instant)>,
    is_shut_down: bool,
}

pub fn serve(settings: Settings, command_line: Vec<OsString>) -> Result<ExitCode, Error> {
    let (connection, threads) = Connection::stdio();
    let (finished, findings) = crossbeam_channel::unbounded();
    let workspace = Workspace::new(settings, worker::Launcher::new(command_line, finished));
    let mut server =
        Server { connection, workspace, abilities: Abilities::default(), waiting: Vec::new(), is_shut_down: false };
    let failed = |cause: &dyn std::fmt::Display| Error::new(format!("the connection to the editor failed: {cause}"));
    server.initialize().map_err(|cause| failed(&cause))?;
    server.run(&findings);
    let is_shut_down = server.is_shut_down;
    drop(server);
    threads.join().map_err(|cause| failed(&cause))?;
    Ok(if is_shut_down { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

impl Server {
    fn initialize(&mut self) -> Result<(), lsp_server::ProtocolError> {
        let (id, client) = self.connection.initialize_start()?;
        self.abilities = Abilities::new(&client["capabilities"]);
        let capabilities = json!({
            "textDocumentSync": { "openClose": true, "change": lsp_types::TextDocumentSyncKind::FULL, "save": true },
            "hoverProvider": true,
            "definitionProvider": true,
            "documentSymbolProvider": true,
            "completionProvider": {},
        });
        let about = json!({ "name": "landau", "version": env!("CARGO_PKG_VERSION") });
        self.connection.initialize_finish(id, json!({ "capabilities": capabilities, "serverInfo": about }))?;
        if client["capabilities"]["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"] == true {
            let watch = json!({ "registrations": [{
                "id": "imports",
                "method": notification::DidChangeWatchedFiles::METHOD,
                "registerOptions": { "watchers": [{ "globPattern": "**/*.{landau,dau}" }] },
            }] });
            self.send(Request::new(0.into(), request::RegisterCapability::METHOD.to_owned(), watch));
        }
        Ok(())
    }

    /// Until `exit`, or the end of the input.
    fn run(&mut self, findings: &crossbeam_channel::Receiver<worker::Finished>) {
        let messages = self.connection.receiver.clone();
        loop {
            let deadlines = self.waiting.iter().map(|(_, deadline)| *deadline).chain(self.workspace.deadline());
            let alarm = deadlines.min().map_or_else(crossbeam_channel::never, crossbeam_channel::at);
            crossbeam_channel::select! {
                recv(messages) -> message => {
                    let Ok(first) = message else { return };
                    // Of a burst of edits, only the last is looked at.
                    let burst = std::iter::from_fn(|| messages.recv_timeout(Duration::from_millis(2)).ok());
                    for message in std::iter::once(first).chain(burst) {
                        match message {
                            Message::Notification(it) if it.method == notification::Exit::METHOD => return,
                            Message::Notification(notification) => self.hear(notification),
                            Message::Request(request) => self.answer(request, Instant::now() + PATIENCE),
                            Message::Response(_) => {}
                        }
                    }
                }
                recv(findings) -> finished => finished.into_iter().for_each(|it| self.workspace.accept(it)),
                recv(alarm) -> _ => {}
            }
            for published in self.workspace.advance() {
                self.send(Notification::new(notification::PublishDiagnostics::METHOD.to_owned(), published));
            }
            for (request, deadline) in std::mem::take(&mut self.waiting) {
                self.answer(request, deadline);
            }
        }
    }

    /// If the editor has gone, the input ends too.
    fn send(&self, message: impl Into<Message>) {
        let _ = self.connection.sender.send(message.into());
    }

    fn refuse(&self, id: RequestId, code: ErrorCode, message: impl ToString) {
        self.send(Response::new_err(id, code as i32, message.to_string()));
    }

    fn hear(&mut self, Notification { method, params }: Notification) {
        if method == notification::DidChangeTextDocument::METHOD {
            for (request, _) in std::mem::take(&mut self.waiting) {
                self.refuse(request.id, ErrorCode::ContentModified, "the text has changed");
            }
        }
        let workspace = &mut self.workspace;
        let outcome = match method.as_str() {
            notification::DidOpenTextDocument::METHOD => with(params, |it| workspace.open(it)),
            notification::DidChangeTextDocument::METHOD => with(params, |it| workspace.change(it)),
            notification::DidCloseTextDocument::METHOD => with(params, |it| workspace.close(&it)),
            notification::DidSaveTextDocument::METHOD | notification::DidChangeWatchedFiles::METHOD => {
                with(params, |_: Value| workspace.reread())
            }
            _ => Ok(()),
        };
        if let Err(cause) = outcome {
            let log = json!({ "type": lsp_types::MessageType::ERROR, "message": format!("{method}: {cause}") });
            self.send(Notification::new(notification::LogMessage::METHOD.to_owned(), log));
        }
    }

    fn answer(&mut self, request: Request, deadline: Instant) {
        self.workspace.survey();
        let (workspace, abilities, params) = (&self.workspace, self.abilities, request.params.clone());
        let outcome = match request.method.as_str() {
            _ if self.is_shut_down => return self.refuse(request.id, ErrorCode::InvalidRequest, "it has shut down"),
            request::Shutdown::METHOD => {
                self.is_shut_down = true;
                Ok(Value::Null)
            }
            request::HoverRequest::METHOD => match with(params, |it| answers::hover(workspace, &it, abilities)) {
                Ok(Some((_, true))) if Instant::now() < deadline => {
                    return self.waiting.push((request, deadline));
                }
                outcome => outcome.map(|found| json!(found.map(|(hover, _)| hover))),
            },
            request::GotoDefinition::METHOD => with(params, |it| json!(answers::definition(workspace, &it))),
            request::DocumentSymbolRequest::METHOD => {
                with(params, |it| json!(answers::outline(workspace, &it, abilities)))
            }
            request::Completion::METHOD => with(params, |it| json!(answers::completion(workspace, &it, abilities))),
            method => return self.refuse(request.id, ErrorCode::MethodNotFound, format!("`{method}` is not served")),
        };
        match outcome {
            Ok(result) => self.send(Response::new_ok(request.id, result)),
            Err(cause) => self.refuse(request.id, ErrorCode::InvalidParams, cause),
        }
    }
}

fn with<P: DeserializeOwned, T>(params: Value, act: impl FnOnce(P) -> T) -> serde_json::Result<T> {
    serde_json::from_value(params).map(act)
}
