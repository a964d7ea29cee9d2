//! Evaluates scalar expressions.

use super::value::Value;
use super::{Halt, Operation, OperationKind, Traced, Tracer};
use crate::check::program::{Expr, ExprNode, IntStep, Kind};
use crate::op::{IntOp, Op};
use crate::source::Span;

impl Operation {
    /// The operation that `expr` applies, which ends where `end` does.
    pub(super) fn real(op: Op, expr: &Expr, end: Span) -> Self {
        Self { kind: OperationKind::Real { op, is_constant: expr.is_constant }, span: expr.span.to(end) }
    }

    pub(super) fn int(op: IntOp, span: Span) -> Self {
        Self { kind: OperationKind::Int { op, becomes_real: false }, span }
    }

    pub(super) fn step(step: &IntStep, first: &Expr) -> Self {
        let span = Span { start: first.span.start, end: step.operand.span.end };
        Self { kind: OperationKind::Int { op: step.op, becomes_real: step.becomes_real }, span }
    }
}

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

    pub(super) fn scalar(&mut self, expr: &Expr) -> Traced<Value> {
        self.budget.spent += 1;
        let truth = |holds: bool| Ok(if holds { Value::ONE } else { Value::ZERO });
        match &expr.node {
            ExprNode::Int(value) => Ok(self.trace.constants.int(*value)),
            ExprNode::Real(value, _) if self.context.options.precision.folds_constants() => {
                Ok(self.trace.constants.double(*value))
            }
            ExprNode::Real(_, digits) => Ok(self.trace.constants.digits(digits)),
            ExprNode::Read(place) => {
                if let Some(value) = self.plain_read(place) {
                    return Ok(value);
                }
                Ok(self.whole_list(expr)?.get(0))
            }
            ExprNode::ToReal(operand) => self.scalar(operand),
            ExprNode::Unary(op, operand) => {
                let operand = self.scalar(operand)?;
                self.apply(Operation::real(*op, expr, expr.span), operand, Value::ZERO)
            }
            ExprNode::IntUnary(op, operand) => {
                let operand = self.scalar(operand)?;
                self.apply(Operation::int(*op, expr.span), operand, Value::ZERO)
            }
            ExprNode::Chain(first, rest) => {
                let mut left = self.scalar(first)?;
                for (op, operand) in rest {
                    let right = self.scalar(operand)?;
                    left = self.apply(Operation::real(*op, expr, operand.span), left, right)?;
                }
                Ok(left)
            }
            ExprNode::IntChain(first, steps) => {
                let mut left = self.scalar(first)?;
                for step in steps {
                    let right = self.scalar(&step.operand)?;
                    left = self.apply(Operation::step(step, first), left, right)?;
                }
                Ok(left)
            }
            ExprNode::Compare(comparison, left, right) => {
                truth(comparison.holds(self.known(left)?, self.known(right)?))
            }
            ExprNode::Not(operand) => truth(self.known(operand)? == 0),
            ExprNode::All(tests) => truth(!self.any_is(false, tests)?),
            ExprNode::Any(tests) => truth(self.any_is(true, tests)?),
            ExprNode::Sum(terms) => self.sum(terms, expr),
            ExprNode::Extreme(..) | ExprNode::Select(..) => {
                let value = self.piece(expr)?;
                self.element(&value, 0)
            }
            ExprNode::Invalid => Err(Halt::Echo),
            _ => Ok(self.whole_list(expr)?.get(0)),
        }
    }

    /// Stops at the first test that has the `wanted` truth.
    fn any_is(&mut self, wanted: bool, tests: &[Expr]) -> Traced<bool> {
        for test in tests {
            if (self.known(test)? != 0) == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn sum(&mut self, terms: &Expr, sum: &Expr) -> Traced<Value> {
        let add = match sum.kind {
            Kind::Real => Operation::real(Op::Add, sum, sum.span),
            Kind::Int => Operation::int(IntOp::Add, sum.span),
        };
        let terms = self.elementwise(terms)?;
        self.sum_of(terms.shape().len(), add, |tracer, index| tracer.element(&terms, index))
    }
}
