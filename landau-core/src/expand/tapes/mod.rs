//! Finds long straight-line code whose derivatives are dense, and lists their steps on a tape.
//!
//! Spelt out, such derivatives would be many times the size of the values: slow to compile, and too large for the
//! CPU's caches of instructions. A small kernel plays the tape instead, for eight directions at a time. Without it,
//! the benchmark `arm` is 5 times the code.

mod writer;

pub use writer::TapeWriter;

use crate::Options;
use crate::analyse::Analysis;
use crate::chain::Graph;
use crate::chain::formula::{Formula, Partial, Term};
use crate::id::{IdMap, IdRange, NodeId};
use crate::trace::record::{Action, Trace};
use crate::trace::value::{Origin, Value};
use landau_templates::tape::{DIRECTIONS, MOST_PARTIALS, MOST_ROWS};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Bounds the work of planning the tapes of one stretch of code.
const MOST_BATCHES: usize = 16;

/// A stretch of code whose derivatives go on tapes.
pub struct Taped {
    pub nodes: Range<NodeId>,
    /// The values from outside that bring derivatives in, and the nodes whose derivatives are used outside.
    inputs: Vec<Value>,
    pub outputs: Vec<NodeId>,
    /// The partials, in terms of `operands`.
    formula: Formula,
    operands: Vec<Value>,
    /// Those that the tapes refer to, with the guards first. None has both a guard and a term.
    partials: Vec<Partial>,
    batches: Vec<Batch>,
}

/// A graph whose first vertices are sources and whose last are sinks.
struct Flow {
    graph: Graph,
    sources: usize,
    sinks: usize,
}

/// One run of the kernel, for eight directions.
struct Batch {
    /// As the kernel reads it.
    steps: Vec<u32>,
    rows: usize,
    multiply_adds: u64,
    /// Each entry of the Jacobian that it makes: the output, the input, and its place among the rows.
    entries: Vec<(usize, usize, u32)>,
}

pub fn find(trace: &Trace, analysis: &Analysis, options: &Options) -> Vec<Taped> {
    let largest_block = options.tuning.largest_block;
    let is_arithmetic = |node: &NodeId| matches!(trace.nodes[*node].action, Action::Compute(_));
    let mut stretches = Vec::new();
    for stretch in trace.straight_lines(largest_block).into_iter().filter(|_| !trace.reads.is_empty()) {
        let nodes: Vec<_> = stretch.ids().collect();
        stretches.extend(
            nodes
                .split(|node| !is_arithmetic(node))
                .filter(|run| run.len() > largest_block as usize)
                .map(|run| run[0]..run[run.len() - 1] + 1),
        );
    }
    if stretches.is_empty() {
        return Vec::new();
    }
    let last_uses = last_uses(trace, analysis);
    stretches.into_iter().filter_map(|nodes| taped(trace, analysis, nodes, &last_uses, options)).collect()
}

/// Per node: the last one that takes its derivatives.
fn last_uses(trace: &Trace, analysis: &Analysis) -> IdMap<NodeId, NodeId> {
    let mut last_uses = IdMap::filled(trace.nodes.end(), NodeId::new(0));
    for ((index, node), facts) in trace.nodes.enumerated().zip(analysis.facts.iter()) {
        let is_fed = if let Action::Compute(_) = node.action { facts.is_fed } else { [!facts.need.is_empty(), false] };
        for (operand, is_fed) in [(node.a, is_fed[0]), (node.b, is_fed[1])] {
            if let (Origin::Node(source), true) = (operand.origin(), is_fed) {
                last_uses[source] = index;
            }
        }
    }
    last_uses
}

