//! Files in which one run of a build script leaves work for the next. Failing to keep one only costs that work.

use super::{fingerprint, write};
use landau_core::reuse::Kept;
use std::fs;
use std::path::{Path, PathBuf};

/// Changes with the layout of any record.
const FORMAT: &str = concat!(env!("CARGO_PKG_VERSION"), " 1");

/// The first line of a record. It vouches both for the body and for all that the work depended on.
fn seal(key: &str, body: &str) -> String {
    format!("{:016x}", fingerprint([FORMAT, "\0", key, "\0", body].map(str::as_bytes)))
}

/// `None` unless it is whole, and was saved under this key.
pub fn load<T: Kept>(path: &Path, key: &str) -> Option<T> {
    let text = fs::read_to_string(path).ok()?;
    let (first_line, mut body) = text.split_once('\n')?;
    if first_line == seal(key, body) { T::read(&mut body) } else { None }
}

pub fn save(path: &Path, key: &str, value: &impl Kept) {
    let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { return };
    let body = text_of(value);
    let _ = write(folder, &[(name.to_string_lossy().into_owned(), format!("{}\n{body}", seal(key, &body)))]);
}

pub fn text_of(value: &impl Kept) -> String {
    let mut text = String::new();
    value.write(&mut text);
    text
}

/// Removes all else from a folder of records.
pub fn keep_only(folder: &Path, wanted: &[PathBuf]) {
    for path in fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
        if !wanted.contains(&path) {
            let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
        }
    }
}
