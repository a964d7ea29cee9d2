//! Rust bindings for the package's C headers and for the generated ones.

use super::names::{NO_RENAMES, Names};
use super::{compiler, library};
use crate::Error;
use crate::config::{Config, Places};
use crate::host::cargo;
use bindgen::callbacks::{ItemInfo, ParseCallbacks};
use landau_core::Precision;
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::panic::{self, UnwindSafe};
use std::path::PathBuf;
use std::rc::Rc;

/// The bindings that one call wants.
pub struct Request {
    flags: Vec<String>,
    headers: Vec<PathBuf>,
    /// The symbol for each documented name.
    links: BTreeMap<String, String>,
}

impl Request {
    pub fn new(config: &Config, places: &Places, headers: &[PathBuf], models: &[Names]) -> Result<Self, Error> {
        check_libclang()?;
        let own: Vec<_> = headers.iter().map(|path| places.root.join(path)).collect();
        for path in &own {
            path.metadata().map_err(|cause| Error::io("read", path, &cause))?;
        }
        // bindgen would pass a `long double` as an integer, so extended precision gets no bindings of its own.
        let has_rust = config.settings.options.precision == Precision::Double;
        let generated =
            models.iter().filter(|_| has_rust).map(|model| places.out_dir.join(format!("{}.h", model.module)));
        Ok(Self {
            flags: clang_flags(&compiler::find(&library::settings(config, places))?),
            headers: generated.chain(own).collect(),
            links: models.iter().flat_map(Names::links).map(|(name, link)| (name.to_owned(), link)).collect(),
        })
    }
}

/// The bindings of every request, and the files that were read.
///
/// Calls with the same flags are read together, so that they share their types. Otherwise one name may mean two things,
/// so the earlier calls' bindings go in a module, and are visible wherever the later ones leave a name free.
pub fn generate(requests: &[&Request]) -> Result<(String, BTreeSet<PathBuf>), Error> {
    let read = Rc::default();
    let mut texts = Vec::new();
    for group in requests.chunk_by(|first, second| first.flags == second.flags) {
        match run(group, &read) {
            Ok(text) => texts.push(text),
            // Headers that were never meant to meet may contradict each other.
            Err(_) => texts.extend(group.chunks(1).map(|alone| run(alone, &read)).collect::<Result<Vec<_>, _>>()?),
        }
    }
    let nest = |earlier, later| {
        format!(
            "{later}\n/// The bindings of the script's earlier calls.\npub mod landau_earlier {{\n{earlier}}}\n\
             #[allow(unused_imports)]\npub use self::landau_earlier::*;\n"
        )
    };
    Ok((texts.into_iter().reduce(nest).unwrap_or_default(), read.take()))
}

fn run(requests: &[&Request], read: &Rc<RefCell<BTreeSet<PathBuf>>>) -> Result<String, Error> {
    let links = requests.iter().flat_map(|request| request.links.clone()).collect();
    let mut builder = bindgen::builder()
        .clang_args(&requests[0].flags)
        .clang_arg(format!("-D{NO_RENAMES}"))
        .parse_callbacks(Box::new(Callbacks { links, read: Rc::clone(read) }))
        .generate_comments(false);
    let mut seen = BTreeSet::new();
    for header in requests.iter().flat_map(|request| &request.headers).filter(|header| seen.insert(*header)) {
        let header = header.to_string_lossy();
        builder = builder.allowlist_file(as_regex(&header)).clang_args(["-include", &header]);
    }
    // None of the headers is the main file, where `#pragma once` and `#include_next` mean something else.
    let bindings = builder.header_contents("landau-bindings.h", "").generate();
    Ok(bindings.map_err(|cause| Error::new(format!("bindgen could not read the headers: {cause}")))?.to_string())
}

#[derive(Debug)]
struct Callbacks {
    links: BTreeMap<String, String>,
    read: Rc<RefCell<BTreeSet<PathBuf>>>,
}

impl ParseCallbacks for Callbacks {
    fn include_file(&self, file: &str) {
        self.read.borrow_mut().insert(file.into());
    }

