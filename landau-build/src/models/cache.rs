//! Spares a build script the compilation of a file whose text, imports, settings and compiler are unchanged.
//!
//! What is asked of a model depends on its neighbours, as its C names do. So the cache holds the answers of the last
//! run, each under its question, and the file is compiled only when a question is new.

use crate::Error;
use crate::disk::{fingerprint, record};
use crate::host::{jobs, progress};
use crate::sources::files::Files;
use landau_core::reuse::{self, Kept};
use landau_core::{CFiles, Diagnostic, Diagnostics, Importer, Module, Options, Source, Target};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Mutex, OnceLock, PoisonError};

/// The records of one call of `compile`.
pub struct Cache<'a> {
    /// `None` where no folder is ours to fill, and every model is compiled.
    folder: Option<PathBuf>,
    options: &'a Options,
    compiler_and_options: String,
}

/// An `import`: the name of its file and its path, then the [`Files::digest`] after it.
type Import = ((String, String), String);

#[derive(Clone)]
pub struct Summary {
    imports: Vec<Import>,
    pub warnings: Vec<Diagnostic>,
    pub constants: Vec<String>,
    pub functions: Vec<String>,
}

landau_core::keep_fields!(Summary: imports warnings constants functions);

/// A model that is compiled only if need be. It saves what it has learnt when it is dropped, so that an error in
/// another file does not waste that.
pub struct Model {
    path: Option<PathBuf>,
    key: String,
    options: Options,
    /// The file, then what each import gave. A late compilation must see the texts that the key stands for.
    sources: Vec<Source>,
    pub summary: Summary,
    module: OnceLock<Result<Module, Diagnostics>>,
    old_answers: BTreeMap<String, String>,
    answers: Mutex<BTreeMap<String, String>>,
}

impl<'a> Cache<'a> {
    pub fn new(folder: Option<PathBuf>, options: &'a Options) -> Self {
        // The derived `Debug` shows every field, including those of later versions.
        Self { folder, options, compiler_and_options: format!("{} {options:?}", reuse::compiler()) }
    }

    fn path(&self, name: &str) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(format!("{:016x}", fingerprint([name.as_bytes()]))))
    }

    pub fn forget_all_but<'n>(&self, names: impl Iterator<Item = &'n str>) {
        if let Some(folder) = &self.folder {
            record::keep_only(folder, &names.filter_map(|name| self.path(name)).collect::<Vec<_>>());
        }
    }

    /// `files` has read `source` and nothing else. Afterwards it has read the imports too.
    pub fn open(&self, source: &Source, files: &mut Files) -> Result<Model, Diagnostics> {
        let (path, key) = (self.path(source.name()), format!("{} {}", self.compiler_and_options, files.digest()));
        let kept = path.as_ref().and_then(|path| record::load::<(Summary, Vec<(String, String)>)>(path, &key));
        let kept = kept.and_then(|(summary, answers)| {
            let sources = reread(source, &summary.imports, files)?;
            Some((sources, summary, OnceLock::new(), answers.into_iter().collect()))
        });
        let (sources, summary, module, old_answers) = match kept {
            Some(kept) => kept,
            None => {
                let (module, summary) = self.compile(source, files)?;
                (Vec::new(), summary, OnceLock::from(Ok(module)), BTreeMap::new())
            }
        };
        Ok(Model {
            path,
            key,
            options: self.options.clone(),
            sources,
            summary,
            module,
            old_answers,
            answers: Mutex::default(),
        })
    }

    fn compile(&self, source: &Source, files: &mut Files) -> Result<(Module, Summary), Diagnostics> {
        let mut imports = Vec::new();
        let module = translate(source, self.options, &mut |importer, path| {
            let imported = files.import(importer, path)?;
            imports.push(((importer.name().to_owned(), path.to_owned()), files.digest()));
            Ok(imported)
        })?;
        let constants = module.constant_names().map(str::to_owned).collect();
        let functions = module.functions().map(|function| function.name.clone()).collect();
        let summary = Summary { imports, warnings: module.warnings().to_vec(), constants, functions };
        Ok((module, summary))
    }
}

fn translate(source: &Source, options: &Options, import: &mut Importer) -> Result<Module, Diagnostics> {
    progress::during(source.name(), || landau_core::compile_with_workers(source, options, import, jobs::workers()))
}

/// Follows the imports as the compiler did, since a link may lead elsewhere by now. `None` at the first difference.
fn reread(source: &Source, imports: &[Import], files: &mut Files) -> Option<Vec<Source>> {
    let (mut trial, mut sources) = (files.clone(), vec![source.clone()]);
    for ((importer, path), digest) in imports {
        let imported = trial.import(sources.iter().find(|source| source.name() == importer)?, path).ok()?;
        sources.push((trial.digest() == *digest).then_some(imported)?);
    }
    *files = trial;
    Some(sources)
}

impl Model {
    pub fn was_compiled(&self) -> bool {
        self.module.get().is_some()
    }

    fn answer<T: Kept>(
        &self,
        kind: &str,
        target: &Target,
        ask: impl FnOnce(&Module, &Target) -> Result<T, Diagnostics>,
    ) -> Result<T, Error> {
        let question = format!("{kind} {target:?}");
        let answer = match self.old_answers.get(&question).and_then(|text| T::read(&mut text.as_str())) {
            Some(answer) => answer,
            None => ask(self.module()?, target).map_err(|errors| Error::from_diagnostics(&errors))?,
        };
        self.answers.lock().unwrap_or_else(PoisonError::into_inner).insert(question, record::text_of(&answer));
        Ok(answer)
    }

    pub fn module(&self) -> Result<&Module, Error> {
        let compile = || {
            let mut imported = self.sources[1..].iter().cloned();
            let import = &mut |_: &Source, _: &str| imported.next().ok_or_else(|| "it was not read".to_owned());
            translate(&self.sources[0], &self.options, import)
        };
        self.module.get_or_init(compile).as_ref().map_err(Error::from_diagnostics)
    }

    pub fn c_forwarders(&self, target: &Target) -> Result<Vec<(String, String)>, Error> {
        self.answer("forwarders", target, Module::c_forwarders)
    }

    pub fn rust(&self, target: &Target) -> Result<String, Error> {
        self.answer("rust", target, Module::rust)
    }

    pub fn c(&self, target: &Target) -> Result<CFiles, Error> {
        self.answer("c", target, Module::c)
    }

    #[cfg(feature = "cli")]
    pub fn python(&self, target: &Target) -> Result<landau_core::PythonFiles, Error> {
        self.answer("python", target, Module::python)
    }
}

impl Drop for Model {
    fn drop(&mut self) {
        let answers = std::mem::take(self.answers.get_mut().unwrap_or_else(PoisonError::into_inner));
        if let (Some(path), Some(Ok(_))) = (&self.path, self.module.get()) {
            record::save(path, &self.key, &(self.summary.clone(), Vec::from_iter(answers)));
        }
    }
}

#[cfg(test)]
mod tests;
