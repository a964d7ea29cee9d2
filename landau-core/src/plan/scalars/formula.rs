//! The scalar arithmetic of one block, with shared subexpressions, and the rules of differentiation.

use crate::Precision;
use crate::literal::Constant;
use crate::op::{Library, Math, Op, whole_power};
use rustc_hash::FxHashMap;

pub type TermId = u32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    /// The value of one of the block's inputs.
    Input(u16),
    Literal(Constant),
    /// A unary operation repeats its operand.
    Apply(Op, TermId, TermId),
}

/// A partial derivative. The sign is kept apart, so that `a - b` costs no more to differentiate than `a`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Partial {
    pub term: TermId,
    pub is_negative: bool,
}

impl Partial {
    pub const ONE: Self = Self { term: ONE, is_negative: false };

    pub fn is_unit(self) -> bool {
        self.term == ONE
    }

    fn of(term: TermId) -> Self {
        Self { term, is_negative: false }
    }

    fn negated(self) -> Self {
        Self { is_negative: !self.is_negative, ..self }
    }
}

const ONE: TermId = 0;
const LN_10: &str = "2.302585092994045684017991454684364208";

/// Terms come after their operands.
pub struct Formula {
    pub terms: Vec<Term>,
    /// Terms before this compute values, and must be evaluated exactly as they stand.
    pub first_derivative: TermId,
    ids: FxHashMap<Term, TermId>,
    precision: Precision,
}

impl Formula {
    pub fn new(precision: Precision) -> Self {
        let mut formula =
            Self { terms: Vec::new(), first_derivative: TermId::MAX, ids: FxHashMap::default(), precision };
        formula.int(1);
        formula
    }

    pub fn term(&mut self, term: Term) -> TermId {
        *self.ids.entry(term).or_insert_with_key(|term| {
            self.terms.push(term.clone());
            self.terms.len() as TermId - 1
        })
    }

    pub fn find(&self, term: &Term) -> Option<TermId> {
        self.ids.get(term).copied()
    }

    fn int(&mut self, value: i64) -> TermId {
        self.term(Term::Literal(Constant::Int(value)))
    }

    fn real(&mut self, digits: &str) -> TermId {
        let double = digits.parse::<f64>().ok().filter(|_| self.precision.folds_constants());
        self.term(Term::Literal(
            double.map_or_else(|| Constant::Digits(digits.to_owned()), |x| Constant::Double(x.to_bits())),
        ))
    }

    pub fn apply(&mut self, op: Op, a: TermId, b: TermId) -> TermId {
        match op {
            Op::Copy => a,
            Op::WholePower(exponent) => whole_power(a, exponent, ONE, |op, a, b| self.apply(op, a, b)),
            Op::Multiply if a == ONE || b == ONE => a.max(b),
            _ => self.fold(op, a, b).unwrap_or_else(|| {
                // Of `a * b` and `b * a`, which are equal, keep whichever was written first.
                let swapped =
                    matches!(op, Op::Add | Op::Multiply).then(|| self.ids.get(&Term::Apply(op, b, a)).copied());
                swapped.flatten().unwrap_or_else(|| self.term(Term::Apply(op, a, if op.arity() == 2 { b } else { a })))
            }),
        }
    }

    fn fold(&mut self, op: Op, a: TermId, b: TermId) -> Option<TermId> {
        let double = |term: TermId| match self.terms[term as usize] {
            Term::Literal(Constant::Int(value)) => Some(value as f64),
            Term::Literal(Constant::Double(bits)) => Some(f64::from_bits(bits)),
            _ => None,
        };
        let (a, b) = (double(a)?, double(if op.arity() == 2 { b } else { a })?);
        let result =
            (op.is_exact() && self.precision.folds_constants()).then(|| op.evaluate(a, b, Library::BuiltIn))?;
        Some(self.term(Term::Literal(Constant::from_double(result))))
    }

    pub fn product(&mut self, a: Partial, b: Partial) -> Partial {
        Partial { term: self.apply(Op::Multiply, a.term, b.term), is_negative: a.is_negative != b.is_negative }
    }

