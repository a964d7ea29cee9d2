//! How near to the ends of the range of reals an exponential can take each node.

use crate::id::{IdVec, NodeId};
use crate::op::{Math, Op};
use crate::runs::Runs;
use crate::trace::record::{Action, Node, Trace};
use crate::trace::value::{Origin, Value};

/// A constant of at least this size keeps a sum far enough from underflow that its reciprocal can be squared.
const LEAST_MODERATE: f64 = 1e-100;

#[derive(Clone, Copy, Default)]
pub struct Magnitude {
    pub may_be_huge: bool,
    pub may_be_tiny: bool,
    /// Whether it can be infinite because an exponential has overflowed, and whether for another reason.
    pub may_overflow: bool,
    pub has_pole: bool,
    /// Whether it may have derivatives that anything reads.
    pub varies: bool,
    /// The most products of two extreme factors on any path to it.
    pub products: u8,
}

impl Magnitude {
    #[inline(always)]
    pub fn is_extreme(self) -> bool {
        self.may_be_huge || self.may_be_tiny
    }
}

pub struct Magnitudes {
    of_node: IdVec<NodeId, Magnitude>,
    read_columns: Runs,
}

/// The operand that a node is an exponential function of.
pub fn exponent_of(trace: &Trace, node: Node) -> Option<Value> {
    match node.action {
        Action::Compute(Op::Math(Math::Exp | Math::Expm1 | Math::Sinh | Math::Cosh)) => Some(node.a),
        Action::Compute(Op::Math(Math::Pow))
            if trace.constants.nearest_double(node.a).is_some_and(|base| base > 0.0) =>
        {
            Some(node.b)
        }
        _ => None,
    }
}

/// Whether a node is a power by a constant below 0.
pub fn is_inverse_power(trace: &Trace, node: Node) -> bool {
    match node.action {
        Action::Compute(Op::WholePower(exponent)) => exponent < 0,
        Action::Compute(Op::Math(Math::Pow)) => {
            trace.constants.nearest_double(node.b).is_some_and(|exponent| exponent < 0.0)
        }
        _ => false,
    }
}

/// Whether op(x) is x, to the last bit, for a tiny x.
pub fn is_linear_at_zero(op: Op) -> bool {
    use Math::{Asin, Atan, Expm1, Log1p, Sin, Sinh, Tan, Tanh};
    matches!(op, Op::Math(Sin | Tan | Asin | Atan | Sinh | Tanh | Expm1 | Log1p) | Op::Asinh | Op::Atanh)
}

/// The operands whose infinity makes the result infinite.
pub fn passes_infinity(op: Op) -> [bool; 2] {
    match op {
        Op::Add | Op::Subtract | Op::Multiply | Op::Math(Math::Hypot) => [true, true],
        Op::When => [false, true],
        Op::Divide | Op::Negate | Op::Copy | Op::Freeze | Op::Abs | Op::Sqrt | Op::Length => [true, false],
        Op::WholePower(1..) | Op::Math(Math::Pow | Math::Cbrt) | Op::Picked => [true, false],
        _ => [false, false],
    }
}

impl Magnitudes {
    pub fn find(trace: &Trace) -> Self {
        let read_columns = trace.reads.iter().map(|read| read.columns.clone()).collect();
        let mut magnitudes = Self { of_node: IdVec::default(), read_columns };
        for &node in trace.nodes.iter() {
            let own = match node.action {
                Action::Compute(op) => magnitudes.of_operation(trace, node, op),
                Action::Edit(_) => Magnitude { varies: true, ..magnitudes.of(trace, node.a) },
                Action::Read(_) => {
                    // The slope of what is huge can be tiny, as that of a logistic curve is on both sides.
                    let is_extreme = magnitudes.of(trace, node.a).is_extreme();
                    Magnitude {
                        may_be_huge: is_extreme,
                        may_be_tiny: is_extreme,
                        has_pole: true,
                        varies: true,
                        ..Magnitude::default()
                    }
                }
                Action::Call(_) => Magnitude::default(),
            };
            magnitudes.of_node.push(own);
        }
        magnitudes
    }

