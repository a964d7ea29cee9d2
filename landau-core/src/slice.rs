//! The nodes on the paths from some columns to some values.
//!
//! An edit hides its columns from everything behind it. So a vertex is a node together with the columns that are hidden
//! on the way from it, and a sweep over the vertices need not know about `discard`.

use crate::budget::{Budget, cost};
use crate::diagnostic::Problem;
use crate::runs::{Runs, SetId, Sets};
use crate::source::Span;
use crate::trace::record::{Action, NONE, Progression, Scope, Setting, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::FxHashMap;

/// A node, and the columns that are hidden on the way to it.
pub type Reached = (u32, SetId);

/// From a node and its hidden columns: whether it has derivatives, if an earlier sweep has found them.
pub type Settled<'a> = &'a dyn Fn(u32, &Runs) -> Option<bool>;

#[derive(Clone, Copy)]
pub struct Vertex {
    /// An operation or an annotation; or for a leaf, its column or [`NONE`].
    pub node: u32,
    pub hidden: SetId,
    /// The vertices of the operands that have wanted derivatives, or [`NONE`].
    pub operands: [u32; 2],
    pub uses: u32,
}

pub struct Cone {
    /// The leaves, then the others in order of node. The leaves are the columns in order, then those of `settled`.
    pub vertices: Vec<Vertex>,
    pub leaves: usize,
    /// The nodes with derivatives at which the search stopped.
    pub settled: Vec<Reached>,
    /// The nodes that it found to lead to no column, if it was told of earlier searches.
    pub dead_ends: Vec<Reached>,
    /// By value that the cone was found for: its vertex, or [`NONE`].
    pub rows: Vec<u32>,
    pub sets: Sets,
    /// The edits that it passes through and that matter to it.
    pub edits: Vec<Span>,
}

/// The columns to differentiate by, and those by which the result will be differentiated in turn.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Goal {
    pub columns: Runs,
    pub later: Runs,
    /// How many times over, at most.
    pub later_order: usize,
    /// Whether to follow only the paths from the gates of these columns, whatever annotations say of them.
    pub is_by_gates: bool,
}

#[derive(Clone, Copy)]
enum Target {
    Nothing,
    Column(u32),
    Node(u32, SetId),
}

/// Keeps its tables from one search to the next, so that a small cone of a large trace is cheap.
#[derive(Default)]
pub struct Finder {
    /// By column of a call: the argument's element as it entered.
    pub gates: FxHashMap<u32, u32>,
    known_nodes: usize,
    /// By node, and by column: its vertex where nothing is hidden.
    of_node: Vec<u32>,
    of_column: Vec<u32>,
}

/// Stands in the tables for a vertex that has been found, but has no number.
const FOUND: u32 = NONE - 1;

struct Search<'a> {
    trace: &'a Trace,
    goal: &'a Goal,
    finder: &'a mut Finder,
    settled: Option<Settled<'a>>,
    /// No node before this depends on the columns.
    oldest: u32,
    sets: Sets,
    edits: Vec<Span>,
    behind_edits: FxHashMap<(u32, SetId), Target>,
    masked: FxHashMap<(u32, SetId), u32>,
    steps: u64,
}

impl Finder {
    pub fn note_gates(&mut self, trace: &Trace) {
        for (index, node) in trace.nodes.iter().enumerate().skip(self.known_nodes) {
            if let Action::Edit = node.action
                && let edit = &trace.edits[node.record()]
                && let (Setting::Unit, Scope::Call { .. }, false) = (&edit.setting, edit.scope, edit.columns.is_empty())
            {
                self.gates.entry(edit.columns.start).or_insert(index as u32);
            }
        }
        self.known_nodes = trace.nodes.len();
        self.of_node.resize(trace.nodes.len(), NONE);
    }

    pub fn cone(&mut self, trace: &Trace, rows: &[Value], goal: &Goal, budget: &mut Budget) -> Result<Cone, Problem> {
        self.cone_until(trace, rows, goal, None, budget)
    }

    /// Whether a value has derivatives by any of these columns.
    pub fn depends(
        &mut self,
        trace: &Trace,
        value: Value,
        columns: Runs,
        budget: &mut Budget,
    ) -> Result<bool, Problem> {
        Ok(self.cone(trace, &[value], &Goal { columns, ..Goal::default() }, budget)?.rows != [NONE])
    }

    pub fn cone_until(
        &mut self,
        trace: &Trace,
        rows: &[Value],
        goal: &Goal,
        settled: Option<Settled>,
        budget: &mut Budget,
    ) -> Result<Cone, Problem> {
        self.note_gates(trace);
        let oldest = goal.columns.runs().first().and_then(|run| self.gates.get(&run.start)).copied().unwrap_or(0);
        let (sets, edits, behind_edits, masked) = Default::default();
        let mut search =
            Search { trace, goal, finder: self, settled, oldest, sets, edits, behind_edits, masked, steps: 0 };
        let (columns, nodes) = search.collect(rows, budget)?;
        Ok(search.number(rows, &columns, &nodes))
    }
}

