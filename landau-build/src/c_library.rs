//! Compiles the generated C, with the package's own, into a static library that Cargo links.

use crate::unit::Unit;
use crate::{Config, Error, cargo, discover};
use std::path::{Path, PathBuf};
use std::process::Stdio;

/// `call` tells apart the libraries of one build script.
pub fn build(config: &Config, root: &Path, out_dir: &Path, units: &[Unit], call: usize) -> Result<(), Error> {
    let own_files: Vec<_> = config.c_files.iter().map(|path| root.join(path)).collect();
    let includes: Vec<_> = config.c_includes.iter().map(|path| root.join(path)).collect();
    for path in &own_files {
        watch_with_headers(path, out_dir)?;
    }
    for directory in &includes {
        watch_headers(directory, "**/*.h", out_dir)?;
    }

    // `cc` takes the target, its compiler and its flags from Cargo's environment.
    let mut build = config.cc.clone();
    let generated = units.iter().map(|unit| out_dir.join(format!("{}.c", unit.target.name)));
    build.files(generated).files(&own_files).include(out_dir).includes(&includes);
    check_compiler(&build)?;
    let package = std::env::var("CARGO_PKG_NAME").unwrap_or_default().replace('-', "_");
    build
        .try_compile(&format!("landau_{package}_{call}"))
        .map_err(|cause| Error::new(format!("the C did not compile: {cause}")))?;
    cargo::publish_include_directory(out_dir);

    #[cfg(feature = "bindgen")]
    if let Some(headers) = &config.bindgen {
        let headers: Vec<_> = headers.iter().map(|path| root.join(path)).collect();
        headers.iter().try_for_each(|header| watch_with_headers(header, out_dir))?;
        crate::bindings::generate(config, &build, &headers, out_dir, units)?;
    }
    Ok(())
}

fn watch_with_headers(path: &Path, out_dir: &Path) -> Result<(), Error> {
    path.metadata().map_err(|cause| Error::io("read", path, &cause))?;
    cargo::watch(path);
    watch_headers(path.parent().unwrap_or(path), "*.h", out_dir)
}

fn watch_headers(directory: &Path, pattern: &str, out_dir: &Path) -> Result<(), Error> {
    let is_source = |path: &&PathBuf| {
        !path.starts_with(out_dir)
            && !path.ancestors().any(|folder| folder.starts_with(directory) && folder.join("CACHEDIR.TAG").exists())
    };
    discover::files(directory, Path::new(pattern))?.iter().filter(is_source).for_each(|header| cargo::watch(header));
    Ok(())
}

fn check_compiler(build: &cc::Build) -> Result<(), Error> {
    const HELP: &str = "install a C compiler for the target (`apt install build-essential`, `dnf install gcc`, \
        `xcode-select --install`, or Visual Studio's C++ build tools), or name one in the variable `CC`";
    let compiler = build
        .try_get_compiler()
        .map_err(|cause| Error::with_help(format!("no C compiler was found: {cause}"), HELP))?;
    match compiler.to_command().arg("--version").stdout(Stdio::null()).stderr(Stdio::null()).status() {
        Ok(_) => Ok(()),
        Err(cause) => {
            Err(Error::with_help(format!("cannot run the C compiler `{}`: {cause}", compiler.path().display()), HELP))
        }
    }
}
