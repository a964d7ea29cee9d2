//! The program as it was written.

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
    pub length: Option<Expr>,
    pub name: Name,
    /// The comments that describe it, a line each.
    pub doc: Vec<String>,
}

#[derive(Debug)]
pub enum Item {
    Constant(Declaration, Expr),
    Parameter(Declaration),
    Function(Function),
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
    For(Name, Expr, Expr, Vec<Stmt>),
    /// The arms of an `if … else if …` chain, and the final `else`.
    If(Vec<(Expr, Vec<Stmt>)>, Vec<Stmt>),
    Print(Option<Name>, Expr),
    Block(Vec<Stmt>),
}

#[derive(Debug)]
pub struct Place {
    pub span: Span,
    pub name: Name,
    pub subscript: Option<Subscript>,
}

#[derive(Debug)]
pub enum Subscript {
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
    Subscript(Box<Expr>, Subscript),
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
    Power,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
}

impl Comparison {
    pub fn holds(self, left: i64, right: i64) -> bool {
        match self {
            Self::Less => left < right,
            Self::LessOrEqual => left <= right,
            Self::Greater => left > right,
            Self::GreaterOrEqual => left >= right,
            Self::Equal => left == right,
            Self::NotEqual => left != right,
        }
    }
}
