//! The change of each operation, in terms of the scaled changes of its operands.

use super::magnitudes::{exponent_of, is_inverse_power, is_linear_at_zero, passes_infinity};
use super::select::Role;
use super::{Scaled, Writer};
use crate::id::NodeId;
use crate::op::Comparison::{Less, NotEqual};
use crate::op::Math::{Atan, Exp, Log};
use crate::op::Op::{Abs, Increment, Sqrt, When};
use crate::op::{Algebra, Math, Op, formula, rules};
use crate::trace::record::{Action, Node};
use crate::trace::value::{Origin, Value};
use rustc_hash::FxHashSet;

/// The most nodes behind an infinite divisor that are searched for an overflow. More would be a loop of their own, so
/// an infinite sum of so many is taken to have overflowed.
const MOST_SEARCHED: usize = 64;
/// Below this, the square of an operand is lost in any sum with it, in any precision.
const LARGEST_LINEAR: &str = "1e-50";

impl Writer<'_, '_> {
    fn operation(&self, index: NodeId) -> (Node, Op) {
        let node = self.old.nodes[index];
        let Action::Compute(op) = node.action else { unreachable!("only arithmetic is scaled") };
        (node, op)
    }

    fn scaled(&self, operand: Value) -> Option<Scaled> {
        if let Origin::Node(node) = operand.origin() { self.scaler.scaled.get(&node).copied() } else { None }
    }

    /// An operand's scale, and its change if it has any. A plain one has the scale 1, and a constant its own size.
    pub(super) fn operand(&mut self, operand: Value) -> (Value, Option<Value>) {
        match self.scaled(operand) {
            Some(Scaled { scale, change }) => (scale.unwrap_or_else(|| self.frozen(operand)), Some(change)),
            None if self.varies(operand) => (Value::ONE, Some(self.value(operand))),
            None => (self.frozen(operand), None),
        }
    }

    pub(super) fn varies(&self, value: Value) -> bool {
        self.scaler.selection.magnitudes.of(self.old, value).varies
    }

    fn times(&mut self, a: Value, b: Value) -> Value {
        if b == Value::ONE { a } else { self.out.product(a, b) }
    }

    /// `factor` times the change of an operand, if it has any.
    pub(super) fn term(&mut self, operand: Value, factor: Value) -> Option<Value> {
        let (scale, change) = self.varies(operand).then(|| self.operand(operand))?;
        let weight = self.times(factor, scale);
        Some(self.out.apply(Op::Increment, weight, change?))
    }

    /// The change of an operand over its value.
    fn relative(&mut self, operand: Value) -> Option<Value> {
        if let Some(Scaled { scale: None, change }) = self.scaled(operand) {
            return Some(change);
        }
        let reciprocal = formula!(self.out, 1 / { self.frozen(operand) });
        self.term(operand, reciprocal)
    }

    /// The same, but zero where the operand is infinite because an exponential has overflowed.
    fn relative_unless_overflowed(&mut self, operand: Value) -> Option<Value> {
        let (change, magnitude) = (self.relative(operand)?, self.scaler.selection.magnitudes.of(self.old, operand));
        if !magnitude.may_overflow {
            return Some(change);
        }
        let mut is_sound = self.is_finite(operand);
        if let Some(exponentials) = magnitude.has_pole.then(|| self.exponentials_behind(operand)).flatten() {
            let mut all_finite = Value::ONE;
            for exponential in exponentials {
                let is_finite = self.is_finite(exponential);
                all_finite = self.times(all_finite, is_finite);
            }
            is_sound = self.out.apply(Op::Add, is_sound, all_finite);
        }
        Some(self.out.apply(Op::When, is_sound, change))
    }

    /// Or NaN.
    fn is_finite(&mut self, value: Value) -> Value {
        formula!(self.out, (Abs { self.value(value) }) NotEqual { self.out.trace.constants.double(f64::INFINITY) })
    }

