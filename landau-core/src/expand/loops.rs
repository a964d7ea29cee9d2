//! Where each node of the new trace stands among its loops.

use crate::id::{FrameId, IdVec, NodeId};
use crate::trace::record::EventKind;

/// One run of a loop, from its start to its end.
#[derive(Clone, Copy)]
pub struct Execution {
    pub site: u32,
    pub first_node: NodeId,
    pub last_counter: u32,
    /// The iteration that it runs in.
    pub parent: u32,
}

#[derive(Clone, Copy, Default)]
pub struct Iteration {
    pub execution: u32,
    pub parent: u32,
    pub depth: u32,
    pub counter: u32,
    pub first_node: NodeId,
    pub is_open: bool,
}

/// The nodes between two marks of loops.
#[derive(Clone, Copy, Default)]
pub struct Block {
    pub iteration: u32,
    pub first_node: NodeId,
}

#[derive(Default)]
pub struct Loops {
    pub executions: Vec<Execution>,
    /// The first is the function's body, which has no execution and no parent.
    pub iterations: Vec<Iteration>,
    pub blocks: Vec<Block>,
    pub block_of: IdVec<NodeId, u32>,
    /// The iteration that each frame is declared in.
    pub declared_in: IdVec<FrameId, u32>,
    current: u32,
    open: Vec<u32>,
}

impl Loops {
    pub fn new() -> Self {
        let body = Iteration { is_open: true, ..Iteration::default() };
        Self { iterations: vec![body], blocks: vec![Block::default()], ..Self::default() }
    }

    #[inline(always)]
    pub fn add_node(&mut self) {
        self.block_of.push(self.blocks.len() as u32 - 1);
    }

    pub fn declare(&mut self, frame: FrameId, loops_out: usize) {
        let depth = self.iterations[self.current as usize].depth - loops_out as u32;
        self.declared_in.grow(frame + 1, 0);
        self.declared_in[frame] = self.ancestor(self.current, depth).expect("it is no deeper than this one");
    }

    pub fn follow(&mut self, event: EventKind) {
        let first_node = self.block_of.end();
        if let EventKind::Enter { site } = event {
            self.open.push(self.executions.len() as u32);
            self.executions.push(Execution { site, first_node, last_counter: 0, parent: self.current });
        } else if let EventKind::Declare { frame } = event {
            self.declare(frame, 0);
        } else if let (EventKind::Iteration { .. } | EventKind::Exit, &[.., execution]) = (event, self.open.as_slice())
        {
            let parent = self.executions[execution as usize].parent;
            self.iterations[self.current as usize].is_open = self.current == parent;
            self.current = if let EventKind::Iteration { counter } = event {
                self.executions[execution as usize].last_counter = counter;
                let depth = self.iterations[parent as usize].depth + 1;
                self.iterations.push(Iteration { execution, parent, depth, counter, first_node, is_open: true });
                self.iterations.len() as u32 - 1
            } else {
                self.open.pop();
                parent
            };
            self.blocks.push(Block { iteration: self.current, first_node });
        }
    }

    #[inline(always)]
    pub fn iteration_of(&self, node: NodeId) -> u32 {
        self.blocks[self.block_of[node] as usize].iteration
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
