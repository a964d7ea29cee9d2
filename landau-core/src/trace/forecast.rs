//! Lower bounds on the cost of loops and calls, so that a hopeless one fails before it starts.
//!
//! They look only at code that is sure to run, so making one costs less than running that code.

use super::list::List;
use super::variables::Slot;
use super::{Traced, Tracer};
use crate::budget::cost;
use crate::check::program::{Binding, Counting, Expr, ExprNode, Place, Stmt, StmtNode};
use crate::source::Span;

/// A shorter loop is not worth a forecast of its own.
const LONG_LOOP: u64 = 64;

/// The loop variables whose values can be read. A function that has not been called yet has nowhere to keep any.
type Counters<'a> = Option<&'a [usize]>;

pub fn trips((from, to): (i64, i64)) -> u64 {
    if to > from { to.abs_diff(from) } else { 0 }
}

impl Tracer<'_> {
    /// The loop's variable must be the last of the running ones.
    pub(super) fn afford_loop(&mut self, bounds: (i64, i64), body: &[Stmt], span: Span) -> Traced<()> {
        if trips(bounds) < LONG_LOOP {
            return Ok(());
        }
        let least = self.least_for_loop(bounds, body, Some(&self.current.counters.clone()));
        self.afford(least, span)
    }

    /// The same for a loop whose variable takes steps.
    pub(super) fn afford_trips(&mut self, trips: u64, body: &[Stmt], span: Span) -> Traced<()> {
        let least =
            if trips < LONG_LOOP { 0 } else { self.least_for_block(body, None).saturating_add(cost::ITERATION) };
        self.afford(least.saturating_mul(trips), span)
    }

    pub(super) fn least_for_call(&mut self, function: usize) -> u64 {
        let known = self.least_call_costs[function];
        let least = known.unwrap_or_else(|| self.least_for_block(&self.context.program.functions[function].body, None));
        self.least_call_costs[function] = Some(least);
        least.saturating_add(cost::ITERATION)
    }

    fn least_for_loop(&mut self, bounds: (i64, i64), body: &[Stmt], counters: Counters) -> u64 {
        let has_varying_loop = body.iter().any(
            |statement| matches!(&statement.node, StmtNode::For(_, Counting { from, to, .. }, _) if !(from.is_constant && to.is_constant)),
        );
        let uniform = self.least_for_block(body, None).saturating_add(cost::ITERATION).saturating_mul(trips(bounds));
        let (true, Some(&[.., counter])) = (has_varying_loop && self.budget.can_afford(uniform), counters) else {
            return uniform;
        };
        let mut total = 0_u64;
        for value in bounds.0..bounds.1 {
            self.current.slots[counter] = Some(Slot::new(List::single(self.trace.constants.int(value))));
            total = total.saturating_add(self.least_for_block(body, counters)).saturating_add(cost::ITERATION);
            if !self.budget.can_afford(total) {
                break;
            }
        }
        total
    }

    fn least_for_block(&mut self, body: &[Stmt], counters: Counters) -> u64 {
        body.iter().map(|statement| self.least_for_statement(statement, counters)).fold(0, u64::saturating_add)
    }

    fn least_for_statement(&mut self, statement: &Stmt, counters: Counters) -> u64 {
        self.budget.spent += 1;
        let least = match &statement.node {
            StmtNode::For(counter, Counting { from, to, step: None }, body) => {
                match self.bound(from, counters).zip(self.bound(to, counters)) {
                    Some(bounds) if trips(bounds) > 0 => {
                        let inner = counters.map(|outer| [outer, &[*counter]].concat());
                        self.least_for_loop(bounds, body, inner.as_deref())
                    }
                    _ => 0,
                }
            }
            StmtNode::Block(body) => self.least_for_block(body, counters),
            StmtNode::Assign(.., value) | StmtNode::Declare(_, Some(value)) => self.least_for_expression(value),
            _ => 0,
        };
        least.saturating_add(1)
    }

    fn least_for_expression(&mut self, expr: &Expr) -> u64 {
        self.budget.spent += 1;
        // An array may be empty.
        let operation = if expr.rank.is_scalar() { cost::NODE } else { 0 };
        let (own, operands): (u64, Vec<&Expr>) = match &expr.node {
            ExprNode::Call(function, arguments) => (self.least_for_call(*function), arguments.iter().collect()),
            ExprNode::Chain(first, rest) => {
                (operation * rest.len() as u64, rest.iter().map(|(_, operand)| operand).chain([&**first]).collect())
            }
            ExprNode::IntChain(first, rest) => (0, rest.iter().map(|step| &step.operand).chain([&**first]).collect()),
            ExprNode::Unary(_, operand) => (operation, vec![operand]),
            ExprNode::ToReal(operand) | ExprNode::Sum(operand) => (0, vec![operand]),
            _ => (u64::from(expr.rank.is_scalar()), Vec::new()),
        };
        operands.into_iter().map(|operand| self.least_for_expression(operand)).fold(own, u64::saturating_add)
    }

    fn bound(&mut self, expr: &Expr, counters: Counters) -> Option<i64> {
        is_made_of(expr, counters.unwrap_or_default()).then(|| self.known(expr).ok())?
    }
}

/// Whether nothing but these loop variables can change the value.
fn is_made_of(expr: &Expr, counters: &[usize]) -> bool {
    match &expr.node {
        ExprNode::Read(Place { binding: Binding::Local(id), indices, .. }) => {
            indices.is_empty() && counters.contains(id)
        }
        ExprNode::IntChain(first, steps) => {
            is_made_of(first, counters) && steps.iter().all(|step| is_made_of(&step.operand, counters))
        }
        _ => expr.is_constant,
    }
}
