use super::common::{TWO_TO_52, apart, cubic, exact_sum, linear, shorten, sign_bit};
use super::cpu::{Cpu, Vector};
use super::exponential::{any_exp, is_ordinary, ordinary_exp};
use super::numbers::{LN_2, LOG, ROOT_HALF, WIDE_LOG};

/// What `split` subtracts from a normal number's exponent field, once that is the low bits of 2^52.
const BIAS: f64 = TWO_TO_52 + 1023.0;

entries! {
    pub fn log = inlined_log -> V;
}

/// Whether all lanes are normal, positive and below 2^1023. Adding 1 to the exponent field makes that one comparison.
#[inline(always)]
fn is_normal<C: Cpu, V: Vector<C>>(cpu: C, value: V) -> bool {
    let raised = value.add_bits(V::splat(cpu, f64::MIN_POSITIVE));
    V::all(V::less_or_equal(V::splat(cpu, 2.0 * f64::MIN_POSITIVE), raised))
}

/// Writes a normal number as 2^k (1 + f), with 1 + f between √½ and √2, and returns k and f.
#[inline(always)]
fn split<C: Cpu, V: Vector<C>>(cpu: C, value: V, bias: V) -> (V, V) {
    let (one, root) = (V::splat(cpu, 1.0), V::splat(cpu, ROOT_HALF));
    let moved = value.add_bits(one.sub_bits(root));
    let whole = moved.shift_right(52).xor_bits(V::splat(cpu, TWO_TO_52)) - bias;
    (whole, moved.and_bits(V::splat(cpu, f64::from_bits((1 << 52) - 1))).add_bits(root) - one)
}

/// The same for subnormal numbers too.
#[inline(always)]
fn split_any<C: Cpu, V: Vector<C>>(cpu: C, value: V) -> (V, V) {
    let is_tiny = V::less(value, V::splat(cpu, f64::MIN_POSITIVE));
    let bias = V::select(is_tiny, V::splat(cpu, BIAS + 52.0), V::splat(cpu, BIAS));
    split(cpu, V::select(is_tiny, value * V::splat(cpu, TWO_TO_52), value), bias)
}

/// Corrects the logarithm of anything that is not positive and finite.
#[inline(always)]
fn with_limits<C: Cpu, V: Vector<C>>(cpu: C, value: V, logarithm: V) -> V {
    let (zero, infinity) = (V::splat(cpu, 0.0), V::splat(cpu, f64::INFINITY));
    let otherwise = V::select(V::equal(value, zero), -infinity, V::splat(cpu, f64::NAN));
    V::select(V::less(zero, value), V::select(V::less(value, infinity), logarithm, infinity), otherwise)
}

/// log(1 + f) = 2 atanh s, where s = f / (2 + f). Writing 2s as f - f²/2 + s f²/2 keeps the error of s in small terms.
#[inline(always)]
fn log_of<C: Cpu, V: Vector<C>>(cpu: C, (whole, fraction): (V, V)) -> V {
    let ratio = fraction / (V::splat(cpu, 2.0) + fraction);
    let half_square = V::splat(cpu, 0.5) * fraction * fraction;
    let square = ratio * ratio;
    let fourth = square * square;
    let upper = linear(cpu, square, &LOG, 4) + fourth * V::splat(cpu, LOG[6]);
    let series = cubic(cpu, square, fourth, &LOG, 0) + (fourth * fourth) * upper;
    let small = (ratio * half_square + whole * V::splat(cpu, LN_2[1])) + (ratio * square) * series;
    whole * V::splat(cpu, LN_2[0]) + (fraction - (half_square - small))
}

#[inline(always)]
fn inlined_log<C: Cpu, V: Vector<C>>(cpu: C, value: V) -> V {
    if is_normal(cpu, value) {
        return log_of(cpu, split(cpu, value, V::splat(cpu, BIAS)));
    }
    rarely!(cpu, with_limits(cpu, value, log_of(cpu, split_any(cpu, value))))
}

