//! Writes what takes the place of a tabulated stretch's derivatives: its slopes, the calls of the kernel, and for
//! each output the chain rule with the entries that those make.

use super::Expanded;
use super::linear::Slope;
use super::output::Output;
use super::tabulate::Tabulated;
use crate::op::rules::{self, Algebra};
use crate::op::{Comparison, Op};
use crate::trace::record::{Action, Callee, Sweep, Trace};
use crate::trace::value::{Origin, Value};
use landau_templates::sweep::DIRECTIONS;

/// Gives what stands for an old value in the new trace.
type Translation<'a> = &'a dyn Fn(Value) -> Value;

pub struct TableWriter<'a> {
    stretch: &'a Tabulated,
    /// The factors that are still to be written, the last first, each with the old node that it waits for.
    pending: Vec<(u32, usize)>,
    slopes: Vec<Option<Value>>,
    list: Vec<Value>,
    first_cell: u32,
}

impl<'a> TableWriter<'a> {
    pub fn new(stretch: &'a Tabulated, old: &Trace, out: &mut Output) -> Expanded<Self> {
        let mut ready = Vec::<u32>::new();
        for slope in &stretch.slopes.list {
            ready.push(match *slope {
                Slope::Value(value) | Slope::Guard(value) => {
                    if let Origin::Node(node) = old.root(value).origin() {
                        node
                    } else {
                        0
                    }
                }
                Slope::Rule(node, _) => node,
                Slope::Product(a, b) => ready[a as usize].max(ready[b as usize]),
            });
        }
        let mut pending: Vec<_> = stretch.factors.iter().map(|factor| ready[factor.slope as usize]).zip(0..).collect();
        pending.sort_unstable_by(|a, b| b.cmp(a));
        let (slopes, list) = (vec![None; ready.len()], vec![Value::ZERO; pending.len()]);
        Ok(Self { stretch, pending, slopes, first_cell: out.frame(None, list.len() as u32, None)?, list })
    }

    /// Stores each factor as soon as it can, while what it is made of is still in a register.
    pub fn after_node(&mut self, node: u32, old: &Trace, new: Translation, out: &mut Output) {
        while let Some((_, place)) = self.pending.pop_if(|(ready, _)| *ready <= node) {
            let factor = self.stretch.factors[place];
            let slope = self.slope(factor.slope, old, new, out);
            self.list[place] = out.unary(if factor.is_negative { Op::Negate } else { Op::Copy }, slope);
            out.trace.nodes.last_mut().expect("written just now").cell = self.first_cell + place as u32;
        }
    }

    fn slope(&mut self, id: u32, old: &Trace, new: Translation, out: &mut Output) -> Value {
        if let Some(known) = self.slopes[id as usize] {
            return known;
        }
        let value = match self.stretch.slopes.list[id as usize] {
            Slope::Value(value) => new(value),
            Slope::Guard(condition) => out.compare(new(condition), Comparison::NotEqual, 0),
            Slope::Product(a, b) => {
                let (a, b) = (self.slope(a, old, new, out), self.slope(b, old, new, out));
                out.times(a, b)
            }
            Slope::Rule(index, side) => {
                let node = old.nodes[index as usize];
                let Action::Compute(op) = node.action else { unreachable!("a stretch has only arithmetic") };
                let slope = rules::slope(out, op, [new(node.a), new(node.b)], new(Value::node(index)), side == 1);
                out.on_int(slope.factor, Op::Multiply, slope.term.unwrap_or(Value::ONE))
            }
        };
        *self.slopes[id as usize].insert(value)
    }

    /// Returns what stands for each output from now on.
    pub fn finish(self, new: Translation, out: &mut Output) -> Vec<Value> {
        let (list, mut rows) = (out.trace.lists.len() as u32, vec![Vec::new(); self.stretch.outputs.len()]);
        out.trace.lists.push(self.list.into());
        for pass in &self.stretch.passes {
            let trace = &mut out.trace;
            let sweep = Sweep { steps: pass.steps.as_slice().into(), multiply_adds: pass.multiply_adds };
            // The iterations of a loop must call the very same, to stay alike.
            let id = trace.sweeps.iter().position(|known| known.steps == sweep.steps).unwrap_or_else(|| {
                trace.sweeps.push(sweep);
                trace.sweeps.len() - 1
            });
            let results = out.call(Callee::Sweep(id as u32), vec![list], (pass.rows * DIRECTIONS) as u32);
            pass.entries.iter().for_each(|&(output, input, at)| rows[output].push((input, results.offset(at))));
        }
        let chained = |(&output, mut row): (&u32, Vec<(usize, Value)>)| {
            let value = new(Value::node(output));
            let (cell, mut total) = (out.trace.cell_of(value), out.unary(Op::Freeze, value));
            row.sort_unstable();
            for (input, entry) in row {
                let change = out.apply(Op::Increment, entry, new(self.stretch.inputs[input]));
                total = out.apply(Op::Add, total, change);
            }
            out.trace.nodes.last_mut().expect("written just now").cell = cell;
            total
        };
        self.stretch.outputs.iter().zip(rows).map(chained).collect()
    }
}
