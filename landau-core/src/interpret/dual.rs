//! Sparse dual numbers. The rules of differentiation here are written apart from the compiler's, to judge them.

use crate::op::{Library, Math, Op};
use std::ops::Range;
use std::rc::Rc;

pub type Column = u64;

/// A value with its derivatives, sorted by column. A column that is absent is zero by structure.
#[derive(Clone, Debug, Default)]
pub struct Dual {
    pub value: f64,
    gradient: Rc<Vec<(Column, f64)>>,
}

impl Dual {
    pub fn constant(value: f64) -> Self {
        Self { value, gradient: Rc::default() }
    }

    pub fn derivative(&self, column: Column) -> f64 {
        self.gradient.binary_search_by_key(&column, |entry| entry.0).map_or(0.0, |at| self.gradient[at].1)
    }

    /// Replaces the derivatives in `columns`. With no `values` they become zero by structure.
    pub fn set_derivatives(&mut self, columns: Range<Column>, values: impl IntoIterator<Item = f64>) {
        let [from, to] = [columns.start, columns.end].map(|end| self.gradient.partition_point(|entry| entry.0 < end));
        Rc::make_mut(&mut self.gradient).splice(from..to, columns.zip(values));
    }

    /// Consumes the left operand, so that adding to a total touches only the addend's columns.
    pub fn apply(mut self, op: Op, right: &Self, library: Library) -> Self {
        let (a, b) = (self.value, right.value);
        self.value = op.evaluate(a, b, library);
        if op == Op::WholePower(0) {
            return Self::constant(self.value);
        }
        let (by_a, by_b) = partials(op, a, b, self.value);
        if by_a != 1.0 && !self.gradient.is_empty() {
            Rc::make_mut(&mut self.gradient).iter_mut().for_each(|entry| entry.1 *= by_a);
        }
        if op.arity() == 2 && !right.gradient.is_empty() {
            add_scaled(Rc::make_mut(&mut self.gradient), by_b, &right.gradient);
        }
        self
    }
}

fn add_scaled(total: &mut Vec<(Column, f64)>, scale: f64, addend: &[(Column, f64)]) {
    let (known, mut at) = (total.len(), 0);
    for &(column, derivative) in addend {
        if at < known && total[at].0 < column {
            at += total[at..known].partition_point(|entry| entry.0 < column);
        }
        if at < known && total[at].0 == column {
            total[at].1 += scale * derivative;
            at += 1;
        } else {
            total.push((column, scale * derivative));
        }
    }
    if known > 0 && total.len() > known && total[known].0 < total[known - 1].0 {
        // Two sorted runs, which a stable sort merges in one pass.
        total.sort_by_key(|entry| entry.0);
    }
}

/// The partial derivatives of `y = op(a, b)`.
fn partials(op: Op, a: f64, b: f64, y: f64) -> (f64, f64) {
    let by_a = match op {
        Op::Add => return (1.0, 1.0),
        Op::Subtract => return (1.0, -1.0),
        Op::Multiply => return (b, a),
        Op::Divide => return (1.0 / b, -y / b),
        Op::Math(Math::Atan2) => return (b / (a * a + b * b), -a / (a * a + b * b)),
        Op::Math(Math::Pow) => {
            let by_base = if b == 0.0 { 0.0 } else { b * a.powf(b - 1.0) };
            return (by_base, if y == 0.0 { 0.0 } else { y * a.ln() });
        }
        Op::Negate => -1.0,
        Op::Copy => 1.0,
        Op::Sqrt => 0.5 / y,
        Op::WholePower(n) => f64::from(n) * a.powi(i32::from(n) - 1),
        Op::Math(Math::Cbrt) => 1.0 / (3.0 * y * y),
        Op::Math(Math::Exp) => y,
        Op::Math(Math::Log) => 1.0 / a,
        Op::Math(Math::Log10) => 1.0 / (a * std::f64::consts::LN_10),
        Op::Math(Math::Sin) => a.cos(),
        Op::Math(Math::Cos) => -a.sin(),
        Op::Math(Math::Tan) => a.cos().powi(-2),
        Op::Math(Math::Asin) => 1.0 / ((1.0 - a) * (1.0 + a)).sqrt(),
        Op::Math(Math::Acos) => -1.0 / ((1.0 - a) * (1.0 + a)).sqrt(),
        Op::Math(Math::Atan) => 1.0 / (1.0 + a * a),
        Op::Math(Math::Sinh) => a.cosh(),
        Op::Math(Math::Cosh) => a.sinh(),
        Op::Math(Math::Tanh) => a.cosh().powi(-2),
        Op::Int(_) | Op::PowByBase | Op::PowByExponent => unreachable!("{op:?} is not in a checked program"),
    };
    (by_a, 0.0)
}