    /// Those whose overflow would make a value infinite. `None` if there are too many.
    fn exponentials_behind(&self, value: Value) -> Option<Vec<Value>> {
        let (mut pending, mut seen, mut exponentials) = (vec![value], FxHashSet::default(), Vec::new());
        while let Some(value) = pending.pop() {
            let Origin::Node(index) = self.old.root(value).origin() else { continue };
            if !self.scaler.selection.magnitudes.of(self.old, value).may_overflow || !seen.insert(index) {
                continue;
            }
            let (node, op) = self.operation(index);
            if seen.len() > MOST_SEARCHED {
                return None;
            } else if exponent_of(&self.out.trace, node).is_some() {
                exponentials.push(value);
            } else {
                pending.extend(
                    [node.a, node.b]
                        .into_iter()
                        .zip(passes_infinity(op))
                        .filter_map(|(operand, passes)| passes.then_some(operand)),
                );
            }
        }
        Some(exponentials)
    }

    /// `value` plus the change of `change`.
    fn moved(&mut self, value: Value, change: Value) -> Value {
        formula!(self.out, value + (1 Increment change))
    }

    /// The scale that a node's role calls for, and what its changes must be multiplied by. `least` is the size of its
    /// slopes, which can be far above a value that is passing through 0.
    pub(super) fn scale_and_factor(
        &mut self,
        index: NodeId,
        least: impl FnOnce(&mut Self) -> Value,
    ) -> (Option<Value>, Value) {
        let value = self.frozen(Value::node(index));
        if self.scaler.selection.choices[index].role == Role::Divisor {
            return (None, self.out.reciprocal(value));
        }
        let may_be_tiny = self.scaler.selection.magnitudes.of(self.old, Value::node(index)).may_be_tiny;
        let least = if may_be_tiny { least(self) } else { Value::ONE };
        let scale = self.out.apply(Op::Scale, value, least);
        (Some(scale), self.out.reciprocal(scale))
    }

    /// For any node but a sum.
    pub(super) fn scale(&mut self, index: NodeId) -> Scaled {
        let (node, op) = self.operation(index);
        if let (Op::Math(Math::Exp | Math::Pow), Some(exponent)) = (op, exponent_of(&self.out.trace, node)) {
            return Scaled { scale: None, change: self.growth(node, op, exponent) };
        }
        // A factor without derivatives, such as a rate's coefficient, leaves a relative change as it is.
        let only_varying = match (op, self.varies(node.a), self.varies(node.b)) {
            (Op::Multiply | Op::Divide, true, false) => self.scaled(node.a),
            (Op::Multiply, false, true) => self.scaled(node.b),
            _ => None,
        };
        if let Some(relative @ Scaled { scale: None, .. }) = only_varying {
            return relative;
        }
        let (scale, factor) = self.scale_and_factor(index, |writer| match op {
            Op::Multiply => {
                let (a, b) = (writer.operand(node.a).0, writer.operand(node.b).0);
                writer.times(a, b)
            }
            Op::Divide => {
                let (a, b) = (writer.operand(node.a).0, writer.frozen(node.b));
                writer.out.apply(Op::TimesReciprocal, a, b)
            }
            _ => Value::ZERO,
        });
        let change = self.change(index, factor);
        if !is_linear_at_zero(op) || !self.scaler.selection.magnitudes.of(self.old, node.a).may_be_tiny {
            return Scaled { scale, change };
        }
        // Near 0 the function is its operand, whose scaled change is used, since the plain one could underflow.
        let is_tiny = formula!(self.out, (Abs { self.value(node.a) }) Less { self.out.real(LARGEST_LINEAR) });
        let linear = self.term(node.a, factor).unwrap_or(Value::ZERO);
        Scaled { scale, change: self.out.select(is_tiny, linear, change) }
    }

