//! Works out the reads of a trace as terms of its formula.
//!
//! Wide seeds are left to the planner, whose kernel multiplies them out. The reads then stay. Each gets a value with
//! the same derivatives, which is a plain sum over the annotated arguments, with the local Jacobian for its factors.

use super::dag::Dag;
use super::elimination::{Graph, PRODUCT};
use crate::Options;
use crate::budget::{Budget, cost};
use crate::chain::formula::{Partial, TermId};
use crate::diagnostic::Fallible;
use crate::id::{Column, IdRange, ReadId, VertexId};
use crate::ir::QUAD;
use crate::op::Algebra;
use crate::runs::Runs;
use crate::slice::{Goal, Slice, Slicer, Subject, Vertex};
use crate::source::Span;
use crate::trace::record::{Action, Expansion, Progression, Setting, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

pub struct Function {
    pub dag: Dag,
    /// All that must be computed.
    pub outputs: Vec<TermId>,
    /// Per element of the result: its output, unless it is 0 or the result of a read that stays.
    pub result: Vec<Option<TermId>>,
    /// If the reads stay. Per value that is read: its sources, each with the output that is its derivative by that.
    pub local_jacobian: Option<BTreeMap<Value, Vec<(Value, TermId)>>>,
    pub expansions: Vec<Expansion>,
    pub honoured_edits: Vec<Span>,
}

/// What a derivative is taken by.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    Column(Column),
    /// An annotated argument.
    Seed(Value),
}

type Row = Vec<(Source, TermId)>;
/// Each with its vertex.
type Sources = BTreeMap<Source, usize>;

struct Differentiator<'a> {
    trace: &'a Trace,
    budget: &'a mut Budget,
    slicer: Slicer,
    dag: Dag,
    keeps_reads: bool,
    /// That of the next graph.
    allowance: u64,
    /// The reads that have been passed but not worked out. Those that wait together can share their work.
    waiting: Vec<ReadId>,
    /// The entries of a sparse result.
    entries: Vec<TermId>,
    local_jacobian: BTreeMap<Value, Row>,
    expansions: Vec<Expansion>,
    honoured_edits: Vec<Span>,
}

/// `None` if the planner should take the derivatives.
pub fn differentiate(trace: &Trace, options: &Options, budget: &mut Budget) -> Fallible<Option<Function>> {
    let read: Runs = trace.reads.iter().map(|read| read.columns.clone()).collect();
    let keeps_reads = trace.edits.iter().any(|edit| {
        matches!(edit.setting, Setting::Values { .. })
            && edit.columns.length() as usize > QUAD
            && read.overlaps(edit.columns.clone())
    });
    let (slicer, waiting, entries, local_jacobian, expansions, honoured_edits) = Default::default();
    let mut this = Differentiator {
        trace,
        budget,
        slicer,
        dag: Dag::new(trace, options.precision),
        keeps_reads,
        allowance: (options.tuning.most_products * (PRODUCT * trace.nodes.len() as u64) as f64) as u64,
        waiting,
        entries,
        local_jacobian,
        expansions,
        honoured_edits,
    };
    for (id, node) in trace.nodes.enumerated() {
        // An annotation's values are needed only by later reads, but must be known by then.
        let is_derived = |(_, values): (Column, Progression)| matches!(values.first.origin(), Origin::Derived(_));
        let waits = trace.edit_at(id).is_some_and(|edit| trace.annotated(edit).any(is_derived));
        if waits || this.dag.add(trace, id).is_none() {
            if keeps_reads || !this.resolve()? {
                return Ok(None);
            }
            this.dag.add(trace, id).expect("every earlier read has been worked out");
        }
        if let Action::Read(read) = node.action {
            this.waiting.push(read);
        }
    }
    Ok(if this.resolve()? { this.finish() } else { None })
}

