//! Follows old nodes through their loops, so that what is written for them is in loops too, with arrays like theirs.
//!
//! The *shadow* of an array is a new frame of the same length, for what is derived from its elements: `d_x` for `x`.

use super::output::{Job, Output};
use crate::diagnostic::Fallible;
use crate::id::{CellId, FrameId, IdRange, IterationId, NodeId, SiteId};
use crate::op::Op;
use crate::trace::record::{Action, Mark, Node, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// A new shadow is made for a cell that is taken only if at least one in so many of the old one's are. Otherwise one
/// element that changes many times would cost a whole array each time.
const SPARSEST_SHADOW: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Array {
    Frame(FrameId),
    Columns,
}

/// An element of an array that has a shadow.
#[derive(Clone, Copy)]
pub struct Element {
    pub array: Array,
    /// The guards of an array's derivatives have a second shadow.
    pub is_guard: bool,
    /// The number of its cell or its column.
    pub index: u32,
}

impl Element {
    pub fn of_guard(self) -> Self {
        Self { is_guard: true, ..self }
    }

    pub fn of_cell(trace: &Trace, cell: CellId) -> Self {
        Self { array: Array::Frame(trace.frame_of(cell)), is_guard: false, index: cell.number() }
    }
}

#[derive(Clone)]
pub struct Shadow {
    /// The part of the array that is followed.
    indices: Range<u32>,
    /// `None` until it is first used.
    first_cell: Option<CellId>,
    /// By element: whether its cell has held anything.
    is_used: Vec<bool>,
    used: usize,
}

/// By array, and whether it is of guards.
pub type Shadows = FxHashMap<(Array, bool), Shadow>;

#[derive(Default)]
pub struct Replay {
    /// The sites whose iterations are taken backwards.
    pub reversed: FxHashSet<SiteId>,
    /// The iterations that are being followed, outermost first, each with the event that entered its replay.
    levels: Vec<(IterationId, usize)>,
    path: Vec<IterationId>,
    pub shadows: Shadows,
}

impl Replay {
    /// Extends the element's shadow to cover it. All elements must be announced before any cell is asked for.
    pub fn announce(&mut self, Element { array, is_guard, index }: Element) {
        let fresh = || Shadow { indices: index..index, first_cell: None, is_used: Vec::new(), used: 0 };
        let indices = &mut self.shadows.entry((array, is_guard)).or_insert_with(fresh).indices;
        *indices = indices.start.min(index)..indices.end.max(index + 1);
    }

    /// Enters the replay of an iteration. One that is still running needs none.
    pub fn move_to(&mut self, out: &mut Output, mut iteration: IterationId) {
        self.path.clear();
        while !out.loops.iterations[iteration].is_open {
            self.path.push(iteration);
            iteration = out.loops.iterations[iteration].parent;
        }
        let (depth, mut shared) = (self.path.len(), 0);
        while shared < depth && shared < self.levels.len() && self.levels[shared].0 == self.path[depth - 1 - shared] {
            shared += 1;
        }
        let execution = |iteration: IterationId| out.loops.iterations[iteration].execution;
        let continues = shared < depth.min(self.levels.len())
            && execution(self.levels[shared].0) == execution(self.path[depth - 1 - shared]);
        self.leave_to(out, shared + continues as usize);
        for level in shared..depth {
            let id = self.path[depth - 1 - level];
            let iteration = out.loops.iterations[id];
            let execution = out.loops.executions[iteration.execution];
            if level == self.levels.len() {
                self.levels.push((id, out.trace.events.len()));
                out.enter(Job::Replay(execution.site));
            }
            self.levels[level].0 = id;
            let is_reversed = self.reversed.contains(&execution.site);
            let counter = if is_reversed { execution.last_counter - iteration.counter } else { iteration.counter };
            out.mark(Mark::Iteration(counter));
        }
    }

    pub fn leave_to(&mut self, out: &mut Output, depth: usize) {
        while self.levels.len() > depth {
            self.levels.pop();
            out.mark(Mark::Exit);
        }
    }

    /// The event that entered the outermost replay whose iteration does not hold the iteration `within`, and how
    /// many loops out that is.
    fn event_outside(&self, out: &Output, within: IterationId) -> Option<(usize, usize)> {
        let holds = |iteration: IterationId| {
            out.loops.ancestor(within, out.loops.iterations[iteration].depth) == Some(iteration)
        };
        let level = self.levels.iter().position(|(iteration, _)| !holds(*iteration))?;
        Some((self.levels[level].1, self.levels.len() - level))
    }

    /// The cell that shadows an element, or a lone cell if there is no element. With `is_unused`, it is one that has held
    /// nothing before, so that it can start as zero. A new frame is declared in the replay of the iteration `within`.
    pub fn cell(
        &mut self,
        out: &mut Output,
        element: Option<Element>,
        within: IterationId,
        is_unused: bool,
    ) -> Fallible<CellId> {
        let Some(element) = element else { return out.frame(None, 1, self.event_outside(out, within)) };
        let shadow = &self.shadows[&(element.array, element.is_guard)];
        let offset = element.index - shadow.indices.start;
        let first_cell = match shadow.first_cell {
            Some(first_cell) if !(is_unused && shadow.is_used[offset as usize]) => first_cell,
            Some(_) if SPARSEST_SHADOW * shadow.used < shadow.indices.len() => {
                return self.cell(out, None, within, is_unused);
            }
            _ => self.renew(out, element, within)?,
        };
        let shadow = self.shadows.get_mut(&(element.array, element.is_guard)).expect("elements are announced");
        shadow.used += !std::mem::replace(&mut shadow.is_used[offset as usize], true) as usize;
        Ok(first_cell + offset)
    }

    /// Gives an array a fresh shadow, and returns its first cell.
    fn renew(
        &mut self,
        out: &mut Output,
        Element { array, is_guard, .. }: Element,
        within: IterationId,
    ) -> Fallible<CellId> {
        let variable = if let (Array::Frame(frame), false) = (array, is_guard) {
            Some(out.trace.frames[frame].variable)
        } else {
            None
        };
        let indices = self.shadows[&(array, is_guard)].indices.clone();
        let first_cell = out.frame(variable, indices.length(), self.event_outside(out, within))?;
        let shadow = Shadow { is_used: vec![false; indices.len()], used: 0, first_cell: Some(first_cell), indices };
        self.shadows.insert((array, is_guard), shadow);
        Ok(first_cell)
    }

    /// The shadow of a cell, declared where the cell's own frame was.
    pub fn mirror(&mut self, out: &mut Output, cell: CellId, is_unused: bool) -> Fallible<CellId> {
        let within = out.loops.declared_in[out.trace.frame_of(cell)];
        self.cell(out, Some(Element::of_cell(&out.trace, cell)), within, is_unused)
    }

    /// Stores a value that is derived from a node in the shadow of that node's cell, as [`settle`] does.
    pub fn settle_beside(&mut self, out: &mut Output, value: Value, first: NodeId, node: Node) -> Fallible<()> {
        let cell = node.cell.map(|cell| self.mirror(out, cell, false)).transpose()?;
        settle(out, value, first, cell);
        Ok(())
    }

    /// Announces what [`Self::mirror`] will be asked for on behalf of a node.
    pub fn announce_node(&mut self, trace: &Trace, node: NodeId) {
        let node = trace.nodes[node];
        node.cell
            .into_iter()
            .chain(total_started_by(node))
            .for_each(|cell| self.announce(Element::of_cell(trace, cell)));
    }
}

/// The cell whose initial zero this node adds to.
pub fn total_started_by(node: Node) -> Option<CellId> {
    match (node.action, node.a.origin()) {
        (Action::Compute(Op::Add | Op::Subtract), Origin::InitialZero(cell)) => Some(cell),
        _ => None,
    }
}

/// Stores a value in a cell, if it is a node from `first` on that has none yet.
pub fn settle(out: &mut Output, value: Value, first: NodeId, cell: Option<CellId>) {
    if let Origin::Node(node) = value.origin()
        && node >= first
        && let own @ None = &mut out.trace.nodes[node].cell
    {
        *own = cell;
    }
}
