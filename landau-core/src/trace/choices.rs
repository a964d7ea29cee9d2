//! `select`, `min` and `max`. Both sides are computed, and [`Op::When`] keeps one.

use super::arrays::Elementwise;
use super::list::List;
use super::value::Value;
use super::{Halt, Traced, Tracer};
use crate::check::program::{Comparison, Expr, ExprNode, Kind, Operator};
use crate::op::Op;
use crate::source::Span;

impl Tracer<'_> {
    /// A comparison, an `and`, an `or` or a `select`.
    pub(super) fn choice(&mut self, expr: &Expr) -> Traced<Elementwise> {
        match expr.node {
            ExprNode::Compare { comparison, .. } => {
                let holds = self.chain(&[Operator::Compare(comparison).at(expr.span, false)], &expr.operands)?;
                // In a rehearsal, a real may be constant only because iterations were skipped, so it picks no side.
                let is_known = matches!(holds, Elementwise::Scalar(value) if value.is_constant());
                let reads_reals = expr.operands.iter().any(|side| side.kind == Kind::Real && !side.is_constant);
                if is_known && reads_reals && self.has_skipped() { Err(Halt::Echo) } else { Ok(holds) }
            }
            ExprNode::Either { is_or } => self.junction(is_or, expr),
            _ => self.select(expr),
        }
    }

    fn select(&mut self, select: &Expr) -> Traced<Elementwise> {
        let (condition, sides) = (self.elementwise(&select.operands[0])?, &select.operands[1..]);
        let condition = self.evaluated(condition, select.span)?;
        // The other side of a known condition may have an index out of range, as with `if`.
        if select.rank.is_scalar()
            && let Some(truth) = self.trace.constants.as_int(condition.get(0))
        {
            let chosen = self.scalar(&sides[usize::from(truth == 0)])?;
            return Ok(Elementwise::Scalar(self.computed(chosen)));
        }
        let a = self.in_side(&condition, true, &sides[0])?;
        let b = self.in_side(&condition, false, &sides[1])?;
        let shape = self.combined(a.shape(), b.shape(), select.span)?;
        let shape = self.combined(&condition.shape, &shape, select.span)?;
        self.computed_if_scalar(Elementwise::Select { operands: Box::new([condition.into(), a, b]), shape })
    }

    fn in_side(&mut self, condition: &List, truth: bool, side: &Expr) -> Traced<Elementwise> {
        self.sides.push((condition.clone(), truth));
        let traced = self.elementwise(side);
        self.sides.pop();
        traced
    }

    /// Positive where it holds, and 0 where not.
    fn junction(&mut self, is_or: bool, expr: &Expr) -> Traced<Elementwise> {
        let mut left = self.elementwise(&expr.operands[0])?;
        for part in &expr.operands[1..] {
            let right = match left {
                Elementwise::Scalar(value) if part.rank.is_scalar() => match self.trace.constants.as_int(value) {
                    Some(truth) if (truth != 0) == is_or => continue,
                    Some(_) => {
                        left = self.elementwise(part)?;
                        continue;
                    }
                    None => self.in_side(&List::single(value), !is_or, part)?,
                },
                _ => self.elementwise(part)?,
            };
            left = self.chained(left, vec![(Operator::Either { is_or }.at(expr.span, false), right)])?;
        }
        Ok(left)
    }

    pub(super) fn compare(&mut self, comparison: Comparison, a: Value, b: Value) -> Value {
        let constants = &self.trace.constants;
        let known = match (constants.as_int(a), constants.as_int(b)) {
            (Some(a), Some(b)) => Some(comparison.holds(a, b)),
            _ => constants.as_double(a).zip(constants.as_double(b)).map(|(a, b)| comparison.holds(a, b)),
        };
        known.map_or_else(|| self.node(Op::Compare(comparison), a, b), |holds| Value::small(holds.into()))
    }

    /// `a or b`, or else `a and b`.
    pub(super) fn either(&mut self, is_or: bool, a: Value, b: Value) -> Value {
        match [a, b].map(|side| self.trace.constants.as_int(side).map(|truth| (truth != 0) == is_or)) {
            [Some(true), _] | [_, Some(false)] => a,
            [Some(false), _] | [_, Some(true)] => b,
            _ => self.node(if is_or { Op::Add } else { Op::Multiply }, a, b),
        }
    }

    pub(super) fn choose(&mut self, condition: Value, a: Value, b: Value) -> Value {
        if let Some(truth) = self.trace.constants.as_int(condition) {
            return self.computed(if truth != 0 { a } else { b });
        }
        if !self.current.is_built_in() {
            self.trace.choosing_statements.insert(self.statement);
        }
        let otherwise = self.node(Op::Compare(Comparison::Equal), condition, Value::ZERO);
        let (a, b) = (self.node(Op::When, condition, a), self.node(Op::When, otherwise, b));
        self.node(Op::Add, a, b)
    }

    /// A NaN on either side wins, and a tie goes to `a`.
    pub(super) fn extreme(&mut self, beats: Comparison, a: Value, b: Value) -> Value {
        let (wins, is_nan) = (self.compare(beats, b, a), self.compare(Comparison::NotEqual, b, b));
        let takes_b = self.either(true, wins, is_nan);
        self.choose(takes_b, b, a)
    }

    /// Whether any element chooses each of the sides that are being traced.
    pub(super) fn guard(&mut self, span: Span) -> Traced<Value> {
        let mut guard = Value::ONE;
        for (condition, truth) in self.sides.clone() {
            let (test, mut any) = (if truth { Comparison::NotEqual } else { Comparison::Equal }, Value::ZERO);
            self.for_each_element(0..condition.len(), Kind::Int, Span { end: span.start, ..span }, |tracer, index| {
                let chooses = tracer.compare(test, condition.get(index), Value::ZERO);
                any = tracer.either(true, any, chooses);
                Ok(())
            })?;
            guard = self.either(false, guard, any);
        }
        Ok(guard)
    }
}
