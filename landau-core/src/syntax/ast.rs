//! The program as it was written.

pub use crate::op::Comparison;
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Int,
    Real,
}

#[derive(Debug)]
pub struct Declaration {
    pub kind: Kind,
    /// Empty for a scalar.
    pub axes: Vec<Expr>,
    pub name: Name,
    /// The comments that describe it, a line each.
    pub doc: Vec<String>,
}

#[derive(Debug)]
pub enum Item {
    Constant(Declaration, Expr),
    Parameter(Declaration),
    Function(Function),
    /// It has no body.
    Extern(Function),
    Import(String, Span),
}

#[derive(Debug)]
pub struct Function {
    pub result: Declaration,
    pub arguments: Vec<Declaration>,
    pub body: Vec<Stmt>,
}

#[derive(Debug)]
pub struct Stmt {
    pub span: Span,
    pub node: StmtNode,
}

#[derive(Debug)]
pub enum StmtNode {
    Declare(Declaration, Option<Expr>),
    /// `target = value`, or with an operator `target += value`.
    Assign(Place, Option<Operator>, Expr),
    /// `target ' columns = value`, or without a value `discard target ' columns`.
    Annotate(Place, Place, Option<Expr>),
    /// The bounds, then the step.
    For(Name, Expr, Expr, Option<Expr>, Vec<Stmt>),
    /// The arms of an `if … else if …` chain, and the final `else`.
    If(Vec<(Expr, Vec<Stmt>)>, Vec<Stmt>),
    Print(Option<Name>, Expr),
    Block(Vec<Stmt>),
}

#[derive(Debug)]
pub struct Place {
    pub span: Span,
    pub name: Name,
    pub indices: Vec<Index>,
}

#[derive(Debug)]
pub enum Index {
    Element(Box<Expr>),
    Slice(Option<Box<Expr>>, Option<Box<Expr>>),
}

#[derive(Debug)]
pub struct Expr {
    pub span: Span,
    pub node: ExprNode,
}

#[derive(Debug)]
pub enum ExprNode {
    Number(String),
    Name(Name),
    Call(Name, Vec<Expr>),
    Array(Vec<Expr>),
    Subscript(Box<Expr>, Vec<Index>),
    Derivative(Box<Expr>, Place),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    /// Operators of one level, applied from the left. A list rather than a tree, so that a long sum is not deep.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Compare(Comparison),
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    MatrixProduct,
    Power,
}
