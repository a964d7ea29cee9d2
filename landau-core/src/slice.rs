//! The *slice* of some dependents, the values being differentiated: the nodes on the paths from some columns to them.
//!
//! An edit hides its columns from everything behind it. So a vertex is a node together with the columns that are hidden
//! on the way from it, and a sweep over the vertices need not know about `discard`.

use crate::budget::{Budget, cost};
use crate::diagnostic::Fallible;
use crate::id::{Column, IdMap, IdRange, IdVec, NodeId, VertexId};
use crate::runs::{Runs, SetId, Sets};
use crate::source::Span;
use crate::trace::record::{Action, Progression, Scope, Setting, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A node, and the columns that are hidden on the way to it.
pub type Reached = (NodeId, SetId);

/// From a node and its hidden columns: whether it has derivatives, if an earlier sweep has found them.
pub type Known<'a> = &'a dyn Fn(NodeId, &Runs) -> Option<bool>;

/// What a vertex stands for.
#[derive(Clone, Copy)]
pub enum Subject {
    Column(Column),
    /// An operation or an annotation, with the columns that are hidden on the way to it.
    Node(NodeId, SetId),
}

#[derive(Clone, Copy)]
pub struct Vertex {
    pub subject: Subject,
    /// Those of the node's operands that have wanted derivatives.
    pub operands: [Option<VertexId>; 2],
    pub uses: u32,
}

impl Vertex {
    /// For any vertex but a column's.
    #[inline(always)]
    pub fn reached(self) -> Reached {
        if let Subject::Node(node, hidden) = self.subject {
            (node, hidden)
        } else {
            unreachable!("a column has no node")
        }
    }

    #[inline(always)]
    pub fn node(self) -> NodeId {
        self.reached().0
    }
}

pub struct Slice {
    /// The leaves, then the inner vertices in order of node. The leaves are the columns in order, then the nodes at
    /// which the search stopped because an earlier sweep has their derivatives.
    pub vertices: IdMap<VertexId, Vertex>,
    pub first_inner: VertexId,
    /// The nodes that were found to lead to no column, if the search was told of earlier ones.
    pub dead_ends: Vec<Reached>,
    /// Per dependent: its vertex, if it has wanted derivatives.
    pub dependents: Vec<Option<VertexId>>,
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
    /// Whether to follow only the paths from the arguments with these columns, whatever annotations say of them.
    pub is_by_arguments: bool,
}

#[derive(Clone, Copy, Default)]
enum Visit {
    #[default]
    Unseen,
    Found,
    Numbered(VertexId),
}

/// Keeps its tables from one search to the next, so that a small slice of a large trace is cheap.
#[derive(Default)]
pub struct Slicer {
    /// Per column of a call: the node that marks its element as an argument.
    pub formals: FxHashMap<Column, NodeId>,
    /// For the vertices that have nothing hidden.
    of_node: IdVec<NodeId, Visit>,
    of_column: IdVec<Column, Visit>,
}

struct Search<'a> {
    trace: &'a Trace,
    goal: &'a Goal,
    slicer: &'a mut Slicer,
    known: Option<Known<'a>>,
    /// No node before this depends on the columns.
    oldest: NodeId,
    sets: Sets,
    edits: Vec<Span>,
    behind_edits: FxHashMap<Reached, Option<Subject>>,
    /// For the vertices that have something hidden.
    masked: FxHashMap<Reached, Visit>,
    steps: u64,
}

impl Slicer {
    pub fn note_formals(&mut self, trace: &Trace) {
        for node in (self.of_node.end()..trace.nodes.end()).ids() {
            if let Action::Edit(edit) = trace.nodes[node].action
                && let edit = &trace.edits[edit]
                && let (Setting::Unit, Scope::Call { .. }, false) = (&edit.setting, edit.scope, edit.columns.is_empty())
            {
                self.formals.entry(edit.columns.start).or_insert(node);
            }
        }
        self.of_node.grow(trace.nodes.end(), Visit::Unseen);
    }

    /// Whether a value has derivatives by any of these columns.
    pub fn depends(&mut self, trace: &Trace, value: Value, columns: Runs, budget: &mut Budget) -> Fallible<bool> {
        Ok(self.slice(trace, &[value], &Goal { columns, ..Goal::default() }, None, budget)?.dependents[0].is_some())
    }

    pub fn slice(
        &mut self,
        trace: &Trace,
        dependents: &[Value],
        goal: &Goal,
        known: Option<Known>,
        budget: &mut Budget,
    ) -> Fallible<Slice> {
        self.note_formals(trace);
        let oldest =
            goal.columns.runs().first().and_then(|run| self.formals.get(&run.start)).copied().unwrap_or_default();
        let (sets, edits, behind_edits, masked) = Default::default();
        let mut search =
            Search { trace, goal, slicer: self, known, oldest, sets, edits, behind_edits, masked, steps: 0 };
        let (columns, nodes) = search.collect(dependents, budget)?;
        Ok(search.number(dependents, &columns, &nodes))
    }
}