    /// An exponential over its present value.
    fn growth(&mut self, node: Node, op: Op, exponent: Value) -> Value {
        let rate = if op == Op::Math(Math::Pow) { self.out.math(Math::Log, node.a) } else { Value::ONE };
        formula!(self.out, Exp (rate Increment { self.value(exponent) }))
    }

    /// A node whose changes are `factor` times those of the old one, which is no sum. Each weight is a product of
    /// values that stays in range, multiplied by `factor` last.
    pub(super) fn change(&mut self, index: NodeId, factor: Value) -> Value {
        let ((node, op), y) = (self.operation(index), Value::node(index));
        let terms = match op {
            Op::Multiply => return self.change_of_product(node, factor),
            Op::Divide => return self.change_of_quotient(node, y, factor),
            Op::Math(Math::Log | Math::Log2 | Math::Log10) => {
                let relative = self.relative(node.a);
                vec![(Value::ONE, self.at_one(op, relative, Value::ZERO))]
            }
            Op::Math(Math::Log1p) => {
                let reciprocal = formula!(self.out, 1 / (1 + { self.frozen(node.a) }));
                let relative = self.term(node.a, reciprocal);
                vec![(Value::ONE, self.at_one(Op::Math(Math::Log), relative, Value::ZERO))]
            }
            Op::Math(Math::Expm1) => {
                vec![(formula!(self.out, Exp { self.frozen(node.a) }), self.growth(node, op, node.a))]
            }
            // By the formulas for the sum of two arguments.
            Op::Math(function @ (Math::Sinh | Math::Cosh)) => {
                let (a, other) = (self.frozen(node.a), if function == Math::Sinh { Math::Cosh } else { Math::Sinh });
                let (own, other) = (self.frozen(y), self.out.math(other, a));
                let change = self.out.apply(Op::Increment, Value::ONE, self.value(node.a));
                vec![(other, self.out.math(Math::Sinh, change)), (own, self.out.math(Math::Cosh, change))]
            }
            Op::Math(Math::Atan) | Op::Asinh | Op::Acosh => {
                vec![(Value::ONE, self.change_of_inverse_function(node, op))]
            }
            _ if is_linear_at_zero(op) => vec![(Value::ONE, self.value(y))],
            _ if is_inverse_power(&self.out.trace, node) => {
                let relative = self.relative_unless_overflowed(node.a);
                vec![(self.frozen(y), self.at_one(op, relative, node.b))]
            }
            _ => vec![self.change_of_power(node, op, y)],
        };
        let mut total = None;
        for (weight, change) in terms {
            let term = formula!(self.out, { self.times(factor, weight) } Increment change);
            total = self.plus(total, Op::Add, Some(term));
        }
        total.unwrap_or(Value::ZERO)
    }

    /// `a ± b`, where `None` is zero.
    pub(super) fn plus(&mut self, a: Option<Value>, op: Op, b: Option<Value>) -> Option<Value> {
        match (a, b) {
            (Some(a), Some(b)) => Some(self.out.apply(op, a, b)),
            (None, Some(b)) if op == Op::Subtract => Some(self.out.unary(Op::Negate, b)),
            _ => a.or(b),
        }
    }

    /// `op(1 + relative, b)`.
    fn at_one(&mut self, op: Op, relative: Option<Value>, b: Value) -> Value {
        let Some(relative) = relative else { return Value::ZERO };
        let ratio = self.moved(Value::ONE, relative);
        self.out.apply(op, ratio, b)
    }

    /// δ(a b) = b δa + (a + δa) δb.
    fn change_of_product(&mut self, node: Node, factor: Value) -> Value {
        let [(a_scale, a_change), (b_scale, b_change)] = [node.a, node.b].map(|operand| self.operand(operand));
        let [a, b] = [node.a, node.b].map(|operand| self.frozen(operand));
        let first = a_change.map(|change| formula!(self.out, { self.weight(factor, a_scale, b) } Increment change));
        let second = b_change.map(|change| {
            let mut weight = self.weight(factor, a, b_scale);
            if let Some(a_change) = a_change {
                weight = formula!(self.out, weight + ({ self.weight(factor, a_scale, b_scale) } Increment a_change));
            }
            self.out.apply(Op::Increment, weight, change)
        });
        self.plus(first, Op::Add, second).unwrap_or(Value::ZERO)
    }

