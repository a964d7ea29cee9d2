//! Tells the compiler which compiler it is, so that no other's output is taken for its own.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

fn main() {
    let mut hasher = DefaultHasher::new();
    // In a checkout the templates can change under one version number. A published package has none beside it.
    for folder in ["src", "../templates/src"].map(Path::new).into_iter().filter(|folder| folder.is_dir()) {
        println!("cargo::rerun-if-changed={}", folder.display());
        hash(folder, &mut hasher);
    }
    println!("cargo::rustc-env=LANDAU_SOURCES={:016x}", hasher.finish());
    println!("cargo::rustc-env=LANDAU_OPT_LEVEL={}", std::env::var("OPT_LEVEL").unwrap_or_default());
}

fn hash(path: &Path, hasher: &mut DefaultHasher) {
    path.hash(hasher);
    match path.read_dir() {
        Ok(entries) => {
            let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
            paths.sort();
            paths.iter().for_each(|path| hash(path, hasher));
        }
        Err(_) => std::fs::read(path).ok().hash(hasher),
    }
}
