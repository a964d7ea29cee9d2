//! The scalar operations of the language, each defined once for folding and for evaluation.

pub mod rules;

/// The largest exponent that is computed by multiplications rather than by `pow`.
pub const LARGEST_WHOLE_POWER: i64 = 32;

/// An operation on reals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Add,
    Subtract,
    Multiply,
    Divide,
    Negate,
    Copy,
    Sqrt,
    /// A power computed by [`whole_power`].
    WholePower(i8),
    Math(Math),
    /// An operation on ints that are known only at run time. They travel as reals that hold a 32-bit value exactly.
    Int(IntOp),
    /// ∂(x^y)/∂x, from x and y.
    PowByBase,
    /// ∂(x^y)/∂y, from x and x^y.
    PowByExponent,
    /// 1 / cosh²(x), the derivative of tanh. It is an operation so that its own derivative stays finite far from 0.
    SechSquared,
    /// The same number without any derivatives.
    Freeze,
    /// `a` times the change of `b` from the value that it has: nothing, but with derivatives.
    Increment,
}

macro_rules! math_functions {
    ($($variant:ident $name:ident $rust:ident($($operand:ident),+);)*) => {
        /// A function of the math library, whose last bit depends on that library.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Math { $($variant),* }

        impl Math {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name in Landau and in C.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => stringify!($name)),* }
            }

            pub fn rust_name(self) -> &'static str {
                match self { $(Self::$variant => stringify!($rust)),* }
            }

            pub fn arity(self) -> usize {
                match self { $(Self::$variant => [$(stringify!($operand)),+].len()),* }
            }

            fn evaluate(self, operands: [f64; 2], library: Library) -> f64 {
                match self {
                    $(Self::$variant => {
                        let [$($operand,)+ ..] = operands;
                        match library {
                            Library::System => f64::$rust($($operand),+),
                            Library::BuiltIn => libm::$name($($operand),+),
                        }
                    })*
                }
            }
        }
    };
}

math_functions! {
    Cbrt cbrt cbrt(x);
    Exp exp exp(x);
    Log log ln(x);
    Log10 log10 log10(x);
    Sin sin sin(x);
    Cos cos cos(x);
    Tan tan tan(x);
    Asin asin asin(x);
    Acos acos acos(x);
    Atan atan atan(x);
    Atan2 atan2 atan2(y, x);
    Sinh sinh sinh(x);
    Cosh cosh cosh(x);
    Tanh tanh tanh(x);
    Pow pow powf(x, y);
}

/// Which math library evaluates a [`Math`] function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Library {
    /// The one that generated code calls.
    System,
    /// The compiler's own, used for constant expressions so that generated code is the same on every machine.
    BuiltIn,
}

impl Op {
    pub fn arity(self) -> usize {
        match self {
            Self::Negate | Self::Copy | Self::Sqrt | Self::WholePower(_) | Self::SechSquared | Self::Freeze => 1,
            Self::Int(IntOp::Negate | IntOp::Abs) => 1,
            Self::Math(function) => function.arity(),
            _ => 2,
        }
    }

    /// Whether the result has derivatives where this operand does, at the first order or with `at_any_order` at all.
    #[inline(always)]
    pub fn passes_derivatives(self, side: usize, at_any_order: bool) -> bool {
        match self {
            Self::Add | Self::Subtract | Self::Multiply | Self::Divide => true,
            Self::Int(_) | Self::Freeze => false,
            Self::Increment => side == 1 || at_any_order,
            _ => side < self.arity(),
        }
    }

    /// Whether it costs much more than a load.
    pub fn is_expensive(self) -> bool {
        !self.is_exact() || matches!(self, Self::Divide | Self::Sqrt | Self::WholePower(..0))
    }

    /// Whether IEEE 754 fixes the result, so that computing it while compiling changes nothing.
    pub fn is_exact(self) -> bool {
        !matches!(self, Self::Math(_) | Self::PowByBase | Self::PowByExponent | Self::SechSquared)
    }