    #[inline(always)]
    pub fn of(&self, trace: &Trace, value: Value) -> Magnitude {
        match value.origin() {
            Origin::Node(node) | Origin::Edited(node) => self.of_node[node],
            Origin::Derived(derived) => self.of_node[trace.reads[trace.read_of(derived).0].node],
            Origin::Input(column) => Magnitude { varies: self.read_columns.contains(column), ..Magnitude::default() },
            _ => Magnitude::default(),
        }
    }

    fn of_operation(&self, trace: &Trace, node: Node, op: Op) -> Magnitude {
        let (a, b) = (self.of(trace, node.a), self.of(trace, node.b));
        let ([through_a, through_b], is_exponential) = (passes_infinity(op), exponent_of(trace, node).is_some());
        let is_singular = match op {
            Op::Divide => !node.b.is_constant(),
            Op::Math(Math::Pow) => !is_exponential,
            _ => matches!(
                op,
                Op::WholePower(..0) | Op::Atanh | Op::Math(Math::Log | Math::Log1p | Math::Log2 | Math::Log10)
            ),
        };
        let (may_be_huge, may_be_tiny) = if is_exponential || a.is_extreme() || b.is_extreme() {
            extremes(trace, node, op, a, b)
        } else {
            (false, false)
        };
        let is_product = matches!(op, Op::Multiply) && a.is_extreme() && b.is_extreme();
        Magnitude {
            may_be_huge,
            may_be_tiny,
            may_overflow: is_exponential || through_a && a.may_overflow || through_b && b.may_overflow,
            has_pole: is_singular || through_a && a.has_pole || through_b && b.has_pole,
            varies: a.varies && op.passes_derivatives(0, true) || b.varies && op.passes_derivatives(1, true),
            products: match (may_be_huge || may_be_tiny) && !is_exponential {
                true => a.products.max(b.products).saturating_add(is_product as u8),
                false => 0,
            },
        }
    }
}

/// Whether a result may be huge, and whether tiny.
fn extremes(trace: &Trace, node: Node, op: Op, a: Magnitude, b: Magnitude) -> (bool, bool) {
    let is_moderate =
        |value| trace.constants.nearest_double(value).is_some_and(|constant| constant.abs() >= LEAST_MODERATE);
    match op {
        Op::Math(Math::Exp) => (true, true),
        Op::Math(Math::Expm1 | Math::Sinh) => (true, a.may_be_tiny),
        Op::Math(Math::Cosh) => (true, false),
        Op::Add | Op::Subtract | Op::Math(Math::Hypot) => (
            a.may_be_huge || b.may_be_huge,
            (a.may_be_tiny || b.may_be_tiny) && !is_moderate(node.a) && !is_moderate(node.b),
        ),
        Op::Multiply => (a.may_be_huge || b.may_be_huge, a.may_be_tiny || b.may_be_tiny),
        // What is only ever huge can level off, as expm1 does, and leave its quotient to fall with the divisor.
        Op::Divide => {
            (a.may_be_huge || b.may_be_tiny, a.may_be_tiny || b.may_be_huge || a.may_be_huge && !node.b.is_constant())
        }
        Op::When => (b.may_be_huge, b.may_be_tiny),
        _ if is_inverse_power(trace, node) => (a.may_be_tiny, a.may_be_huge),
        Op::Math(Math::Pow) if !node.b.is_constant() => {
            let is_extreme = a.is_extreme() || exponent_of(trace, node).is_some();
            (is_extreme, is_extreme)
        }
        _ if is_linear_at_zero(op) => (false, a.may_be_tiny),
        _ if passes_infinity(op)[0] => (a.may_be_huge, a.may_be_tiny),
        _ => (false, false),
    }
}
