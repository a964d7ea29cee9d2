//! Evaluates scalar expressions.

use super::value::Value;
use super::{Halt, Traced, Tracer};
use crate::check::program::{Expr, ExprNode, Stmt};
use crate::diagnostic::Problem;
use crate::literal::Constant;
use crate::op::Op;

impl Tracer<'_> {
    /// An int that steers the program.
    pub(super) fn known(&mut self, expr: &Expr) -> Traced<i64> {
        if let Some(known) = self.plain_int(expr) {
            return Ok(known);
        }
        let value = self.scalar(expr)?;
        match self.trace.constants.as_int(value) {
            Some(known) => Ok(known),
            None => Err(Halt::RuntimeInt),
        }
    }

    /// Extended precision folds nothing, but a literal with a sign is still a literal.
    pub(super) fn literal(&self, mut value: Value) -> Option<Constant> {
        let mut is_negated = false;
        while let Some((Op::Negate, operand, _)) = self.computation(value) {
            (value, is_negated) = (operand, !is_negated);
        }
        let constant = self.trace.constants.get(value)?;
        Some(if is_negated { constant.negated() } else { constant })
    }

    pub(super) fn scalar(&mut self, expr: &Expr) -> Traced<Value> {
        self.budget.spent += 1;
        match (&expr.node, expr.operands.as_slice()) {
            (ExprNode::Int(value), _) => Ok(self.trace.constants.int(*value)),
            (ExprNode::Real(value, _), _) if self.context.options.precision.folds_constants() => {
                Ok(self.trace.constants.double(*value))
            }
            (ExprNode::Real(_, digits), _) => Ok(self.trace.constants.digits(digits)),
            (ExprNode::Variable(place), _) => match self.plain_read(place) {
                Some(value) => Ok(value),
                None => Ok(self.whole_list(expr)?.get(0)),
            },
            (ExprNode::ToReal, [operand]) => self.scalar(operand),
            (ExprNode::Compare { comparison, steers: true }, [a, b]) => {
                Ok(Value::small(comparison.holds(self.known(a)?, self.known(b)?) as i32))
            }
            (ExprNode::Unary(operation), [operand]) => {
                let operand = self.scalar(operand)?;
                self.apply(*operation, operand, Value::ZERO)
            }
            (ExprNode::Chain(operations), operands) => {
                let (mut left, mut next) = (self.scalar(&operands[0])?, 1);
                for &operation in operations {
                    let right = self.scalar(&operands[next])?;
                    (left, next) = (self.apply(operation, left, right)?, next + 1);
                }
                Ok(left)
            }
            (ExprNode::Sum, [terms]) => {
                let terms = self.elementwise(terms)?;
                self.sum_of(terms.shape().len(), expr, |tracer, index| tracer.element(&terms, index))
            }
            (ExprNode::Compare { .. } | ExprNode::Either { .. } | ExprNode::Select, _) => {
                let value = self.choice(expr)?;
                self.element(&value, 0)
            }
            (ExprNode::Invalid, _) => Err(Halt::Echo),
            _ => Ok(self.whole_list(expr)?.get(0)),
        }
    }

    /// The body of an `if` that runs.
    pub(super) fn chosen<'s>(&mut self, tests: &[Expr], bodies: &'s [Vec<Stmt>]) -> Traced<&'s [Stmt]> {
        let mut arm = 0;
        while arm < tests.len() && self.known(&tests[arm])? == 0 {
            arm += 1;
        }
        Ok(&bodies[arm])
    }

    /// The first value of a loop's counter, its step, and the number of trips.
    pub(super) fn counting(&mut self, bounds: &[Expr]) -> Traced<(i64, i64, u64)> {
        let (from, to) = (self.known(&bounds[0])?, self.known(&bounds[1])?);
        let step = if let [_, _, step] = bounds { self.known(step)? } else { 1 };
        if step == 0 {
            return Err(self.fail(
                Problem::error(bounds[2].span, "the step of a loop cannot be 0")
                    .help("count up with 1, or down with -1"),
            ));
        }
        Ok((from, step, if (from < to) == (step > 0) { to.abs_diff(from).div_ceil(step.unsigned_abs()) } else { 0 }))
    }
}
