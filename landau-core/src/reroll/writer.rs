//! Writes the trees as new nodes, after the old. Those are dead by then, but for the edits of arguments.

use super::dag::{Dag, Port};
use super::derivatives::Function;
use super::trees::Trees;
use crate::chain::formula::{Term, TermId};
use crate::id::{CellId, ListId};
use crate::op::{Algebra, Op};
use crate::trace::record::{Action, EventKind, Mark, Node, Read, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

struct Writer<'a> {
    trace: &'a mut Trace,
    dag: &'a Dag,
    trees: &'a Trees,
    /// Per root, once it is written.
    values: Vec<Option<Value>>,
    /// The lists of calls that have been written.
    lists: FxHashSet<ListId>,
    /// What the nodes at hand are marked with.
    statement: u32,
    is_derivative: bool,
}

pub fn write(trace: &mut Trace, function: Function, trees: &Trees, loops: &[Vec<TermId>]) {
    let Function { dag, outputs, result, local_jacobian, expansions, honoured_edits } = function;
    let old_nodes = trace.nodes.ids();
    trace.events.retain(|event| matches!(event.kind, EventKind::Declare(_)));
    let (values, lists) = (vec![None; trees.operands.len()], FxHashSet::default());
    let mut writer = Writer { trace, dag: &dag, trees, values, lists, statement: 0, is_derivative: false };
    loops.iter().for_each(|roots| writer.write_loop(roots));
    writer.demand(outputs);
    let result = Vec::from_iter(result.into_iter().map(|output| output.map(|output| writer.value(output))));
    match local_jacobian {
        Some(rows) => writer.write_reads(&rows),
        None => writer.trace.reads = Default::default(),
    }

    // A sparse result had no elements until now.
    trace.result.resize(result.len(), Value::ZERO);
    for (element, output) in trace.result.iter_mut().zip(result) {
        let is_still_read = !trace.reads.is_empty() && matches!(element.origin(), Origin::Derived(_));
        *element = output.unwrap_or(if is_still_read { *element } else { Value::ZERO });
    }
    for id in old_nodes {
        if let Node { action: action @ (Action::Read(_) | Action::Call(_)), a, .. } = &mut trace.nodes[id] {
            (*action, *a) = (Action::Compute(Op::Copy), Value::ZERO);
        }
    }
    trace.is_rerolled = true;
    trace.expansions.extend(expansions);
    trace.honoured_edits.extend(honoured_edits);
}

