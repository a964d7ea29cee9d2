//! Keeps derivatives finite where the plain chain rule would multiply zero by infinity, and the limit is known.

use super::Tracer;
use super::record::{Action, Node};
use super::value::{Origin, Value};
use crate::literal::Constant;
use crate::op::{Math, Op};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Singularities {
    /// Per operand of a square root, or part of one: whether it is a sum of squares.
    sums_of_squares: FxHashMap<Value, bool>,
    has_lengths: bool,
}

impl Tracer<'_> {
    /// Records an operation on reals that are not both known.
    #[inline(always)]
    pub(super) fn operation(&mut self, op: Op, a: Value, b: Value) -> Value {
        match op {
            Op::Add | Op::Subtract => self.node(op, a, b),
            Op::Multiply if !self.singularities.has_lengths => self.node(op, a, b),
            _ if !self.differentiates => self.node(op, a, b),
            _ => self.operation_with_limits(op, a, b),
        }
    }

    fn operation_with_limits(&mut self, mut op: Op, a: Value, b: Value) -> Value {
        let exponent = match op {
            Op::WholePower(exponent) => Some(f64::from(exponent)),
            Op::Math(Math::Pow) => self.trace.constants.as_double(b),
            _ => None,
        };
        match op {
            Op::Sqrt if self.is_sum_of_squares(a) => (op, self.singularities.has_lengths) = (Op::Length, true),
            Op::Math(Math::Hypot) => self.singularities.has_lengths = true,
            _ => {}
        }
        let result = self.node(op, a, b);
        let smooth = match (op, exponent) {
            (Op::Multiply, _) => self.product_of_lengths(a, b),
            (_, Some(exponent @ 2.0..=64.0)) if exponent % 2.0 == 0.0 && self.is_length(a) => {
                let square = self.square_of_length(a);
                Some(self.node(Op::WholePower((exponent / 2.0) as i8), square, Value::ZERO))
            }
            _ => None,
        };
        let Some(smooth) = smooth else { return result };
        // The value as it was written, with the derivatives of the smooth form.
        let (value, change) =
            (self.node(Op::Freeze, result, Value::ZERO), self.node(Op::Increment, Value::ONE, smooth));
        self.node(Op::Add, value, change)
    }

    pub(super) fn computation(&self, value: Value) -> Option<(Op, Value, Value)> {
        let Origin::Node(node) = value.origin() else { return None };
        let Node { action: Action::Compute(op), a, b, .. } = self.trace.nodes[node] else { return None };
        Some((op, a, b))
    }

    /// Whether both are the same operations on the same values, as far as `allowance` steps can tell.
    fn is_same(&self, a: Value, b: Value, allowance: &mut u32) -> bool {
        if a == b || *allowance == 0 {
            return a == b;
        }
        *allowance -= 1;
        match (self.computation(a), self.computation(b)) {
            (Some((op, a, b)), Some((other, c, d))) => {
                op == other && self.is_same(a, c, allowance) && self.is_same(b, d, allowance)
            }
            _ => a.is_constant() && self.trace.constants.get(a) == self.trace.constants.get(b),
        }
    }

    fn are_same(&mut self, a: Value, b: Value) -> bool {
        const MOST_STEPS: u32 = 1000;
        let mut allowance = MOST_STEPS;
        let is_same = self.is_same(a, b, &mut allowance);
        self.budget.spent += u64::from(MOST_STEPS - allowance);
        is_same
    }

    /// The ways to see a value as a factor, multiplied or divided by something else if anything.
    fn factors(&self, value: Value) -> Vec<(Value, Option<(Op, Value)>)> {
        match self.computation(value) {
            Some((Op::Multiply, a, b)) => {
                vec![(value, None), (b, Some((Op::Multiply, a))), (a, Some((Op::Multiply, b)))]
            }
            Some((Op::Divide, a, b)) => vec![(value, None), (a, Some((Op::Divide, b)))],
            Some((Op::Negate, a, _)) => vec![(value, None), (a, Some((Op::Multiply, Value::small(-1))))],
            _ => vec![(value, None)],
        }
    }

    fn is_not_negative(&self, value: Value) -> bool {
        let is_positive_literal = || matches!(self.trace.constants.get(value), Some(Constant::Digits(_)));
        self.trace.constants.as_double(value).map_or_else(is_positive_literal, |number| number >= 0.0)
    }

    /// Such a value has no slope where it is 0. Every part is remembered, so that a running total is walked once.
    pub(super) fn is_sum_of_squares(&mut self, sum: Value) -> bool {
        let mut pending = vec![sum];
        while let Some(value) = pending.pop() {
            self.budget.spent += 1;
            let (parts, known) = (self.parts_that_must_be_squares(value), &mut self.singularities.sums_of_squares);
            let doubtful = parts.iter().flatten().flatten().find(|part| known.get(part) != Some(&true));
            match doubtful {
                Some(&part) if !known.contains_key(&part) => pending.extend([value, part]),
                _ => _ = known.insert(value, parts.is_some() && doubtful.is_none()),
            }
        }
        self.singularities.sums_of_squares[&sum]
    }

    /// `None` if the value is no sum of squares, whatever its parts are.
    fn parts_that_must_be_squares(&mut self, value: Value) -> Option<[Option<Value>; 2]> {
        if self.is_not_negative(value) {
            return Some([None; 2]);
        }
        let is_even = |exponent: f64| exponent > 0.0 && exponent % 2.0 == 0.0;
        Some(match self.computation(value)? {
            (Op::WholePower(exponent), ..) if is_even(exponent.into()) => [None; 2],
            (Op::Math(Math::Pow), _, b) if self.trace.constants.as_double(b).is_some_and(is_even) => [None; 2],
            (Op::Multiply, a, b) if self.is_square(a, b) => [None; 2],
            (Op::Add | Op::Multiply | Op::Divide, a, b) => [Some(a), Some(b)],
            (Op::Copy | Op::Freeze, part, _) | (Op::When, _, part) | (Op::Increment, Value::ONE, part) => {
                [Some(part), None]
            }
            _ => return None,
        })
    }

    /// Whether `a * b` is a square, or one times a constant that is not negative.
    fn is_square(&mut self, a: Value, b: Value) -> bool {
        let plain = |tracer: &Self, value| {
            let factors = tracer.factors(value).into_iter();
            factors.filter(|(_, rest)| rest.is_none_or(|(_, rest)| tracer.is_not_negative(rest))).collect::<Vec<_>>()
        };
        a == b || plain(self, a).into_iter().any(|(a, _)| plain(self, b).into_iter().any(|(b, _)| self.are_same(a, b)))
    }

    fn is_length(&self, value: Value) -> bool {
        matches!(self.computation(value), Some((Op::Length | Op::Math(Math::Hypot), ..)))
    }

    /// Without the square root.
    fn square_of_length(&mut self, length: Value) -> Value {
        match self.computation(length) {
            Some((Op::Math(Math::Hypot), a, b)) => {
                let [a, b] = [a, b].map(|side| self.node(Op::WholePower(2), side, Value::ZERO));
                self.node(Op::Add, a, b)
            }
            other => other.expect("it is a length").1,
        }
    }

    /// `a * b` without the square root, if one length is a factor of each.
    fn product_of_lengths(&mut self, a: Value, b: Value) -> Option<Value> {
        let has_length = |value| {
            self.is_length(value)
                || self.computation(value).is_some_and(|(_, a, b)| self.is_length(a) || self.is_length(b))
        };
        if !has_length(a) || !has_length(b) {
            return None;
        }
        let [lefts, rights] = [a, b].map(|side| {
            self.factors(side).into_iter().filter(|(factor, _)| self.is_length(*factor)).collect::<Vec<_>>()
        });
        let mut pairs = lefts.iter().flat_map(|left| rights.iter().map(move |right| (*left, *right)));
        let ((length, left), (_, right)) = pairs.find(|((a, _), (b, _))| self.are_same(*a, *b))?;
        let square = self.square_of_length(length);
        Some(left.into_iter().chain(right).fold(square, |product, (op, rest)| self.node(op, product, rest)))
    }
}
