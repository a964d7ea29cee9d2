//! Applies one operation: at once if its operands are known, and otherwise by recording a node.

use super::record::Action;
use super::value::{Origin, Value};
use super::{Halt, Traced, Tracer};
use crate::budget::cost;
use crate::check::program::{Operation, Operator};
use crate::diagnostic::Problem;
use crate::id::NodeId;
use crate::op::{IntOp, Library, Math, Op};
use crate::source::Span;

/// Folded results that vary inside a loop become a table. Past this many it is better to compute them.
const LARGEST_FOLDED_TABLE: u32 = 4096;

pub fn truncation(span: Span, left: i64, right: i64) -> Problem {
    Problem::warning(span, format!("this int division truncates: {left} / {right} is {}", left / right))
        .help("make one side a real, as in `1.0 / 2`; to keep the truncation, store it in an `int` first")
}

impl Tracer<'_> {
    pub(super) fn push_node(&mut self, action: Action, a: Value, b: Value) -> NodeId {
        self.budget.spent += cost::NODE;
        self.trace.push(action, a, b, self.statement)
    }

    #[inline(always)]
    pub(super) fn node(&mut self, op: Op, mut a: Value, mut b: Value) -> Value {
        if a.is_initial_zero() && !matches!(op, Op::Add | Op::Subtract) {
            a = Value::ZERO;
        }
        if b.is_initial_zero() && !matches!(op, Op::Add) {
            b = Value::ZERO;
        }
        Value::node(self.push_node(Action::Compute(op), a, b))
    }

    /// A value as the result of arithmetic, which must not pass for a plain copy of an argument.
    pub(super) fn computed(&mut self, value: Value) -> Value {
        let value = self.without_formals(value);
        if value.is_edited() { self.node(Op::Copy, value, Value::ZERO) } else { value }
    }

    /// A unary operation takes [`Value::ZERO`] for `b`.
    pub(super) fn apply(&mut self, operation: Operation, mut a: Value, mut b: Value) -> Traced<Value> {
        if a.is_edited() || b.is_edited() {
            (a, b) = (self.without_formals(a), self.without_formals(b));
        }
        match operation.operator {
            Operator::Int(op) => self.apply_int(op, a, b, operation),
            Operator::Compare(comparison) => Ok(self.compare(comparison, a, b)),
            Operator::Either { is_or } => Ok(self.either(is_or, a, b)),
            Operator::Extreme(beats) => Ok(self.extreme(beats, a, b)),
            Operator::Real(op @ (Op::IntPower | Op::Math(Math::Pow))) => match self.power(op, b) {
                Op::WholePower(1) => Ok(self.computed(a)),
                Op::WholePower(0) if a.is_constant() => Ok(Value::EMPTY_PRODUCT),
                Op::WholePower(0) | Op::Math(_) => self.apply_real(Op::Math(Math::Pow), a, b, operation),
                op => self.apply_real(op, a, Value::ZERO, operation),
            },
            Operator::Real(op) => self.apply_real(op, a, b, operation),
        }
    }

    fn power(&mut self, written: Op, exponent: Value) -> Op {
        let op = Op::for_power(self.trace.constants.as_double(exponent));
        // The high derivatives of `x^2.0` vanish as a product with a known zero does, and draw no warning either.
        let is_kept = written != Op::IntPower && op != written && self.folded_by_zero(exponent).is_none();
        if is_kept { written } else { op }
    }

    #[inline(always)]
    fn apply_real(&mut self, op: Op, a: Value, b: Value, operation: Operation) -> Traced<Value> {
        if a.is_constant()
            && b.is_constant()
            && let Some(folded) = self.fold(op, a, b, operation.is_constant || self.in_constant, operation.span)?
        {
            return Ok(folded);
        }
        if (a.is_constant() || b.is_constant())
            && let Some(result) = self.by_zeros(op, a, b)
        {
            return Ok(result);
        }
        Ok(self.operation(op, a, b))
    }

    fn fold(&mut self, op: Op, a: Value, b: Value, is_constant: bool, span: Span) -> Traced<Option<Value>> {
        let may_fold = is_constant || op.is_correctly_rounded() && !self.unfolded.contains(&span);
        let constants = &mut self.trace.constants;
        let (Some(a), Some(b), true) = (constants.as_double(a), constants.as_double(b), may_fold) else {
            return Ok(None);
        };
        if !self.context.options.precision.folds_constants() {
            return Ok(None);
        }
        self.budget.spent += cost::NODE;
        let folded = constants.double(op.evaluate(a, b, Library::BuiltIn));
        if !is_constant && !matches!(folded.origin(), Origin::Small(_)) {
            let (last, changes) = self.folds.entry(span).or_insert((folded, 0));
            *changes += u32::from(std::mem::replace(last, folded) != folded);
            if *changes > LARGEST_FOLDED_TABLE {
                return Err(Halt::TooManyConstants);
            }
        }
        Ok(Some(folded))
    }

    /// The operations that are at, or well on their way to, the largest table.
    pub(super) fn varying_folds(&self) -> impl Iterator<Item = Span> {
        self.folds.iter().filter(|(_, (_, changes))| *changes > LARGEST_FOLDED_TABLE / 4).map(|(span, _)| *span)
    }

    fn apply_int(&mut self, op: IntOp, a: Value, b: Value, operation: Operation) -> Traced<Value> {
        let Operation { span, becomes_real, .. } = operation;
        let (left, right) = (self.trace.constants.as_int(a), self.trace.constants.as_int(b));
        let (Some(left), Some(right)) = (left, right) else {
            match (op, right) {
                (IntOp::Divide | IntOp::Remainder, None) => return Err(Halt::RuntimeInt),
                // These faults do not depend on the left side.
                (IntOp::Divide | IntOp::Remainder | IntOp::Power, Some(right)) => {
                    self.checked(op, 1, right, span)?;
                }
                _ => {}
            }
            let (a, b) = (self.narrow(a), self.narrow(b));
            return Ok(self.node(Op::Int(op), a, b));
        };
        let result = self.checked(op, left, right, span)?;
        if becomes_real && matches!(op, IntOp::Divide) && result * right != left {
            self.warn_once(span, || truncation(span, left, right));
        }
        Ok(self.trace.constants.int(result))
    }

    fn checked(&self, op: IntOp, a: i64, b: i64, span: Span) -> Traced<i64> {
        let (message, help) = match (op.checked(a, b), op, b) {
            (Some(result), ..) => return Ok(result),
            (_, IntOp::Divide | IntOp::Remainder, 0) => {
                ("division of an int by zero".to_owned(), "guard it with an `if`")
            }
            (_, IntOp::Power, ..0) => {
                (format!("an int cannot have the negative exponent {b}"), "make the base a real, as in `10.0^-3`")
            }
            _ => ("this int overflows 64 bits".to_owned(), "compute it in reals, as in `2.0^70`"),
        };
        Err(self.fail(Problem::error(span, message).help(help)))
    }

    /// Wraps a known int to the 32 bits that ints have at run time.
    pub(super) fn narrow(&mut self, value: Value) -> Value {
        let constants = &mut self.trace.constants;
        constants.as_int(value).map_or(value, |known| constants.int(i64::from(known as i32)))
    }
}
