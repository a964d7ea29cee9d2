//! What the adjoint method needs of a forward solve: the state at the end of every step, and every jump.

use crate::jumps::Jump;
use crate::sparse::add_scaled;

/// A stretch on which the system is smooth. Its own times start from 0, and always ascend.
pub struct Segment {
    /// What happened at its start.
    pub jump: Jump,
    pub sides: Vec<f64>,
    /// Where it ends, which may be within its last step.
    pub span: f64,
    /// Each output within it, as its place among the times and its own time.
    pub outputs: Vec<(usize, f64)>,
    /// The time of the start and of each step's end, with the degree of the polynomial that serves that step.
    nodes: Vec<(f64, usize)>,
    states: Vec<f64>,
}

impl Segment {
    pub fn new(jump: Jump, sides: &[f64], state: &[f64]) -> Self {
        Self {
            jump,
            sides: sides.to_vec(),
            span: 0.0,
            outputs: Vec::new(),
            nodes: vec![(0.0, 0)],
            states: state.to_vec(),
        }
    }

    pub fn push(&mut self, time: f64, order: usize, state: &[f64]) {
        self.nodes.push((time, order.min(self.nodes.len())));
        self.states.extend_from_slice(state);
    }

    fn node_after(&self, time: f64) -> usize {
        self.nodes.partition_point(|&(own, _)| own < time).min(self.nodes.len() - 1)
    }

    /// The time that is this many steps before another.
    pub fn steps_before(&self, time: f64, steps: usize) -> f64 {
        self.nodes[self.node_after(time).saturating_sub(steps)].0
    }

    /// By Lagrange's polynomial through the ends of the last steps, as the integrator had it.
    pub fn state(&self, time: f64, out: &mut [f64]) {
        let last = self.node_after(time);
        let window = last - self.nodes[last].1..=last;
        out.fill(0.0);
        for node in window.clone() {
            let others = window.clone().filter(|&other| other != node).map(|other| self.nodes[other].0);
            let weight = others.map(|other| (time - other) / (self.nodes[node].0 - other)).product();
            add_scaled(out, weight, &self.states[node * out.len()..][..out.len()]);
        }
    }
}
