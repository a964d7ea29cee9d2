//! Reads a model's files: the one that was asked for, and those that it imports.

use crate::disk::{fingerprint, resolved};
use landau_core::Source;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

/// Gives each file one name, however it is reached.
#[derive(Clone)]
pub struct Files {
    size_limit: usize,
    known: Vec<File>,
    digest: u64,
}

#[derive(Clone)]
struct File {
    name: String,
    path: PathBuf,
    /// Without links.
    real_path: PathBuf,
}

impl Files {
    pub fn new(size_limit: usize) -> Self {
        Self { size_limit, known: Vec::new(), digest: 0 }
    }

    pub fn read(&mut self, path: &Path, name: &str) -> io::Result<Source> {
        Ok(self.take(path, name, read_up_to(path, self.size_limit)?))
    }

    /// As if it had read these bytes there.
    pub fn take(&mut self, path: &Path, name: &str, bytes: Vec<u8>) -> Source {
        let name = self.name(path, name);
        self.digest = fingerprint([&self.digest.to_le_bytes(), name.as_bytes(), b"\0", &bytes]);
        Source::new(name, bytes)
    }

    fn name(&mut self, path: &Path, name: &str) -> String {
        let real_path = resolved(path);
        if let Some(file) = self.known.iter().find(|file| file.real_path == real_path) {
            return file.name.clone();
        }
        // Through a link, `a/../b` need not be `b`.
        let is_taken = self.known.iter().any(|file| file.name == name);
        let name = if is_taken { real_path.display().to_string() } else { name.to_owned() };
        self.known.push(File { name: name.clone(), path: path.to_owned(), real_path });
        name
    }

    pub fn import(&mut self, importer: &Source, relative: &str) -> Result<Source, String> {
        let from = self.known.iter().find(|file| file.name == importer.name()).expect("it was read here");
        let path = from.path.with_file_name("").join(relative);
        let name = without_detours(&Path::new(&from.name).with_file_name("").join(relative));
        check_is_file(&path)?;
        self.read(&path, &name.display().to_string()).map_err(|cause| cause.to_string())
    }

    /// Stands for the names and the bytes of all that has been read.
    pub fn digest(&self) -> String {
        format!("{:016x}", self.digest)
    }

    /// Every file that has been read, in that order.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.known.iter().map(|file| file.path.as_path())
    }
}

/// Reads just enough of an oversized file for the compiler to see that it is.
pub fn read_up_to(path: &Path, size_limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take((size_limit as u64).saturating_add(1)).read_to_end(&mut bytes).map(|_| bytes)
}

/// Reading a pipe or a device might never end.
pub fn check_is_file(path: &Path) -> Result<(), String> {
    path.metadata().map_err(|cause| cause.to_string())?.is_file().then_some(()).ok_or("it is not a file".to_owned())
}

fn without_detours(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => _ = plain.pop(),
            _ => plain.push(component),
        }
    }
    plain
}