    /// bindgen takes this for the very symbol, so it needs the underscore that some targets put before C names.
    fn generated_link_name_override(&self, item: ItemInfo<'_>) -> Option<String> {
        let is =
            |key: &str, value: &str| std::env::var(format!("CARGO_CFG_TARGET_{key}")).is_ok_and(|found| found == value);
        let has_underscore = is("VENDOR", "apple") || is("OS", "windows") && is("ARCH", "x86");
        Some(format!("{}{}", if has_underscore { "_" } else { "" }, self.links.get(item.name)?))
    }
}

/// The headers must mean to bindgen what they mean to the C compiler, so it gets every flag that it can take.
fn clang_flags(compiler: &cc::Tool) -> Vec<String> {
    let words: Vec<_> = compiler.args().iter().map(|word| word.to_string_lossy().into_owned()).collect();
    if compiler.is_like_msvc() {
        return from_msvc(&words);
    }
    let with_operands = words.chunk_by(|flag, next| !next.starts_with('-') || flag.starts_with("-X"));
    // These ask for warnings and for files, and change no meaning.
    let is_idle =
        |flag: &str| ["-W", "-M", "-pedantic"].iter().any(|kind| flag.starts_with(kind)) && !flag.starts_with("-Wp,");
    let flags: Vec<_> = with_operands.filter(|flag| !is_idle(&flag[0])).collect();
    if is_accepted(&flags.concat()) {
        return flags.concat();
    }
    // A forced header may need the other flags, and a fault in it must be reported.
    let is_kept = |flag: &&[String]| {
        let is_kept = flag[0].starts_with("-i") || is_accepted(flag);
        if !is_kept {
            cargo::warn(&format!("bindgen reads the headers without `{}`, which libclang rejects", flag.join(" ")));
        }
        is_kept
    };
    flags.into_iter().filter(is_kept).flatten().cloned().collect()
}

fn is_accepted(flags: &[String]) -> bool {
    let builder =
        || bindgen::builder().clang_args(flags).detect_include_paths(false).header_contents("landau-flags.h", "");
    without_panic(|| builder().generate().is_ok()).unwrap_or(false)
}

/// MSVC's flags that change what a header means, as Clang spells them.
fn from_msvc(words: &[String]) -> Vec<String> {
    const SPELLINGS: [(&str, &str); 7] = [
        ("D", "-D"),
        ("U", "-U"),
        ("I", "-I"),
        ("FI", "-include"),
        ("std:", "-std="),
        ("Zp", "-fpack-struct="),
        ("J", "-funsigned-char"),
    ];
    let (mut words, mut flags) = (words.iter(), Vec::new());
    while let Some(word) = words.next() {
        let flag = word.strip_prefix(['-', '/']).unwrap_or_default();
        match SPELLINGS.iter().find_map(|(msvc, clang)| Some((*msvc, *clang, flag.strip_prefix(msvc)?))) {
            Some(("D" | "U" | "I" | "FI", clang, "")) => {
                flags.extend(words.next().map(|operand| format!("{clang}{operand}")))
            }
            Some(("Zp", clang, "")) => flags.push(format!("{clang}1")),
            Some(("std:", _, "clatest")) | None => {}
            Some((_, clang, operand)) => flags.push(format!("{clang}{operand}")),
        }
    }
    flags
}

fn as_regex(text: &str) -> String {
    text.chars()
        .flat_map(|character| r"\.+*?()|[]{}^$".contains(character).then_some('\\').into_iter().chain([character]))
        .collect()
}

/// bindgen panics if it cannot load libclang, and on some flags that libclang rejects.
fn without_panic<T>(job: impl FnOnce() -> T + UnwindSafe) -> Option<T> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let outcome = panic::catch_unwind(job);
    panic::set_hook(hook);
    outcome.ok()
}

fn check_libclang() -> Result<(), Error> {
    without_panic(bindgen::clang_version).map(drop).ok_or_else(|| {
        Error::with_help(
            "the `bindgen` feature needs libclang, which could not be loaded",
            "install it (`apt install libclang-dev`, `dnf install clang-devel`, `brew install llvm` or \
             `winget install LLVM.LLVM`), or set `LIBCLANG_PATH` to its directory",
        )
    })
}
