//! Cuts the trace into straight-line blocks between its loops.

use crate::Tuning;
use crate::analyse::{Analysis, Use};
use crate::id::{CallId, CellId, FrameId, IdMap, NodeId, ReadId};
use crate::trace::record::{Action, EventKind, Mark, Read, Trace};
use std::ops::Range;

/// One thing that the function does. Its index among the steps is the planner's clock.
#[derive(Clone)]
pub enum Step {
    Block(Range<NodeId>),
    /// Computes these reads now, because arithmetic is about to use them.
    Resolve(Range<ReadId>),
    /// Makes the call of this node.
    Call(NodeId, CallId),
    Mark(Mark),
}

pub struct Steps {
    pub list: Vec<Step>,
    /// The step of each node's block.
    pub of_node: IdMap<NodeId, u32>,
    /// The cell that each node should live in.
    pub own_cells: IdMap<NodeId, Option<CellId>>,
    /// The step of the block in which each frame is declared.
    pub of_frame: IdMap<FrameId, u32>,
}

impl Steps {
    /// The time at which the remaining reads are resolved and the result is completed.
    pub fn end(&self) -> u32 {
        self.list.len() as u32
    }
}

struct Cutter<'a> {
    trace: &'a Trace,
    analysis: &'a Analysis,
    tuning: &'a Tuning,
    steps: Steps,
    /// The nodes of the open block.
    block: Range<NodeId>,
    block_declares: bool,
}

pub fn cut(trace: &Trace, analysis: &Analysis, tuning: &Tuning) -> Steps {
    let own_cells = trace.nodes.iter().map(|node| node.cell).collect();
    let steps = Steps {
        list: Vec::new(),
        of_node: IdMap::filled(trace.nodes.end(), 0),
        own_cells,
        of_frame: IdMap::filled(trace.frames.end(), 0),
    };
    let mut cutter = Cutter { trace, analysis, tuning, steps, block: Range::default(), block_declares: false };
    for event in &trace.events {
        cutter.advance(event.at);
        match event.kind {
            EventKind::Mark(mark) => cutter.push(Step::Mark(mark)),
            EventKind::Declare(frame) => {
                cutter.steps.of_frame[frame] = cutter.steps.end();
                cutter.block_declares = true;
            }
            // In `real t = total + x  total = t`, the sum belongs in the cell that outlives the block.
            EventKind::Copy(node, cell) if node >= cutter.block.start => {
                let own_cell = &mut cutter.steps.own_cells[node];
                *own_cell = Some(own_cell.map_or(cell, |own_cell| own_cell.min(cell)));
            }
            EventKind::Copy(..) => {}
        }
    }
    cutter.advance(trace.nodes.end());
    cutter.close_block();
    cutter.steps
}

impl Cutter<'_> {
    fn advance(&mut self, to: NodeId) {
        while self.block.end < to {
            let index = self.block.end;
            if self.analysis.work_before[index + 1] - self.analysis.work_before[self.block.start]
                > self.tuning.largest_block
            {
                self.close_block();
            }
            (self.steps.of_node[index], self.block.end) = (self.steps.end(), index + 1);
            match self.trace.nodes[index].action {
                Action::Call(call) if self.analysis.live_calls[call] => self.push(Step::Call(index, call)),
                Action::Read(id) => {
                    let Read { row, height, .. } = self.trace.reads[id];
                    let rows = ReadId::new(id.number() - row)..id + 1;
                    if row + 1 == height && self.analysis.read_uses.range(rows.clone()).contains(&Use::Midway) {
                        self.push(Step::Resolve(rows));
                    }
                }
                _ => {}
            }
        }
    }

    fn push(&mut self, step: Step) {
        self.close_block();
        self.steps.list.push(step);
    }

    fn close_block(&mut self) {
        if !self.block.is_empty() || self.block_declares {
            self.steps.list.push(Step::Block(self.block.clone()));
        }
        (self.block.start, self.block_declares) = (self.block.end, false);
    }
}
