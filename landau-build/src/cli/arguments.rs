//! The command line.

use crate::models::Settings;
use crate::sources::data;
use clap::{Args, Parser, ValueEnum};
use landau_core::{CpuPath, Limits, Math, Ode, Precision, Tuning};
use std::path::{Path, PathBuf};

/// Compiles Landau equations to Rust, C and Python, with their derivatives.
#[derive(Parser)]
#[command(name = "landau", version)]
pub enum Command {
    /// Report errors and warnings
    Check {
        /// Source files
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Print the diagnostics as a JSON array, on standard output
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        common: Common,
    },
    /// Run a function in the reference interpreter, and print its result as a JSON array
    Eval {
        /// The source file
        file: PathBuf,
        /// An exported function
        function: String,
        /// A JSON object with each argument by name; `-` reads standard input
        #[arg(long, value_name = "ARGS.json")]
        args: Option<PathBuf>,
        #[command(flatten)]
        common: Common,
    },
    /// For each file, write STEM.c and STEM.h, or STEM.rs, or STEM.py and its library
    Build {
        /// Source files
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// The language to generate
        #[arg(long)]
        lang: Language,
        /// Where to write
        #[arg(long, value_name = "DIR", default_value = ".")]
        out_dir: PathBuf,
        /// What the names of C functions start with [default: STEM_]
        #[arg(long)]
        prefix: Option<String>,
        /// The instruction set: auto, avx512, avx2 or portable
        #[arg(long, value_name = "PATH", default_value = "auto")]
        cpu: CpuPath,
        #[command(flatten)]
        common: Common,
    },
    /// Show the sparsity and mode of each derivative, the operation counts and the strategy
    Explain {
        /// The source file
        file: PathBuf,
        /// One function [default: all]
        function: Option<String>,
        /// Draw the sparsity patterns, to this file or else to standard output
        #[arg(long, value_name = "PICTURE.svg")]
        svg: Option<Option<PathBuf>>,
        /// Print what a pass of the compiler makes
        #[arg(long, hide = true, conflicts_with = "svg")]
        stage: Option<landau_core::Stage>,
        #[command(flatten)]
        common: Common,
    },
    /// Serve the Language Server Protocol on standard input and output
    Lsp {
        /// Editors pass this to say what is so anyway
        #[arg(long, hide = true)]
        stdio: bool,
        /// Compile one model for the server
        #[arg(long, hide = true)]
        worker: bool,
        #[command(flatten)]
        common: Common,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Language {
    C,
    Rust,
    Python,
}

#[derive(Args)]
pub struct Common {
    /// Give a constant another value. NAME=@FILE reads it from a file: {…}, JSON, or rows of numbers such as CSV
    #[arg(short = 'D', long = "define", value_name = "NAME=VALUE", value_parser = definition)]
    defines: Vec<(String, String)>,
    /// Leave these constants to run time, where a model is made from their values. `eval` and `explain` use the source's
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    at_run_time: Vec<String>,
    /// Derive Jacobians and variational equations from a right-hand side, as in rhs:y:k or rhs:y:k,g:jvp,variational
    #[arg(long = "ode", value_name = "FUNCTION:STATE[:PARAMETERS[:DERIVED]]")]
    odes: Vec<Ode>,
    /// The type of `real`: double or long-double
    #[arg(long, value_name = "TYPE", default_value = "double")]
    real: Precision,
    /// The library for exp, expm1, log, sin, cos, tanh and pow: system, or bundled, which runs in vectors
    #[arg(long, value_name = "LIBRARY", default_value = "system")]
    math: Math,
    /// Force strategies of the compiler, as in tape,no-lanes or short_loop=2
    #[arg(long, hide = true, value_parser = tuning)]
    force: Option<Tuning>,
    /// Fail on a warning
    #[arg(long)]
    warnings_as_errors: bool,
    /// Bytes in a source file
    #[arg(long, value_name = "N", help_heading = "Limits", default_value_t = Limits::default().file_size)]
    limit_file_size: usize,
    /// Depth of brackets, statements and calls
    #[arg(long, value_name = "N", help_heading = "Limits", default_value_t = Limits::default().nesting)]
    limit_nesting: usize,
    /// Elements in an array
    #[arg(long, value_name = "N", help_heading = "Limits", default_value_t = Limits::default().array_length)]
    limit_array_length: usize,
    /// Steps of compile-time work
    #[arg(long, value_name = "N", help_heading = "Limits", default_value_t = Limits::default().work)]
    limit_work: u64,
}

fn definition(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, as in N=100, or NAME=@FILE")?;
    let value = match value.trim().strip_prefix('@').map(Path::new) {
        Some(path) => data::read(path, path)?,
        None => value.trim().to_owned(),
    };
    Ok((name.trim().to_owned(), value))
}

fn tuning(text: &str) -> Result<Tuning, String> {
    let mut tuning = Tuning::default();
    text.split(',').try_for_each(|choice| tuning.force(choice)).map(|()| tuning)
}

impl Common {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings { warnings_as_errors: self.warnings_as_errors, ..Settings::default() };
        let options = &mut settings.options;
        (options.defines, options.odes, options.precision) = (self.defines.clone(), self.odes.clone(), self.real);
        (options.math, options.tuning) = (self.math, self.force.clone().unwrap_or_default());
        options.at_run_time = self.at_run_time.iter().map(|name| name.trim().to_owned()).collect();
        let limits = &mut options.limits;
        (limits.file_size, limits.nesting) = (self.limit_file_size, self.limit_nesting);
        (limits.array_length, limits.work) = (self.limit_array_length, self.limit_work);
        settings
    }
}
