//! An output directory over the runs of a build script: which files are the script's, and which have changed.
//!
//! No call of `compile` knows whether another will follow, so each leaves the directory as if it were the last. When a
//! later call brings a file back to what it was before this run, the file gets its time back too.

use super::{File, fingerprint, resolved, write};
use crate::Error;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// Has a line for each file that the script wrote: its fingerprint and its name.
const LIST: &str = ".landau-files";

pub struct Folder {
    path: PathBuf,
    /// The fingerprints of the script's files, by name.
    own: BTreeMap<String, u64>,
    before_this_run: BTreeMap<String, (u64, SystemTime)>,
}

impl Folder {
    pub fn open(path: &Path) -> Self {
        let list = fs::read_to_string(path.join(LIST)).unwrap_or_default();
        let entries = list.lines().filter_map(|line| {
            let (print, name) = line.split_once(' ')?;
            let is_in_folder = Path::new(name).file_name() == Some(name.as_ref());
            is_in_folder.then_some((name.to_owned(), u64::from_str_radix(print, 16).ok()?))
        });
        let own: BTreeMap<_, _> = entries.collect();
        let state = |name: &str| {
            let file = path.join(name);
            Some((name.to_owned(), (fingerprint_of(&file)?, file.metadata().ok()?.modified().ok()?)))
        };
        let before_this_run = own.keys().map(String::as_str).chain([LIST]).filter_map(state).collect();
        Self { path: path.to_owned(), own, before_this_run }
    }

    /// `file` is a path without links.
    pub fn owns(&self, file: &Path) -> bool {
        file.strip_prefix(resolved(&self.path))
            .is_ok_and(|name| name.to_str().is_some_and(|name| self.own.contains_key(name)))
    }

    /// Writes `files`, and removes the script's others unless they are `still_wanted`. A file that someone else has
    /// written since is no longer the script's.
    pub fn update(&mut self, mut files: Vec<File>, still_wanted: impl Fn(&str) -> bool) -> Result<(), Error> {
        let mut own = self.own.clone();
        own.retain(|name, _| still_wanted(name));
        own.extend(files.iter().map(|(name, text)| (name.clone(), fingerprint([text.as_bytes()]))));
        let list: String = own.iter().map(|(name, print)| format!("{print:016x} {name}\n")).collect();
        let list_print = fingerprint([list.as_bytes()]);
        files.push((LIST.to_owned(), list));
        write(&self.path, &files)?;

        for (name, &print) in self.own.iter().filter(|(name, _)| !own.contains_key(*name)) {
            let path = self.path.join(name);
            if fingerprint_of(&path) == Some(print) {
                fs::remove_file(&path).map_err(|cause| Error::io("remove", &path, &cause))?;
            }
        }
        for (name, _) in &files {
            if let Some(&(print, time)) = self.before_this_run.get(name)
                && print == own.get(name).copied().unwrap_or(list_print)
            {
                // At worst, something is rebuilt without need.
                let _ =
                    fs::File::options().write(true).open(self.path.join(name)).and_then(|file| file.set_modified(time));
            }
        }
        self.own = own;
        Ok(())
    }
}

fn fingerprint_of(file: &Path) -> Option<u64> {
    Some(fingerprint([fs::read(file).ok()?.as_slice()]))
}