/// The logarithm to 64 bits, as a part with 26 and the rest. With s cut so short that its cube is exact,
/// log(1 + f) = 2 atanh s + 2 atanh d, where d = (f - s (2 + f)) / (2 + f - s f) is tiny.
#[inline(always)]
fn wide_log<C: Cpu, V: Vector<C>>(cpu: C, (whole, fraction): (V, V)) -> (V, V) {
    let (two, two_thirds) = (V::splat(cpu, 2.0), V::splat(cpu, 2.0 / 3.0));
    let ratio = shorten(cpu, fraction / (two + fraction), 17);
    let (twice, short) = (ratio + ratio, shorten(cpu, fraction, 26));
    let residual = ((fraction - twice) - ratio * short) - ratio * (fraction - short);
    let tiny = residual / (two + (fraction - ratio * fraction));

    let square = ratio * ratio;
    let (cube, fourth) = (square * ratio, square * square);
    let second = shorten(cpu, cube * two_thirds, 26);
    let cubes = ((cube - second * V::splat(cpu, 1.5)) + tiny * tiny * tiny) * two_thirds;
    let upper = cubic(cpu, square, fourth, &WIDE_LOG, 2) + (fourth * fourth) * linear(cpu, square, &WIDE_LOG, 6);
    let series = V::splat(cpu, WIDE_LOG[0]) + (square * V::splat(cpu, WIDE_LOG[1]) + fourth * upper);
    let tail = (cube * square) * series;

    let (sum, first_error) = exact_sum(cpu, whole * V::splat(cpu, LN_2[0]), twice);
    let (sum, second_error) = exact_sum(cpu, sum, second);
    let small = (tiny + tiny) + (cubes + ((first_error + second_error) + whole * V::splat(cpu, LN_2[1])));
    let high = shorten(cpu, sum + (tail + small), 26);
    (high, ((sum - high) + tail) + small)
}

/// Multiplies a `wide_log`. The larger part of the product is exact.
#[inline(always)]
fn wide_product<C: Cpu, V: Vector<C>>(cpu: C, (high, low): (V, V), factor: V) -> (V, V) {
    let short = shorten(cpu, factor, 26);
    (short * high, (factor - short) * high + factor * low)
}

/// For a value that is not negative. Infinity counts as whole.
#[inline(always)]
fn is_whole<C: Cpu, V: Vector<C>>(cpu: C, value: V) -> V::Mask {
    let large = V::splat(cpu, TWO_TO_52);
    V::equal(V::select(V::less(value, large), (value + large) - large, value), value)
}

/// The special cases are those of C99.
#[inline(always)]
fn any_pow<C: Cpu, V: Vector<C>>(cpu: C, base: V, exponent: V) -> V {
    let (zero, one, nan) = (V::splat(cpu, 0.0), V::splat(cpu, 1.0), V::splat(cpu, f64::NAN));
    let size = base.abs();
    let logarithm = wide_log(cpu, split_any(cpu, size));
    let (high, low) = wide_product(cpu, logarithm, exponent);
    let rough = exponent * with_limits(cpu, size, logarithm.0);
    let is_in_range = V::less(rough.abs(), V::splat(cpu, 749.0));
    let power = any_exp(cpu, V::select(is_in_range, high, rough), V::select(is_in_range, low, zero));
    let power = V::select(V::equal(size, one), one, power);

    let is_even = is_whole(cpu, exponent.abs() * V::splat(cpu, 0.5));
    let signed = V::select(is_even, power, power.xor_bits(sign_bit(cpu, base)));
    let negative_root = V::select(V::less(size, V::splat(cpu, f64::INFINITY)), nan, power);
    let root = V::select(V::less(base, zero), negative_root, power);
    V::select(V::equal(exponent, zero), one, V::select(is_whole(cpu, exponent.abs()), signed, root))
}

#[inline(always)]
fn inlined_pow<C: Cpu, V: Vector<C>>(cpu: C, base: V, exponent: V) -> V {
    if is_normal(cpu, base) {
        let (high, low) = wide_product(cpu, wide_log(cpu, split(cpu, base, V::splat(cpu, BIAS))), exponent);
        if is_ordinary(cpu, high) {
            return ordinary_exp(cpu, high, low);
        }
    }
    rarely!(cpu, any_pow(cpu, base, exponent))
}

/// Too long to inline.
#[inline(always)]
pub fn pow<C: Cpu, V: Vector<C>>(cpu: C, base: V, exponent: V) -> V {
    apart(
        cpu,
        #[inline(always)]
        move || inlined_pow(cpu, base, exponent),
    )
}