    fn weight(&mut self, factor: Value, a: Value, b: Value) -> Value {
        let product = self.times(a, b);
        self.times(factor, product)
    }

    /// δ(a / b) = (δa / b − y ρ) / (1 + ρ), where ρ = δb / b.
    fn change_of_quotient(&mut self, node: Node, y: Value, factor: Value) -> Value {
        let ((scale, change), relative) = (self.operand(node.a), self.relative_unless_overflowed(node.b));
        let first = change.map(|change| {
            let reciprocal = formula!(self.out, 1 / { self.frozen(node.b) });
            formula!(self.out, { self.weight(factor, scale, reciprocal) } Increment change)
        });
        let Some(relative) = relative else { return first.unwrap_or(Value::ZERO) };
        let y = self.frozen(y);
        let second = formula!(self.out, { self.times(factor, y) } Increment relative);
        let numerator = self.plus(first, Op::Subtract, Some(second)).expect("it has a term");
        let shrinkage = self.at_one(Op::WholePower(-1), Some(relative), Value::ZERO);
        self.out.apply(Op::Increment, shrinkage, numerator)
    }

    /// op(a) = op(s) op(a / s), for a root, a power or a magnitude. Returns the two factors.
    fn change_of_power(&mut self, node: Node, op: Op, y: Value) -> (Value, Value) {
        let ((scale, change), exponent) = (self.operand(node.a), self.frozen(node.b));
        let (weight, base) = match self.scaled(node.a) {
            Some(Scaled { scale: None, change }) => (self.frozen(y), self.moved(Value::ONE, change)),
            Some(_) => {
                let base = formula!(self.out, { self.frozen(node.a) } / scale);
                (self.out.apply(op, scale, exponent), self.moved(base, change.unwrap_or(Value::ZERO)))
            }
            None => return (Value::ONE, self.out.apply(op, self.value(node.a), self.value(node.b))),
        };
        let power = self.out.apply(op, base, self.value(node.b));
        if !self.varies(node.b) {
            return (weight, power);
        }
        let rate = formula!(self.out, (scale NotEqual 0) When (Log scale));
        (weight, formula!(self.out, power * (Exp (rate Increment { self.value(node.b) }))))
    }

    /// With h = √(a² ± 1), c = a / h and ρ = δa / h, atan changes by atan(ρ / h / (1 + c ρ)). The other two change as
    /// log(ρ + c + √(1 + 2 c ρ + ρ²)) does, mirrored for a negative a.
    fn change_of_inverse_function(&mut self, node: Node, op: Op) -> Value {
        let a = self.frozen(node.a);
        let inverse = rules::partial(self.out, if op == Op::Acosh { op } else { Op::Asinh }, [a; 3], false).1.term;
        let (cosine, relative) = (self.out.times(a, inverse), self.term(node.a, inverse).unwrap_or(Value::ZERO));
        let along = self.out.apply(Op::Increment, cosine, relative);
        let beside = self.moved(Value::ONE, along);
        if op == Op::Math(Math::Atan) {
            return formula!(self.out, Atan ((1 / beside) Increment (inverse Increment relative)));
        }
        let is_negative = formula!(self.out, a Less 0);
        let sign = self.out.select(is_negative, Value::small(-1), Value::ONE);
        let root = formula!(self.out, Sqrt ({ self.moved(beside, along) } + (relative Increment relative)));
        formula!(self.out, sign Increment (Log (((Abs cosine) + root) + (sign Increment relative))))
    }
}
