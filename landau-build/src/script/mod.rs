//! One run of a build script's `compile`.

mod advice;

use crate::Error;
use crate::c::library::{self, Part};
use crate::config::{Config, Places};
use crate::disk::folder::Folder;
use crate::disk::{File, resolved};
use crate::host::{cargo, jobs};
use crate::models::{self, Cache, Unit};
use crate::sources::{Input, discover};
use advice::Stopwatch;
use landau_core::Precision;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;
use unicode_normalization::UnicodeNormalization;

const INDEX: &str = "landau.rs";
const BINDINGS: &str = "landau_bindings.rs";
const NO_RUST: &str = "is in extended precision. Rust has no `long double`, so there is no Rust wrapper: its C is linked for other C code to call.";

/// What one source file added to an output directory.
struct Generated {
    source: String,
    module: String,
    /// The module's name in Rust, unless another has it.
    rust_name: String,
    /// Its entry in `landau.rs`: the comment, and the braces with their contents.
    declaration: (String, String),
    files: Vec<String>,
}

#[derive(Default)]
struct Call {
    out_dir: PathBuf,
    patterns: Vec<PathBuf>,
    generated: Vec<Generated>,
    c: Option<Part>,
    has_bindings: bool,
    #[cfg(feature = "bindgen")]
    bindings: Option<crate::c::bindings::Request>,
}

/// A script may call `compile` several times with different settings, and what the calls make adds up.
struct Script {
    /// A call replaces an earlier one with the same output directory and patterns.
    calls: Vec<Call>,
    started: usize,
    /// Whether any call so far has said how the C is linked.
    has_custom_linking: bool,
    folders: BTreeMap<PathBuf, Folder>,
    stopwatch: Stopwatch,
}

static SCRIPT: Mutex<Script> = Mutex::new(Script {
    calls: Vec::new(),
    started: 0,
    has_custom_linking: false,
    folders: BTreeMap::new(),
    stopwatch: Stopwatch::NEW,
});

impl Config {
    /// Compiles the files that match `pattern`, which is tried under `src/` and under the package's root.
    ///
    /// # Errors
    /// If a file is faulty or nothing matches. The build then fails even if the error is ignored.
    pub fn compile(&self, pattern: impl AsRef<Path>) -> Result<(), Error> {
        self.compile_all([pattern])
    }

