//! Types expressions.

use super::builtins::{PI, check_argument_count};
use super::program::{Call, Expr, ExprNode, Index, Kind, Operator, Rank};
use super::scope::{Meaning, Role};
use super::{Checker, advised};
use crate::diagnostic::{Fallible, Problem};
use crate::op::{IntOp, Math, Op};
use crate::source::Span;
use crate::syntax::ast;

pub fn arithmetic(operator: ast::Operator, kind: Kind) -> Operator {
    let (on_ints, on_reals) = match operator {
        ast::Operator::Add => (IntOp::Add, Op::Add),
        ast::Operator::Subtract => (IntOp::Subtract, Op::Subtract),
        ast::Operator::Multiply => (IntOp::Multiply, Op::Multiply),
        ast::Operator::Divide => (IntOp::Divide, Op::Divide),
        ast::Operator::Remainder => return Operator::Int(IntOp::Remainder),
        _ => (IntOp::Power, Op::Math(Math::Pow)),
    };
    if kind == Kind::Int { Operator::Int(on_ints) } else { Operator::Real(on_reals) }
}

impl Checker<'_> {
    pub(super) fn expression(&mut self, expr: &ast::Expr) -> Expr {
        self.nested(|checker| checker.try_expression(expr).unwrap_or_else(|problem| checker.invalid(problem)))
    }

    pub(super) fn require_scalar(&mut self, expr: Expr, what: &str) -> Expr {
        let span = expr.span;
        match expr.rank {
            Rank::SCALAR => expr,
            Rank::Unknown => Expr { rank: Rank::SCALAR, ..expr.within(span, ExprNode::Scalar) },
            Rank::Known(_) => {
                let problem = Problem::error(span, format!("{what} must be a scalar, but this is an array"));
                self.invalid(problem.help("pick one element with `[i]`"))
            }
        }
    }

    fn try_expression(&mut self, expr: &ast::Expr) -> Fallible<Expr> {
        let (span, operands) = (expr.span, expr.operands.as_slice());
        match &expr.node {
            ast::ExprNode::Number(text) => self.number(text, span),
            ast::ExprNode::Name(name) if name.text == "PI" && self.is_unclaimed(&name.text) => self.number(PI, span),
            ast::ExprNode::Name(name) => self.read(name, &[], span),
            ast::ExprNode::Call(name) => self.call(name, operands, span),
            ast::ExprNode::Array => {
                let join = Expr::of_common_kind(
                    span,
                    ExprNode::Join,
                    operands.iter().map(|item| self.expression(item)).collect(),
                );
                let is_flat = join.operands.iter().any(|item| item.rank.is_scalar());
                Ok(Expr { rank: if is_flat { Rank::Known(1) } else { Rank::Unknown }, ..join })
            }
            ast::ExprNode::Subscript(indices) => match &operands[0].node {
                ast::ExprNode::Name(name) => self.read(name, indices, span),
                _ => self.subscript(&operands[0], indices, span),
            },
            ast::ExprNode::Derivative(columns) => {
                let (operand, columns) = (self.expression(&operands[0]).into_real(), self.columns(columns)?);
                let rank = operand.rank.wider(columns.rank).with(Rank::Known(1), usize::min);
                Ok(Expr { rank, is_constant: false, ..operand.within(span, ExprNode::Derivative(columns)) })
            }
            ast::ExprNode::Negate => Ok(match self.expression(&operands[0]) {
                int if int.kind == Kind::Int => int.unary(Operator::Int(IntOp::Negate), span),
                real => real.unary(Operator::Real(Op::Negate), span),
            }),
            ast::ExprNode::Chain(operators)
                if !matches!(operators[0], ast::Operator::And | ast::Operator::Or | ast::Operator::Compare(_)) =>
            {
                self.chain(operators, operands)
            }
            ast::ExprNode::Not | ast::ExprNode::Chain(_) => Ok(self.condition(expr, None)),
        }
    }

    fn number(&self, text: &str, span: Span) -> Fallible<Expr> {
        let (kind, node) = if text.bytes().all(|byte| byte.is_ascii_digit()) {
            let overflow = || Problem::error(span, "this int overflows 64 bits").help("add `.0` to make it a real");
            (Kind::Int, ExprNode::Int(text.parse().map_err(|_| overflow())?))
        } else {
            let value: f64 = text.parse().expect("the grammar's numbers are Rust's too");
            if value.is_infinite() && self.options.precision.folds_constants() {
                return Err(Problem::error(span, "this number overflows a double").help("the largest is about 1.8e308"));
            }
            (Kind::Real, ExprNode::Real(value, text.to_owned()))
        };
        Ok(Expr::new(span, kind, node, Vec::new()))
    }

    fn read(&mut self, name: &ast::Name, indices: &[ast::Index], span: Span) -> Fallible<Expr> {
        let place = self.place(name, indices, span)?;
        let (variable, role) = self.describe(place.binding);
        if role == Role::Parameter {
            return Err(Problem::error(span, format!("`{}` is a parameter, and has no value", name.text))
                .help("a parameter only stands right of `'`; to use a value, make it an argument"));
        }
        let is_constant = role == Role::Constant && place.indices.iter().all(Index::is_constant);
        Ok(Expr { rank: place.rank, is_constant, ..Expr::new(span, variable.kind, ExprNode::Variable(place), vec![]) })
    }

    fn subscript(&mut self, base: &ast::Expr, indices: &[ast::Index], span: Span) -> Fallible<Expr> {
        let base = self.expression(base);
        if base.is_invalid() {
            return Ok(base);
        }
        let indices = self.indices(indices, base.rank, "this", span).map_err(|problem| {
            // In `(u ' p)[i][j]` the first subscript has left a scalar.
            let is_second = matches!(base.node, ExprNode::Subscript(_));
            advised(problem, if is_second { &base.operands } else { std::slice::from_ref(&base) })
        })?;
        let (rank, is_constant) =
            (base.rank.after(&indices), base.is_constant && indices.iter().all(Index::is_constant));
        Ok(Expr { rank, is_constant, ..base.within(span, ExprNode::Subscript(indices)) })
    }

    fn chain(&mut self, operators: &[ast::Operator], operands: &[ast::Expr]) -> Fallible<Expr> {
        let mut left = self.expression(&operands[0]);
        for (&operator, right) in operators.iter().zip(&operands[1..]) {
            let span = operands[0].span.to(right.span);
            list_bare_derivatives(right, &mut self.uses.bare_derivatives);
            let right = self.expression(right);
            left = match operator {
                _ if left.is_invalid() || right.is_invalid() => Expr::invalid(span),
                ast::Operator::MatrixProduct => {
                    if let Some(scalar) = [&left, &right].into_iter().find(|side| side.rank.is_scalar()) {
                        return Err(Problem::error(
                            scalar.span,
                            "`@` needs a matrix or a vector, but this is a scalar",
                        )
                        .help("multiply by a scalar with `*`"));
                    }
                    let rank = left.rank.with(right.rank, |a, b| a + b - 2);
                    Expr { rank, ..Expr::of_common_kind(span, ExprNode::MatrixProduct, vec![left, right]) }
                }
                _ if left.kind == Kind::Int && right.kind == Kind::Int => {
                    left.then(arithmetic(operator, Kind::Int), right, span)
                }
                ast::Operator::Power => left.power(right, span),
                ast::Operator::Remainder => {
                    return Err(Problem::error(span, "`%` needs ints, but here it has a real")
                        .help("for reals, write `x - m * floor(x / m)`"));
                }
                _ => left.then(arithmetic(operator, Kind::Real), right, span),
            };
        }
        Ok(left)
    }

    fn call(&mut self, name: &ast::Name, arguments: &[ast::Expr], span: Span) -> Fallible<Expr> {
        // A function's own name is its result, but calling it deserves the error about recursion.
        let local = self.visible.get(&name.text).filter(|&&id| id != 0).map(|&id| self.variables[id].span);
        let function = match (local, self.top_level(&name.text)) {
            (None, Some((Meaning::Function(function), _))) => function,
            (None, None) => return self.builtin(name, arguments, span),
            (Some(declared), _) | (_, Some((_, declared))) => {
                return Err(Problem::error(name.span, format!("`{}` is not a function here", name.text))
                    .related(declared, "it means this")
                    .help("index with `[ ]`, multiply with `*`, or rename the variable that hides the function"));
            }
        };
        let signature = self.signatures[function];
        check_argument_count(name, signature.arguments.len(), arguments.len(), span)
            .map_err(|problem| problem.related(signature.result.name.span, "declared here"))?;
        self.uses.calls.push(Call { function, span, depth: self.depth });
        let arguments = (arguments.iter().zip(&signature.arguments))
            .map(|(value, formal)| self.stored(value, formal.kind, !formal.axes.is_empty(), &formal.name.text))
            .collect();
        let (kind, rank) = (signature.result.kind, Rank::Known(signature.result.axes.len()));
        Ok(Expr { span, kind, rank, is_constant: false, node: ExprNode::Call(function), operands: arguments })
    }
}

/// Lists the derivatives with which an operand ends, and returns whether they are of a literal.
fn list_bare_derivatives(expr: &ast::Expr, found: &mut Vec<(Span, bool)>) -> bool {
    // The span of an expression in parentheses includes them.
    match &expr.node {
        ast::ExprNode::Negate if expr.span.end == expr.operands[0].span.end => {
            list_bare_derivatives(&expr.operands[0], found)
        }
        ast::ExprNode::Derivative(columns) if expr.span.end == columns.span.end => {
            let is_of_literal = list_bare_derivatives(&expr.operands[0], found);
            found.push((expr.span, is_of_literal));
            is_of_literal
        }
        node => matches!(node, ast::ExprNode::Number(_)),
    }
}

impl Index {
    fn is_constant(&self) -> bool {
        match self {
            Self::Element(index) => index.is_constant,
            Self::Slice(from, to) => from.iter().chain(to).all(|bound| bound.is_constant),
        }
    }
}
