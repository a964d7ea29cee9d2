//! The operations that are made of simpler ones. The interpreter and every back end follow these very steps, so they
//! get the same bits, which the libraries of Rust and C would not give.

use super::Comparison::{Greater, Less, NotEqual};
use super::Math::{Exp, Hypot, Log, Log1p, Pow};
use super::Op::{Abs, InverseOrZero, Negate, Sqrt, When};
use super::rules::LN_2;
use super::{Algebra, Op, formula};

/// `None` if the operation is a simple one.
pub fn expand<A: Algebra>(on: &mut A, op: Op, a: A::Real, b: A::Real) -> Option<A::Real> {
    Some(match op {
        Op::Copy | Op::Freeze | Op::Detach => a,
        Op::Length => on.unary(Sqrt, a),
        Op::WholePower(exponent) => whole_power(on, a, exponent),
        Op::InverseOrZero => formula!(on, (a NotEqual 0) When (1 / a)),
        Op::SechSquared => {
            let decay = formula!(on, Exp ((-2) * (Abs a)));
            let sum = formula!(on, 1 + decay);
            formula!(on, (4 * decay) / (sum * sum))
        }
        Op::PowByBase => formula!(on, (b NotEqual 0) When (b * (a Pow ((-1) + b)))),
        Op::PowByExponent(order) => {
            let (power, log) = (formula!(on, a Pow b), formula!(on, Log a));
            let logs = whole_power(on, log, order);
            formula!(on, (power NotEqual 0) When (power * logs))
        }
        Op::TimesReciprocal => formula!(on, a * (1 / b)),
        Op::OneMinusSquare => formula!(on, (1 - a) * (1 + a)),
        Op::AtanSlope => formula!(on, 1 / (1 + (a * a))),
        Op::Atan2Slope => atan2_slope(on, a, b),
        Op::HypotSlope { by_second } => formula!(on, { if by_second { b } else { a } } * (InverseOrZero (a Hypot b))),
        Op::Scale => {
            let ([size, least], one) = ([a, b].map(|side| on.unary(Abs, side)), on.int(1));
            let is_small = formula!(on, least Less one);
            let least = on.select(is_small, least, one);
            let is_larger = formula!(on, least Greater size);
            let size = on.select(is_larger, least, size);
            let is_too_small = formula!(on, size Less { on.real("2e-308") });
            on.select(is_too_small, one, size)
        }
        Op::Sign => {
            let (sign, is_nan) = (formula!(on, (a Greater 0) - (a Less 0)), formula!(on, a NotEqual a));
            on.select(is_nan, a, sign)
        }
        Op::Asinh | Op::Atanh => {
            let x = on.unary(Abs, a);
            let value = if op == Op::Asinh {
                let square = on.times(x, x);
                let excess = formula!(on, x + (square / (1 + (Sqrt(1 + square)))));
                log_of_about_twice(on, x, excess)
            } else {
                formula!(on, { on.real("0.5") } * (Log1p((2 * x) / (1 - x))))
            };
            let (is_negative, opposite) = (formula!(on, a Less 0), on.unary(Negate, value));
            on.select(is_negative, opposite, value)
        }
        Op::Acosh => {
            let below = formula!(on, (-1) + a);
            let excess = formula!(on, below + ((Sqrt below) * (Sqrt (1 + a))));
            log_of_about_twice(on, a, excess)
        }
        _ => return None,
    })
}

/// By squaring.
fn whole_power<A: Algebra>(on: &mut A, base: A::Real, exponent: i8) -> A::Real {
    let magnitude = exponent.unsigned_abs();
    let Some(top_bit) = magnitude.checked_ilog2() else { return on.int(1) };
    let mut power = base;
    for bit in (0..top_bit).rev() {
        power = on.times(power, power);
        if magnitude >> bit & 1 == 1 {
            power = on.times(power, base);
        }
    }
    if exponent < 0 { on.reciprocal(power) } else { power }
}

/// Operands that are too large or too small to square are first brought closer to 1.
fn atan2_slope<A: Algebra>(on: &mut A, a: A::Real, b: A::Real) -> A::Real {
    let (size, mut scale) = (formula!(on, (Abs a) + (Abs b)), on.int(1));
    for (side, bound, factor) in [(Greater, "1e150", "1e-180"), (Less, "1e-150", "1e180")] {
        let (is_beyond, factor) = (formula!(on, size side { on.real(bound) }), on.real(factor));
        scale = on.select(is_beyond, factor, scale);
    }
    let [a, b] = [a, b].map(|side| on.times(side, scale));
    formula!(on, (b / ((a * a) + (b * b))) * scale)
}

/// log(1 + excess), where that is log(2x) to the last bit for any x so large that `excess` might overflow.
fn log_of_about_twice<A: Algebra>(on: &mut A, x: A::Real, excess: A::Real) -> A::Real {
    let is_large = formula!(on, x Greater { on.real("1e100") });
    formula!(on, (Log1p { on.select(is_large, x, excess) }) + (is_large When { on.real(LN_2) }))
}
