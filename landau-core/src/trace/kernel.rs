//! Records straight-line arithmetic that comes from a nest, so that it meets the same rules for edges as the rest.

use super::record::{Action, Read, ReadSite, Trace};
use super::value::Value;
use super::{Context, Tracer};
use crate::budget::Budget;
use crate::diagnostic::Problem;
use crate::id::Column;
use crate::literal::Constant;
use crate::op::Op;

pub struct Kernel<'a>(Tracer<'a>);

impl<'a> Kernel<'a> {
    pub fn new(context: Context<'a>, budget: &'a mut Budget, problems: &'a mut Vec<Problem>) -> Self {
        Self(Tracer { differentiates: true, ..Tracer::new(context, budget, problems) })
    }

    pub fn constant(&mut self, constant: Constant) -> Value {
        self.0.trace.constants.add(constant)
    }

    pub fn apply(&mut self, op: Op, a: Value, b: Value) -> Value {
        self.0.operation(op, a, if op.arity() == 1 { Value::ZERO } else { b })
    }

    pub fn choose(&mut self, condition: Value, a: Value, b: Value) -> Value {
        self.0.choose(condition, a, b)
    }

    pub fn is_sum_of_squares(&mut self, value: Value) -> bool {
        self.0.is_sum_of_squares(value)
    }

    /// A trace that differentiates its results by the inputs before `end`.
    pub fn finish(self, results: Vec<Value>, end: Column) -> Trace {
        let mut trace = self.0.trace;
        let site = trace.read_sites.intern(&ReadSite { span: Default::default(), wording: None });
        for &value in &results {
            let node = trace.push(Action::Read(trace.reads.end()), value, Value::ZERO, 0);
            trace.reads.push(Read { node, columns: Column::new(0)..end, first: None, site, row: 0, height: 1 });
        }
        Trace { result: results, ..trace }
    }
}
