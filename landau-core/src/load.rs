//! Parses a file and everything that it imports.

use crate::Limits;
use crate::diagnostic::{Fallible, Problem};
use crate::source::{Source, Sources, Span};
use crate::syntax::{self, ast::Item};
use std::collections::BTreeSet;

const LIBRARY: &str = include_str!("library.landau");
const SPECIAL: &str = concat!(include_str!("special.landau"), include_str!("approximations.landau"));

/// Finds the file that `import "path"` means within another, or says why it cannot. A file must have the same
/// [name](Source::name) however it is reached.
pub type Importer<'a> = dyn FnMut(&Source, &str) -> Result<Source, String> + Send + 'a;

pub struct ParsedFile {
    /// Its index among the sources.
    pub index: usize,
    pub items: Vec<Item>,
    /// The files whose names it can use, itself included.
    pub sees: BTreeSet<usize>,
}

struct Loader<'a, 'i> {
    sources: &'a mut Sources,
    import: &'a mut Importer<'i>,
    limits: Limits,
    problems: Vec<Problem>,
    files: Vec<ParsedFile>,
    /// The files that are being loaded, outermost first.
    open: Vec<usize>,
}

/// The built-in library comes first, each file after its imports, and so `source` last.
pub fn load(
    source: &Source,
    import: &mut Importer,
    limits: Limits,
    sources: &mut Sources,
) -> Result<Vec<ParsedFile>, Vec<Problem>> {
    let mut loader = Loader { sources, import, limits, problems: Vec::new(), files: Vec::new(), open: Vec::new() };
    loader.add(source.clone(), None);
    if !loader.problems.is_empty() {
        return Err(loader.problems);
    }
    // Reading the special functions would double the time that a small file takes.
    let is_named = |name| loader.sources.files.iter().any(|file| file.source.text().contains(name));
    let special = if is_named("erf") || is_named("lgamma") { SPECIAL } else { "" };
    let index = loader.sources.add(Source::new("<built-in>", [LIBRARY, special].concat()), None);
    let items = syntax::parse(&loader.sources.files[index], Limits::default().nesting).expect("the library is sound");
    loader.files.insert(0, ParsedFile { index, items, sees: BTreeSet::from([index]) });
    Ok(loader.files)
}

impl Loader<'_, '_> {
    fn add(&mut self, source: Source, imported_at: Option<Span>) -> usize {
        let (index, limit) = (self.sources.add(source, imported_at), self.limits.file_size);
        let size: usize = self.sources.files.iter().map(|file| file.source.size_on_disk()).sum();
        let subject = if imported_at.is_some() { "with this file, the model" } else { "this file" };
        let parsed = match imported_at {
            _ if size > limit => {
                let message = format!("{subject} is larger than the limit of {limit} bytes");
                Err(vec![Problem::limit(imported_at.unwrap_or_default(), message, "file_size")])
            }
            Some(span) if self.open.len() > self.limits.nesting => {
                Err(vec![Problem::too_deep(span, self.limits.nesting)])
            }
            _ => syntax::parse(&self.sources.files[index], self.limits.nesting),
        };
        let items = parsed.map_err(|problems| self.problems.extend(problems)).unwrap_or_default();
        let mut sees = BTreeSet::from([index]);
        self.open.push(index);
        for item in &items {
            if let Item::Import(path, span) = item {
                match self.follow(index, path, *span) {
                    Ok(imported) => {
                        sees.extend(self.files.iter().filter(|file| file.index == imported).flat_map(|file| &file.sees))
                    }
                    Err(problem) => self.problems.push(problem),
                }
            }
        }
        self.open.pop();
        self.files.push(ParsedFile { index, items, sees });
        index
    }

    fn follow(&mut self, from: usize, path: &str, span: Span) -> Fallible<usize> {
        let source = (self.import)(&self.sources.files[from].source, path).map_err(|reason| {
            Problem::error(span, format!("cannot import `{path}`: {reason}"))
                .help("the path starts at the folder of the file that imports it")
        })?;
        let name = |index: usize| self.sources.files[index].source.name();
        let Some(known) = (0..self.sources.files.len()).find(|&index| name(index) == source.name()) else {
            return Ok(self.add(source, Some(span)));
        };
        let Some(start) = self.open.iter().position(|&index| index == known) else { return Ok(known) };
        let cycle: Vec<_> = self.open[start..].iter().chain([&known]).map(|&index| name(index)).collect();
        Err(Problem::error(span, "these imports form a cycle")
            .note(cycle.join(" imports "))
            .help("move what they share into a file of its own"))
    }
}
