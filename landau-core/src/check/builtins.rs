//! The built-in functions, in terms of the checked program's few kinds of expression.

use super::Checker;
use super::program::{Call, Comparison, Expr, ExprNode, Kind, Rank, Routine};
use crate::diagnostic::{Problem, count};
use crate::op::{IntOp, Math, Op};
use crate::source::Span;
use crate::syntax::ast;

pub const PI: &str = "3.141592653589793238462643383279502884";
const SQUARE: Op = Op::WholePower(2);

#[derive(Clone, Copy)]
enum Builtin {
    Real(Op),
    /// On ints, or else on reals.
    Abs,
    Extreme(IntOp, Comparison),
    Sum,
    Dot,
    Norm,
    Cross,
    Outer,
    Transpose,
    Select,
    Lookup,
    Library(Routine),
}

fn all() -> impl Iterator<Item = (&'static str, Builtin)> {
    let math = Math::ALL.iter().map(|&function| (function.name(), Builtin::Real(Op::Math(function))));
    let reals = [
        ("sqr", SQUARE),
        ("sqrt", Op::Sqrt),
        ("asinh", Op::Asinh),
        ("acosh", Op::Acosh),
        ("atanh", Op::Atanh),
        ("sign", Op::Sign),
        ("floor", Op::Floor),
        ("round", Op::Round),
    ];
    let library = [Routine::Solve, Routine::Interpolate, Routine::Exprel]
        .map(|routine| (routine.name(), Builtin::Library(routine)));
    reals.into_iter().map(|(name, op)| (name, Builtin::Real(op))).chain(math).chain(library).chain([
        ("sum", Builtin::Sum),
        ("dot", Builtin::Dot),
        ("norm", Builtin::Norm),
        ("cross", Builtin::Cross),
        ("outer", Builtin::Outer),
        ("transpose", Builtin::Transpose),
        ("min", Builtin::Extreme(IntOp::Min, Comparison::Less)),
        ("max", Builtin::Extreme(IntOp::Max, Comparison::Greater)),
        ("abs", Builtin::Abs),
        ("select", Builtin::Select),
        ("lookup", Builtin::Lookup),
    ])
}

pub fn names() -> impl Iterator<Item = &'static str> {
    all().map(|(name, _)| name)
}

impl Builtin {
    /// How many arguments it takes, and how many of the first must be arrays.
    fn arity(self) -> (usize, usize) {
        match self {
            Self::Real(op) => (op.arity(), 0),
            Self::Abs | Self::Library(Routine::Exprel) => (1, 0),
            Self::Extreme(..) => (2, 0),
            Self::Sum | Self::Norm | Self::Transpose => (1, 1),
            Self::Dot | Self::Cross | Self::Outer | Self::Library(Routine::Solve) => (2, 2),
            Self::Select => (3, 0),
            Self::Lookup | Self::Library(Routine::Interpolate) => (3, 2),
        }
    }

    fn has_corners(self) -> bool {
        matches!(
            self,
            Self::Real(Op::Sign | Op::Floor | Op::Round)
                | Self::Abs
                | Self::Extreme(..)
                | Self::Lookup
                | Self::Library(Routine::Interpolate)
        )
    }
}

