//! Finds long stretches of straight-line code whose derivatives are dense, and lists the steps of those in a table.
//!
//! Spelt out, such derivatives would be many times the size of the values: slow to compile, and too large for the
//! CPU's caches of instructions. A small kernel follows the table instead, for eight directions at a time.

use super::linear::{Factor, Graph, Slopes};
use crate::analyse::Analysis;
use crate::trace::record::{Action, Trace};
use crate::trace::value::{Origin, Value};
use crate::{Options, Tuning};
use landau_templates::sweep::{DIRECTIONS, MOST_ROWS, MOST_SLOPES};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// Bounds the work of planning a stretch.
const MOST_PASSES: usize = 16;

pub struct Tabulated {
    pub nodes: Range<u32>,
    /// The values from outside that bring derivatives in, and the nodes whose derivatives are used outside.
    pub inputs: Vec<Value>,
    pub outputs: Vec<u32>,
    pub slopes: Slopes,
    /// What the passes take, with the guards first.
    pub factors: Vec<Factor>,
    pub passes: Vec<Pass>,
}

/// One run of the kernel.
pub struct Pass {
    /// As the kernel reads it.
    pub steps: Vec<u32>,
    pub rows: usize,
    pub multiply_adds: u64,
    /// Each entry of the Jacobian that it makes: the output, the input, and its place among the rows.
    pub entries: Vec<(usize, usize, u32)>,
}

pub fn find(trace: &Trace, analysis: &Analysis, options: &Options) -> Vec<Tabulated> {
    let tuning = &options.tuning;
    let is_arithmetic = |node: &u32| matches!(trace.nodes[*node as usize].action, Action::Compute(_));
    let mut stretches = Vec::new();
    for stretch in trace.straight_lines(tuning.largest_block).into_iter().filter(|_| !trace.reads.is_empty()) {
        let nodes: Vec<_> = stretch.collect();
        stretches.extend(
            nodes
                .split(|node| !is_arithmetic(node))
                .filter(|run| run.len() > tuning.largest_block as usize)
                .map(|run| run[0]..run[run.len() - 1] + 1),
        );
    }
    if stretches.is_empty() {
        return Vec::new();
    }
    let last_uses = last_uses(trace, analysis);
    stretches.into_iter().filter_map(|nodes| tabulated(trace, analysis, nodes, &last_uses, tuning)).collect()
}

/// By node: the last one that takes its derivatives.
fn last_uses(trace: &Trace, analysis: &Analysis) -> Vec<u32> {
    let mut last_uses = vec![0; trace.nodes.len()];
    for (index, (node, facts)) in (0..).zip(trace.nodes.iter().zip(&analysis.facts)) {
        let is_fed = if let Action::Compute(_) = node.action { facts.is_fed } else { [!facts.need.is_empty(), false] };
        for (operand, is_fed) in [(node.a, is_fed[0]), (node.b, is_fed[1])] {
            if let (Origin::Node(source), true) = (operand.origin(), is_fed) {
                last_uses[source as usize] = index;
            }
        }
    }
    last_uses
}

fn tabulated(
    trace: &Trace,
    analysis: &Analysis,
    nodes: Range<u32>,
    last_uses: &[u32],
    tuning: &Tuning,
) -> Option<Tabulated> {
    let active: Vec<_> = nodes.clone().filter(|&node| analysis.facts[node as usize].is_active()).collect();
    let edges = |index: u32| {
        let (node, facts) = (trace.nodes[index as usize], analysis.facts[index as usize]);
        [node.a, node.b].into_iter().enumerate().filter(move |&(side, _)| facts.is_fed[side])
    };
    let is_outer = |value: &Value| !matches!(value.origin(), Origin::Node(node) if node >= nodes.start);
    let mut inputs: Vec<_> =
        active.iter().flat_map(|&node| edges(node)).map(|(_, value)| value).filter(is_outer).collect();
    inputs.sort_unstable();
    inputs.dedup();
    let outputs: Vec<_> = active.iter().copied().filter(|&node| last_uses[node as usize] >= nodes.end).collect();
    if inputs.len().min(outputs.len()) > MOST_PASSES * DIRECTIONS {
        return None;
    }

    let vertices: FxHashMap<_, _> =
        inputs.iter().copied().chain(active.iter().map(|&node| Value::node(node))).zip(0..).collect();
    let (mut slopes, mut terms) = (Slopes::default(), vec![Vec::new(); inputs.len()]);
    for &node in &active {
        terms.push(
            edges(node)
                .map(|(side, value)| (vertices[&value], slopes.of_edge(node, trace.nodes[node as usize], side)))
                .collect(),
        );
    }
    terms.extend(outputs.iter().map(|&node| vec![(vertices[&Value::node(node)], Factor::ONE)]));
    let mut forward = Graph { sources: inputs.len(), terms, sinks: outputs.len() };
    let mut reverse = forward.reversed();
    [&mut forward, &mut reverse].into_iter().for_each(|graph| graph.condense(&mut slopes));

    let columns = outputs.iter().map(|&node| analysis.sets.count(analysis.facts[node as usize].need)).max()?;
    let reach = forward.reach(|source| 1 << (source % 64));
    let work: u64 =
        forward.terms.iter().flatten().map(|&(source, _)| u64::from(reach[source].count_ones()).min(columns)).sum();
    if work < tuning.least_tape_work {
        return None;
    }
    let affordable = [(&forward, false), (&reverse, true)]
        .into_iter()
        .filter(|(graph, _)| graph.sources <= MOST_PASSES * DIRECTIONS);
    let (terms, graph, is_reverse) = affordable
        .map(|(graph, is_reverse)| (term_count(graph), graph, is_reverse))
        .min_by_key(|(terms, ..)| *terms)?;

    let mut factors: Vec<_> = graph.terms.iter().flatten().map(|&(_, factor)| factor).collect();
    factors.sort_unstable_by_key(|&factor| (!slopes.is_guard(factor), factor));
    factors.dedup();
    let guards = factors.partition_point(|&factor| slopes.is_guard(factor));
    let places: FxHashMap<_, _> = factors.iter().copied().zip(0..).collect();
    let mut passes: Vec<_> =
        (0..graph.sources).step_by(DIRECTIONS).map(|first| pass(graph, first, &places, guards)).collect();
    for entry in passes.iter_mut().flat_map(|pass| &mut pass.entries).filter(|_| is_reverse) {
        *entry = (outputs.len() - 1 - entry.1, inputs.len() - 1 - entry.0, entry.2);
    }
    let entries: usize = passes.iter().map(|pass| pass.entries.len()).sum();
    let fits = factors.len() <= MOST_SLOPES && passes.iter().all(|pass| pass.rows <= MOST_ROWS);
    (fits && tuning.tape_term_cost * (terms + entries as u64) < work).then_some(Tabulated {
        nodes,
        inputs,
        outputs,
        slopes,
        factors,
        passes,
    })
}

