//! The files of one model as the editor has them: unsaved text where there is any, and otherwise what is on disk.

use super::text::Text;
use crate::sources::files::{check_is_file, read_up_to};
use landau_core::Source;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The text of each open document, by its name.
pub type Open<'a> = BTreeMap<&'a str, &'a str>;

pub struct Files {
    /// The name of the file that imports the others.
    pub root: String,
    pub texts: BTreeMap<String, Text>,
    /// Where each import leads, by the name of its file and its path as written.
    pub imports: BTreeMap<(String, String), Result<String, String>>,
    /// How each file was reached. Its imports start there, even if that is a link.
    paths: BTreeMap<String, PathBuf>,
    size_limit: usize,
}

impl Files {
    pub fn new(uri: &str, text: &str, size_limit: usize) -> Self {
        let root = name_of(uri);
        let texts = BTreeMap::from([(root.clone(), Text::new(unsaved(&root, text)))]);
        let paths = path_of(uri).map(|path| (root.clone(), path)).into_iter().collect();
        Self { root, texts, imports: BTreeMap::new(), paths, size_limit }
    }

    pub fn own(&self) -> &Text {
        &self.texts[&self.root]
    }

    /// Reads each file once, so that every pass sees the same text.
    pub fn import(&mut self, open: &Open, importer: &Source, relative: &str) -> Result<Source, String> {
        let key = (importer.name().to_owned(), relative.to_owned());
        if !self.imports.contains_key(&key) {
            let name = self.read(open, &key).map(|(path, source)| {
                let name = source.name().to_owned();
                self.paths.entry(name.clone()).or_insert(path);
                self.texts.entry(name.clone()).or_insert_with(|| Text::new(source));
                name
            });
            self.imports.insert(key.clone(), name);
        }
        self.imports[&key].clone().map(|name| self.texts[&name].source.clone())
    }

    /// Whether any import would now give something else.
    pub fn have_changed(&self, open: &Open) -> bool {
        self.imports.iter().any(|(key, before)| match (before, self.read(open, key)) {
            (Ok(name), Ok((_, now))) => now.name() != name || now.text() != self.texts[name].source.text(),
            (before, now) => before.is_ok() || now.is_ok(),
        })
    }

    fn read(&self, open: &Open, (importer, relative): &(String, String)) -> Result<(PathBuf, Source), String> {
        let path = self.paths.get(importer).ok_or("this file has not been saved, so it has no folder")?;
        let path = path.with_file_name("").join(relative);
        let name = name_of_path(&path);
        if let Some(text) = open.get(name.as_str()) {
            return Ok((path, unsaved(&name, text)));
        }
        check_is_file(&path)?;
        let bytes = read_up_to(&path, self.size_limit).map_err(|cause| cause.to_string())?;
        Ok((path, Source::new(name, bytes)))
    }
}

/// An editor that sends a byte-order mark also counts it.
fn unsaved(name: &str, text: &str) -> Source {
    Source::new(name, text.replace('\u{FEFF}', " "))
}

/// The one name of a file, however it is reached. For what is no file, its URI.
pub fn name_of(uri: &str) -> String {
    path_of(uri).map_or_else(|| uri.to_owned(), |path| name_of_path(&path))
}

fn name_of_path(path: &Path) -> String {
    // A file that was never saved has only its folder.
    let in_real_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    let name =
        path.canonicalize().ok().or_else(in_real_folder).unwrap_or_else(|| path.to_owned()).display().to_string();
    name.replace(r"\\?\UNC\", r"\\").replace(r"\\?\", "")
}

fn path_of(uri: &str) -> Option<PathBuf> {
    let rest = percent_decode_str(uri.strip_prefix("file:")?).decode_utf8_lossy();
    let local = rest.strip_prefix("//localhost").or(rest.strip_prefix("//")).filter(|path| path.starts_with('/'));
    // On Windows, `/C:/models` is `C:/models`, and `//host/share` is a path as it stands.
    Some(local.map_or(&*rest, |path| if cfg!(windows) { &path[1..] } else { path }).into())
}

/// For the name of a file on disk.
pub fn uri_of(name: &str) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');
    let path = if cfg!(windows) { name.replace('\\', "/") } else { name.to_owned() };
    let slashes = match path.as_bytes() {
        [b'/', b'/', ..] => "",
        [b'/', ..] => "//",
        _ => "///",
    };
    format!("file:{slashes}{}", utf8_percent_encode(&path, ESCAPED))
}
