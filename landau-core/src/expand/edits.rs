//! Turns the edits that the planner cannot follow into arithmetic.
//!
//! After `u ' x = e`, u is its old self with x held still, plus the integral of e over the change of x.

use super::builder::Builder;
use super::forward;
use super::freeze::Frozen;
use crate::diagnostic::Fallible;
use crate::id::Column;
use crate::op::{Algebra, Op, Op::Increment, formula};
use crate::runs::Runs;
use crate::slice::Goal;
use crate::trace::value::Value;
use std::ops::Range;

/// One statement's edit of some values.
pub struct EditExpander<'a> {
    pub frozen: &'a mut Frozen,
    pub columns: Range<Column>,
    /// Whether it concerns all that came through the arguments with these columns.
    pub reaches_caller: bool,
    /// How often the values are differentiated afterwards, and by which columns.
    pub order: usize,
    pub later: Runs,
}

impl EditExpander<'_> {
    /// `slopes` has a list for each of `values`, which is empty for a `discard`.
    pub fn apply(&mut self, out: &mut Builder, values: &mut [Value], slopes: &[Vec<Value>]) -> Fallible<()> {
        self.hold_still(out, values, self.columns.clone())?;
        out.repeat("row", values.len(), |out, row| {
            out.repeat("column", slopes[row].len(), |out, index| {
                let (column, mut slope) = (self.columns.start + index as u32, [slopes[row][index]]);
                if self.order > 1 {
                    // Where two edits disagree, the later decides.
                    self.hold_still(out, &mut slope, column + 1..self.columns.end)?;
                }
                let integral = self.integral(out, slope[0], column)?;
                values[row] = out.apply(Op::Add, values[row].as_operand(), integral);
                Ok(())
            })
        })
    }

    fn hold_still(&mut self, out: &mut Builder, values: &mut [Value], columns: Range<Column>) -> Fallible<()> {
        if self.reaches_caller {
            self.frozen.freeze(out, values, columns.clone())?;
        }
        // An annotation of an argument may have given them derivatives by these columns that came through no formal.
        if self.later.overlaps(columns.clone()) {
            values.iter_mut().for_each(|value| *value = out.discard(*value, columns.clone()));
        }
        Ok(())
    }

    /// By parts, with δ for the change: δ (e − δ/2 (e′ − δ/3 (e″ − …))), as far as the order needs.
    fn integral(&self, out: &mut Builder, slope: Value, column: Column) -> Fallible<Value> {
        let variable = if self.reaches_caller { Value::edited(out.formal(column)) } else { out.variable(column) };
        let columns = Runs::from(column..column + 1);
        let goal = Goal {
            later: self.later.union(&columns),
            later_order: self.order,
            columns,
            is_by_arguments: self.reaches_caller,
        };
        let mut derivatives = vec![slope];
        while derivatives.len() < self.order
            && let [(_, next)] = forward::derivatives(out, &derivatives[derivatives.len() - 1..], &goal, None)?[0][..]
        {
            derivatives.push(next);
        }
        let mut factor = derivatives.pop().expect("the slope is there");
        while let Some(lower) = derivatives.pop() {
            let divisor = out.int(derivatives.len() as i64 + 2);
            factor = formula!(out, lower - ((factor / divisor) Increment variable));
        }
        Ok(out.apply(Op::Increment, factor, variable))
    }
}
