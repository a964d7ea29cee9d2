//! Scalar arithmetic, with shared subexpressions.

use crate::Precision;
use crate::intern::Interner;
use crate::literal::Constant;
use crate::op::{self, Algebra, Comparison, Factor, Library, Math, Op, definitions, rules};

pub type TermId = u32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    /// A value from outside, by its place in some list of them.
    Input(usize),
    Literal(Constant),
    /// A unary operation repeats its operand.
    Apply(Op, TermId, TermId),
    /// The second term where the first is not 0, and the third elsewhere.
    Select([TermId; 3]),
}

impl Term {
    pub fn operands(&self) -> Vec<TermId> {
        match *self {
            Self::Apply(op, a, b) => [a, b][..op.arity()].to_vec(),
            Self::Select(operands) => operands.to_vec(),
            _ => Vec::new(),
        }
    }
}

pub type Partial = Factor<TermId>;

impl Partial {
    pub const ONE: Self = Self::of(ONE);

    /// Whether it is 1 or −1.
    pub fn is_unit(self) -> bool {
        self.term == ONE && self.guard.is_none()
    }
}

const ONE: TermId = 0;
/// Literals of these sizes may change places in a product, with no real risk of overflow.
const MODEST: std::ops::Range<f64> = 1e-30..1e30;
/// Adding −0 changes no number.
const MINUS_ZERO: Term = Term::Literal(Constant::Double(op::MINUS_ZERO.to_bits()));

/// Terms come after their operands.
pub struct Formula {
    pub terms: Interner<Term>,
    /// Per term: whether it computes a value, and must be evaluated exactly as it stands.
    pub is_primal: Vec<bool>,
    /// Whether what is being written is such a value.
    pub writes_values: bool,
    /// Whether [`Op::Scale`] stays one term, which can cancel.
    pub keeps_scales: bool,
    precision: Precision,
}

impl Formula {
    pub fn new(precision: Precision) -> Self {
        let mut formula = Self {
            terms: Interner::default(),
            is_primal: Vec::new(),
            writes_values: false,
            keeps_scales: false,
            precision,
        };
        formula.int(1);
        formula
    }

    pub fn term(&mut self, term: Term) -> TermId {
        let id = self.terms.intern(&term);
        self.is_primal.resize(self.terms.items.len(), false);
        self.is_primal[id as usize] |= self.writes_values;
        id
    }

    fn double(&self, term: TermId) -> Option<f64> {
        if let Term::Literal(constant) = &self.terms[term] { constant.as_double() } else { None }
    }

    fn fold(&mut self, op: Op, a: TermId, b: TermId) -> Option<TermId> {
        let (a, b) = (self.double(a)?, self.double(if op.arity() == 2 { b } else { a })?);
        // A value must have the bits that the target's math library gives it. A derivative need not.
        let may_fold = op.is_correctly_rounded() || !self.writes_values && matches!(op, Op::Math(_));
        let result = (may_fold && self.precision.folds_constants()).then(|| op.evaluate(a, b, Library::BuiltIn))?;
        Some(self.term(Term::Literal(Constant::from_double(result))))
    }

    /// A term as a literal times the rest.
    fn scaled(&self, term: TermId) -> (TermId, TermId) {
        let is_modest = |term: &Term| matches!(term, Term::Literal(it) if it.as_double().is_some_and(|it| MODEST.contains(&it.abs())));
        self.split(term, is_modest).unwrap_or((ONE, term))
    }

    /// What is left of a term once a factor that `is_wanted` is taken out of it, with that factor.
    fn split(&self, term: TermId, is_wanted: impl Fn(&Term) -> bool) -> Option<(TermId, TermId)> {
        match self.terms[term] {
            ref whole if is_wanted(whole) => Some((term, ONE)),
            Term::Apply(Op::Multiply, a, b) if is_wanted(&self.terms[a]) => Some((a, b)),
            Term::Apply(Op::Multiply, a, b) if is_wanted(&self.terms[b]) => Some((b, a)),
            _ => None,
        }
    }

    /// For a term that divides by an [`Op::Scale`]: that scale, and the rest.
    pub fn over_scale(&self, term: TermId) -> Option<(TermId, TermId)> {
        let is_inverse = |term: &Term| matches!(*term, Term::Apply(Op::Divide, ONE, scale) if matches!(self.terms[scale], Term::Apply(Op::Scale, ..)));
        self.split(term, is_inverse).map(|(inverse, rest)| (self.terms[inverse].operands()[1], rest))
    }

    /// The x and y of `(x * s) * (y / s)`. A scale keeps the factors of a long product in range, and two need none.
    fn without_scale(&self, a: TermId, b: TermId) -> Option<(TermId, TermId)> {
        let (scale, y) = self.over_scale(b)?;
        self.split(a, |term| *term == self.terms[scale]).map(|(_, x)| (x, y))
    }

