use ::std::ops::{Add, Mul, Sub};

/// An instruction set. Holding a value of the type proves that the running CPU has it.
pub trait Cpu: Copy {
    type Quad: Vector<Self>;
    type Wide: Vector<Self>;
    /// The rows and vectors of the largest tile of a product that fits in registers.
    const TILE: (usize, usize);

    /// Calls `job` in a function that is compiled for this instruction set.
    fn run(self, job: impl FnOnce());

    fn multiply_add(left: f64, right: f64, addend: f64) -> f64;
}

pub trait Vector<C>: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    const LANES: usize;

    fn splat(cpu: C, value: f64) -> Self;
    fn load(cpu: C, from: &[f64], at: usize) -> Self;
    fn store(self, to: &mut [f64], at: usize);
    fn multiply_add(left: Self, right: Self, addend: Self) -> Self;
}

impl<C: Cpu> Vector<C> for f64 {
    const LANES: usize = 1;

    #[inline(always)]
    fn splat(_: C, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn load(_: C, from: &[f64], at: usize) -> Self {
        from[at]
    }

    #[inline(always)]
    fn store(self, to: &mut [f64], at: usize) {
        to[at] = self;
    }

    #[inline(always)]
    fn multiply_add(left: Self, right: Self, addend: Self) -> Self {
        C::multiply_add(left, right, addend)
    }
}

#[derive(Clone, Copy)]
pub struct Portable;

impl Cpu for Portable {
    type Quad = Four;
    type Wide = Four;
    const TILE: (usize, usize) = (3, 2);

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

by_lane!(Add add +, Sub sub -, Mul mul *);

impl Vector<Portable> for Four {
    const LANES: usize = 4;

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
        let lane = |at: usize| Portable::multiply_add(left.0[at], right.0[at], addend.0[at]);
        Self([lane(0), lane(1), lane(2), lane(3)])
    }
}
