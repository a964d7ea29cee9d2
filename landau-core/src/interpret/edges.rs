//! The limits that derivatives take at a length of zero and at an overflow. They are told by the numbers, where the
//! compiler tells them by the arithmetic.

use super::jet::{Arithmetic, Jet};
use super::monomials::Monomials;
use super::series::Series;
use crate::op::{Math, Op};
use std::rc::Rc;

/// What is special about a real.
#[derive(Clone, Debug, Default)]
pub enum Edge {
    #[default]
    None,
    /// It is a sum of squares, and 0.
    Flat,
    /// It is the first jet times the square root of the second, which is flat.
    Cone(Rc<[Jet; 2]>),
    /// It is infinite because an exponential overflowed.
    Overflow,
}

impl Edge {
    pub fn after_an_edit(&self) -> Self {
        if let Self::Overflow = self { Self::Overflow } else { Self::None }
    }
}

fn is_flat((jet, edge): (&Jet, &Edge)) -> bool {
    jet.value.is_zero() && (jet.series.is_empty() || matches!(edge, Edge::Flat))
}

/// Its first derivatives are 0, and it has no others.
fn tip_of_cone(square: &Series, monomials: &Monomials) -> Series {
    square
        .terms()
        .iter()
        .map(|&(monomial, _)| (monomial, if monomials.degree(monomial) == 1 { 0.0 } else { f64::NAN }.into()))
        .collect()
}

impl Arithmetic<'_> {
    pub fn apply_at_edges(&mut self, op: Op, (mut a, a_edge): (Jet, &Edge), (b, b_edge): (&Jet, &Edge)) -> (Jet, Edge) {
        let value = self.value(op, a.value, b.value).get();
        if value != 0.0 && value.is_finite() {
            return (self.apply(op, a, b), Edge::None);
        }
        let exponent = match op {
            Op::WholePower(exponent) => f64::from(exponent),
            Op::Math(Math::Pow) if b.series.is_empty() => b.value.get(),
            _ => 1.0,
        };
        let is_even = exponent > 0.0 && exponent % 2.0 == 0.0;
        let (a_is_flat, b_is_flat) = (is_flat((&a, a_edge)), is_flat((b, b_edge)));
        let (series, edge) = match (op, a_edge, b_edge) {
            (Op::Math(Math::Pow), ..) if value.is_infinite() && a.series.is_empty() && a.value.get() > 0.0 => {
                return (self.apply(op, a, b), Edge::Overflow);
            }
            (Op::Math(Math::Exp | Math::Expm1 | Math::Sinh | Math::Cosh), ..)
            | (_, Edge::Overflow, _)
            | (_, _, Edge::Overflow)
                if value.is_infinite() =>
            {
                return (self.apply(op, a, b), Edge::Overflow);
            }
            _ if value != 0.0 => return (self.apply(op, a, b), Edge::None),
            (Op::Divide, _, Edge::Overflow) => return (self.apply(op, a, &b.value.get().into()), Edge::None),
            (_, Edge::Overflow, _) if exponent < 0.0 => (Series::default(), Edge::None),
            (Op::Sqrt, Edge::Flat, _) => (tip_of_cone(&a.series, self.monomials), Edge::Cone(Rc::new([1.0.into(), a]))),
            (Op::Math(Math::Hypot), ..) => {
                let squares = [a, b.clone()].map(|side| self.apply(Op::Multiply, side.clone(), &side));
                a = self.apply(Op::Add, squares[0].clone(), &squares[1]);
                (tip_of_cone(&a.series, self.monomials), Edge::Cone(Rc::new([1.0.into(), a])))
            }
            (_, Edge::Cone(cone), _) if is_even => {
                let factor = self.apply(Op::Multiply, cone[0].clone(), &cone[0]);
                let square = self.apply(Op::Multiply, factor, &cone[1]);
                (self.apply(Op::Math(Math::Pow), square, &(exponent / 2.0).into()).series, Edge::Flat)
            }
            (Op::Multiply, Edge::Cone(left), Edge::Cone(right)) if left[1].series == right[1].series => {
                let factor = self.apply(Op::Multiply, left[0].clone(), &right[0]);
                (self.apply(Op::Multiply, factor, &left[1]).series, Edge::Flat)
            }
            (Op::Multiply | Op::Divide | Op::Negate, Edge::Cone(cone), _) | (Op::Multiply, _, Edge::Cone(cone)) => {
                let other = if matches!(a_edge, Edge::Cone(_)) { b } else { &a };
                let factor = self.apply(op, cone[0].clone(), other);
                (self.apply(op, a, b).series, Edge::Cone(Rc::new([factor, cone[1].clone()])))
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
                (self.apply(op, a, b).series, if is_flat { Edge::Flat } else { Edge::None })
            }
        };
        (Jet { value: value.into(), series }, edge)
    }
}
