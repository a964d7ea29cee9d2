//! The `landau` command. It lives in the library in order to share its private parts.

mod arguments;
pub mod embedded;
mod eval;
mod explain;
mod lsp;
mod picture;
mod python;

use crate::models::{self, Cache, Settings, Unit};
use crate::sources::Input;
use crate::{Error, disk};
use arguments::{Command, Language};
use clap::Parser;
use std::env;
use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// Exits with 1 on a faulty program, and with 2 on a faulty command line.
pub fn main() -> ExitCode {
    main_within(&[env::current_exe().unwrap_or_else(|_| "landau".into()).into()], env::args_os().skip(1).collect())
}

/// The command as part of another program. `launch` starts it again, as the language server does for its workers.
pub fn main_within(launch: &[OsString], arguments: Vec<OsString>) -> ExitCode {
    crate::host::progress::show();
    let command = Command::parse_from(std::iter::once(&"landau".into()).chain(&arguments));
    match run(command, [launch, &arguments].concat()) {
        Ok(status) => status,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command, command_line: Vec<OsString>) -> Result<ExitCode, Error> {
    match command {
        Command::Check { files, json: true, common } => return check_as_json(&files, &common.settings()),
        Command::Check { files, common, .. } => drop(compile(&files, &common.settings())?),
        Command::Eval { file, function, args, common } => {
            let units = compile_with_own_values(file, &common.settings())?;
            print(&eval::run(&units[0], &function, args.as_deref(), &common.settings())?)?;
        }
        Command::Build { files, lang, out_dir, prefix, cpu, common } => {
            build(&mut compile(&files, &Settings { cpu_path: cpu, prefix, ..common.settings() })?, lang, &out_dir)?;
        }
        Command::Lsp { worker: true, common, .. } => print(&lsp::work(&common.settings())?)?,
        Command::Lsp { common, .. } => return lsp::serve(common.settings(), command_line),
        Command::Explain { file, function, svg, stage, common } => {
            let mut settings = common.settings();
            if svg.is_some() {
                // A picture shows each element, which only unrolling visits.
                settings.options.tuning.force("no-nests").map_err(Error::new)?;
            }
            let units =
                if stage.is_some() { compile(&[file], &settings)? } else { compile_with_own_values(file, &settings)? };
            let module = units[0].model.module()?;
            let chosen = function.as_ref().map(|name| function_named(&units[0], name)).transpose()?;
            if let Some(stage) = stage {
                return print(module.stage(stage, function.as_deref()).trim_end()).map(|()| ExitCode::SUCCESS);
            }
            let reports: Vec<_> = chosen.map_or_else(|| module.functions().collect(), |report| vec![report]);
            match svg {
                Some(None) => print(&picture::draw(&reports))?,
                Some(Some(path)) => {
                    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
                    disk::write(path.parent().unwrap_or(Path::new("")), &[(name, picture::draw(&reports))])?;
                    print(&explain::describe(&reports))?;
                }
                None => print(&explain::describe(&reports))?,
            }
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// What runs or describes a function needs a value for every constant, and takes the source's.
fn compile_with_own_values(file: PathBuf, settings: &Settings) -> Result<Vec<Unit>, Error> {
    let mut own = settings.clone();
    own.options.at_run_time.clear();
    let units = compile(&[file], &own)?;
    models::check_requests(&units, &settings.options).map(|()| units)
}

fn compile_quietly(files: &[PathBuf], settings: &Settings) -> Result<Vec<Unit>, Error> {
    let inputs: Vec<_> =
        files.iter().map(|path| Input { path: path.clone(), name: path.display().to_string(), text: None }).collect();
    models::compile(&inputs, settings, &Cache::new(None, &settings.options), |_| {})
}

fn compile(files: &[PathBuf], settings: &Settings) -> Result<Vec<Unit>, Error> {
    let units = compile_quietly(files, settings)?;
    models::warnings(&units).for_each(|warning| eprintln!("{warning}\n"));
    Ok(units)
}

fn function_named<'a>(unit: &'a Unit, name: &str) -> Result<&'a landau_core::report::Report, Error> {
    let module = unit.model.module()?;
    module.functions().find(|report| report.name == name).ok_or_else(|| {
        let known: Vec<_> = module.functions().map(|report| report.name.as_str()).collect();
        Error::with_help(
            format!("{} has no exported function `{name}`", unit.name),
            format!("it exports: {}", known.join(", ")),
        )
    })
}

/// A reader that stops early, as `head` does, is no failure.
fn print(text: &str) -> Result<(), Error> {
    match writeln!(std::io::stdout(), "{text}") {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::io("write", Path::new("standard output"), &cause))
        }
        _ => Ok(()),
    }
}

fn check_as_json(files: &[PathBuf], settings: &Settings) -> Result<ExitCode, Error> {
    let outcome = compile_quietly(files, settings);
    let diagnostics: Vec<_> = match &outcome {
        Ok(units) => models::warnings(units).collect(),
        Err(error) => error.diagnostics().iter().collect(),
    };
    print(&serde_json::to_string(&diagnostics).expect("diagnostics are plain data"))?;
    match outcome {
        Ok(_) => Ok(ExitCode::SUCCESS),
        Err(error) => error.message().map_or(Ok(ExitCode::FAILURE), |message| Err(Error::new(message))),
    }
}

fn build(units: &mut [Unit], language: Language, out_dir: &Path) -> Result<(), Error> {
    models::check_distinct_names(units.iter().map(|unit| (unit.name.as_str(), unit.target.name.as_str())))?;
    let files: Vec<_> = match language {
        Language::C => {
            models::c_files(units)?.into_iter().zip(&*units).flat_map(|(files, unit)| unit.c_pair(files)).collect()
        }
        Language::Rust => units
            .iter()
            .map(|unit| Ok((format!("{}.rs", unit.target.name), unit.rust()?)))
            .collect::<Result<_, Error>>()?,
        Language::Python => return python::build(units, out_dir),
    };
    disk::write(out_dir, &files)
}
