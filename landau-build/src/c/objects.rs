//! Compiles generated C side by side, and reuses each object whose compiler, flags and inputs are unchanged.

use super::compiler;
use crate::Error;
use crate::config::Places;
use crate::disk::{fingerprint, record};
use crate::host::{cargo, jobs};
use std::env;
use std::path::{Path, PathBuf};

/// They steer a C compiler without showing in its command.
const VARIABLES: &str = "CPATH C_INCLUDE_PATH CPLUS_INCLUDE_PATH COMPILER_PATH GCC_EXEC_PREFIX CCC_OVERRIDE_OPTIONS \
    INCLUDE CL _CL_ SDKROOT DEVELOPER_DIR NIX_CFLAGS_COMPILE NIX_HARDENING_ENABLE";

/// The object, and each file that it stands for with its stamp. The object is among them.
type Record = (String, Vec<(String, String)>);

struct Job {
    build: cc::Build,
    compiler: cc::Tool,
    source: PathBuf,
    folder: PathBuf,
    key: String,
}

/// The object of each source, which has its own settings. They go to `folder`, which holds nothing else.
pub fn compile(sources: Vec<(cc::Build, PathBuf)>, folder: &Path, places: &Places) -> Result<Vec<PathBuf>, Error> {
    let Some((first, _)) = sources.first() else { return Ok(Vec::new()) };
    let variables: Vec<_> = VARIABLES.split(' ').map(env::var_os).collect();
    let surroundings = (compiler::version(&compiler::find(first)?), variables);
    let job = |(mut build, source): (cc::Build, PathBuf)| {
        let folder = folder.join(source.file_stem().unwrap_or_default());
        let compiler = build.try_get_compiler().map_err(failure)?;
        let key = format!("{surroundings:?} {} {source:?}", invocation(&compiler));
        build.out_dir(&folder).file(&source);
        Ok(Job { build, compiler, source, folder, key })
    };
    let all = sources.into_iter().map(job).collect::<Result<Vec<_>, Error>>()?;
    record::keep_only(folder, &all.iter().map(|job| job.folder.clone()).collect::<Vec<_>>());
    let outcomes = jobs::workers().map(&all, |job| match job.kept(places) {
        Some(object) => Ok((object, false)),
        None => job.compile(places).map(|object| (object, true)),
    });
    let report = |(job, outcome): (&Job, Result<_, Error>)| {
        let (object, was_compiled) = outcome?;
        cargo::log_work(&job.source.file_name().unwrap_or_default().to_string_lossy(), was_compiled);
        Ok(object)
    };
    all.iter().zip(outcomes).map(report).collect()
}

/// The compiler, its flags and the variables that are set for it. `cc` also copies all of ours into the command.
fn invocation(compiler: &cc::Tool) -> String {
    let command = compiler.to_command();
    let own_variables = command.get_envs().filter(|(name, value)| env::var_os(name).as_deref() != *value);
    format!("{:?}", (command.get_program(), Vec::from_iter(command.get_args()), Vec::from_iter(own_variables)))
}

impl Job {
    fn kept(&self, places: &Places) -> Option<PathBuf> {
        let (object, stamps): Record = record::load(&self.folder.join("record"), &self.key)?;
        stamps.iter().all(|(file, old)| stamp(Path::new(file), places).as_ref() == Some(old)).then(|| object.into())
    }

    fn compile(&self, places: &Places) -> Result<PathBuf, Error> {
        let stamped = |file: &PathBuf| Some((file.to_str()?.to_owned(), stamp(file, places)?));
        let read = compiler::files_read(&self.compiler, &self.source)?;
        // Taken first, so that an edit during the compilation counts as a change.
        let stamps: Option<Vec<_>> = read.iter().map(stamped).collect();
        // Files that were given straight to `cc` come first.
        let object = self.build.try_compile_intermediates().map_err(failure)?.pop().unwrap_or_default();
        // Some flags stop a compiler from saying what it reads.
        if let (true, Some(mut stamps), Some(own)) = (read.contains(&self.source), stamps, stamped(&object)) {
            let name = own.0.clone();
            stamps.push(own);
            record::save(&self.folder.join("record"), &self.key, &(name, stamps));
        }
        Ok(object)
    }
}

/// What the script writes is judged by its contents. The system's headers are large, and judged as Cargo judges them.
fn stamp(file: &Path, places: &Places) -> Option<String> {
    if places.is_cargos(file) || file.starts_with(&places.out_dir) {
        return Some(fingerprint([std::fs::read(file).ok()?.as_slice()]).to_string());
    }
    let metadata = file.metadata().ok()?;
    Some(format!("{} {:?}", metadata.len(), metadata.modified().ok()?))
}

pub fn failure(cause: cc::Error) -> Error {
    Error::new(format!("the C did not compile: {cause}"))
}