/// By vertex, which of the directions from `first` on it has.
fn directions(graph: &Graph, first: usize) -> Vec<u64> {
    graph.reach(|source| if (first..first + DIRECTIONS).contains(&source) { 1 << (source - first) } else { 0 })
}

fn term_count(graph: &Graph) -> u64 {
    let of_pass = |first| {
        let directions = directions(graph, first);
        graph.terms.iter().flatten().filter(|&&(source, _)| directions[source] != 0).count() as u64
    };
    (0..graph.sources).step_by(DIRECTIONS).map(of_pass).sum()
}

/// Steps that do not wait for each other are put together, sorted by their number of terms, so that the kernel's
/// branches are predictable and its sums overlap.
fn pass(graph: &Graph, first: usize, places: &FxHashMap<Factor, u32>, guards: usize) -> Pass {
    let (directions, count) = (directions(graph, first), graph.terms.len());
    let terms = |vertex: usize| graph.terms[vertex].iter().filter(|&&(source, _)| directions[source] != 0);
    let (mut levels, mut uses, mut order) = (vec![0_u32; count], vec![0_u32; count], Vec::new());
    for vertex in (graph.sources..count).filter(|&vertex| directions[vertex] != 0) {
        terms(vertex).for_each(|&(source, _)| uses[source] += 1);
        levels[vertex] = 1 + terms(vertex).map(|&(source, _)| levels[source]).max().unwrap_or(0);
        order.push((levels[vertex], terms(vertex).count() as u32, vertex));
    }
    order.sort_unstable();

    // The rows are the unit vectors, then the results, then the rest, which are used again once they are dead.
    let (mut row_of, mut rows, mut entries) = (vec![None; count], DIRECTIONS, Vec::new());
    (first..graph.sources).zip(0..DIRECTIONS).for_each(|(source, row)| row_of[source] = Some(row));
    for (sink, vertex) in (count - graph.sinks..count).enumerate().filter(|&(_, vertex)| directions[vertex] != 0) {
        let own = (0..DIRECTIONS).filter(|direction| directions[vertex] >> direction & 1 == 1);
        entries.extend(own.map(|direction| (sink, first + direction, (rows * DIRECTIONS + direction) as u32)));
        (row_of[vertex], rows) = (Some(rows), rows + 1);
    }
    let (mut steps, mut free, mut multiply_adds) = (vec![guards as u32, (rows - DIRECTIONS) as u32], Vec::new(), 0);
    for run in order.chunk_by(|a, b| a.1 == b.1) {
        steps.extend([run[0].1, run.len() as u32]);
        for &(.., vertex) in run {
            for &(source, factor) in terms(vertex) {
                let row = row_of[source].expect("a source is on an earlier level");
                steps.push(((row * DIRECTIONS) as u32) << 16 | places[&factor]);
                multiply_adds += u64::from(directions[source].count_ones());
                uses[source] -= 1;
                free.extend((uses[source] == 0 && source >= graph.sources).then_some(row));
            }
            let row = *row_of[vertex].get_or_insert_with(|| free.pop().unwrap_or(rows));
            rows = rows.max(row + 1);
            steps.push((row * DIRECTIONS) as u32);
        }
    }
    Pass { steps, rows, multiply_adds, entries }
}
