//! Rust bindings for the package's C headers and for the generated ones.

use crate::unit::Unit;
use crate::{Config, Error, output};
use landau_core::Precision;
use std::panic;
use std::path::{Path, PathBuf};

pub fn generate(
    config: &Config,
    build: &cc::Build,
    headers: &[PathBuf],
    out_dir: &Path,
    units: &[Unit],
) -> Result<(), Error> {
    check_libclang()?;
    // bindgen would pass a `long double` as an integer, so extended precision gets no bindings of its own.
    let has_rust = config.settings.options.precision == Precision::Double;
    let generated = units.iter().filter(|_| has_rust).map(|unit| out_dir.join(format!("{}.h", unit.target.name)));
    let mut builder = bindgen::builder().clang_args(preprocessor_flags(build)).generate_comments(false);
    for header in generated.chain(headers.iter().cloned()) {
        let header = header.to_string_lossy();
        builder = builder.allowlist_file(as_regex(&header)).header(header);
    }
    let bindings =
        builder.generate().map_err(|cause| Error::new(format!("bindgen could not read the headers: {cause}")))?;
    output::write(out_dir, &[("landau_bindings.rs".to_owned(), bindings.to_string())])
}

/// The headers must mean to bindgen what they mean to the C compiler.
fn preprocessor_flags(build: &cc::Build) -> Vec<String> {
    let compiler = build.get_compiler();
    let (mut flags, mut is_operand) = (Vec::new(), false);
    for flag in compiler.args().iter().map(|flag| flag.to_string_lossy().into_owned()) {
        let takes_operand = ["-I", "-D", "-isystem"].contains(&flag.as_str());
        if std::mem::replace(&mut is_operand, takes_operand)
            || takes_operand
            || ["-I", "-D", "-U"].iter().any(|kind| flag.starts_with(kind))
        {
            flags.push(flag);
        }
    }
    flags
}

fn as_regex(text: &str) -> String {
    text.chars()
        .flat_map(|character| r"\.+*?()|[]{}^$".contains(character).then_some('\\').into_iter().chain([character]))
        .collect()
}

/// bindgen panics if it cannot load libclang.
fn check_libclang() -> Result<(), Error> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let loaded = panic::catch_unwind(bindgen::clang_version);
    panic::set_hook(hook);
    loaded.map(drop).map_err(|_| {
        Error::with_help(
            "the `bindgen` feature needs libclang, which could not be loaded",
            "install it (`apt install libclang-dev`, `dnf install clang-devel`, `brew install llvm` or \
             `winget install LLVM.LLVM`), or set `LIBCLANG_PATH` to its directory",
        )
    })
}
