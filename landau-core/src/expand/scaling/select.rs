//! Chooses the nodes whose slopes could leave the range of reals, and those behind them that must be scaled.

use super::magnitudes::{Magnitude, Magnitudes, exponent_of, is_inverse_power, is_linear_at_zero};
use crate::expand::demand::Demands;
use crate::id::{FrameId, IdMap, NodeId};
use crate::op::{Math, Op};
use crate::trace::record::{Action, EventKind, Node, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// A statement whose factors are products of products this deep belongs to a recurrence, such as a time step with an
/// exponential rate. Scaling all its history for the sake of a product alone would triple the work, and matter only to
/// a state within a few powers of ten of the range's ends.
const DEEPEST_PRODUCT: u8 = 8;

/// What the scaled nodes after it ask of a node.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Plain,
    /// It is part of one larger sum, whose scale it takes.
    Term,
    /// They all divide by it, so it can be its own scale.
    Divisor,
    /// It needs a scale that is not 0, even where it is.
    Operand,
}

#[derive(Clone, Copy, Default)]
pub struct Choice {
    pub role: Role,
    /// Whether its own slopes are at risk, so that even plain nodes must get its derivatives from the scaled ones.
    pub is_replaced: bool,
}

pub struct Selection {
    pub magnitudes: Magnitudes,
    pub choices: IdMap<NodeId, Choice>,
    /// The frames that hold nodes with a scale, and their lengths.
    pub frames: FxHashMap<FrameId, u32>,
}

pub fn is_sum(node: Node) -> bool {
    matches!(node.action, Action::Compute(Op::Add | Op::Subtract | Op::Negate | Op::Copy | Op::When))
}

/// Whether the node's changes can be written in terms of scaled ones. Any other is a plain operand, with the scale 1.
fn has_scaled_form(trace: &Trace, node: Node) -> bool {
    let Action::Compute(op) = node.action else { return false };
    is_sum(node)
        || is_linear_at_zero(op)
        || exponent_of(trace, node).is_some()
        || matches!(
            op,
            Op::Multiply | Op::Divide | Op::Abs | Op::Sqrt | Op::WholePower(_) | Op::Math(Math::Pow | Math::Cbrt)
        )
}

/// Without any, or without derivatives, no node is at risk.
pub fn has_exponentials(trace: &Trace) -> bool {
    !trace.reads.is_empty() && trace.nodes.iter().any(|&node| exponent_of(trace, node).is_some())
}

impl Selection {
    /// `None` if no node is at risk.
    pub fn find(trace: &Trace, demands: &Demands) -> Option<Self> {
        let (magnitudes, choices) = (Magnitudes::find(trace), IdMap::filled(trace.nodes.end(), Choice::default()));
        let mut selection = Self { magnitudes, choices, frames: FxHashMap::default() };
        let (recurrences, mut is_needed) = (selection.recurrences(trace), false);
        for index in trace.nodes.ids().rev() {
            let node = trace.nodes[index];
            let (Action::Compute(op), 1..) = (node.action, demands.order(demands.of_node(index))) else { continue };
            let is_replaced =
                selection.is_at_risk(trace, node, op) && !(op == Op::Multiply && recurrences.contains(&node.statement));
            (selection.choices[index].is_replaced, is_needed) = (is_replaced, is_needed || is_replaced);
            if is_replaced || selection.choices[index].role != Role::Plain {
                selection.ask_operands(trace, node, op);
            }
        }
        selection.find_frames(trace);
        is_needed.then_some(selection)
    }

    /// Their statements.
    fn recurrences(&self, trace: &Trace) -> FxHashSet<u32> {
        let nodes = trace.nodes.enumerated();
        let deep = nodes.filter(|&(index, _)| self.magnitudes.of(trace, Value::node(index)).products > DEEPEST_PRODUCT);
        deep.map(|(_, node)| node.statement).collect()
    }

    fn is_at_risk(&self, trace: &Trace, node: Node, op: Op) -> bool {
        let (a, b) = (self.magnitudes.of(trace, node.a), self.magnitudes.of(trace, node.b));
        // Its slope can overflow where its value does not, and a factor can bring that back into range.
        let is_exponential = |value: Value, magnitude: Magnitude| match value.origin() {
            Origin::Node(node) => magnitude.varies && exponent_of(trace, trace.nodes[node]).is_some(),
            _ => false,
        };
        match op {
            _ if !a.is_extreme() && !b.is_extreme() || !a.varies && !b.varies => false,
            Op::Multiply => {
                a.may_be_huge && b.may_be_tiny
                    || a.may_be_tiny && b.may_be_huge
                    || is_exponential(node.a, a)
                    || is_exponential(node.b, b)
            }
            Op::Divide => b.is_extreme() || is_exponential(node.a, a),
            Op::WholePower(..0)
            | Op::Sqrt
            | Op::Math(Math::Pow | Math::Cbrt | Math::Log | Math::Log2 | Math::Log10) => a.is_extreme() && a.varies,
            Op::Math(Math::Log1p | Math::Atan) | Op::Asinh | Op::Acosh => a.may_be_huge,
            _ => false,
        }
    }

    fn ask_operands(&mut self, trace: &Trace, user: Node, op: Op) {
        let roles = match op {
            _ if is_linear_at_zero(op) && self.magnitudes.of(trace, user.a).may_be_tiny => [Role::Operand, Role::Plain],
            _ if exponent_of(trace, user).is_some() => return,
            Op::When => [Role::Plain, Role::Term],
            _ if is_sum(user) => [Role::Term; 2],
            Op::Multiply => [Role::Operand; 2],
            Op::Divide => [Role::Operand, Role::Divisor],
            Op::Math(Math::Log | Math::Log2 | Math::Log10) => [Role::Divisor, Role::Plain],
            _ if is_inverse_power(trace, user) => [Role::Divisor, Role::Plain],
            _ => [Role::Operand, Role::Plain],
        };
        for (operand, role) in [(user.a, roles[0]), (user.b, roles[1])] {
            let Origin::Node(index) = operand.origin() else { continue };
            let (node, magnitude) = (trace.nodes[index], self.magnitudes.of(trace, operand));
            if role == Role::Plain || !magnitude.is_extreme() || !magnitude.varies || !has_scaled_form(trace, node) {
                continue;
            }
            // A sum that is stored elsewhere may be in another loop, which the larger sum would have to follow.
            let is_term = is_sum(node) && (node.cell.is_none() || node.cell == user.cell);
            let known = &mut self.choices[index].role;
            *known = match (*known, role) {
                (Role::Plain, Role::Term) if is_term => Role::Term,
                (Role::Plain | Role::Divisor, Role::Divisor) => Role::Divisor,
                _ => Role::Operand,
            };
        }
    }

    fn find_frames(&mut self, trace: &Trace) {
        let has_scale = |node: NodeId| self.choices[node].role != Role::Plain;
        let stores = trace.nodes.enumerated().filter_map(|(index, node)| Some((index, node.cell?)));
        let copies = trace.events.iter().filter_map(|event| match event.kind {
            EventKind::Copy(node, cell) => Some((node, cell)),
            _ => None,
        });
        for (_, cell) in stores.chain(copies).filter(|&(node, _)| has_scale(node)) {
            let frame = trace.frame_of(cell);
            let length = self.frames.entry(frame).or_default();
            *length = (cell + 1 - trace.frames[frame].first_cell).max(*length);
        }
    }
}
