//! Compiles a model in a process of its own. Stale work can then be killed at any point, and gives back its memory.

use super::diagnostics::{self, Located};
use super::files::Files;
use super::text::Text;
use crate::Error;
use crate::cli::explain;
use crate::models::Settings;
use crossbeam_channel::Sender;
use landau_core::report::{Derivative, Report, Row};
use landau_core::{Source, editor};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::process::{self, Child, Command, Stdio};
use std::thread;

/// The texts as they were surveyed. A worker reads no file.
#[derive(Serialize, Deserialize)]
struct Job {
    root: String,
    texts: BTreeMap<String, String>,
    /// By the name of a file and a path in it.
    imports: Vec<((String, String), String)>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Findings {
    pub diagnostics: Vec<Located>,
    /// What to say of each `'` that is computed, by its position. `None` if the model has errors.
    pub derivatives: Option<Vec<(usize, String)>>,
}

/// A worker's number, and its findings or why it has none.
pub type Finished = (u64, io::Result<Findings>);

pub struct Launcher {
    /// The server's own, from the program on.
    command_line: Vec<OsString>,
    finished: Sender<Finished>,
    launched: u64,
}

/// It is killed when this is dropped.
pub struct Worker {
    pub number: u64,
    process: Option<Child>,
}

impl Launcher {
    pub fn new(command_line: Vec<OsString>, finished: Sender<Finished>) -> Self {
        Self { command_line, finished, launched: 0 }
    }

    pub fn launch(&mut self, files: &Files) -> Worker {
        let job = Job {
            root: files.root.clone(),
            texts: files.texts.iter().map(|(name, text)| (name.clone(), text.source.text().to_owned())).collect(),
            imports: files.imports.iter().filter_map(|(key, name)| Some((key.clone(), name.clone().ok()?))).collect(),
        };
        self.launched += 1;
        let (number, finished) = (self.launched, self.finished.clone());
        // The same arguments give it the same settings.
        let mut command = Command::new(&self.command_line[0]);
        command.args(&self.command_line[1..]).arg("--worker").stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = command.spawn().map_err(|cause| drop(finished.send((number, Err(cause))))).ok();
        if let Some((mut input, mut output)) = process.as_mut().and_then(|it| it.stdin.take().zip(it.stdout.take())) {
            thread::spawn(move || {
                let mut exchange = || {
                    let mut reply = String::new();
                    input.write_all((serde_json::to_string(&job)? + "\n").as_bytes())?;
                    output.read_to_string(&mut reply)?;
                    serde_json::from_str(&reply).map_err(|_| io::Error::other("it ended without an answer"))
                };
                finished.send((number, exchange()))
            });
        }
        Worker { number, process }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        if let Some(mut process) = self.process.take() {
            // It may have ended already.
            let _ = process.kill();
            thread::spawn(move || process.wait());
        }
    }
}

/// `landau lsp --worker`: a job on standard input, and its findings on standard output.
pub fn work(settings: &Settings) -> Result<String, Error> {
    let line = io::stdin().lines().next().and_then(Result::ok).unwrap_or_default();
    let job: Job = serde_json::from_str(&line).map_err(|cause| Error::new(format!("this is no job: {cause}")))?;
    // The input stays open for as long as the server lives.
    thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(1)
    });
    let texts: BTreeMap<_, _> =
        job.texts.iter().map(|(name, text)| (name.clone(), Text::new(Source::new(name, text)))).collect();
    let source = |name: Option<&String>| Ok(name.and_then(|it| texts.get(it)).ok_or("it was not sent")?.source.clone());
    let imports: BTreeMap<_, _> = job.imports.into_iter().collect();
    let mut import = |from: &Source, path: &str| source(imports.get(&(from.name().to_owned(), path.to_owned())));
    let root = source(Some(&job.root)).map_err(Error::new)?;

    let outcome = landau_core::compile_with_imports(&root, &settings.options, &mut import);
    let found = outcome.as_ref().map_or_else(|errors| &errors[..], |module| module.warnings());
    let derivatives = outcome.as_ref().ok().map(|module| {
        editor::derivatives(module).map(|(at, report, derivative)| (at, describe(report, derivative))).collect()
    });
    let findings = Findings {
        diagnostics: diagnostics::convert(found, &texts, &job.root, settings.warnings_as_errors),
        derivatives,
    };
    Ok(serde_json::to_string(&findings).expect("findings are plain data"))
}

/// In Markdown, with a picture of a small pattern.
fn describe(report: &Report, derivative: &Derivative) -> String {
    let (summary, mode) = (explain::summary(derivative), explain::mode(derivative));
    let text = format!("`{}` in `{}`: {summary}; {mode}", derivative.text, report.name);
    let columns = derivative.rows.iter().map(|row| row.read.end).max().unwrap_or(0);
    if derivative.entries() <= 1 || derivative.rows.len() > 24 || columns > 40 {
        return text;
    }
    let draw = |row: &Row| {
        let cell = |column| match row.non_zero.iter().any(|run| run.contains(&column)) {
            true => "x",
            false if row.read.contains(&column) => ".",
            false => " ",
        };
        (0..row.read.end).map(cell).collect::<Vec<_>>().join(" ") + "\n"
    };
    format!("{text}\n\n```text\n{}```", derivative.rows.iter().map(draw).collect::<String>())
}
