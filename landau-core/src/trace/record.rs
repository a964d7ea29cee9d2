//! What tracing a function leaves behind: its real arithmetic in order, with marks for the loops that it ran in.

use super::value::{Constants, Origin, Value};
use crate::id::{CallId, CellId, Column, EditId, FrameId, IdVec, ListId, NodeId, ReadId, SiteId};
use crate::interface::Signature;
use crate::intern::Interner;
use crate::literal::Caption;
use crate::op::Op;
use crate::runs::Runs;
use crate::source::Span;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::sync::Arc;

#[derive(Default)]
pub struct Trace {
    pub signature: Signature,
    /// The columns of each argument.
    pub argument_columns: Vec<Range<Column>>,
    pub nodes: IdVec<NodeId, Node>,
    pub events: Vec<Event>,
    pub frames: IdVec<FrameId, Frame>,
    /// The cell after the last.
    pub cell_end: CellId,
    pub variable_names: Vec<String>,
    pub edits: IdVec<EditId, Edit>,
    pub progressions: Vec<Progression>,
    pub reads: IdVec<ReadId, Read>,
    pub read_sites: Interner<ReadSite>,
    pub derived_count: u32,
    /// The rows of `'` expressions that have been written out as nodes.
    pub expansions: Vec<Expansion>,
    /// The edits that such nodes have taken into account.
    pub honoured_edits: Vec<Span>,
    /// The rules that are differentiated to a higher order than they can be trusted for, with that order.
    pub circular_rules: Vec<(Span, usize)>,
    /// The user's statements that choose between values by a real.
    pub choosing_statements: FxHashSet<u32>,
    pub calls: IdVec<CallId, Call>,
    pub returned_count: u32,
    /// The arguments of calls, without their edits.
    pub lists: IdVec<ListId, Box<[Value]>>,
    /// Per list that [`Op::Picked`] takes a row of: its values with their edits.
    pub varying_tables: FxHashMap<ListId, Box<[Value]>>,
    pub tapes: Interner<Tape>,
    /// The calls of externs in the source, which [`Op::Unknown`] indexes.
    pub extern_sites: Interner<Span>,
    pub captions: Interner<Caption>,
    pub loop_names: IdVec<SiteId, String>,
    pub constants: Constants,
    /// Whether a known zero has made something vanish that may have had derivatives.
    pub has_folded_zeros: bool,
    /// Whether `reroll` has given it loops of its own, in place of the source's.
    pub is_rerolled: bool,
    /// The elements of the result. Empty where the result is a sparse matrix, whose size is not known yet.
    pub result: Vec<Value>,
}

#[derive(Clone, Copy)]
pub struct Node {
    pub action: Action,
    pub a: Value,
    /// [`Value::ZERO`] unless the action takes two operands.
    pub b: Value,
    /// The first cell that the result was stored in.
    pub cell: Option<CellId>,
    /// Where its statement starts in the source.
    pub statement: u32,
    /// Whether it is part of a derivative, and so need only be right to rounding.
    pub is_derivative: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Compute(Op),
    /// Changes derivatives of `a`.
    Edit(EditId),
    /// Reads derivatives of `a`.
    Read(ReadId),
    /// Makes a call where `a` is not 0.
    Call(CallId),
}

impl Edit {
    /// One that the compiler makes by itself.
    pub fn new(columns: Range<Column>, setting: Setting) -> Self {
        Self { columns, setting, root: Value::ZERO, span: None, scope: Scope::Columns, rows_left: 1 }
    }
}

impl Node {
    pub fn arity(self) -> usize {
        if let Action::Compute(op) = self.action { op.arity() } else { 1 }
    }

    /// The operands through which it has derivatives of any order. Zero stands for the others.
    #[inline(always)]
    pub fn active_operands(self) -> [Value; 2] {
        let Action::Compute(op) = self.action else { return [self.a, Value::ZERO] };
        [
            if op.passes_derivatives(0, true) { self.a } else { Value::ZERO },
            if op.passes_derivatives(1, true) { self.b } else { Value::ZERO },
        ]
    }
}

/// Something that happened just before the node `at` was made.
#[derive(Clone, Copy)]
pub struct Event {
    pub at: NodeId,
    pub kind: EventKind,
}

#[derive(Clone, Copy)]
pub enum EventKind {
    Mark(Mark),
    Declare(FrameId),
    /// A node is copied into a cell of a longer-lived variable.
    Copy(NodeId, CellId),
}

#[derive(Clone, Copy)]
pub enum Mark {
    /// A loop starts.
    Enter(SiteId),
    /// The iteration with this counter starts. Those that do no real arithmetic may be left out.
    Iteration(u32),
    Exit,
}

