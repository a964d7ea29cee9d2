//! The loop IR that both back ends print.

mod index;
mod usage;
mod visit;

pub use index::{Atom, Clamped, Entries, FromModel, Held, Index, Size, Sizes, SparsePart, Table, TableId};
pub use usage::{Instructions, Usage};

use crate::interface::{Signature, Variable};
use crate::literal::{Caption, Constant};
use crate::op::Op;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Default)]
pub struct Function {
    pub signature: Signature,
    /// The scratch spaces in use, with their lengths.
    pub scratch: Vec<(Space, Index)>,
    pub body: Vec<Stmt>,
    /// Parts of the body that are functions of their own, to keep each small. A part calls only earlier ones.
    pub parts: Vec<Vec<Stmt>>,
    pub locals: Locals,
    pub counts: Counts,
    pub table_entries: usize,
    pub from_model: FromModel,
    /// Whether it gains too little from the widest vectors to have a copy for them.
    pub is_narrow: bool,
}

impl Function {
    /// Reals of scratch space, with each space starting on a cache line. `None` if a model sets it.
    pub fn scratch_length(&self) -> Option<usize> {
        self.scratch.iter().map(|(_, length)| Some((length.as_constant()? as usize).next_multiple_of(8))).sum()
    }

    /// The same, or a little more, in any case.
    pub fn scratch_bound(&self) -> Index {
        let padded = || self.scratch.iter().fold(Index::default(), |all, (_, length)| all + length + 7);
        self.scratch_length().map_or_else(padded, |length| (length as i64).into())
    }

    /// What it takes from a model, after its arguments.
    pub fn held(&self) -> BTreeSet<Held> {
        let lengths = self.scratch.iter().map(|(_, length)| length).chain(self.from_model.axes.values().flatten());
        let body = Usage::of_function(self).pop().unwrap_or_default();
        lengths.flat_map(Index::held).chain(body.held).collect()
    }
}

/// The work of one call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Operations that compute values. A call to the math library counts as one.
    pub values: u64,
    /// Operations that compute the partial derivatives within blocks of straight-line code.
    pub partials: u64,
    /// Multiply-adds that carry derivatives from block to block.
    pub row_multiply_adds: u64,
    /// Multiply-adds in products of the local Jacobian and annotated derivatives.
    pub product_multiply_adds: u64,
    /// Elements copied or zeroed to complete the result.
    pub copies: u64,
}

impl Counts {
    /// All the arithmetic.
    pub fn total(&self) -> u64 {
        self.values + self.partials + self.row_multiply_adds + self.product_multiply_adds
    }
}

/// An array that generated code addresses. No two overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Space {
    Result,
    Argument(u32),
    /// Not an array, but passed along like one.
    Externs,
    /// Values that outlive their block.
    Values,
    /// Their derivatives.
    Rows,
    /// Derivatives that later arithmetic reads, and the arguments and results of calls.
    Buffers,
    /// Annotated derivatives that could not be read in place.
    Seeds,
    /// Copies of strided data, in which the iterations of a loop are neighbours.
    Transposed,
    /// A long array of a nest, and those that take its place later. The variable has its name.
    Array(Local),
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
        self.variable(space).is_some_and(|variable| variable.shape.is_scalar())
    }

    /// Whether vectors and kernels can read it in place. A scalar argument has no address, and ints need converting.
    pub fn is_array_of_reals(&self, space: Space) -> bool {
        !self.holds_ints(space) && (space == Space::Result || !self.is_scalar(space))
    }

    /// What a caller passes, in order.
    pub fn spaces(&self) -> impl Iterator<Item = Space> + use<> {
        let arguments = (0..self.arguments.len() as u32).map(Space::Argument);
        std::iter::once(Space::Result).chain(arguments).chain(self.takes_externs.then_some(Space::Externs))
    }
}

/// A variable of generated code: a real, a vector or a counter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Local(pub u32);

/// The variables of a function that is being built.
#[derive(Default)]
pub struct Locals {
    /// Per [`Local`]: the name that it would like.
    pub names: Vec<String>,
    /// Those that hold values, which must be computed exactly as written. The rest hold derivatives.
    pub primal: FxHashSet<Local>,
}

impl Locals {
    pub fn add(&mut self, name: &str) -> Local {
        self.names.push(name.to_owned());
        Local(self.names.len() as u32 - 1)
    }

    /// Adds a statement that evaluates `value`, unless it costs nothing. Returns an expression that costs nothing.
    pub fn named(&mut self, name: &str, width: Width, value: Expr, statements: &mut Vec<Stmt>) -> Expr {
        if matches!(value, Expr::Local(_) | Expr::Literal(_)) {
            return value;
        }
        let local = self.add(name);
        statements.push(Stmt::Let { local, width, is_mutable: false, value });
        Expr::Local(local)
    }
}

/// The reals in the narrowest vector.
pub const QUAD: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Scalar,
    /// Four reals.
    Quad,
    /// The widest vector of the CPU path, at least four reals.
    Wide,
}

/// Loading from or storing to an array of ints converts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    pub space: Space,
    pub index: Index,
    pub width: Width,
}

impl Place {
    pub fn scalar(space: Space, index: Index) -> Self {
        Self { space, index, width: Width::Scalar }
    }
}

#[derive(Clone, Debug)]
pub enum Expr {
    Local(Local),
    Literal(Constant),
    /// A whole number, which unlike an index may be negative.
    Whole(Index),
    Lookup(Arc<[Constant]>, Index, Width),
    Load(Place),
    Apply(Op, Width, Vec<Expr>),
    Intrinsic(Intrinsic, Width, Vec<Expr>),
    /// Within [`Stmt::EachLane`]: the lane's element of one of its arrays.
    Lane(Local),
}