impl Search<'_> {
    /// `None` if the value plainly has no wanted derivatives.
    #[inline(always)]
    fn subject(&mut self, value: Value, hidden: SetId) -> Option<Subject> {
        match value.origin() {
            Origin::Node(node) if node >= self.oldest => Some(Subject::Node(node, hidden)),
            Origin::Input(column) => self.column(column, hidden),
            Origin::Edited(node) if node >= self.oldest => {
                let subject =
                    self.behind_edits.get(&(node, hidden)).copied().unwrap_or_else(|| self.through_edits(node, hidden));
                self.behind_edits.insert((node, hidden), subject);
                subject
            }
            _ => None,
        }
    }

    fn column(&self, column: Column, hidden: SetId) -> Option<Subject> {
        let is_visible =
            self.goal.columns.contains(column) && (hidden.is_empty() || !self.sets.get(hidden).contains(column));
        is_visible.then_some(Subject::Column(column))
    }

    fn has_visible(&self, columns: Range<Column>, hidden: SetId) -> bool {
        self.goal.columns.within(columns).any(|run| self.sets.get(hidden).gaps(run).next().is_some())
    }

    /// Walks back along the edits of one value, from the last. It ends at the first that supplies a wanted derivative,
    /// or else at the value under them all.
    fn through_edits(&mut self, mut node: NodeId, mut hidden: SetId) -> Option<Subject> {
        loop {
            self.steps += cost::DERIVATIVE_RUN;
            let edit = self.trace.edit(node);
            let is_by_wanted = self.goal.columns.overlaps(edit.columns.clone());
            let is_ignored = self.goal.is_by_arguments && is_by_wanted && !matches!(edit.scope, Scope::Call { .. });
            match edit.setting {
                _ if is_ignored => {}
                // The value is one of the columns itself.
                Setting::Unit if is_by_wanted => return self.column(edit.columns.start, hidden),
                // It is a column that nobody asked for, and hides nothing.
                Setting::Unit => {}
                Setting::Values { .. } if self.has_visible(edit.columns.clone(), hidden) => {
                    return Some(Subject::Node(node, hidden));
                }
                // A `discard`, or an annotation that later edits have overruled.
                Setting::Values { .. } | Setting::Discard => hidden = self.hide(node, hidden)?,
            }
            let operand = self.trace.nodes[node].a;
            match operand.origin() {
                Origin::Edited(earlier) if earlier >= self.oldest => node = earlier,
                _ => return self.subject(operand, hidden),
            }
        }
    }

    /// What is hidden behind an edit. `None` if that is every wanted column.
    fn hide(&mut self, node: NodeId, mut hidden: SetId) -> Option<SetId> {
        let (edit, Goal { columns, later, .. }) = (self.trace.edit(node), self.goal);
        let relevant: Runs = [columns, later].into_iter().flat_map(|set| set.within(edit.columns.clone())).collect();
        if !relevant.is_empty() {
            if edit.span != self.edits.last().copied() {
                self.edits.extend(edit.span);
            }
            hidden = self.sets.intern(self.sets.get(hidden).union(&relevant));
        }
        self.has_visible(Column::new(0)..Column::new(u32::MAX), hidden).then_some(hidden)
    }

    #[inline(always)]
    fn is_known(&self, node: NodeId, hidden: SetId) -> Option<bool> {
        if let Some(known) = self.known { known(node, self.sets.get(hidden)) } else { None }
    }

    #[inline(always)]
    fn operands(&mut self, node: NodeId, hidden: SetId) -> [Option<Subject>; 2] {
        let (record, is_nested) = (self.trace.nodes[node], !self.goal.later.is_empty());
        let Action::Compute(op) = record.action else {
            return [self.hide(node, hidden).and_then(|hidden| self.subject(record.a, hidden)), None];
        };
        [
            if op.passes_derivatives(0, is_nested) { self.subject(record.a, hidden) } else { None },
            if op.passes_derivatives(1, is_nested) { self.subject(record.b, hidden) } else { None },
        ]
    }

    #[inline(always)]
    fn visit(&mut self, subject: Subject) -> &mut Visit {
        match subject {
            Subject::Node(node, SetId::EMPTY) => &mut self.slicer.of_node[node],
            Subject::Node(node, hidden) => self.masked.entry((node, hidden)).or_default(),
            Subject::Column(column) => {
                if self.slicer.of_column.end() <= column {
                    self.slicer.of_column.grow(column + 1, Visit::Unseen);
                }
                &mut self.slicer.of_column[column]
            }
        }
    }

    /// The columns and the nodes that can be reached from the dependents, each in order.
    fn collect(&mut self, dependents: &[Value], budget: &mut Budget) -> Fallible<(Vec<Column>, Vec<Reached>)> {
        /// Scanning a table is about this many times as quick for each entry as sorting.
        const SCAN_ADVANTAGE: usize = 16;
        let mut pending: Vec<_> = dependents.iter().map(|&dependent| self.subject(dependent, SetId::EMPTY)).collect();
        let (mut columns, mut nodes) = (Vec::new(), Vec::new());
        let (mut least, mut most) = (self.trace.nodes.end(), NodeId::new(0));
        while let Some(subject) = pending.pop() {
            let Some(subject) = subject else { continue };
            let visit @ Visit::Unseen = self.visit(subject) else { continue };
            *visit = Visit::Found;
            match subject {
                Subject::Column(column) => columns.push(column),
                Subject::Node(node, hidden) => {
                    (least, most) = (if node < least { node } else { least }, if node > most { node } else { most });
                    nodes.push((node, hidden));
                    if self.is_known(node, hidden).is_none() {
                        let [a, b] = self.operands(node, hidden);
                        pending.push(a);
                        pending.push(b);
                    }
                }
            }
            budget.spend(1 + self.steps + self.sets.size)?;
            (self.steps, self.sets.size) = (0, 0);
        }
        columns.sort_unstable();
        if self.masked.is_empty() && least <= most && (most - least) as usize / SCAN_ADVANTAGE < nodes.len() {
            let found = (least..most + 1).ids().filter(|&node| matches!(self.slicer.of_node[node], Visit::Found));
            nodes = found.map(|node| (node, SetId::EMPTY)).collect();
        } else {
            nodes.sort_unstable_by_key(|&(node, hidden)| (node, hidden.0));
        }
        Ok((columns, nodes))
    }

    #[inline(always)]
    fn use_vertex(&mut self, subject: Option<Subject>, vertices: &mut IdVec<VertexId, Vertex>) -> Option<VertexId> {
        let Visit::Numbered(vertex) = *self.visit(subject?) else { return None };
        vertices[vertex].uses += 1;
        Some(vertex)
    }

    /// Keeps the nodes that lead to a column, and clears the slicer's tables.
    fn number(mut self, dependents: &[Value], columns: &[Column], nodes: &[Reached]) -> Slice {
        let (mut vertices, mut dead_ends) = (IdVec::default(), Vec::new());
        let mut leaves = Vec::from_iter(columns.iter().map(|&column| Subject::Column(column)));
        if self.known.is_some() {
            let known = nodes.iter().filter(|&&(node, hidden)| self.is_known(node, hidden) == Some(true));
            leaves.extend(known.map(|&(node, hidden)| Subject::Node(node, hidden)));
        }
        for subject in leaves {
            *self.visit(subject) = Visit::Numbered(vertices.push(Vertex { subject, operands: [None; 2], uses: 0 }));
        }
        let first_inner = vertices.end();
        for &(node, hidden) in nodes {
            if self.is_known(node, hidden).is_some() {
                continue;
            }
            let ([a, b], subject) = (self.operands(node, hidden), Subject::Node(node, hidden));
            let operands = [self.use_vertex(a, &mut vertices), self.use_vertex(b, &mut vertices)];
            if !matches!((operands, self.trace.nodes[node].action), ([None, None], Action::Compute(_))) {
                *self.visit(subject) = Visit::Numbered(vertices.push(Vertex { subject, operands, uses: 0 }));
            } else if self.known.is_some() {
                dead_ends.push((node, hidden));
            }
        }
        let dependent = |&dependent: &Value| {
            let subject = self.subject(dependent, SetId::EMPTY);
            self.use_vertex(subject, &mut vertices)
        };
        let dependents = dependents.iter().map(dependent).collect();
        columns.iter().for_each(|&column| self.slicer.of_column[column] = Visit::Unseen);
        nodes.iter().for_each(|&(node, _)| self.slicer.of_node[node] = Visit::Unseen);
        Slice { vertices: vertices.into_map(), first_inner, dead_ends, dependents, sets: self.sets, edits: self.edits }
    }
}

