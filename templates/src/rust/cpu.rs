use ::std::ops::{Add, Div, Mul, Neg, Sub};

/// An instruction set. Holding a value of the type proves that the running CPU has it.
pub trait Cpu: Copy {
    type Quad: Vector<Self>;
    type Wide: Vector<Self>;
    /// The instruction set that is as good for code without `Wide`.
    type Narrow: Cpu;
    /// The vectors across the widest tile of a product that fits in registers.
    const TILE_VECTORS: usize;

    fn narrow(self) -> Self::Narrow;

    /// Calls `job` in a function that is compiled for this instruction set.
    fn run(self, job: impl FnOnce());

    fn multiply_add(left: f64, right: f64, addend: f64) -> f64;
}

/// Defines methods that must be inlined, to be compiled for their caller's instruction set.
macro_rules! inlined {
    ($($(#[$note:meta])* fn $name:ident $parameters:tt $(-> $result:ty)? $body:block)*) => {
        $($(#[$note])* #[inline(always)] fn $name $parameters $(-> $result)? $body)*
    };
}

/// Apart from `multiply_add` and `sum`, each lane gets the bits that scalar code would.
/// A `count` is from 1 to `LANES`.
pub trait Vector<C>:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> + Neg<Output = Self>
{
    const LANES: usize;
    /// Whether its code is as good in a function that enables no instruction set.
    const IS_PORTABLE: bool = true;
    /// A truth value for each lane.
    type Mask: Copy;

    fn splat(cpu: C, value: f64) -> Self;
    fn load(cpu: C, from: &[f64], at: usize) -> Self;
    fn store(self, to: &mut [f64], at: usize);
    /// Touches only `count` elements.
    fn store_first(self, to: &mut [f64], at: usize, count: usize);
    /// Zeroes the other lanes.
    fn keep_first(self, count: usize) -> Self;
    /// Calls `element` for the first `count` lanes. The others repeat the last, which needs no branch.
    fn gather(cpu: C, count: usize, element: impl Fn(usize) -> f64) -> Self;
    fn lane(self, index: usize) -> f64;
    /// Adds the lanes in any order.
    fn sum(self) -> f64;
    fn zip(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self;
    fn multiply_add(left: Self, right: Self, addend: Self) -> Self;

    fn less(left: Self, right: Self) -> Self::Mask;
    fn less_or_equal(left: Self, right: Self) -> Self::Mask;
    fn equal(left: Self, right: Self) -> Self::Mask;
    fn select(mask: Self::Mask, if_true: Self, if_false: Self) -> Self;
    fn all(mask: Self::Mask) -> bool;

    inlined! {
        /// Touches only `count` elements, and zeroes the other lanes.
        fn load_first(cpu: C, from: &[f64], at: usize, count: usize) -> Self {
            if count == Self::LANES {
                return Self::load(cpu, from, at);
            }
            Self::gather(cpu, count, |lane| from[at + lane]).keep_first(count)
        }
        fn map(self, function: impl Fn(f64) -> f64) -> Self { self.zip(self, |value, _| function(value)) }
        fn sqrt(self) -> Self { self.map(f64::sqrt) }
        fn abs(self) -> Self { self.map(f64::abs) }
        fn floor(self) -> Self { self.map(f64::floor) }
        /// Ties go to even, unlike those of `f64::round`.
        fn round(self) -> Self { self.map(f64::round_ties_even) }

        // These treat each lane as a `u64`.
        fn and_bits(self, other: Self) -> Self { self.zip(other, on_bits(|left, right| left & right)) }
        fn xor_bits(self, other: Self) -> Self { self.zip(other, on_bits(|left, right| left ^ right)) }
        fn add_bits(self, other: Self) -> Self { self.zip(other, on_bits(u64::wrapping_add)) }
        fn sub_bits(self, other: Self) -> Self { self.zip(other, on_bits(u64::wrapping_sub)) }
        fn shift_left(self, places: i32) -> Self { self.map(|value| f64::from_bits(value.to_bits() << places)) }
        fn shift_right(self, places: i32) -> Self { self.map(|value| f64::from_bits(value.to_bits() >> places)) }
    }
}

#[inline(always)]
fn on_bits(function: impl Fn(u64, u64) -> u64) -> impl Fn(f64, f64) -> f64 {
    move |left, right| f64::from_bits(function(left.to_bits(), right.to_bits()))
}

impl<C: Cpu> Vector<C> for f64 {
    const LANES: usize = 1;
    type Mask = bool;

    inlined! {
        fn splat(_: C, value: f64) -> Self { value }
        fn load(_: C, from: &[f64], at: usize) -> Self { from[at] }
        fn store(self, to: &mut [f64], at: usize) { to[at] = self; }
        fn store_first(self, to: &mut [f64], at: usize, _: usize) { to[at] = self; }
        fn keep_first(self, _: usize) -> Self { self }
        fn gather(_: C, _: usize, element: impl Fn(usize) -> f64) -> Self { element(0) }
        fn lane(self, _: usize) -> f64 { self }
        fn sum(self) -> f64 { self }
        fn zip(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self { function(self, other) }
        fn multiply_add(left: Self, right: Self, addend: Self) -> Self { C::multiply_add(left, right, addend) }
        fn less(left: Self, right: Self) -> bool { left < right }
        fn less_or_equal(left: Self, right: Self) -> bool { left <= right }
        fn equal(left: Self, right: Self) -> bool { left == right }
        fn select(mask: bool, if_true: Self, if_false: Self) -> Self { if mask { if_true } else { if_false } }
        fn all(mask: bool) -> bool { mask }
    }
}

#[derive(Clone, Copy)]
pub struct Portable;

impl Cpu for Portable {
    type Quad = Four;
    type Wide = Four;
    type Narrow = Self;
    const TILE_VECTORS: usize = 2;

    #[inline(always)]
    fn narrow(self) -> Self {
        self
    }

    #[inline(never)]
    fn run(self, job: impl FnOnce()) {
        job();
    }

    #[inline(always)]
    fn multiply_add(left: f64, right: f64, addend: f64) -> f64 {
        // Without the instruction, `mul_add` is a slow library call.
        if cfg!(any(target_arch = "aarch64", target_feature = "fma")) {
            left.mul_add(right, addend)
        } else {
            left * right + addend
        }
    }
}

#[derive(Clone, Copy)]
pub struct Four([f64; 4]);

macro_rules! by_lane {
    ($($operator:ident $method:ident $symbol:tt),*) => {$(
        impl $operator for Four {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                let (left, right) = (self.0, other.0);
                Self([left[0] $symbol right[0], left[1] $symbol right[1], left[2] $symbol right[2], left[3] $symbol right[3]])
            }
        }
    )*};
}

by_lane!(Add add +, Sub sub -, Mul mul *, Div div /);

impl Neg for Four {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self([-self.0[0], -self.0[1], -self.0[2], -self.0[3]])
    }
}

#[inline(always)]
fn four<T>(lane: impl Fn(usize) -> T) -> [T; 4] {
    [lane(0), lane(1), lane(2), lane(3)]
}

impl Vector<Portable> for Four {
    const LANES: usize = 4;
    type Mask = [bool; 4];

    #[inline]
    fn splat(_: Portable, value: f64) -> Self {
        Self([value; 4])
    }

    #[inline]
    fn load(_: Portable, from: &[f64], at: usize) -> Self {
        let lanes = &from[at..at + 4];
        Self([lanes[0], lanes[1], lanes[2], lanes[3]])
    }

    #[inline]
    fn store(self, to: &mut [f64], at: usize) {
        to[at..at + 4].copy_from_slice(&self.0);
    }

    #[inline]
    fn multiply_add(left: Self, right: Self, addend: Self) -> Self {
        Self(four(|at| Portable::multiply_add(left.0[at], right.0[at], addend.0[at])))
    }

    inlined! {
        fn store_first(self, to: &mut [f64], at: usize, count: usize) {
            if count == 4 {
                return self.store(to, at);
            }
            // Constant indices keep the lanes in registers.
            to[at] = self.0[0];
            if count > 1 { to[at + 1] = self.0[1]; }
            if count > 2 { to[at + 2] = self.0[2]; }
        }
        fn keep_first(self, count: usize) -> Self { Self(four(|at| if at < count { self.0[at] } else { 0.0 })) }
        fn gather(_: Portable, count: usize, element: impl Fn(usize) -> f64) -> Self {
            Self(four(|at| element(at.min(count - 1))))
        }
        fn lane(self, index: usize) -> f64 { self.0[index] }
        fn sum(self) -> f64 { (self.0[0] + self.0[2]) + (self.0[1] + self.0[3]) }
        fn zip(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
            Self(four(|at| function(self.0[at], other.0[at])))
        }
        fn less(left: Self, right: Self) -> [bool; 4] { four(|at| left.0[at] < right.0[at]) }
        fn less_or_equal(left: Self, right: Self) -> [bool; 4] { four(|at| left.0[at] <= right.0[at]) }
        fn equal(left: Self, right: Self) -> [bool; 4] { four(|at| left.0[at] == right.0[at]) }
        fn select(mask: [bool; 4], if_true: Self, if_false: Self) -> Self {
            Self(four(|at| if mask[at] { if_true.0[at] } else { if_false.0[at] }))
        }
        fn all(mask: [bool; 4]) -> bool { mask[0] & mask[1] & mask[2] & mask[3] }
    }
}
