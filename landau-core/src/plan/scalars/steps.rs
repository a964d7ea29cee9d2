//! Chooses which loops stay loops, and cuts the trace into straight-line blocks between them.

use crate::analyse::{Analysis, Fate};
use crate::trace::record::{Action, EventKind, NONE, Trace};
use std::ops::Range;

/// A function with no more operations than this is straight-line code.
const SMALL_FUNCTION: u32 = 200;
/// The most iterations and operations of a loop that is unrolled into the block around it.
const SHORT_LOOP: u32 = 8;
const SMALL_LOOP: u32 = 128;
/// Bounds the scopes of generated code, and the quadratic work of differentiating a block.
const LARGEST_BLOCK: u32 = 256;
/// Deeper loops are unrolled, which keeps the passes over generated code shallow.
const DEEPEST_LOOP: usize = 24;

/// One thing that the function does. Its index among the steps is the planner's clock.
#[derive(Clone)]
pub enum Step {
    Block(Range<u32>),
    /// Computes these reads now, because arithmetic is about to use them.
    Resolve(Range<u32>),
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
    /// By node: the cell that it should live in, or [`NONE`].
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

/// What all the executions of one loop site have in common.
#[derive(Clone, Copy)]
struct Census {
    executions: u32,
    most_trips: u32,
    least_work: u32,
    most_work: u32,
    too_deep: bool,
}

/// `work[n]` counts the nodes before `n` that generate code.
fn work_before(trace: &Trace, analysis: &Analysis) -> Vec<u32> {
    let mut work = Vec::with_capacity(trace.nodes.len() + 1);
    let mut total = 0;
    work.push(0);
    for (node, facts) in trace.nodes.iter().zip(&analysis.facts) {
        let resolves = matches!(node.action, Action::Read) && analysis.read_fates[node.record()] == Fate::Midway;
        total += u32::from(facts.is_live || facts.is_active() || resolves);
        work.push(total);
    }
    work
}

fn kept_loops(trace: &Trace, work: &[u32]) -> Vec<bool> {
    let blank = Census { executions: 0, most_trips: 0, least_work: u32::MAX, most_work: 0, too_deep: false };
    let mut sites = vec![blank; trace.loop_names.len()];
    let mut parents = vec![NONE; sites.len()];
    let mut open: Vec<(u32, u32, u32)> = Vec::new();
    for event in &trace.events {
        match event.kind {
            EventKind::Enter { site } => {
                parents[site as usize] = open.last().map_or(NONE, |outer| outer.0);
                sites[site as usize].too_deep = open.len() >= DEEPEST_LOOP;
                open.push((site, work[event.at as usize], 0));
            }
            EventKind::Iteration { .. } => open.last_mut().expect("iterations are inside loops").2 += 1,
            EventKind::Exit => {
                let (site, before, trips) = open.pop().expect("loops nest");
                let (census, done) = (&mut sites[site as usize], work[event.at as usize] - before);
                census.executions += 1;
                census.most_trips = census.most_trips.max(trips);
                census.least_work = census.least_work.min(done);
                census.most_work = census.most_work.max(done);
            }
            _ => {}
        }
    }
    let mut kept = vec![false; sites.len()];
    let mut holds_loop = vec![false; sites.len()];
    // An inner site is numbered after the one around it.
    for (site, census) in sites.iter().enumerate().rev() {
        // Unrolling a loop that does different work each time would give the block around it many forms.
        let has_few_forms = census.least_work == census.most_work || census.most_trips <= 3 || census.executions <= 2;
        let is_small =
            census.most_trips <= SHORT_LOOP && census.most_work <= SMALL_LOOP && has_few_forms && !holds_loop[site];
        let is_trivial = census.most_work == 0 || work[work.len() - 1] <= SMALL_FUNCTION;
        kept[site] = !(is_small || is_trivial || census.too_deep);
        if parents[site] != NONE {
            holds_loop[parents[site] as usize] |= kept[site] || holds_loop[site];
        }
    }
    kept
}

struct Cutter<'a> {
    trace: &'a Trace,
    analysis: &'a Analysis,
    work: &'a [u32],
    steps: Steps,
    next_node: usize,
    block_start: u32,
    block_declares: bool,
}

pub fn cut(trace: &Trace, analysis: &Analysis) -> Steps {
    let work = work_before(trace, analysis);
    let kept = kept_loops(trace, &work);
    let homes = trace.nodes.iter().map(|node| node.cell).collect();
    let steps = Steps { list: Vec::new(), of_node: vec![0; trace.nodes.len()].into(), homes, of_frame: Vec::new() };
    let mut cutter =
        Cutter { trace, analysis, work: &work, steps, next_node: 0, block_start: 0, block_declares: false };
    let (mut open, mut is_kept) = (Vec::new(), false);
    for event in &trace.events {
        cutter.advance(event.at);
        match event.kind {
            EventKind::Enter { site } => {
                open.push(std::mem::replace(&mut is_kept, kept[site as usize]));
                cutter.mark(is_kept, Step::Enter { site });
            }
            EventKind::Iteration { counter } => cutter.mark(is_kept, Step::Iteration { counter }),
            EventKind::Exit => {
                cutter.mark(is_kept, Step::Exit);
                is_kept = open.pop().expect("loops nest");
            }
            EventKind::Declare => {
                cutter.steps.of_frame.push(cutter.steps.end());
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
            if self.work[index + 1] - self.work[self.block_start as usize] > LARGEST_BLOCK {
                self.close_block();
            }
            (self.steps.of_node[index], self.next_node) = (self.steps.end(), index + 1);
            let node = self.trace.nodes[index];
            if matches!(node.action, Action::Read) {
                let read = &self.trace.reads[node.record()];
                let rows = node.record() - read.row as usize..node.record() + 1;
                if read.row + 1 == read.height && self.analysis.read_fates[rows.clone()].contains(&Fate::Midway) {
                    self.mark(true, Step::Resolve(rows.start as u32..rows.end as u32));
                }
            }
        }
    }

    fn mark(&mut self, happens: bool, step: Step) {
        if happens {
            self.close_block();
            self.steps.list.push(step);
        }
    }

    fn close_block(&mut self) {
        let end = self.next_node as u32;
        if end > self.block_start || self.block_declares {
            self.steps.list.push(Step::Block(self.block_start..end));
        }
        (self.block_start, self.block_declares) = (end, false);
    }
}
