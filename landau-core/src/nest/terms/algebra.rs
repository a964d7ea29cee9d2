//! Applies operations to terms, and folds what can be folded without changing a value's bits.

use super::{Term, Terms};
use crate::id::TermId;
use crate::literal::Constant;
use crate::op::Op::Negate;
use crate::op::{Algebra, Comparison, Library, Math, Op, formula};

impl Terms {
    /// The result, if literal operands decide it.
    fn folded(&mut self, op: Op, a: TermId, b: TermId) -> Option<TermId> {
        let may_fold = (op.is_correctly_rounded() || self.writes_derivatives && matches!(op, Op::Math(_)))
            && !matches!(op, Op::Copy | Op::Freeze | Op::Increment);
        if let (Some(x), Some(y), true) = (self.as_double(a), self.as_double(b), may_fold)
            && (self.precision.folds_constants() || matches!(op, Op::Compare(_)))
        {
            return Some(self.double(op.evaluate(x, y, Library::BuiltIn)));
        }
        let is_by_zero =
            matches!(op, Op::Multiply | Op::Divide | Op::Math(Math::Pow)) && (Self::is_zero(a) || Self::is_zero(b));
        self.has_folded_zeros |= is_by_zero && !self.writes_derivatives;
        let vanishes = |id: TermId| id == Self::MINUS_ZERO || id == Self::ZERO && self.folds_zeros;
        Some(match op {
            Op::Multiply if self.folds_zeros && (Self::is_zero(a) || Self::is_zero(b)) => Self::ZERO,
            Op::Divide if self.folds_zeros && Self::is_zero(a) && !Self::is_zero(b) => Self::ZERO,
            Op::Multiply if a == Self::ONE => b,
            Op::Multiply | Op::Divide if b == Self::ONE => a,
            Op::Add if vanishes(b) => a,
            Op::Add if vanishes(a) => b,
            Op::Subtract if b == Self::ZERO || vanishes(b) && self.folds_zeros => a,
            // If `b` turns out to be a known zero too, 0 - 0 is not -0. `zeros` sees to that.
            Op::Subtract if vanishes(a) && (a == Self::MINUS_ZERO || self.writes_derivatives) => {
                self.unary(Op::Negate, b)
            }
            Op::Increment if Self::is_zero(a) || matches!(self[b], Term::Literal(_)) => Self::MINUS_ZERO,
            Op::Math(Math::Pow) if self.folds_zeros && Self::is_zero(b) => Self::ONE,
            // An exponent may turn out to be known only once its load has been forwarded.
            Op::Math(Math::Pow) if self.folds_zeros && Op::for_power(self.as_double(b)) != op => {
                self.unary(Op::for_power(self.as_double(b)), a)
            }
            Op::WholePower(0) => Self::ONE,
            Op::WholePower(1) => a,
            // Exact in every library. Scaled changes are differentiated at these points.
            Op::Math(Math::Exp | Math::Cosh) if self.writes_derivatives && Self::is_zero(a) => Self::ONE,
            Op::Math(Math::Pow | Math::Cbrt) if self.writes_derivatives && a == Self::ONE => a,
            _ => return None,
        })
    }

    /// A term as a literal times the rest.
    fn scaled(&self, id: TermId) -> Option<(f64, TermId)> {
        /// Literals of these sizes may change places in a product, with no real risk of overflow.
        const MODEST: std::ops::Range<f64> = 1e-30..1e30;
        let Term::Apply(Op::Multiply, [a, b]) = self[id] else { return None };
        let (literal, rest) = self.as_double(a).map(|x| (x, b)).or_else(|| Some((self.as_double(b)?, a)))?;
        (MODEST.contains(&literal.abs()) && self.precision.folds_constants()).then_some((literal, rest))
    }

    fn negation_of(&self, id: TermId) -> Option<TermId> {
        if let Term::Apply(Op::Negate, [inner, _]) = self[id] { Some(inner) } else { None }
    }
}

impl Algebra for Terms {
    type Real = TermId;

    fn int(&mut self, value: i64) -> TermId {
        self.literal(Constant::Int(value))
    }

    fn real(&mut self, digits: &str) -> TermId {
        match digits.parse() {
            Ok(value) if self.precision.folds_constants() => self.double(value),
            _ => self.literal(Constant::from_digits(digits)),
        }
    }

    fn select(&mut self, condition: TermId, a: TermId, b: TermId) -> TermId {
        self.choose(condition, a, b)
    }

    fn apply(&mut self, op: Op, a: TermId, b: TermId) -> TermId {
        let b = if op.arity() == 1 { a } else { b };
        let (a, b) = if matches!(op, Op::Add | Op::Multiply) && b < a { (b, a) } else { (a, b) };
        if let Some(folded) = self.folded(op, a, b) {
            return folded;
        }
        // Signs move outward, where a sum takes them for nothing. That changes no bit but the sign of a known zero.
        let (minus_a, minus_b) = (self.negation_of(a), self.negation_of(b));
        match (op, minus_a, minus_b) {
            (Op::When, ..) => return self.choose(a, b, Self::MINUS_ZERO),
            (Op::Copy, ..) if matches!(self[a], Term::Apply(Op::Copy, _)) => return a,
            (Op::Compare(Comparison::NotEqual), ..) if b == Self::ZERO && matches!(self[a], Term::Holds(_)) => {
                return a;
            }
            _ if !self.writes_derivatives => {}
            (Op::Negate, Some(a), _) => return a,
            (Op::Add, _, Some(b)) => return self.apply(Op::Subtract, a, b),
            (Op::Add, Some(a), _) => return self.apply(Op::Subtract, b, a),
            (Op::Subtract, _, Some(b)) => return self.apply(Op::Add, a, b),
            (Op::Subtract, Some(a), _) => return formula!(self, Negate(a + b)),
            (Op::Add, ..) if a == b => return formula!(self, 2 * a),
            (Op::Multiply, ..) if self.as_double(a) == Some(-1.0) => return self.unary(Negate, b),
            (Op::Multiply, ..) if self.as_double(b) == Some(-1.0) => return self.unary(Negate, a),
            (Op::Multiply, Some(inner), _) | (Op::Multiply, _, Some(inner)) => {
                let product = self.times(inner, if minus_a.is_some() { b } else { a });
                return self.unary(Op::Negate, product);
            }
            (Op::Multiply, ..) => {
                for (literal, other) in [(a, b), (b, a)] {
                    if let (Some(first), Some((second, rest))) = (self.as_double(literal), self.scaled(other)) {
                        let both = self.double(first * second);
                        return self.times(both, rest);
                    }
                }
            }
            _ => {}
        }
        self.add(Term::Apply(op, [a, b]))
    }
}
