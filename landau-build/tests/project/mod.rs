//! A user's crate in a temporary directory, built by the real Cargo.

#![allow(dead_code, reason = "each test binary uses a part")]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};
use tempfile::TempDir;

pub const INCLUDE: &str = r#"include!(concat!(env!("OUT_DIR"), "/landau.rs"));"#;
pub const DEFAULT_SCRIPT: &str = r#"landau_build::compile("dyn/*.landau").unwrap();"#;
pub const SLOPE: &str = "real slope(real x) { slope = (x^3) ' x }";

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Every project builds here, so that the compiler is built once.
pub fn target_directory() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("projects")
}

pub fn cargo(directory: &Path) -> Command {
    let mut command = Command::new(env!("CARGO"));
    command.current_dir(directory).env("CARGO_TARGET_DIR", target_directory()).env("CARGO_TERM_COLOR", "never");
    command.env("CARGO_PROFILE_DEV_DEBUG", "0").env("CARGO_INCREMENTAL", "0").env("RUST_BACKTRACE", "0");
    command.env_remove("RUSTC_WORKSPACE_WRAPPER").env_remove("CLIPPY_ARGS");
    command
}

/// Both streams of a command that must succeed.
#[track_caller]
pub fn success(command: &mut Command) -> String {
    outcome(command, true)
}

#[track_caller]
pub fn failure(command: &mut Command) -> String {
    outcome(command, false)
}

#[track_caller]
fn outcome(command: &mut Command, should_succeed: bool) -> String {
    let output = command.output().unwrap_or_else(|cause| panic!("{command:?}: {cause}"));
    let text = String::from_utf8_lossy(&[output.stderr, output.stdout].concat()).into_owned();
    assert_eq!(output.status.success(), should_succeed, "{command:?}:\n{text}");
    text
}

#[track_caller]
pub fn assert_says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "no `{phrase}` in:\n{text}");
    }
}

pub struct Project {
    name: &'static str,
    directory: TempDir,
    /// Cargo would take turns on the target directory anyway.
    _turn: MutexGuard<'static, ()>,
}

impl Project {
    /// It has one model, and a `main` that prints 12.
    pub fn new(name: &'static str) -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let project = Self { name, directory: tempfile::tempdir().unwrap(), _turn: turn };
        fs::copy(repository().join("Cargo.lock"), project.path("Cargo.lock")).unwrap();
        project.manifest("2024", &Self::by_path(), "").script(DEFAULT_SCRIPT);
        project.write("src/dyn/cubic.landau", SLOPE).main(r#"println!("{}", cubic::slope(2.0));"#);
        project
    }

    pub fn by_path() -> String {
        format!("path = {:?}", env!("CARGO_MANIFEST_DIR"))
    }

    pub fn manifest(&self, edition: &str, dependency: &str, rest: &str) -> &Self {
        let package = format!("[package]\nname = {:?}\nedition = {edition:?}", self.name);
        self.write("Cargo.toml", format!("{package}\n[build-dependencies]\nlandau-build = {{ {dependency} }}\n{rest}"))
    }

    pub fn script(&self, body: &str) -> &Self {
        self.write("build.rs", format!("fn main() {{ {body} }}"))
    }

    pub fn main(&self, body: &str) -> &Self {
        self.write("src/main.rs", format!("{INCLUDE}\nfn main() {{ {body} }}"))
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.directory.path().join(file)
    }

    pub fn write(&self, file: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(file).parent().unwrap()).unwrap();
        fs::write(self.path(file), contents).unwrap();
        self
    }

    pub fn remove(&self, file: &str) -> &Self {
        fs::remove_file(self.path(file)).unwrap();
        self
    }

    pub fn cargo(&self, arguments: &str) -> Command {
        let mut command = cargo(self.directory.path());
        command.args(arguments.split(' '));
        command
    }

    /// The last line that the program prints.
    #[track_caller]
    pub fn run(&self) -> String {
        success(&mut self.cargo("run -q")).lines().last().unwrap_or_default().to_owned()
    }

    pub fn out_dir(&self) -> PathBuf {
        let messages = success(&mut self.cargo("build --message-format=json"));
        let messages = messages.lines().filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
        let scripts: Vec<_> = messages.filter(|message| message["reason"] == "build-script-executed").collect();
        let own = scripts.iter().find(|script| script["package_id"].as_str().unwrap().contains(self.name));
        own.unwrap()["out_dir"].as_str().unwrap().into()
    }
}

impl Drop for Project {
    /// Each run has a new directory, so its products would otherwise pile up.
    fn drop(&mut self) {
        let _ = self.cargo(&format!("clean -q -p {}", self.name)).output();
    }
}
