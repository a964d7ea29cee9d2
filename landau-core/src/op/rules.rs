//! The compiler's rules of differentiation, for any way of writing arithmetic down.

use super::{Algebra, Factor, Math, Op};

pub const LN_2: &str = "0.693147180559945309417232121458176568";
const LN_10: &str = "2.302585092994045684017991454684364208";

/// The derivative of `y = op(a, b)` by `b` if `by_second`, and otherwise by `a`: a positive int times a factor.
pub fn partial<A: Algebra>(
    on: &mut A,
    op: Op,
    [a, b]: [A::Real; 2],
    y: A::Real,
    by_second: bool,
) -> (i64, Factor<A::Real>) {
    let (multiplier, term): (i64, _) = match (op, by_second) {
        (Op::Add | Op::Copy, _) | (Op::Subtract, false) => (1, on.int(1)),
        (Op::Subtract, true) | (Op::Negate, _) => (-1, on.int(1)),
        (Op::When, _) => return (1, Factor::of(on.int(1)).guarded_by(Some(a))),
        (Op::Multiply, false) => (1, b),
        (Op::Multiply | Op::Increment, true) => (1, a),
        (Op::Increment, false) => (1, on.on_int(1, Op::Increment, b)),
        (Op::Divide | Op::TimesReciprocal, false) => (1, on.reciprocal(b)),
        (Op::Divide | Op::TimesReciprocal, true) => (-1, on.apply(Op::TimesReciprocal, y, b)),
        (Op::Sqrt, _) => {
            let half = on.real("0.5");
            (1, on.apply(Op::Divide, half, y))
        }
        // Only a derivative of a very high order comes here, and the next exponent would not fit.
        (Op::WholePower(exponent @ i8::MIN), _) => {
            let base = on.int(i64::from(exponent) - 1);
            (exponent.into(), on.apply(Op::Math(Math::Pow), a, base))
        }
        (Op::WholePower(exponent), _) => (exponent.into(), on.unary(Op::WholePower(exponent - 1), a)),
        (Op::Math(function), _) => math_partial(on, function, [a, b], y, by_second),
        (Op::PowByBase, false) => {
            let lower = on.on_int(-1, Op::Add, b);
            let rest = on.apply(Op::PowByBase, a, lower);
            (1, on.times(b, rest))
        }
        (Op::PowByBase, true) => (1, mixed_partial_of_power(on, 1, a, b)),
        (Op::PowByExponent(order), false) => (1, mixed_partial_of_power(on, order, a, b)),
        // As with a whole power, the next order would not fit.
        (Op::PowByExponent(i8::MAX), true) => {
            let log = on.math(Math::Log, a);
            (1, on.times(y, log))
        }
        (Op::PowByExponent(order), true) => (1, on.apply(Op::PowByExponent(order + 1), a, b)),
        (Op::OneMinusSquare, _) => (-2, a),
        (Op::AtanSlope, _) => {
            let part = on.times(a, y);
            (-2, on.times(part, y))
        }
        (Op::Atan2Slope, _) => {
            let other = on.apply(Op::Atan2Slope, b, a);
            if by_second {
                let (difference, sum) = (on.apply(Op::Subtract, other, y), on.apply(Op::Add, other, y));
                (1, on.times(difference, sum))
            } else {
                (-2, on.times(other, y))
            }
        }
        // NaN at the origin, so that a higher derivative of a length is never finite and wrong.
        (Op::HypotSlope { by_second: first_by_second }, _) => {
            let other = on.apply(Op::HypotSlope { by_second: !first_by_second }, a, b);
            let length = on.apply(Op::Math(Math::Hypot), a, b);
            let curvature = on.apply(Op::TimesReciprocal, other, length);
            if by_second == first_by_second { (1, on.times(curvature, other)) } else { (-1, on.times(curvature, y)) }
        }
        (Op::SechSquared, _) => {
            let tanh = on.math(Math::Tanh, a);
            (-2, on.times(y, tanh))
        }
        (Op::Picked, _) => unreachable!("it is replaced before any derivative is taken"),
        (Op::Abs, _) => (1, on.unary(Op::Sign, a)),
        (Op::Length, _) => {
            let (half, inverse) = (on.real("0.5"), on.unary(Op::InverseOrZero, y));
            (1, on.times(half, inverse))
        }
        // Infinite at 0, so that a higher derivative of a length is never finite and wrong.
        (Op::InverseOrZero, _) => (-1, on.unary(Op::WholePower(-2), a)),
        (Op::Asinh, _) => {
            let root = on.on_int(1, Op::Math(Math::Hypot), a);
            (1, on.reciprocal(root))
        }
        (Op::Acosh, _) => {
            let [below, above] = [-1, 1].map(|shift| {
                let factor = on.on_int(shift, Op::Add, a);
                on.unary(Op::Sqrt, factor)
            });
            let product = on.times(below, above);
            (1, on.reciprocal(product))
        }
        (Op::Atanh, _) => {
            let rest = on.unary(Op::OneMinusSquare, a);
            (1, on.reciprocal(rest))
        }
        (
            Op::Int(_)
            | Op::Freeze
            | Op::Compare(_)
            | Op::Sign
            | Op::Floor
            | Op::Round
            | Op::Unknown
            | Op::IntPower
            | Op::Scale,
            _,
        ) => {
            unreachable!("{op:?} passes no derivatives")
        }
    };
    (multiplier.abs(), Factor::of(term).negated_if(multiplier < 0))
}

