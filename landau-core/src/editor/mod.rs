//! What an editor asks about a file: its names, where they are declared, and its syntax and type errors.
//!
//! Positions are bytes in [`Source::text`]. Text that is being typed seldom parses, so names come from a scanner that
//! accepts anything.

mod builtins;
mod scan;
#[cfg(test)]
mod tests;
mod tokens;
mod types;

use crate::report::{Derivative, Report};
use crate::{Diagnostic, Importer, Module, Options, Source};
use scan::Scanned;
use std::collections::BTreeSet;
use std::ops::Range;
use tokens::{Class, Token};

/// The words of the language.
pub const KEYWORDS: &[&str] = &[
    "and",
    "const",
    "discard",
    "else",
    "extern",
    "for",
    "if",
    "import",
    "int",
    "not",
    "or",
    "parameter",
    "print",
    "real",
];

/// Something that has a name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Symbol {
    /// Its name.
    pub name: String,
    /// What declares it.
    pub kind: Kind,
    /// As written, on one line, without a value or a body.
    pub declaration: String,
    /// Its comment, a line each.
    pub doc: Vec<String>,
    /// The axes of a variable or a result, if the file parses and constants decide them.
    pub shape: Option<Vec<usize>>,
    /// The value of a scalar constant, if the file parses.
    pub value: Option<String>,
    /// `None` if it is built in.
    pub place: Option<Place>,
    /// Where a local can be named.
    scope: Option<Range<usize>>,
}

/// The sorts of [`Symbol`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A `const`.
    Constant,
    /// A `parameter`.
    Parameter,
    /// A function, an extern or a built-in function.
    Function,
    /// An argument of a function.
    Argument,
    /// A local variable, or that of a loop.
    Variable,
}

/// Where a [`Symbol`] is declared.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Place {
    /// The name of the source.
    pub file: String,
    /// The symbol's name.
    pub name: Range<usize>,
    /// The declaration with its value or body.
    pub whole: Range<usize>,
}

