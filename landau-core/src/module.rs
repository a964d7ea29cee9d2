//! A compiled source file, and what can be done with it.

use crate::budget::Budget;
use crate::compile::Job;
use crate::compiled::Compiled;
use crate::diagnostic::{self, Diagnostic, Diagnostics, Problem, count};
use crate::driver::Compiler;
use crate::emit::c::{self, CFiles};
use crate::load::{self, Importer};
use crate::report::Extern;
use crate::source::{Sources, Span};
use crate::stages::{self, Stage};
use crate::trace::{Context, Entry};
use crate::workers::{Alone, Workers, with_stack_for};
use crate::{Options, Outside, Precision, PythonFiles, Report, Source, Target, emit, interpret, syntax};

/// A source file that has compiled without errors.
pub struct Module {
    pub(crate) compiled: Compiled,
    pub(crate) sources: Sources,
    warnings: Vec<Diagnostic>,
}

/// Compiles a source file that imports nothing.
///
/// # Errors
/// Every independent error in the file.
pub fn compile(source: &Source, options: &Options) -> Result<Module, Diagnostics> {
    compile_with_imports(source, options, &mut |_, _| Err("no other files were given to the compiler".to_owned()))
}

/// Compiles a source file, and asks `import` for each file that it or they import.
///
/// # Errors
/// Every independent error in those files.
pub fn compile_with_imports(source: &Source, options: &Options, import: &mut Importer) -> Result<Module, Diagnostics> {
    compile_with_workers(source, options, import, &Alone)
}

/// Like [`compile_with_imports`], with the same outcome, but compiles functions side by side.
///
/// # Errors
/// As for [`compile_with_imports`].
pub fn compile_with_workers(
    source: &Source,
    options: &Options,
    import: &mut Importer,
    workers: &dyn Workers,
) -> Result<Module, Diagnostics> {
    let options = Options { limits: options.limits.clamped(), ..options.clone() };
    let nesting = options.limits.nesting;
    with_stack_for(nesting, || {
        let mut sources = Sources::default();
        let (compiled, problems) = match load::load(source, import, options.limits, &mut sources) {
            Ok(files) => Compiler::new(&sources, &options, workers).compile(&files),
            Err(errors) => (None, errors),
        };
        let warnings = diagnostic::locate(problems, &sources);
        match compiled {
            Some(compiled) => Ok(Module { compiled, sources, warnings }),
            None => Err(Diagnostics(warnings)),
        }
    })
}

impl Drop for Module {
    fn drop(&mut self) {
        // Dropping a tree recurses too.
        let program = std::mem::take(&mut self.compiled.program);
        with_stack_for(self.compiled.options.limits.nesting, move || drop(program));
    }
}

impl Module {
    /// The warnings, in order of place.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The exported functions, then those derived from right-hand sides.
    pub fn functions(&self) -> impl Iterator<Item = &Report> {
        self.compiled.exported().map(|(.., report)| report)
    }

    /// The functions that callers must supply, in the order of their declaration.
    pub fn externs(&self) -> impl Iterator<Item = Extern> {
        self.compiled.externs.iter().map(Extern::new)
    }

    /// The names of the `const` declarations, which [`Options::defines`] can set.
    pub fn constant_names(&self) -> impl Iterator<Item = &str> {
        let globals = self.compiled.program.globals.iter();
        globals
            .filter(|global| global.value.is_some())
            .map(|global| global.variable.name.as_str())
            .filter(|name| !name.is_empty())
    }

    fn errors(&self, problems: Vec<Problem>) -> Diagnostics {
        Diagnostics(diagnostic::locate(problems, &self.sources))
    }

    fn c_symbols(&self, target: &Target) -> Result<c::Symbols, Diagnostics> {
        c::Symbols::new(&self.compiled, target, str::to_owned).map_err(|problems| self.errors(problems))
    }

    /// The contents of a Rust module.
    ///
    /// # Errors
    /// If Rust has no type for the precision, or the C that it is to wrap cannot be named.
    pub fn rust(&self, target: &Target) -> Result<String, Diagnostics> {
        if self.compiled.options.precision != Precision::Double {
            let problem =
                Problem::error(Span::default(), "Rust has no `long double`, so there is no Rust for this precision");
            return Err(self.errors(vec![problem.help("generate C, or use the precision `double`")]));
        }
        let symbols = target.wraps_c.then(|| self.c_symbols(target)).transpose()?;
        Ok(emit::rust::generate(&self.compiled, target, symbols.as_ref()))
    }

    /// A C header and source file.
    ///
    /// # Errors
    /// If a function's name, with its prefix, is one that C reserves.
    pub fn c(&self, target: &Target) -> Result<CFiles, Diagnostics> {
        Ok(c::generate(&self.compiled, target, &self.c_symbols(target)?))
    }

