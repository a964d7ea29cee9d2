//! One run of a build script's `compile`.

use crate::output::{self, File};
use crate::unit::{self, Unit};
use crate::{Config, Error, c_library, cargo, discover};
use landau_core::Precision;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

const INDEX: &str = "landau.rs";
const NO_RUST: &str = "is in extended precision. Rust has no `long double`, so there is no Rust wrapper: its C is linked for other C code to call.";

/// What one source file added to an output directory.
#[derive(Clone)]
struct Generated {
    source: String,
    module: String,
    declaration: String,
    files: Vec<String>,
}

/// By output directory and patterns. A script may call `compile` several times, with different settings, and
/// `landau.rs` must then declare the modules of every call.
type Calls = BTreeMap<(PathBuf, Vec<PathBuf>), Vec<Generated>>;

static CALLS: Mutex<Calls> = Mutex::new(BTreeMap::new());

pub fn run(config: &Config, patterns: &[PathBuf]) -> Result<(), Error> {
    let root = cargo::directory("CARGO_MANIFEST_DIR").or_else(|| std::env::current_dir().ok()).unwrap_or_default();
    let out_dir = config.out_dir.as_ref().map(|directory| root.join(directory)).or_else(|| cargo::directory("OUT_DIR"));
    let out_dir = out_dir
        .ok_or_else(|| Error::with_help("`OUT_DIR` is not set", "call this from build.rs, or set `Config::out_dir`"))?;

    let found = discover::find(&root, patterns)?;
    found.inputs.iter().for_each(|input| cargo::watch(&input.path));
    // Cargo watches a directory with all that is under it, so one that holds build products would never be at rest.
    let products = [Some(out_dir.clone()), cargo::directory("OUT_DIR")]
        .into_iter()
        .flatten()
        .map(|path| resolved(&path))
        .collect::<Vec<_>>();
    let is_at_rest = |directory: &&PathBuf| !products.iter().any(|path| path.starts_with(resolved(directory)));
    found.directories.iter().filter(is_at_rest).for_each(|directory| cargo::watch(directory));

    let mut units = unit::compile(&found.inputs, &config.settings)?;
    unit::warnings(&units).for_each(|warning| cargo::warn(&warning.rendered));
    let has_rust = config.settings.options.precision == Precision::Double;
    let has_c = config.c || !has_rust;
    units.iter_mut().for_each(|unit| unit.target.wraps_c = has_c);
    unit::check_distinct_names(units.iter().map(|unit| (unit.name.as_str(), unit.target.name.as_str())))?;

    let mut c_files = if has_c { unit::c_files(&units)? } else { Vec::new() }.into_iter();
    let (mut files, mut generated) = (Vec::new(), Vec::new());
    for unit in &units {
        let first = files.len();
        let declaration = declare(unit, has_rust, &mut files)?;
        files.extend(c_files.next().into_iter().flat_map(|pair| output::c_pair(unit, pair)));
        let names = files[first..].iter().map(|(name, _)| name.clone()).collect();
        generated.push(Generated {
            source: unit.name.clone(),
            module: unit.target.name.clone(),
            declaration,
            files: names,
        });
    }
    let call = publish(&out_dir, patterns, generated, files)?;
    if has_c {
        c_library::build(config, &root, &out_dir, &units, call)?;
    }
    Ok(())
}

fn resolved(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// Adds the unit's Rust to `files`, and returns its entry in `landau.rs`.
fn declare(unit: &Unit, has_rust: bool, files: &mut Vec<File>) -> Result<String, Error> {
    let (stem, name) = (&unit.target.name, unit.target.rust_name());
    let lints = "#[allow(non_snake_case, unreachable_pub, clippy::all, clippy::pedantic)]";
    if !has_rust {
        cargo::warn(&format!("{} {NO_RUST}", unit.name));
        return Ok(format!("/// The model `{stem}` {NO_RUST}\n{lints}\npub mod {name} {{}}\n"));
    }
    let file = Some(format!("{stem}.rs"))
        .filter(|file| !file.eq_ignore_ascii_case(INDEX))
        .unwrap_or_else(|| format!("{stem}.module.rs"));
    let declaration =
        format!("/// The Landau model `{stem}`.\n{lints}\npub mod {name} {{\n    include!({file:?});\n}}\n");
    files.push((file, unit.rust()?));
    Ok(declaration)
}

/// Writes the files and the index, and returns how many calls this script has made.
fn publish(
    out_dir: &Path,
    patterns: &[PathBuf],
    generated: Vec<Generated>,
    mut files: Vec<File>,
) -> Result<usize, Error> {
    let mut calls = CALLS.lock().unwrap_or_else(PoisonError::into_inner);
    let key = (out_dir.to_owned(), patterns.to_vec());
    let others =
        calls.iter().filter(|(other, _)| other.0 == key.0 && **other != key).flat_map(|(_, generated)| generated);
    let mut all: Vec<_> = others.chain(&generated).collect();
    all.sort_by_key(|generated| &generated.module);
    unit::check_distinct_names(all.iter().map(|generated| (generated.source.as_str(), generated.module.as_str())))?;

    let declarations: Vec<_> = all.iter().map(|generated| generated.declaration.as_str()).collect();
    files.push((
        INDEX.to_owned(),
        format!("// Generated by Landau: one module for each source file.\n\n{}", declarations.join("\n")),
    ));
    output::write(out_dir, &files)?;
    output::remove_stale(out_dir, |name| all.iter().any(|generated| generated.files.iter().any(|file| file == name)))?;
    calls.insert(key, generated);
    Ok(calls.len())
}
