//! What a compiled module shows to its callers: names, types and documentation.

use crate::ir::Space;
use crate::literal;
use crate::source::Span;

/// An argument, a result or a constant, with its length worked out.
#[derive(Clone, Debug, Default)]
pub struct Variable {
    pub name: String,
    pub is_int: bool,
    /// `None` for a scalar.
    pub length: Option<usize>,
    pub doc: Vec<String>,
    pub span: Span,
}

impl Variable {
    pub fn reals(name: &str, length: usize) -> Self {
        Self { name: name.to_owned(), length: Some(length), ..Self::default() }
    }

    pub fn elements(&self) -> usize {
        self.length.unwrap_or(1)
    }
}

/// The result carries the function's name and documentation.
#[derive(Clone, Debug, Default)]
pub struct Signature {
    pub result: Variable,
    pub arguments: Vec<Variable>,
}

impl Signature {
    /// The argument or result that a space stands for.
    pub fn variable(&self, space: Space) -> Option<&Variable> {
        match space {
            Space::Result => Some(&self.result),
            Space::Argument(index) => Some(&self.arguments[index as usize]),
            _ => None,
        }
    }

    pub fn holds_ints(&self, space: Space) -> bool {
        self.variable(space).is_some_and(|variable| variable.is_int)
    }

    pub fn is_scalar(&self, space: Space) -> bool {
        self.variable(space).is_some_and(|variable| variable.length.is_none())
    }
    /// The first input of each argument, and the end of the last.
    pub fn input_starts(&self) -> Vec<u32> {
        let ends = self.arguments.iter().scan(0, |end, argument| {
            *end += argument.elements() as u32;
            Some(*end)
        });
        std::iter::once(0).chain(ends).collect()
    }
}

pub struct Constant {
    pub variable: Variable,
    pub values: Vec<literal::Constant>,
}
