//! The built-in functions, in terms of the checked program's few kinds of expression.

use super::Checker;
use super::expression::check_argument_count;
use super::program::{Expr, ExprNode, Kind};
use crate::diagnostic::Problem;
use crate::op::{IntOp, Math, Op};
use crate::source::Span;
use crate::syntax::ast;

#[derive(Clone, Copy)]
enum Builtin {
    Real(Op),
    Int(IntOp),
    Sum,
    Dot,
    Norm,
    Cross,
}

const SQUARE: Op = Op::WholePower(2);

fn all() -> impl Iterator<Item = (&'static str, Builtin)> {
    let math = Math::ALL.iter().map(|&function| (function.name(), Builtin::Real(Op::Math(function))));
    [("sqr", Builtin::Real(SQUARE)), ("sqrt", Builtin::Real(Op::Sqrt))].into_iter().chain(math).chain([
        ("sum", Builtin::Sum),
        ("dot", Builtin::Dot),
        ("norm", Builtin::Norm),
        ("cross", Builtin::Cross),
        ("min", Builtin::Int(IntOp::Min)),
        ("max", Builtin::Int(IntOp::Max)),
        ("abs", Builtin::Int(IntOp::Abs)),
    ])
}

pub fn names() -> impl Iterator<Item = &'static str> {
    all().map(|(name, _)| name)
}

impl Builtin {
    fn arity(self) -> usize {
        match self {
            Self::Real(op) => op.arity(),
            Self::Int(op) => Op::Int(op).arity(),
            Self::Sum | Self::Norm => 1,
            Self::Dot | Self::Cross => 2,
        }
    }

    fn check_operand(self, name: &str, operand: &Expr) -> Result<(), Problem> {
        match self {
            Self::Int(_) if operand.kind == Kind::Real => Err(Problem::error(
                operand.span,
                format!("`{name}` takes only ints: on reals it is not differentiable"),
            )
            .help("use a smooth form, such as `sqrt(x^2 + epsilon^2)` for |x|")),
            Self::Sum | Self::Dot | Self::Norm | Self::Cross if !operand.is_array => {
                Err(Problem::error(operand.span, format!("`{name}` takes an array, but this is a scalar"))
                    .help("pass an array, a slice or `{a, b, c}`"))
            }
            _ => Ok(()),
        }
    }
}

impl Checker<'_> {
    pub(super) fn builtin(&mut self, name: &ast::Name, arguments: &[ast::Expr], span: Span) -> Result<Expr, Problem> {
        let operands: Vec<_> = arguments.iter().map(|argument| self.expression(argument)).collect();
        let (_, builtin) = all().find(|(known, _)| *known == name.text).ok_or_else(|| self.unknown_function(name))?;
        check_argument_count(name, builtin.arity(), operands.len(), span)?;
        if operands.iter().any(Expr::is_invalid) {
            return Ok(Expr::invalid(span));
        }
        operands.iter().try_for_each(|operand| builtin.check_operand(&name.text, operand))?;

        let unary =
            |op, operand: Expr| operand.into_real().map(span, Kind::Real, |operand| ExprNode::Unary(op, operand));
        let sum = |terms: Expr| {
            let kind = terms.kind;
            Expr { is_array: false, ..terms.map(span, kind, ExprNode::Sum) }
        };
        let mut operands = operands.into_iter();
        let first = operands.next().expect("every built-in function has an argument");
        Ok(match (builtin, operands.next()) {
            (Builtin::Real(Op::Math(Math::Pow)), Some(exponent)) => first.power(exponent, span),
            (Builtin::Real(op), Some(second)) => first.then_real(op, second, span),
            (Builtin::Real(op), None) => unary(op, first),
            (Builtin::Int(op), Some(second)) => first.then_int(op, second, span),
            (Builtin::Int(op), None) => first.map(span, Kind::Int, |operand| ExprNode::IntUnary(op, operand)),
            (Builtin::Norm, _) => unary(Op::Sqrt, sum(unary(SQUARE, first))),
            (Builtin::Dot, Some(second)) if first.kind == Kind::Int && second.kind == Kind::Int => {
                sum(first.then_int(IntOp::Multiply, second, span))
            }
            (Builtin::Dot, Some(second)) => sum(first.then_real(Op::Multiply, second, span)),
            (Builtin::Cross, Some(second)) => {
                let is_constant = first.is_constant && second.is_constant;
                let node = ExprNode::Cross(Box::new(first.into_real()), Box::new(second.into_real()));
                Expr { span, kind: Kind::Real, is_array: true, is_constant, node }
            }
            (Builtin::Sum | Builtin::Dot | Builtin::Cross, _) => sum(first),
        })
    }
}
