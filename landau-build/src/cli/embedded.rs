//! `landau build --lang python` for the Python package, which keeps and loads what is built.

pub use super::python::library;

use super::arguments::Command;
use crate::disk::{fingerprint, resolved};
use crate::models::{self, Cache, Settings};
use crate::sources::Input;
use crate::{Error, Ode};
use clap::Parser;
use landau_core::{PythonFiles, reuse};
use std::path::{Path, PathBuf};

/// What messages call a source that is no file. Its imports start at the current folder.
const TEXT: &str = "<source>";

/// A source, and how to compile it.
pub struct Request {
    input: Input,
    settings: Settings,
}

pub struct Compiled {
    /// What messages call the source.
    pub name: String,
    /// The module loads the library `libmodel`, whatever the source is called.
    pub files: PythonFiles,
    pub warnings: Vec<String>,
}

impl Request {
    /// `flags` are those of `landau build`, without the language and the folder.
    pub fn for_file(path: PathBuf, flags: &[String]) -> Result<Self, String> {
        Self::new(Input { name: path.display().to_string(), path, text: None }, flags)
    }

    pub fn for_text(text: String, flags: &[String]) -> Result<Self, String> {
        Self::new(Input { name: TEXT.to_owned(), path: TEXT.into(), text: Some(text) }, flags)
    }

    fn new(input: Input, flags: &[String]) -> Result<Self, String> {
        let words = ["landau", "build", "--lang=python", TEXT].into_iter().chain(flags.iter().map(String::as_str));
        match Command::try_parse_from(words) {
            Ok(Command::Build { cpu, common, .. }) => {
                Ok(Self { input, settings: Settings { cpu_path: cpu, ..common.settings() } })
            }
            Ok(_) => unreachable!("the command is `build`"),
            Err(error) => {
                // After the first paragraph comes advice on the command line.
                let text = error.to_string();
                Err(text.split("\n\n").next().unwrap_or(&text).trim_start_matches("error: ").to_owned())
            }
        }
    }

    /// Adds a request that no flag can make.
    pub fn ode(&mut self, ode: Ode) {
        self.settings.options.odes.push(ode);
    }

    /// Reuses what `cache` has of the same texts, settings and compiler. `out_dir` gets the files of the command.
    pub fn compile(self, cache: &Path, out_dir: Option<&Path>) -> Result<Compiled, Error> {
        let Self { input, settings } = self;
        // A record holds one build, and builds with other settings must not displace it.
        let place = format!("{} {:?} {:?} {settings:?}", reuse::compiler(), resolved(&input.path), input.text);
        let folder = cache.join(format!("{:016x}", fingerprint([place.as_bytes()])));
        let units = models::compile(&[input], &settings, &Cache::new(Some(folder), &settings.options), |_| {})?;
        if let Some(out_dir) = out_dir {
            super::python::build(&units, out_dir)?;
        }
        let mut target = units[0].target.clone();
        "model".clone_into(&mut target.name);
        Ok(Compiled {
            name: units[0].name.clone(),
            files: units[0].model.python(&target)?,
            warnings: models::warnings(&units).map(ToString::to_string).collect(),
        })
    }
}