impl Checker<'_> {
    pub(super) fn builtin(&mut self, name: &ast::Name, arguments: &[ast::Expr], span: Span) -> Result<Expr, Problem> {
        let (_, builtin) = all().find(|(known, _)| *known == name.text).ok_or_else(|| self.unknown_function(name))?;
        if let (Builtin::Select, [condition, a, b]) = (builtin, arguments) {
            return Ok(self.select(condition, [a, b], span));
        }
        let (count, arrays) = builtin.arity();
        check_argument_count(name, count, arguments.len(), span)?;
        let mut operands: Vec<_> = arguments.iter().map(|argument| self.expression(argument)).collect();
        if operands.iter().any(Expr::is_invalid) {
            return Ok(Expr::invalid(span));
        }
        if let Some(scalar) = operands[..arrays].iter().find(|operand| operand.rank.is_scalar()) {
            return Err(Problem::error(scalar.span, format!("`{}` takes an array, but this is a scalar", name.text))
                .help("pass an array, a slice or `{a, b, c}`"));
        }
        if count == 3 {
            let x = operands.remove(2);
            operands.push(self.require_scalar(x, &format!("the last argument of `{}`", name.text)));
        }
        if builtin.has_corners() && operands.iter().any(|operand| operand.kind == Kind::Real && !operand.is_constant) {
            self.uses.corners.push(span);
        }
        Ok(match builtin {
            Builtin::Library(routine) => self.library_call(routine, operands, span),
            Builtin::Lookup => {
                let rank = operands[1].rank.with(Rank::Known(1), usize::saturating_sub);
                Expr::of_reals(span, rank, operands.try_into().expect("there are three"), ExprNode::Lookup)
            }
            _ => simple(builtin, operands, span),
        })
    }

    fn library_call(&mut self, routine: Routine, operands: Vec<Expr>, span: Span) -> Expr {
        let function = self.signatures.iter().position(|function| function.result.name.text == routine.name());
        let function = function.expect("the library comes first, and has every routine");
        self.uses.calls.push(Call { function, span, depth: self.depth });
        let rank = match routine {
            Routine::Solve => operands[1].rank,
            Routine::Interpolate => operands[1].rank.with(Rank::Known(1), usize::saturating_sub),
            Routine::Exprel => operands[0].rank,
        };
        let node = ExprNode::Library(routine, function, operands.into_iter().map(Expr::into_real).collect());
        Expr { span, kind: Kind::Real, rank, is_constant: false, node }
    }
}

fn simple(builtin: Builtin, operands: Vec<Expr>, span: Span) -> Expr {
    let unary = |op, operand: Expr| operand.into_real().map(span, Kind::Real, |operand| ExprNode::Unary(op, operand));
    let sum = |terms: Expr| {
        let kind = terms.kind;
        Expr { rank: Rank::SCALAR, ..terms.map(span, kind, ExprNode::Sum) }
    };
    let (kind, mut operands) = (Expr::common_kind(&operands), operands.into_iter());
    let first = operands.next().expect("every built-in function has an argument");
    match (builtin, operands.next()) {
        (Builtin::Real(Op::Math(Math::Pow)), Some(exponent)) => first.power(exponent, span),
        (Builtin::Real(op), Some(second)) => first.then_real(op, second, span),
        (Builtin::Real(op), None) => unary(op, first),
        (Builtin::Abs, _) if kind == Kind::Int => {
            first.map(span, kind, |operand| ExprNode::IntUnary(IntOp::Abs, operand))
        }
        (Builtin::Abs, _) => unary(Op::Abs, first),
        (Builtin::Extreme(op, _), Some(second)) if kind == Kind::Int => first.then_int(op, second, span),
        (Builtin::Extreme(_, beats), Some(second)) => {
            Expr::of_reals(span, first.rank.wider(second.rank), [first, second], |sides| {
                ExprNode::Extreme(beats, sides)
            })
        }
        (Builtin::Norm, _) => unary(Op::Sqrt, sum(unary(SQUARE, first))),
        (Builtin::Dot, Some(second)) if kind == Kind::Int => sum(first.then_int(IntOp::Multiply, second, span)),
        (Builtin::Dot, Some(second)) => sum(first.then_real(Op::Multiply, second, span)),
        (Builtin::Cross, Some(second)) => {
            first.into_real().paired(second.into_real(), span, Rank::Known(1), ExprNode::Cross)
        }
        (Builtin::Outer, Some(second)) => first.paired(second, span, Rank::Known(2), ExprNode::Outer),
        (Builtin::Transpose, _) => first.map(span, kind, ExprNode::Transpose),
        _ => sum(first),
    }
}

pub fn check_argument_count(name: &ast::Name, wanted: usize, given: usize, span: Span) -> Result<(), Problem> {
    if wanted == given {
        return Ok(());
    }
    let message = format!("`{}` takes {}, but has {given} here", name.text, count(wanted, "argument"));
    Err(Problem::error(span, message).help(if given < wanted {
        "add what is missing"
    } else {
        "remove the extra ones"
    }))
}
