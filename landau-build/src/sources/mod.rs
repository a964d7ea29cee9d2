//! Finds and reads Landau files, and the data for their constants.

pub mod data;
pub mod discover;
pub mod files;

use std::path::PathBuf;

/// A source file, and the name that messages give it.
pub struct Input {
    pub path: PathBuf,
    pub name: String,
    /// What to take for the file's contents, if it need not exist.
    pub text: Option<String>,
}