    /// A Python module, and the C of the library that it loads.
    ///
    /// # Errors
    /// If Python could not import a module of the target's name.
    pub fn python(&self, target: &Target) -> Result<PythonFiles, Diagnostics> {
        emit::python::generate(&self.compiled, target).map_err(|problems| self.errors(problems))
    }

    /// For C that is compiled with [`Target::link_prefix`] before its names: each of [`CFiles::symbols`], and C that
    /// defines it without that prefix.
    ///
    /// # Errors
    /// As for [`c`](Self::c).
    pub fn c_forwarders(&self, target: &Target) -> Result<Vec<(String, String)>, Diagnostics> {
        Ok(c::forwarders(&self.compiled, target, &self.c_symbols(target)?))
    }

    /// What a pass makes of one of the [`functions`](Self::functions), or of them all. It is text for people.
    pub fn stage(&self, stage: Stage, function: Option<&str>) -> String {
        let program = &self.compiled.program;
        let (options, constants) = (&self.compiled.options, self.compiled.constants.as_slice());
        let context = Context { sources: &self.sources, program, options, constants, holdings: &[], estimate: None };
        let nesting = context.options.limits.nesting;
        let show = |entry: Entry| {
            if stage == Stage::Check {
                return stages::checked(program, entry.function);
            }
            let mut job = Job { shown: Some((stage, String::new())), ..Job::default() };
            let (budget, model) = (&mut Budget::new(context.options.limits.work), self.compiled.model.as_ref());
            let outcome = match model.filter(|model| model.methods.iter().any(|it| it.entry.function == entry.function))
            {
                Some(model) => {
                    let context = Context { holdings: &model.holdings, ..context };
                    job.for_model(context, entry, model.sizes(program, entry.function), budget)
                }
                None => job.run(context, entry, budget),
            };
            outcome.expect("it has compiled before");
            job.shown.map(|(_, text)| text).unwrap_or_default()
        };
        with_stack_for(nesting, || {
            if stage == Stage::Syntax {
                let items = syntax::parse(&self.sources.files[0], nesting).expect("it has been parsed before");
                return stages::parsed(&items, function);
            }
            let chosen =
                self.compiled.exported().filter(|(.., report)| function.is_none_or(|name| name == report.name));
            let titled = chosen.map(|(entry, _, report)| format!("== {}\n{}", report.name, show(entry)));
            titled.collect::<Vec<_>>().join("\n")
        })
    }

    /// Runs a function in the reference interpreter, in double precision. A scalar is a list of one, and an int is a
    /// whole real. `print` receives each line that the program prints.
    ///
    /// # Errors
    /// A sentence that says how the name or the arguments are wrong.
    pub fn evaluate(
        &self,
        function: &str,
        arguments: &[Vec<f64>],
        print: &mut (dyn FnMut(&str) + Send),
    ) -> Result<Vec<f64>, String> {
        if self.functions().any(|report| report.name == function && report.takes_externs) {
            return Err(format!(
                "`{function}` calls an extern, which the interpreter cannot run; build it, and supply the extern from Rust, C or Python"
            ));
        }
        self.evaluate_with_externs(function, arguments, &mut |_, _| Vec::new(), print)
    }

    /// Like [`evaluate`](Self::evaluate), for a function that calls externs.
    ///
    /// # Errors
    /// As for [`evaluate`](Self::evaluate).
    pub fn evaluate_with_externs(
        &self,
        function: &str,
        arguments: &[Vec<f64>],
        externs: &mut Outside,
        print: &mut (dyn FnMut(&str) + Send),
    ) -> Result<Vec<f64>, String> {
        let (program, found) =
            (&self.compiled.program, self.compiled.exported().find(|(.., report)| report.name == function));
        let (entry, signature, _) = found.ok_or_else(|| format!("there is no exported function `{function}`"))?;
        if entry.sparse_by.is_some() {
            return Err(format!("`{function}` exists only in generated code; evaluate the dense Jacobian"));
        }
        let formals = &signature.arguments;
        if formals.len() != arguments.len() {
            return Err(format!("`{function}` takes {}, not {}", count(formals.len(), "argument"), arguments.len()));
        }
        for (formal, values) in formals.iter().zip(arguments) {
            if formal.elements() != values.len() {
                return Err(format!(
                    "`{}` needs {}, but has {}",
                    formal.name,
                    count(formal.elements(), "element"),
                    values.len()
                ));
            }
            if let Some(value) = values.iter().find(|&&value| formal.is_int && f64::from(value as i32) != value) {
                return Err(format!("`{}` needs 32-bit ints, but has {value}", formal.name));
            }
        }
        Ok(with_stack_for(self.compiled.options.limits.nesting, || {
            interpret::run(
                program,
                &self.sources,
                self.compiled.options.library(),
                entry.function,
                arguments,
                externs,
                print,
            )
        }))
    }
}