    /// In an order that does not depend on that of the operands, so that equal sums are one term.
    pub fn sum(&mut self, a: Partial, b: Partial) -> Partial {
        if a == b { Factor::of(self.int(2)).times(a, self) } else { a.min(b).plus(a.max(b), self) }
    }

    /// The condition that this one is the opposite of.
    fn negated(&self, condition: TermId) -> Option<TermId> {
        match self.terms[condition] {
            Term::Apply(Op::Compare(Comparison::Equal), inner, zero)
                if self.terms[zero] == Term::Literal(Constant::Int(0)) =>
            {
                Some(inner)
            }
            _ => None,
        }
    }

    /// The sum of the two sides of one `select`.
    fn joined(&mut self, a: TermId, b: TermId) -> Option<TermId> {
        let (&Term::Select([condition, a, no_a]), &Term::Select([other, no_b, b])) = (&self.terms[a], &self.terms[b])
        else {
            return None;
        };
        let are_sides = condition == other && no_a == no_b && self.terms[no_a] == MINUS_ZERO;
        are_sides.then(|| self.term(Term::Select([condition, a, b])))
    }

    /// The derivative of `y = op(a, b)` by `b` if `by_second`, and otherwise by `a`.
    pub fn partial(&mut self, op: Op, a_b_y: [TermId; 3], by_second: bool) -> Partial {
        let (multiplier, mut partial) = rules::partial(self, op, a_b_y, by_second);
        if self.terms[partial.term] == Term::Literal(Constant::Int(-1)) {
            partial = Partial::ONE.negated_if(!partial.is_negative);
        }
        Factor::of(self.int(multiplier)).times(partial, self)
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

    /// Two literal factors become one.
    fn product(&mut self, a: TermId, b: TermId) -> TermId {
        if self.keeps_scales
            && let Some((x, y)) = self.without_scale(a, b).or_else(|| self.without_scale(b, a))
        {
            return self.product(x, y);
        }
        let ((first, a_rest), (second, b_rest)) = (self.scaled(a), self.scaled(b));
        let Some(literal) = (first != ONE && second != ONE).then(|| self.fold(Op::Multiply, first, second)).flatten()
        else {
            return self.times(a, b);
        };
        // The literal goes with the newer factor, since that product is the likelier to be needed again.
        let scaled = self.times(literal, a_rest.max(b_rest));
        self.times(scaled, a_rest.min(b_rest))
    }

    fn either(&mut self, a: TermId, b: TermId) -> Option<TermId> {
        (self.negated(a) != Some(b) && self.negated(b) != Some(a)).then(|| self.apply(Op::Add, a, b))
    }

    fn apply(&mut self, op: Op, a: TermId, b: TermId) -> TermId {
        let defined = if self.keeps_scales && op == Op::Scale { None } else { definitions::expand(self, op, a, b) };
        if let Some(term) = defined.or_else(|| self.fold(op, a, b)) {
            return term;
        }
        match op {
            Op::Increment => self.term(MINUS_ZERO),
            // Exact in every library. Scaled changes are differentiated at these points.
            Op::Math(Math::Exp | Math::Cosh) if self.double(a) == Some(0.0) => ONE,
            Op::Math(Math::Sinh) if self.terms[a] == MINUS_ZERO => a,
            Op::Math(Math::Pow | Math::Cbrt) | Op::Sqrt if a == ONE => ONE,
            Op::Divide if b == ONE => a,
            Op::Negate if matches!(self.terms[a], Term::Apply(Op::Negate, ..)) => self.terms[a].operands()[0],
            Op::Unknown => self.term(Term::Literal(Constant::from_double(f64::NAN))),
            Op::When if self.terms[b] == MINUS_ZERO => b,
            Op::When if a == ONE => b,
            Op::When if self.double(a) == Some(0.0) => self.term(MINUS_ZERO),
            Op::When => {
                let zero = self.term(MINUS_ZERO);
                self.term(Term::Select(self.negated(a).map_or([a, b, zero], |opposite| [opposite, zero, b])))
            }
            Op::Add if self.terms[b] == MINUS_ZERO => a,
            Op::Add if self.terms[a] == MINUS_ZERO => b,
            Op::Subtract if self.terms[a] == MINUS_ZERO => self.unary(Op::Negate, b),
            Op::Multiply if a == ONE || b == ONE => a.max(b),
            _ => {
                if op == Op::Add
                    && let Some(select) = self.joined(a, b).or_else(|| self.joined(b, a))
                {
                    return select;
                }
                // Of `a * b` and `b * a`, which are equal, keep whichever was written first.
                let is_swapped =
                    matches!(op, Op::Add | Op::Multiply) && self.terms.find(&Term::Apply(op, b, a)).is_some();
                self.term(if is_swapped {
                    Term::Apply(op, b, a)
                } else {
                    Term::Apply(op, a, if op.arity() == 2 { b } else { a })
                })
            }
        }
    }
}
