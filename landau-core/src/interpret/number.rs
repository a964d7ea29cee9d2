//! The interpreter's numbers, and one operation on them.

use super::Interpreter;
use super::horizon::Horizon;
use super::jet::{Arithmetic, Jet};
use super::singularities::Singularity;
use crate::check::program::{Comparison, Kind, Operation, Operator};
use crate::op::{IntOp, Library, Math, Op};

#[derive(Clone, Debug)]
pub enum Number {
    Real(Real),
    /// An int known while compiling, with 64 bits.
    Known(i64),
    /// An int that depends on an argument of the exported function, with 32 bits.
    Wrapping(i32),
}

#[derive(Clone, Debug, Default)]
pub struct Real {
    pub jet: Jet,
    pub horizon: Horizon,
    /// How many calls had begun when it was computed. Within a later call, it can only be a copy of an argument.
    pub birth: u64,
    pub singularity: Singularity,
    /// Whether it is known while compiling, and has no derivatives.
    pub is_known: bool,
}

impl Number {
    pub fn value(&self) -> f64 {
        match self {
            Self::Real(real) => real.jet.value.get(),
            Self::Known(value) => *value as f64,
            Self::Wrapping(value) => f64::from(*value),
        }
    }

    pub fn is_known(&self) -> bool {
        matches!(self, Self::Known(_) | Self::Real(Real { is_known: true, .. }))
    }

    /// As chosen by something that may be known only at run time.
    pub fn known_only_if(mut self, is_known: bool) -> Self {
        if let Self::Real(real) = &mut self {
            real.is_known &= is_known;
        }
        self
    }

    pub fn real(&mut self) -> &mut Real {
        let Self::Real(real) = self else { unreachable!("the checker converts ints explicitly") };
        real
    }

    pub fn truth(holds: bool, is_known: bool) -> Self {
        if is_known { Self::Known(holds.into()) } else { Self::Wrapping(holds.into()) }
    }

    fn compare(&self, comparison: Comparison, right: &Self) -> Self {
        match (self, right) {
            (Self::Known(a), Self::Known(b)) => Self::truth(comparison.holds(a, b), true),
            _ => Self::truth(comparison.holds(self.value(), right.value()), self.is_known() && right.is_known()),
        }
    }

    fn apply_int(&self, op: IntOp, right: &Self) -> Self {
        let wide = |number: &Self| match number {
            Self::Known(value) => *value,
            other => other.value() as i64,
        };
        match (self, right) {
            (Self::Known(a), Self::Known(b)) => Self::Known(op.checked(*a, *b).expect("the analysis checked this")),
            _ => Self::Wrapping(op.wrapping(wide(self) as i32, wide(right) as i32)),
        }
    }
}

impl Interpreter<'_> {
    pub(super) fn real(&self, value: f64) -> Number {
        Number::Real(Real { jet: value.into(), birth: self.calls, is_known: true, ..Real::default() })
    }

    pub(super) fn zero(&self, kind: Kind) -> Number {
        if kind == Kind::Real { self.real(0.0) } else { Number::Known(0) }
    }

    pub(super) fn apply(&mut self, operation: Operation, mut left: Number, mut right: Number) -> Number {
        let library = if self.in_constant || operation.is_constant { Library::BuiltIn } else { self.library };
        let op = match operation.operator {
            Operator::Real(Op::IntPower | Op::Math(Math::Pow)) => {
                Op::for_power(right.is_known().then(|| right.value()))
            }
            Operator::Real(op) => op,
            Operator::Int(op) => return left.apply_int(op, &right),
            Operator::Extreme(beats) => return self.extreme(beats, left, right),
            Operator::Compare(comparison) => return left.compare(comparison, &right),
            Operator::Either { .. } => unreachable!("`junction` does these"),
        };
        let is_known =
            left.is_known() && right.is_known() && (op.is_correctly_rounded() || library == Library::BuiltIn);
        let [left_is_zero, right_is_zero] =
            [&left, &right].map(|side| !is_known && side.is_known() && side.value() == 0.0);
        match op {
            Op::Multiply if left_is_zero || right_is_zero => return self.real(0.0),
            Op::Divide if left_is_zero => return self.real(0.0),
            Op::WholePower(0) | Op::Math(Math::Pow) if right_is_zero => return self.real(1.0),
            Op::Add | Op::Subtract if right_is_zero => return self.computed(left),
            Op::Add if left_is_zero => return self.computed(right),
            Op::Subtract if left_is_zero => {
                return self.apply(Operation { operator: Operator::Real(Op::Negate), ..operation }, right, left);
            }
            _ => {}
        }
        let (Real { jet, mut horizon, singularity, .. }, right) = (std::mem::take(left.real()), right.real());
        horizon.join(&right.horizon);
        let mut arithmetic = Arithmetic { monomials: &mut self.monomials, order: self.order, library: Some(library) };
        let (jet, singularity) =
            arithmetic.apply_with_limits(op, (jet, &singularity), (&right.jet, &right.singularity));
        Number::Real(Real { jet, horizon, birth: self.calls, singularity, is_known })
    }

    /// A number as the result of arithmetic, and so no plain copy of an argument.
    pub(super) fn computed(&self, mut number: Number) -> Number {
        if let Number::Real(real) = &mut number {
            real.birth = self.calls;
        }
        number
    }
}