    /// Like [`compile`](Self::compile), for several patterns. Each must match something.
    ///
    /// # Errors
    /// As for [`compile`](Self::compile).
    pub fn compile_all(&self, patterns: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<(), Error> {
        let patterns: Vec<_> = patterns.into_iter().map(|pattern| pattern.as_ref().to_owned()).collect();
        run(self, &patterns).inspect_err(cargo::fail)
    }
}

fn run(config: &Config, patterns: &[PathBuf]) -> Result<(), Error> {
    let script = &mut *SCRIPT.lock().unwrap_or_else(PoisonError::into_inner);
    script.started += 1;
    script.has_custom_linking |= library::has_custom_linking(config);
    let places = Places::new(config, script.started)?;
    let start = Instant::now();
    let mut call = Call { out_dir: places.out_dir.clone(), patterns: patterns.to_vec(), ..Call::default() };
    let mut units = compile(config, &places, patterns)?;
    let files = script.generate(config, &places, &mut units, &mut call)?;
    units.into_iter().for_each(|unit| cargo::log_work(&unit.name, unit.model.was_compiled()));
    if let (Some(out_dir), false) = (&places.cargos, landau_core::reuse::is_optimised()) {
        let profile = std::env::var("PROFILE").unwrap_or_default();
        script.stopwatch.add(start.elapsed(), out_dir, &profile).inspect(|advice| cargo::warn(advice));
    }
    script.calls.retain(|earlier| (&earlier.out_dir, &earlier.patterns) != (&call.out_dir, &call.patterns));
    script.publish(&call, files)?;
    if let Some(part) = &mut call.c {
        let earlier: Vec<_> = script.calls.iter().filter_map(|call| call.c.as_ref()).collect();
        script.watch(&places, part.build(config, &places, &earlier)?);
    }
    #[cfg(feature = "bindgen")]
    script.bind(config, &places, &mut call)?;
    script.calls.push(call);
    Ok(())
}

fn compile(config: &Config, places: &Places, patterns: &[PathBuf]) -> Result<Vec<Unit>, Error> {
    let (inputs, settings) = (find_and_watch(places, patterns)?, config.settings_with_defines(places)?);
    let cache = Cache::new(places.cargos.is_some().then(|| places.work.join("models")), &settings.options);
    cache.forget_all_but(inputs.iter().map(|input| input.name.as_str()));
    let units = models::compile(&inputs, &settings, &cache, cargo::watch)?;
    models::warnings(&units).for_each(|warning| cargo::warn(&warning.rendered));
    models::check_distinct_names(units.iter().map(|unit| (unit.name.as_str(), unit.target.name.as_str())))?;
    Ok(units)
}

fn find_and_watch(places: &Places, patterns: &[PathBuf]) -> Result<Vec<Input>, Error> {
    let found = discover::find(&places.root, patterns)?;
    // Cargo watches a directory with all that is under it, so one that holds build products would never be at rest.
    let products: Vec<_> = places.cargos.iter().chain([&places.out_dir]).map(|path| resolved(path)).collect();
    let is_at_rest = |directory: &&PathBuf| !products.iter().any(|path| path.starts_with(resolved(directory)));
    found.directories.iter().filter(is_at_rest).for_each(|directory| cargo::watch(directory));
    Ok(found.inputs)
}

/// Adds a model's Rust to `files`, and returns its [`Generated::declaration`].
fn declare(source: &str, stem: &str, rust: Option<String>, files: &mut Vec<File>) -> (String, String) {
    let Some(rust) = rust else {
        cargo::warn(&format!("{source} {NO_RUST}"));
        return (format!("The model `{stem}` {NO_RUST}"), "{}".to_owned());
    };
    let file = Some(format!("{stem}.rs"))
        .filter(|file| !file.eq_ignore_ascii_case(INDEX))
        .unwrap_or_else(|| format!("{stem}.module.rs"));
    let body = format!("{{\n    include!({file:?});\n}}");
    files.push((file, rust));
    (format!("The Landau model `{stem}`."), body)
}

/// The text of `landau.rs`. Where Rust would read two names as one, the one that it reads as written keeps it.
fn index(all: &[&Generated]) -> String {
    const LINTS: &str = "#[allow(non_snake_case, unreachable_pub, clippy::all, clippy::pedantic)]";
    let read = |generated: &Generated| generated.rust_name.nfc().collect::<String>();
    let mut taken: BTreeSet<_> = all.iter().filter(|it| read(it) == it.module).map(|it| read(it)).collect();
    let declarations = all.iter().map(|generated| {
        let (mut name, (comment, body)) = (read(generated), &generated.declaration);
        while name != generated.module && !taken.insert(name.clone()) {
            name.push('_');
        }
        format!("/// {comment}\n{LINTS}\npub mod {name} {body}\n")
    });
    format!("// Generated by Landau: one module for each source file.\n\n{}", Vec::from_iter(declarations).join("\n"))
}

impl Script {
    /// Returns the files of a new call, and tells it of them.
    fn generate(
        &self,
        config: &Config,
        places: &Places,
        units: &mut [Unit],
        call: &mut Call,
    ) -> Result<Vec<File>, Error> {
        let has_rust = config.settings.options.precision == Precision::Double;
        let has_c = config.c || !has_rust;
        units.iter_mut().for_each(|unit| unit.target.wraps_c = has_c);
        let (c, c_files) = has_c.then(|| Part::generate(config, units, places, self.started)).transpose()?.unzip();
        let mut c_files = c_files.into_iter().flatten();
        let mut files = Vec::new();
        let rust = jobs::workers().map(units, |unit| has_rust.then(|| unit.rust()).transpose());
        for (unit, rust) in units.iter().zip(rust) {
            let first = files.len();
            let rust = rust?.map(|rust| if has_c && !self.has_custom_linking { library::name_in(&rust) } else { rust });
            let declaration = declare(&unit.name, &unit.target.name, rust, &mut files);
            files.extend(c_files.next().into_iter().flat_map(|pair| unit.c_pair(pair)));
            let names = files[first..].iter().map(|(name, _)| name.clone()).collect();
            call.generated.push(Generated {
                source: unit.name.clone(),
                module: unit.target.name.clone(),
                rust_name: unit.target.rust_name(),
                declaration,
                files: names,
            });
        }
        call.c = c;
        Ok(files)
    }

    /// Writes the files of a new call, and the index of its directory.
    fn publish(&mut self, call: &Call, mut files: Vec<File>) -> Result<(), Error> {
        let calls = || self.calls.iter().filter(|earlier| earlier.out_dir == call.out_dir).chain([call]);
        let mut all: Vec<_> = calls().flat_map(|call| &call.generated).collect();
        all.sort_by_key(|generated| &generated.module);
        models::check_distinct_names(
            all.iter().map(|generated| (generated.source.as_str(), generated.module.as_str())),
        )?;

        files.push((INDEX.to_owned(), index(&all)));
        let folder = self.folders.entry(call.out_dir.clone()).or_insert_with_key(|path| Folder::open(path));
        folder.update(files, |name| {
            name == BINDINGS && calls().any(|call| call.has_bindings)
                || all.iter().flat_map(|generated| &generated.files).any(|file| file == name)
        })
    }

    #[cfg(feature = "bindgen")]
    fn bind(&mut self, config: &Config, places: &Places, call: &mut Call) -> Result<(), Error> {
        let (Some(headers), Some(part)) = (&config.bindgen, &call.c) else { return Ok(()) };
        call.has_bindings = true;
        let request = call.bindings.insert(crate::c::bindings::Request::new(config, places, headers, &part.names)?);
        let earlier = self.calls.iter().filter(|earlier| earlier.out_dir == places.out_dir);
        let requests: Vec<_> = earlier.filter_map(|call| call.bindings.as_ref()).chain([&*request]).collect();
        let (text, read) = crate::c::bindings::generate(&requests)?;
        self.watch(places, read);
        let folder = self.folders.entry(places.out_dir.clone()).or_insert_with_key(|path| Folder::open(path));
        folder.update(vec![(BINDINGS.to_owned(), text)], |_| true)
    }

    /// What the script itself writes is newer than the start of its run, so Cargo would take it for a change.
    fn watch(&self, places: &Places, files: BTreeSet<PathBuf>) {
        for file in files {
            let real = resolved(&file);
            let is_product = places.cargos.as_ref().is_some_and(|directory| real.starts_with(resolved(directory)))
                || self.folders.values().any(|folder| folder.owns(&real));
            if !is_product {
                cargo::watch(&file);
            }
        }
    }
}
