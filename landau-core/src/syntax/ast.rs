//! The program as it was written.

pub use crate::op::Comparison;
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    Int,
    #[default]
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

pub type Stmt = Statement<Declaration, Place, Operator, Expr>;
pub type StmtNode = StatementNode<Declaration, Place, Operator, Expr>;

/// The checked program has the same statements, with its own variables, places, operators and expressions.
#[derive(Debug)]
pub struct Statement<V, P, O, E> {
    pub span: Span,
    pub node: StatementNode<V, P, O, E>,
}

type Block<V, P, O, E> = Vec<Statement<V, P, O, E>>;

#[derive(Debug)]
pub enum StatementNode<V, P, O, E> {
    Declare(V, Option<E>),
    /// `target = value`, or with an operator `target += value`.
    Assign(P, Option<O>, E),
    /// `target ' columns = value`, or without a value `discard target ' columns`.
    Annotate(P, P, Option<E>),
    /// The two bounds, then any step.
    For(V, Vec<E>, Block<V, P, O, E>),
    /// The conditions of an `if … else if …` chain, and the body of each and of the final `else`.
    If(Vec<E>, Vec<Block<V, P, O, E>>),
    Print(Option<String>, E),
    Block(Block<V, P, O, E>),
}

impl<V, P, O, E> Statement<V, P, O, E> {
    /// The statements directly within it.
    pub fn inner(&self) -> impl Iterator<Item = &Self> {
        let bodies = match &self.node {
            StatementNode::For(.., body) | StatementNode::Block(body) => std::slice::from_ref(body),
            StatementNode::If(_, bodies) => bodies,
            _ => &[],
        };
        bodies.iter().flatten()
    }
}

#[derive(Debug)]
pub struct Place {
    pub span: Span,
    pub name: Name,
    pub indices: Vec<Index>,
}

#[derive(Clone, Debug)]
pub enum Index<E = Expr> {
    Element(Box<E>),
    Slice(Option<Box<E>>, Option<Box<E>>),
}

impl<E> Index<E> {
    pub fn is_element(&self) -> bool {
        matches!(self, Self::Element(_))
    }
}

#[derive(Debug)]
pub struct Expr {
    pub span: Span,
    pub node: ExprNode,
    pub operands: Vec<Expr>,
}

impl Expr {
    /// The first of a chain.
    pub fn operator(&self) -> Option<Operator> {
        if let ExprNode::Chain(operators) = &self.node { Some(operators[0]) } else { None }
    }
}

#[derive(Debug)]
pub enum ExprNode {
    Number(String),
    Name(Name),
    Call(Name),
    Array,
    Subscript(Vec<Index>),
    Derivative(Place),
    Negate,
    Not,
    /// The operators between the operands, all of one level. A list rather than a tree, so that a long sum is not deep.
    Chain(Vec<Operator>),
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
