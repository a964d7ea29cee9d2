//! The scalar arithmetic of one block, with shared subexpressions.

use crate::Precision;
use crate::literal::Constant;
use crate::op::rules::{self, Algebra};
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
}

const ONE: TermId = 0;
/// Adding −0 changes no number.
const NOTHING: Term = Term::Literal(Constant::Double((-0.0_f64).to_bits()));

/// Terms come after their operands.
pub struct Formula {
    pub terms: Vec<Term>,
    /// By term: whether it computes a value, and must be evaluated exactly as it stands.
    pub is_exact: Vec<bool>,
    /// Whether what is being written is such a value.
    pub writes_values: bool,
    ids: FxHashMap<Term, TermId>,
    precision: Precision,
}

impl Formula {
    pub fn new(precision: Precision) -> Self {
        let mut formula = Self {
            terms: Vec::new(),
            is_exact: Vec::new(),
            writes_values: false,
            ids: FxHashMap::default(),
            precision,
        };
        formula.int(1);
        formula
    }

    pub fn term(&mut self, term: Term) -> TermId {
        let id = *self.ids.entry(term).or_insert_with_key(|term| {
            self.terms.push(term.clone());
            self.is_exact.push(false);
            self.terms.len() as TermId - 1
        });
        self.is_exact[id as usize] |= self.writes_values;
        id
    }

    pub fn find(&self, term: &Term) -> Option<TermId> {
        self.ids.get(term).copied()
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

    /// The derivative of `y = op(a, b)` by `b` if `by_second`, and otherwise by `a`.
    pub fn partial(&mut self, op: Op, operands: [TermId; 2], y: TermId, by_second: bool) -> Partial {
        let slope = rules::slope(self, op, operands, y, by_second);
        let term = self.on_int(slope.factor.abs(), Op::Multiply, slope.term.unwrap_or(ONE));
        Partial { term, is_negative: slope.factor < 0 }
    }
}

impl Algebra for Formula {
    type Real = TermId;

    fn int(&mut self, value: i64) -> TermId {
        self.term(Term::Literal(Constant::Int(value)))
    }

    fn real(&mut self, digits: &str) -> TermId {
        let double = digits.parse::<f64>().ok().filter(|_| self.precision.folds_constants());
        self.term(Term::Literal(
            double.map_or_else(|| Constant::Digits(digits.to_owned()), |x| Constant::Double(x.to_bits())),
        ))
    }

    fn apply(&mut self, op: Op, a: TermId, b: TermId) -> TermId {
        match op {
            Op::Copy | Op::Freeze => a,
            Op::Increment => self.term(NOTHING),
            Op::Add if self.terms[b as usize] == NOTHING => a,
            Op::Add if self.terms[a as usize] == NOTHING => b,
            Op::SechSquared => {
                let cosh = self.math(Math::Cosh, a);
                self.unary(Op::WholePower(-2), cosh)
            }
            Op::WholePower(exponent) => whole_power(a, exponent, ONE, |op, a, b| self.apply(op, a, b)),
            Op::Multiply if a == ONE || b == ONE => a.max(b),
            _ => self.fold(op, a, b).unwrap_or_else(|| {
                // Of `a * b` and `b * a`, which are equal, keep whichever was written first.
                let is_swapped = matches!(op, Op::Add | Op::Multiply) && self.ids.contains_key(&Term::Apply(op, b, a));
                self.term(if is_swapped {
                    Term::Apply(op, b, a)
                } else {
                    Term::Apply(op, a, if op.arity() == 2 { b } else { a })
                })
            }),
        }
    }
}