/// An operation that only generated code has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intrinsic {
    /// `a * b + c`, fused where the CPU path can.
    MultiplyAdd,
    /// The second operand where the first is not 0, and the third elsewhere. The width is that of the first.
    Select,
    /// Hides a literal from the target's compiler, which would otherwise replace a library call by its own arithmetic.
    Opaque,
    /// A vector with a scalar in every lane.
    Splat,
    /// A quad of four scalars.
    Pack,
    /// Within [`Lanes`]: a vector of what a scalar is in each lane's iteration.
    Gather,
    /// Within [`Lanes`]: a vector with zeros in the lanes that have no iteration.
    InUse,
    /// The sum of a vector's lanes, in any order.
    Sum,
}

impl Expr {
    pub const ZERO: Self = Self::Literal(Constant::Int(0));

    /// A scalar at any width.
    pub fn splat(self, width: Width) -> Self {
        if width == Width::Scalar { self } else { Self::Intrinsic(Intrinsic::Splat, width, vec![self]) }
    }
}

pub const PRODUCT_NUMBERS: usize = 2 + 5 * 4;

/// For each row `r`, summed over `k` from `starts[r]` to `ends[r]`:
/// `to[targets[r]..][..width] (+)= Σ rows[entries[r] + k - starts[r]] * seeds[seed_rows[k]..][..width]`.
#[derive(Clone, Debug)]
pub struct Product {
    /// The height and the width; then `first`, `run`, `step` and `jump` for the entries, starts, ends, seed rows and
    /// targets. They stand for `first + i / run * jump + i % run * step`, or if `run` is zero, for `list[first + i]`.
    pub numbers: [Index; PRODUCT_NUMBERS],
    pub list: Table,
    pub seeds: Space,
    pub to: Space,
    pub adds: bool,
}

/// Consecutive reals in memory.
#[derive(Clone, Debug)]
pub struct Region {
    pub space: Space,
    pub start: Index,
    pub length: Index,
}

#[derive(Clone, Debug)]
pub enum Argument {
    /// A scalar, or an array of one element.
    Single(Expr),
    Memory(Region),
    Table(Arc<[Constant]>),
}

impl Argument {
    pub fn len(&self) -> Index {
        match self {
            Self::Single(_) => 1.into(),
            Self::Memory(region) => region.length.clone(),
            Self::Table(table) => (table.len() as i64).into(),
        }
    }

    pub fn region(&self) -> Option<&Region> {
        if let Self::Memory(region) = self { Some(region) } else { None }
    }
}

/// Work on whole arrays, which generated code calls a function for.
#[derive(Clone, Debug)]
pub enum Routine {
    /// The extern with this place among the module's.
    Extern(usize),
    /// From breakpoints and a real: the index of the last breakpoint that is not above it, or 0.
    Search,
    /// From partials: rows of derivatives, by playing the tape with these steps.
    Tape(Table),
}

/// A loop whose iterations run side by side. `counter` is that of the first lane, and vectors are [`Width::Wide`].
#[derive(Clone, Debug)]
pub struct Lanes {
    pub counter: Local,
    pub from: Index,
    pub to: Index,
    /// Names for how many lanes have an iteration, and for one of them.
    pub count: Local,
    pub lane: Local,
    /// The body is printed once for each.
    pub phases: &'static [Phase],
    pub body: Vec<Stmt>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Runs for as long as every lane has an iteration.
    Whole,
    /// Runs to the end, and touches memory only for the lanes that have one.
    Masked,
    /// Runs to the end in whole vectors, the last of which repeats some iterations.
    Overlapping,
}

#[derive(Clone, Debug)]
pub enum Stmt {
    /// A scope, with the source line that it comes from, if any.
    Block {
        line: Option<String>,
        body: Vec<Stmt>,
    },
    Let {
        local: Local,
        width: Width,
        is_mutable: bool,
        value: Expr,
    },
    Assign(Local, Expr),
    Store(Place, Expr),
    For {
        counter: Local,
        from: Index,
        to: Index,
        body: Vec<Stmt>,
    },
    IfLess {
        left: Index,
        right: Index,
        body: Vec<Stmt>,
    },
    Switch {
        selector: Index,
        arms: Vec<Vec<Stmt>>,
    },
    /// Advances `counter` from zero by each phase's width for as long as that fits within `length`.
    RowLoop {
        counter: Local,
        length: Index,
        phases: Vec<(Width, Vec<Stmt>)>,
    },
    /// Declares the sine and the cosine of an angle, by the bundled library.
    SinCos {
        results: [Local; 2],
        width: Width,
        angle: Expr,
    },
    Lanes(Box<Lanes>),
    /// Within [`Lanes`]: runs scalar code for each lane in turn, after copying each of some vectors into an array.
    EachLane {
        lane: Local,
        arrays: Vec<(Local, Expr)>,
        body: Vec<Stmt>,
    },
    Product(Box<Product>),
    Routine {
        routine: Routine,
        arguments: Vec<Argument>,
        to: Region,
    },
    Print(Caption, Expr),
    If {
        condition: Expr,
        body: Vec<Stmt>,
        otherwise: Vec<Stmt>,
    },
    /// Names an index within `body`: an [`Expr::Whole`], or a real that a search has found.
    With {
        counter: Local,
        index: Expr,
        /// The index is below this.
        count: Index,
        body: Vec<Stmt>,
    },
    Call {
        part: usize,
    },
    /// Ends the function, which has no parts.
    Return,
}

impl Stmt {
    /// A loop from zero.
    pub fn repeat(counter: Local, count: impl Into<Index>, body: Vec<Self>) -> Self {
        Self::For { counter, from: 0.into(), to: count.into(), body }
    }
}
