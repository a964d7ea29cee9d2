//! Arithmetic and comparisons of ints, as formulas in the counters.

use super::checks::Need;
use super::{RUN_TIME_INT, Scalar, Translator};
use crate::check::program::{Comparison, Expr, Operation};
use crate::id::TermId;
use crate::ir::{Atom, Index, Table};
use crate::nest::facts::{FAR, Search, opposite};
use crate::nest::program::Nested;
use crate::op::{Algebra, IntOp, Op};
use crate::trace::truncation;

const TOO_LARGE: &str = "an int grows too large";

fn has_model(int: &Scalar) -> bool {
    matches!(int, Scalar::Int(index) if !index.held().is_empty())
}

impl Translator<'_, '_> {
    /// An int that steers the program.
    pub(super) fn known(&mut self, expr: &Expr) -> Nested<Index> {
        match self.scalar(expr)? {
            Scalar::Int(index) => Ok(index),
            Scalar::Real(_) => self.wrong(RUN_TIME_INT),
        }
    }

    pub(super) fn real(&mut self, value: Scalar) -> Nested<TermId> {
        match value {
            Scalar::Real(term) => Ok(term),
            Scalar::Int(index) => {
                let (least, most) = self.facts.extremes(&index);
                if !index.terms.is_empty()
                    && !self.is_probing
                    && !self.facts.has_sizes()
                    && least.abs().max(most) > i32::MAX.into()
                {
                    return self.needs_known(&[index], self.span, TOO_LARGE);
                }
                Ok(self.nest.terms.whole(index))
            }
        }
    }

    pub(super) fn apply_int(&mut self, op: IntOp, a: Scalar, b: Scalar, operation: Operation) -> Nested<Scalar> {
        let divides = matches!(op, IntOp::Divide | IntOp::Remainder);
        let right = match &b {
            Scalar::Int(b)
                if (divides || op == IntOp::Power)
                    && self.facts.has_sizes()
                    && (!b.terms.is_empty() || divides && has_model(&a)) =>
            {
                return self.by_formula(op, a, b, operation);
            }
            Scalar::Int(b) if divides || op == IntOp::Power => {
                let right = self.constant(b, "a divisor or an exponent varies between iterations")?;
                op.checked(1, right).map_or_else(|| self.fault(), |_| Ok(right))?
            }
            Scalar::Real(_) if divides => return self.wrong(RUN_TIME_INT),
            _ => 0,
        };
        let (a, b) = match (a, b) {
            (Scalar::Int(a), Scalar::Int(b)) => (a, b),
            (a, b) => {
                let [a, b] = [a, b].map(|side| match side {
                    Scalar::Int(index) if index.terms.is_empty() => {
                        Ok(self.nest.terms.int((index.constant as i32).into()))
                    }
                    _ => self.real(side),
                });
                return Ok(Scalar::Real(self.nest.terms.apply(Op::Int(op), a?, b?)));
            }
        };
        let result = match a.as_constant().zip(b.as_constant()) {
            Some((a, b)) => op.checked(a, b).map_or_else(|| self.fault(), |result| Ok(result.into()))?,
            None => self.formula(op, a.clone(), &b, right)?,
        };
        let is_new = self.out.warnings.iter().all(|warning| warning.span() != operation.span);
        if operation.becomes_real && op == IntOp::Divide && is_new && !self.is_probing {
            let is_inexact = self.compare_ints(Comparison::NotEqual, a.clone(), result.clone().scaled(right));
            if let Search::First(point) = self.facts.search(is_inexact - 1) {
                self.out.warnings.extend(a.evaluate(&point).map(|left| truncation(operation.span, left, right)));
            }
        }
        Ok(Scalar::Int(result))
    }

    /// A quotient, a remainder or a power, of which a side comes from the model.
    fn by_formula(&mut self, op: IntOp, a: Scalar, b: &Index, operation: Operation) -> Nested<Scalar> {
        if op != IntOp::Power {
            self.require(Need::NotZero(b), operation.span)?;
        }
        let Scalar::Int(a) = a else {
            let (a, b) = (self.real(a)?, self.real(Scalar::Int(b.clone()))?);
            return Ok(Scalar::Real(self.nest.terms.apply(Op::Int(op), a, b)));
        };
        if op == IntOp::Power {
            return self.power_of(&a, b, operation).map(Scalar::Int);
        }
        let [divisor, sign] = self.magnitude_and_sign(b);
        let [above, below] = self.parts(&a).map(|part| match op {
            _ if part == Index::default() => part,
            IntOp::Divide => self.facts.ratio(&part, &divisor) * &sign,
            _ => self.facts.remainder(&part, &divisor),
        });
        Ok(Scalar::Int(above - &below))
    }

    /// How far an int is above 0, and how far below.
    fn parts(&self, int: &Index) -> [Index; 2] {
        let is_split = match (&int.terms[..], int.constant) {
            ([(1, Atom::Size(above)), (-1, Atom::Size(below))], 0) => *below == above.negated(),
            ([(1, Atom::Entry(above, at)), (-1, Atom::Entry(below, same))], 0) => {
                above.is_opposite(below) && at == same
            }
            _ => false,
        };
        let above = if is_split { int.terms[0].1.clone().into() } else { self.facts.step(int.clone()) * int };
        [above.clone(), above - int]
    }

