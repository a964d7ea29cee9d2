//! Evaluates scalar expressions, and the operations on each element of an array.

use super::arrays::Lazy;
use super::ints::guard_for;
use super::{Scalar, Translator};
use crate::budget::cost;
use crate::check::program::{Comparison, Expr, ExprNode, Operation, Operator};
use crate::id::TermId;
use crate::ir::Index;
use crate::nest::program::{Nested, Role};
use crate::nest::terms::{DEEPEST_TERM, Term, Terms};
use crate::op::{Algebra, LARGEST_WHOLE_POWER, Library, Math, Op};
use std::collections::BTreeSet;

impl Translator<'_, '_> {
    pub(super) fn scalar(&mut self, expr: &Expr) -> Nested<Scalar> {
        match self.lazy(expr)? {
            Lazy::Scalar(value) => Ok(value),
            _ => self.fault(),
        }
    }

    /// A unary operation ignores `b`.
    pub(super) fn apply(&mut self, operation: Operation, a: Scalar, b: Scalar) -> Nested<Scalar> {
        self.spend(10)?;
        let term = match (operation.operator, a, b) {
            (Operator::Int(op), a, b) => return self.apply_int(op, a, b, operation),
            (Operator::Compare(comparison), Scalar::Int(a), Scalar::Int(b)) => {
                return Ok(Scalar::Int(self.compare_ints(comparison, a, b)));
            }
            (Operator::Either { is_or }, Scalar::Int(a), Scalar::Int(b)) => {
                let both = a.clone() * &b;
                return Ok(Scalar::Int(if is_or { a + &b - &both } else { both }));
            }
            (Operator::Real(Op::IntPower), a, Scalar::Int(b)) => {
                let base = self.real(a)?;
                self.power(base, b, operation)?
            }
            (operator, a, b) => {
                self.would_spend(cost::NODE);
                let (a, b, terms) = (self.real(a)?, self.real(b)?, &mut self.nest.terms);
                match operator {
                    Operator::Compare(comparison) => terms.apply(comparison.into(), a, b),
                    Operator::Either { is_or } => terms.apply(if is_or { Op::Add } else { Op::Multiply }, a, b),
                    // A NaN on either side wins, and a tie goes to `a`.
                    Operator::Extreme(beats) => {
                        let (wins, is_nan) =
                            (terms.apply(beats.into(), b, a), terms.apply(Comparison::NotEqual.into(), b, b));
                        let takes_b = terms.apply(Op::Add, wins, is_nan);
                        terms.choose(takes_b, b, a)
                    }
                    Operator::Real(Op::IntPower | Op::Math(Math::Pow)) => self.real_power(a, b, operation)?,
                    Operator::Real(op) => self.apply_real(op, a, b, operation),
                    Operator::Int(_) => unreachable!("it has been dealt with"),
                }
            }
        };
        if self.nest.terms.summaries[term].depth < DEEPEST_TERM {
            return Ok(Scalar::Real(term));
        }
        let view = self.temporary("t", &[], Role::Values)?;
        self.store_all(&view, Scalar::Real(term).into(), false)?;
        self.load(&view, &0.into())
    }

    fn apply_real(&mut self, op: Op, a: TermId, b: TermId, operation: Operation) -> TermId {
        let (terms, folds) = (&mut self.nest.terms, self.context.options.precision.folds_constants());
        match (terms.as_double(a), terms.as_double(b)) {
            (Some(a), Some(b)) if operation.is_constant && folds => terms.double(op.evaluate(a, b, Library::BuiltIn)),
            _ => terms.apply(op, a, b),
        }
    }

    /// Each small whole number in a table of exponents is a case of its own.
    fn real_power(&mut self, base: TermId, exponent: TermId, operation: Operation) -> Nested<TermId> {
        let terms = &self.nest.terms;
        let case = |known: Option<f64>| if let Op::WholePower(case) = Op::for_power(known) { Some(case) } else { None };
        let cases: BTreeSet<_> = match &terms[exponent] {
            Term::Whole(index) => return self.power(base, index.clone(), operation),
            Term::Entry(table, _) => terms.tables[*table].iter().map(|entry| case(entry.as_double())).collect(),
            _ => [case(terms.as_double(exponent))].into(),
        };
        self.nest.terms.has_folded_zeros |= cases.iter().any(Option::is_some);
        let mut cases = cases.into_iter();
        let mut power = match cases.next().flatten() {
            Some(case) => self.apply_real(Op::WholePower(case), base, Terms::ZERO, operation),
            None => self.apply_real(Math::Pow.into(), base, exponent, operation),
        };
        for case in cases.flatten() {
            let own = self.apply_real(Op::WholePower(case), base, Terms::ZERO, operation);
            let holds = self.nest.terms.compare(exponent, Comparison::Equal, case.into());
            power = self.nest.terms.choose(holds, own, power);
        }
        Ok(power)
    }

