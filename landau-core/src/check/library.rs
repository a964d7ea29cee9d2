//! How the functions of `library.landau` and `special.landau` take their sizes from their arguments.

use crate::shape::Shape;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Routine {
    Solve,
    Interpolate,
    /// The function of this name, on each element. It is smooth, whatever pieces it is made of.
    Elementwise(&'static str),
}

impl Routine {
    pub fn name(self) -> &'static str {
        match self {
            Self::Solve => "solve",
            Self::Interpolate => "interpolate",
            Self::Elementwise(name) => name,
        }
    }

    /// The ints that it takes before these arguments and the shape of its result, or else what is wrong.
    /// `order` is [that of the solves](super::orders::of_solves).
    pub fn sizes(self, arguments: &[Shape], order: usize) -> Result<(Vec<usize>, Shape), String> {
        match (self, arguments) {
            (Self::Solve, [a, b]) => match (a.axes(), b.axes()) {
                (&[n, columns], &[rows] | &[rows, _]) if n == columns && n == rows => {
                    Ok((vec![n, b.of_row().len(), order], b.clone()))
                }
                _ => Err(format!(
                    "`solve` needs an [n, n] matrix, and a vector or a matrix of n rows; but the first {} and the second {}",
                    a.described(),
                    b.described()
                )),
            },
            (Self::Interpolate, [xs, ys, _]) => Ok((vec![table_length(xs, ys)?, ys.of_row().len()], ys.of_row())),
            _ => Ok((vec![arguments[0].len()], arguments[0].clone())),
        }
    }
}

/// How many rows a table has.
pub fn table_length(breakpoints: &Shape, rows: &Shape) -> Result<usize, String> {
    match (breakpoints.axes(), rows.axes()) {
        (&[length @ (1..)], &[count, ..]) if length == count => Ok(length),
        _ => Err(format!(
            "a table needs n points on one axis and n rows, with n at least 1; but the first argument {} and the second {}",
            breakpoints.described(),
            rows.described()
        )),
    }
}
