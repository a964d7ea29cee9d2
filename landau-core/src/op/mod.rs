//! The scalar operations of the language, each defined once for folding and for evaluation.

mod algebra;
pub mod definitions;
mod factor;
mod int;
pub mod rules;
pub mod text;

pub use algebra::Algebra;
pub(crate) use algebra::formula;
pub use factor::Factor;
pub use int::IntOp;

use landau_templates::bundled;

/// The one zero that leaves every sum as it was.
pub const MINUS_ZERO: f64 = -0.0;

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
    /// A power computed by multiplying.
    WholePower(i8),
    /// A power by an int. It becomes [`Op::for_power`] of it at once, so no trace holds one.
    IntPower,
    Math(Math),
    /// An operation on ints that are known only at run time. They travel as reals that hold a 32-bit value exactly.
    Int(IntOp),
    /// ∂(x^y)/∂x, from x and y.
    PowByBase,
    /// x^y · logⁿ x, which is x^y differentiated n times by y.
    PowByExponent(i8),
    /// x · (1 / y), which shares the reciprocal with other slopes. As a quotient, its derivative never squares that.
    TimesReciprocal,
    /// 1 / cosh²(x), the derivative of tanh. It is an operation so that its own derivative stays finite far from 0.
    SechSquared,
    /// 1 − x². As a product it is accurate near 1, and as an operation its derivative is accurate near 0.
    OneMinusSquare,
    /// 1 / (1 + x²), the derivative of atan.
    AtanSlope,
    /// y / (x² + y²), the derivative of atan2(x, y) by x, even where the squares would leave the range of reals.
    Atan2Slope,
    /// The derivative of hypot(x, y) by one of its operands, or 0 at the origin.
    HypotSlope {
        by_second: bool,
    },
    /// The larger of |a| and |b|, where |b| counts for at most 1; or 1 if that is too small to divide by.
    Scale,
    /// The same number without any derivatives.
    Freeze,
    /// The same, and nothing is known of its size. So what is computed from it alone needs no sweep and no scaling.
    Detach,
    /// `a` times the change of `b` from the value that it has: −0, but with derivatives.
    Increment,
    /// 1 where the comparison holds, and 0 where not.
    Compare(Comparison),
    /// `b` where `a` is not 0, and elsewhere −0, whatever `b` and its derivatives are.
    When,
    Abs,
    Sign,
    Floor,
    /// To the nearest whole number, with ties to even.
    Round,
    Asinh,
    Acosh,
    Atanh,
    /// The square root of a sum of squares, whose derivative is 0 at 0.
    Length,
    /// 1 / x, but 0 at 0.
    InverseOrZero,
    /// `b`, which a `lookup` has picked from a table, all of which `a` depends on. `expand` gives it its derivatives.
    Picked,
    /// A derivative that nobody has given: that of the extern call whose site is `a`.
    Unknown,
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
                if let Some(function) = library.own(self) {
                    return function(operands[0], operands[1]);
                }
                match self {
                    $(Self::$variant => {
                        let [$($operand,)+ ..] = operands;
                        match library {
                            Library::System | Library::Bundled => f64::$rust($($operand),+),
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
    Expm1 expm1 exp_m1(x);
    Log1p log1p ln_1p(x);
    Log2 log2 log2(x);
    Hypot hypot hypot(x, y);
}

/// Which math library evaluates a [`Math`] function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Library {
    /// The platform's.
    System,
    /// Our own in the templates, with the platform's for the functions that it lacks.
    Bundled,
    /// The compiler's own, used for constant expressions so that generated code is the same on every machine.
    BuiltIn,
}

impl Library {
    fn own(self, function: Math) -> Option<fn(f64, f64) -> f64> {
        match function {
            _ if self != Self::Bundled => None,
            Math::Exp => Some(|x, _| bundled::exp(x)),
            Math::Expm1 => Some(|x, _| bundled::expm1(x)),
            Math::Log => Some(|x, _| bundled::log(x)),
            Math::Sin => Some(|x, _| bundled::sin(x)),
            Math::Cos => Some(|x, _| bundled::cos(x)),
            Math::Tanh => Some(|x, _| bundled::tanh(x)),
            Math::Pow => Some(bundled::pow),
            _ => None,
        }
    }

    /// Whether generated code has its own copy of the function, which runs in vectors.
    pub fn bundles(self, function: Math) -> bool {
        self.own(function).is_some()
    }
}

impl Op {
    pub fn arity(self) -> usize {
        match self {
            Self::Negate | Self::Copy | Self::Sqrt | Self::WholePower(_) | Self::SechSquared | Self::Freeze => 1,
            Self::Abs | Self::Sign | Self::Floor | Self::Round | Self::Asinh | Self::Acosh | Self::Atanh => 1,
            Self::OneMinusSquare | Self::AtanSlope | Self::Detach => 1,
            Self::Length | Self::InverseOrZero | Self::Unknown | Self::Int(IntOp::Negate | IntOp::Abs) => 1,
            Self::Math(function) => function.arity(),
            _ => 2,
        }
    }

    /// Whether the result has derivatives where this operand does, at the first order or with `at_any_order` at all.
    #[inline(always)]
    pub fn passes_derivatives(self, side: usize, at_any_order: bool) -> bool {
        match self {
            Self::Add | Self::Subtract | Self::Multiply | Self::Divide => true,
            Self::Int(_) | Self::Freeze | Self::Compare(_) | Self::Sign | Self::Floor | Self::Round | Self::Unknown => {
                false
            }
            Self::Scale | Self::Detach => false,
            Self::When => side == 1,
            Self::Picked => side == 0,
            Self::Increment => side == 1 || at_any_order,
            _ => side < self.arity(),
        }
    }

    /// Whether it costs much more than a load.
    pub fn is_expensive(self) -> bool {
        !self.is_correctly_rounded()
            || matches!(self, Self::Divide | Self::Sqrt | Self::Length | Self::InverseOrZero | Self::WholePower(..0))
            || matches!(self, Self::TimesReciprocal | Self::AtanSlope | Self::Atan2Slope)
    }

    /// Whether IEEE 754 fixes the result, so that computing it while compiling changes nothing.
    pub fn is_correctly_rounded(self) -> bool {
        !matches!(
            self,
            Self::Math(_)
                | Self::PowByBase
                | Self::PowByExponent(_)
                | Self::HypotSlope { .. }
                | Self::SechSquared
                | Self::Asinh
                | Self::Acosh
                | Self::Atanh
                | Self::Unknown
        )
    }

    /// How a real is raised to an exponent, which may be known while compiling.
    pub fn for_power(exponent: Option<f64>) -> Self {
        let small = exponent.filter(|exponent| exponent.fract() == 0.0 && exponent.abs() <= LARGEST_WHOLE_POWER as f64);
        small.map_or(Self::Math(Math::Pow), |exponent| Self::WholePower(exponent as i8))
    }

    /// A unary operation ignores `b`.
    pub fn evaluate(self, a: f64, b: f64, mut library: Library) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Negate => -a,
            Self::Sqrt => a.sqrt(),
            Self::Math(function) => function.evaluate([a, b], library),
            Self::Int(op) => f64::from(op.wrapping(a as i32, b as i32)),
            Self::Compare(comparison) => f64::from(comparison.holds(a, b)),
            Self::When if a != 0.0 => b,
            Self::When | Self::Increment => MINUS_ZERO,
            Self::Abs => a.abs(),
            Self::Floor => a.floor(),
            Self::Round => a.round_ties_even(),
            Self::Unknown => f64::NAN,
            _ => definitions::expand(&mut library, self, a, b).expect("every other operation has a definition"),
        }
    }
}

/// Computes with numbers.
impl Algebra for Library {
    type Real = f64;

    fn int(&mut self, value: i64) -> f64 {
        value as f64
    }

    fn real(&mut self, digits: &str) -> f64 {
        digits.parse().expect("the compiler's own literals are numbers")
    }

    fn apply(&mut self, op: Op, a: f64, b: f64) -> f64 {
        op.evaluate(a, b, *self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
}

impl Comparison {
    pub fn holds<T: PartialOrd>(self, left: T, right: T) -> bool {
        match self {
            Self::Less => left < right,
            Self::LessOrEqual => left <= right,
            Self::Greater => left > right,
            Self::GreaterOrEqual => left >= right,
            Self::Equal => left == right,
            Self::NotEqual => left != right,
        }
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
            Self::Equal => "==",
            Self::NotEqual => "!=",
        }
    }
}
