//! What the two sweeps share: the chain rule along one edge, and the old values that it needs.

use super::output::Output;
use crate::op::Op;
use crate::op::{Algebra, Factor, rules};
use crate::slice::{Cone, Goal};
use crate::trace::record::{Action, NONE};
use crate::trace::value::{Origin, Value};

/// A tangent or an adjoint.
pub type Derivative = Factor<Value>;

pub struct Sweep<'a> {
    pub cone: &'a Cone,
    pub goal: &'a Goal,
    /// By vertex: how many other segments use it, counted up to two.
    pub outside_uses: Vec<u8>,
    /// The nodes of the segment that is being swept, if they may be computed again.
    recomputable: std::ops::Range<u32>,
    keeps_expensive_values: bool,
    /// By node of that segment: what stands for it, once that is known.
    values: Vec<Option<Value>>,
}

impl<'a> Sweep<'a> {
    pub fn new(out: &Output, cone: &'a Cone, goal: &'a Goal) -> Self {
        let segment_of = out.loops.segment_of.as_slice();
        let (mut outside_uses, mut last_user) = (vec![0; cone.vertices.len()], vec![NONE; cone.vertices.len()]);
        for vertex in &cone.vertices[cone.leaves..] {
            let segment = segment_of[vertex.node as usize];
            for operand in vertex.operands {
                let index = operand as usize;
                if operand != NONE
                    && last_user[index] != segment
                    && (index < cone.leaves || segment_of[cone.vertices[index].node as usize] != segment)
                {
                    last_user[index] = segment;
                    outside_uses[index] = if outside_uses[index] == 0 { 1 } else { 2 };
                }
            }
        }
        Self { cone, goal, outside_uses, recomputable: 0..0, keeps_expensive_values: false, values: Vec::new() }
    }

    /// The vertices after the leaves, as a range for each segment.
    pub fn segments(&self, out: &Output) -> Vec<std::ops::Range<usize>> {
        let (vertices, segment_of) = (self.cone.vertices.as_slice(), out.loops.segment_of.as_slice());
        let (mut segments, mut start) = (Vec::new(), self.cone.leaves);
        for end in start + 1..=vertices.len() {
            if end == vertices.len()
                || segment_of[vertices[end].node as usize] != segment_of[vertices[start].node as usize]
            {
                segments.push(std::mem::replace(&mut start, end)..end);
            }
        }
        segments
    }

    /// Prepares for the vertices of one segment. A value from a finished loop would have to be kept for each of its
    /// iterations, so it is computed again, unless something else keeps it anyway.
    pub fn begin(&mut self, out: &Output, vertices: std::ops::Range<usize>, keeps_expensive_values: bool) {
        let last = self.cone.vertices[vertices.end - 1].node;
        let segment = out.loops.segments[out.loops.segment_of[last as usize] as usize];
        let is_worthwhile = !out.loops.iterations[segment.iteration as usize].is_open
            && last - segment.first_node < out.options.tuning.longest_recomputed;
        self.recomputable = if is_worthwhile { segment.first_node..last + 1 } else { 0..0 };
        self.keeps_expensive_values = keeps_expensive_values;
        self.values.clear();
        self.values.resize((self.recomputable.end - self.recomputable.start) as usize, None);
        for vertex in vertices {
            if is_worthwhile && self.outside_uses[vertex] > 0 {
                let node = self.cone.vertices[vertex].node;
                self.values[(node - segment.first_node) as usize] = Some(Value::node(node));
            }
        }
    }

    fn old_value(&mut self, out: &mut Output, value: Value) -> Value {
        let index = match value.origin() {
            Origin::Node(index) if self.recomputable.start <= index && index < self.recomputable.end => index,
            Origin::Blank(_) => return Value::ZERO,
            _ => return value,
        };
        let slot = (index - self.recomputable.start) as usize;
        if let Some(known) = self.values[slot] {
            return known;
        }
        let node = out.trace.nodes[index as usize];
        if self.keeps_expensive_values && matches!(node.action, Action::Compute(op) if op.is_expensive()) {
            return value;
        }
        let (a, b) = (self.old_value(out, node.a), self.old_value(out, node.b));
        *self.values[slot].insert(out.like_or_shared(node, a, b))
    }

    /// A derivative, carried in either direction along the edge between a vertex and one of its operands.
    pub fn along(&mut self, out: &mut Output, vertex: usize, side: usize, mut derivative: Derivative) -> Derivative {
        let vertex = self.cone.vertices[vertex];
        let node = out.trace.nodes[vertex.node as usize];
        let mut partial = match node.action {
            Action::Compute(Op::Add) | Action::Edit => return derivative,
            Action::Compute(Op::Subtract) => return derivative.negated_if(side == 1),
            Action::Compute(Op::Multiply) => Factor::of(self.old_value(out, if side == 0 { node.b } else { node.a })),
            Action::Compute(Op::When) => Factor::of(Value::EMPTY_PRODUCT).guarded_by(Some(self.old_value(out, node.a))),
            // At a high order, powers of the divisor have far more in common than quotients of quotients.
            Action::Compute(Op::Divide) if out.shares_nodes() => {
                let (a, b) = (self.old_value(out, node.a), self.old_value(out, node.b));
                let power = out.unary(Op::WholePower(-1 - side as i8), b);
                if side == 0 { Factor::of(power) } else { Factor::of(out.times(a, power)).negated_if(true) }
            }
            Action::Compute(op) => {
                let [a, b, y] = [node.a, node.b, Value::node(vertex.node)].map(|value| self.old_value(out, value));
                let (multiplier, mut partial) = rules::partial(out, op, [a, b], y, side == 1);
                // With `(d * 2) * x`, the terms of a sum of squares share a product.
                if multiplier != 1 {
                    derivative = derivative.times(Factor::of(out.int(multiplier)), out);
                }
                partial.term = if partial.term == Value::ONE { Value::EMPTY_PRODUCT } else { partial.term };
                partial
            }
            Action::Read | Action::Call => unreachable!("nothing is computed from these nodes themselves"),
        };
        // The columns that are hidden from this sweep must be hidden from later ones too.
        if !vertex.hidden.is_empty() {
            for run in self.cone.sets.get(vertex.hidden).iter().filter(|run| self.goal.later.overlaps(run.clone())) {
                partial.term = out.discard(partial.term, run);
            }
        }
        derivative.times(partial, out)
    }
}
