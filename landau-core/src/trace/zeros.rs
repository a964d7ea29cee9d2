//! The rule that a zero known while compiling stays one in a product or over a divisor, and leaves a sum as it is.

use super::Tracer;
use super::record::{Scope, Setting};
use super::value::{Origin, Value};
use crate::op::{Math, Op};

impl Tracer<'_> {
    /// The result, if a constant operand decides it.
    pub(super) fn by_zeros(&mut self, op: Op, a: Value, b: Value) -> Option<Value> {
        let (a_is_zero, b_is_zero) = (a.is_zero(), b.is_zero());
        Some(match op {
            Op::Multiply if a_is_zero || b_is_zero => return self.folded_by_zero(Value::ZERO),
            Op::Divide if a_is_zero && !b_is_zero => return self.folded_by_zero(Value::ZERO),
            Op::Math(Math::Pow) if b_is_zero => return self.folded_by_zero(Value::EMPTY_PRODUCT),
            Op::Detach if a.is_constant() => a,
            Op::Increment if b.is_constant() => Value::MINUS_ZERO,
            Op::Increment if a_is_zero => return self.folded_by_zero(Value::MINUS_ZERO),
            Op::Multiply if b == Value::EMPTY_PRODUCT => self.computed(a),
            Op::Multiply if a == Value::EMPTY_PRODUCT => self.computed(b),
            // A sum with a variable's initial zero stays, so that a loop's first iteration is like the others.
            Op::Add if b_is_zero && !b.is_initial_zero() => self.computed(a),
            Op::Add if a_is_zero && !a.is_initial_zero() => self.computed(b),
            Op::Subtract if b_is_zero => self.computed(a),
            Op::Subtract if a_is_zero && !a.is_initial_zero() => self.operation(Op::Negate, b, Value::ZERO),
            _ => return None,
        })
    }

    /// A result that ignores an operand, and so its derivatives.
    pub(super) fn folded_by_zero(&mut self, result: Value) -> Option<Value> {
        self.trace.has_folded_zeros = true;
        self.folds_zeros.then_some(result)
    }

    /// A constant stays known in a callee that does not differentiate by it.
    pub(super) fn without_formals(&self, value: Value) -> Value {
        let mut inner = value;
        while let Origin::Edited(node) = inner.origin() {
            let edit = self.trace.edit(node);
            let is_mark =
                edit.columns.is_empty() && matches!((edit.scope, &edit.setting), (Scope::Call { .. }, Setting::Unit));
            if !is_mark || !edit.root.is_constant() {
                return value;
            }
            inner = self.trace.nodes[node].a;
        }
        inner
    }
}
