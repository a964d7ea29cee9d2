//! Random matrices, pieces, tables and externs.

use super::programs::Generator;

/// Externs, with the rules that give them derivatives, and constant tables.
pub const PRELUDE: &str = "extern real[2] probe(real h, real[2, 2] m, int[2] tags)
extern int count(real[1] h, int tag)
const real[5] KNOTS = {-0.9, -0.35, 0.1, 0.45, 1.3}
const real[5, 2] ROWS = {{1, 0}, {0.5, -1}, {0, 0.25}, {-2, 1}, {0.75, 3}}
const real[3, 3] SPARSE = {{1, 0, -0.5}, {0, 0, 2}, {0, -1, 0}}
real sensed(real h, real[4] m, int n) {
  real[2] both = probe(h, m, {n, 2})
  sensed = 0.1 * both[0] + 0.1 * count(h, n)
  sensed ' h = 0.2 * h
  discard sensed ' m
}
real resampled(real a, real b) {
  real[12] xs
  for i = [0 : 12] xs[i] = 0.31 * i - 1.7
  real[12] ys = sin(a * xs)
  ys[4] = 0.5
  for i = [0 : 20] resampled += 0.05 * interpolate(xs, ys, sin(b + i))
}
real[3] turned(real[3] v, real angle) {
  real[3, 3] R = {{cos(angle), -sin(angle), 0}, {sin(angle), cos(angle), 0}, {0, 0, 1}}
  turned = transpose(R) @ v
}
";

impl Generator {
    /// `a` is a scalar or has `length` elements, and `b` may be a scalar in either case.
    pub fn piece(&mut self, a: &str, b: &str, length: Option<usize>) -> String {
        let (test, order) = (self.expression(0, length), self.pick(&["<", ">", "<=", ">="]));
        match self.rng.u32(..9) {
            0 => format!("select({test} {order} 0.13, {a}, {b})"),
            1 => format!("select(not {test} {order} -0.21 or s > 0.3 and x[0] < 0, {b}, {a})"),
            // The side that is not chosen is NaN.
            2 => format!("select({a} > 0.13, sqrt({a} - 0.03), log(0.5 - {a}))"),
            3 => format!("{}({a}, {b} + 0.013)", self.pick(&["min", "max"])),
            4 => format!("({}(3 * {a} + 0.137) * {b})", self.pick(&["abs", "sign", "floor", "round"])),
            5 => format!("{}(0.5 * sin({a}))", self.pick(&["expm1", "log1p", "asinh", "atanh", "exprel"])),
            6 => format!("{}(1.5 + sqr({a}))", self.pick(&["acosh", "log2"])),
            7 => format!("hypot({a}, 2 + sin({b}))"),
            _ => format!("({b} / (1 + exp({a})))"),
        }
    }

    /// A scalar from a table or an extern.
    pub fn looked_up(&mut self, a: &str, b: &str) -> String {
        match self.rng.u32(..8) {
            6 => format!("resampled({a}, {b})"),
            0 => format!("(lookup(KNOTS, ROWS, {a})[{}] * {b})", self.index(2)),
            1 => format!("lookup(KNOTS, {}, {a})", self.expression(1, Some(5))),
            2 => format!("interpolate(KNOTS, ROWS[:, 1], {a})"),
            3 => format!("interpolate(KNOTS + 0.1 * s, {}, {a})", self.expression(0, Some(5))),
            4 if self.style.edits => format!("sensed({a}, {}, n)", self.expression(0, Some(4))),
            5 if self.style.edits => format!("select({b} > 0.13, sensed({a}, d[:4], 1), s)"),
            _ => format!("turned({}, {a})[{}]", self.expression(0, Some(3)), self.index(3)),
        }
    }

    /// Declares a matrix, and adds something made from it to a variable.
    pub fn matrix_statement(&mut self) {
        let mutable = self.mutable();
        let target = self.pick(&mutable);
        let fits = |size: &usize| *size == 1 || size * size <= self.allowance();
        let sizes: Vec<_> = [1, 2, 3, 3, 5, 9].into_iter().filter(fits).collect();
        let rows = self.pick(&sizes).min(target.length);
        let (m, columns) = (self.name("m"), self.pick(&sizes));
        let elements = self.expression(1, Some(rows * columns));
        self.line(&format!("real[{rows}, {columns}] {m} = {elements}"));
        let (u, v, column) = (self.expression(0, Some(rows)), self.expression(1, Some(columns)), self.index(columns));
        if self.chance(30) {
            self.line(&format!("{m}[:, {column}] *= cos({u})"));
        }
        let value = match self.rng.u32(..7) {
            0 => format!("{v} @ transpose({m})"),
            1 => format!("({m} + outer({u}, {v}))[:, {column}]"),
            2 => format!("({m} @ transpose({m}))[{}]", self.index(rows)),
            3 if rows == 3 => format!("SPARSE @ ({m} @ {v})"),
            4 if rows == 2 && !self.style.nests => {
                format!("solve({{{{sin({m}[0, 0]), 3}}, {{4, cos({m}[1][0])}}}}, {u})")
            }
            _ => format!("{m} @ {v}"),
        };
        let part = if target.is_scalar { target.name } else { self.window(&target.name, target.length, rows) };
        let value = if target.is_scalar { format!("sum({value})") } else { value };
        self.line(&format!("{part} += 0.1 * sin({value})"));
    }
}
