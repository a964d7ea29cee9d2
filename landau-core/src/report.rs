//! What the compiler found out about a function, for `landau explain` and for tests.

use crate::check::program::Origin;
use crate::id::{Column, IdRange};
use crate::interface::{Signature, Variable};
pub use crate::ir::Counts;
use crate::ir::{Function, Routine, Space, Stmt};
use crate::plan::schedule::script::Command;
use crate::plan::{Basis, Plan};
use crate::source::Sources;
use crate::trace::Context;
use crate::trace::record::{ReadSite, Trace};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::ops::Range;

/// A description of one generated function.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Its name in the source.
    pub name: String,
    /// Its comment, a line each.
    pub doc: Vec<String>,
    /// Its arguments, in order.
    pub arguments: Vec<Argument>,
    /// Whether its result is of ints rather than reals.
    pub returns_ints: bool,
    /// Whether its result is an array rather than a scalar.
    pub returns_array: bool,
    /// The elements of its result.
    pub result_length: usize,
    /// The axes of its result. Empty for a scalar.
    pub result_shape: Vec<usize>,
    /// Whether it takes the module's externs as one more argument.
    pub takes_externs: bool,
    /// Whether it depends on a constant at run time, and so belongs to the model. All else here is for the source's values.
    pub needs_model: bool,
    /// The calls that can make a corner or a jump. With none, it is smooth.
    pub corners: Vec<Corner>,
    /// The work of one call.
    pub counts: Counts,
    /// The memory that a call works in.
    pub scratch_bytes: usize,
    /// How it computes.
    pub strategy: Strategy,
    /// The `'` expressions whose results are used.
    pub derivatives: Vec<Derivative>,
    /// Why the compiler went through every iteration of its long loops, if it had to.
    pub unrolled: Option<Unrolled>,
}

/// What kept a function's loops from staying as they are written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unrolled {
    /// The file, line and column of the cause, as in `orbit.landau:3:14`.
    pub place: String,
    /// Those of the innermost loop around it, if there is one.
    pub in_loop: Option<String>,
    /// A clause that says what the cause is.
    pub reason: String,
}

impl std::fmt::Display for Unrolled {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { place, in_loop, reason } = self;
        let cause = in_loop.as_ref().map_or_else(|| place.clone(), |at| format!("{place}, in the loop at {at}"));
        write!(f, "the function's loops are unrolled because {reason} ({cause})")
    }
}

/// An argument of a generated function.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Argument {
    /// Its name in the source.
    pub name: String,
    /// Whether it is an int rather than a real.
    pub is_int: bool,
    /// `None` for a scalar.
    pub length: Option<usize>,
    /// Its axes. Empty for a scalar.
    pub shape: Vec<usize>,
    /// Its comment, a line each.
    pub doc: Vec<String>,
}

/// A function that the caller supplies.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Extern {
    /// Its result, which has its name and comment.
    pub result: Argument,
    /// Its arguments, in order.
    pub arguments: Vec<Argument>,
}

/// A call of a built-in function that is not smooth.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Corner {
    /// Its file, line and column, as in `orbit.landau:3:14`.
    pub place: String,
    /// The call as written.
    pub text: String,
}

impl Argument {
    fn new(variable: &Variable) -> Self {
        let Variable { name, is_int, shape, doc, .. } = variable;
        Self {
            name: name.clone(),
            is_int: *is_int,
            length: variable.length(),
            shape: shape.axes().to_vec(),
            doc: doc.clone(),
        }
    }
}

impl Extern {
    pub(crate) fn new(signature: &Signature) -> Self {
        Self {
            result: Argument::new(&signature.result),
            arguments: signature.arguments.iter().map(Argument::new).collect(),
        }
    }
}

/// The planner's choices for one function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Strategy {
    /// Whether each annotated element is one direction that is multiplied out at the end. If not, columns are carried.
    pub has_local_basis: bool,
    /// Whether its loops stay as they are written, so that compiling takes no longer for longer ones.
    pub is_nest: bool,
    /// Whether it is long and irregular, and so was differentiated as one graph, with loops over like statements.
    pub is_rerolled: bool,
    /// Loops in the generated code, not counting those over the elements of one row.
    pub loops: usize,
    /// Those among them whose iterations run side by side in vectors.
    pub vector_loops: usize,
    /// Whether strided data gets a transposed copy for their sake.
    pub has_transposed_copies: bool,
    /// Loops that choose between several bodies at each iteration.
    pub irregular_loops: usize,
    /// Always 0. It stays for the programs that name it.
    #[doc(hidden)]
    pub joint_vectors: usize,
    /// Calls of the kernel that takes the derivatives of long straight-line code from a table.
    pub tabulated_sweeps: usize,
    /// Row operations that follow a table of scattered columns.
    pub scattered_updates: usize,
    /// Calls of the matrix product kernel.
    pub products: usize,
    /// Entries of the tables that stand in for irregular indices and constants.
    pub table_entries: usize,
}

/// One `'` expression, over every time that it runs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Derivative {
    /// The expression as written.
    pub text: String,
    /// Its line. `None` in a function derived from a right-hand side.
    pub line: Option<usize>,
    /// The direction in which it is computed.
    pub mode: Mode,
    /// Whether its result is differentiated again.
    pub is_nested: bool,
    /// How many times it runs.
    pub runs: usize,
    /// The largest rows and columns of one run.
    pub shape: (usize, usize),
    /// The rows of all its runs, one after another. Columns count from the first that it ever reads.
    /// It is empty in a [nest](Strategy::is_nest), whose elements the compiler never goes through.
    pub rows: Vec<Row>,
    #[cfg(feature = "editor")]
    pub(crate) span: crate::source::Span,
}

