//! Text to a tree with spans.

pub mod ast;
mod comments;
mod errors;
mod expression;
mod statement;

use crate::diagnostic::Problem;
use crate::source::{Source, Span};
use ast::{Declaration, Expr, Function, Item, Kind, Name};
use pest::Parser as _;

#[derive(pest_derive::Parser)]
#[grammar = "syntax/grammar.pest"]
struct Grammar;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;
type Parsed<T> = Result<T, Problem>;

/// How many faulty lines are skipped in search of further errors.
const MOST_SYNTAX_ERRORS: usize = 10;

pub fn parse(source: &Source, nesting_limit: usize) -> Result<Vec<Item>, Vec<Problem>> {
    errors::check_bracket_depth(source.text(), nesting_limit).map_err(|problem| vec![problem])?;
    let mut text = std::borrow::Cow::Borrowed(source.text());
    let mut problems = Vec::new();
    loop {
        let failure = match Grammar::parse(Rule::program, &text) {
            Ok(_) if !problems.is_empty() => return Err(problems),
            Ok(mut pairs) => {
                let mut builder = Builder { source, depth: 0, nesting_limit };
                return builder.program(pairs.next().expect("a successful parse has a root"));
            }
            Err(failure) => failure,
        };
        let problem = errors::describe(&failure, &text);
        let line = source.line_range(source.line(problem.span().start));
        if problems.last().is_some_and(|last| last.span().start as usize >= line.start) {
            return Err(problems);
        }
        problems.push(problem);
        if problems.len() == MOST_SYNTAX_ERRORS || !errors::can_skip(&text, line.clone()) {
            return Err(problems);
        }
        text.to_mut().replace_range(line.clone(), &" ".repeat(line.len()));
    }
}

/// Parses a number or an array of numbers from outside the file, as if it stood at `span`.
pub fn parse_define(text: &str, span: Span) -> Option<Expr> {
    fn numbers<'a>(pairs: impl Iterator<Item = Pair<'a>>, span: Span) -> Vec<Expr> {
        let (mut list, mut negative) = (Vec::new(), false);
        for pair in pairs {
            if pair.as_rule() == Rule::number {
                let number = Expr { span, node: ast::ExprNode::Number(pair.as_str().to_owned()) };
                list.push(if negative { Expr { span, node: ast::ExprNode::Negate(Box::new(number)) } } else { number });
            }
            negative = pair.as_rule() == Rule::minus;
        }
        list
    }
    let parts = Grammar::parse(Rule::define, text).ok()?.next()?.into_inner();
    match parts.peek()? {
        array if array.as_rule() == Rule::define_array => {
            Some(Expr { span, node: ast::ExprNode::Array(numbers(array.into_inner(), span)) })
        }
        _ => numbers(parts, span).pop(),
    }
}

struct Builder<'a> {
    source: &'a Source,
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
        let start = span_of(&pair).start;
        let mut declaration = self.declaration(&pair)?;
        declaration.doc = comments::above(self.source, start);
        match pair.as_rule() {
            Rule::constant => {
                let value = self.expression(child(&pair, Rule::expression))?;
                declaration.doc.extend(comments::beside(self.source, value.span.end));
                Ok(Item::Constant(declaration, value))
            }
            Rule::parameter => Ok(Item::Parameter(declaration)),
            _ => {
                let mut arguments = Vec::new();
                for argument in children(&pair, Rule::argument) {
                    let mut declaration = self.declaration(&argument)?;
                    if self.source.line(span_of(&argument).start) > self.source.line(start) {
                        declaration.doc = comments::above(self.source, span_of(&argument).start);
                    }
                    declaration.doc.extend(comments::beside(self.source, declaration.name.span.end));
                    arguments.push(declaration);
                }
                let body = self.block(child(&pair, Rule::block))?;
                Ok(Item::Function(Function { result: declaration, arguments, body }))
            }
        }
    }

    /// The type and name at the start of any kind of declaration.
    fn declaration(&mut self, pair: &Pair) -> Parsed<Declaration> {
        let ty = children(pair, Rule::ty).next().unwrap_or_else(|| pair.clone());
        let kind = if children(&ty, Rule::kw_int).next().is_some() { Kind::Int } else { Kind::Real };
        let length = children(&ty, Rule::length).next().map(|length| self.expression(child(&length, Rule::expression)));
        Ok(Declaration { kind, length: length.transpose()?, name: name_of(&child(pair, Rule::name)), doc: Vec::new() })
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

fn span_of(pair: &Pair) -> Span {
    Span::new(pair.as_span().start(), pair.as_span().end())
}

fn name_of(pair: &Pair) -> Name {
    Name { text: pair.as_str().to_owned(), span: span_of(pair) }
}
