//! The operations on ints.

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

impl IntOp {
    /// The compile-time meaning, on 64 bits. `None` if it overflows or is undefined. A unary operation ignores `b`.
    pub fn checked(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Divide | Self::Remainder if b == 0 => None,
            Self::Divide => a.checked_div(b),
            Self::Remainder => Some(a.wrapping_rem(b)),
            Self::Power if b < 0 => None,
            // Any exponent past 64 overflows unless the base is 0 or ±1, and then only its parity matters.
            Self::Power => a.checked_pow(b.min(64 + b % 2) as u32),
            Self::Min => Some(a.min(b)),
            Self::Max => Some(a.max(b)),
            Self::Negate => a.checked_neg(),
            Self::Abs => a.checked_abs(),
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
