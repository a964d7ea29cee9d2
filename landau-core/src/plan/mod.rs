//! Turns a trace into a script, in which the remaining reads are row operations and every address is a number. Each
//! folder makes one kind of decision, in this order: [`scalars`], [`derivatives`], [`storage`], [`schedule`].
//!
//! ```text
//! i = 0:  %0 = sin(x[0])    d0 = %0 ' x[0]           fragment 0:  result[$1] = cos(x[$0])
//! i = 1:  %1 = sin(x[3])    d1 = %1 ' x[3]     =>    i = 0: fragment 0 with 0 0    i = 1: fragment 0 with 3 1
//! ```

mod derivatives;
pub mod scalars;
pub mod schedule;
mod storage;

pub use derivatives::Basis;

use crate::Options;
use crate::analyse::{Analysis, Use};
use crate::budget::Budget;
use crate::diagnostic::{Fallible, Problem};
use crate::id::{Column, IdMap, ReadId};
use crate::runs::Runs;
use crate::trace::record::{Expansion, Read, Trace};
use derivatives::{choose_basis, requests};
use scalars::Scalars;
use schedule::Scheduler;
use schedule::script::{Script, Writer};
use storage::{StoredRows, Values};

pub struct Plan {
    pub scalars: Scalars,
    pub script: Script,
    pub basis: Basis,
    /// The columns of each read that are not zero by structure. `None` if it is unused.
    pub non_zero: IdMap<ReadId, Option<Runs>>,
    /// The columns of each row of a sparse result.
    pub sparse_pattern: Option<Vec<Runs>>,
}

impl Plan {
    /// The entries of a sparse result.
    pub fn sparse_length(&self) -> Option<usize> {
        self.sparse_pattern.as_ref().map(|rows| rows.iter().map(|row| row.count() as usize).sum())
    }

    /// Every row of every `'`.
    pub fn rows_read<'a>(&'a self, trace: &'a Trace) -> impl Iterator<Item = RowRead<'a>> {
        rows_read(trace, &self.non_zero)
    }
}

/// A row of a `'`, its non-zero columns if it is used, and its expansion if it has one.
type RowRead<'a> = (&'a Read, Option<&'a Runs>, Option<&'a Expansion>);

pub fn plan(trace: &Trace, analysis: &mut Analysis, options: &Options, budget: &mut Budget) -> Fallible<Plan> {
    let scalars = Scalars::new(trace, analysis, options, budget)?;
    let (basis, rows) = choose_basis(trace, analysis, &scalars, &options.tuning, budget)?;

    let is_sparse = trace.reads.last().is_some_and(|read| read.first.is_none());
    let requests = if is_sparse {
        requests::for_sparse_result(trace, analysis, &rows)
    } else {
        requests::for_result(trace, analysis)
    };
    let used = |read: ReadId| {
        (analysis.read_uses[read] != Use::Unused).then(|| requests::non_zero_columns(trace, analysis, &rows, read))
    };
    let non_zero = trace.reads.ids().map(used).collect();
    let sparse_pattern = sparse_pattern(trace, &non_zero);
    check_size(sparse_pattern.iter().flatten().map(Runs::count).sum(), "result", options, budget)?;

    let values = Values::new(trace, analysis, &scalars);
    let mut scattered = IdMap::filled(scalars.forms.list.end(), false);
    let script = loop {
        let stored = &StoredRows::new(trace, &scalars, &rows, &requests, scattered, options);
        let size = values.allocation.size + values.buffers.allocation.size + stored.allocation.size;
        check_size(size, "scratch space", options, budget)?;
        let mut scheduler = Scheduler {
            trace,
            tuning: &options.tuning,
            analysis,
            scalars: &scalars,
            rows: &rows,
            values: &values,
            stored,
            irregular: stored.scattered.clone(),
            writer: Writer::default(),
            tables: Default::default(),
        };
        scheduler.run(&requests, budget)?;
        // Irregularity shows only once rows have addresses, and changes which rows must start as zeros.
        scattered = scheduler.irregular;
        if *scattered == *stored.scattered {
            break scheduler.writer.finish();
        }
    };
    check_size(script.scratch.values().sum(), "scratch space", options, budget)?;
    Ok(Plan { scalars, script, basis, non_zero, sparse_pattern })
}

/// The columns of each row of a sparse result, counted within the argument.
fn sparse_pattern(trace: &Trace, non_zero: &IdMap<ReadId, Option<Runs>>) -> Option<Vec<Runs>> {
    let rows = rows_read(trace, non_zero).filter(|(read, ..)| read.first.is_none()).map(|(read, non_zero, _)| {
        let within = |column: Column| Column::new(column - read.columns.start);
        non_zero.iter().flat_map(|runs| runs.iter()).map(|run| within(run.start)..within(run.end)).collect()
    });
    Some(Vec::from_iter(rows)).filter(|rows| !rows.is_empty())
}

fn rows_read<'a>(trace: &'a Trace, non_zero: &'a IdMap<ReadId, Option<Runs>>) -> impl Iterator<Item = RowRead<'a>> {
    let expanded = trace.expansions.iter().map(|row| (&row.read, Some(&row.non_zero), Some(row)));
    expanded.chain(trace.reads.iter().zip(non_zero.iter()).map(|(read, non_zero)| (read, non_zero.as_ref(), None)))
}

fn check_size(elements: u64, what: &str, options: &Options, budget: &Budget) -> Fallible<()> {
    // Scratch space holds several arrays, so it may be a few times the longest.
    let limit = 4 * options.limits.array_length as u64;
    if elements <= limit {
        return Ok(());
    }
    let message = format!("the {what} of this function needs {elements} elements, more than the limit of {limit}");
    Err(Problem::limit(budget.subject, message, "array_length"))
}
