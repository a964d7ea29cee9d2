//! The built-in functions, in terms of the checked program's few kinds of expression.

use super::Checker;
use super::compose::reals;
use super::program::{Call, Comparison, Expr, ExprNode, Kind, Operator, Rank, Routine};
use crate::diagnostic::{Fallible, Problem, count};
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

/// Only the library has these.
const FOR_RULES: [(&str, Builtin); 2] =
    [("detached", Builtin::Real(Op::Detach)), ("increment", Builtin::Real(Op::Increment))];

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
    let elementwise = ["exprel", "erf", "erfc", "lgamma"].map(Routine::Elementwise);
    let library = [Routine::Solve, Routine::Interpolate].into_iter().chain(elementwise);
    let library = library.map(|routine| (routine.name(), Builtin::Library(routine)));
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
            Self::Abs | Self::Library(Routine::Elementwise(_)) => (1, 0),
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
    pub(super) fn builtin(&mut self, name: &ast::Name, arguments: &[ast::Expr], span: Span) -> Fallible<Expr> {
        let mut known = all().chain(FOR_RULES.into_iter().filter(|_| self.is_in_library));
        let (_, builtin) = known.find(|(known, _)| *known == name.text).ok_or_else(|| self.unknown_function(name))?;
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
        let row_rank =
            operands.get(1).map_or(Rank::SCALAR, |rows| rows.rank.with(Rank::Known(1), usize::saturating_sub));
        let kind = Expr::common_kind(&operands);
        let (rank, expr) = match builtin {
            Builtin::Library(Routine::Solve) => (operands[1].rank, self.library_call(Routine::Solve, operands, span)),
            Builtin::Library(routine @ Routine::Elementwise(_)) => {
                (operands[0].rank, self.library_call(routine, operands, span))
            }
            Builtin::Library(routine) => (row_rank, self.library_call(routine, operands, span)),
            Builtin::Lookup => (row_rank, Expr::new(span, Kind::Real, ExprNode::Lookup, reals(operands))),
            Builtin::Cross => (Rank::Known(1), Expr::new(span, Kind::Real, ExprNode::Cross, reals(operands))),
            Builtin::Outer => (Rank::Known(2), Expr::of_common_kind(span, ExprNode::Outer, operands)),
            _ => return Ok(simple(builtin, kind, operands.remove(0), operands.pop(), span)),
        };
        Ok(Expr { rank, ..expr })
    }

    fn library_call(&mut self, routine: Routine, operands: Vec<Expr>, span: Span) -> Expr {
        let function = self.signatures.iter().position(|function| function.result.name.text == routine.name());
        let function = function.expect("the library comes first, and has every routine");
        self.uses.calls.push(Call { function, span, depth: self.depth });
        Expr {
            is_constant: false,
            ..Expr::new(span, Kind::Real, ExprNode::Library(routine, function), reals(operands))
        }
    }
}

/// `kind` is `Int` if both operands are.
fn simple(builtin: Builtin, kind: Kind, first: Expr, second: Option<Expr>, span: Span) -> Expr {
    let sum = |terms: Expr| Expr { rank: Rank::SCALAR, ..terms.within(span, ExprNode::Sum) };
    let by_kind = |on_ints, on_reals| if kind == Kind::Int { Operator::Int(on_ints) } else { on_reals };
    match (builtin, second) {
        (Builtin::Real(Op::Math(Math::Pow)), Some(exponent)) => first.power(exponent, span),
        (Builtin::Real(op), Some(second)) => first.then(Operator::Real(op), second, span),
        (Builtin::Real(op), None) => first.unary(Operator::Real(op), span),
        (Builtin::Abs, _) => first.unary(by_kind(IntOp::Abs, Operator::Real(Op::Abs)), span),
        (Builtin::Extreme(op, beats), Some(second)) => first.then(by_kind(op, Operator::Extreme(beats)), second, span),
        (Builtin::Norm, _) => sum(first.unary(Operator::Real(SQUARE), span)).unary(Operator::Real(Op::Sqrt), span),
        (Builtin::Dot, Some(second)) => sum(first.then(Operator::multiply(kind), second, span)),
        (Builtin::Transpose, _) => first.within(span, ExprNode::Transpose),
        _ => sum(first),
    }
}

pub fn check_argument_count(name: &ast::Name, wanted: usize, given: usize, span: Span) -> Fallible<()> {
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
