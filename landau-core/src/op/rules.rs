//! The compiler's rules of differentiation, for any way of writing arithmetic down.

use super::Math::{Hypot, Log, Pow, Tanh};
use super::Op::{Atan2Slope, Increment, InverseOrZero, OneMinusSquare, PowByBase, Sqrt, TimesReciprocal};
use super::{Algebra, Factor, Math, Op, formula};

pub const LN_2: &str = "0.693147180559945309417232121458176568";
const LN_10: &str = "2.302585092994045684017991454684364208";

/// The derivative of `y = op(a, b)` by `b` if `by_second`, and otherwise by `a`: a positive int times a factor.
pub fn partial<A: Algebra>(on: &mut A, op: Op, [a, b, y]: [A::Real; 3], by_second: bool) -> (i64, Factor<A::Real>) {
    let (multiplier, term): (i64, _) = match (op, by_second) {
        (Op::Add | Op::Copy, _) | (Op::Subtract, false) => (1, on.int(1)),
        (Op::Subtract, true) | (Op::Negate, _) => (-1, on.int(1)),
        (Op::When, _) => return (1, Factor::of(on.int(1)).guarded_by(Some(a))),
        (Op::Multiply, false) => (1, b),
        (Op::Multiply | Op::Increment, true) => (1, a),
        (Op::Increment, false) => (1, formula!(on, 1 Increment b)),
        (Op::Divide | Op::TimesReciprocal, false) => (1, on.reciprocal(b)),
        (Op::Divide | Op::TimesReciprocal, true) => (-1, on.apply(Op::TimesReciprocal, y, b)),
        (Op::Sqrt, _) => (1, formula!(on, { on.real("0.5") } / y)),
        // Only a derivative of a very high order comes here, and the next exponent would not fit.
        (Op::WholePower(exponent @ i8::MIN), _) => (exponent.into(), formula!(on, a Pow (-129))),
        (Op::WholePower(exponent), _) => (exponent.into(), on.unary(Op::WholePower(exponent - 1), a)),
        (Op::Math(function), _) => math_partial(on, function, [a, b, y], by_second),
        (Op::PowByBase, false) => (1, formula!(on, b * (a PowByBase ((-1) + b)))),
        (Op::PowByBase, true) => (1, mixed_partial_of_power(on, 1, a, b)),
        (Op::PowByExponent(order), false) => (1, mixed_partial_of_power(on, order, a, b)),
        // As with a whole power, the next order would not fit.
        (Op::PowByExponent(i8::MAX), true) => (1, formula!(on, y * (Log a))),
        (Op::PowByExponent(order), true) => (1, on.apply(Op::PowByExponent(order + 1), a, b)),
        (Op::OneMinusSquare, _) => (-2, a),
        (Op::AtanSlope, _) => (-2, formula!(on, (a * y) * y)),
        (Op::Atan2Slope, false) => (-2, formula!(on, (b Atan2Slope a) * y)),
        (Op::Atan2Slope, true) => {
            let other = formula!(on, b Atan2Slope a);
            (1, formula!(on, (other - y) * (other + y)))
        }
        // NaN at the origin, so that a higher derivative of a length is never finite and wrong.
        (Op::HypotSlope { by_second: first_by_second }, _) => {
            let other = on.apply(Op::HypotSlope { by_second: !first_by_second }, a, b);
            let curvature = formula!(on, other TimesReciprocal (a Hypot b));
            if by_second == first_by_second { (1, on.times(curvature, other)) } else { (-1, on.times(curvature, y)) }
        }
        (Op::SechSquared, _) => (-2, formula!(on, y * (Tanh a))),
        (Op::Picked, _) => unreachable!("it is replaced before any derivative is taken"),
        (Op::Abs, _) => (1, on.unary(Op::Sign, a)),
        (Op::Length, _) => (1, formula!(on, { on.real("0.5") } * (InverseOrZero y))),
        // Infinite at 0, so that a higher derivative of a length is never finite and wrong.
        (Op::InverseOrZero, _) => (-1, on.unary(Op::WholePower(-2), a)),
        (Op::Asinh, _) => (1, formula!(on, 1 / (1 Hypot a))),
        (Op::Acosh, _) => (1, formula!(on, 1 / ((Sqrt((-1) + a)) * (Sqrt(1 + a))))),
        (Op::Atanh, _) => (1, formula!(on, 1 / (OneMinusSquare a))),
        (Op::Int(_) | Op::Freeze | Op::Compare(_) | Op::Sign | Op::Floor | Op::Round, _)
        | (Op::Unknown | Op::IntPower | Op::Scale | Op::Detach, _) => unreachable!("{op:?} passes no derivatives"),
    };
    (multiplier.abs(), Factor::of(term).negated_if(multiplier < 0))
}

/// The derivative of a^b · logⁿ a by a, in terms that have their limits at a = 0.
fn mixed_partial_of_power<A: Algebra>(on: &mut A, order: i8, a: A::Real, b: A::Real) -> A::Real {
    let (lower, same_logs) = (formula!(on, (-1) + b), Op::PowByExponent(order));
    let fewer_logs = if order == 1 { Op::Math(Pow) } else { Op::PowByExponent(order - 1) };
    formula!(on, (b * (a same_logs lower)) + ({ on.int(order.into()) } * (a fewer_logs lower)))
}

fn math_partial<A: Algebra>(on: &mut A, function: Math, [a, b, y]: [A::Real; 3], by_second: bool) -> (i64, A::Real) {
    let term = match function {
        Math::Exp => y,
        Math::Log => on.reciprocal(a),
        Math::Sin => on.math(Math::Cos, a),
        Math::Cos => on.math(Math::Sin, a),
        Math::Sinh => on.math(Math::Cosh, a),
        Math::Cosh => on.math(Math::Sinh, a),
        Math::Pow if by_second => on.apply(Op::PowByExponent(1), a, b),
        Math::Pow => on.apply(Op::PowByBase, a, b),
        Math::Cbrt => formula!(on, 1 / (3 * (y * y))),
        Math::Expm1 => on.math(Math::Exp, a),
        Math::Log1p => formula!(on, 1 / (1 + a)),
        Math::Hypot => on.apply(Op::HypotSlope { by_second }, a, b),
        Math::Log10 => formula!(on, 1 / (a * { on.real(LN_10) })),
        Math::Log2 => formula!(on, 1 / (a * { on.real(LN_2) })),
        Math::Tan => formula!(on, 1 + (y * y)),
        // Not 1 - y², which loses every digit as y nears 1.
        Math::Tanh => on.unary(Op::SechSquared, a),
        Math::Asin | Math::Acos => formula!(on, 1 / (Sqrt (OneMinusSquare a))),
        Math::Atan => on.unary(Op::AtanSlope, a),
        Math::Atan2 if by_second => on.apply(Op::Atan2Slope, b, a),
        Math::Atan2 => on.apply(Op::Atan2Slope, a, b),
    };
    let is_negative = matches!(function, Math::Cos | Math::Acos) || (function == Math::Atan2 && by_second);
    (if is_negative { -1 } else { 1 }, term)
}