/// The derivative of a^b · logⁿ a by a, in terms that have their limits at a = 0.
fn mixed_partial_of_power<A: Algebra>(on: &mut A, order: i8, a: A::Real, b: A::Real) -> A::Real {
    let lower = on.on_int(-1, Op::Add, b);
    let same_logs = on.apply(Op::PowByExponent(order), a, lower);
    let fewer_logs = on.apply(if order == 1 { Op::Math(Math::Pow) } else { Op::PowByExponent(order - 1) }, a, lower);
    let (first, second) = (on.times(b, same_logs), on.on_int(order.into(), Op::Multiply, fewer_logs));
    on.apply(Op::Add, first, second)
}

fn math_partial<A: Algebra>(
    on: &mut A,
    function: Math,
    [a, b]: [A::Real; 2],
    y: A::Real,
    by_second: bool,
) -> (i64, A::Real) {
    let term = match function {
        Math::Exp => y,
        Math::Log => on.reciprocal(a),
        Math::Sin => on.math(Math::Cos, a),
        Math::Cos => on.math(Math::Sin, a),
        Math::Sinh => on.math(Math::Cosh, a),
        Math::Cosh => on.math(Math::Sinh, a),
        Math::Pow if by_second => on.apply(Op::PowByExponent(1), a, b),
        Math::Pow => on.apply(Op::PowByBase, a, b),
        Math::Cbrt => {
            let square = on.times(y, y);
            let denominator = on.on_int(3, Op::Multiply, square);
            on.reciprocal(denominator)
        }
        Math::Expm1 => on.math(Math::Exp, a),
        Math::Log1p => {
            let sum = on.on_int(1, Op::Add, a);
            on.reciprocal(sum)
        }
        Math::Hypot => on.apply(Op::HypotSlope { by_second }, a, b),
        Math::Log10 | Math::Log2 => {
            let log_of_base = on.real(if function == Math::Log2 { LN_2 } else { LN_10 });
            let denominator = on.times(a, log_of_base);
            on.reciprocal(denominator)
        }
        Math::Tan => {
            let square = on.times(y, y);
            on.on_int(1, Op::Add, square)
        }
        // Not 1 - y², which loses every digit as y nears 1.
        Math::Tanh => on.unary(Op::SechSquared, a),
        Math::Asin | Math::Acos => {
            let square = on.unary(Op::OneMinusSquare, a);
            let root = on.unary(Op::Sqrt, square);
            on.reciprocal(root)
        }
        Math::Atan => on.unary(Op::AtanSlope, a),
        Math::Atan2 if by_second => on.apply(Op::Atan2Slope, b, a),
        Math::Atan2 => on.apply(Op::Atan2Slope, a, b),
    };
    let is_negative = matches!(function, Math::Cos | Math::Acos) || (function == Math::Atan2 && by_second);
    (if is_negative { -1 } else { 1 }, term)
}