fn taped(
    trace: &Trace,
    analysis: &Analysis,
    nodes: Range<NodeId>,
    last_uses: &IdMap<NodeId, NodeId>,
    options: &Options,
) -> Option<Taped> {
    let active: Vec<_> = nodes.clone().ids().filter(|&node| analysis.facts[node].is_active()).collect();
    let edges = |index: NodeId| {
        let (node, facts) = (trace.nodes[index], analysis.facts[index]);
        [node.a, node.b].into_iter().enumerate().filter(move |&(side, _)| facts.is_fed[side])
    };
    let is_outer = |value: &Value| !matches!(value.origin(), Origin::Node(node) if node >= nodes.start);
    let mut inputs: Vec<_> =
        active.iter().flat_map(|&node| edges(node)).map(|(_, value)| value).filter(is_outer).collect();
    inputs.sort_unstable();
    inputs.dedup();
    let outputs: Vec<_> = active.iter().copied().filter(|&node| last_uses[node] >= nodes.end).collect();
    if inputs.len().min(outputs.len()) > MOST_BATCHES * DIRECTIONS {
        return None;
    }

    let vertices: FxHashMap<_, _> =
        inputs.iter().copied().chain(active.iter().map(|&node| Value::node(node))).zip(0..).collect();
    let (mut formula, mut operands, mut terms) = (Formula::new(options.precision), Vec::new(), FxHashMap::default());
    let mut graph = Graph::new(vertices.len() + outputs.len(), false);
    for &index in &active {
        let node = trace.nodes[index];
        let Action::Compute(op) = node.action else { unreachable!("a stretch has only arithmetic") };
        let values = [node.a, node.b, Value::node(index)].map(|value| {
            *terms.entry(value).or_insert_with(|| {
                operands.push(value);
                formula.term(trace.constants.get(value).map_or(Term::Input(operands.len() - 1), Term::Literal))
            })
        });
        for (side, source) in edges(index) {
            let partial = formula.partial(op, values, side == 1);
            graph.connect(vertices[&source], vertices[&Value::node(index)], partial, &mut formula);
        }
    }
    for (sink, &node) in (vertices.len()..).zip(&outputs) {
        graph.connect(vertices[&Value::node(node)], sink, Partial::ONE, &mut formula);
    }
    for vertex in (inputs.len()..vertices.len()).rev() {
        if is_worth_eliminating(&graph, vertex) {
            graph.eliminate(vertex, &mut formula);
        }
    }
    let reverse = Flow { graph: graph.reversed(&mut formula), sources: outputs.len(), sinks: inputs.len() };
    let forward = Flow { graph, sources: inputs.len(), sinks: outputs.len() };

    let columns = outputs.iter().map(|&node| analysis.sets.count(analysis.facts[node].need)).max()?;
    let reach = forward.reach(|source| 1 << (source % 64));
    let work: u64 = forward.edges().map(|&(source, _)| u64::from(reach[source].count_ones()).min(columns)).sum();
    if work < options.tuning.least_tape_work {
        return None;
    }
    let affordable =
        [(forward, false), (reverse, true)].into_iter().filter(|(flow, _)| flow.sources <= MOST_BATCHES * DIRECTIONS);
    let (terms, flow, is_reverse) =
        affordable.map(|(flow, is_reverse)| (flow.term_count(), flow, is_reverse)).min_by_key(|(terms, ..)| *terms)?;

    let mut partials: Vec<_> = flow.edges().map(|&(_, partial)| partial).collect();
    partials.sort_unstable_by_key(|&partial| (partial.guard.is_none(), partial));
    partials.dedup();
    let guards = partials.partition_point(|partial| partial.guard.is_some());
    let places: FxHashMap<_, _> = partials.iter().copied().zip(0..).collect();
    let mut batches: Vec<_> =
        (0..flow.sources).step_by(DIRECTIONS).map(|first| batch(&flow, first, &places, guards)).collect();
    for entry in batches.iter_mut().flat_map(|batch| &mut batch.entries).filter(|_| is_reverse) {
        *entry = (outputs.len() - 1 - entry.1, inputs.len() - 1 - entry.0, entry.2);
    }
    let entries: u64 = batches.iter().map(|batch| batch.entries.len() as u64).sum();
    let fits = partials.len() <= MOST_PARTIALS && batches.iter().all(|batch| batch.rows <= MOST_ROWS);
    let pays = options.tuning.tape_term_cost * (terms + entries) < work;
    (fits && pays).then_some(Taped { nodes, inputs, outputs, formula, operands, partials, batches })
}

