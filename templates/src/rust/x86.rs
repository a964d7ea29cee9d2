use super::cpu::{Cpu, Vector};
use ::std::arch::x86_64 as arch;
use ::std::mem::transmute;
use ::std::ops::{Add, Div, Mul, Neg, Sub};

macro_rules! instruction_set {
    ($cpu:ident, $wide:ident, $tile:expr, $($feature:tt),*) => {
        /// Only `detect` makes one, or `narrow` from one with more instructions.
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
            type Narrow = Avx2;
            const TILE_VECTORS: usize = $tile;

            #[inline(always)]
            fn narrow(self) -> Avx2 {
                Avx2(())
            }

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

instruction_set!(Avx2, Ymm, 3, "avx2", "fma");
instruction_set!(Avx512, Zmm, 4, "avx2", "fma", "avx512f", "avx512vl");

/// AVX-512 includes AVX2 and FMA.
trait HasYmm {}
impl HasYmm for Avx2 {}
impl HasYmm for Avx512 {}

// The first vector can come only from a method that takes a `Cpu` with its instructions, and a mask only from vectors.
// So wherever either exists, its instructions do.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Ymm(arch::__m256d);

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Zmm(arch::__m512d);

#[derive(Clone, Copy)]
pub struct YmmMask(arch::__m256d);

/// Defines methods whose intrinsics touch no memory.
macro_rules! in_registers {
    ($(fn $name:ident $parameters:tt -> $result:ty { $body:expr })*) => {$(
        #[inline(always)]
        fn $name $parameters -> $result {
            // SAFETY: an argument is a `Cpu`, a vector or a mask, which proves that the CPU has these instructions.
            unsafe { $body }
        }
    )*};
}

macro_rules! operators {
    ($vector:ident: $($operator:ident $method:ident $intrinsic:ident),*) => {$(
        impl $operator for $vector {
            type Output = Self;

            in_registers! { fn $method(self, other: Self) -> Self { Self(arch::$intrinsic(self.0, other.0)) } }
        }
    )*};
}

operators!(Ymm: Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);
operators!(Zmm: Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd, Div div _mm512_div_pd);

impl Neg for Ymm {
    type Output = Self;

    in_registers! { fn neg(self) -> Self { Self(arch::_mm256_xor_pd(self.0, arch::_mm256_set1_pd(-0.0))) } }
}

impl Neg for Zmm {
    type Output = Self;

    in_registers! { fn neg(self) -> Self { self.xor_bits(Self(arch::_mm512_set1_pd(-0.0))) } }
}

/// The methods that differ between vectors only in the number of lanes.
macro_rules! by_lane {
    ($cpu:ident, $lanes:literal: $($lane:literal)*) => {
        const LANES: usize = $lanes;
        const IS_PORTABLE: bool = false;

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
        fn gather(cpu: $cpu, count: usize, element: impl Fn(usize) -> f64) -> Self {
            Self::load(cpu, &[$(element(::std::cmp::min($lane, count - 1))),*], 0)
        }

        #[inline(always)]
        fn lane(self, index: usize) -> f64 {
            // SAFETY: any bits are valid reals.
            unsafe { transmute::<Self, [f64; $lanes]>(self)[index] }
        }

        #[inline(always)]
        fn zip(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
            let lane = <Self as Vector<$cpu>>::lane;
            // SAFETY: any bits are a valid vector, and `self` proves that the CPU has its instructions.
            let vector = |lanes| unsafe { transmute::<[f64; $lanes], Self>(lanes) };
            vector([$(function(lane(self, $lane), lane(other, $lane))),*])
        }
    };
}

/// Applies an intrinsic for integers to the bits of vectors.
macro_rules! on_bits {
    (Ymm, $intrinsic:ident($($vector:expr),* $(; $places:expr)?)) => {
        on_bits!(_mm256_castpd_si256, _mm256_castsi256_pd, $intrinsic($($vector),* $(; $places)?))
    };
    (Zmm, $intrinsic:ident($($vector:expr),* $(; $places:expr)?)) => {
        on_bits!(_mm512_castpd_si512, _mm512_castsi512_pd, $intrinsic($($vector),* $(; $places)?))
    };
    ($to:ident, $from:ident, $intrinsic:ident($($vector:expr),* $(; $places:expr)?)) => {
        Self(arch::$from(arch::$intrinsic($(arch::$to($vector.0)),* $(, arch::_mm_cvtsi32_si128($places))?)))
    };
}

const DOWN: i32 = arch::_MM_FROUND_TO_NEG_INF | arch::_MM_FROUND_NO_EXC;
const TO_EVEN: i32 = arch::_MM_FROUND_TO_NEAREST_INT | arch::_MM_FROUND_NO_EXC;

/// The mask of a `Ymm`'s first `count` lanes.
#[inline(always)]
fn first_of_four(count: usize) -> arch::__m256i {
    static WINDOW: [i64; 8] = [-1, -1, -1, -1, 0, 0, 0, 0];
    // SAFETY: the slice is exactly one vector long, and any bits are a valid vector.
    unsafe { WINDOW[4 - count..][..4].as_ptr().cast::<arch::__m256i>().read_unaligned() }
}

#[inline(always)]
fn first_of_eight(count: usize) -> u8 {
    (1_u32.wrapping_shl(count as u32) - 1) as u8
}

// Whole vectors avoid AVX2's masked moves, which are slow on AMD.
impl<C: HasYmm> Vector<C> for Ymm {
    type Mask = YmmMask;

    by_lane!(C, 4: 0 1 2 3);

    #[inline(always)]
    fn load_first(cpu: C, from: &[f64], at: usize, count: usize) -> Self {
        if count == 4 {
            return Self::load(cpu, from, at);
        }
        // SAFETY: `cpu` proves that the CPU has the instruction, and the mask confines it to the slice.
        Self(unsafe { arch::_mm256_maskload_pd(from[at..at + count].as_ptr(), first_of_four(count)) })
    }

    #[inline(always)]
    fn store_first(self, to: &mut [f64], at: usize, count: usize) {
        if count == 4 {
            return Vector::<C>::store(self, to, at);
        }
        // SAFETY: `self` proves that the CPU has the instruction, and the mask confines it to the slice.
        unsafe { arch::_mm256_maskstore_pd(to[at..at + count].as_mut_ptr(), first_of_four(count), self.0) }
    }

    in_registers! {
        fn splat(_: C, value: f64) -> Self { Self(arch::_mm256_set1_pd(value)) }
        fn keep_first(self, count: usize) -> Self {
            Self(arch::_mm256_and_pd(self.0, arch::_mm256_castsi256_pd(first_of_four(count))))
        }
        fn sum(self) -> f64 {{
            let pair = arch::_mm_add_pd(arch::_mm256_castpd256_pd128(self.0), arch::_mm256_extractf128_pd::<1>(self.0));
            arch::_mm_cvtsd_f64(pair) + arch::_mm_cvtsd_f64(arch::_mm_unpackhi_pd(pair, pair))
        }}
        fn multiply_add(left: Self, right: Self, addend: Self) -> Self {
            Self(arch::_mm256_fmadd_pd(left.0, right.0, addend.0))
        }
        fn less(left: Self, right: Self) -> YmmMask {
            YmmMask(arch::_mm256_cmp_pd::<{ arch::_CMP_LT_OQ }>(left.0, right.0))
        }
        fn less_or_equal(left: Self, right: Self) -> YmmMask {
            YmmMask(arch::_mm256_cmp_pd::<{ arch::_CMP_LE_OQ }>(left.0, right.0))
        }
        fn equal(left: Self, right: Self) -> YmmMask {
            YmmMask(arch::_mm256_cmp_pd::<{ arch::_CMP_EQ_OQ }>(left.0, right.0))
        }
        fn select(mask: YmmMask, if_true: Self, if_false: Self) -> Self {
            Self(arch::_mm256_blendv_pd(if_false.0, if_true.0, mask.0))
        }
        fn all(mask: YmmMask) -> bool { arch::_mm256_movemask_pd(mask.0) == 0xF }
        fn abs(self) -> Self { Self(arch::_mm256_andnot_pd(arch::_mm256_set1_pd(-0.0), self.0)) }
        fn floor(self) -> Self { Self(arch::_mm256_round_pd::<DOWN>(self.0)) }
        fn round(self) -> Self { Self(arch::_mm256_round_pd::<TO_EVEN>(self.0)) }
        fn sqrt(self) -> Self { Self(arch::_mm256_sqrt_pd(self.0)) }
        fn and_bits(self, other: Self) -> Self { on_bits!(Ymm, _mm256_and_si256(self, other)) }
        fn xor_bits(self, other: Self) -> Self { on_bits!(Ymm, _mm256_xor_si256(self, other)) }
        fn add_bits(self, other: Self) -> Self { on_bits!(Ymm, _mm256_add_epi64(self, other)) }
        fn sub_bits(self, other: Self) -> Self { on_bits!(Ymm, _mm256_sub_epi64(self, other)) }
        fn shift_left(self, places: i32) -> Self { on_bits!(Ymm, _mm256_sll_epi64(self; places)) }
        fn shift_right(self, places: i32) -> Self { on_bits!(Ymm, _mm256_srl_epi64(self; places)) }
    }
}

impl Vector<Avx512> for Zmm {
    type Mask = u8;

    by_lane!(Avx512, 8: 0 1 2 3 4 5 6 7);

    #[inline(always)]
    fn load_first(_: Avx512, from: &[f64], at: usize, count: usize) -> Self {
        // SAFETY: the first argument proves that the CPU has the instruction, and the mask confines it to the slice.
        Self(unsafe { arch::_mm512_maskz_loadu_pd(first_of_eight(count), from[at..at + count].as_ptr()) })
    }

    #[inline(always)]
    fn store_first(self, to: &mut [f64], at: usize, count: usize) {
        // SAFETY: `self` proves that the CPU has the instruction, and the mask confines it to the slice.
        unsafe { arch::_mm512_mask_storeu_pd(to[at..at + count].as_mut_ptr(), first_of_eight(count), self.0) }
    }

    #[inline(always)]
    fn all(mask: u8) -> bool {
        mask == 0xFF
    }

    in_registers! {
        fn splat(_: Avx512, value: f64) -> Self { Self(arch::_mm512_set1_pd(value)) }
        fn keep_first(self, count: usize) -> Self { Self(arch::_mm512_maskz_mov_pd(first_of_eight(count), self.0)) }
        fn sum(self) -> f64 { arch::_mm512_reduce_add_pd(self.0) }
        fn multiply_add(left: Self, right: Self, addend: Self) -> Self {
            Self(arch::_mm512_fmadd_pd(left.0, right.0, addend.0))
        }
        fn less(left: Self, right: Self) -> u8 { arch::_mm512_cmp_pd_mask::<{ arch::_CMP_LT_OQ }>(left.0, right.0) }
        fn less_or_equal(left: Self, right: Self) -> u8 {
            arch::_mm512_cmp_pd_mask::<{ arch::_CMP_LE_OQ }>(left.0, right.0)
        }
        fn equal(left: Self, right: Self) -> u8 { arch::_mm512_cmp_pd_mask::<{ arch::_CMP_EQ_OQ }>(left.0, right.0) }
        fn select(mask: u8, if_true: Self, if_false: Self) -> Self {
            Self(arch::_mm512_mask_blend_pd(mask, if_false.0, if_true.0))
        }
        fn abs(self) -> Self { Self(arch::_mm512_abs_pd(self.0)) }
        fn floor(self) -> Self { Self(arch::_mm512_roundscale_pd::<DOWN>(self.0)) }
        fn round(self) -> Self { Self(arch::_mm512_roundscale_pd::<TO_EVEN>(self.0)) }
        fn sqrt(self) -> Self { Self(arch::_mm512_sqrt_pd(self.0)) }
        fn and_bits(self, other: Self) -> Self { on_bits!(Zmm, _mm512_and_si512(self, other)) }
        fn xor_bits(self, other: Self) -> Self { on_bits!(Zmm, _mm512_xor_si512(self, other)) }
        fn add_bits(self, other: Self) -> Self { on_bits!(Zmm, _mm512_add_epi64(self, other)) }
        fn sub_bits(self, other: Self) -> Self { on_bits!(Zmm, _mm512_sub_epi64(self, other)) }
        fn shift_left(self, places: i32) -> Self { on_bits!(Zmm, _mm512_sll_epi64(self; places)) }
        fn shift_right(self, places: i32) -> Self { on_bits!(Zmm, _mm512_srl_epi64(self; places)) }
    }
}
