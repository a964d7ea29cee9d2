//! Parses text into a tree with spans. It knows no names or types.
//!
//! ```text
//! g = sin(x) * 2 ' x      =>      g = ((call sin x) * (2 ' x))
//! ```

pub mod ast;
pub mod comments;
pub mod data;
mod errors;
mod expression;
mod statement;

use crate::diagnostic::{Fallible, Problem};
use crate::source::{File, Source, Span};
use ast::{Declaration, Expr, Function, Item, Kind, Name};
use pest::Parser as _;

#[derive(pest_derive::Parser)]
#[grammar = "syntax/grammar.pest"]
struct Grammar;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;
type Parsed<T> = Fallible<T>;

/// How many faulty lines are skipped in search of further errors.
const MOST_SYNTAX_ERRORS: usize = 10;

/// How deep a value from outside the file may be nested.
const DEEPEST_DEFINE: usize = 32;

pub fn parse(file: &File, nesting_limit: usize) -> Result<Vec<Item>, Vec<Problem>> {
    let mut builder = Builder { source: &file.source, start: Start::At(file.start), depth: 0, nesting_limit };
    match errors::check_bracket_depth(file.source.text(), nesting_limit)
        .map(|()| Grammar::parse(Rule::program, file.source.text()))
    {
        Ok(Ok(mut pairs)) => builder.program(pairs.next().expect("a successful parse has a root")),
        Ok(Err(_)) => Err(syntax_errors(&file.source).into_iter().map(|problem| problem.within(file)).collect()),
        Err(problem) => Err(vec![problem.within(file)]),
    }
}

fn syntax_errors(source: &Source) -> Vec<Problem> {
    let mut text = std::borrow::Cow::Borrowed(source.text());
    let mut problems = Vec::new();
    loop {
        let Err(failure) = Grammar::parse(Rule::program, &text) else { return problems };
        let problem = errors::describe(&failure, &text);
        let line = source.line_range(source.line(problem.span().start));
        if problems.last().is_some_and(|last| last.span().start as usize >= line.start) {
            return problems;
        }
        problems.push(problem);
        if problems.len() == MOST_SYNTAX_ERRORS || !errors::can_skip(&text, line.clone()) {
            return problems;
        }
        text.to_mut().replace_range(line.clone(), &" ".repeat(line.len()));
    }
}

/// Parses a number or an array of numbers from outside the file, as if it stood at `span`.
pub fn parse_define(text: &str, span: Span) -> Option<Expr> {
    errors::check_bracket_depth(text, DEEPEST_DEFINE).ok()?;
    let root = Grammar::parse(Rule::define, text).ok()?.next()?;
    Builder { source: &Source::new("", ""), start: Start::Fixed(span), depth: 0, nesting_limit: usize::MAX }
        .list(&root)
        .ok()?
        .pop()
}

/// Parses sound text that the compiler wrote, as if all of it stood at `span`.
pub fn parse_generated(text: &str, span: Span) -> Vec<Item> {
    let source = &Source::new("<generated>", text);
    let mut builder = Builder { source, start: Start::Fixed(span), depth: 0, nesting_limit: usize::MAX };
    let program = Grammar::parse(Rule::program, text).ok().and_then(|mut pairs| builder.program(pairs.next()?).ok());
    program.expect("the compiler writes sound text")
}

/// Where a text's spans are among those of all the files.
#[derive(Clone, Copy)]
enum Start {
    At(u32),
    Fixed(Span),
}

impl Start {
    fn span(self, pair: &Pair) -> Span {
        match self {
            Self::At(start) => {
                Span::new(start as usize + pair.as_span().start(), start as usize + pair.as_span().end())
            }
            Self::Fixed(span) => span,
        }
    }

    /// Where a span ends within the text itself.
    fn end_of(self, span: Span) -> u32 {
        if let Self::At(start) = self { span.end - start } else { 0 }
    }

