//! The checked program: every name resolved, every expression typed, every conversion explicit.
//!
//! Lengths are not part of a type. They may depend on loop variables, so they are checked when the program is traced.

use crate::op::{IntOp, Op};
use crate::source::Span;
pub use crate::syntax::ast::{Comparison, Kind};

#[derive(Debug, Default)]
pub struct Program {
    /// Constants and parameters, in the order of their declaration.
    pub globals: Vec<Global>,
    pub functions: Vec<Function>,
}

#[derive(Debug)]
pub struct Global {
    pub variable: Variable,
    /// `None` for a parameter.
    pub value: Option<Expr>,
    pub uses: Uses,
}

/// What a declaration mentions directly, by index.
#[derive(Debug, Default)]
pub struct Uses {
    pub globals: Vec<usize>,
    pub calls: Vec<Call>,
    /// The deepest nesting of the declaration itself.
    pub depth: usize,
    pub takes_derivatives: bool,
    /// Whether it annotates or discards by one of its arguments.
    pub edits_by_arguments: bool,
}

#[derive(Debug)]
pub struct Call {
    pub function: usize,
    pub span: Span,
    pub depth: usize,
}

#[derive(Debug)]
pub struct Function {
    /// The result, then the arguments, then every other variable.
    pub variables: Vec<Variable>,
    pub argument_count: usize,
    pub body: Vec<Stmt>,
    pub uses: Uses,
    /// The right-hand side, if the compiler wrote this function.
    pub derived_from: Option<usize>,
}

impl Function {
    pub fn result(&self) -> &Variable {
        &self.variables[0]
    }

    pub fn name(&self) -> &str {
        &self.result().name
    }

    pub fn arguments(&self) -> &[Variable] {
        &self.variables[1..=self.argument_count]
    }
}

#[derive(Debug)]
pub struct Variable {
    pub name: String,
    pub span: Span,
    pub kind: Kind,
    pub length: Option<Expr>,
    pub doc: Vec<String>,
    /// Whether it is an argument that stands right of a `'`.
    pub is_column: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    Local(usize),
    Global(usize),
}

#[derive(Debug)]
pub struct Stmt {
    pub span: Span,
    pub node: StmtNode,
}

#[derive(Debug)]
pub enum StmtNode {
    Declare(usize, Option<Expr>),
    Assign(Place, Option<Update>, Expr),
    /// An annotation, or without a value a `discard`.
    Annotate(Place, Place, Option<Expr>),
    For(usize, Expr, Expr, Vec<Stmt>),
    If(Vec<(Expr, Vec<Stmt>)>, Vec<Stmt>),
    Print(Option<String>, Expr),
    Block(Vec<Stmt>),
}

#[derive(Clone, Copy, Debug)]
pub enum Update {
    Real(Op),
    Int(IntOp),
}

/// Part or all of a named variable.
#[derive(Debug)]
pub struct Place {
    pub span: Span,
    pub binding: Binding,
    pub selection: Selection,
    pub is_array: bool,
}

#[derive(Debug)]
pub enum Selection {
    Whole,
    Element(Box<Expr>),
    Slice(Option<Box<Expr>>, Option<Box<Expr>>),
}

#[derive(Debug)]
pub struct Expr {
    pub span: Span,
    pub kind: Kind,
    pub is_array: bool,
    /// Made of literals and constants alone.
    pub is_constant: bool,
    pub node: ExprNode,
}

#[derive(Debug)]
pub enum ExprNode {
    Int(i64),
    /// The nearest double, and the digits as written for targets with more precision.
    Real(f64, String),
    Read(Place),
    Select(Box<Expr>, Selection),
    Array(Vec<Expr>),
    ToReal(Box<Expr>),
    Unary(Op, Box<Expr>),
    /// Binary operations on reals, applied from the left.
    Chain(Box<Expr>, Vec<(Op, Expr)>),
    /// A real raised to a constant int.
    WholePower(Box<Expr>, Box<Expr>),
    IntUnary(IntOp, Box<Expr>),
    IntChain(Box<Expr>, Vec<IntStep>),
    Compare(Comparison, Box<Expr>, Box<Expr>),
    Not(Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    Sum(Box<Expr>),
    Cross(Box<Expr>, Box<Expr>),
    Call(usize, Vec<Expr>),
    Derivative(Box<Expr>, Place),
    /// Stands for an expression whose error has been reported.
    Invalid,
}

#[derive(Debug)]
pub struct IntStep {
    pub op: IntOp,
    pub operand: Expr,
    /// Whether the result ends up as a real, where a truncated quotient is probably a mistake.
    pub becomes_real: bool,
}

impl Program {
    /// The globals that a declaration reaches through any chain of calls and constants, in declaration order.
    pub fn globals_used_by(&self, uses: &Uses) -> Vec<usize> {
        let (globals, _) = self.reachable_from(uses);
        globals
    }

    /// The globals and the functions that a declaration reaches, each in declaration order.
    pub fn reachable_from(&self, uses: &Uses) -> (Vec<usize>, Vec<usize>) {
        let (mut globals, mut functions) = (std::collections::BTreeSet::new(), std::collections::BTreeSet::new());
        let mut pending = vec![uses];
        while let Some(uses) = pending.pop() {
            pending.extend(uses.globals.iter().filter(|&&id| globals.insert(id)).map(|&id| &self.globals[id].uses));
            let called = uses.calls.iter().map(|call| call.function);
            pending.extend(called.filter(|&id| functions.insert(id)).map(|id| &self.functions[id].uses));
        }
        (globals.into_iter().collect(), functions.into_iter().collect())
    }

    pub fn function_named(&self, name: &str) -> Option<usize> {
        self.functions.iter().position(|function| function.name() == name)
    }
}
