//! Differentiates a form: the partial derivative of each result that it stores by each input.
//!
//! The inner operations are removed from the graph of partials one at a time, cheapest first (vertex elimination).
//! On a tree that is reverse mode and on a fan-out forward mode, and it usually beats both on a mixture.

use super::forms::{Form, Forms, Operand};
use crate::chain::Graph;
use crate::chain::formula::{Formula, Partial, Term, TermId};
use crate::ir::QUAD;
use crate::op::Algebra;
use crate::trace::record::Trace;
use crate::{Options, Tuning};

pub struct Partials {
    pub formula: Formula,
    /// Per operation.
    pub values: Vec<TermId>,
    /// In the order of their operations.
    pub outputs: Vec<Output>,
    /// Per input: how many outputs depend on it.
    pub fan_out: Vec<u32>,
}

/// A stored row of derivatives: the sum over its edges of the partial times the source's derivatives.
pub struct Output {
    pub operation: usize,
    pub edges: Vec<(Operand, Partial)>,
}

/// Lower is eliminated sooner: first by the edges that it adds, then along chains, down trees and up fans.
fn priority(graph: &Graph, vertex: usize) -> (isize, isize) {
    let (ins, outs) = (graph.incoming[vertex].len() as isize, graph.users(vertex).len() as isize);
    let order = match (ins, outs) {
        (0, _) | (_, 0) => return (isize::MIN, 0),
        (1, 1) => isize::MIN,
        (_, 1) => -(vertex as isize),
        _ => vertex as isize,
    };
    (ins * outs - ins - outs, order)
}

/// A bottleneck between many inputs and many outputs is cheaper as a stored row, if that fills a vector.
fn is_worth_eliminating(graph: &Graph, vertex: usize, formula: &Formula, tuning: &Tuning) -> bool {
    let (ins, outs) = (graph.incoming[vertex].len(), graph.users(vertex).len());
    let is_cheap = ins < QUAD || outs < QUAD || ins * outs <= tuning.most_elimination_products;
    ins <= 1 || outs <= 1 || is_cheap && formula.terms.items.len() < tuning.largest_formula
}

pub fn differentiate(form: &Form, forms: &Forms, trace: &Trace, options: &Options) -> Partials {
    let mut formula = Formula::new(options.precision);
    let terms = evaluate(form, trace, &mut formula);
    let (input_count, operation_count) = (form.inputs.len(), form.operations.len());
    let sink = |operation: usize| input_count + operation_count + operation;
    // The vertices are the inputs, then the operations, then a sink for each operation.
    let mut graph = Graph::new(sink(operation_count), true);

    for (index, operation) in form.structure.operations.iter().enumerate() {
        let op = operation.op;
        for (side, operand) in operation.operands.into_iter().enumerate() {
            let source = match operand {
                _ if !op.passes_derivatives(side, false) => continue,
                Operand::Outer(input) if form.inputs[input as usize].may_be_active => input as usize,
                Operand::Inner(inner) if !graph.incoming[input_count + inner as usize].is_empty() => {
                    input_count + inner as usize
                }
                _ => continue,
            };
            let partial = formula.partial(op, terms[index], side == 1);
            graph.connect(source, input_count + index, partial, &mut formula);
        }
        if operation.has_row {
            graph.connect(input_count + index, sink(index), Partial::ONE, &mut formula);
        }
    }

    let mut remaining: Vec<usize> = (input_count..input_count + operation_count).collect();
    loop {
        let candidates = remaining
            .iter()
            .enumerate()
            .filter(|&(_, &vertex)| is_worth_eliminating(&graph, vertex, &formula, &options.tuning));
        let Some((at, _)) = candidates.min_by_key(|&(_, &vertex)| priority(&graph, vertex)) else { break };
        graph.eliminate(remaining.remove(at), &mut formula);
    }

    let example = forms.blocks[form.example];
    let maker = |source: usize| (source < input_count).then(|| trace.root(forms.input(example, source)).maker());
    let mut fan_out = vec![0; input_count];
    let mut outputs = Vec::new();
    for (operation, structure) in form.structure.operations.iter().enumerate() {
        let is_bottleneck = remaining.contains(&(input_count + operation));
        if is_bottleneck || structure.has_row {
            let mut edges = std::mem::take(
                &mut graph.incoming[if is_bottleneck { input_count + operation } else { sink(operation) }],
            );
            // The newest row is added last, so that a recurrence waits for one multiply-add in each iteration.
            edges.sort_by_key(|&(source, _)| (source >= input_count, maker(source), source));
            let edges = edges.into_iter().map(|(source, partial)| match source.checked_sub(input_count) {
                Some(inner) => (Operand::Inner(inner as u16), partial),
                None => {
                    fan_out[source] += 1;
                    (Operand::Outer(source as u16), partial)
                }
            });
            outputs.push(Output { operation, edges: edges.collect() });
        }
    }
    Partials { formula, values: terms.iter().map(|&[.., value]| value).collect(), outputs, fan_out }
}

/// Per operation: the terms for its two operands and for its value.
fn evaluate(form: &Form, trace: &Trace, formula: &mut Formula) -> Vec<[TermId; 3]> {
    let mut terms = Vec::<[TermId; 3]>::new();
    for operation in &form.structure.operations {
        let [a, b] = operation.operands.map(|operand| match operand {
            Operand::None => Partial::ONE.term,
            Operand::Inner(inner) => terms[inner as usize][2],
            Operand::Outer(input) => match form.structure.inputs[input as usize].same_value_as {
                Some(inner) => terms[inner as usize][2],
                None => {
                    let constant = form.inputs[input as usize].constant.and_then(|value| trace.constants.get(value));
                    formula.term(constant.map_or(Term::Input(input.into()), Term::Literal))
                }
            },
        });
        formula.writes_values = !operation.is_derivative;
        terms.push([a, b, formula.apply(operation.op, a, b)]);
    }
    formula.writes_values = false;
    terms
}
