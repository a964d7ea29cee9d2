//! Gives precedence to the flat list of operands and operators that the grammar gives for an expression.

use super::ast::{Comparison, Expr, ExprNode, Index, Operator, Place};
use super::{Builder, Pair, Parsed, Rule, child, children};
use crate::diagnostic::Problem;
use std::iter::Peekable;

type Tokens<'a> = Peekable<pest::iterators::Pairs<'a, Rule>>;

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Power,
}

impl Operator {
    const ALL: [(&str, Self); 15] = [
        ("or", Self::Or),
        ("and", Self::And),
        ("<", Self::Compare(Comparison::Less)),
        ("<=", Self::Compare(Comparison::LessOrEqual)),
        (">", Self::Compare(Comparison::Greater)),
        (">=", Self::Compare(Comparison::GreaterOrEqual)),
        ("==", Self::Compare(Comparison::Equal)),
        ("!=", Self::Compare(Comparison::NotEqual)),
        ("+", Self::Add),
        ("-", Self::Subtract),
        ("*", Self::Multiply),
        ("/", Self::Divide),
        ("%", Self::Remainder),
        ("@", Self::MatrixProduct),
        ("^", Self::Power),
    ];

    pub(super) fn from_text(text: &str) -> Self {
        Self::ALL.iter().find(|(symbol, _)| *symbol == text).expect("the grammar has no others").1
    }

    pub fn symbol(self) -> &'static str {
        Self::ALL.iter().find(|(_, operator)| *operator == self).map_or("", |(symbol, _)| symbol)
    }

    /// Its own level, and the loosest level that its right operand may hold.
    fn levels(self) -> (Level, Level) {
        match self {
            Self::Or => (Level::Or, Level::And),
            Self::And => (Level::And, Level::Comparison),
            Self::Compare(_) => (Level::Comparison, Level::Sum),
            Self::Add | Self::Subtract => (Level::Sum, Level::Product),
            Self::Multiply | Self::Divide | Self::Remainder | Self::MatrixProduct => (Level::Product, Level::Power),
            Self::Power => (Level::Power, Level::Power),
        }
    }
}

fn next_operator(tokens: &mut Tokens) -> Option<Operator> {
    tokens.peek().filter(|token| token.as_rule() == Rule::infix).map(|token| Operator::from_text(token.as_str()))
}

