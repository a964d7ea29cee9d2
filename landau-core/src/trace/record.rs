//! What tracing a function leaves behind: its real arithmetic in order, with marks for the loops that it ran in.

use super::value::{Constants, Origin, Value};
use crate::interface::Signature;
use crate::literal::Caption;
use crate::op::Op;
use crate::runs::Runs;
use crate::source::Span;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::sync::Arc;

/// Stands in for an index where `Option` would double the size of a large table.
pub const NONE: u32 = u32::MAX;

#[derive(Default)]
pub struct Trace {
    pub signature: Signature,
    pub nodes: Vec<Node>,
    pub events: Vec<Event>,
    pub frames: Vec<Frame>,
    pub cell_count: u32,
    pub variable_names: Vec<String>,
    pub edits: Vec<Edit>,
    pub progressions: Vec<Progression>,
    pub reads: Vec<Read>,
    pub read_sites: Vec<ReadSite>,
    pub derived_count: u32,
    /// The rows of `'` expressions that have been written out as nodes.
    pub expansions: Vec<Expansion>,
    /// The edits that such nodes have taken into account.
    pub honoured_edits: Vec<Span>,
    /// The rules that are differentiated to a higher order than they can be trusted for, with that order.
    pub circular_rules: Vec<(Span, usize)>,
    /// The places of the user's statements that choose between values by a real.
    pub choosing_statements: FxHashSet<u32>,
    pub calls: Vec<Call>,
    pub returned_count: u32,
    /// The arguments of calls, without their edits.
    pub lists: Vec<Box<[Value]>>,
    /// By list that [`Op::Picked`] takes a row of: its values with their edits.
    pub varying_tables: FxHashMap<u32, Box<[Value]>>,
    pub tapes: Vec<Tape>,
    /// The calls of externs in the source, which [`Op::Unknown`] indexes.
    pub extern_sites: Vec<Span>,
    pub captions: Vec<Caption>,
    pub loop_names: Vec<String>,
    pub constants: Constants,
    /// Whether a known zero has made something vanish that may have had derivatives.
    pub has_annulled: bool,
    /// The elements of the result. Empty where the result is a sparse matrix, whose size is not known yet.
    pub result: Vec<Value>,
}

#[derive(Clone, Copy)]
pub struct Node {
    pub action: Action,
    pub a: Value,
    pub b: Value,
    /// The first cell that the result was stored in, or [`NONE`].
    pub cell: u32,
    /// Where its statement starts in the source.
    pub place: u32,
    /// Whether it is part of a derivative, and so need only be right to rounding.
    pub is_derivative: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Compute(Op),
    /// Changes derivatives of `a`. `b` holds the index of the [`Edit`].
    Edit,
    /// Reads derivatives of `a`. `b` holds the index of the [`Read`].
    Read,
    /// Makes a [`Call`] where `a` is not 0. `b` holds its index.
    Call,
}

impl Edit {
    /// One that the compiler makes by itself.
    pub fn new(columns: Range<u32>, setting: Setting) -> Self {
        Self { columns, setting, root: Value::ZERO, span: None, scope: Scope::Columns, rows_left: 1 }
    }
}

impl Node {
    /// The index that `b` holds for any action but `Compute`.
    #[inline(always)]
    pub fn record(self) -> usize {
        self.b.to_bits() as usize
    }

    pub fn arity(self) -> usize {
        match self.action {
            Action::Compute(op) => op.arity(),
            _ => 1,
        }
    }
}

/// Something that happened just before the node `at` was made.
#[derive(Clone, Copy)]
pub struct Event {
    pub at: u32,
    pub kind: EventKind,
}

#[derive(Clone, Copy)]
pub enum EventKind {
    /// A loop starts. A site is a loop of the source, or an array operation, under one chain of calls.
    Enter {
        site: u32,
    },
    /// An iteration starts. Those that do no real arithmetic may be left out.
    Iteration {
        counter: u32,
    },
    Exit,
    Declare {
        frame: u32,
    },
    /// A node is copied into a cell of a longer-lived variable.
    Copy {
        node: u32,
        cell: u32,
    },
}

/// Work on whole lists of values, which has no derivatives.
#[derive(Clone)]
pub struct Call {
    pub callee: Callee,
    /// Indices of [`Trace::lists`].
    pub arguments: Vec<u32>,
    /// Its [`Origin::Returned`] values.
    pub results: Range<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    /// By its place among the program's externs.
    Extern(u32),
    /// Prints its argument with this caption.
    Print(u32),
    /// From edges and a real: the index of the last edge that is not above it, or 0.
    Search,
    /// From rows and such an index: that row.
    Pick,
    /// From the partials of a stretch of arithmetic: rows of its derivatives, by one of [`Trace::tapes`].
    Tape(u32),
}

pub struct Tape {
    /// As the kernel reads them.
    pub steps: Arc<[u32]>,
    pub multiply_adds: u64,
}

