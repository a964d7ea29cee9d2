//! The operations that are made of simpler ones. The interpreter and every back end follow these very steps, so they
//! get the same bits, which the libraries of Rust and C would not give.

use super::Algebra;
use super::rules::LN_2;
use super::{Comparison, Math, Op};

/// `None` if the operation is a simple one.
pub fn expand<A: Algebra>(on: &mut A, op: Op, a: A::Real, b: A::Real) -> Option<A::Real> {
    Some(match op {
        Op::Copy | Op::Freeze => a,
        Op::Length => on.unary(Op::Sqrt, a),
        Op::WholePower(exponent) => whole_power(on, a, exponent),
        Op::InverseOrZero => {
            let (is_other, inverse) = (on.compare(a, Comparison::NotEqual, 0), on.reciprocal(a));
            on.apply(Op::When, is_other, inverse)
        }
        Op::SechSquared => {
            let size = on.unary(Op::Abs, a);
            let exponent = on.on_int(-2, Op::Multiply, size);
            let decay = on.math(Math::Exp, exponent);
            let (sum, numerator) = (on.on_int(1, Op::Add, decay), on.on_int(4, Op::Multiply, decay));
            let square = on.times(sum, sum);
            on.apply(Op::Divide, numerator, square)
        }
        Op::PowByBase => {
            let lower = on.on_int(-1, Op::Add, b);
            let power = on.apply(Op::Math(Math::Pow), a, lower);
            times_unless_zero(on, b, power)
        }
        Op::PowByExponent(order) => {
            let (power, log) = (on.apply(Op::Math(Math::Pow), a, b), on.math(Math::Log, a));
            let logs = whole_power(on, log, order);
            times_unless_zero(on, power, logs)
        }
        Op::TimesReciprocal => {
            let reciprocal = on.reciprocal(b);
            on.times(a, reciprocal)
        }
        Op::OneMinusSquare => {
            let (below, above) = (on.on_int(1, Op::Subtract, a), on.on_int(1, Op::Add, a));
            on.times(below, above)
        }
        Op::AtanSlope => {
            let square = on.times(a, a);
            let sum = on.on_int(1, Op::Add, square);
            on.reciprocal(sum)
        }
        Op::Atan2Slope => atan2_slope(on, a, b),
        Op::HypotSlope { by_second } => {
            let length = on.apply(Op::Math(Math::Hypot), a, b);
            let inverse = on.unary(Op::InverseOrZero, length);
            on.times(if by_second { b } else { a }, inverse)
        }
        Op::Scale => {
            let ([size, least], one) = ([a, b].map(|side| on.unary(Op::Abs, side)), on.int(1));
            let is_small = on.apply(Op::Compare(Comparison::Less), least, one);
            let least = on.select(is_small, least, one);
            let is_larger = on.apply(Op::Compare(Comparison::Greater), least, size);
            let (size, smallest) = (on.select(is_larger, least, size), on.real("2e-308"));
            let is_too_small = on.apply(Op::Compare(Comparison::Less), size, smallest);
            on.select(is_too_small, one, size)
        }
        Op::Sign => {
            let [above, below] = [Comparison::Greater, Comparison::Less].map(|side| on.compare(a, side, 0));
            let (sign, is_nan) =
                (on.apply(Op::Subtract, above, below), on.apply(Op::Compare(Comparison::NotEqual), a, a));
            on.select(is_nan, a, sign)
        }
        Op::Asinh | Op::Atanh => {
            let size = on.unary(Op::Abs, a);
            let value = if op == Op::Asinh { asinh(on, size) } else { atanh(on, size) };
            let (is_negative, opposite) = (on.compare(a, Comparison::Less, 0), on.unary(Op::Negate, value));
            on.select(is_negative, opposite, value)
        }
        Op::Acosh => {
            let (below, above) = (on.on_int(-1, Op::Add, a), on.on_int(1, Op::Add, a));
            let roots = [below, above].map(|factor| on.unary(Op::Sqrt, factor));
            let root = on.times(roots[0], roots[1]);
            let excess = on.apply(Op::Add, below, root);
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

fn times_unless_zero<A: Algebra>(on: &mut A, factor: A::Real, other: A::Real) -> A::Real {
    let (is_other, product) = (on.compare(factor, Comparison::NotEqual, 0), on.times(factor, other));
    on.apply(Op::When, is_other, product)
}

/// Operands that are too large or too small to square are first brought closer to 1.
fn atan2_slope<A: Algebra>(on: &mut A, a: A::Real, b: A::Real) -> A::Real {
    let [a_size, b_size] = [a, b].map(|side| on.unary(Op::Abs, side));
    let (size, mut scale) = (on.apply(Op::Add, a_size, b_size), on.int(1));
    for (side, bound, factor) in [(Comparison::Greater, "1e150", "1e-180"), (Comparison::Less, "1e-150", "1e180")] {
        let (bound, factor) = (on.real(bound), on.real(factor));
        let is_beyond = on.apply(Op::Compare(side), size, bound);
        scale = on.select(is_beyond, factor, scale);
    }
    let [a, b] = [a, b].map(|side| on.times(side, scale));
    let (a_squared, b_squared) = (on.times(a, a), on.times(b, b));
    let denominator = on.apply(Op::Add, a_squared, b_squared);
    let quotient = on.apply(Op::Divide, b, denominator);
    on.times(quotient, scale)
}

fn asinh<A: Algebra>(on: &mut A, x: A::Real) -> A::Real {
    let square = on.times(x, x);
    let sum = on.on_int(1, Op::Add, square);
    let root = on.unary(Op::Sqrt, sum);
    let denominator = on.on_int(1, Op::Add, root);
    let rest = on.apply(Op::Divide, square, denominator);
    let excess = on.apply(Op::Add, x, rest);
    log_of_about_twice(on, x, excess)
}

fn atanh<A: Algebra>(on: &mut A, x: A::Real) -> A::Real {
    let (twice, rest) = (on.on_int(2, Op::Multiply, x), on.on_int(1, Op::Subtract, x));
    let excess = on.apply(Op::Divide, twice, rest);
    let (half, log) = (on.real("0.5"), on.math(Math::Log1p, excess));
    on.times(half, log)
}

/// log(1 + excess), where that is log(2x) to the last bit for any x so large that `excess` might overflow.
fn log_of_about_twice<A: Algebra>(on: &mut A, x: A::Real, excess: A::Real) -> A::Real {
    let large = on.real("1e100");
    let is_large = on.apply(Op::Compare(Comparison::Greater), x, large);
    let (argument, ln_2) = (on.select(is_large, x, excess), on.real(LN_2));
    let (log, correction) = (on.math(Math::Log1p, argument), on.apply(Op::When, is_large, ln_2));
    on.apply(Op::Add, log, correction)
}
