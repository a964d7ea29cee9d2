use super::cpu::{Cpu, Vector};
use ::std::arch::x86_64 as arch;
use ::std::ops::{Add, Mul, Sub};

macro_rules! instruction_set {
    ($cpu:ident, $wide:ident, $tile:expr, $($feature:tt),*) => {
        /// Only `detect` makes one.
        #[derive(Clone, Copy)]
        pub struct $cpu(());

        impl $cpu {
            #[inline(always)]
            pub fn detect() -> Option<Self> {
                if $(::std::arch::is_x86_feature_detected!($feature))&&* { Some(Self(())) } else { None }
            }
        }

        impl Cpu for $cpu {
            type Quad = Ymm;
            type Wide = $wide;
            const TILE: (usize, usize) = $tile;

            #[inline(always)]
            fn run(self, job: impl FnOnce()) {
                #[inline(never)]
                $(#[target_feature(enable = $feature)])*
                fn enabled(job: impl FnOnce()) {
                    job();
                }
                // SAFETY: `self` exists, so `detect` found every feature that `enabled` is compiled for.
                unsafe { enabled(job) }
            }

            #[inline(always)]
            fn multiply_add(left: f64, right: f64, addend: f64) -> f64 {
                left.mul_add(right, addend)
            }
        }
    };
}

instruction_set!(Avx2, Ymm, (6, 2), "avx2", "fma");
instruction_set!(Avx512, Zmm, (6, 4), "avx512f", "avx512vl");

// A vector is made only by `splat` and `load`, which take a `Cpu` that has its instructions (AVX-512 includes AVX2 and
// FMA). So wherever a vector exists, its instructions do.
macro_rules! vector {
    ($vector:ident($register:ident) for $($cpu:ident),*: $lanes:literal, $functions:tt, $operators:tt) => {
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub struct $vector(arch::$register);

        vector!(@operators $vector, $operators);
        $(vector!(@functions $vector, $cpu, $lanes, $functions);)*
    };
    (@operators $vector:ident, [$($operator:ident $method:ident $intrinsic:ident),*]) => {$(
        impl $operator for $vector {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                // SAFETY: `self` exists, so the CPU has this instruction.
                Self(unsafe { arch::$intrinsic(self.0, other.0) })
            }
        }
    )*};
    (@functions $vector:ident, $cpu:ident, $lanes:literal, [$splat:ident, $fused:ident]) => {
        impl Vector<$cpu> for $vector {
            const LANES: usize = $lanes;

            #[inline(always)]
            fn splat(_: $cpu, value: f64) -> Self {
                // SAFETY: the first argument proves that the CPU has this instruction.
                Self(unsafe { arch::$splat(value) })
            }

            #[inline(always)]
            fn load(_: $cpu, from: &[f64], at: usize) -> Self {
                // SAFETY: the slice is exactly one vector long, and any bits are a valid vector.
                unsafe { from[at..at + $lanes].as_ptr().cast::<Self>().read_unaligned() }
            }

            #[inline(always)]
            fn store(self, to: &mut [f64], at: usize) {
                // SAFETY: the slice is exactly one vector long, and any bits are valid reals.
                unsafe { to[at..at + $lanes].as_mut_ptr().cast::<Self>().write_unaligned(self) }
            }

            #[inline(always)]
            fn multiply_add(left: Self, right: Self, addend: Self) -> Self {
                // SAFETY: `left` exists, so the CPU has this instruction.
                Self(unsafe { arch::$fused(left.0, right.0, addend.0) })
            }
        }
    };
}

vector!(Ymm(__m256d) for Avx2, Avx512: 4, [_mm256_set1_pd, _mm256_fmadd_pd],
    [Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd]);
vector!(Zmm(__m512d) for Avx512: 8, [_mm512_set1_pd, _mm512_fmadd_pd],
    [Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd]);
