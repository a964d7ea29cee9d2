use super::common::{ROUNDER, cubic, exact_sum, linear, sign_bit};
use super::cpu::{Cpu, Vector};
use super::numbers::{EXP, LN_2, LOG2_E, TANH_ABOVE, TANH_BELOW, TANH_LIMIT};

/// Rounds like `ROUNDER`. Shifting the sum 52 places then makes 2 to the power of the integer.
const BIASED: f64 = ROUNDER + 1023.0;
/// Up to here, exponentials and their powers of 2 are normal numbers.
const ORDINARY: f64 = 708.0;

entries! {
    pub fn exp = inlined_exp -> V;
    pub fn expm1 = inlined_expm1 -> V;
    pub fn tanh = inlined_tanh -> V;
}

/// Writes exp(high + low) as 2^k (1 + head + tail), and returns k + `BIASED`, the head and the tail.
#[inline(always)]
fn parts<C: Cpu, V: Vector<C>>(cpu: C, high: V, low: V) -> (V, V, V) {
    let biased = high * V::splat(cpu, LOG2_E) + V::splat(cpu, BIASED);
    let whole = biased - V::splat(cpu, BIASED);
    let head = high - whole * V::splat(cpu, LN_2[0]);
    let excess = whole * V::splat(cpu, LN_2[1]) - low;
    let rest = head - excess;
    let square = rest * rest;
    let fourth = square * square;
    let upper = cubic(cpu, rest, square, &EXP, 2) + fourth * cubic(cpu, rest, square, &EXP, 6);
    (biased, head, (square * linear(cpu, rest, &EXP, 0) - excess) + fourth * upper)
}

#[inline(always)]
pub fn is_ordinary<C: Cpu, V: Vector<C>>(cpu: C, value: V) -> bool {
    V::all(V::less_or_equal(value.abs(), V::splat(cpu, ORDINARY)))
}

/// exp(high + low), for a small `low`.
#[inline(always)]
pub fn ordinary_exp<C: Cpu, V: Vector<C>>(cpu: C, high: V, low: V) -> V {
    let (biased, head, tail) = parts(cpu, high, low);
    (V::splat(cpu, 1.0) + (head + tail)) * biased.shift_left(52)
}

/// Scales in two steps, so that only the last can overflow or underflow.
#[inline(always)]
pub fn any_exp<C: Cpu, V: Vector<C>>(cpu: C, high: V, low: V) -> V {
    let limit = V::splat(cpu, 750.0);
    let high = V::select(V::less(limit, high), limit, V::select(V::less(high, -limit), -limit, high));
    let (biased, head, tail) = parts(cpu, high, low);
    let bias = V::splat(cpu, BIASED);
    let half = (biased - bias) * V::splat(cpu, 0.5) + bias;
    (V::splat(cpu, 1.0) + (head + tail)) * half.shift_left(52) * ((biased - half) + bias).shift_left(52)
}

#[inline(always)]
fn inlined_exp<C: Cpu, V: Vector<C>>(cpu: C, value: V) -> V {
    if is_ordinary(cpu, value) {
        return ordinary_exp(cpu, value, V::splat(cpu, 0.0));
    }
    rarely!(cpu, any_exp(cpu, value, V::splat(cpu, 0.0)))
}

#[inline(always)]
fn ordinary_expm1<C: Cpu, V: Vector<C>>(cpu: C, value: V) -> V {
    let (biased, head, tail) = parts(cpu, value, V::splat(cpu, 0.0));
    let scale = biased.shift_left(52);
    let (sum, error) = exact_sum(cpu, scale - V::splat(cpu, 1.0), scale * head);
    // The sum would lose the sign of a zero.
    (sum + (error + scale * tail)).abs().xor_bits(sign_bit(cpu, value))
}

#[inline(always)]
fn any_expm1<C: Cpu, V: Vector<C>>(cpu: C, value: V) -> V {
    let far = any_exp(cpu, value, V::splat(cpu, 0.0)) - V::splat(cpu, 1.0);
    V::select(V::less_or_equal(value.abs(), V::splat(cpu, ORDINARY)), ordinary_expm1(cpu, value), far)
}

#[inline(always)]
fn inlined_expm1<C: Cpu, V: Vector<C>>(cpu: C, value: V) -> V {
    if is_ordinary(cpu, value) { ordinary_expm1(cpu, value) } else { rarely!(cpu, any_expm1(cpu, value)) }
}

/// Near zero, tanh r = r - above / below. Further out, tanh x = 1 - 2 / (exp 2x + 1), where x = k ln 2 / 2 + r and
/// exp 2x = 2^k (1 + tanh r) / (1 - tanh r). So both cases share the polynomials and one division.
#[inline(always)]
fn inlined_tanh<C: Cpu, V: Vector<C>>(cpu: C, value: V) -> V {
    let (one, saturated) = (V::splat(cpu, 1.0), V::splat(cpu, 20.0));
    let size = V::select(V::less(saturated, value.abs()), saturated, value.abs());
    let is_near = V::less(size, V::splat(cpu, TANH_LIMIT));
    let biased = size * V::splat(cpu, 2.0 * LOG2_E) + V::splat(cpu, BIASED);
    let whole = biased - V::splat(cpu, BIASED);
    let reduced = (size - whole * V::splat(cpu, 0.5 * LN_2[0])) - whole * V::splat(cpu, 0.5 * LN_2[1]);
    let rest = V::select(is_near, size, reduced);
    let square = rest * rest;
    let fourth = square * square;
    let above = (rest * square) * cubic(cpu, square, fourth, &TANH_ABOVE, 0);
    let below = one + square * cubic(cpu, square, fourth, &TANH_BELOW, 0);
    let odd = rest * below - above;
    let (plus, minus) = (below + odd, below - odd);
    let numerator = V::select(is_near, above, minus + minus);
    let denominator = V::select(is_near, below, biased.shift_left(52) * plus + minus);
    (V::select(is_near, size, one) - numerator / denominator).xor_bits(sign_bit(cpu, value))
}
