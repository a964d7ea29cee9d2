//! What the two sweeps share: the chain rule along one edge, and the primal values that it needs.

use super::builder::Builder;
use super::mirror::Mirror;
use crate::id::{BlockId, IdMap, IdRange, NodeId, VertexId};
use crate::op::{Algebra, Factor, Op, rules};
use crate::slice::{Goal, Slice};
use crate::trace::record::Action;
use crate::trace::value::{Origin, Value};
use std::ops::Range;

/// A tangent or an adjoint.
pub type Derivative = Factor<Value>;

pub struct Sweep<'a> {
    pub slice: &'a Slice,
    pub goal: &'a Goal,
    pub mirror: Mirror,
    /// Per vertex: how many other blocks exchange derivatives with it, counted up to two. In reverse mode none does
    /// with a partial sum, which has no adjoint of its own.
    pub linked_blocks: IdMap<VertexId, u8>,
    /// The nodes of the block that is being swept, if they may be computed again.
    recomputable: Range<NodeId>,
    keeps_expensive_values: bool,
    /// Per node of that block: what stands for it, once that is known.
    values: Vec<Option<Value>>,
}

impl<'a> Sweep<'a> {
    pub fn new(out: &Builder, slice: &'a Slice, goal: &'a Goal) -> Self {
        let (block_of, end) = (&out.loops.block_of, slice.vertices.end());
        let (mut linked_blocks, mut last_user) = (IdMap::filled(end, 0), IdMap::filled(end, None));
        for (_, vertex) in slice.inner() {
            let block = block_of[vertex.node()];
            for operand in vertex.operands {
                if let Some(operand) = operand
                    && (operand < slice.first_inner || block_of[slice.vertices[operand].node()] != block)
                    && last_user[operand].replace(block) != Some(block)
                {
                    linked_blocks[operand] = if linked_blocks[operand] == 0 { 1 } else { 2 };
                }
            }
        }
        Self {
            slice,
            goal,
            mirror: Mirror::default(),
            linked_blocks,
            recomputable: Range::default(),
            keeps_expensive_values: false,
            values: Vec::new(),
        }
    }

    /// The vertices after the leaves, as a range for each block.
    pub fn blocks(&self, out: &Builder) -> Vec<Range<VertexId>> {
        let (mut blocks, mut last) = (Vec::<Range<VertexId>>::new(), BlockId::default());
        for (id, vertex) in self.slice.inner() {
            let block = out.loops.block_of[vertex.node()];
            match blocks.last_mut() {
                Some(vertices) if block == last => vertices.end = id + 1,
                _ => blocks.push(id..id + 1),
            }
            last = block;
        }
        blocks
    }

    /// Prepares for the vertices of one block. To keep a primal value from a finished loop takes memory for each
    /// iteration, so the sweep computes it again, unless another block uses it or the block is too long.
    ///
    /// With `keeps_expensive_values`, roots, quotients and library calls are kept too. That suits a forward sweep,
    /// which would repeat them for each column, and a recurrence, whose memory grows with its iterations in any case.
    pub fn begin(&mut self, out: &Builder, vertices: Range<VertexId>, keeps_expensive_values: bool) {
        let last = self.slice.vertices[vertices.start + (vertices.length() - 1)].node();
        let block = out.loops.blocks[out.loops.block_of[last]];
        let is_worthwhile = !out.loops.iterations[block.iteration].is_open
            && last - block.first_node < out.options.tuning.longest_recomputed;
        self.recomputable = if is_worthwhile { block.first_node..last + 1 } else { Range::default() };
        self.keeps_expensive_values = keeps_expensive_values;
        self.values.clear();
        self.values.resize((self.recomputable.end - self.recomputable.start) as usize, None);
        for vertex in vertices.ids() {
            if is_worthwhile && self.linked_blocks[vertex] > 0 {
                let node = self.slice.vertices[vertex].node();
                self.values[(node - block.first_node) as usize] = Some(Value::node(node));
            }
        }
    }

    /// A primal value as the sweep gets it: computed again, or the very same.
    fn primal(&mut self, out: &mut Builder, value: Value) -> Value {
        let index = match value.origin() {
            Origin::Node(index) if self.recomputable.start <= index && index < self.recomputable.end => index,
            Origin::InitialZero(_) => return Value::ZERO,
            _ => return value,
        };
        let at = (index - self.recomputable.start) as usize;
        if let Some(known) = self.values[at] {
            return known;
        }
        let node = out.trace.nodes[index];
        if self.keeps_expensive_values && matches!(node.action, Action::Compute(op) if op.is_expensive()) {
            return value;
        }
        let (a, b) = (self.primal(out, node.a), self.primal(out, node.b));
        *self.values[at].insert(out.like_or_shared(node, a, b))
    }

    /// A derivative, carried in either direction along the edge between a vertex and one of its operands. The first
    /// cases agree with [`rules`], but ask only for the primal values that they need, since asking may compute one.
    pub fn along(
        &mut self,
        out: &mut Builder,
        vertex: VertexId,
        side: usize,
        mut derivative: Derivative,
    ) -> Derivative {
        let (id, hidden) = self.slice.vertices[vertex].reached();
        let node = out.trace.nodes[id];
        let mut partial = match node.action {
            Action::Compute(Op::Add) | Action::Edit(_) => return derivative,
            Action::Compute(Op::Subtract) => return derivative.negated_if(side == 1),
            Action::Compute(Op::Multiply) => Factor::of(self.primal(out, if side == 0 { node.b } else { node.a })),
            Action::Compute(Op::When) => Factor::of(Value::EMPTY_PRODUCT).guarded_by(Some(self.primal(out, node.a))),
            // At a high order, powers of the divisor have far more in common than quotients of quotients.
            Action::Compute(Op::Divide) if out.shares_nodes() => {
                let (a, b) = (self.primal(out, node.a), self.primal(out, node.b));
                let power = out.unary(Op::WholePower(-1 - side as i8), b);
                if side == 0 { Factor::of(power) } else { Factor::of(out.times(a, power)).negated_if(true) }
            }
            Action::Compute(op) => {
                let values = [node.a, node.b, Value::node(id)].map(|value| self.primal(out, value));
                let (multiplier, mut partial) = rules::partial(out, op, values, side == 1);
                // With `(d * 2) * x`, the terms of a sum of squares share a product.
                if multiplier != 1 {
                    derivative = derivative.times(Factor::of(out.int(multiplier)), out);
                }
                partial.term = if partial.term == Value::ONE { Value::EMPTY_PRODUCT } else { partial.term };
                partial
            }
            Action::Read(_) | Action::Call(_) => unreachable!("nothing is computed from these nodes themselves"),
        };
        // The columns that are hidden from this sweep must be hidden from later ones too.
        if !hidden.is_empty() {
            for run in self.slice.sets.get(hidden).iter().filter(|run| self.goal.later.overlaps(run.clone())) {
                partial.term = out.discard(partial.term, run);
            }
        }
        derivative.times(partial, out)
    }
}
