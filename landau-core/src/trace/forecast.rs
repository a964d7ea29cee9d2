//! Lower bounds on the cost of loops and calls, so that a hopeless one fails before it starts.
//!
//! They look only at code that is sure to run, in loops with constant bounds. `rehearsal` estimates the rest.

use super::{Traced, Tracer};
use crate::budget::cost;
use crate::check::program::{Binding, Expr, ExprNode, Kind, Operator, Place, Stmt, StmtNode};
use crate::op::{Math, Op};
use crate::source::Span;

/// A shorter loop is not worth a forecast of its own.
const LONG_LOOP: u64 = 64;

/// What is sure of an operand. A known zero can make an operation vanish, and so can the 1 of `x^0`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Certainty {
    MayBeZero,
    Literal,
    RunTime,
}

impl Tracer<'_> {
    pub(super) fn afford_loop(&mut self, trips: u64, body: &[Stmt], span: Span) -> Traced<()> {
        let least = if trips < LONG_LOOP || self.is_rehearsal() { 0 } else { self.least_for_loop(trips, body) };
        self.afford(least, span)
    }

    pub(super) fn least_for_call(&mut self, function: usize) -> u64 {
        let known = self.least_call_costs[function];
        let least = known.unwrap_or_else(|| {
            // The figure serves every call, so it may assume nothing about the arguments.
            let outer = std::mem::replace(&mut self.forecasts_a_call, true);
            let least = self.least_for_block(&self.context.program.functions[function].body);
            self.forecasts_a_call = outer;
            least
        });
        self.least_call_costs[function] = Some(least);
        least.saturating_add(cost::ITERATION)
    }

    fn least_for_loop(&mut self, trips: u64, body: &[Stmt]) -> u64 {
        if trips == 0 { 0 } else { self.least_for_block(body).saturating_add(cost::ITERATION).saturating_mul(trips) }
    }

    fn least_for_block(&mut self, body: &[Stmt]) -> u64 {
        body.iter().map(|statement| self.least_for_statement(statement)).fold(0, u64::saturating_add)
    }

    fn least_for_statement(&mut self, statement: &Stmt) -> u64 {
        self.budget.spent += 1;
        let least = match &statement.node {
            StmtNode::For(_, bounds, body) if bounds.iter().all(|bound| bound.is_constant) => {
                let trips = self.counting(bounds).map_or(0, |(.., trips)| trips);
                self.least_for_loop(trips, body)
            }
            StmtNode::Block(body) => self.least_for_block(body),
            StmtNode::Assign(.., value) | StmtNode::Declare(_, Some(value)) => self.least_for_expression(value).0,
            _ => 0,
        };
        least.saturating_add(1)
    }

    fn least_for_expression(&mut self, expr: &Expr) -> (u64, Certainty) {
        self.budget.spent += 1;
        // An array may be empty.
        let (step, operation) = if expr.rank.is_scalar() { (1, cost::NODE) } else { (0, 0) };
        let own = match &expr.node {
            ExprNode::Call(function) => self.least_for_call(*function),
            ExprNode::Chain(operations) => {
                let (mut least, mut left) = self.least_for_expression(&expr.operands[0]);
                for (applied, operand) in operations.iter().zip(&expr.operands[1..]) {
                    let (more, right) = self.least_for_expression(operand);
                    let may_vanish = match applied.operator {
                        Operator::Real(op) => left.min(right) == Certainty::MayBeZero && can_vanish(op),
                        _ => true,
                    };
                    least = least.saturating_add(more).saturating_add(if may_vanish { 0 } else { operation });
                    let is_run_time = !may_vanish && left.max(right) == Certainty::RunTime;
                    left = if is_run_time { Certainty::RunTime } else { Certainty::MayBeZero };
                }
                return (least.saturating_add(step), left);
            }
            ExprNode::Unary(_) if expr.kind == Kind::Real => {
                let (least, operand) = self.least_for_expression(&expr.operands[0]);
                let result = if operand == Certainty::RunTime { operand } else { Certainty::MayBeZero };
                return (least.saturating_add(operation), result);
            }
            ExprNode::ToReal => return self.least_for_expression(&expr.operands[0]),
            // From 2 on, since `x^1` is no operation either.
            ExprNode::Int(2..) => return (step, Certainty::Literal),
            ExprNode::Real(value, _) if *value != 0.0 && *value != 1.0 => return (step, Certainty::Literal),
            ExprNode::Variable(place) if expr.kind == Kind::Real && self.is_input(place) => {
                return (step, Certainty::RunTime);
            }
            ExprNode::Sum => 0,
            _ => return (step, Certainty::MayBeZero),
        };
        let least = expr.operands.iter().map(|operand| self.least_for_expression(operand).0);
        (least.fold(own, u64::saturating_add), Certainty::MayBeZero)
    }

    /// Whether it is an argument of the entry point. That of any other function may be a constant.
    fn is_input(&self, place: &Place) -> bool {
        let (Binding::Local(id), Some(function)) = (place.binding, self.current.function) else { return false };
        self.callers.is_empty() && !self.forecasts_a_call && (1..=function.argument_count).contains(&id)
    }
}

fn can_vanish(op: Op) -> bool {
    matches!(op, Op::Add | Op::Subtract | Op::Multiply | Op::Divide | Op::IntPower | Op::Math(Math::Pow))
}