/// One lifetime of a real variable. Its elements are the cells from `first_cell` up to the next frame's.
#[derive(Clone, Copy)]
pub struct Frame {
    pub first_cell: u32,
    /// Its index in [`Trace::variable_names`].
    pub variable: u32,
}

#[derive(Clone)]
pub struct Edit {
    pub columns: Range<u32>,
    pub setting: Setting,
    /// The value under all its edits.
    pub root: Value,
    /// The statement, unless the compiler made this edit itself.
    pub span: Option<Span>,
    pub scope: Scope,
    /// How many edits, from this one on, its statement makes.
    pub rows_left: u32,
}

/// Which derivatives an edit concerns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// Those by its columns.
    Columns,
    /// The same, although its columns are a call's: it annotates an argument, for the call's own reads.
    Argument,
    /// All that came through the arguments with its columns. A *gate*, which gives an argument its column, has this too.
    Call { first_column: u32 },
}

#[derive(Clone)]
pub enum Setting {
    Discard,
    /// One by structure, as an argument's derivative by itself is.
    Unit,
    /// The values of these [`Trace::progressions`], one after another.
    Values {
        /// Without their own edits.
        roots: Range<u32>,
        edited: Range<u32>,
    },
}

/// Values whose indices are evenly spaced.
pub type Progression = crate::progression::Progression<Value>;

/// A `'` expression of the program.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ReadSite {
    pub span: Span,
    /// How it would be written, if it is in a function that the compiler wrote.
    pub wording: Option<String>,
}

/// One row of a `'` expression: one value by a range of columns.
#[derive(Clone)]
pub struct Read {
    pub node: u32,
    pub columns: Range<u32>,
    /// The first of its [`Origin::Derived`] values, or [`NONE`] for a row of a sparse result.
    pub first: u32,
    /// Its index in [`Trace::read_sites`].
    pub site: u32,
    /// Which row of its expression it is, and how many there are.
    pub row: u32,
    pub height: u32,
}

/// A row of a `'` expression that is no longer a read.
pub struct Expansion {
    pub read: Read,
    pub is_reverse: bool,
    /// Whether its result is differentiated again.
    pub is_nested: bool,
    pub non_zero: Runs,
}

impl Trace {
    #[inline(always)]
    pub fn edit(&self, node: u32) -> &Edit {
        &self.edits[self.nodes[node as usize].record()]
    }

    /// The same number without its edits.
    #[inline(always)]
    pub fn root(&self, value: Value) -> Value {
        match value.origin() {
            Origin::Edited(node) => self.edit(node).root,
            _ => value,
        }
    }

    /// An edited node has its derivatives in two parts. A read needs a copy, which joins them.
    pub fn has_split_derivatives(&self, value: Value) -> bool {
        matches!((value.origin(), self.root(value).origin()), (Origin::Edited(_), Origin::Node(_)))
    }

    /// The index of the read that a derived value belongs to.
    pub fn read_of(&self, derived: u32) -> usize {
        self.reads.partition_point(|read| read.first <= derived) - 1
    }

    pub fn call_of(&self, returned: u32) -> usize {
        self.calls.partition_point(|call| call.results.start <= returned) - 1
    }

    /// The first cell that a value was stored in, or [`NONE`].
    pub fn cell_of(&self, value: Value) -> u32 {
        if let Origin::Node(node) = value.origin() { self.nodes[node as usize].cell } else { NONE }
    }

    pub fn frame_of(&self, cell: u32) -> usize {
        self.frames.partition_point(|frame| frame.first_cell <= cell) - 1
    }

    /// The runs of more than `most` nodes that have no mark of a loop among them.
    pub fn straight_lines(&self, most: u32) -> Vec<Range<u32>> {
        let (mut lines, mut start) = (Vec::new(), 0);
        for event in self.events.iter().chain([&Event { at: self.nodes.len() as u32, kind: EventKind::Exit }]) {
            if !matches!(event.kind, EventKind::Declare { .. } | EventKind::Copy { .. }) {
                if event.at - start > most {
                    lines.push(start..event.at);
                }
                start = event.at;
            }
        }
        lines
    }

    /// The values that an annotation sets, with their own edits.
    pub fn edited_values(&self, edit: &Edit) -> &[Progression] {
        match &edit.setting {
            Setting::Values { edited, .. } => &self.progressions[edited.start as usize..edited.end as usize],
            _ => &[],
        }
    }

    /// The values that an annotation sets, each progression with its first column.
    pub fn annotated(&self, edit: &Edit) -> impl Iterator<Item = (u32, Progression)> {
        let range = match &edit.setting {
            Setting::Values { roots: range, .. } => range.start as usize..range.end as usize,
            _ => 0..0,
        };
        self.progressions[range].iter().scan(edit.columns.start, |column, &values| {
            *column += values.length;
            Some((*column - values.length, values))
        })
    }
}
