//! A short cut for the indices and conditions that make up most of a loop's work.
//!
//! It has no effects and reports no errors. Where it gives up, the general evaluation starts over and does both.

use super::Tracer;
use super::value::Value;
use crate::check::program::{Binding, Expr, ExprNode, Index, Operator, Place};
use crate::op::IntOp;

/// Bounds the work that a failed attempt can waste, and that the budget does not see.
const MOST_DEPTH: u32 = 4;
const MOST_STEPS: usize = 4;

impl Tracer<'_> {
    pub(super) fn plain_int(&mut self, expr: &Expr) -> Option<i64> {
        self.int_within(expr, MOST_DEPTH)
    }

    pub(super) fn plain_read(&mut self, place: &Place) -> Option<Value> {
        self.read_within(place, MOST_DEPTH)
    }

    fn int_within(&mut self, expr: &Expr, depth: u32) -> Option<i64> {
        self.budget.spent += 1;
        match (&expr.node, expr.operands.as_slice()) {
            (ExprNode::Int(value), _) => Some(*value),
            (ExprNode::Variable(place), _) => match self.read_within(place, depth) {
                Some(value) => self.trace.constants.as_int(value),
                None => None,
            },
            (ExprNode::Chain(operations), operands) if depth > 0 && operations.len() <= MOST_STEPS => {
                let (operations, mut total, mut next) =
                    (operations.as_slice(), self.int_within(&operands[0], depth - 1), 1);
                while let (Some(left), true) = (total, next < operands.len()) {
                    total = match (operations[next - 1].operator, self.int_within(&operands[next], depth - 1)) {
                        (Operator::Int(IntOp::Add), Some(right)) => left.checked_add(right),
                        (Operator::Int(IntOp::Subtract), Some(right)) => left.checked_sub(right),
                        (Operator::Int(IntOp::Multiply), Some(right)) => left.checked_mul(right),
                        _ => None,
                    };
                    next += 1;
                }
                total
            }
            (ExprNode::Compare { comparison, .. }, [left, right]) if depth > 0 => {
                match (self.int_within(left, depth - 1), self.int_within(right, depth - 1)) {
                    (Some(left), Some(right)) => Some(comparison.holds(left, right) as i64),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    #[inline(always)]
    fn read_within(&mut self, place: &Place, depth: u32) -> Option<Value> {
        let indices = match place.indices.as_slice() {
            [] => (Some(0), None),
            [Index::Element(index)] if depth > 0 => (self.int_within(index, depth - 1), None),
            [Index::Element(row), Index::Element(column)] if depth > 0 => {
                (self.int_within(row, depth - 1), Some(self.int_within(column, depth - 1)?))
            }
            _ => return None,
        };
        let contents = match place.binding {
            Binding::Local(id) => &self.current.locals[id],
            Binding::Global(id) => &self.globals[id],
        };
        match (contents, indices) {
            (Some(contents), (Some(index), None)) if index >= 0 && index < contents.length as i64 => {
                Some(contents.list.get(index as usize))
            }
            (Some(contents), (Some(row @ 0..), Some(column @ 0..))) => match *contents.list.shape.axes() {
                [rows, columns] if row < rows as i64 && column < columns as i64 => {
                    Some(contents.list.get(columns * row as usize + column as usize))
                }
                _ => None,
            },
            _ => None,
        }
    }
}
