//! Follows old nodes through their loops, so that what is written for them is in loops too, with arrays like theirs.

use super::Expanded;
use super::output::{Job, Output};
use crate::op::Op;
use crate::trace::record::{Action, NONE, Node, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// An element of an array that has a shadow: a cell of a frame, or a column.
#[derive(Clone, Copy)]
pub struct Home {
    /// The frame, or [`Home::COLUMNS`].
    pub array: u32,
    pub index: u32,
}

impl Home {
    pub const COLUMNS: u32 = NONE >> 1;

    /// Its twin in an array that holds the guards of this one's derivatives.
    pub fn of_guard(self) -> Self {
        Self { array: !self.array, ..self }
    }

    pub fn of_cell(trace: &Trace, cell: u32) -> Option<Self> {
        (cell != NONE).then(|| Self { array: trace.frame_of(cell) as u32, index: cell })
    }
}

/// The frame that holds what is derived from an array.
#[derive(Clone)]
pub struct Shadow {
    /// The part of the array that is followed.
    indices: Range<u32>,
    first_cell: u32,
    /// By element: whether its cell has held anything.
    is_used: Vec<bool>,
    used: usize,
}

/// By array.
pub type Shadows = FxHashMap<u32, Shadow>;

#[derive(Default)]
pub struct Replay {
    /// The sites whose iterations are taken backwards.
    pub reversed: FxHashSet<u32>,
    /// The iterations that are being followed, outermost first, each with the event that entered its replay.
    levels: Vec<(u32, usize)>,
    path: Vec<u32>,
    pub shadows: Shadows,
}

impl Replay {
    /// Every home must be announced before any is used.
    pub fn announce(&mut self, Home { array, index }: Home) {
        let fresh = || Shadow { indices: index..index, first_cell: NONE, is_used: Vec::new(), used: 0 };
        let indices = &mut self.shadows.entry(array).or_insert_with(fresh).indices;
        *indices = indices.start.min(index)..indices.end.max(index + 1);
    }

    /// Enters the replay of an iteration. One that is still running needs none.
    pub fn move_to(&mut self, out: &mut Output, mut iteration: u32) {
        self.path.clear();
        while !out.loops.iterations[iteration as usize].is_open {
            self.path.push(iteration);
            iteration = out.loops.iterations[iteration as usize].parent;
        }
        let (depth, mut shared) = (self.path.len(), 0);
        while shared < depth && shared < self.levels.len() && self.levels[shared].0 == self.path[depth - 1 - shared] {
            shared += 1;
        }
        let execution = |iteration: u32| out.loops.iterations[iteration as usize].execution;
        let continues = shared < depth.min(self.levels.len())
            && execution(self.levels[shared].0) == execution(self.path[depth - 1 - shared]);
        self.leave_to(out, shared + continues as usize);
        for level in shared..depth {
            let id = self.path[depth - 1 - level];
            let iteration = out.loops.iterations[id as usize];
            let execution = out.loops.executions[iteration.execution as usize];
            if level == self.levels.len() {
                self.levels.push((id, out.trace.events.len()));
                out.enter(Job::Replay(execution.site));
            }
            self.levels[level].0 = id;
            let is_reversed = self.reversed.contains(&execution.site);
            out.iteration(if is_reversed { execution.last_counter - iteration.counter } else { iteration.counter });
        }
    }

    pub fn leave_to(&mut self, out: &mut Output, depth: usize) {
        while self.levels.len() > depth {
            self.levels.pop();
            out.exit();
        }
    }

    /// The event that entered the outermost replay whose iteration does not hold the iteration `within`, and how
    /// many loops out that is.
    fn event_outside(&self, out: &Output, within: u32) -> Option<(usize, usize)> {
        let holds = |iteration: u32| {
            out.loops.ancestor(within, out.loops.iterations[iteration as usize].depth) == Some(iteration)
        };
        let level = self.levels.iter().position(|(iteration, _)| !holds(*iteration))?;
        Some((self.levels[level].1, self.levels.len() - level))
    }

    /// The shadow of a home. A new frame is declared outside the loops that do not hold the iteration `within`.
    /// With `is_blank`, the cell has held nothing before, so it can start as zero.
    pub fn cell(&mut self, out: &mut Output, home: Option<Home>, within: u32, is_blank: bool) -> Expanded<u32> {
        let Some(Home { array, index }) = home else { return out.frame(None, 1, self.event_outside(out, within)) };
        let shadow = self.shadows.get(&array).expect("homes are announced");
        let (offset, length) = ((index - shadow.indices.start) as usize, shadow.indices.len());
        if shadow.first_cell == NONE || is_blank && shadow.is_used[offset] {
            let variable = out.trace.frames.get(array as usize).map(|frame| frame.variable);
            let before = self.event_outside(out, within);
            // One element that changes many times must not cost a whole array each time.
            if shadow.first_cell != NONE && 8 * shadow.used < length {
                return out.frame(None, 1, before);
            }
            let (indices, first_cell) = (shadow.indices.clone(), out.frame(variable, length as u32, before)?);
            self.shadows.insert(array, Shadow { indices, first_cell, is_used: vec![false; length], used: 0 });
        }
        let shadow = self.shadows.get_mut(&array).expect("homes are announced");
        shadow.used += !std::mem::replace(&mut shadow.is_used[offset], true) as usize;
        Ok(shadow.first_cell + offset as u32)
    }

    /// The shadow of a cell, declared where the cell's own frame was.
    pub fn mirror(&mut self, out: &mut Output, cell: u32, is_blank: bool) -> Expanded<u32> {
        let Some(home) = Home::of_cell(&out.trace, cell) else { return Ok(NONE) };
        let within = out.loops.declared_in[home.array as usize];
        self.cell(out, Some(home), within, is_blank)
    }

    /// Announces what [`Self::mirror`] will be asked for on behalf of a node.
    pub fn announce_node(&mut self, trace: &Trace, node: u32) {
        let node = trace.nodes[node as usize];
        for cell in [node.cell, total_started_by(node).unwrap_or(NONE)] {
            Home::of_cell(trace, cell).into_iter().for_each(|home| self.announce(home));
        }
    }
}

/// The cell whose first zero this node adds to.
pub fn total_started_by(node: Node) -> Option<u32> {
    match (node.action, node.a.origin()) {
        (Action::Compute(Op::Add | Op::Subtract), Origin::Blank(cell)) => Some(cell),
        _ => None,
    }
}

/// Stores a value in a cell, if it is a node from `first` on that has none yet.
pub fn settle(out: &mut Output, value: Value, first: u32, cell: u32) {
    if let Origin::Node(node) = value.origin()
        && node >= first
        && out.trace.nodes[node as usize].cell == NONE
    {
        out.trace.nodes[node as usize].cell = cell;
    }
}
