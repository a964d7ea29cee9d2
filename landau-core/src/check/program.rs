//! The checked program: every name resolved, every expression typed, every conversion explicit.
//!
//! Shapes are not part of a type. They may depend on loop variables, so they are checked when the program is traced.

pub use super::library::Routine;
use crate::interface;
use crate::op::{IntOp, Op};
use crate::shape::Shape;
use crate::source::Span;
use crate::syntax::ast;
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
#[derive(Clone, Debug, Default)]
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
    /// The derivatives that follow an operator without parentheses, each with whether it is of a literal.
    pub bare_derivatives: Vec<(Span, bool)>,
}

#[derive(Clone, Debug)]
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
    /// Another file, or a rewriting of some function. It serves only its callers.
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

#[derive(Clone, Debug, Default)]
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

impl Variable {
    pub fn described(&self, shape: Shape) -> interface::Variable {
        let Self { name, span, kind, doc, .. } = self;
        interface::Variable { name: name.clone(), is_int: *kind == Kind::Int, shape, doc: doc.clone(), span: *span }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    Local(usize),
    Global(usize),
}

/// A variable is declared by its place among its function's.
pub type Stmt = ast::Statement<usize, Place, Operation, Expr>;
pub type StmtNode = ast::StatementNode<usize, Place, Operation, Expr>;
pub type Index = ast::Index<Expr>;

/// Part or all of a named variable.
#[derive(Clone, Debug)]
pub struct Place {
    pub span: Span,
    pub binding: Binding,
    pub indices: Vec<Index>,
    pub rank: Rank,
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
        let dropped = indices.iter().filter(|index| index.is_element()).count();
        self.with(Self::Known(dropped), usize::saturating_sub)
    }
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub span: Span,
    pub kind: Kind,
    pub rank: Rank,
    /// Made of literals and constants alone.
    pub is_constant: bool,
    pub node: ExprNode,
    /// All that it is made of, but for the ints in its subscripts.
    pub operands: Vec<Expr>,
}

#[derive(Clone, Debug)]
pub enum ExprNode {
    Int(i64),
    /// The nearest double, and the digits as written for targets with more precision.
    Real(f64, String),
    Variable(Place),
    Subscript(Vec<Index>),
    Join,
    /// An operand of unknown rank, where a scalar is needed.
    Scalar,
    ToReal,
    Unary(Operation),
    /// The operations between the operands, applied from the left.
    Chain(Vec<Operation>),
    /// The int 1 where it holds, and 0 where not. One that `steers` the program must be known while compiling.
    Compare {
        comparison: Comparison,
        steers: bool,
    },
    /// `or`, or else `and`, of such ints. A scalar that decides it spares the rest.
    Either {
        is_or: bool,
    },
    Sum,
    Cross,
    MatrixProduct,
    Outer,
    Transpose,
    Select,
    Lookup,
    Call(usize),
    /// A call that the compiler supplies the sizes for.
    Library(Routine, usize),
    Derivative(Place),
    /// Stands for an expression whose error has been reported.
    Invalid,
}

/// What is done to each element, with the place to blame for it.
#[derive(Clone, Copy, Debug)]
pub struct Operation {
    pub operator: Operator,
    pub span: Span,
    /// Whether its operands are made of literals and constants alone.
    pub is_constant: bool,
    /// Whether an int result ends up as a real, where a truncated quotient is probably a mistake.
    pub becomes_real: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Operator {
    Real(Op),
    Int(IntOp),
    /// Takes the right side if it compares so with the left: `min` with `Less`, and `max` with `Greater`.
    Extreme(Comparison),
    Compare(Comparison),
    Either {
        is_or: bool,
    },
}

impl Operator {
    pub fn at(self, span: Span, is_constant: bool) -> Operation {
        Operation { operator: self, span, is_constant, becomes_real: false }
    }

    pub fn add(kind: Kind) -> Self {
        if kind == Kind::Real { Self::Real(Op::Add) } else { Self::Int(IntOp::Add) }
    }

    pub fn multiply(kind: Kind) -> Self {
        if kind == Kind::Real { Self::Real(Op::Multiply) } else { Self::Int(IntOp::Multiply) }
    }
}

impl Program {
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

    /// The globals that a declaration or its callees mention, and those in the lengths of parameters among them.
    pub fn mentioned_by(&self, uses: &Uses) -> Vec<usize> {
        let (mut globals, mut functions) = (std::collections::BTreeSet::new(), std::collections::BTreeSet::new());
        let mut pending = vec![uses];
        while let Some(uses) = pending.pop() {
            let new = uses.globals.iter().filter(|&&id| globals.insert(id)).map(|&id| &self.globals[id]);
            pending.extend(new.filter(|global| global.value.is_none()).map(|global| &global.uses));
            let called = uses.calls.iter().map(|call| call.function);
            pending.extend(called.filter(|&id| functions.insert(id)).map(|id| &self.functions[id].uses));
        }
        globals.into_iter().collect()
    }

    pub fn function_named(&self, name: &str) -> Option<usize> {
        self.functions.iter().position(|function| function.name() == name && function.origin != Origin::Library)
    }

    /// The externs, in the order of their declaration.
    pub fn externs(&self) -> impl Iterator<Item = usize> {
        (0..self.functions.len()).filter(|&id| self.functions[id].origin == Origin::Extern)
    }

    pub fn calls_externs(&self, id: usize) -> bool {
        self.family_of(id).any(|function| function.origin == Origin::Extern)
    }

    /// A function, and all that it calls through any chain.
    pub fn family_of(&self, id: usize) -> impl Iterator<Item = &Function> {
        let (_, called) = self.reachable_from(&self.functions[id].uses);
        called.into_iter().chain([id]).map(|id| &self.functions[id])
    }
}
