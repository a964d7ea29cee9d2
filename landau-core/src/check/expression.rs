//! Types expressions.

use super::Checker;
use super::builtins::{PI, check_argument_count};
use super::program::{Call, Expr, ExprNode, Index, Kind, Rank};
use super::scope::{Meaning, Role};
use crate::diagnostic::Problem;
use crate::op::{IntOp, Math, Op};
use crate::source::Span;
use crate::syntax::ast::{self, Operator};

pub fn real_op(operator: Operator) -> Op {
    match operator {
        Operator::Add => Op::Add,
        Operator::Subtract => Op::Subtract,
        Operator::Multiply => Op::Multiply,
        Operator::Divide => Op::Divide,
        _ => Op::Math(Math::Pow),
    }
}

pub fn int_op(operator: Operator) -> IntOp {
    match operator {
        Operator::Add => IntOp::Add,
        Operator::Subtract => IntOp::Subtract,
        Operator::Multiply => IntOp::Multiply,
        Operator::Divide => IntOp::Divide,
        Operator::Remainder => IntOp::Remainder,
        _ => IntOp::Power,
    }
}

impl Checker<'_> {
    pub(super) fn expression(&mut self, expr: &ast::Expr) -> Expr {
        self.nested(|checker| checker.try_expression(expr).unwrap_or_else(|problem| checker.invalid(problem)))
    }

    pub(super) fn require_scalar(&mut self, expr: Expr, what: &str) -> Expr {
        let (span, kind) = (expr.span, expr.kind);
        match expr.rank {
            Rank::SCALAR => expr,
            Rank::Unknown => Expr { rank: Rank::SCALAR, ..expr.map(span, kind, ExprNode::Scalar) },
            Rank::Known(_) => {
                let problem = Problem::error(span, format!("{what} must be a scalar, but this is an array"));
                self.invalid(problem.help("pick one element with `[i]`"))
            }
        }
    }

    fn try_expression(&mut self, expr: &ast::Expr) -> Result<Expr, Problem> {
        let span = expr.span;
        match &expr.node {
            ast::ExprNode::Number(text) => self.number(text, span),
            ast::ExprNode::Name(name) if name.text == "PI" && self.is_unclaimed(&name.text) => self.number(PI, span),
            ast::ExprNode::Name(name) => self.read(name, &[], span),
            ast::ExprNode::Call(name, arguments) => self.call(name, arguments, span),
            ast::ExprNode::Array(elements) => Ok(self.join(elements, span)),
            ast::ExprNode::Subscript(base, indices) => match &base.node {
                ast::ExprNode::Name(name) => self.read(name, indices, span),
                _ => self.subscript(base, indices, span),
            },
            ast::ExprNode::Derivative(operand, columns) => {
                let (operand, columns) = (self.expression(operand).into_real(), self.columns(columns)?);
                let rank = operand.rank.wider(columns.rank).with(Rank::Known(1), usize::min);
                let node = ExprNode::Derivative(Box::new(operand), columns);
                Ok(Expr { span, kind: Kind::Real, rank, is_constant: false, node })
            }
            ast::ExprNode::Negate(operand) => {
                let operand = self.expression(operand);
                Ok(match operand.kind {
                    Kind::Real => operand.map(span, Kind::Real, |operand| ExprNode::Unary(Op::Negate, operand)),
                    Kind::Int => operand.map(span, Kind::Int, |operand| ExprNode::IntUnary(IntOp::Negate, operand)),
                })
            }
            ast::ExprNode::Not(operand) => Ok(self.control(operand, "a condition").map(span, Kind::Int, ExprNode::Not)),
            ast::ExprNode::Chain(first, rest) => self.chain(first, rest, span),
        }
    }

    fn number(&self, text: &str, span: Span) -> Result<Expr, Problem> {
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
        Ok(Expr { span, kind, rank: Rank::SCALAR, is_constant: true, node })
    }

    fn read(&mut self, name: &ast::Name, indices: &[ast::Index], span: Span) -> Result<Expr, Problem> {
        let place = self.place(name, indices, span)?;
        let (variable, role) = self.describe(place.binding);
        if role == Role::Parameter {
            return Err(Problem::error(span, format!("`{}` is a parameter, and has no value", name.text))
                .help("a parameter only stands right of `'`; to use a value, make it an argument"));
        }
        let is_constant = role == Role::Constant && place.indices.iter().all(Index::is_constant);
        Ok(Expr { span, kind: variable.kind, rank: place.rank, is_constant, node: ExprNode::Read(place) })
    }

    fn subscript(&mut self, base: &ast::Expr, indices: &[ast::Index], span: Span) -> Result<Expr, Problem> {
        let base = self.expression(base);
        if base.is_invalid() {
            return Ok(base);
        }
        let indices = self.indices(indices, base.rank, "this", span)?;
        let (rank, is_constant) =
            (base.rank.after(&indices), base.is_constant && indices.iter().all(Index::is_constant));
        Ok(Expr { span, kind: base.kind, rank, is_constant, node: ExprNode::Subscript(Box::new(base), indices) })
    }

    fn join(&mut self, items: &[ast::Expr], span: Span) -> Expr {
        let mut items: Vec<_> = items.iter().map(|item| self.expression(item)).collect();
        let kind = Expr::common_kind(&items);
        if kind == Kind::Real {
            items = items.into_iter().map(Expr::into_real).collect();
        }
        let is_flat = items.iter().any(|item| item.rank.is_scalar());
        let (rank, is_constant) =
            (if is_flat { Rank::Known(1) } else { Rank::Unknown }, items.iter().all(|item| item.is_constant));
        Expr { span, kind, rank, is_constant, node: ExprNode::Join(items) }
    }

    fn chain(&mut self, first: &ast::Expr, rest: &[(Operator, ast::Expr)], span: Span) -> Result<Expr, Problem> {
        let operands = std::iter::once(first).chain(rest.iter().map(|(_, operand)| operand));
        let (is_constant, node) = match rest[0].0 {
            operator @ (Operator::And | Operator::Or) => {
                let tests: Vec<_> = operands.map(|operand| self.control(operand, "a condition")).collect();
                let is_constant = tests.iter().all(|test| test.is_constant);
                (is_constant, if operator == Operator::And { ExprNode::All(tests) } else { ExprNode::Any(tests) })
            }
            Operator::Compare(comparison) => {
                let [left, right] = [first, &rest[0].1].map(|side| self.control(side, "each side of a comparison"));
                (left.is_constant && right.is_constant, ExprNode::Compare(comparison, Box::new(left), Box::new(right)))
            }
            _ => return self.arithmetic(first, rest),
        };
        Ok(Expr { span, kind: Kind::Int, rank: Rank::SCALAR, is_constant, node })
    }

    fn arithmetic(&mut self, first: &ast::Expr, rest: &[(Operator, ast::Expr)]) -> Result<Expr, Problem> {
        let mut left = self.expression(first);
        for (operator, right) in rest {
            let span = first.span.to(right.span);
            let right = self.expression(right);
            left = match operator {
                _ if left.is_invalid() || right.is_invalid() => Expr::invalid(span),
                Operator::MatrixProduct => {
                    if let Some(scalar) = [&left, &right].into_iter().find(|side| side.rank.is_scalar()) {
                        return Err(Problem::error(
                            scalar.span,
                            "`@` needs a matrix or a vector, but this is a scalar",
                        )
                        .help("multiply by a scalar with `*`"));
                    }
                    let rank = left.rank.with(right.rank, |a, b| a + b - 2);
                    left.paired(right, span, rank, ExprNode::MatrixProduct)
                }
                _ if left.kind == Kind::Int && right.kind == Kind::Int => left.then_int(int_op(*operator), right, span),
                Operator::Power => left.power(right, span),
                Operator::Remainder => {
                    return Err(Problem::error(span, "`%` needs ints, but here it has a real")
                        .help("for reals, write `x - m * floor(x / m)`"));
                }
                _ => left.then_real(real_op(*operator), right, span),
            };
        }
        Ok(left)
    }

    fn call(&mut self, name: &ast::Name, arguments: &[ast::Expr], span: Span) -> Result<Expr, Problem> {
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
        Ok(Expr { span, kind, rank, is_constant: false, node: ExprNode::Call(function, arguments) })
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
