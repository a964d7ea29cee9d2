//! Writes generated files: whole or not at all, and only if they changed.

pub mod folder;
pub mod record;

use crate::Error;
use std::fs;
use std::path::{Path, PathBuf};

/// A file's name and contents.
pub type File = (String, String);

/// Every file is written under a temporary name before any takes its own, so a full disk leaves the old set intact.
pub fn write(directory: &Path, files: &[(String, impl AsRef<[u8]>)]) -> Result<(), Error> {
    fs::create_dir_all(directory).map_err(|cause| Error::io("create", directory, &cause))?;
    let changed =
        files.iter().filter(|(name, text)| !fs::read(directory.join(name)).is_ok_and(|old| old == text.as_ref()));
    let staged: Vec<_> = changed
        .map(|(name, text)| {
            (directory.join(format!(".{name}.{}.tmp", std::process::id())), directory.join(name), text.as_ref())
        })
        .collect();
    let stage = |(temporary, path, text): &(_, PathBuf, &[u8])| {
        let written =
            if path.is_dir() { Err(std::io::ErrorKind::IsADirectory.into()) } else { fs::write(temporary, text) };
        written.map_err(|cause| Error::io("write", path, &cause))
    };
    let publish = |(temporary, path, _): &(_, PathBuf, _)| {
        fs::rename(temporary, path).map_err(|cause| Error::io("write", path, &cause))
    };
    staged.iter().try_for_each(stage).and_then(|()| staged.iter().try_for_each(publish)).inspect_err(|_| {
        staged.iter().for_each(|(temporary, ..)| drop(fs::remove_file(temporary)));
    })
}

/// FNV-1a, which unlike the standard hasher is the same in every version of Rust.
pub fn fingerprint<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> u64 {
    let mut hash = 0xCBF2_9CE4_8422_2325_u64;
    for part in parts {
        for &byte in part {
            hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
        }
    }
    hash
}

/// The path without links, if it exists.
pub fn resolved(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}
