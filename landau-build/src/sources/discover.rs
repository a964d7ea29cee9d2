//! Finds the files that a pattern means, and the paths whose changes could alter that answer.

use super::Input;
use crate::Error;
use crate::disk::resolved;
use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};

const EXTENSIONS: [&str; 2] = ["landau", "dau"];

#[derive(Default)]
pub struct Found {
    pub inputs: Vec<Input>,
    /// Directories in which a new file could match. All exist.
    pub directories: Vec<PathBuf>,
}

pub fn find(root: &Path, patterns: &[PathBuf]) -> Result<Found, Error> {
    let mut found = Found::default();
    for pattern in patterns {
        let bases = if pattern.is_absolute() { vec![PathBuf::new()] } else { vec![root.join("src"), root.to_owned()] };
        let mut paths = Vec::new();
        for base in &bases {
            paths.extend(sources(base, pattern)?);
            let fixed: PathBuf = pattern.iter().take_while(|part| !has_wildcard(part)).collect();
            if fixed != *pattern && base.join(&fixed).is_dir() {
                found.directories.push(base.join(fixed));
            }
        }
        if paths.is_empty() {
            let places: Vec<_> = bases.iter().map(|base| base.join(pattern).display().to_string()).collect();
            return Err(Error::with_help(
                format!("no file matches `{}`", pattern.display()),
                format!("looked for {}", places.join(" and ")),
            ));
        }
        for path in paths {
            let canonical = path.canonicalize().ok();
            if !found.inputs.iter().any(|input| input.path.canonicalize().ok() == canonical) {
                let name = path.strip_prefix(root).unwrap_or(&path).display().to_string();
                if path.strip_prefix(root).unwrap_or(&path).to_str().is_none() {
                    return Err(Error::with_help(format!("the name of {name} is not UTF-8"), "rename it"));
                }
                found.inputs.push(Input { path, name, text: None });
            }
        }
    }
    Ok(found)
}

/// The files under `base` that match, in alphabetical order. A pattern that ends in `*` takes only Landau files.
fn sources(base: &Path, pattern: &Path) -> Result<Vec<PathBuf>, Error> {
    let mut steps = pattern
        .iter()
        .map(Step::new)
        .collect::<Result<Vec<_>, _>>()
        .map_err(|cause| Error::new(format!("`{}` is not a valid pattern: {}", pattern.display(), cause.msg)))?;
    if matches!(steps.last(), Some(Step::AnyDepth)) {
        steps.extend(Step::new(OsStr::new("*")));
    }
    let mut paths = BTreeSet::new();
    walk(base, &steps, &mut Vec::new(), &mut paths)?;
    let takes_any = !pattern.to_string_lossy().ends_with('*');
    let is_source = |path: &PathBuf| {
        takes_any || path.extension().is_some_and(|extension| EXTENSIONS.iter().any(|known| extension == *known))
    };
    Ok(paths.into_iter().filter(is_source).collect())
}

/// One component of a pattern.
enum Step<'a> {
    Name(&'a OsStr),
    Wildcard(glob::Pattern),
    AnyDepth,
}

impl<'a> Step<'a> {
    fn new(component: &'a OsStr) -> Result<Self, glob::PatternError> {
        Ok(match component.to_string_lossy() {
            text if text == "**" => Self::AnyDepth,
            text if has_wildcard(component) => Self::Wildcard(glob::Pattern::new(&text)?),
            _ => Self::Name(component),
        })
    }
}

fn has_wildcard(component: &OsStr) -> bool {
    // The `?` in a Windows prefix such as `\\?\C:` is none.
    let is_name = matches!(Path::new(component).components().next(), Some(Component::Normal(_)));
    is_name && component.to_string_lossy().contains(['*', '?', '['])
}

/// `glob` has a walk of its own, but that panics on a name that is not UTF-8, and cannot leave a folder out.
/// `entered` holds the folders that `**` is within, so that a link back to one is not followed.
fn walk(path: &Path, steps: &[Step], entered: &mut Vec<PathBuf>, found: &mut BTreeSet<PathBuf>) -> Result<(), Error> {
    match steps {
        [] => found.extend(path.is_file().then(|| path.to_owned())),
        [Step::Name(name), rest @ ..] => walk(&path.join(name), rest, entered, found)?,
        _ if !path.is_dir() => {}
        [Step::Wildcard(pattern), rest @ ..] => {
            // Hidden files, such as editors' locks, never match a wildcard.
            let options = glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
            for entry in entries(path, |name| pattern.matches_with(name, options))? {
                walk(&entry, rest, entered, found)?;
            }
        }
        [Step::AnyDepth, rest @ ..] => {
            walk(path, rest, entered, found)?;
            entered.push(resolved(path));
            for entry in entries(path, |name| !name.starts_with('.'))? {
                if entry.is_dir() && !entered.contains(&resolved(&entry)) {
                    walk(&entry, steps, entered, found)?;
                }
            }
            entered.pop();
        }
    }
    Ok(())
}

fn entries(directory: &Path, matches: impl Fn(&str) -> bool) -> Result<Vec<PathBuf>, Error> {
    let entries = directory.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let entries = entries.map_err(|cause| Error::io("list", directory, &cause))?.into_iter();
    let paths = entries.filter(|entry| matches(&entry.file_name().to_string_lossy())).map(|entry| entry.path());
    Ok(paths.filter(|path| !holds_products(path)).collect())
}

/// Cargo tags a target directory only if it made that directory itself.
fn holds_products(path: &Path) -> bool {
    path.ends_with("target") && path.with_file_name("Cargo.toml").exists()
        || ["CACHEDIR.TAG", ".rustc_info.json"].iter().any(|mark| path.join(mark).exists())
}
