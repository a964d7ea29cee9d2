//! Writes what takes the place of a taped stretch's derivatives: its partials, the calls of the kernel, and for each
//! output the chain rule with the entries that those make.

use super::Taped;
use crate::chain::formula::{Term, TermId};
use crate::diagnostic::Fallible;
use crate::expand::builder::Builder;
use crate::id::{CellId, NodeId};
use crate::op::{Algebra, Comparison, Op};
use crate::progression::Advance as _;
use crate::trace::record::{Callee, Tape, Trace};
use crate::trace::value::{Origin, Value};
use landau_templates::tape::DIRECTIONS;

pub struct TapeWriter<'a> {
    stretch: &'a Taped,
    /// The partials that are still to be written, the last first, each after the old node that it waits for.
    pending: Vec<(NodeId, usize)>,
    /// Per term of the formula, once it is written.
    terms: Vec<Option<Value>>,
    list: Vec<Value>,
    first_cell: CellId,
}

impl<'a> TapeWriter<'a> {
    pub fn new(stretch: &'a Taped, old: &Trace, out: &mut Builder) -> Fallible<Self> {
        let mut ready = Vec::<NodeId>::new();
        for term in &stretch.formula.terms.items {
            let input = if let Term::Input(input) = *term { old.root(stretch.operands[input]) } else { Value::ZERO };
            let own = if let Origin::Node(node) = input.origin() { node } else { NodeId::new(0) };
            ready.push(term.operands().into_iter().fold(own, |last, operand| last.max(ready[operand as usize])));
        }
        let waits = stretch.partials.iter().map(|partial| ready[partial.guard.unwrap_or(partial.term) as usize]);
        let mut pending: Vec<_> = waits.zip(0..).collect();
        pending.sort_unstable_by(|a, b| b.cmp(a));
        let (terms, list) = (vec![None; ready.len()], vec![Value::ZERO; pending.len()]);
        Ok(Self { stretch, pending, terms, first_cell: out.frame(None, list.len() as u32, None)?, list })
    }

    /// Stores each partial as soon as it can, while what it is made of is still in a register.
    pub fn after_node(&mut self, node: NodeId, out: &mut Builder) {
        while let Some((_, place)) = self.pending.pop_if(|(ready, _)| *ready <= node) {
            let partial = self.stretch.partials[place].map(|term| self.write(term, out));
            let size = partial.guard.map_or(partial.term, |guard| out.compare(guard, Comparison::NotEqual, 0));
            self.list[place] = out.unary(if partial.is_negative { Op::Negate } else { Op::Copy }, size);
            out.trace.nodes.last_mut().expect("written just now").cell = Some(self.first_cell + place as u32);
        }
    }

    fn write(&mut self, id: TermId, out: &mut Builder) -> Value {
        if let Some(known) = self.terms[id as usize] {
            return known;
        }
        let term = &self.stretch.formula.terms[id];
        let operands: Vec<_> = term.operands().into_iter().map(|operand| self.write(operand, out)).collect();
        *self.terms[id as usize].insert(match term {
            Term::Input(input) => out.translated(self.stretch.operands[*input]),
            Term::Literal(constant) => out.trace.constants.add(constant.clone()),
            Term::Apply(op, ..) => out.apply(*op, operands[0], operands[operands.len() - 1]),
            Term::Select(_) => out.select(operands[0], operands[1], operands[2]),
        })
    }

    /// Replaces each output.
    pub fn finish(self, out: &mut Builder) {
        let (list, mut rows) = (out.trace.push_list(&self.list), vec![Vec::new(); self.stretch.outputs.len()]);
        for batch in &self.stretch.batches {
            let tape = Tape { steps: batch.steps.as_slice().into(), multiply_adds: batch.multiply_adds };
            // The iterations of a loop must call the very same, to stay alike.
            let id = out.trace.tapes.intern(&tape);
            let results = out.call(Callee::Tape(id), vec![list], (batch.rows * DIRECTIONS) as u32);
            batch.entries.iter().for_each(|&(output, input, at)| rows[output].push((input, results.advanced(at))));
        }
        for (&output, mut row) in self.stretch.outputs.iter().zip(rows) {
            let value = out.translated(Value::node(output));
            let (cell, mut total) = (out.trace.cell_of(value), out.unary(Op::Freeze, value));
            row.sort_unstable();
            for (input, entry) in row {
                let change = out.apply(Op::Increment, entry, out.translated(self.stretch.inputs[input]));
                total = out.apply(Op::Add, total, change);
            }
            out.trace.nodes.last_mut().expect("written just now").cell = cell;
            out.of_node[output] = total;
        }
    }
}