impl Search<'_> {
    #[inline(always)]
    fn target(&mut self, value: Value, hidden: SetId) -> Target {
        match value.origin() {
            Origin::Node(node) if node >= self.oldest => Target::Node(node, hidden),
            Origin::Input(column) => self.column(column, hidden),
            Origin::Edited(node) if node >= self.oldest => {
                let target =
                    self.behind_edits.get(&(node, hidden)).copied().unwrap_or_else(|| self.through_edits(node, hidden));
                self.behind_edits.insert((node, hidden), target);
                target
            }
            _ => Target::Nothing,
        }
    }

    fn column(&self, column: u32, hidden: SetId) -> Target {
        let is_visible =
            self.goal.columns.contains(column) && (hidden.is_empty() || !self.sets.get(hidden).contains(column));
        if is_visible { Target::Column(column) } else { Target::Nothing }
    }

    fn through_edits(&mut self, mut node: u32, mut hidden: SetId) -> Target {
        loop {
            self.steps += cost::DERIVATIVE_RUN;
            let edit = self.trace.edit(node);
            let is_visible = |run| self.sets.get(hidden).gaps(run).next().is_some();
            match edit.setting {
                _ if self.goal.is_by_gates
                    && !matches!(edit.scope, Scope::Call { .. })
                    && self.goal.columns.overlaps(edit.columns.clone()) => {}
                Setting::Unit if self.goal.columns.overlaps(edit.columns.clone()) => {
                    return self.column(edit.columns.start, hidden);
                }
                Setting::Unit => {}
                Setting::Values { .. } if self.goal.columns.within(edit.columns.clone()).any(is_visible) => {
                    return Target::Node(node, hidden);
                }
                _ => match self.hide(node, hidden) {
                    Some(wider) => hidden = wider,
                    None => return Target::Nothing,
                },
            }
            let operand = self.trace.nodes[node as usize].a;
            match operand.origin() {
                Origin::Edited(next) if next >= self.oldest => node = next,
                _ => return self.target(operand, hidden),
            }
        }
    }

    /// What is hidden behind an edit. `None` if that is every wanted column.
    fn hide(&mut self, node: u32, mut hidden: SetId) -> Option<SetId> {
        let (edit, Goal { columns, later, .. }) = (self.trace.edit(node), self.goal);
        let relevant: Runs = [columns, later].into_iter().flat_map(|set| set.within(edit.columns.clone())).collect();
        if !relevant.is_empty() {
            if edit.span != self.edits.last().copied() {
                self.edits.extend(edit.span);
            }
            hidden = self.sets.intern(self.sets.get(hidden).union(&relevant));
        }
        columns.iter().any(|run| self.sets.get(hidden).gaps(run).next().is_some()).then_some(hidden)
    }

    #[inline(always)]
    fn is_settled(&self, node: u32, hidden: SetId) -> Option<bool> {
        match self.settled {
            Some(settled) => settled(node, self.sets.get(hidden)),
            None => None,
        }
    }

    #[inline(always)]
    fn operands(&mut self, node: u32, hidden: SetId) -> [Target; 2] {
        let (record, is_nested) = (self.trace.nodes[node as usize], !self.goal.later.is_empty());
        let Action::Compute(op) = record.action else {
            return [
                self.hide(node, hidden).map_or(Target::Nothing, |hidden| self.target(record.a, hidden)),
                Target::Nothing,
            ];
        };
        [
            if op.passes_derivatives(0, is_nested) { self.target(record.a, hidden) } else { Target::Nothing },
            if op.passes_derivatives(1, is_nested) { self.target(record.b, hidden) } else { Target::Nothing },
        ]
    }

    #[inline(always)]
    fn slot(&mut self, target: Target) -> Option<&mut u32> {
        Some(match target {
            Target::Nothing => return None,
            Target::Node(node, SetId::EMPTY) => &mut self.finder.of_node[node as usize],
            Target::Node(node, hidden) => self.masked.entry((node, hidden)).or_insert(NONE),
            Target::Column(column) => {
                let slots = &mut self.finder.of_column;
                if slots.len() <= column as usize {
                    slots.resize(column as usize + 1, NONE);
                }
                &mut slots[column as usize]
            }
        })
    }

    /// The columns and the nodes that can be reached from the rows, each in order.
    fn collect(&mut self, rows: &[Value], budget: &mut Budget) -> Result<(Vec<u32>, Vec<Reached>), Problem> {
        let mut pending: Vec<_> = rows.iter().map(|&row| self.target(row, SetId::EMPTY)).collect();
        let (mut columns, mut nodes) = (Vec::new(), Vec::new());
        let (mut least, mut most) = (NONE, 0);
        while let Some(target) = pending.pop() {
            match self.slot(target) {
                Some(slot) if *slot == NONE => *slot = FOUND,
                _ => continue,
            }
            if let Target::Node(node, hidden) = target {
                (least, most) = (if node < least { node } else { least }, if node > most { node } else { most });
                nodes.push((node, hidden));
                if self.is_settled(node, hidden).is_none() {
                    let [a, b] = self.operands(node, hidden);
                    pending.push(a);
                    pending.push(b);
                }
            } else if let Target::Column(column) = target {
                columns.push(column);
            }
            budget.spend(1 + self.steps + self.sets.size)?;
            (self.steps, self.sets.size) = (0, 0);
        }
        columns.sort_unstable();
        if self.masked.is_empty() && most.saturating_sub(least) as usize / 16 < nodes.len() {
            let found = (least..=most).filter(|&node| self.finder.of_node[node as usize] == FOUND);
            nodes = found.map(|node| (node, SetId::EMPTY)).collect();
        } else {
            nodes.sort_unstable_by_key(|&(node, hidden)| (node, hidden.0));
        }
        Ok((columns, nodes))
    }

    #[inline(always)]
    fn use_vertex(&mut self, target: Target, vertices: &mut [Vertex]) -> u32 {
        let vertex = match self.slot(target) {
            Some(slot) if *slot < FOUND => *slot,
            _ => return NONE,
        };
        vertices[vertex as usize].uses += 1;
        vertex
    }

    /// Keeps the nodes that lead to a column, and clears the finder's tables.
    fn number(mut self, rows: &[Value], columns: &[u32], nodes: &[(u32, SetId)]) -> Cone {
        let mut vertices = Vec::new();
        for &column in columns {
            self.finder.of_column[column as usize] = vertices.len() as u32;
            vertices.push(Vertex { node: column, hidden: SetId::EMPTY, operands: [NONE; 2], uses: 0 });
        }
        let (mut settled, mut dead_ends) = (Vec::new(), Vec::new());
        for &(node, hidden) in if self.settled.is_some() { nodes } else { &[] } {
            if self.is_settled(node, hidden) == Some(true) {
                *self.slot(Target::Node(node, hidden)).expect("a node has a slot") = vertices.len() as u32;
                vertices.push(Vertex { node: NONE, hidden, operands: [NONE; 2], uses: 0 });
                settled.push((node, hidden));
            }
        }
        for &(node, hidden) in nodes {
            if self.is_settled(node, hidden).is_some() {
                continue;
            }
            let [a, b] = self.operands(node, hidden);
            let operands = [self.use_vertex(a, &mut vertices), self.use_vertex(b, &mut vertices)];
            if operands[0] != NONE
                || operands[1] != NONE
                || matches!(self.trace.nodes[node as usize].action, Action::Edit)
            {
                *self.slot(Target::Node(node, hidden)).expect("a node has a slot") = vertices.len() as u32;
                vertices.push(Vertex { node, hidden, operands, uses: 0 });
            } else if self.settled.is_some() {
                dead_ends.push((node, hidden));
            }
        }
        let row = |&row: &Value| {
            let target = self.target(row, SetId::EMPTY);
            self.use_vertex(target, &mut vertices)
        };
        let rows = rows.iter().map(row).collect();
        columns.iter().for_each(|&column| self.finder.of_column[column as usize] = NONE);
        nodes.iter().for_each(|&(node, _)| self.finder.of_node[node as usize] = NONE);
        Cone {
            vertices,
            leaves: columns.len() + settled.len(),
            settled,
            dead_ends,
            rows,
            sets: self.sets,
            edits: self.edits,
        }
    }
}

impl Cone {
    /// Those of the wanted columns that it reaches.
    pub fn columns(&self, trace: &Trace, wanted: &Runs) -> Runs {
        let (leaves, nodes) = self.vertices.split_at(self.leaves);
        let edits = nodes.iter().filter(|vertex| matches!(trace.nodes[vertex.node as usize].action, Action::Edit));
        let annotated = edits.flat_map(|vertex| wanted.within(trace.edit(vertex.node).columns.clone()));
        leaves.iter().map(|leaf| leaf.node..leaf.node + 1).chain(annotated).collect()
    }

    /// The wanted columns that an annotation's vertex sets, with their values.
    pub fn annotated(&self, trace: &Trace, vertex: Vertex, columns: &Runs) -> Vec<(u32, Value)> {
        let visible = |(start, values): (u32, Progression)| {
            let runs =
                columns.within(start..start + values.length).flat_map(|run| self.sets.get(vertex.hidden).gaps(run));
            runs.flatten().map(move |column| (column, values.get(column - start)))
        };
        trace.annotated(trace.edit(vertex.node)).flat_map(visible).collect()
    }
}
