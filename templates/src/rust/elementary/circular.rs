use super::common::{ROUNDER, cubic, exact_sum, linear, shorten, sign_bit};
use super::cpu::{Cpu, Portable, Vector};
use super::numbers::{COS, HALF_PI, SIN, TWO_BY_PI, TWO_BY_PI_BITS};

/// Up to here, the number of quarter turns has 20 bits.
pub const ORDINARY: f64 = 1.6e6;

entries! {
    pub fn sin = inlined_sin -> V;
    pub fn cos = inlined_cos -> V;
    pub fn sin_cos = inlined_sin_cos -> (V, V);
}

/// Writes an angle that is not negative as k π/2 + high + low, and returns k + `ROUNDER`, high and low.
#[inline(always)]
pub fn reduce<C: Cpu, V: Vector<C>>(cpu: C, size: V) -> (V, V, V) {
    let turns = size * V::splat(cpu, TWO_BY_PI) + V::splat(cpu, ROUNDER);
    let back = V::splat(cpu, ROUNDER) - turns;
    let first = size + back * V::splat(cpu, HALF_PI[0]);
    let (second, second_error) = exact_sum(cpu, first, back * V::splat(cpu, HALF_PI[1]));
    let (high, third_error) = exact_sum(cpu, second, back * V::splat(cpu, HALF_PI[2]));
    (turns, high, (second_error + back * V::splat(cpu, HALF_PI[3])) + third_error)
}

/// The same for a huge angle, by Payne and Hanek's method. Only 192 bits of 2/π matter: those before them contribute
/// whole turns, and those after them nothing.
#[inline(never)]
fn reduce_huge(size: f64) -> (f64, f64, f64) {
    let bits = size.to_bits();
    let start = (bits >> 52) as usize - 1013;
    // Two bits of quarter turns and then their fraction, 32 bits to a limb. It starts at a half, in order to round.
    let mut limbs = [1 << 29, 0, 0, 0, 0, 0_u64];
    for (place, &factor) in [bits & 0xFFFF_FFFF, (bits >> 32 & 0xF_FFFF) | 0x10_0000].iter().enumerate() {
        let mut carry = 0;
        for index in (0..6 - place).rev() {
            let at = start / 32 + index + place;
            let pair = u64::from(TWO_BY_PI_BITS[at]) << 32 | u64::from(TWO_BY_PI_BITS[at + 1]);
            carry += limbs[index] + factor * (pair << (start % 32) >> 32);
            limbs[index] = carry & 0xFFFF_FFFF;
            carry >>= 32;
        }
    }
    let mut unit = 1.0 / 1073741824.0;
    let (mut high, mut low) = ((limbs[0] & 0x3FFF_FFFF) as f64 * unit - 0.5, 0.0);
    for &limb in &limbs[1..] {
        unit /= 4294967296.0;
        let (sum, error) = exact_sum(Portable, high, limb as f64 * unit);
        high = sum;
        low += error;
    }
    let short = shorten(Portable, high, 20);
    let rest = ((high - short) + low) * (HALF_PI[0] + HALF_PI[1]) + short * (HALF_PI[1] + HALF_PI[2]);
    let (high, low) = exact_sum(Portable, short * HALF_PI[0], rest);
    ((limbs[0] >> 30) as f64 + ROUNDER, high, low)
}

#[inline(always)]
fn reduce_any<C: Cpu, V: Vector<C>>(cpu: C, size: V) -> (V, V, V) {
    let (turns, high, low) = reduce(cpu, size);
    let mut lanes = [0.0; 24];
    turns.store(&mut lanes, 0);
    high.store(&mut lanes, 8);
    low.store(&mut lanes, 16);
    for lane in 0..V::LANES {
        let size = size.lane(lane);
        if size > ORDINARY && size.is_finite() {
            (lanes[lane], lanes[8 + lane], lanes[16 + lane]) = reduce_huge(size);
        }
    }
    (V::load(cpu, &lanes, 0), V::load(cpu, &lanes, 8), V::load(cpu, &lanes, 16))
}

#[inline(always)]
pub fn sin_cos_of<C: Cpu, V: Vector<C>>(cpu: C, angle: V, (turns, high, low): (V, V, V)) -> (V, V) {
    let square = high * high;
    let fourth = square * square;
    let (head, error) = exact_sum(cpu, V::splat(cpu, 1.0), square * V::splat(cpu, -0.5));
    let odd = linear(cpu, square, &SIN, 0) + fourth * cubic(cpu, square, fourth, &SIN, 2);
    let even = linear(cpu, square, &COS, 0) + fourth * cubic(cpu, square, fourth, &COS, 2);
    let sine = high + (low * head + (high * square) * odd);
    let cosine = head + ((error - high * low) + fourth * even);

    // Each quarter turn swaps the two and negates one.
    let is_odd = V::splat(cpu, 0.0).sub_bits(turns.and_bits(V::splat(cpu, f64::from_bits(1))));
    let swap = sine.xor_bits(cosine).and_bits(is_odd);
    let half_turn = turns.shift_left(62);
    let sine_sign = sign_bit(cpu, half_turn.xor_bits(angle));
    let cosine_sign = sign_bit(cpu, half_turn.xor_bits(is_odd));
    (sine.xor_bits(sine_sign).xor_bits(swap), cosine.xor_bits(cosine_sign).xor_bits(swap))
}

#[inline(always)]
fn inlined_sin_cos<C: Cpu, V: Vector<C>>(cpu: C, angle: V) -> (V, V) {
    if V::all(V::less_or_equal(angle.abs(), V::splat(cpu, ORDINARY))) {
        return sin_cos_of(cpu, angle, reduce(cpu, angle.abs()));
    }
    rarely!(cpu, sin_cos_of(cpu, angle, reduce_any(cpu, angle.abs())))
}

#[inline(always)]
fn inlined_sin<C: Cpu, V: Vector<C>>(cpu: C, angle: V) -> V {
    inlined_sin_cos(cpu, angle).0
}

#[inline(always)]
fn inlined_cos<C: Cpu, V: Vector<C>>(cpu: C, angle: V) -> V {
    inlined_sin_cos(cpu, angle).1
}
