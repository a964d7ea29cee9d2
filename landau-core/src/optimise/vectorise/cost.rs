//! Rough estimates of time, in simple instructions.

use crate::ir::{Expr, Intrinsic, Phase, Stmt, Width};
use crate::op::Op;
use crate::optimise::Optimiser;

/// One IR serves every CPU path, so it must pay on the narrowest.
const LANES: f64 = 4.0;
const LOOP_STEP: f64 = 2.0;
/// A total cannot take its next term any sooner.
const SUM_LATENCY: f64 = 8.0;
const DIVISION: f64 = 12.0;
const MATH_CALL: f64 = 50.0;
/// Moving a real between a lane and a scalar.
const LANE_MOVE: f64 = 1.0;
/// A load must wait for a masked store to reach the cache, and a loop over some of the lanes ends unpredictably.
const STALL: f64 = 24.0;

impl Optimiser<'_> {
    pub(super) fn cost(&mut self, statements: &[Stmt]) -> f64 {
        statements.iter().map(|statement| self.statement_cost(statement)).sum()
    }

    fn step_cost(&mut self, body: &[Stmt]) -> f64 {
        let has_total = body.iter().any(|statement| statement.any(&|inner| matches!(inner, Stmt::Assign(..))));
        (self.cost(body) + LOOP_STEP).max(if has_total { SUM_LATENCY } else { 0.0 })
    }

    /// What a last, partial vector costs beyond a whole one. The system's functions are called for the idle lanes too.
    fn tail_cost(&self, body: &[Stmt]) -> f64 {
        let stalls = body.iter().filter(|statement| matches!(statement, Stmt::Store(..) | Stmt::EachLane { .. }));
        let mut cost = STALL * stalls.count() as f64;
        for statement in body {
            statement.for_each_expr(&mut |expr| {
                if matches!(expr, Expr::Apply(Op::Math(function), Width::Wide, _) if !self.library.bundles(*function)) {
                    cost += LANES * MATH_CALL;
                }
            });
        }
        cost
    }

    fn statement_cost(&mut self, statement: &Stmt) -> f64 {
        let values: f64 = statement.values().into_iter().map(|value| self.expr_cost(value)).sum();
        values
            + match statement {
                Stmt::For { from, to, body, .. } => self.ranges.trips(from, to) * self.step_cost(body),
                Stmt::Lanes(lanes) => {
                    let tail = if lanes.phases.contains(&Phase::Masked) { self.tail_cost(&lanes.body) } else { 0.0 };
                    // Rounding up the mean of lengths that vary would favour some sizes of a triangle over the next.
                    let (trips, range) =
                        (self.ranges.trips(&lanes.from, &lanes.to), self.ranges.estimate(&lanes.to.minus(&lanes.from)));
                    let idle = if range.least < range.most { LANES - 1.0 } else { (-trips).rem_euclid(LANES) };
                    (trips + idle) / LANES * self.step_cost(&lanes.body) + tail
                }
                Stmt::EachLane { arrays, body, .. } => arrays.len() as f64 + LANES * self.step_cost(body),
                Stmt::RowLoop { length, phases, .. } => {
                    self.ranges.trips(&0.into(), length) / LANES * self.step_cost(&phases[0].1)
                }
                Stmt::Store(..) => 1.5,
                Stmt::Routine { .. } | Stmt::Print(..) => MATH_CALL,
                _ => {
                    self.ranges.repeats(statement)
                        * statement.bodies().into_iter().map(|body| self.cost(body)).sum::<f64>()
                }
            }
    }

    fn expr_cost(&self, expr: &Expr) -> f64 {
        let operands: f64 = expr.operands().iter().map(|operand| self.expr_cost(operand)).sum();
        match expr {
            Expr::Local(_) | Expr::Literal(_) => 0.0,
            Expr::Intrinsic(Intrinsic::Gather, ..) => LANES * (operands + LANE_MOVE),
            Expr::Intrinsic(Intrinsic::Sum, ..) => operands + LANES,
            Expr::Apply(Op::Divide | Op::Sqrt, ..) => operands + DIVISION,
            Expr::Apply(Op::Math(function), width, _) if *width == Width::Scalar || self.library.bundles(*function) => {
                operands + MATH_CALL
            }
            Expr::Apply(Op::Math(_), ..) => operands + LANES * (MATH_CALL + 2.0 * LANE_MOVE),
            Expr::Apply(Op::Int(_), Width::Wide, _) => operands + LANES * 4.0 * LANE_MOVE,
            Expr::Load(place) if place.index.table_entries() > 0 => 2.0,
            _ => operands + 1.0,
        }
    }
}