/// Whether that takes at most one product of partials, and leaves each guard alone on its edge, as the kernel needs.
fn is_worth_eliminating(graph: &Graph, vertex: usize) -> bool {
    let only_in = if let [(_, partial)] = graph.incoming[vertex][..] { Some(partial) } else { None };
    let only_out =
        if let [user] = *graph.users(vertex) { Some(graph.incoming[user][graph.edge(vertex, user)].1) } else { None };
    let is_unguarded = |edge: Option<Partial>| edge.is_some_and(|partial| partial.guard.is_none());
    only_in.into_iter().chain(only_out).any(Partial::is_unit) || is_unguarded(only_in) && is_unguarded(only_out)
}

impl Flow {
    fn edges(&self) -> impl Iterator<Item = &(usize, Partial)> {
        self.graph.incoming.iter().flatten()
    }

    /// Per vertex, a bit for each source that it depends on. `bit` gives a source's.
    fn reach(&self, bit: impl Fn(usize) -> u64) -> Vec<u64> {
        let mut reach: Vec<_> = (0..self.sources).map(bit).collect();
        for edges in &self.graph.incoming[self.sources..] {
            reach.push(edges.iter().fold(0, |bits, &(source, _)| bits | reach[source]));
        }
        reach
    }

    /// Per vertex, which of the directions from `first` on it has.
    fn directions(&self, first: usize) -> Vec<u64> {
        self.reach(|source| if (first..first + DIRECTIONS).contains(&source) { 1 << (source - first) } else { 0 })
    }

    /// The terms on all its tapes.
    fn term_count(&self) -> u64 {
        let batches = (0..self.sources).step_by(DIRECTIONS).map(|first| self.directions(first));
        batches.map(|directions| self.edges().filter(|&&(source, _)| directions[source] != 0).count() as u64).sum()
    }
}

/// Steps that do not wait for each other are put together, sorted by their number of terms, so that the kernel's
/// branches are predictable and its sums overlap.
fn batch(flow: &Flow, first: usize, places: &FxHashMap<Partial, u32>, guards: usize) -> Batch {
    let (directions, count) = (flow.directions(first), flow.graph.incoming.len());
    let terms = |vertex: usize| flow.graph.incoming[vertex].iter().filter(|&&(source, _)| directions[source] != 0);
    let (mut levels, mut uses, mut order) = (vec![0_u32; count], vec![0_u32; count], Vec::new());
    for vertex in (flow.sources..count).filter(|&vertex| directions[vertex] != 0) {
        terms(vertex).for_each(|&(source, _)| uses[source] += 1);
        levels[vertex] = 1 + terms(vertex).map(|&(source, _)| levels[source]).max().unwrap_or(0);
        order.push((levels[vertex], terms(vertex).count() as u32, vertex));
    }
    order.sort_unstable();

    // The rows are the unit vectors, then the results, then the rest, which are used again once they are dead.
    let (mut row_of, mut rows, mut entries) = (vec![None; count], DIRECTIONS, Vec::new());
    (first..flow.sources).zip(0..DIRECTIONS).for_each(|(source, row)| row_of[source] = Some(row));
    for (sink, vertex) in (count - flow.sinks..count).enumerate().filter(|&(_, vertex)| directions[vertex] != 0) {
        let own = (0..DIRECTIONS).filter(|direction| directions[vertex] >> direction & 1 == 1);
        entries.extend(own.map(|direction| (sink, first + direction, (rows * DIRECTIONS + direction) as u32)));
        (row_of[vertex], rows) = (Some(rows), rows + 1);
    }
    let (mut steps, mut free, mut multiply_adds) = (vec![guards as u32, (rows - DIRECTIONS) as u32], Vec::new(), 0);
    for run in order.chunk_by(|a, b| a.1 == b.1) {
        steps.extend([run[0].1, run.len() as u32]);
        for &(.., vertex) in run {
            for &(source, partial) in terms(vertex) {
                let row = row_of[source].expect("a source is on an earlier level");
                steps.push(((row * DIRECTIONS) as u32) << 16 | places[&partial]);
                multiply_adds += u64::from(directions[source].count_ones());
                uses[source] -= 1;
                free.extend((uses[source] == 0 && source >= flow.sources).then_some(row));
            }
            let row = *row_of[vertex].get_or_insert_with(|| free.pop().unwrap_or(rows));
            rows = rows.max(row + 1);
            steps.push((row * DIRECTIONS) as u32);
        }
    }
    Batch { steps, rows, multiply_adds, entries }
}
