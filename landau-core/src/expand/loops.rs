//! Where each node of the new trace stands among its loops.

use crate::id::{BlockId, ExecutionId, FrameId, IdVec, IterationId, NodeId, SiteId};
use crate::trace::record::Mark;

/// The function's body counts as an iteration, which has no execution and no parent.
pub const BODY: IterationId = IterationId::new(0);

#[derive(Clone, Copy)]
pub struct Execution {
    pub site: SiteId,
    pub first_node: NodeId,
    pub last_counter: u32,
    /// The iteration that it runs in.
    pub parent: IterationId,
}

#[derive(Clone, Copy, Default)]
pub struct Iteration {
    pub execution: ExecutionId,
    pub parent: IterationId,
    pub depth: u32,
    pub counter: u32,
    pub first_node: NodeId,
    /// Whether it is still running.
    pub is_open: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Block {
    pub iteration: IterationId,
    pub first_node: NodeId,
}

#[derive(Default)]
pub struct Loops {
    pub executions: IdVec<ExecutionId, Execution>,
    pub iterations: IdVec<IterationId, Iteration>,
    pub blocks: IdVec<BlockId, Block>,
    pub block_of: IdVec<NodeId, BlockId>,
    pub declared_in: IdVec<FrameId, IterationId>,
    current: IterationId,
    current_block: BlockId,
    open: Vec<ExecutionId>,
}

impl Loops {
    pub fn new() -> Self {
        let iterations = IdVec::from_iter([Iteration { is_open: true, ..Iteration::default() }]);
        Self { iterations, blocks: IdVec::from_iter([Block::default()]), ..Self::default() }
    }

    #[inline(always)]
    pub fn add_node(&mut self) {
        self.block_of.push(self.current_block);
    }

    pub fn declare(&mut self, frame: FrameId, loops_out: usize) {
        let depth = self.current().depth - loops_out as u32;
        self.declared_in.grow(frame + 1, BODY);
        self.declared_in[frame] = self.ancestor(self.current, depth).expect("it is no deeper than this one");
    }

    pub fn follow(&mut self, mark: Mark) {
        let first_node = self.block_of.end();
        if let Mark::Enter(site) = mark {
            let execution = self.executions.push(Execution { site, first_node, last_counter: 0, parent: self.current });
            return self.open.push(execution);
        }
        let &[.., execution] = self.open.as_slice() else { unreachable!("a loop is entered first") };
        let parent = self.executions[execution].parent;
        self.iterations[self.current].is_open = self.current == parent;
        self.current = if let Mark::Iteration(counter) = mark {
            self.executions[execution].last_counter = counter;
            let depth = self.iterations[parent].depth + 1;
            self.iterations.push(Iteration { execution, parent, depth, counter, first_node, is_open: true })
        } else {
            self.open.pop();
            parent
        };
        self.current_block = self.blocks.push(Block { iteration: self.current, first_node });
    }

    #[inline(always)]
    pub fn iteration_of(&self, node: NodeId) -> IterationId {
        self.blocks[self.block_of[node]].iteration
    }

    /// Whether a node's iteration is still running.
    pub fn is_open(&self, node: NodeId) -> bool {
        self.iterations[self.iteration_of(node)].is_open
    }

    pub fn current(&self) -> Iteration {
        self.iterations[self.current]
    }

    pub fn open_site(&self) -> Option<SiteId> {
        self.open.last().map(|&execution| self.executions[execution].site)
    }

    pub fn site_of(&self, iteration: IterationId) -> SiteId {
        self.executions[self.iterations[iteration].execution].site
    }

    /// The iteration at `depth` that holds this one, or if this one is not that deep, `None`.
    pub fn ancestor(&self, mut iteration: IterationId, depth: u32) -> Option<IterationId> {
        while self.iterations[iteration].depth > depth {
            iteration = self.iterations[iteration].parent;
        }
        (self.iterations[iteration].depth == depth).then_some(iteration)
    }
}