/// The direction in which the chain rule is applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// From the columns to the rows.
    Forward,
    /// From each row back to the columns.
    Reverse,
}

/// One row of a [`Derivative`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Row {
    /// The columns that are read.
    pub read: Range<usize>,
    /// Those of them that are used and not zero by structure.
    pub non_zero: Vec<Range<usize>>,
}

impl Derivative {
    pub(crate) fn new(sources: &Sources, ReadSite { span, wording }: &ReadSite, mode: Mode, is_nested: bool) -> Self {
        Self {
            text: wording.clone().unwrap_or_else(|| sources.quote(*span)),
            line: wording.is_none().then(|| sources.line(span.start)),
            mode,
            is_nested,
            runs: 0,
            shape: (0, 0),
            rows: Vec::new(),
            #[cfg(feature = "editor")]
            span: *span,
        }
    }

    /// How many entries it reads in all.
    pub fn entries(&self) -> usize {
        self.rows.iter().map(|row| row.read.len()).sum()
    }

    /// How many of them are used and not zero by structure.
    pub fn non_zero(&self) -> usize {
        self.rows.iter().flat_map(|row| &row.non_zero).map(Range::len).sum()
    }
}

impl Report {
    pub(crate) fn of_plan(context: Context, id: usize, trace: &Trace, plan: &Plan, function: &Function) -> Self {
        let commands = plan.script.fragments.iter().flatten().map(|placed| placed.command);
        let scattered_updates = commands.filter(|command| matches!(command, Command::Scatter { .. })).count();
        let (has_local_basis, is_rerolled) = (plan.basis == Basis::Local, trace.is_rerolled);
        let strategy = Strategy { has_local_basis, is_rerolled, scattered_updates, ..Strategy::default() };
        Self::new(context, id, function, strategy, derivatives(context.sources, trace, plan))
    }

    pub(crate) fn new(
        context: Context,
        id: usize,
        function: &Function,
        mut strategy: Strategy,
        derivatives: Vec<Derivative>,
    ) -> Self {
        let (Context { sources, program, options, .. }, signature) = (context, &function.signature);
        let written = program.family_of(id).filter(|function| function.origin != Origin::Library);
        let corners: BTreeSet<_> = written.flat_map(|function| function.uses.corners.iter().copied()).collect();
        strategy.table_entries = function.table_entries;
        strategy.has_transposed_copies = function.scratch.iter().any(|(space, _)| *space == Space::Transposed);
        let statements = function.parts.iter().chain([&function.body]).flatten();
        statements.for_each(|statement| statement.for_each(&mut |inner| strategy.tally(inner)));
        Self {
            name: signature.result.name.clone(),
            arguments: signature.arguments.iter().map(Argument::new).collect(),
            doc: signature.result.doc.clone(),
            result_shape: function.signature.result.shape.axes().to_vec(),
            needs_model: false,
            takes_externs: signature.takes_externs,
            corners: corners
                .into_iter()
                .map(|span| Corner { place: sources.place(span.start), text: sources.quote(span) })
                .collect(),
            returns_array: function.signature.result.length().is_some(),
            returns_ints: function.signature.result.is_int,
            result_length: function.signature.result.elements(),
            counts: function.counts,
            scratch_bytes: function.scratch_length().unwrap_or(0) * options.precision.bytes(),
            strategy,
            derivatives,
            unrolled: None,
        }
    }

    /// For a function of a model, whose code has other shapes and more arguments than its source.
    pub(crate) fn with_signature(self, Signature { result, arguments, .. }: &Signature) -> Self {
        let (result_shape, result_length) = (result.shape.axes().to_vec(), result.elements());
        Self { arguments: arguments.iter().map(Argument::new).collect(), result_shape, result_length, ..self }
    }
}

impl Strategy {
    fn tally(&mut self, statement: &Stmt) {
        self.loops += usize::from(matches!(statement, Stmt::For { .. } | Stmt::Lanes(_)));
        match statement {
            Stmt::Lanes(_) => self.vector_loops += 1,
            Stmt::Switch { .. } => self.irregular_loops += 1,
            Stmt::Product(_) => self.products += 1,
            Stmt::Routine { routine: Routine::Tape(_), .. } => self.tabulated_sweeps += 1,
            _ => {}
        }
    }
}

fn derivatives(sources: &Sources, trace: &Trace, plan: &Plan) -> Vec<Derivative> {
    // For each expression: its place in the list, and the first column that it reads.
    let mut sites = FxHashMap::default();
    let mut list = Vec::new();
    for (read, _, expansion) in plan.rows_read(trace).filter(|(_, non_zero, _)| non_zero.is_some()) {
        let (_, first) = sites.entry(read.site).or_insert_with(|| {
            let mode = if expansion.is_some_and(|row| row.is_reverse) { Mode::Reverse } else { Mode::Forward };
            let is_nested = expansion.is_some_and(|row| row.is_nested);
            list.push(Derivative::new(sources, &trace.read_sites[read.site], mode, is_nested));
            (list.len() - 1, read.columns.start)
        });
        *first = read.columns.start.min(*first);
    }
    for (read, non_zero, _) in plan.rows_read(trace) {
        let Some(&(index, first)) = sites.get(&read.site) else { continue };
        let shift = |column: Column| column.number().saturating_sub(first.number()) as usize;
        let shifted = |columns: Range<Column>| shift(columns.start)..shift(columns.end);
        let derivative = &mut list[index];
        derivative.runs += usize::from(read.row == 0);
        derivative.shape =
            (derivative.shape.0.max(read.height as usize), derivative.shape.1.max(read.columns.length() as usize));
        let non_zero = non_zero.iter().flat_map(|columns| columns.iter().map(shifted)).collect();
        derivative.rows.push(Row { read: shifted(read.columns.clone()), non_zero });
    }
    list
}
