//! What a compiled module shows to its callers: names, types and documentation.

use crate::literal;
use crate::shape::Shape;
use crate::source::Span;

/// An argument, a result or a constant, with its shape worked out.
#[derive(Clone, Debug, Default)]
pub struct Variable {
    pub name: String,
    pub is_int: bool,
    pub shape: Shape,
    pub doc: Vec<String>,
    pub span: Span,
}

impl Variable {
    pub fn reals(name: &str, length: usize) -> Self {
        Self { name: name.to_owned(), shape: Shape::Vector(length), ..Self::default() }
    }

    pub fn elements(&self) -> usize {
        self.shape.len()
    }

    /// The elements of an array, whatever its shape. `None` for a scalar.
    pub fn length(&self) -> Option<usize> {
        (!self.shape.is_scalar()).then(|| self.shape.len())
    }
}

/// The result carries the function's name and documentation.
#[derive(Clone, Debug, Default)]
pub struct Signature {
    pub result: Variable,
    pub arguments: Vec<Variable>,
    /// Whether the caller must also supply the externs.
    pub takes_externs: bool,
}

pub struct Constant {
    pub variable: Variable,
    pub values: Vec<literal::Constant>,
}
