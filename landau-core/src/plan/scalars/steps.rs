//! Cuts the trace into straight-line blocks between its loops.

use crate::Tuning;
use crate::analyse::{Analysis, Fate};
use crate::trace::record::{Action, EventKind, Trace};
use std::ops::Range;

/// One thing that the function does. Its index among the steps is the planner's clock.
#[derive(Clone)]
pub enum Step {
    Block(Range<u32>),
    /// Computes these reads now, because arithmetic is about to use them.
    Resolve(Range<u32>),
    /// Makes the call of this node.
    Call(u32),
    Enter {
        site: u32,
    },
    Iteration {
        counter: u32,
    },
    Exit,
}

pub struct Steps {
    pub list: Vec<Step>,
    /// By node: its block's step.
    pub of_node: Box<[u32]>,
    /// By node: the cell that it should live in, if any.
    pub homes: Box<[u32]>,
    /// By frame: the block in which it is declared.
    pub of_frame: Vec<u32>,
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
    work: &'a [u32],
    largest_block: u32,
    steps: Steps,
    next_node: usize,
    block_start: u32,
    block_declares: bool,
}

pub fn cut(trace: &Trace, analysis: &Analysis, tuning: &Tuning) -> Steps {
    let work = analysis.work_before(trace);
    let homes = trace.nodes.iter().map(|node| node.cell).collect();
    let steps = Steps {
        list: Vec::new(),
        of_node: vec![0; trace.nodes.len()].into(),
        homes,
        of_frame: vec![0; trace.frames.len()],
    };
    let mut cutter = Cutter {
        trace,
        analysis,
        work: &work,
        largest_block: tuning.largest_block,
        steps,
        next_node: 0,
        block_start: 0,
        block_declares: false,
    };
    for event in &trace.events {
        cutter.advance(event.at);
        match event.kind {
            EventKind::Enter { site } => cutter.push(Step::Enter { site }),
            EventKind::Iteration { counter } => cutter.push(Step::Iteration { counter }),
            EventKind::Exit => cutter.push(Step::Exit),
            EventKind::Declare { frame } => {
                cutter.steps.of_frame[frame as usize] = cutter.steps.end();
                cutter.block_declares = true;
            }
            // In `real t = total + x  total = t`, the sum belongs in the cell that outlives the block.
            EventKind::Copy { node, cell } if node >= cutter.block_start => {
                let home = &mut cutter.steps.homes[node as usize];
                *home = cell.min(*home);
            }
            EventKind::Copy { .. } => {}
        }
    }
    cutter.advance(trace.nodes.len() as u32);
    cutter.close_block();
    cutter.steps
}

impl Cutter<'_> {
    fn advance(&mut self, to: u32) {
        while self.next_node < to as usize {
            let index = self.next_node;
            if self.work[index + 1] - self.work[self.block_start as usize] > self.largest_block {
                self.close_block();
            }
            (self.steps.of_node[index], self.next_node) = (self.steps.end(), index + 1);
            let node = self.trace.nodes[index];
            if matches!(node.action, Action::Call) && self.analysis.live_calls[node.record()] {
                self.push(Step::Call(index as u32));
            } else if matches!(node.action, Action::Read) {
                let read = &self.trace.reads[node.record()];
                let rows = node.record() - read.row as usize..node.record() + 1;
                if read.row + 1 == read.height && self.analysis.read_fates[rows.clone()].contains(&Fate::Midway) {
                    self.push(Step::Resolve(rows.start as u32..rows.end as u32));
                }
            }
        }
    }

    fn push(&mut self, step: Step) {
        self.close_block();
        self.steps.list.push(step);
    }

    fn close_block(&mut self) {
        let end = self.next_node as u32;
        if end > self.block_start || self.block_declares {
            self.steps.list.push(Step::Block(self.block_start..end));
        }
        (self.block_start, self.block_declares) = (end, false);
    }
}
