//! The limits that derivatives take at a length of zero and at an overflow. They are told by the numbers, where the
//! compiler tells them by the arithmetic.

use super::jet::{Arithmetic, Jet};
use super::monomials::Monomials;
use super::series::Series;
use crate::op::{Math, Op};
use std::rc::Rc;

/// What is special about a real.
#[derive(Clone, Debug, Default)]
pub enum Singularity {
    #[default]
    None,
    /// It is a sum of squares, and 0.
    Flat,
    /// It is the first jet times the square root of the second, which is flat.
    Length(Rc<[Jet; 2]>),
    /// It is infinite because an exponential overflowed.
    Overflow,
}

impl Singularity {
    pub fn after_an_edit(&self) -> Self {
        if let Self::Overflow = self { Self::Overflow } else { Self::None }
    }
}

fn is_flat((jet, singularity): (&Jet, &Singularity)) -> bool {
    jet.value.is_zero() && (jet.series.is_empty() || matches!(singularity, Singularity::Flat))
}

/// Its first derivatives are 0, and it has no others.
fn of_zero_length(square: &Series, monomials: &Monomials) -> Series {
    square
        .terms()
        .iter()
        .map(|&(monomial, _)| (monomial, if monomials.degree(monomial) == 1 { 0.0 } else { f64::NAN }.into()))
        .collect()
}

impl Arithmetic<'_> {
    pub fn apply_with_limits(
        &mut self,
        op: Op,
        (mut a, a_kind): (Jet, &Singularity),
        (b, b_kind): (&Jet, &Singularity),
    ) -> (Jet, Singularity) {
        let value = self.value(op, a.value, b.value).get();
        if value != 0.0 && value.is_finite() {
            return (self.apply(op, a, b), Singularity::None);
        }
        let exponent = match op {
            Op::WholePower(exponent) => f64::from(exponent),
            Op::Math(Math::Pow) if b.series.is_empty() => b.value.get(),
            _ => 1.0,
        };
        let is_even = exponent > 0.0 && exponent % 2.0 == 0.0;
        let (a_is_flat, b_is_flat) = (is_flat((&a, a_kind)), is_flat((b, b_kind)));
        let (series, singularity) = match (op, a_kind, b_kind) {
            (Op::Math(Math::Pow), ..) if value.is_infinite() && a.series.is_empty() && a.value.get() > 0.0 => {
                return (self.apply(op, a, b), Singularity::Overflow);
            }
            (Op::Math(Math::Exp | Math::Expm1 | Math::Sinh | Math::Cosh), ..)
            | (_, Singularity::Overflow, _)
            | (_, _, Singularity::Overflow)
                if value.is_infinite() =>
            {
                return (self.apply(op, a, b), Singularity::Overflow);
            }
            _ if value != 0.0 => return (self.apply(op, a, b), Singularity::None),
            (Op::Divide, _, Singularity::Overflow) => {
                return (self.apply(op, a, &b.value.get().into()), Singularity::None);
            }
            (_, Singularity::Overflow, _) if exponent < 0.0 => (Series::default(), Singularity::None),
            (Op::Sqrt, Singularity::Flat, _) => {
                (of_zero_length(&a.series, self.monomials), Singularity::Length(Rc::new([1.0.into(), a])))
            }
            (Op::Math(Math::Hypot), ..) => {
                let squares = [a, b.clone()].map(|side| self.apply(Op::Multiply, side.clone(), &side));
                a = self.apply(Op::Add, squares[0].clone(), &squares[1]);
                (of_zero_length(&a.series, self.monomials), Singularity::Length(Rc::new([1.0.into(), a])))
            }
            (_, Singularity::Length(length), _) if is_even => {
                let factor = self.apply(Op::Multiply, length[0].clone(), &length[0]);
                let square = self.apply(Op::Multiply, factor, &length[1]);
                (self.apply(Op::Math(Math::Pow), square, &(exponent / 2.0).into()).series, Singularity::Flat)
            }
            (Op::Multiply, Singularity::Length(left), Singularity::Length(right))
                if left[1].series == right[1].series =>
            {
                let factor = self.apply(Op::Multiply, left[0].clone(), &right[0]);
                (self.apply(Op::Multiply, factor, &left[1]).series, Singularity::Flat)
            }
            (Op::Multiply | Op::Divide | Op::Negate, Singularity::Length(length), _)
            | (Op::Multiply, _, Singularity::Length(length)) => {
                let other = if matches!(a_kind, Singularity::Length(_)) { b } else { &a };
                let factor = self.apply(op, length[0].clone(), other);
                (self.apply(op, a, b).series, Singularity::Length(Rc::new([factor, length[1].clone()])))
            }
            _ => {
                let is_flat = match op {
                    Op::Add => a_is_flat && b_is_flat,
                    Op::Multiply => {
                        a_is_flat || b_is_flat || a.value == b.value && a.series.has_the_terms_of(&b.series)
                    }
                    Op::Divide => a_is_flat,
                    _ => is_even,
                };
                (self.apply(op, a, b).series, if is_flat { Singularity::Flat } else { Singularity::None })
            }
        };
        (Jet { value: value.into(), series }, singularity)
    }
}
