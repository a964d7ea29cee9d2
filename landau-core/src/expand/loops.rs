//! Where each node of the new trace stands among its loops.

use crate::id::{FrameId, IdVec, NodeId};

#[derive(Clone, Copy)]
pub struct Execution {
    pub site: u32,
    pub first_node: NodeId,
    pub last_counter: u32,
    /// The iteration that it runs in.
    pub parent: u32,
}

#[derive(Clone, Copy)]
pub struct Iteration {
    pub execution: u32,
    pub parent: u32,
    pub depth: u32,
    pub counter: u32,
    pub first_node: NodeId,
    pub is_open: bool,
}

/// A stretch of straight-line code.
#[derive(Clone, Copy)]
pub struct Segment {
    pub iteration: u32,
    pub first_node: NodeId,
}

pub struct Loops {
    pub executions: Vec<Execution>,
    /// The first is the function's body, which has no execution and no parent.
    pub iterations: Vec<Iteration>,
    pub segments: Vec<Segment>,
    pub segment_of: IdVec<NodeId, u32>,
    /// The iteration that each frame is declared in.
    pub declared_in: IdVec<FrameId, u32>,
    current: u32,
    open: Vec<u32>,
}

impl Default for Loops {
    fn default() -> Self {
        let body =
            Iteration { execution: 0, parent: 0, depth: 0, counter: 0, first_node: NodeId::new(0), is_open: true };
        let segments = vec![Segment { iteration: 0, first_node: NodeId::new(0) }];
        Self {
            executions: Vec::new(),
            iterations: vec![body],
            segments,
            segment_of: IdVec::default(),
            declared_in: IdVec::default(),
            current: 0,
            open: Vec::new(),
        }
    }
}

impl Loops {
    #[inline(always)]
    pub fn add_node(&mut self) {
        self.segment_of.push(self.segments.len() as u32 - 1);
    }

    pub fn declare(&mut self, frame: FrameId, loops_out: usize) {
        let depth = self.iterations[self.current as usize].depth - loops_out as u32;
        self.declared_in.grow(frame + 1, 0);
        self.declared_in[frame] = self.ancestor(self.current, depth).expect("it is no deeper than this one");
    }

    pub fn enter(&mut self, site: u32) {
        self.open.push(self.executions.len() as u32);
        self.executions.push(Execution {
            site,
            first_node: self.segment_of.end(),
            last_counter: 0,
            parent: self.current,
        });
    }

    pub fn iteration(&mut self, counter: u32) {
        let execution = self.open[self.open.len() - 1];
        self.executions[execution as usize].last_counter = counter;
        let parent = self.close_iteration(execution);
        let (depth, first_node) = (self.iterations[parent as usize].depth + 1, self.segment_of.end());
        self.iterations.push(Iteration { execution, parent, depth, counter, first_node, is_open: true });
        self.continue_in(self.iterations.len() as u32 - 1);
    }

    pub fn exit(&mut self) {
        let execution = self.open.pop().expect("loops nest");
        let parent = self.close_iteration(execution);
        self.continue_in(parent);
    }

    fn close_iteration(&mut self, execution: u32) -> u32 {
        let parent = self.executions[execution as usize].parent;
        self.iterations[self.current as usize].is_open = self.current == parent;
        parent
    }

    fn continue_in(&mut self, iteration: u32) {
        self.current = iteration;
        self.segments.push(Segment { iteration, first_node: self.segment_of.end() });
    }

    #[inline(always)]
    pub fn iteration_of(&self, node: NodeId) -> u32 {
        self.segments[self.segment_of[node] as usize].iteration
    }

    /// Whether a node's iteration is still running.
    pub fn is_open(&self, node: NodeId) -> bool {
        self.iterations[self.iteration_of(node) as usize].is_open
    }

    pub fn current(&self) -> Iteration {
        self.iterations[self.current as usize]
    }

    pub fn open_site(&self) -> Option<u32> {
        self.open.last().map(|&execution| self.executions[execution as usize].site)
    }

    pub fn site_of(&self, iteration: u32) -> u32 {
        self.executions[self.iterations[iteration as usize].execution as usize].site
    }

    /// The iteration at `depth` that holds this one, or if this one is not that deep, `None`.
    pub fn ancestor(&self, mut iteration: u32, depth: u32) -> Option<u32> {
        while self.iterations[iteration as usize].depth > depth {
            iteration = self.iterations[iteration as usize].parent;
        }
        (self.iterations[iteration as usize].depth == depth).then_some(iteration)
    }
}
