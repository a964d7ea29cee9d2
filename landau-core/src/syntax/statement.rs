//! Nests the flat list of headers and simple statements that the grammar gives for a block.

use super::ast::{Declaration, Kind, Operator, Stmt, StmtNode};
use super::{Builder, Pair, Parsed, Rule, child, children};
use crate::diagnostic::Problem;
use crate::source::Span;
use std::iter::Peekable;

type Rest<'a> = Peekable<pest::iterators::Pairs<'a, Rule>>;

impl Builder<'_> {
    pub(super) fn block(&mut self, block: Pair) -> Parsed<Vec<Stmt>> {
        let mut rest = block.into_inner().peekable();
        let open_brace = rest.next().map(|pair| self.start.span(&pair)).unwrap_or_default();
        self.nested(open_brace, |builder| {
            let mut statements = Vec::new();
            while let Some(pair) = rest.next_if(|pair| pair.as_rule() != Rule::close_brace) {
                statements.push(builder.statement(pair, &mut rest)?);
            }
            Ok(statements)
        })
    }

    /// The one statement or block after a header.
    fn body(&mut self, header: Span, rest: &mut Rest) -> Parsed<Vec<Stmt>> {
        let between = &self.source.text()[self.start.end_of(header) as usize..];
        let next = rest.next_if(|pair| !matches!(pair.as_rule(), Rule::close_brace | Rule::kw_else));
        match next {
            // Taking the next statement as the body of `for …;` would surprise anyone who knows C.
            Some(pair) if !between.trim_start().starts_with(';') => match pair.as_rule() {
                Rule::block => self.block(pair),
                _ => self.nested(header, |builder| Ok(vec![builder.statement(pair, rest)?])),
            },
            _ => Err(Problem::error(header, "expected a body after this").help("add a statement, or `{ … }`")),
        }
    }

    fn statement<'a>(&mut self, pair: Pair<'a>, rest: &mut Rest<'a>) -> Parsed<Stmt> {
        let start = self.start.span(&pair);
        let (end, node) = match pair.as_rule() {
            Rule::declaration => {
                let declaration = self.declaration(&pair)?;
                let value = children(&pair, Rule::expression).next().map(|value| self.expression(value)).transpose()?;
                let end = value.as_ref().map_or(declaration.name.span, |value| value.span);
                (end, StmtNode::Declare(declaration, value))
            }
            Rule::for_header => {
                let counter = Declaration { kind: Kind::Int, ..self.declaration(&pair)? };
                (start, StmtNode::For(counter, self.list(&pair)?, self.body(start, rest)?))
            }
            Rule::if_header => self.conditional(pair, rest)?,
            Rule::kw_else => {
                return Err(Problem::error(start, "this `else` follows no `if`")
                    .help("put `{ … }` around a body of several statements"));
            }
            Rule::print => {
                let label = children(&pair, Rule::label).next().map(|label| label.as_str().to_owned());
                let value = self.expression(child(&pair, Rule::expression))?;
                (value.span, StmtNode::Print(label, value))
            }
            Rule::block => (start, StmtNode::Block(self.block(pair)?)),
            _ => self.assignment(&pair)?,
        };
        Ok(Stmt { span: start.to(end), node })
    }

    fn conditional<'a>(&mut self, mut header: Pair<'a>, rest: &mut Rest<'a>) -> Parsed<(Span, StmtNode)> {
        let (mut conditions, mut bodies) = (Vec::new(), Vec::new());
        let otherwise = loop {
            let condition = self.expression(child(&header, Rule::expression))?;
            bodies.push(self.body(self.start.span(&header).to(condition.span), rest)?);
            conditions.push(condition);
            let Some(keyword) = rest.next_if(|pair| pair.as_rule() == Rule::kw_else) else { break Vec::new() };
            match rest.next_if(|pair| pair.as_rule() == Rule::if_header) {
                Some(next) => header = next,
                None => break self.body(self.start.span(&keyword), rest)?,
            }
        };
        bodies.push(otherwise);
        Ok((conditions[0].span, StmtNode::If(conditions, bodies)))
    }

    /// An assignment, an annotation or a `discard`.
    fn assignment(&mut self, pair: &Pair) -> Parsed<(Span, StmtNode)> {
        let mut places = children(pair, Rule::place);
        let target = self.place(places.next().expect("an assignment has a target"))?;
        let columns = places.next().map(|place| self.place(place)).transpose()?;
        let value = children(pair, Rule::expression).next().map(|value| self.expression(value)).transpose()?;
        let update = children(pair, Rule::update).next();
        match (columns, value, update) {
            (Some(_), _, Some(update)) => {
                Err(Problem::error(self.start.span(&update), "expected `=` in an annotation")
                    .help("write `u ' p = u ' p + e` to add to a derivative"))
            }
            (Some(columns), value, None) => {
                let end = value.as_ref().map_or(columns.span, |value| value.span);
                Ok((end, StmtNode::Annotate(target, columns, value)))
            }
            (None, value, update) => {
                let value = value.expect("only `discard` lacks a value, and it has columns");
                let operator = update.map(|update| Operator::from_text(&update.as_str()[..1]));
                Ok((value.span, StmtNode::Assign(target, operator, value)))
            }
        }
    }
}
