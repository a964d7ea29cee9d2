//! The checked program: every name resolved, every expression typed, every conversion explicit.
//!
//! Shapes are not part of a type. They may depend on loop variables, so they are checked when the program is traced.

pub use super::library::Routine;
use crate::op::{IntOp, Op};
use crate::source::Span;
pub use crate::syntax::ast::{Comparison, Kind};

#[derive(Debug, Default)]
pub struct Program {
    /// Constants and parameters, in the order of their declaration.
    pub globals: Vec<Global>,
    /// Those of the library, of the imports and of the file, then those that are derived. Externs are among them.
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
    /// The calls of built-in functions that can make a corner or a jump.
    pub corners: Vec<Span>,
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
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The file that is being compiled.
    Own,
    Imported,
    Library,
    /// The caller supplies it.
    Extern,
    /// The compiler wrote it, from this right-hand side.
    Derived(usize),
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
    /// Empty for a scalar.
    pub axes: Vec<Expr>,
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
    For(usize, Counting, Vec<Stmt>),
    If(Vec<(Expr, Vec<Stmt>)>, Vec<Stmt>),
    Print(Option<String>, Expr),
    Block(Vec<Stmt>),
}

/// `[from : to : step]`.
#[derive(Debug)]
pub struct Counting {
    pub from: Expr,
    pub to: Expr,
    pub step: Option<Expr>,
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
    pub indices: Vec<Index>,
    pub rank: Rank,
}

#[derive(Debug)]
pub enum Index {
    Element(Box<Expr>),
    Slice(Option<Box<Expr>>, Option<Box<Expr>>),
}

/// The number of axes. Whether `{a, b}` has one or more depends on lengths, so it is not always known yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rank {
    Known(usize),
    Unknown,
}

impl Rank {
    pub const SCALAR: Self = Self::Known(0);

    #[inline(always)]
    pub fn is_scalar(self) -> bool {
        matches!(self, Self::Known(0))
    }

    pub fn with(self, other: Self, combine: impl FnOnce(usize, usize) -> usize) -> Self {
        if let (Self::Known(a), Self::Known(b)) = (self, other) { Self::Known(combine(a, b)) } else { Self::Unknown }
    }

    /// That of an operation on each element of both.
    pub fn wider(self, other: Self) -> Self {
        self.with(other, usize::max)
    }

    pub fn after(self, indices: &[Index]) -> Self {
        let dropped = indices.iter().filter(|index| matches!(index, Index::Element(_))).count();
        self.with(Self::Known(dropped), usize::saturating_sub)
    }
}

#[derive(Debug)]
pub struct Expr {
    pub span: Span,
    pub kind: Kind,
    pub rank: Rank,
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
    Subscript(Box<Expr>, Vec<Index>),
    Join(Vec<Expr>),
    /// An expression of unknown rank, where a scalar is needed.
    Scalar(Box<Expr>),
    ToReal(Box<Expr>),
    Unary(Op, Box<Expr>),
    /// Binary operations on reals, applied from the left.
    Chain(Box<Expr>, Vec<(Op, Expr)>),
    IntUnary(IntOp, Box<Expr>),
    IntChain(Box<Expr>, Vec<IntStep>),
    Compare(Comparison, Box<Expr>, Box<Expr>),
    Not(Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    Sum(Box<Expr>),
    Cross(Box<Expr>, Box<Expr>),
    MatrixProduct(Box<Expr>, Box<Expr>),
    Outer(Box<Expr>, Box<Expr>),
    Transpose(Box<Expr>),
    /// The condition, then the two sides.
    Select(Box<Condition>, Box<[Expr; 2]>),
    /// `min` with `Less`, and `max` with `Greater`.
    Extreme(Comparison, Box<[Expr; 2]>),
    /// The edges, the rows, and where to look.
    Lookup(Box<[Expr; 3]>),
    Call(usize, Vec<Expr>),
    /// A call that the compiler supplies the sizes for.
    Library(Routine, usize, Vec<Expr>),
    Derivative(Box<Expr>, Place),
    /// Stands for an expression whose error has been reported.
    Invalid,
}

impl Expr {
    /// Those that it is made of, but for the ints in its subscripts.
    pub fn operands(&self) -> Vec<&Self> {
        use ExprNode::*;
        match &self.node {
            Int(_) | Real(..) | Read(_) | Invalid => Vec::new(),
            Subscript(a, _)
            | Scalar(a)
            | ToReal(a)
            | Unary(_, a)
            | IntUnary(_, a)
            | Not(a)
            | Sum(a)
            | Transpose(a)
            | Derivative(a, _) => vec![a],
            Compare(_, a, b) | Cross(a, b) | MatrixProduct(a, b) | Outer(a, b) => vec![a, b],
            Join(list) | All(list) | Any(list) | Call(_, list) | Library(_, _, list) => list.iter().collect(),
            Chain(first, rest) => [&**first].into_iter().chain(rest.iter().map(|(_, operand)| operand)).collect(),
            IntChain(first, steps) => [&**first].into_iter().chain(steps.iter().map(|step| &step.operand)).collect(),
            Select(condition, sides) => condition.operands().into_iter().chain(&**sides).collect(),
            Extreme(_, sides) => sides.iter().collect(),
            Lookup(operands) => operands.iter().collect(),
        }
    }
}

/// The first argument of `select`, which may compare reals.
#[derive(Debug)]
pub enum Condition {
    Compare(Comparison, Box<[Expr; 2]>),
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Condition {
    pub fn operands(&self) -> Vec<&Expr> {
        match self {
            Self::Compare(_, sides) => sides.iter().collect(),
            Self::Not(inner) => inner.operands(),
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::operands).collect(),
        }
    }

    pub fn rank(&self) -> Rank {
        self.operands().into_iter().fold(Rank::SCALAR, |rank, operand| rank.wider(operand.rank))
    }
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
        self.functions.iter().position(|function| function.name() == name && function.origin != Origin::Library)
    }

    /// The externs, in the order of their declaration.
    pub fn externs(&self) -> impl Iterator<Item = usize> {
        (0..self.functions.len()).filter(|&id| self.functions[id].origin == Origin::Extern)
    }

    /// A function, and all that it calls through any chain.
    pub fn family_of(&self, id: usize) -> impl Iterator<Item = &Function> {
        let (_, called) = self.reachable_from(&self.functions[id].uses);
        called.into_iter().chain([id]).map(|id| &self.functions[id])
    }
}
