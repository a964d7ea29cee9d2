//! The bundled functions have the same bits on every path.

use super::samples::{pairs, same};
use crate::bundled::{cos, exp, expm1, log, pow, sin, tanh};
use crate::compiled::cpu::{Cpu, Vector};
use crate::compiled::elementary;

/// Calls a function that is generic in a `Cpu` and a `Vector`, for each pair that this machine has.
macro_rules! on_every_path {
    ($check:ident) => {{
        fn on<C: Cpu>(cpu: C) {
            $check::<C, f64>(cpu);
            $check::<C, C::Quad>(cpu);
            $check::<C, C::Wide>(cpu);
        }
        on(crate::compiled::cpu::Portable);
        #[cfg(target_arch = "x86_64")]
        {
            crate::compiled::x86::Avx2::detect().into_iter().for_each(on);
            crate::compiled::x86::Avx512::detect().into_iter().for_each(on);
        }
    }};
}
pub(super) use on_every_path;

pub fn scalar_results([left, right]: [f64; 2]) -> [f64; 9] {
    let (sine, cosine) = (sin(left), cos(left));
    [exp(left), expm1(left), log(left), tanh(left), pow(left, right), sine, cosine, sine, cosine]
}

fn check<C: Cpu, V: Vector<C>>(cpu: C) {
    for pairs in pairs().chunks(V::LANES) {
        let [left, right] = [0, 1].map(|side| V::gather(cpu, V::LANES, |lane| pairs[lane][side]));
        let (sine, cosine) = elementary::sin_cos(cpu, left);
        let results = [
            elementary::exp(cpu, left),
            elementary::expm1(cpu, left),
            elementary::log(cpu, left),
            elementary::tanh(cpu, left),
            elementary::pow(cpu, left, right),
            elementary::sin(cpu, left),
            elementary::cos(cpu, left),
            sine,
            cosine,
        ];
        for (lane, &pair) in pairs.iter().enumerate() {
            for (index, expected) in scalar_results(pair).into_iter().enumerate() {
                assert!(same(results[index].lane(lane), expected), "function {index} of {pair:?}, {} lanes", V::LANES);
            }
        }
    }
}

#[test]
fn vectors_get_the_bits_of_scalars() {
    on_every_path!(check);
}