    /// A small exponent is done by multiplying, so each that it takes in a long loop is a case of its own.
    fn power(&mut self, base: TermId, exponent: Index, operation: Operation) -> Nested<TermId> {
        if !exponent.held().is_empty() {
            let real = self.real(Scalar::Int(exponent))?;
            return Ok(self.apply_real(Math::Pow.into(), base, real, operation));
        }
        let (least, most) = self.facts.extremes(&exponent);
        let small = least.max(-LARGEST_WHOLE_POWER)..=most.min(LARGEST_WHOLE_POWER);
        if least < most && most - least <= LARGEST_WHOLE_POWER && !small.is_empty() && !self.facts.has_sizes() {
            return self.needs_known(&[exponent], operation.span, "an exponent varies between iterations");
        }
        let real = self.real(Scalar::Int(exponent.clone()))?;
        let mut power = self.apply_real(Math::Pow.into(), base, real, operation);
        for case in small.rev() {
            if let Some((guard, _)) =
                self.facts.narrowed(&[Index::from(case) - &exponent, exponent.clone() - case], &[])
            {
                let own = self.apply_real(Op::WholePower(case as i8), base, Terms::ZERO, operation);
                power = self.nest.terms.under(&guard, own, power);
            }
        }
        Ok(power)
    }

    pub(super) fn choose(&mut self, condition: Scalar, a: Scalar, b: Scalar) -> Nested<Scalar> {
        let (a, b) = (self.real(a)?, self.real(b)?);
        Ok(Scalar::Real(match condition {
            Scalar::Real(condition) => self.nest.terms.choose(condition, a, b),
            Scalar::Int(truth) => match self.facts.narrowed(&guard_for(&truth, true), &[]) {
                Some((guard, _)) => self.nest.terms.under(&guard, a, b),
                None => b,
            },
        }))
    }

    /// The truth of a scalar condition, if the counters decide it.
    fn truth(&self, condition: &Lazy) -> Option<Index> {
        match condition {
            Lazy::Scalar(Scalar::Int(truth)) => Some(truth.clone()),
            Lazy::Scalar(Scalar::Real(term)) => self.nest.terms.as_double(*term).map(|it| i64::from(it != 0.0).into()),
            _ => None,
        }
    }

    /// A scalar that is needed only where the truth is `holds`. Elsewhere its indices may be out of range.
    fn only_if(&mut self, truth: &Index, holds: bool, expr: &Expr) -> Nested<Scalar> {
        Ok(self.assuming(&guard_for(truth, holds), |it| it.scalar(expr))?.unwrap_or(Scalar::Int(0.into())))
    }

    pub(super) fn select(&mut self, select: &Expr) -> Nested<Lazy> {
        let (condition, sides) = (self.lazy(&select.operands[0])?, &select.operands[1..]);
        if let Some(truth) = self.truth(&condition).filter(|_| select.rank.is_scalar()) {
            let (a, b) = (self.only_if(&truth, true, &sides[0])?, self.only_if(&truth, false, &sides[1])?);
            return self.choose(Scalar::Int(truth), a, b).map(Lazy::Scalar);
        }
        let own = if let Lazy::Scalar(value) = &condition { Some(self.real(value.clone())?) } else { None };
        let mut operands = vec![condition];
        for (side, holds) in sides.iter().zip([true, false]) {
            self.sides.push((own, holds));
            let values = self.lazy(side);
            self.sides.pop();
            operands.push(values?);
        }
        self.elementwise(None, operands)
    }

    pub(super) fn junction(&mut self, expr: &Expr) -> Nested<Lazy> {
        let ExprNode::Either { is_or } = expr.node else { unreachable!("only `and` and `or` come here") };
        let mut left = self.lazy(&expr.operands[0])?;
        for part in &expr.operands[1..] {
            let right = match self.truth(&left).filter(|_| part.rank.is_scalar()) {
                Some(truth) => {
                    left = Scalar::Int(truth.clone()).into();
                    self.only_if(&truth, !is_or, part)?.into()
                }
                None => self.lazy(part)?,
            };
            left = self.elementwise(Some(vec![Operator::Either { is_or }.at(expr.span, false)]), vec![left, right])?;
        }
        Ok(left)
    }
}
