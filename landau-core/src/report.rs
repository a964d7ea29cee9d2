//! What the compiler found out about a function, for `landau explain` and for tests.

use crate::Precision;
use crate::interface::Variable;
pub use crate::ir::Counts;
use crate::ir::{Function, Stmt};
use crate::plan::schedule::script::Word;
use crate::plan::{Basis, Plan};
use crate::source::Source;
use crate::trace::record::{ReadSite, Trace};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A description of one generated function.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Its name in the source.
    pub name: String,
    /// Its arguments, in order.
    pub arguments: Vec<Argument>,
    /// Whether its result is of ints rather than reals.
    pub returns_ints: bool,
    /// Whether its result is an array rather than a scalar.
    pub returns_array: bool,
    /// The elements of its result.
    pub result_length: usize,
    /// The work of one call.
    pub counts: Counts,
    /// The memory that a call works in.
    pub scratch_bytes: usize,
    /// How it computes.
    pub strategy: Strategy,
    /// The `'` expressions whose results are used.
    pub derivatives: Vec<Derivative>,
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
}

/// The planner's choices for one function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Strategy {
    /// Whether each annotated element is one direction that is multiplied out at the end. If not, columns are carried.
    pub has_local_basis: bool,
    /// Loops in the generated code, not counting those over the elements of one row.
    pub loops: usize,
    /// Those among them that choose between several bodies at each iteration.
    pub irregular_loops: usize,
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
    pub rows: Vec<Row>,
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
    pub(crate) fn new(source: &Source, trace: &Trace, plan: &Plan, function: &Function, precision: Precision) -> Self {
        let argument =
            |formal: &Variable| Argument { name: formal.name.clone(), is_int: formal.is_int, length: formal.length };
        let is_scatter = |word: &&Word| matches!(word, Word::Scatter { .. });
        let mut strategy = Strategy {
            has_local_basis: plan.basis == Basis::Local,
            scattered_updates: plan.script.shapes.iter().flatten().filter(is_scatter).count(),
            table_entries: function.table_entries,
            ..Strategy::default()
        };
        function.parts.iter().chain([&function.body]).for_each(|body| strategy.tally(body));
        Self {
            name: trace.signature.result.name.clone(),
            arguments: trace.signature.arguments.iter().map(argument).collect(),
            returns_array: function.signature.result.length.is_some(),
            returns_ints: function.signature.result.is_int,
            result_length: function.signature.result.elements(),
            counts: function.counts,
            scratch_bytes: crate::emit::scratch_length(function) * precision.bytes(),
            strategy,
            derivatives: derivatives(source, trace, plan),
        }
    }
}

impl Strategy {
    fn tally(&mut self, statements: &[Stmt]) {
        for statement in statements {
            self.loops += usize::from(matches!(statement, Stmt::For { .. }));
            match statement {
                Stmt::Block { body, .. }
                | Stmt::For { body, .. }
                | Stmt::With { body, .. }
                | Stmt::IfLess { body, .. } => self.tally(body),
                Stmt::Switch { arms, .. } => {
                    self.irregular_loops += 1;
                    arms.iter().for_each(|arm| self.tally(arm));
                }
                Stmt::Product(_) => self.products += 1,
                _ => {}
            }
        }
    }
}

fn derivatives(source: &Source, trace: &Trace, plan: &Plan) -> Vec<Derivative> {
    // For each expression: its place in the list, and the first column that it reads.
    let mut sites = FxHashMap::default();
    let mut list = Vec::new();
    for (read, _, expansion) in plan.rows_read(trace).filter(|(_, non_zero, _)| non_zero.is_some()) {
        let (_, first) = sites.entry(read.site).or_insert_with(|| {
            let ReadSite { span, wording } = &trace.read_sites[read.site as usize];
            let line = wording.is_none().then(|| source.line(span.start));
            let written = || source.text()[span.range()].split_whitespace().collect::<Vec<_>>().join(" ");
            let text = wording.clone().unwrap_or_else(written);
            let mode = if expansion.is_some_and(|row| row.is_reverse) { Mode::Reverse } else { Mode::Forward };
            list.push(Derivative {
                text,
                line,
                mode,
                is_nested: expansion.is_some_and(|row| row.is_nested),
                runs: 0,
                shape: (0, 0),
                rows: Vec::new(),
            });
            (list.len() - 1, u32::MAX)
        });
        *first = read.columns.start.min(*first);
    }
    for (read, non_zero, _) in plan.rows_read(trace) {
        let Some(&(index, first)) = sites.get(&read.site) else { continue };
        let shifted = |columns: Range<u32>| {
            columns.start.saturating_sub(first) as usize..columns.end.saturating_sub(first) as usize
        };
        let derivative = &mut list[index];
        derivative.runs += usize::from(read.row == 0);
        derivative.shape = (derivative.shape.0.max(read.height as usize), derivative.shape.1.max(read.columns.len()));
        let non_zero = non_zero.iter().flat_map(|columns| columns.iter().map(shifted)).collect();
        derivative.rows.push(Row { read: shifted(read.columns.clone()), non_zero });
    }
    list
}