/// What stands at a position.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Subject<'a> {
    /// A name.
    Symbol(&'a Symbol),
    /// The path of an import, which leads to the source of this name.
    Import(&'a str),
    /// A `'`. [`derivatives`] says more.
    Prime,
}

/// The quick look at a file and its imports. It runs no loop of a function, so a heavy model takes no longer.
pub struct Survey {
    source: Source,
    tokens: Vec<Token>,
    /// The file's own, then the top-level ones of its imports, then those that are built in.
    symbols: Vec<Symbol>,
    /// The path of each import, and the sources that it is the first to reach, its own first.
    imports: Vec<(Range<usize>, Vec<String>)>,
    errors: Vec<Diagnostic>,
}

impl Survey {
    /// Looks at a file, however faulty. `import` may be asked for a file twice.
    pub fn new(source: &Source, options: &Options, import: &mut Importer) -> Self {
        let tokens = tokens::split(source.text());
        let Scanned { mut symbols, imports } = scan::scan(source, &tokens);
        let mut seen = BTreeSet::from([source.name().to_owned()]);
        let follow = |(range, path): (Range<usize>, String)| {
            let (mut pending, mut reached) = (Vec::from_iter(import(source, &path).ok()), Vec::new());
            while let Some(file) = pending.pop() {
                let is_new = seen.insert(file.name().to_owned());
                if is_new || reached.is_empty() {
                    reached.push(file.name().to_owned());
                }
                if is_new {
                    let scanned = scan::scan(&file, &tokens::split(file.text()));
                    symbols.extend(scanned.symbols.into_iter().filter(|symbol| symbol.scope.is_none()));
                    pending.extend(scanned.imports.iter().filter_map(|(_, path)| import(&file, path).ok()));
                }
            }
            (range, reached)
        };
        let imports = imports.into_iter().map(follow).collect();
        let errors = types::check(source, options, import, &mut symbols);
        symbols.extend(builtins::all());
        Self { source: source.clone(), tokens, symbols, imports, errors }
    }

    /// The errors of syntax, names and types. Only compiling finds those of shapes and indices.
    pub fn errors(&self) -> &[Diagnostic] {
        &self.errors
    }

    /// Everything that the file itself declares, in order. A function comes before its arguments and variables.
    pub fn symbols(&self) -> impl Iterator<Item = &Symbol> {
        let is_own = |symbol: &&Symbol| symbol.place.as_ref().is_some_and(|place| place.file == self.source.name());
        self.symbols.iter().take_while(is_own)
    }

    /// The path of the import that leads to a source, through any others.
    pub fn import_of(&self, file: &str) -> Option<Range<usize>> {
        self.imports.iter().find(|(_, reached)| reached.iter().any(|name| name == file)).map(|(path, _)| path.clone())
    }

    /// What stands at a position, or else ends there, and its extent.
    pub fn at(&self, offset: usize) -> Option<(Range<usize>, Subject<'_>)> {
        let after = self.tokens.partition_point(|token| token.range.start <= offset);
        let touching = (after.saturating_sub(2)..after).rev().filter(|&index| offset <= self.tokens[index].range.end);
        touching.into_iter().find_map(|index| Some((self.tokens[index].range.clone(), self.subject(index)?)))
    }

    fn subject(&self, index: usize) -> Option<Subject<'_>> {
        let Token { class, range } = &self.tokens[index];
        match class {
            Class::Mark('\'') => Some(Subject::Prime),
            Class::Path => Some(Subject::Import(self.imports.iter().find(|(path, _)| path == range)?.1.first()?)),
            Class::Word => {
                let is_called = self.tokens.get(index + 1).is_some_and(|next| next.class == Class::Mark('('));
                let is_meant = |symbol: &&Symbol| {
                    symbol.name == self.source.text()[range.clone()] && (symbol.kind == Kind::Function || !is_called)
                };
                let declared = self.symbols().find(|symbol| symbol.place.as_ref().is_some_and(|it| it.name == *range));
                declared.or_else(|| self.in_scope(range.start).find(is_meant)).map(Subject::Symbol)
            }
            _ => None,
        }
    }

    /// The names that can be written at a position, nearest first. `None` within a comment or a path.
    pub fn visible(&self, offset: usize) -> Option<Vec<&Symbol>> {
        let last = self.tokens[..self.tokens.partition_point(|token| token.range.start < offset)].last();
        let gap = self.source.text().get(last.map_or(0, |token| token.range.end)..offset).unwrap_or("");
        let is_in_path = last.is_some_and(|token| token.class == Class::Path && offset <= token.range.end);
        if is_in_path || gap.rsplit('\n').next().is_some_and(|line| line.contains('#')) {
            return None;
        }
        let mut seen = BTreeSet::new();
        Some(self.in_scope(offset).filter(|symbol| seen.insert(&symbol.name)).collect())
    }

    /// Each comes before those that it hides.
    fn in_scope(&self, offset: usize) -> impl Iterator<Item = &Symbol> {
        let is_here = move |symbol: &&Symbol| symbol.scope.as_ref().is_some_and(|scope| scope.contains(&offset));
        self.symbols.iter().rev().filter(is_here).chain(self.symbols.iter().filter(|symbol| symbol.scope.is_none()))
    }
}

/// Each derivative that is written in the compiled file itself: the position of its `'`, and a function that reads it.
pub fn derivatives(module: &Module) -> impl Iterator<Item = (usize, &Report, &Derivative)> {
    let all = module.functions().flat_map(|report| report.derivatives.iter().map(move |found| (report, found)));
    all.filter_map(|(report, derivative)| {
        let span = derivative.line.and(Some(derivative.span))?;
        let text = module.sources.files[0].source.text().get(span.range())?;
        let prime = tokens::split(text).into_iter().rfind(|token| token.class == Class::Mark('\''))?;
        Some((span.start as usize + prime.range.start, report, derivative))
    })
}