    pub fn sum(&mut self, a: Partial, b: Partial) -> Partial {
        let (first, second) = if a.term <= b.term { (a, b) } else { (b, a) };
        let op = if first.is_negative == second.is_negative { Op::Add } else { Op::Subtract };
        Partial { term: self.apply(op, first.term, second.term), ..first }
    }

    fn math(&mut self, function: Math, a: TermId) -> TermId {
        self.apply(Op::Math(function), a, a)
    }

    fn times(&mut self, a: TermId, b: TermId) -> TermId {
        self.apply(Op::Multiply, a, b)
    }

    fn reciprocal(&mut self, a: TermId) -> TermId {
        self.apply(Op::Divide, ONE, a)
    }

    /// The derivative of `y = op(a, b)` by `b` if `by_second`, and otherwise by `a`.
    pub fn partial(&mut self, op: Op, [a, b]: [TermId; 2], y: TermId, by_second: bool) -> Partial {
        let term = match (op, by_second) {
            (Op::Add | Op::Copy, _) | (Op::Subtract, false) => ONE,
            (Op::Subtract, true) | (Op::Negate, _) => return Partial::ONE.negated(),
            (Op::Multiply, false) => b,
            (Op::Multiply, true) => a,
            (Op::Divide, false) => self.reciprocal(b),
            (Op::Divide, true) => {
                let inverse = self.reciprocal(b);
                return Partial::of(self.times(y, inverse)).negated();
            }
            (Op::Sqrt, _) => {
                let half = self.real("0.5");
                self.apply(Op::Divide, half, y)
            }
            (Op::WholePower(exponent), _) => {
                let (factor, lower) = (self.int(exponent.into()), self.apply(Op::WholePower(exponent - 1), a, a));
                self.times(factor, lower)
            }
            (Op::Math(function), _) => return self.math_partial(function, [a, b], y, by_second),
            (Op::Int(_) | Op::PowByBase | Op::PowByExponent, _) => unreachable!("{op:?} is never differentiated"),
        };
        Partial::of(term)
    }

    fn math_partial(&mut self, function: Math, [a, b]: [TermId; 2], y: TermId, by_second: bool) -> Partial {
        let term = match function {
            Math::Exp => y,
            Math::Log => self.reciprocal(a),
            Math::Sin => self.math(Math::Cos, a),
            Math::Cos => self.math(Math::Sin, a),
            Math::Sinh => self.math(Math::Cosh, a),
            Math::Cosh => self.math(Math::Sinh, a),
            Math::Pow if by_second => self.apply(Op::PowByExponent, a, y),
            Math::Pow => self.apply(Op::PowByBase, a, b),
            Math::Cbrt => {
                let (three, square) = (self.int(3), self.times(y, y));
                let denominator = self.times(three, square);
                self.reciprocal(denominator)
            }
            Math::Log10 => {
                let ln_10 = self.real(LN_10);
                let denominator = self.times(a, ln_10);
                self.reciprocal(denominator)
            }
            Math::Tan => {
                let square = self.times(y, y);
                self.apply(Op::Add, ONE, square)
            }
            // Not 1 - y², which loses every digit as y nears 1.
            Math::Tanh => {
                let cosh = self.math(Math::Cosh, a);
                self.apply(Op::WholePower(-2), cosh, cosh)
            }
            Math::Asin | Math::Acos => {
                let (below, above) = (self.apply(Op::Subtract, ONE, a), self.apply(Op::Add, ONE, a));
                let square = self.times(below, above);
                let root = self.apply(Op::Sqrt, square, square);
                self.reciprocal(root)
            }
            Math::Atan | Math::Atan2 => {
                let b = if function == Math::Atan { ONE } else { b };
                let (a_squared, b_squared) = (self.times(a, a), self.times(b, b));
                let denominator = self.apply(Op::Add, a_squared, b_squared);
                self.apply(Op::Divide, if by_second { a } else { b }, denominator)
            }
        };
        Partial {
            term,
            is_negative: matches!(function, Math::Cos | Math::Acos) || (function == Math::Atan2 && by_second),
        }
    }
}