impl Differentiator<'_> {
    /// Works out the waiting reads, unless that is refused. Values that are read by the same columns share a graph.
    fn resolve(&mut self) -> Fallible<bool> {
        let (trace, reads) = (self.trace, std::mem::take(&mut self.waiting));
        let (mut wanted, mut groups, mut ids) = (BTreeMap::<Value, Runs>::new(), Vec::new(), FxHashMap::default());
        for &read in &reads {
            wanted.entry(trace.operand_of(read)).or_default().insert(trace.reads[read].columns.clone());
        }
        for (dependent, columns) in wanted {
            let id = *ids.entry(columns).or_insert_with_key(|columns| {
                groups.push((Goal { columns: columns.clone(), ..Goal::default() }, Vec::new()));
                groups.len() - 1
            });
            groups[id].1.push(dependent);
        }
        let mut rows = BTreeMap::new();
        for (goal, dependents) in groups {
            let slice = self.slicer.slice(trace, &dependents, &goal, None, self.budget)?;
            let (before, found) = (self.allowance, self.rows(&slice, &goal.columns));
            self.budget.spend(before - self.allowance + cost::NODE * slice.vertices.len() as u64)?;
            let Some(found) = found else { return Ok(false) };
            let is_reverse = (dependents.len() as u64) < goal.columns.count();
            rows.extend(dependents.into_iter().zip(found.into_iter().map(|row| (row, is_reverse))));
            self.honoured_edits.extend(slice.edits);
        }
        if self.keeps_reads {
            self.local_jacobian.extend(rows.into_iter().map(|(dependent, (row, _))| (dependent, row)));
        } else {
            reads.into_iter().for_each(|read| self.expand(read, &rows[&trace.operand_of(read)]));
        }
        Ok(true)
    }

    /// Gives a vertex its edges. One that has an annotation takes it from `sources`, or adds it there.
    fn connect(
        &mut self,
        graph: &mut Graph,
        slice: &Slice,
        id: VertexId,
        columns: &Runs,
        sources: &mut Sources,
    ) -> Option<()> {
        let (trace, vertex, to) = (self.trace, slice.vertices[id], id.number() as usize);
        let (node, operands) = (vertex.node(), vertex.operands.into_iter().enumerate());
        if let Action::Compute(op) = trace.nodes[node].action {
            for (side, operand) in operands.filter_map(|(side, operand)| Some((side, operand?))) {
                graph.connect(self.source(slice, operand)?, to, Some(self.dag.partial(trace, node, op, side)));
            }
            self.dag.attribute(node);
            return Some(());
        }
        let seeds = if self.keeps_reads {
            is_of_arguments(trace, vertex).then(|| vec![(Source::Seed(Value::edited(node)), Value::ONE)])?
        } else {
            vertex.operands[0].iter().for_each(|it| graph.connect(it.number() as usize, to, Some(Partial::ONE)));
            slice.annotated(trace, vertex, columns).into_iter().map(|(by, it)| (Source::Column(by), it)).collect()
        };
        for (source, value) in seeds {
            let from = *sources.entry(source).or_insert_with(|| graph.add_vertex());
            graph.connect(from, to, Some(Partial::of(self.dag.term(trace, value)?)));
        }
        Some(())
    }

    /// A vertex as the start of an edge. A read that stays takes whole seeds, so no column may be hidden from it.
    fn source(&self, slice: &Slice, id: VertexId) -> Option<usize> {
        let is_hidden = matches!(slice.vertices[id].subject, Subject::Node(_, hidden) if !hidden.is_empty());
        (!(self.keeps_reads && is_hidden)).then_some(id.number() as usize)
    }

    /// The derivatives of each dependent, in order.
    fn rows(&mut self, slice: &Slice, columns: &Runs) -> Option<Vec<Row>> {
        let (mut graph, mut sources) = (Graph::new(slice.vertices.len(), self.allowance), Sources::new());
        for (id, vertex) in slice.vertices.enumerated() {
            match vertex.subject {
                Subject::Column(column) => _ = sources.insert(Source::Column(column), id.number() as usize),
                Subject::Node(..) => self.connect(&mut graph, slice, id, columns, &mut sources)?,
            }
        }
        let sinks = Vec::from_iter(slice.dependents.iter().map(|_| graph.add_vertex()));
        for (dependent, &sink) in slice.dependents.iter().zip(&sinks) {
            if let Some(dependent) = *dependent {
                graph.connect(self.source(slice, dependent)?, sink, Some(Partial::ONE));
            }
        }
        let formula = &mut self.dag.formula;
        let outcome =
            graph.eliminate_all(slice.first_inner.number() as usize..slice.vertices.len(), sinks.len() == 1, formula);
        self.allowance = graph.allowance;
        outcome?;
        let source_of: FxHashMap<_, _> = sources.into_iter().map(|(source, vertex)| (vertex, source)).collect();
        let row = |sink: usize| {
            let mut row = Row::new();
            for (vertex, partial) in graph.take_sources(sink, formula) {
                let term = partial.map(|partial| partial.unguarded(formula).unsigned(formula).term);
                row.push((source_of[&vertex], term.unwrap_or_else(|| formula.int(0))));
            }
            row.sort_unstable();
            row
        };
        Some(sinks.into_iter().map(row).collect())
    }

    fn expand(&mut self, id: ReadId, (row, is_reverse): &(Row, bool)) {
        let (read, mut non_zero) = (self.trace.reads[id].clone(), Runs::default());
        let [from, to] = [read.columns.start, read.columns.end]
            .map(|end| row.partition_point(|entry| entry.0 < Source::Column(end)));
        if let Some(first) = read.first {
            self.dag.of_derived[first as usize..][..read.columns.length() as usize].fill(Some(self.dag.formula.int(0)));
        }
        for &(source, term) in &row[from..to] {
            let Source::Column(column) = source else { unreachable!("seeds come after all columns") };
            non_zero.insert(column..column + 1);
            match read.first {
                Some(first) => self.dag.of_derived[(first + (column - read.columns.start)) as usize] = Some(term),
                None => self.entries.push(term),
            }
        }
        self.expansions.push(Expansion { read, is_reverse: *is_reverse, is_nested: false, non_zero });
    }

    fn finish(self) -> Option<Function> {
        let Self { trace, mut dag, entries, expansions, honoured_edits, .. } = self;
        let (zero, mut outputs) = (dag.formula.int(0), Vec::new());
        let terms = Vec::from_iter(trace.result.iter().map(|&value| dag.term(trace, value)));
        let mut output = |term: TermId| {
            outputs.push(dag.add_output(term));
            outputs[outputs.len() - 1]
        };
        // A few zeros are written like the rest, whose addresses then need no table.
        let is_sparse = 2 * terms.iter().filter(|&&term| term == Some(zero)).count() > terms.len();
        let terms = terms.into_iter().chain(entries.into_iter().map(Some));
        let result = terms.map(|term| term.filter(|&term| !is_sparse || term != zero).map(&mut output)).collect();
        let mut local_jacobian = BTreeMap::new();
        for (dependent, row) in self.local_jacobian {
            let entry = |(source, term)| match source {
                Source::Seed(value) => Some((value, output(term))),
                // Any other column belongs to a call, and has no value to stand for it.
                Source::Column(column) => {
                    (column < trace.argument_columns.last()?.end).then(|| (Value::input(column), output(term)))
                }
            };
            local_jacobian.insert(dependent, row.into_iter().map(entry).collect::<Option<_>>()?);
        }
        outputs.extend(dag.last_call);
        let local_jacobian = self.keeps_reads.then_some(local_jacobian);
        Some(Function { dag, outputs, result, local_jacobian, expansions, honoured_edits })
    }
}

/// Whether an annotated value, and all that it is annotated with, are arguments or constants. They need no other node.
fn is_of_arguments(trace: &Trace, vertex: Vertex) -> bool {
    let is_given = |value: Value| value.is_constant() || matches!(value.origin(), Origin::Input(_));
    let mut value = Value::edited(vertex.node());
    while let Origin::Edited(node) = value.origin() {
        if !trace.annotated(trace.edit(node)).all(|(_, values)| is_given(values.first)) {
            return false;
        }
        value = trace.nodes[node].a;
    }
    is_given(value)
}
