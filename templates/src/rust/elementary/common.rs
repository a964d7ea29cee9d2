use super::cpu::{Cpu, Vector};

/// Adding 1.5 · 2^52 rounds to an integer, and leaves that in the low bits.
pub const ROUNDER: f64 = 6755399441055744.0;
pub const TWO_TO_52: f64 = 4503599627370496.0;

/// Declares a public function. Scalars and portable vectors share one copy of it, which keeps builds short.
macro_rules! entries {
    ($(pub fn $name:ident = $body:ident -> $result:ty;)*) => {$(
        #[inline(always)]
        pub fn $name<C: Cpu, V: Vector<C>>(cpu: C, value: V) -> $result {
            #[inline(never)]
            fn shared<C: Cpu, V: Vector<C>>(cpu: C, value: V) -> $result {
                $body(cpu, value)
            }
            if V::IS_PORTABLE {
                shared(cpu, value)
            } else if cfg!(debug_assertions) {
                // Unoptimised, each inlined copy would add tens of kilobytes to the caller's frame.
                super::common::apart(cpu, #[inline(always)] move || $body(cpu, value))
            } else {
                $body(cpu, value)
            }
        }
    )*};
}

/// Calls a closure out of line, with the instructions of `cpu`. The closure must be `#[inline(always)]`.
#[inline(always)]
pub fn apart<R>(cpu: impl Cpu, job: impl FnOnce() -> R) -> R {
    let mut result = None;
    cpu.run(
        #[inline(always)]
        || result = Some(job()),
    );
    result.unwrap()
}

#[cold]
#[inline(never)]
pub fn cold<R>(cpu: impl Cpu, job: impl FnOnce() -> R) -> R {
    apart(cpu, job)
}

/// Evaluates the code for a vector with unusual lanes, which must give the others the bits that they would have had.
macro_rules! rarely {
    ($cpu:ident, $expression:expr) => {
        super::common::cold(
            $cpu,
            #[inline(always)]
            move || $expression,
        )
    };
}

/// The polynomial with the two coefficients from `at` on.
#[inline(always)]
pub fn linear<C: Cpu, V: Vector<C>>(cpu: C, value: V, coefficients: &[f64], at: usize) -> V {
    V::splat(cpu, coefficients[at]) + value * V::splat(cpu, coefficients[at + 1])
}

/// The same with four, by Estrin's scheme.
#[inline(always)]
pub fn cubic<C: Cpu, V: Vector<C>>(cpu: C, value: V, square: V, coefficients: &[f64], at: usize) -> V {
    linear(cpu, value, coefficients, at) + square * linear(cpu, value, coefficients, at + 2)
}

/// Keeps so many significant bits, to make products exact.
#[inline(always)]
pub fn shorten<C: Cpu, V: Vector<C>>(cpu: C, value: V, bits: u32) -> V {
    value.and_bits(V::splat(cpu, f64::from_bits(!0 << (53 - bits))))
}

#[inline(always)]
pub fn sign_bit<C: Cpu, V: Vector<C>>(cpu: C, value: V) -> V {
    value.and_bits(V::splat(cpu, -0.0))
}

/// A sum and its rounding error, if the first term is zero or the larger, or if the sum is exact.
#[inline(always)]
pub fn exact_sum<C: Cpu, V: Vector<C>>(_: C, large: V, small: V) -> (V, V) {
    let sum = large + small;
    (sum, (large - sum) + small)
}