    fn name(self, pair: &Pair) -> Name {
        Name { text: pair.as_str().to_owned(), span: self.span(pair) }
    }
}

struct Builder<'a> {
    source: &'a Source,
    start: Start,
    depth: usize,
    nesting_limit: usize,
}

impl Builder<'_> {
    fn program(&mut self, program: Pair) -> Result<Vec<Item>, Vec<Problem>> {
        let (mut items, mut problems) = (Vec::new(), Vec::new());
        for pair in program.into_inner().filter(|pair| pair.as_rule() != Rule::EOI) {
            match self.item(pair) {
                Ok(item) => items.push(item),
                Err(problem) => problems.push(problem),
            }
        }
        if problems.is_empty() { Ok(items) } else { Err(problems) }
    }

    fn item(&mut self, pair: Pair) -> Parsed<Item> {
        if pair.as_rule() == Rule::import {
            let path = child(&pair, Rule::path);
            return Ok(Item::Import(path.as_str().trim_matches('"').to_owned(), self.start.span(&path)));
        }
        let start = pair.as_span().start() as u32;
        let mut declaration = self.declaration(&pair)?;
        declaration.doc = comments::above(self.source, start);
        match pair.as_rule() {
            Rule::constant => {
                let value = self.expression(child(&pair, Rule::expression))?;
                declaration.doc.extend(comments::beside(self.source, self.start.end_of(value.span)));
                Ok(Item::Constant(declaration, value))
            }
            Rule::parameter => Ok(Item::Parameter(declaration)),
            _ => {
                let mut arguments = Vec::new();
                for argument in children(&pair, Rule::argument) {
                    let mut declaration = self.declaration(&argument)?;
                    if self.source.line(argument.as_span().start() as u32) > self.source.line(start) {
                        declaration.doc = comments::above(self.source, argument.as_span().start() as u32);
                    }
                    // A comment after an extern describes the whole of it.
                    let is_at_the_end = pair.as_rule() == Rule::outside
                        && self.source.line(argument.as_span().end() as u32)
                            == self.source.line(pair.as_span().end() as u32);
                    declaration.doc.extend(
                        comments::beside(self.source, self.start.end_of(declaration.name.span))
                            .filter(|_| !is_at_the_end),
                    );
                    arguments.push(declaration);
                }
                let Some(body) = children(&pair, Rule::block).next() else {
                    declaration.doc.extend(comments::beside(self.source, pair.as_span().end() as u32));
                    return Ok(Item::Extern(Function { result: declaration, arguments, body: Vec::new() }));
                };
                Ok(Item::Function(Function { result: declaration, arguments, body: self.block(body)? }))
            }
        }
    }

    /// The type and name at the start of any kind of declaration.
    fn declaration(&mut self, pair: &Pair) -> Parsed<Declaration> {
        let ty = children(pair, Rule::ty).next().unwrap_or_else(|| pair.clone());
        let kind = if children(&ty, Rule::kw_int).next().is_some() { Kind::Int } else { Kind::Real };
        let axes = children(&ty, Rule::axes).next().map_or(Ok(Vec::new()), |axes| self.list(&axes))?;
        Ok(Declaration { kind, axes, name: self.start.name(&child(pair, Rule::name)), doc: Vec::new() })
    }

    /// Runs `build` one level deeper.
    fn nested<T>(&mut self, span: Span, build: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= self.nesting_limit {
            return Err(Problem::too_deep(span, self.nesting_limit));
        }
        self.depth += 1;
        let built = build(self);
        self.depth -= 1;
        built
    }
}

fn children<'a>(pair: &Pair<'a>, rule: Rule) -> impl Iterator<Item = Pair<'a>> + use<'a> {
    pair.clone().into_inner().filter(move |child| child.as_rule() == rule)
}

fn child<'a>(pair: &Pair<'a>, rule: Rule) -> Pair<'a> {
    children(pair, rule).next().expect("the grammar requires this part")
}
