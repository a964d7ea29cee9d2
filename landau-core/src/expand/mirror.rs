//! Gives derived nodes, such as a sweep's, loops and arrays like those of the *primal* nodes that they are derived
//! from. Later passes then find them as regular as the source.
//!
//! The *shadow* of an array is a new frame with a cell for what is derived from each element. That of a variable `u` is
//! called `d_u`. The columns have one shadow between them, `d`.

use super::builder::{Builder, LoopKind};
use crate::diagnostic::Fallible;
use crate::id::{CellId, FrameId, IdRange, IterationId, NodeId, SiteId};
use crate::op::Op;
use crate::trace::record::{Action, Mark, Node, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// A shadow is replaced only once one in so many of its cells is used. Otherwise one element that starts from zero many
/// times would cost a whole array each time.
const SPARSEST_SHADOW: usize = 8;

/// What a shadow is of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Array {
    /// `None` for the columns.
    pub frame: Option<FrameId>,
    /// The guards of an array's derivatives have a second shadow.
    pub has_guards: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Element {
    pub array: Array,
    pub offset: u32,
}

impl Element {
    pub fn new(frame: Option<FrameId>, offset: u32) -> Self {
        Self { array: Array { frame, has_guards: false }, offset }
    }

    pub fn of_cell(trace: &Trace, cell: CellId) -> Self {
        let frame = trace.frame_of(cell);
        Self::new(Some(frame), cell - trace.frames[frame].first_cell)
    }

    pub fn of_guard(self) -> Self {
        Self { array: Array { has_guards: true, ..self.array }, ..self }
    }
}

#[derive(Clone, Default)]
pub struct Shadow {
    /// The part of the array that it covers.
    offsets: Range<u32>,
    /// `None` until it is first used.
    first_cell: Option<CellId>,
    /// Per cell: whether it has held anything.
    is_used: Vec<bool>,
    used: usize,
}

pub type Shadows = FxHashMap<Array, Shadow>;

#[derive(Default)]
pub struct Mirror {
    /// The loops whose iterations are taken backwards.
    pub reversed: FxHashSet<SiteId>,
    /// The primal iterations that are being mirrored, outermost first, each with the event that entered its new loop.
    levels: Vec<(IterationId, usize)>,
    path: Vec<IterationId>,
    pub shadows: Shadows,
}

impl Mirror {
    /// Extends the element's shadow to cover it. All elements must be announced before any cell is asked for.
    pub fn announce(&mut self, Element { array, offset }: Element) {
        let empty = || Shadow { offsets: offset..offset, ..Shadow::default() };
        let offsets = &mut self.shadows.entry(array).or_insert_with(empty).offsets;
        *offsets = offsets.start.min(offset)..offsets.end.max(offset + 1);
    }

    /// Announces the cells of a primal node.
    pub fn announce_node(&mut self, trace: &Trace, node: NodeId) {
        for cell in trace.nodes[node].cell.into_iter().chain(total_started_by(trace.nodes[node])) {
            self.announce(Element::of_cell(trace, cell));
        }
    }

    /// Writes the marks that lead into the mirror image of a primal iteration. One that is still running needs none.
    pub fn move_to(&mut self, out: &mut Builder, mut iteration: IterationId) {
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
                out.enter(LoopKind::Mirror(execution.site));
            }
            self.levels[level].0 = id;
            let is_reversed = self.reversed.contains(&execution.site);
            let counter = if is_reversed { execution.last_counter - iteration.counter } else { iteration.counter };
            out.mark(Mark::Iteration(counter));
        }
    }

    pub fn leave_to(&mut self, out: &mut Builder, depth: usize) {
        while self.levels.len() > depth {
            self.levels.pop();
            out.mark(Mark::Exit);
        }
    }

    /// Makes a frame that lasts through the mirror image of the iteration `within`. So it is declared before the
    /// outermost new loop that does not hold that iteration.
    fn frame(&self, out: &mut Builder, variable: Option<u32>, length: u32, within: IterationId) -> Fallible<CellId> {
        let holds = |iteration| out.loops.ancestor(within, out.loops.iterations[iteration].depth) == Some(iteration);
        let level = self.levels.iter().position(|&(iteration, _)| !holds(iteration));
        out.frame(variable, length, level.map(|level| (self.levels[level].1, self.levels.len() - level)))
    }

    /// The cell that shadows an element.
    pub fn cell(&mut self, out: &mut Builder, element: Element, within: IterationId) -> Fallible<CellId> {
        let (array, shadow) = (element.array, &self.shadows[&element.array]);
        let first_cell = shadow.first_cell.map(Ok).unwrap_or_else(|| {
            let variable = array.frame.filter(|_| !array.has_guards).map(|frame| out.trace.frames[frame].variable);
            self.frame(out, variable, shadow.offsets.length(), within)
        })?;
        let shadow = self.shadows.get_mut(&array).expect("elements are announced");
        if shadow.first_cell.replace(first_cell).is_none() {
            (shadow.is_used, shadow.used) = (vec![false; shadow.offsets.len()], 0);
        }
        let at = element.offset - shadow.offsets.start;
        shadow.used += !std::mem::replace(&mut shadow.is_used[at as usize], true) as usize;
        Ok(first_cell + at)
    }

    /// A zero in memory, to start a total from. Only a cell that has held nothing yet has one. So if the element's cell
    /// is used, this makes a new shadow, or a lone cell, as it does if there is no element.
    pub fn zero(&mut self, out: &mut Builder, mut element: Option<Element>, within: IterationId) -> Fallible<Value> {
        if let Some(Element { array, offset }) = element
            && let Some(shadow) = self.shadows.get_mut(&array)
            && shadow.first_cell.is_some()
            && shadow.is_used[(offset - shadow.offsets.start) as usize]
        {
            if SPARSEST_SHADOW * shadow.used < shadow.offsets.len() { element = None } else { shadow.first_cell = None }
        }
        match element {
            Some(element) => self.cell(out, element, within).map(Value::initial_zero),
            None => self.frame(out, None, 1, within).map(Value::initial_zero),
        }
    }

    /// If a primal node starts a total from the initial zero of its cell: the like zero in that cell's shadow.
    pub fn zero_like(&mut self, out: &mut Builder, primal: Node) -> Fallible<Option<Value>> {
        let Some(cell) = total_started_by(primal) else { return Ok(None) };
        let within = out.loops.declared_in[out.trace.frame_of(cell)];
        self.zero(out, Some(Element::of_cell(&out.trace, cell)), within).map(Some)
    }

    /// [Assigns](Builder::assign_cell) to a derived value the shadow of its primal node's cell.
    pub fn store_in_shadow(&mut self, out: &mut Builder, value: Value, first: NodeId, primal: Node) -> Fallible<()> {
        let Some(cell) = primal.cell else { return Ok(()) };
        let within = out.loops.declared_in[out.trace.frame_of(cell)];
        let cell = self.cell(out, Element::of_cell(&out.trace, cell), within)?;
        out.assign_cell(value, first, Some(cell));
        Ok(())
    }
}

/// The cell whose initial zero this node adds to.
fn total_started_by(node: Node) -> Option<CellId> {
    match (node.action, node.a.origin()) {
        (Action::Compute(Op::Add | Op::Subtract), Origin::InitialZero(cell)) => Some(cell),
        _ => None,
    }
}