impl Writer<'_> {
    /// Writes the trees that these roots need and then their own, each just before its first use.
    fn demand(&mut self, mut roots: Vec<TermId>) {
        roots.reverse();
        let mut inputs = Vec::new();
        while let Some(&root) = roots.last() {
            if self.values[root as usize].is_none() {
                self.trees.inputs(root, &mut inputs);
                inputs.retain(|&input| self.values[input as usize].is_none());
                if !inputs.is_empty() {
                    roots.extend(inputs.drain(..).rev());
                    continue;
                }
                let old = self.old_node(root);
                self.statement = old.map_or(self.statement, |old| old.statement);
                self.write_root(root, old.filter(|_| self.dag.formula.is_primal[root as usize]).and_then(|it| it.cell));
            }
            roots.pop();
        }
    }

    fn old_node(&self, term: TermId) -> Option<Node> {
        self.dag.node(term).map(|node| self.trace.nodes[node])
    }

    fn write_loop(&mut self, roots: &[TermId]) {
        let (own, mut inputs) = (FxHashSet::from_iter(roots), Vec::new());
        roots.iter().for_each(|&root| self.trees.inputs(root, &mut inputs));
        inputs.retain(|input| !own.contains(input));
        self.demand(inputs);
        self.statement = self.old_node(roots[0]).map_or(self.statement, |old| old.statement);
        let first = self.declare(if self.dag.formula.is_primal[roots[0] as usize] { "t" } else { "d" }, roots.len());
        self.repeat(roots.iter(), |writer, counter, &root| writer.write_root(root, Some(first + counter)));
    }

    /// A variable of its own gives a loop's results neighbouring addresses, above those of all that it loads.
    fn declare(&mut self, name: &str, length: usize) -> CellId {
        let (first, variable) = (self.trace.cell_end, self.trace.variable_names.len() as u32);
        self.trace.variable_names.push(name.to_owned());
        let declaration = self.trace.push_frame(variable, length as u32);
        self.trace.event(declaration);
        first
    }

    fn repeat<T>(&mut self, items: impl Iterator<Item = T>, mut write: impl FnMut(&mut Self, u32, T)) {
        let site = self.trace.loop_names.push("i".to_owned());
        self.trace.mark(Mark::Enter(site));
        for (counter, item) in (0..).zip(items) {
            self.trace.mark(Mark::Iteration(counter));
            write(self, counter, item);
        }
        self.trace.mark(Mark::Exit);
    }

    fn write_root(&mut self, root: TermId, cell: Option<CellId>) {
        let value = self.value(root);
        if let Some(node) = value.maker() {
            self.trace.nodes[node].cell = cell;
        }
        self.values[root as usize] = Some(value);
    }

    /// Writes the tree of a term, unless it has a value.
    fn value(&mut self, term: TermId) -> Value {
        if let Some(known) = self.values[term as usize] {
            return known;
        }
        let operands = Vec::from_iter(self.trees.ordered_operands(term).into_iter().map(|operand| self.value(operand)));
        self.is_derivative = !self.dag.formula.is_primal[term as usize];
        match (self.dag.port(term), &self.dag.formula.terms[term]) {
            (Some(&Port::Argument(value) | &Port::Returned(value, _)), _) => value,
            (Some(Port::Copy(_) | Port::Output(_)), _) => self.unary(Op::Copy, operands[0]),
            (Some(&Port::Call(node, _)), _) => self.call(self.trace.nodes[node], &operands),
            (_, Term::Literal(constant)) => self.trace.constants.add(constant.clone()),
            (_, &Term::Apply(op, ..)) => self.apply(op, operands[0], operands[operands.len() - 1]),
            _ => self.select(operands[0], operands[1], operands[2]),
        }
    }

    fn call(&mut self, old: Node, operands: &[Value]) -> Value {
        let (Action::Call(call), mut rest) = (old.action, &operands[1..]) else { unreachable!("it is a call's node") };
        for &list in self.trace.calls[call].arguments.iter().filter(|&&list| self.lists.insert(list)) {
            let own;
            (own, rest) = rest.split_at(self.trace.lists[list].len());
            self.trace.lists[list] = own.into();
        }
        Value::node(self.trace.nodes.push(Node { a: operands[0], ..old }))
    }

    /// Reads, in place of each value, a sum over its sources that has the same derivatives.
    fn write_reads(&mut self, rows: &BTreeMap<Value, Vec<(Value, TermId)>>) {
        let first = self.declare("d", rows.len());
        let mut totals =
            BTreeMap::from_iter(rows.keys().zip(0..).map(|(&key, row)| (key, Value::initial_zero(first + row))));
        let entries =
            rows.iter().zip(0..).flat_map(|((key, entries), row)| entries.iter().map(move |it| (key, row, it)));
        self.is_derivative = true;
        self.repeat(entries, |writer, _, (key, row, &(source, entry))| {
            let entry = writer.value(entry);
            let change = writer.apply(Op::Increment, entry, source);
            totals.insert(*key, writer.apply(Op::Add, totals[key], change));
            writer.trace.nodes.last_mut().expect("written just now").cell = Some(first + row);
        });
        for id in self.trace.reads.ids() {
            let old = self.trace.nodes[self.trace.reads[id].node];
            let node = self.trace.nodes.push(Node { a: totals[&old.a].as_operand(), ..old });
            self.trace.reads[id] = Read { node, ..self.trace.reads[id].clone() };
        }
    }
}

impl Algebra for Writer<'_> {
    type Real = Value;

    fn int(&mut self, value: i64) -> Value {
        self.trace.constants.int(value)
    }

    fn real(&mut self, digits: &str) -> Value {
        self.trace.constants.digits(digits)
    }

    fn apply(&mut self, op: Op, a: Value, b: Value) -> Value {
        let (statement, is_derivative) = (self.statement, self.is_derivative);
        let b = if op.arity() == 2 { b } else { Value::ZERO };
        Value::node(self.trace.nodes.push(Node {
            action: Action::Compute(op),
            a,
            b,
            cell: None,
            statement,
            is_derivative,
        }))
    }
}
