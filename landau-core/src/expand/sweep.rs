//! What the two sweeps share: the chain rule along one edge, and the old values that it needs.

use super::output::Output;
use crate::op::Op;
use crate::op::rules::{self, Algebra};
use crate::slice::{Cone, Goal};
use crate::trace::record::{Action, NONE};
use crate::trace::value::{Origin, Value};

/// A derivative. Its sign is kept apart, so that `a - b` costs no more to differentiate than `a`.
#[derive(Clone, Copy)]
pub struct Signed {
    pub value: Value,
    pub is_negative: bool,
    /// Where this is 0, the derivative is 0 whatever `value` is. It is applied late, after any NaN has been multiplied in.
    pub guard: Option<Value>,
    /// Whether `value` is then 0 as it is.
    pub is_clean: bool,
}

impl Signed {
    pub const ONE: Self = Self::of(Value::ONE);

    pub const fn of(value: Value) -> Self {
        Self { value, is_negative: false, guard: None, is_clean: true }
    }

    /// The start of a total.
    pub const fn blank(cell: u32) -> Self {
        Self::of(Value::blank(cell))
    }

    pub fn times(self, factor: Value, out: &mut Output) -> Self {
        let value = if self.value.to_bits() == Value::ONE.to_bits() { factor } else { out.times(self.value, factor) };
        Self { value, is_clean: self.guard.is_none(), ..self }
    }

    pub fn cleaned(self, out: &mut Output) -> Self {
        let Some(guard) = self.guard.filter(|_| !self.is_clean) else { return self };
        Self { value: out.apply(Op::When, guard, self.value), is_clean: true, ..self }
    }

    pub fn unguarded(self, out: &mut Output) -> Self {
        Self { guard: None, ..self.cleaned(out) }
    }

    pub fn plus(mut self, mut other: Self, out: &mut Output) -> Self {
        let guard = match (self.guard, other.guard) {
            (None, None) => None,
            (Some(own), Some(theirs)) if own == theirs => self.guard,
            (own, theirs) => {
                (self, other) = (self.cleaned(out), other.cleaned(out));
                own.zip(theirs).map(|(own, theirs)| out.apply(Op::Add, own, theirs))
            }
        };
        let op = if self.is_negative == other.is_negative { Op::Add } else { Op::Subtract };
        Self { value: out.apply(op, self.value, other.value), guard, is_clean: self.is_clean && other.is_clean, ..self }
    }

    pub fn unsigned(self, out: &mut Output) -> Self {
        let value = if self.is_negative { out.unary(Op::Negate, self.value) } else { self.value };
        Self { value, is_negative: false, ..self }
    }
}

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
    pub fn along(&mut self, out: &mut Output, vertex: usize, side: usize, mut derivative: Signed) -> Signed {
        let vertex = self.cone.vertices[vertex];
        let node = out.trace.nodes[vertex.node as usize];
        let (factor, term) = match node.action {
            Action::Compute(Op::Subtract) if side == 1 => (-1, None),
            Action::Compute(Op::Add | Op::Subtract) | Action::Edit => return derivative,
            Action::Compute(Op::Multiply) => (1, Some(self.old_value(out, if side == 0 { node.b } else { node.a }))),
            Action::Compute(Op::When) => {
                let condition = self.old_value(out, node.a);
                let guard = derivative.guard.map_or(condition, |guard| out.apply(Op::When, guard, condition));
                return Signed { guard: Some(guard), is_clean: false, ..derivative };
            }
            // The slopes of a power are powers. Those of a quotient are quotients, each with derivatives of its own.
            Action::Compute(Op::Divide) if out.shares_nodes() => {
                let (a, b) = (self.old_value(out, node.a), self.old_value(out, node.b));
                let power = out.unary(Op::WholePower(-1 - side as i8), b);
                if side == 0 { (1, Some(power)) } else { (-1, Some(out.times(a, power))) }
            }
            Action::Compute(op) => {
                let [a, b, y] = [node.a, node.b, Value::node(vertex.node)].map(|value| self.old_value(out, value));
                let slope = rules::slope(out, op, [a, b], y, side == 1);
                (slope.factor, slope.term)
            }
            Action::Read | Action::Call => unreachable!("nothing is computed from these nodes themselves"),
        };
        derivative.is_negative ^= factor < 0;
        if factor != 1 && factor != -1 {
            derivative = derivative.times(out.int(factor.abs()), out);
        }
        let Some(mut term) = term else { return derivative };
        // A later read must not see through the edits either.
        if !vertex.hidden.is_empty() {
            for run in self.cone.sets.get(vertex.hidden).iter().filter(|run| self.goal.later.overlaps(run.clone())) {
                term = out.discard(term, run);
            }
        }
        derivative.times(term, out)
    }
}
