//! Compiles the generated C, with the package's own, into a static library that Cargo links.
//!
//! All the calls of a script share one library, since some linkers search several only in order.

use super::compiler;
use super::names::{NO_RENAMES, Names};
use super::objects::{self, failure};
use crate::config::{Config, Places};
use crate::host::cargo;
use crate::models::{self, Unit};
use crate::{Error, disk};
use landau_core::CFiles;
use std::collections::BTreeSet;
use std::path::PathBuf;

/// What one call adds to the library.
#[derive(Default)]
pub struct Part {
    pub names: Vec<Names>,
    objects: Vec<PathBuf>,
}

impl Part {
    /// Generates the units' C, and settles the names that it is linked under.
    pub fn generate(
        config: &Config,
        units: &mut [Unit],
        places: &Places,
        call: usize,
    ) -> Result<(Self, Vec<CFiles>), Error> {
        let stems: Vec<_> = units.iter().map(|unit| unit.target.name.as_str()).collect();
        let found = compiler::system_has_headers(&compiler::find(&config.cc)?, &stems, &places.work)?;
        units.iter_mut().zip(found).for_each(|(unit, is_found)| unit.target.hides_header |= is_found);
        let (mut part, mut all) = (Self::default(), models::c_files(units)?);
        for (unit, files) in units.iter_mut().zip(&mut all) {
            let names = Names::assign(unit, files, call)?;
            // Dependents are bound by the header. Files outside Cargo's directory may serve other builds too.
            if places.is_cargos(&places.out_dir) {
                files.header.insert_str(files.header.find('\n').map_or(0, |end| end + 1), &names.renames());
            }
            part.names.push(names);
        }
        Ok((part, all))
    }

    /// Compiles this part, and makes the library anew with the `earlier` ones. Returns the files that were read.
    pub fn build(&mut self, config: &Config, places: &Places, earlier: &[&Self]) -> Result<BTreeSet<PathBuf>, Error> {
        let own_files: Vec<_> = config.c_files.iter().map(|path| places.root.join(path)).collect();
        for path in &own_files {
            path.metadata().map_err(|cause| Error::io("read", path, &cause))?;
        }
        let mut build = settings(config, places);
        let is_msvc = compiler::find(&build)?.is_like_msvc();
        let force = if is_msvc { "-FI" } else { "-include" };
        let generated = self.compile_models(&build, force, places)?;
        let renames = self.names.iter().map(Names::renames).collect();
        disk::write(&places.work, &[("renames.h".to_owned(), renames), ("empty.c".to_owned(), String::new())])?;
        build.flag(force).flag(places.work.join("renames.h"));

        // The empty file stands for the generated ones, which read only the system's headers and what the flags force.
        let (compiler, empty) = (compiler::find(&build)?, places.work.join("empty.c"));
        let mut read: BTreeSet<_> = own_files.iter().cloned().collect();
        for file in build.get_files().chain(own_files.iter().chain([&empty]).map(PathBuf::as_path)) {
            read.extend(compiler::files_read(&compiler, file)?);
        }

        self.objects =
            build.clone().out_dir(&places.work).files(&own_files).try_compile_intermediates().map_err(failure)?;
        self.objects.extend(generated);
        // Files that were given straight to `cc` stay in its list, and come first among any objects that it makes.
        let given = build.get_files().count();
        build.objects(&self.objects[given..]).objects(self.forwarders(config, places, earlier)?);
        build.objects(earlier.iter().flat_map(|part| &part.objects));
        if !earlier.is_empty() {
            // rustc refuses to hear twice of a library that has modifiers.
            build.cargo_metadata(false);
        }
        build.try_compile(&name()).map_err(failure)?;
        cargo::publish_include_directory(&places.out_dir);
        Ok(read)
    }

    /// Each model sees only its own renames, so that an edit to another leaves its object as it is.
    fn compile_models(&self, build: &cc::Build, force: &str, places: &Places) -> Result<Vec<PathBuf>, Error> {
        let headers: Vec<_> =
            self.names.iter().map(|names| (format!("renames_{}.h", names.module), names.renames())).collect();
        disk::write(&places.work, &headers)?;
        let sources = self.names.iter().zip(&headers).map(|(names, (header, _))| {
            let mut build = build.clone();
            build.flag(force).flag(places.work.join(header));
            (build, places.out_dir.join(format!("{}.c", names.module)))
        });
        objects::compile(sources.collect(), &places.work.join("objects"), places)
    }

    /// Compiles the documented names of every call so far, since this one may have made an earlier name ambiguous.
    fn forwarders(&self, config: &Config, places: &Places, earlier: &[&Self]) -> Result<Vec<PathBuf>, Error> {
        let mut all: Vec<_> = earlier.iter().flat_map(|part| &part.names).collect();
        self.names.iter().for_each(|names| names.warn_if_ambiguous(&all));
        all.extend(&self.names);
        let file = |(number, names): (usize, &&Names)| (format!("names_{number}.c"), names.forwarders(&all));
        let files: Vec<_> = all.iter().enumerate().map(file).collect();
        disk::write(&places.work, &files)?;
        let mut build = settings(config, places);
        build.define(NO_RENAMES, None);
        let sources = files.iter().map(|(name, _)| (build.clone(), places.work.join(name)));
        objects::compile(sources.collect(), &places.work.join("names"), places)
    }
}

/// The user's settings, with the include path.
pub fn settings(config: &Config, places: &Places) -> cc::Build {
    let mut build = config.cc.clone();
    build.include(&places.out_dir).includes(config.c_includes.iter().map(|path| places.root.join(path)));
    build
}

fn name() -> String {
    format!("landau_{}", cargo::package("NAME").replace('-', "_"))
}

/// Whether the settings say how the library is linked. rustc then refuses to hear of it from the source too.
pub fn has_custom_linking(config: &Config) -> bool {
    // `cc` has no getters. If this text changes, linking is left to the script's directives alone.
    let settings = format!("{:?}", config.cc);
    !(settings.contains("link_lib_modifiers: []") && settings.contains(" metadata: true"))
}

/// Names the library on the `extern` block of a module's submodule `c`. Cargo passes it only to the package's library
/// target, which a program need not use. And a `dylib` exports only the C whose library rustc knows.
pub fn name_in(rust: &str) -> String {
    let mut text = String::new();
    for line in rust.split_inclusive('\n') {
        text += line;
        if let Some(indentation) = line.strip_suffix("mod ffi {\n").filter(|start| start.trim().is_empty()) {
            text += &format!("{indentation}    #[link(name = {:?}, kind = \"static\")]\n", name());
        }
    }
    text
}
