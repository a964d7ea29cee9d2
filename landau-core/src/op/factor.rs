//! A signed, guarded factor: the form in which every pass carries a partial derivative, a tangent or an adjoint.

use super::Op;
use super::algebra::Algebra;

/// `±term`, or exactly 0 where the guard is 0. `T` stands for a real in some [`Algebra`].
///
/// The sign is kept apart, so that `a - b` costs no more to differentiate than `a`. The guard is kept apart because the
/// side of a `select` that lost may be NaN, which a factor of 0 would let through. So it is applied after all products.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Factor<T> {
    pub term: T,
    pub is_negative: bool,
    pub guard: Option<T>,
    /// Whether the guard has been applied to `term` as it stands.
    is_masked: bool,
}

impl<T> Factor<T> {
    pub const fn of(term: T) -> Self {
        Self { term, is_negative: false, guard: None, is_masked: false }
    }

    pub fn negated_if(self, condition: bool) -> Self {
        Self { is_negative: self.is_negative != condition, ..self }
    }

    pub fn guarded_by(self, guard: Option<T>) -> Self {
        Self { guard, ..self }
    }

    /// For a term that is 0 wherever the guard is.
    pub fn masked_by(self, guard: Option<T>) -> Self {
        Self { is_masked: guard.is_some(), guard, ..self }
    }

    pub fn map<U>(self, mut convert: impl FnMut(T) -> U) -> Factor<U> {
        Factor::of(convert(self.term)).negated_if(self.is_negative).guarded_by(self.guard.map(convert))
    }
}

impl<T: Copy + Ord> Factor<T> {
    pub fn times(self, other: Self, on: &mut impl Algebra<Real = T>) -> Self {
        let guard = match (self.guard, other.guard) {
            (Some(a), Some(b)) if a != b => Some(on.apply(Op::When, a.min(b), a.max(b))),
            (None, guard) | (guard, _) => guard,
        };
        let term = on.product(self.term, other.term);
        let is_masked = self.is_masked && other.guard.is_none() && term == self.term;
        Self { term, is_negative: self.is_negative != other.is_negative, guard, is_masked }
    }

    /// The sum has the sign of `self`, whose term comes first.
    pub fn plus(mut self, mut other: Self, on: &mut impl Algebra<Real = T>) -> Self {
        let guard = match (self.guard, other.guard) {
            (None, None) => None,
            (Some(own), Some(theirs)) if own == theirs => self.guard,
            (own, theirs) => {
                (self, other) = (self.masked(on), other.masked(on));
                own.zip(theirs).and_then(|(own, theirs)| on.either(own, theirs))
            }
        };
        let op = if self.is_negative == other.is_negative { Op::Add } else { Op::Subtract };
        let is_masked = guard.is_some() && self.is_masked && other.is_masked;
        Self { term: on.apply(op, self.term, other.term), guard, is_masked, ..self }
    }

    fn masked(self, on: &mut impl Algebra<Real = T>) -> Self {
        let (Some(guard), false) = (self.guard, self.is_masked) else { return self };
        Self { term: on.apply(Op::When, guard, self.term), is_masked: true, ..self }
    }

    /// The same number, with the guard moved into the term.
    pub fn unguarded(self, on: &mut impl Algebra<Real = T>) -> Self {
        Self { guard: None, is_masked: false, ..self.masked(on) }
    }

    /// The same number, with the sign moved into the term.
    pub fn unsigned(self, on: &mut impl Algebra<Real = T>) -> Self {
        let term = if self.is_negative { on.unary(Op::Negate, self.term) } else { self.term };
        Self { term, is_negative: false, ..self }
    }
}