/// Work on whole lists of values, which has no derivatives.
#[derive(Clone)]
pub struct Call {
    pub callee: Callee,
    pub arguments: Vec<ListId>,
    /// Its [`Origin::Returned`] values.
    pub results: Range<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    /// By its place among the program's externs.
    Extern(u32),
    /// Prints its argument with this caption.
    Print(u32),
    /// From breakpoints and a real: the index of the last breakpoint that is not above it, or 0.
    Search,
    /// From rows and such an index: that row.
    Pick,
    /// From the partials of a stretch of arithmetic: rows of its derivatives, by one of [`Trace::tapes`].
    Tape(u32),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Tape {
    /// As the kernel reads them.
    pub steps: Arc<[u32]>,
    pub multiply_adds: u64,
}

/// One instance of a real variable. Its elements are the cells from `first_cell` up to the next frame's.
#[derive(Clone, Copy)]
pub struct Frame {
    pub first_cell: CellId,
    /// Its index in [`Trace::variable_names`].
    pub variable: u32,
}

#[derive(Clone)]
pub struct Edit {
    pub columns: Range<Column>,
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
    /// All that came through the arguments with its columns. The same for a *formal*: the edit by which an
    /// element of an argument enters a call, and gets its own column there.
    Call { first_column: Column },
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
    pub node: NodeId,
    pub columns: Range<Column>,
    /// The first of its [`Origin::Derived`] values. A row of a sparse result has none.
    pub first: Option<u32>,
    /// Its index in [`Trace::read_sites`].
    pub site: u32,
    /// Which row of its expression it is, and how many there are.
    pub row: u32,
    pub height: u32,
}

/// A row of a `'` expression that is no longer a read.
pub struct Expansion {
    /// As it was. Its node belongs to an earlier trace.
    pub read: Read,
    pub is_reverse: bool,
    /// Whether its result is differentiated again.
    pub is_nested: bool,
    pub non_zero: Runs,
}

impl Trace {
    #[inline(always)]
    pub fn edit_id(&self, node: NodeId) -> EditId {
        if let Action::Edit(edit) = self.nodes[node].action {
            edit
        } else {
            unreachable!("an edited value comes from an edit")
        }
    }

    /// For a node that is known to be an edit.
    #[inline(always)]
    pub fn edit(&self, node: NodeId) -> &Edit {
        &self.edits[self.edit_id(node)]
    }

    #[inline(always)]
    pub fn edit_at(&self, node: NodeId) -> Option<&Edit> {
        if let Action::Edit(edit) = self.nodes[node].action { Some(&self.edits[edit]) } else { None }
    }

    /// The value whose derivatives a read takes.
    pub fn operand_of(&self, read: ReadId) -> Value {
        self.nodes[self.reads[read].node].a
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

    /// The read that a derived value belongs to, and its column there.
    pub fn read_of(&self, derived: u32) -> (ReadId, Column) {
        let id = self.reads.last_within(|read| matches!(read.first, Some(first) if first <= derived));
        (id, self.reads[id].columns.start + (derived - self.reads[id].first.unwrap_or(0)))
    }

    /// The argument that an input belongs to, and its place there.
    pub fn argument_of(&self, input: Column) -> (usize, u32) {
        let (columns, mut argument) = (self.argument_columns.as_slice(), 0);
        while columns[argument].end <= input {
            argument += 1;
        }
        (argument, input - columns[argument].start)
    }

    pub fn call_of(&self, returned: u32) -> CallId {
        self.calls.last_within(|call| call.results.start <= returned)
    }

    /// The first cell that a value was stored in.
    pub fn cell_of(&self, value: Value) -> Option<CellId> {
        match value.origin() {
            Origin::Node(node) => self.nodes[node].cell,
            Origin::InitialZero(cell) => Some(cell),
            _ => None,
        }
    }

    pub fn frame_of(&self, cell: CellId) -> FrameId {
        self.frames.last_within(|frame| frame.first_cell <= cell)
    }

    pub fn cells_of(&self, frame: FrameId) -> Range<CellId> {
        let is_last = frame + 1 == self.frames.end();
        self.frames[frame].first_cell..if is_last { self.cell_end } else { self.frames[frame + 1].first_cell }
    }

    /// The runs of more than `most` nodes that have no mark of a loop among them.
    pub fn straight_lines(&self, most: u32) -> Vec<Range<NodeId>> {
        let (mut lines, mut start) = (Vec::new(), NodeId::new(0));
        for event in self.events.iter().chain([&Event { at: self.nodes.end(), kind: EventKind::Mark(Mark::Exit) }]) {
            if let EventKind::Mark(_) = event.kind {
                lines.extend((event.at - start > most).then_some(start..event.at));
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
    pub fn annotated(&self, edit: &Edit) -> impl Iterator<Item = (Column, Progression)> {
        let range = match &edit.setting {
            Setting::Values { roots: range, .. } => range.start as usize..range.end as usize,
            _ => 0..0,
        };
        self.progressions[range].iter().scan(edit.columns.start, |column, &values| {
            Some((std::mem::replace(column, *column + values.length), values))
        })
    }
}
