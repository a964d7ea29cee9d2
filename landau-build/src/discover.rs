//! Finds the files that a pattern means, and the paths whose changes could alter that answer.

use crate::Error;
use crate::unit::Input;
use std::path::{Path, PathBuf};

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
            let fixed: PathBuf =
                pattern.iter().take_while(|part| !part.to_string_lossy().contains(['*', '?', '['])).collect();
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
                found.inputs.push(Input { path, name });
            }
        }
    }
    Ok(found)
}

/// A pattern that ends in `*` takes only Landau files. Hidden files, such as editors' locks, never match a wildcard.
fn sources(base: &Path, pattern: &Path) -> Result<Vec<PathBuf>, Error> {
    let takes_any = !pattern.to_string_lossy().ends_with('*');
    let is_source = |path: &PathBuf| {
        takes_any || path.extension().is_some_and(|extension| EXTENSIONS.iter().any(|known| extension == *known))
    };
    Ok(files(base, pattern)?.into_iter().filter(is_source).collect())
}

/// The files under `base` that match, in alphabetical order. `base` itself is not a pattern.
pub fn files(base: &Path, pattern: &Path) -> Result<Vec<PathBuf>, Error> {
    let whole = Path::new(&glob::Pattern::escape(&base.to_string_lossy())).join(pattern);
    let options = glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
    let paths = glob::glob_with(&whole.to_string_lossy(), options)
        .map_err(|cause| Error::new(format!("`{}` is not a valid pattern: {}", pattern.display(), cause.msg)))?;
    let paths = paths.map(|path| path.map_err(|cause| Error::io("list", cause.path(), cause.error())));
    paths.filter(|path| path.as_ref().map_or(true, |path| path.is_file())).collect()
}
