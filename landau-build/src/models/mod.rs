//! Reads and compiles a set of source files. The build script and the command share this.

mod cache;

pub use cache::Cache;

use crate::Error;
use crate::disk::{File, resolved};
use crate::host::{jobs, progress};
use crate::sources::Input;
use crate::sources::files::Files;
use cache::Model;
use landau_core::{CFiles, CpuPath, Diagnostic, DiagnosticKind as Kind, Options, Target};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub options: Options,
    pub cpu_path: CpuPath,
    pub prefix: Option<String>,
    pub warnings_as_errors: bool,
}

pub struct Unit {
    pub name: String,
    pub model: Model,
    pub target: Target,
    /// Whether another of the inputs imports it.
    is_imported: bool,
}

impl Unit {
    pub fn rust(&self) -> Result<String, Error> {
        progress::during(&self.name, || self.model.rust(&self.target))
    }

    pub fn c_pair(&self, files: CFiles) -> [File; 2] {
        [(format!("{}.h", self.target.name), files.header), (format!("{}.c", self.target.name), files.source)]
    }
}

/// Compiles every file, so that the errors of all are reported together. `watch` hears of each file that is read.
///
/// The files are compiled side by side, but all that is said of them comes in their order.
pub fn compile(
    inputs: &[Input],
    settings: &Settings,
    cache: &Cache,
    mut watch: impl FnMut(&Path),
) -> Result<Vec<Unit>, Error> {
    let outcomes = jobs::workers().map(inputs, |Input { path, name, text }| {
        let mut files = Files::new(settings.options.limits.file_size);
        let source = match text {
            Some(text) => Ok(files.take(path, name, text.clone().into_bytes())),
            None => files.read(path, name),
        };
        source.map(|source| (cache.open(&source, &mut files), files))
    });
    let (mut units, mut diagnostics, mut unreadable) = (Vec::new(), Vec::new(), Vec::new());
    let mut imported = BTreeSet::new();
    for (Input { path, name, .. }, outcome) in inputs.iter().zip(outcomes) {
        let (outcome, files) = match outcome {
            Ok(opened) => opened,
            Err(cause) => {
                unreadable.push(format!("cannot read {name}: {cause}"));
                continue;
            }
        };
        files.paths().for_each(&mut watch);
        imported.extend(files.paths().skip(1).map(resolved));
        match outcome {
            Ok(model) => {
                let mut target = Target::new(&path.file_stem().unwrap_or_default().to_string_lossy());
                (target.cpu_path, target.prefix) = (settings.cpu_path, settings.prefix.clone());
                units.push((path, Unit { name: name.clone(), model, target, is_imported: false }));
            }
            Err(errors) => diagnostics.extend_from_slice(&errors),
        }
    }
    let units: Vec<_> = units
        .into_iter()
        .map(|(path, unit)| Unit { is_imported: imported.contains(&resolved(path)), ..unit })
        .collect();
    if !diagnostics.is_empty() || !unreadable.is_empty() {
        let diagnostics = once_each(diagnostics.iter().chain(warnings(&units))).cloned().collect();
        return Err(Error::in_source(diagnostics, (!unreadable.is_empty()).then(|| unreadable.join("\nerror: "))));
    }
    check_requests(&units, &settings.options)?;
    if settings.warnings_as_errors && warnings(&units).any(|warning| warning.kind != Kind::Advice) {
        return Err(Error::in_source(
            warnings(&units).cloned().collect(),
            Some("warnings are errors in this build".to_owned()),
        ));
    }
    Ok(units)
}

pub fn warnings(units: &[Unit]) -> impl Iterator<Item = &Diagnostic> {
    // A pattern may match a library along with its users, who are the ones to call its helpers.
    once_each(units.iter().flat_map(|unit| {
        unit.model.summary.warnings.iter().filter(|warning| !(unit.is_imported && warning.kind == Kind::UnusedHelper))
    }))
}

/// Every input that imports a file finds that file's faults.
fn once_each<'a>(all: impl Iterator<Item = &'a Diagnostic>) -> impl Iterator<Item = &'a Diagnostic> {
    let mut seen = BTreeSet::new();
    all.filter(move |found| {
        seen.insert((&found.file, found.line, found.column, found.end_line, found.end_column, &found.message))
    })
}

/// A constant or a right-hand side that no file has is a misspelling, not something to ignore.
pub fn check_requests(units: &[Unit], options: &Options) -> Result<(), Error> {
    let constants: Vec<_> = units.iter().flat_map(|unit| &unit.model.summary.constants).map(String::as_str).collect();
    let functions: Vec<_> = units.iter().flat_map(|unit| &unit.model.summary.functions).map(String::as_str).collect();
    let defines = options.defines.iter().map(|(name, _)| name).chain(&options.at_run_time);
    let defines = defines.map(|name| (name.as_str(), "constant", &constants));
    let odes = options.odes.iter().map(|ode| (ode.function(), "function", &functions));
    match defines.chain(odes).find(|(name, _, known)| !known.contains(name)) {
        None => Ok(()),
        Some((name, kind, known)) => {
            let files = units.iter().map(|unit| unit.name.as_str()).collect::<Vec<_>>().join(", ");
            let known = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
            Err(Error::with_help(
                format!("there is no {kind} `{name}` in {files}"),
                format!("the {kind}s are: {known}"),
            ))
        }
    }
}

/// Some file systems ignore case, so names that differ only in case collide too.
pub fn check_distinct_names<'a>(files_and_modules: impl Iterator<Item = (&'a str, &'a str)>) -> Result<(), Error> {
    let mut seen = BTreeMap::new();
    for (file, module) in files_and_modules {
        if let Some(first) = seen.insert(module.to_lowercase(), file) {
            return Err(Error::with_help(
                format!("{first} and {file} would both become the module `{module}`"),
                "rename one of them",
            ));
        }
    }
    Ok(())
}

/// The C of every unit, with no symbol defined twice.
pub fn c_files(units: &mut [Unit]) -> Result<Vec<CFiles>, Error> {
    let generate = |units: &[Unit]| {
        jobs::workers()
            .map(units, |unit| progress::during(&unit.name, || unit.model.c(&unit.target)))
            .into_iter()
            .collect::<Result<Vec<_>, _>>()
    };
    let mut all = generate(units)?;
    let repeated: Vec<_> = clashes(&all).map(|(symbol, ..)| symbol.clone()).collect();
    if !repeated.is_empty() {
        // Names that the compiler is free to choose give way.
        units.iter_mut().for_each(|unit| unit.target.foreign_symbols.clone_from(&repeated));
        all = generate(units)?;
    }
    if let Some((symbol, first, second)) = clashes(&all).next() {
        let (first, second) = (&units[first].name, &units[second].name);
        let message = format!("the C name `{symbol}` would clash: both {first} and {second} define it");
        return Err(Error::with_help(message, "rename one function, or give the files different prefixes"));
    }
    Ok(all)
}

/// Each symbol that is defined again, with the two units that define it.
fn clashes(all: &[CFiles]) -> impl Iterator<Item = (&String, usize, usize)> {
    let mut owners = BTreeMap::new();
    let symbols =
        all.iter().enumerate().flat_map(|(unit, files)| files.symbols.iter().map(move |symbol| (symbol, unit)));
    symbols.filter_map(move |(symbol, unit)| Some((symbol, owners.insert(symbol, unit)?, unit)))
}