impl Slice {
    pub fn leaves(&self) -> &[Vertex] {
        self.vertices.range(VertexId::new(0)..self.first_inner)
    }

    /// The vertices after the leaves.
    pub fn inner(&self) -> impl DoubleEndedIterator<Item = (VertexId, Vertex)> {
        (self.first_inner..self.vertices.end()).ids().map(
            #[inline(always)]
            |id| (id, self.vertices[id]),
        )
    }

    /// Those of the wanted columns that it reaches.
    pub fn columns(&self, trace: &Trace, wanted: &Runs) -> Runs {
        let columns = self.vertices.iter().filter_map(|vertex| match vertex.subject {
            Subject::Column(column) => Some(column..column + 1),
            Subject::Node(node, _) => trace.edit_at(node).map(|edit| edit.columns.clone()),
        });
        columns.flat_map(|columns| wanted.within(columns)).collect()
    }

    /// The wanted columns that an annotation's vertex sets, with their values.
    pub fn annotated(&self, trace: &Trace, vertex: Vertex, columns: &Runs) -> Vec<(Column, Value)> {
        let (node, hidden) = vertex.reached();
        let visible = |(start, values): (Column, Progression)| {
            let runs = columns.within(start..start + values.length).flat_map(|run| self.sets.get(hidden).gaps(run));
            runs.flat_map(Range::ids).map(move |column| (column, values.get(column - start)))
        };
        trace.annotated(trace.edit(node)).flat_map(visible).collect()
    }
}