    /// How a real is raised to a constant int.
    pub fn for_power(exponent: i64) -> Self {
        let is_small = (-LARGEST_WHOLE_POWER..=LARGEST_WHOLE_POWER).contains(&exponent);
        if is_small { Self::WholePower(exponent as i8) } else { Self::Math(Math::Pow) }
    }

    /// A unary operation ignores `b`.
    pub fn evaluate(self, a: f64, b: f64, library: Library) -> f64 {
        let math = |function: Math, a, b| function.evaluate([a, b], library);
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Negate => -a,
            Self::Copy | Self::Freeze => a,
            // The one zero that leaves every sum as it was.
            Self::Increment => -0.0,
            Self::SechSquared => Self::WholePower(-2).evaluate(math(Math::Cosh, a, b), b, library),
            Self::Sqrt => a.sqrt(),
            Self::WholePower(exponent) => whole_power(a, exponent, 1.0, |op, a, b| op.evaluate(a, b, library)),
            Self::Math(function) => math(function, a, b),
            Self::Int(op) => f64::from(op.wrapping(a as i32, b as i32)),
            Self::PowByBase if b == 0.0 => 0.0,
            Self::PowByBase => b * math(Math::Pow, a, b - 1.0),
            Self::PowByExponent if b == 0.0 => 0.0,
            Self::PowByExponent => b * math(Math::Log, a, 0.0),
        }
    }
}

/// `base ^ exponent` by squaring, in the one order of operations that every back end uses.
pub fn whole_power<T: Copy>(base: T, exponent: i8, one: T, mut apply: impl FnMut(Op, T, T) -> T) -> T {
    let magnitude = exponent.unsigned_abs();
    let Some(top_bit) = magnitude.checked_ilog2() else { return one };
    let mut power = base;
    for bit in (0..top_bit).rev() {
        power = apply(Op::Multiply, power, power);
        if magnitude >> bit & 1 == 1 {
            power = apply(Op::Multiply, power, base);
        }
    }
    if exponent < 0 { apply(Op::Divide, one, power) } else { power }
}

/// An operation on ints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Min,
    Max,
    Negate,
    Abs,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IntFault {
    Overflow,
    DivisionByZero,
    NegativeExponent,
}

impl IntOp {
    /// The compile-time meaning, on 64 bits. A unary operation ignores `b`.
    pub fn checked(self, a: i64, b: i64) -> Result<i64, IntFault> {
        let result = match self {
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Divide | Self::Remainder if b == 0 => return Err(IntFault::DivisionByZero),
            Self::Divide => a.checked_div(b),
            Self::Remainder => Some(a.wrapping_rem(b)),
            Self::Power if b < 0 => return Err(IntFault::NegativeExponent),
            // Any exponent past 64 overflows unless the base is 0 or ±1, and then only its parity matters.
            Self::Power => a.checked_pow(b.min(64 + b % 2) as u32),
            Self::Min => Some(a.min(b)),
            Self::Max => Some(a.max(b)),
            Self::Negate => a.checked_neg(),
            Self::Abs => a.checked_abs(),
        };
        match result {
            Some(result) => Ok(result),
            None => Err(IntFault::Overflow),
        }
    }

    /// The run-time meaning, on 32 bits. A divisor is never zero, since it is known while compiling.
    pub fn wrapping(self, a: i32, b: i32) -> i32 {
        match self {
            Self::Power if b < 0 && a.unsigned_abs() != 1 => 0,
            Self::Power => a.wrapping_pow(b.unsigned_abs()),
            _ => self.checked(a.into(), b.into()).unwrap_or(0) as i32,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Add => "add",
            Self::Subtract => "subtract",
            Self::Multiply => "multiply",
            Self::Divide => "divide",
            Self::Remainder => "remainder",
            Self::Power => "power",
            Self::Min => "min",
            Self::Max => "max",
            Self::Negate => "negate",
            Self::Abs => "abs",
        }
    }
}
