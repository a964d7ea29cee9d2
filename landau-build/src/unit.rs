//! Reads and compiles a set of source files. The build script and the command share this.

use crate::discover::resolved;
use crate::files::Files;
use crate::{Error, jobs, progress};
use landau_core::{CFiles, CpuPath, Diagnostic, Diagnostics, Importer, Module, Options, Source, Target};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub options: Options,
    pub cpu_path: CpuPath,
    pub prefix: Option<String>,
    pub warnings_as_errors: bool,
}

/// A source file, and the name that messages give it.
pub struct Input {
    pub path: PathBuf,
    pub name: String,
}

/// What a build needs of a compiled file. The cache can stand in for one.
pub trait Model: Send + Sync {
    fn warnings(&self) -> &[Diagnostic];
    fn constants(&self) -> Vec<String>;
    fn function_names(&self) -> Vec<String>;
    fn rust(&self, target: &Target) -> Result<String, Diagnostics>;
    fn c(&self, target: &Target) -> Result<CFiles, Diagnostics>;
}

impl Model for Module {
    fn warnings(&self) -> &[Diagnostic] {
        self.warnings()
    }

    fn constants(&self) -> Vec<String> {
        self.constant_names().map(str::to_owned).collect()
    }

    fn function_names(&self) -> Vec<String> {
        self.functions().map(|function| function.name.clone()).collect()
    }

    fn rust(&self, target: &Target) -> Result<String, Diagnostics> {
        self.rust(target)
    }

    fn c(&self, target: &Target) -> Result<CFiles, Diagnostics> {
        self.c(target)
    }
}

pub struct Unit<M = Module> {
    pub name: String,
    pub module: M,
    pub target: Target,
    /// Whether another of the inputs imports it.
    is_imported: bool,
}

impl<M: Model> Unit<M> {
    pub fn rust(&self) -> Result<String, Error> {
        self.generate(M::rust)
    }

    fn generate<T>(&self, language: fn(&M, &Target) -> Result<T, Diagnostics>) -> Result<T, Error> {
        let code = progress::during(&self.name, || language(&self.module, &self.target));
        code.map_err(|errors| Error::from_diagnostics(&errors))
    }
}

pub fn translate(source: &Source, options: &Options, import: &mut Importer) -> Result<Module, Diagnostics> {
    progress::during(source.name(), || landau_core::compile_with_workers(source, options, import, jobs::workers()))
}

/// Compiles every file, so that the errors of all are reported together. `watch` hears of each file that is read.
#[cfg(feature = "cli")]
pub fn compile(inputs: &[Input], settings: &Settings, watch: impl FnMut(&Path)) -> Result<Vec<Unit>, Error> {
    compile_by(inputs, settings, watch, |source, files| {
        translate(source, &settings.options, &mut |importer, path| files.import(importer, path))
    })
}

/// `open` makes a model of a file. The files are opened side by side, but all that is said of them comes in their order.
pub fn compile_by<M: Model>(
    inputs: &[Input],
    settings: &Settings,
    mut watch: impl FnMut(&Path),
    open: impl Fn(&Source, &mut Files) -> Result<M, Diagnostics> + Sync,
) -> Result<Vec<Unit<M>>, Error> {
    let outcomes = jobs::workers().map(inputs, |Input { path, name }| {
        let mut files = Files::new(settings.options.limits.file_size);
        files.read(path, name).map(|source| (open(&source, &mut files), files))
    });
    let (mut units, mut diagnostics, mut unreadable) = (Vec::new(), Vec::new(), Vec::new());
    let mut imported = BTreeSet::new();
    for (Input { path, name }, outcome) in inputs.iter().zip(outcomes) {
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
            Ok(module) => {
                let mut target = Target::new(&path.file_stem().unwrap_or_default().to_string_lossy());
                (target.cpu_path, target.prefix) = (settings.cpu_path, settings.prefix.clone());
                units.push((path, Unit { name: name.clone(), module, target, is_imported: false }));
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
    if settings.warnings_as_errors && warnings(&units).any(|warning| !warning.is_advice) {
        return Err(Error::in_source(
            warnings(&units).cloned().collect(),
            Some("warnings are errors in this build".to_owned()),
        ));
    }
    Ok(units)
}

pub fn warnings<M: Model>(units: &[Unit<M>]) -> impl Iterator<Item = &Diagnostic> {
    // A pattern may match a library along with its users, who are the ones to call its helpers.
    once_each(units.iter().flat_map(|unit| {
        unit.module.warnings().iter().filter(|warning| !(unit.is_imported && warning.message.contains("never called")))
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
fn check_requests<M: Model>(units: &[Unit<M>], options: &Options) -> Result<(), Error> {
    let constants: Vec<_> = units.iter().flat_map(|unit| unit.module.constants()).collect();
    let functions: Vec<_> = units.iter().flat_map(|unit| unit.module.function_names()).collect();
    let defines = options.defines.iter().map(|(name, _)| (name.as_str(), "constant", &constants));
    let odes = options.odes.iter().map(|ode| (ode.function(), "function", &functions));
    match defines.chain(odes).find(|(name, _, known)| !known.iter().any(|other| other == name)) {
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
pub fn c_files<M: Model>(units: &mut [Unit<M>]) -> Result<Vec<CFiles>, Error> {
    let generate = |units: &[Unit<M>]| {
        jobs::workers().map(units, |unit| unit.generate(M::c)).into_iter().collect::<Result<Vec<_>, _>>()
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