    /// The sign of 0 is 1.
    pub(super) fn magnitude_and_sign(&self, int: &Index) -> [Index; 2] {
        let [above, below] = self.parts(int);
        let is_negative = self.facts.step(if below.terms.len() == 1 { below.clone() - 1 } else { opposite(int) });
        [above + &below, is_negative.scaled(-2) + 1]
    }

    /// The powers of a constant are few enough for a table.
    fn power_of(&mut self, base: &Index, exponent: &Index, operation: Operation) -> Nested<Index> {
        let base = self.constant(base, "both sides of a power of ints are unknown while compiling")?;
        let parity = exponent.clone() - &self.facts.quotient(exponent, 2).scaled(2);
        let sign = if base < 0 { parity.scaled(-2) + 1 } else { 1.into() };
        let powers = (0..32).map_while(|power| u32::try_from(base.checked_pow(power)?.unsigned_abs()).ok());
        let (powers, endless) = (Table::from_iter(powers), Index::from(FAR / 4));
        let count = if base.unsigned_abs() <= 1 { endless } else { (powers.len() as i64).into() };
        self.require(Need::Exponent(exponent, &count), operation.span)?;
        Ok(match base {
            0 => self.facts.equality(exponent, &0.into()),
            1 | -1 => sign,
            _ => sign * &Atom::Lookup(powers.into(), Box::new(exponent.clone())).into(),
        })
    }

    /// `right` is the value of `b`, where the operation needs it.
    fn formula(&mut self, op: IntOp, a: Index, b: &Index, right: i64) -> Nested<Index> {
        const HIGHEST_POWER: i64 = 8;
        let (facts, operands) = (&self.facts, [a.clone(), b.clone()]);
        let result = match (op, u32::try_from(right.unsigned_abs())) {
            (IntOp::Add, _) => Some(a + b),
            (IntOp::Subtract, _) => Some(a - b),
            (IntOp::Multiply, _) => Some(a * b),
            (IntOp::Negate, _) => Some(a.scaled(-1)),
            (IntOp::Min, _) => Some(facts.min(&a, b)),
            (IntOp::Max, _) => Some(facts.max(&a, b)),
            (IntOp::Abs, _) if facts.has_sizes() => self.magnitude_and_sign(&a).into_iter().next(),
            (IntOp::Abs, _) => Some(facts.max(&a, &a.clone().scaled(-1))),
            (IntOp::Power, _) => {
                (right <= HIGHEST_POWER).then(|| (0..right).fold(Index::from(1), |power, _| power * &a))
            }
            (_, Ok(divisor)) => {
                // What is negative rounds up.
                let bias = (Index::from(1) - &facts.step(a.clone())).scaled(i64::from(divisor) - 1);
                let quotient = facts.quotient(&(a.clone() + &bias), divisor).scaled(right.signum());
                Some(if op == IntOp::Divide { quotient } else { a - &quotient.scaled(right) })
            }
            _ => None,
        };
        /// More terms than this come from a recurrence, which may double them at each step.
        const MOST_TERMS: usize = 64;
        // A model's ints of either sign have long formulas, and there is no unrolling to fall back on.
        let most_terms = if facts.has_sizes() { MOST_TERMS * MOST_TERMS } else { MOST_TERMS };
        let is_modest = |result: &Index| {
            let mut size = 0;
            result.for_each_atom(&mut |_| size += 1);
            let (least, most) = facts.range(result);
            let numbers = result.terms.iter().map(|term| term.0).chain([result.constant]);
            size <= most_terms
                && numbers
                    .chain([least, most].into_iter().filter(|_| !self.is_probing && !facts.has_sizes()))
                    .all(|it| it.abs() < FAR / 2)
        };
        result.filter(is_modest).map_or_else(|| self.needs_known(&operands, self.span, TOO_LARGE), Ok)
    }

    /// 1 where it holds, and 0 elsewhere.
    pub(super) fn compare_ints(&self, comparison: Comparison, a: Index, b: Index) -> Index {
        if let (Some(a), Some(b)) = (a.as_constant(), b.as_constant()) {
            return i64::from(comparison.holds(a, b)).into();
        }
        match comparison {
            Comparison::Less => self.facts.step(b - &a - 1),
            Comparison::LessOrEqual => self.facts.step(b - &a),
            Comparison::Greater => self.facts.step(a - &b - 1),
            Comparison::GreaterOrEqual => self.facts.step(a - &b),
            Comparison::Equal => self.facts.equality(&a, &b),
            Comparison::NotEqual => Index::from(1) - &self.facts.equality(&a, &b),
        }
    }
}

/// The guard under which a truth value is 1, or else 0.
pub fn guard_for(truth: &Index, holds: bool) -> [Index; 1] {
    [if holds { truth.clone() - 1 } else { truth.clone().scaled(-1) }]
}
