//! The choices that a build script can make.

mod define;
mod places;

pub use define::Definable;
pub use places::Places;

use crate::Error;
use crate::host::cargo;
use crate::models::Settings;
use crate::sources::data;
use define::Definition;
use landau_core::{CpuPath, Limits, Math, Ode, Precision};
use std::path::PathBuf;

/// Options for compiling Landau files from a build script.
///
/// ```no_run
/// use landau_build::{Config, Ode};
///
/// Config::new().define("N", 100).ode(Ode::new("rhs", "y").parameter("k")).c(true).compile("dyn/*.landau")?;
/// # Ok::<(), landau_build::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Config {
    pub(crate) settings: Settings,
    definitions: Vec<(String, Value)>,
    pub(crate) out_dir: Option<PathBuf>,
    pub(crate) c: bool,
    pub(crate) c_files: Vec<PathBuf>,
    pub(crate) c_includes: Vec<PathBuf>,
    pub(crate) cc: cc::Build,
    /// The user's headers, if bindings are wanted.
    #[cfg(feature = "bindgen")]
    pub(crate) bindgen: Option<Vec<PathBuf>>,
}

#[derive(Clone, Debug)]
enum Value {
    Given(Definition),
    InFile(PathBuf),
}

impl Config {
    /// The defaults: Rust only, in double precision, for the best CPU path at run time, written to `$OUT_DIR`.
    pub fn new() -> Self {
        Self::default()
    }

    /// Writes to this directory rather than `$OUT_DIR`. A relative path starts at the package's root, where
    /// `cargo package` forbids a script to write: a crate that is published needs a directory under `$OUT_DIR`.
    pub fn out_dir(&mut self, directory: impl Into<PathBuf>) -> &mut Self {
        self.out_dir = Some(directory.into());
        self
    }

    /// Gives a `const` of the source files, or of those that they import, another value.
    ///
    /// A number or a string is read as it displays. The elements of an array, a slice or a vector keep their exact
    /// values, and must be finite.
    ///
    /// ```
    /// let heights: Vec<f64> = "200 250 300".split(' ').map(|word| word.parse().unwrap()).collect();
    /// landau_build::Config::new()
    ///     .define("N", heights.len())
    ///     .define("HEIGHTS", &heights)
    ///     .define("TURN", [[0, -1], [1, 0]])
    ///     .define("ORDER", "{2, 0, 1}");
    /// ```
    pub fn define<Form>(&mut self, name: impl Into<String>, value: impl Definable<Form>) -> &mut Self {
        self.definitions.push((name.into(), Value::Given(value.definition())));
        self
    }

    /// Like [`define`](Self::define), with the value in a file: `{…}`, JSON, or rows of numbers as a spreadsheet or
    /// NumPy saves them. A relative path starts at the package's root. Cargo reruns the script when the file changes.
    ///
    /// ```
    /// landau_build::Config::new().define("E", 20_000).define_from_file("EDGES", "data/edges.csv");
    /// ```
    pub fn define_from_file(&mut self, name: impl Into<String>, path: impl Into<PathBuf>) -> &mut Self {
        self.definitions.push((name.into(), Value::InFile(path.into())));
        self
    }

    /// Leaves constants to run time. They, and all that depends on them, then belong to the module's `Model`, which is
    /// made from their values: `Model::new(Constants { N: 5000, … })?`.
    ///
    /// ```
    /// landau_build::Config::new().at_run_time(["N", "E", "EDGES"]);
    /// ```
    pub fn at_run_time(&mut self, names: impl IntoIterator<Item = impl Into<String>>) -> &mut Self {
        self.settings.options.at_run_time.extend(names.into_iter().map(Into::into));
        self
    }

    /// Derives Jacobians, their products and variational equations from a right-hand side.
    pub fn ode(&mut self, ode: Ode) -> &mut Self {
        self.settings.options.odes.push(ode);
        self
    }

    /// Pins the instruction set, rather than choosing the best at run time.
    pub fn cpu_path(&mut self, path: CpuPath) -> &mut Self {
        self.settings.cpu_path = path;
        self
    }

    /// Chooses the library for `exp`, `log`, `sin` and the like. [`Math::Bundled`] runs in vectors.
    pub fn math(&mut self, library: Math) -> &mut Self {
        self.settings.options.math = library;
        self
    }

    /// Replaces the bounds on the input.
    ///
    /// ```
    /// let mut limits = landau_build::Limits::default();
    /// limits.work *= 2;
    /// landau_build::Config::new().limits(limits);
    /// ```
    pub fn limits(&mut self, limits: Limits) -> &mut Self {
        self.settings.options.limits = limits;
        self
    }

    /// Makes a warning fail the build, unless it says only that a program may be wrong.
    pub fn warnings_as_errors(&mut self, enabled: bool) -> &mut Self {
        self.settings.warnings_as_errors = enabled;
        self
    }

    /// Also generates C, links it, and wraps it as the submodule `c` of each module.
    pub fn c(&mut self, enabled: bool) -> &mut Self {
        self.c = enabled;
        self
    }

    /// Starts the names of C functions with this, rather than with the module's name and `_`. It may be empty.
    pub fn prefix(&mut self, prefix: impl Into<String>) -> &mut Self {
        self.settings.prefix = Some(prefix.into());
        self
    }

    /// Sets the type of `real`. [`Precision::LongDouble`] builds and links C for other C code to call, and no Rust.
    pub fn real(&mut self, precision: Precision) -> &mut Self {
        self.settings.options.precision = precision;
        self
    }

    /// Compiles one of the package's own C files into the library, with the generated headers on its include path.
    /// This turns C on.
    pub fn c_file(&mut self, path: impl Into<PathBuf>) -> &mut Self {
        self.c_files.push(path.into());
        self.c(true)
    }

    /// Adds a directory to the include path of the C compiler and of bindgen.
    pub fn c_include(&mut self, directory: impl Into<PathBuf>) -> &mut Self {
        self.c_includes.push(directory.into());
        self
    }

    /// Changes any other setting of the C compiler.
    ///
    /// ```
    /// landau_build::Config::new().c(true).cc(|build| build.opt_level(3).define("STEPS", "100"));
    /// ```
    pub fn cc(&mut self, configure: impl FnOnce(&mut cc::Build) -> &mut cc::Build) -> &mut Self {
        configure(&mut self.cc);
        self
    }

    /// Writes `landau_bindings.rs`, with bindings for these headers of the package's own and for the generated ones.
    /// This turns C on, and needs libclang.
    #[cfg(feature = "bindgen")]
    pub fn bindgen(&mut self, headers: impl IntoIterator<Item = impl Into<PathBuf>>) -> &mut Self {
        self.bindgen.get_or_insert_default().extend(headers.into_iter().map(Into::into));
        self.c(true)
    }

    pub(crate) fn settings_with_defines(&self, places: &Places) -> Result<Settings, Error> {
        let mut settings = self.settings.clone();
        for (name, value) in &self.definitions {
            let text = match value {
                Value::Given(definition) => definition.literal(name, settings.options.precision)?,
                Value::InFile(file) => {
                    let path = places.root.join(file);
                    // A file that the script writes itself would rerun it at every build.
                    if !places.is_cargos(&path) {
                        cargo::watch(&path);
                    }
                    data::read(&path, file).map_err(|cause| Error::new(format!("cannot define `{name}`: {cause}")))?
                }
            };
            settings.options.defines.push((name.clone(), text));
        }
        Ok(settings)
    }
}
