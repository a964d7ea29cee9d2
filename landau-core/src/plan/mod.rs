//! Decides how a traced function will be computed: what is unrolled, in which basis, and where everything is stored.

mod allocate;
mod deliver;
pub mod forms;
pub mod formula;
mod layout;
mod lifetimes;
mod moves;
mod products;
pub mod recipe;
mod requests;
mod rows;
mod schedule;
pub mod script;
mod steps;
mod storage;
mod updates;

use crate::Options;
use crate::analyse::runs::Runs;
use crate::analyse::seeds::SEEDS;
use crate::analyse::{Analysis, Fate};
use crate::budget::Budget;
use crate::diagnostic::Problem;
use crate::ir::{Counts, Space};
use crate::trace::record::{NONE, Trace};
use rows::Rows;
use schedule::Scheduler;
use script::{Body, Script};
use storage::{StoredRows, Values};

/// The directions in which derivatives are propagated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// Each annotated element is one direction, and is multiplied out where a derivative is read.
    Local,
    /// The columns themselves are carried through the arithmetic.
    Columns,
}

/// The blocks of the function and their partial derivatives, none of which depends on the basis.
pub struct Scalars {
    steps: steps::Steps,
    lifetimes: lifetimes::Lifetimes,
    pub forms: forms::Forms,
    /// By form.
    pub recipes: Vec<recipe::Recipe>,
}

pub struct Plan {
    pub scalars: Scalars,
    pub script: Script,
    pub body: Body,
    pub basis: Basis,
    pub counts: Counts,
    /// The length of each scratch space.
    pub scratch: Vec<(Space, u64)>,
    /// By read: its columns that are not zero by structure. `None` if it is unused.
    pub non_zero: Vec<Option<Runs>>,
    /// The columns of each row of a sparse result.
    pub sparse_pattern: Option<Vec<Runs>>,
}

pub fn plan(trace: &Trace, analysis: &mut Analysis, options: &Options, budget: &mut Budget) -> Result<Plan, Problem> {
    let steps = steps::cut(trace, analysis);
    let lifetimes = lifetimes::find(trace, analysis, &steps);
    let forms = forms::find(trace, analysis, &steps, &lifetimes);
    let mut recipes = Vec::new();
    for form in &forms.list {
        budget.spend(form.operations.len().pow(2) as u64)?;
        recipes.push(recipe::differentiate(form, trace, options.precision));
    }
    let scalars = Scalars { steps, lifetimes, forms, recipes };
    let (basis, rows) = choose_basis(trace, analysis, &scalars, budget)?;

    let (requests, sparse_pattern) = if trace.reads.last().is_some_and(|read| read.first == NONE) {
        let (requests, pattern) = requests::for_sparse_result(trace, analysis, &rows);
        check_size(pattern.iter().map(Runs::count).sum(), "result", options, budget)?;
        (requests, Some(pattern))
    } else {
        (requests::for_result(trace, analysis), None)
    };
    let used = |read| {
        (analysis.read_fates[read] != Fate::Unused).then(|| requests::non_zero_columns(trace, analysis, &rows, read))
    };
    let non_zero = (0..trace.reads.len()).map(used).collect();

    let values = Values::new(trace, analysis, &scalars);
    let mut scattered = vec![false; scalars.forms.list.len()];
    loop {
        let stored = StoredRows::new(trace, &scalars, &rows, &requests, &scattered, options.precision.has_vectors());
        check_size(
            values.allocation.size + values.reads.size + stored.allocation.size,
            "scratch space",
            options,
            budget,
        )?;
        let mut scheduler = Scheduler {
            trace,
            analysis,
            scalars: &scalars,
            rows: &rows,
            values: &values,
            stored: &stored,
            scattered: &scattered,
            irregular: scattered.clone(),
            writer: script::Writer::default(),
            counts: Counts::default(),
            reads_size: values.reads.size,
            seeds_size: 0,
            effort: 0,
        };
        scheduler.run(&requests, budget)?;
        let Scheduler { irregular, writer, counts, reads_size, seeds_size, .. } = scheduler;
        // Irregularity shows only once rows have addresses, and changes which rows must start as zeros.
        if irregular != scattered {
            scattered = irregular;
            continue;
        }
        let scratch = vec![
            (Space::Values, values.allocation.size),
            (Space::Rows, stored.allocation.size),
            (Space::Reads, reads_size),
            (Space::Seeds, seeds_size),
        ];
        check_size(scratch.iter().map(|(_, size)| size).sum(), "scratch space", options, budget)?;
        let (script, body) = writer.finish();
        return Ok(Plan { scalars, script, body, basis, counts, scratch, non_zero, sparse_pattern });
    }
}

fn check_size(elements: u64, what: &str, options: &Options, budget: &Budget) -> Result<(), Problem> {
    // Scratch space holds several arrays, so it may be a few times the longest.
    let limit = 4 * options.limits.array_length as u64;
    if elements <= limit {
        return Ok(());
    }
    let message = format!("the {what} of this function needs {elements} elements, more than the limit of {limit}");
    Err(Problem::limit(budget.subject, message, "array_length"))
}

/// The local basis wins when few inputs carry many columns. Carrying the columns wins when the local Jacobian is much
/// denser than the computation, as where everything depends on one mean.
fn choose_basis(
    trace: &Trace,
    analysis: &mut Analysis,
    scalars: &Scalars,
    budget: &mut Budget,
) -> Result<(Basis, Rows), Problem> {
    /// How much faster a multiply-add is in the register-blocked kernel than in a row operation.
    const KERNEL_ADVANTAGE: u64 = 3;
    let local = rows::propagate(trace, analysis, scalars, Basis::Local, budget)?;
    let cost_of = |rows: &Rows, analysis: &Analysis| {
        let widest = analysis.seeds.list.iter().map(|seed| analysis.sets.count(seed.columns)).max().unwrap_or(0);
        let products = rows.of_read.iter().zip(&trace.reads).filter_map(|(row, read)| {
            let seeds: u64 = row.as_ref()?.1.within(SEEDS).map(|run| run.len() as u64).sum();
            Some(seeds * widest.min(analysis.sets.count(analysis.facts[read.node as usize].need)))
        });
        (rows.cost, products.sum::<u64>() / KERNEL_ADVANTAGE)
    };
    let (transfers, products) = cost_of(&local, analysis);
    if products > 0 && local.cost_if_carried < transfers + products {
        let carried = rows::propagate(trace, analysis, scalars, Basis::Columns, budget)?;
        let (carried_transfers, carried_products) = cost_of(&carried, analysis);
        if carried_transfers + carried_products < transfers + products {
            return Ok((Basis::Columns, carried));
        }
    }
    let has_seeds = local.list.iter().any(|row| row.pattern.overlaps(SEEDS));
    Ok((if has_seeds { Basis::Local } else { Basis::Columns }, local))
}
