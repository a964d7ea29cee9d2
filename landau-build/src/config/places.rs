//! Where one call of `compile` reads and writes.

use super::Config;
use crate::Error;
use crate::host::cargo;
use std::path::{Path, PathBuf};

pub struct Places {
    pub root: PathBuf,
    pub out_dir: PathBuf,
    /// For object files and the like.
    pub work: PathBuf,
    /// `$OUT_DIR`.
    pub cargos: Option<PathBuf>,
}

impl Places {
    pub fn new(config: &Config, call: usize) -> Result<Self, Error> {
        let root = cargo::directory("CARGO_MANIFEST_DIR").or_else(|| std::env::current_dir().ok()).unwrap_or_default();
        let cargos = cargo::directory("OUT_DIR");
        let out_dir = config.out_dir.as_ref().map(|directory| root.join(directory)).or_else(|| cargos.clone());
        let out_dir = out_dir.ok_or_else(|| {
            Error::with_help("`OUT_DIR` is not set", "call this from build.rs, or set `Config::out_dir`")
        })?;
        let work = cargos.as_ref().unwrap_or(&out_dir).join(format!("landau-work/{call}"));
        Ok(Self { root, out_dir, work, cargos })
    }

    pub fn is_cargos(&self, path: &Path) -> bool {
        self.cargos.as_ref().is_some_and(|directory| path.starts_with(directory))
    }
}
