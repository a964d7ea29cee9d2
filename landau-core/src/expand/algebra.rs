//! Writes the arithmetic of derivatives, leaving out what no later derivative can see.
//!
//! A rule's changes are polynomials in [`Op::Increment`]s, whose values are −0. A term of degree n in them has no
//! derivatives below the order n. Where fewer are still to be taken it is dropped, so its factor is never computed:
//! that may be infinite, or a derivative of an extern.

use super::builder::Builder;
use crate::op::{Algebra, Op};
use crate::trace::record::{Action, Setting};
use crate::trace::value::Value;

impl Builder<'_> {
    /// The lowest order of derivative that is not zero by structure. For an ordinary number it is 0.
    fn degree(&mut self, value: Value) -> u8 {
        let Some(wanted) = value.maker() else {
            return if value == Value::MINUS_ZERO || value.is_initial_zero() { u8::MAX } else { 0 };
        };
        while self.degrees.end() <= wanted {
            let node = self.trace.nodes[self.degrees.end()];
            let degree = match node.action {
                Action::Compute(Op::Increment) => self.degree_of_increment(node.a, node.b),
                Action::Compute(Op::Add | Op::Subtract) => self.degree(node.a).min(self.degree(node.b)),
                Action::Compute(Op::Negate | Op::Copy) => self.degree(node.a),
                Action::Compute(Op::When) => self.degree(node.b),
                Action::Edit(edit) if matches!(self.trace.edits[edit].setting, Setting::Discard) => self.degree(node.a),
                _ => 0,
            };
            self.degrees.push(degree);
        }
        self.degrees[wanted]
    }

    fn degree_of_increment(&mut self, factor: Value, change: Value) -> u8 {
        self.degree(factor).saturating_add(self.degree(change).max(1))
    }

    /// What stands for an operation in a derivative that is differentiated `order` more times, if no plain node does.
    fn without_idle_terms(&mut self, op: Op, a: Value, b: Value, order: usize) -> Option<Value> {
        Some(match op {
            Op::Multiply if self.degree(a) > 0 => self.apply(Op::Increment, b, a),
            Op::Multiply if self.degree(b) > 0 => self.apply(Op::Increment, a, b),
            Op::Increment if usize::from(self.degree_of_increment(a, b)) > order => Value::MINUS_ZERO,
            Op::Add | Op::Subtract | Op::When if b == Value::MINUS_ZERO => {
                if op == Op::When || a.is_initial_zero() {
                    b
                } else {
                    a
                }
            }
            Op::Add if a == Value::MINUS_ZERO => b,
            Op::Negate if a == Value::MINUS_ZERO => a,
            _ => return None,
        })
    }
}

impl Algebra for Builder<'_> {
    type Real = Value;

    fn int(&mut self, value: i64) -> Value {
        self.trace.constants.int(value)
    }

    fn real(&mut self, digits: &str) -> Value {
        match digits.parse() {
            Ok(value) if self.options.precision.folds_constants() => self.trace.constants.double(value),
            _ => self.trace.constants.digits(digits),
        }
    }

    /// A sweep starts from a first factor of 1, which is dropped. A second factor that merely happens to be 1 stays, so
    /// that the iterations of a loop look alike.
    fn product(&mut self, a: Value, b: Value) -> Value {
        match (a, b) {
            (other, Value::EMPTY_PRODUCT) | (Value::ONE, other) => other,
            _ => self.times(a, b),
        }
    }

    fn apply(&mut self, op: Op, a: Value, b: Value) -> Value {
        let b = match op {
            Op::WholePower(0) => return Value::ONE,
            Op::WholePower(1) => return a,
            Op::Add | Op::Subtract | Op::Multiply => b,
            _ if op.arity() == 1 => Value::ZERO,
            _ => b,
        };
        // An initial zero may be loaded from its cell, but only as the start of a sum.
        let (a, b) = (if matches!(op, Op::Add | Op::Subtract) { a } else { a.as_operand() }, b.as_operand());
        if self.later_order > 0
            && let Some(simpler) = self.without_idle_terms(op, a, b, self.later_order)
        {
            return simpler;
        }
        self.like_or_shared(self.node(Action::Compute(op)), a, b)
    }
}