impl Builder<'_> {
    pub(super) fn expression(&mut self, pair: Pair) -> Parsed<Expr> {
        self.at_least(Level::Or, &mut pair.into_inner().peekable())
    }

    /// An expression whose operators bind at least as tightly as `loosest`.
    fn at_least(&mut self, loosest: Level, tokens: &mut Tokens) -> Parsed<Expr> {
        let start = tokens.peek().map(|token| self.start.span(token)).expect("an operand follows every operator");
        self.nested(start, |builder| {
            let mut left = builder.prefixed(tokens)?;
            while let Some((level, right)) = next_operator(tokens).map(Operator::levels).filter(|l| l.0 >= loosest) {
                let (mut span, mut operators, mut operands) = (left.span, Vec::new(), vec![left]);
                while let Some(operator) = next_operator(tokens).filter(|operator| operator.levels().0 == level) {
                    tokens.next();
                    let operand = builder.at_least(right, tokens)?;
                    span = span.to(operand.span);
                    operators.push(operator);
                    operands.push(operand);
                }
                if level == Level::Comparison && operators.len() > 1 {
                    return Err(Problem::error(span, "comparisons cannot be chained").help("write `a < b and b < c`"));
                }
                left = Expr { span, node: ExprNode::Chain(operators), operands };
            }
            Ok(left)
        })
    }

    fn prefixed(&mut self, tokens: &mut Tokens) -> Parsed<Expr> {
        let token = tokens.next().expect("an operand follows every operator");
        let level = match token.as_rule() {
            Rule::kw_not => Level::Comparison,
            Rule::minus | Rule::plus => Level::Power,
            _ => {
                let primary = self.primary(token)?;
                return self.postfixed(primary, tokens);
            }
        };
        let operand = self.at_least(level, tokens)?;
        let span = self.start.span(&token).to(operand.span);
        Ok(match token.as_rule() {
            Rule::kw_not => Expr { span, node: ExprNode::Not, operands: vec![operand] },
            Rule::minus => Expr { span, node: ExprNode::Negate, operands: vec![operand] },
            _ => Expr { span, ..operand },
        })
    }

    fn postfixed(&mut self, operand: Expr, tokens: &mut Tokens) -> Parsed<Expr> {
        let Some(token) = tokens.next_if(|token| token.as_rule() != Rule::infix) else { return Ok(operand) };
        let start = operand.span;
        let (end, node, operands) = if token.as_rule() == Rule::subscript {
            let (end, mut indices) = (self.start.span(&token), self.indices(token)?);
            // `a[i][j]` is `a[i, j]`.
            match operand.node {
                ExprNode::Subscript(mut outer) if outer.iter().all(Index::is_element) => {
                    outer.append(&mut indices);
                    (end, ExprNode::Subscript(outer), operand.operands)
                }
                _ => (end, ExprNode::Subscript(indices), vec![operand]),
            }
        } else {
            let columns = self.place(tokens.next().expect("a place follows `'`"))?;
            (columns.span, ExprNode::Derivative(columns), vec![operand])
        };
        self.nested(end, |builder| builder.postfixed(Expr { span: start.to(end), node, operands }, tokens))
    }

    fn primary(&mut self, pair: Pair) -> Parsed<Expr> {
        let span = self.start.span(&pair);
        let (span, node, operands) = match (pair.as_rule(), children(&pair, Rule::arguments).next()) {
            (Rule::number, _) => (span, ExprNode::Number(pair.as_str().to_owned()), Vec::new()),
            (Rule::group, _) => return Ok(Expr { span, ..self.expression(child(&pair, Rule::expression))? }),
            (Rule::array, _) => (span, ExprNode::Array, self.list(&pair)?),
            (_, Some(arguments)) => {
                (span, ExprNode::Call(self.start.name(&child(&pair, Rule::name))), self.list(&arguments)?)
            }
            (_, None) => {
                let name = self.start.name(&child(&pair, Rule::name));
                (name.span, ExprNode::Name(name), Vec::new())
            }
        };
        Ok(Expr { span, node, operands })
    }

    pub(super) fn list(&mut self, pair: &Pair) -> Parsed<Vec<Expr>> {
        children(pair, Rule::expression).map(|element| self.expression(element)).collect()
    }

    pub(super) fn place(&mut self, pair: Pair) -> Parsed<Place> {
        let name = self.start.name(&child(&pair, Rule::name));
        let (mut span, mut indices) = (name.span, Vec::new());
        for subscript in children(&pair, Rule::subscript) {
            span = span.to(self.start.span(&subscript));
            if !indices.iter().all(Index::is_element) {
                return Err(Problem::error(span, "a slice cannot be indexed again here")
                    .help("write one subscript, with an index for each axis: `a[1:, j]`"));
            }
            indices.extend(self.indices(subscript)?);
        }
        Ok(Place { span, name, indices })
    }

    fn indices(&mut self, subscript: Pair) -> Parsed<Vec<Index>> {
        children(&subscript, Rule::index).map(|index| self.index(index)).collect()
    }

    fn index(&mut self, pair: Pair) -> Parsed<Index> {
        let (mut bounds, mut after_colon) = ([None, None], false);
        for part in pair.into_inner() {
            match part.as_rule() {
                Rule::colon => after_colon = true,
                Rule::expression => bounds[usize::from(after_colon)] = Some(Box::new(self.expression(part)?)),
                _ => {}
            }
        }
        Ok(match bounds {
            [Some(index), None] if !after_colon => Index::Element(index),
            [from, to] => Index::Slice(from, to),
        })
    }
}
