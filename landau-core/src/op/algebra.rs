//! Lets one definition of some arithmetic serve for numbers, for the nodes of a trace and for the terms of a formula.

use super::{Comparison, Math, Op};

/// Writes a formula in an [`Algebra`], from the left: `formula!(on, 1 / (Sqrt (1 + (x * x))))`.
///
/// There is no precedence, so each operation has its brackets. A name or a block stands for a real, or before an
/// operand for an [`Op`], a [`Math`] function or a [`Comparison`].
macro_rules! formula {
    (@op +) => { Op::Add };
    (@op -) => { Op::Subtract };
    (@op *) => { Op::Multiply };
    (@op /) => { Op::Divide };
    (@op $name:ident) => { Op::from($name) };
    (@op { $op:expr }) => { $op };
    ($on:expr, ($($inner:tt)+)) => { formula!($on, $($inner)+) };
    ($on:expr, $a:tt $op:tt $b:tt) => {{
        let (a, b) = (formula!($on, $a), formula!($on, $b));
        $on.apply(formula!(@op $op), a, b)
    }};
    ($on:expr, $whole:literal) => { $on.int($whole) };
    ($on:expr, $op:tt $a:tt) => {{
        let a = formula!($on, $a);
        $on.unary(formula!(@op $op), a)
    }};
    ($on:expr, $real:ident) => { $real };
    ($on:expr, { $real:expr }) => { $real };
}
pub(crate) use formula;

impl From<Math> for Op {
    fn from(function: Math) -> Self {
        Self::Math(function)
    }
}

impl From<Comparison> for Op {
    fn from(comparison: Comparison) -> Self {
        Self::Compare(comparison)
    }
}

/// Somewhere to write arithmetic.
pub trait Algebra {
    type Real: Copy;

    fn int(&mut self, value: i64) -> Self::Real;
    fn real(&mut self, digits: &str) -> Self::Real;
    /// A unary operation ignores `b`.
    fn apply(&mut self, op: Op, a: Self::Real, b: Self::Real) -> Self::Real;

    fn unary(&mut self, op: Op, a: Self::Real) -> Self::Real {
        self.apply(op, a, a)
    }

    fn math(&mut self, function: Math, a: Self::Real) -> Self::Real {
        self.apply(Op::Math(function), a, a)
    }

    fn times(&mut self, a: Self::Real, b: Self::Real) -> Self::Real {
        self.apply(Op::Multiply, a, b)
    }

    /// A product within a derivative, whose factors may be regrouped.
    fn product(&mut self, a: Self::Real, b: Self::Real) -> Self::Real {
        self.times(a, b)
    }

    /// A condition that holds where either of two does. `None` if it is sure to hold.
    fn either(&mut self, a: Self::Real, b: Self::Real) -> Option<Self::Real> {
        Some(self.apply(Op::Add, a, b))
    }

    fn compare(&mut self, a: Self::Real, comparison: Comparison, value: i64) -> Self::Real {
        let value = self.int(value);
        self.apply(Op::Compare(comparison), a, value)
    }

    fn not(&mut self, condition: Self::Real) -> Self::Real {
        self.compare(condition, Comparison::Equal, 0)
    }

    /// One side is −0, so the sum is exactly the other.
    fn select(&mut self, condition: Self::Real, a: Self::Real, b: Self::Real) -> Self::Real {
        let otherwise = self.not(condition);
        let (a, b) = (self.apply(Op::When, condition, a), self.apply(Op::When, otherwise, b));
        self.apply(Op::Add, a, b)
    }

    fn reciprocal(&mut self, a: Self::Real) -> Self::Real {
        formula!(self, 1 / a)
    }
}
