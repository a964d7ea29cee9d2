//! Runs the integer part of a function, checking every index and length, and records the real arithmetic that is left.
//! Calls, copies and conditions vanish here, so later passes see what a model computes and not how it is worded.
//!
//! ```text
//! for i = [0 : 3]                         i = 0:  %0 = x[0] * x[0]    %1 = 0 + %0 -> f
//!   if (i != 1) f += x[i] * x[i]    =>    i = 2:  %2 = x[2] * x[2]    %3 = %1 + %2 -> f
//! ```

mod append;
mod arithmetic;
mod arrays;
mod calls;
mod choices;
mod derivatives;
mod expression;
mod faults;
mod footprint;
mod forecast;
mod inline;
mod kernel;
mod list;
mod matrices;
mod places;
mod plain;
pub mod record;
mod rehearsal;
mod singularities;
mod statement;
pub mod value;
mod variables;
mod zeros;

use crate::Options;
use crate::budget::Budget;
use crate::check::orders;
use crate::check::program::{Kind, Program, Uses};
use crate::diagnostic::{Fallible, Problem};
use crate::id::{Column, SiteId};
use crate::interface::{self, Signature};
use crate::intern::Interner;
use crate::runs::Runs;
use crate::shape::Shape;
use crate::source::{Sources, Span};
pub use arithmetic::truncation;
use faults::Halt;
pub use kernel::Kernel;
use list::List;
use record::Trace;
pub use rehearsal::faults_at;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::OnceLock;
use value::Value;
use variables::{Activation, Contents};

/// What every pass over one file needs.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub sources: &'a Sources,
    pub program: &'a Program,
    pub options: &'a Options,
    /// Those whose values are known, once they have been evaluated.
    pub constants: &'a [interface::Constant],
    /// Per global, if the function is a model's.
    pub holdings: &'a [Holding],
    /// Where the first function that needs an estimate of the whole file leaves it. `None` if none is to be made.
    pub estimate: Option<&'a OnceLock<rehearsal::Estimate>>,
}

/// Whether a model holds a constant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holding {
    /// The compiler knows it.
    Known,
    /// Whoever makes the model gives its value.
    Given,
    /// It is computed from one that is given.
    Derived,
}

impl Context<'_> {
    pub fn holding(&self, global: usize) -> Holding {
        self.holdings.get(global).copied().unwrap_or(Holding::Known)
    }

    /// The real constants of the model that a declaration or its callees mention. They become its last arguments.
    pub fn held_reals(&self, uses: &Uses) -> Vec<usize> {
        let mut ids = self.program.mentioned_by(uses);
        ids.retain(|&id| self.holding(id) != Holding::Known && self.program.globals[id].variable.kind == Kind::Real);
        ids
    }
}

pub enum Outcome {
    Traced(Box<Trace>),
    /// An int argument steers the function, so it exists only specialised at its calls.
    Helper,
    /// Errors were reported.
    Faulty,
    /// It has long loops, so it may be better as a nest.
    Large,
}

type Traced<T> = Result<T, Halt>;

/// A function to trace as an entry point.
#[derive(Clone, Copy)]
pub struct Entry {
    pub function: usize,
    /// Makes the result its Jacobian by this argument.
    pub sparse_by: Option<usize>,
    /// Whether a product with a known zero is zero, as the language says. Warnings judge the program without that.
    pub folds_zeros: bool,
}

/// Only an exceeded limit is returned as an error; other problems are added to `problems`.
pub fn function(context: Context, entry: Entry, budget: &mut Budget, problems: &mut Vec<Problem>) -> Fallible<Outcome> {
    within(u64::MAX, context, entry, budget, problems)
}

/// The same, but it soon gives up on a function that is [large](Outcome::Large), and then has had no effect.
pub fn function_if_small(context: Context, entry: Entry, budget: &mut Budget, problems: &mut Vec<Problem>) -> Outcome {
    let (spent, count, most) = (budget.spent, problems.len(), context.options.tuning.few_iterations);
    let outcome = (most > 0).then(|| within(most, Context { estimate: None, ..context }, entry, budget, problems));
    if let Some(Ok(outcome @ (Outcome::Traced(_) | Outcome::Helper | Outcome::Faulty))) = outcome {
        return outcome;
    }
    budget.spent = spent;
    problems.truncate(count);
    Outcome::Large
}

fn within(
    iterations_left: u64,
    context: Context,
    entry: Entry,
    budget: &mut Budget,
    problems: &mut Vec<Problem>,
) -> Fallible<Outcome> {
    let mut unfolded = FxHashSet::default();
    loop {
        let mut tracer = Tracer {
            folds_zeros: entry.folds_zeros,
            unfolded,
            iterations_left,
            ..Tracer::new(context, budget, problems)
        };
        match tracer.entry(entry.function, entry.sparse_by) {
            Ok(()) if tracer.failed.is_empty() => return Ok(Outcome::Traced(Box::new(tracer.trace))),
            Err(Halt::Limit(problem)) => return Err(problem),
            Err(Halt::Large) => return Ok(Outcome::Large),
            Err(Halt::RuntimeInt) => return Ok(Outcome::Helper),
            Err(Halt::TooManyConstants) => unfolded = tracer.varying_folds().chain(tracer.unfolded.clone()).collect(),
            Err(Halt::Error(problem)) => {
                problems.push(problem);
                return Ok(Outcome::Faulty);
            }
            Ok(()) | Err(Halt::Echo) => return Ok(Outcome::Faulty),
        }
    }
}

/// Evaluates every constant and the length of every parameter, and returns the constants whose values are known.
pub fn globals(
    context: Context,
    budget: &mut Budget,
    problems: &mut Vec<Problem>,
) -> Fallible<Vec<interface::Constant>> {
    let mut tracer = Tracer::new(context, budget, problems);
    if let Err(Halt::Limit(problem)) = tracer.define_globals(0..context.program.globals.len()) {
        return Err(problem);
    }
    let constants = context.program.globals.iter().zip(&tracer.globals).filter(|(global, _)| global.value.is_some());
    let exported = constants.filter_map(|(global, contents)| {
        let contents = contents.as_ref()?;
        let values = contents.list.values().iter().map(|&value| tracer.literal(value)).collect::<Option<_>>()?;
        Some(interface::Constant { variable: contents.describe(&global.variable), values })
    });
    Ok(exported.collect())
}

/// That of a global or of an exported function's argument or result, with the source's own values.
pub fn shape_of(context: Context, variable: &crate::check::program::Variable) -> Option<Shape> {
    let (budget, problems) = (&mut Budget::new(u64::MAX), &mut Vec::new());
    let mut tracer = Tracer::new(context, budget, problems);
    for axis in &variable.axes {
        tracer.define_globals(context.program.reachable_from(&axis.uses()).0).ok()?;
    }
    tracer.shape_of(variable).ok()
}

struct Tracer<'a> {
    context: Context<'a>,
    budget: &'a mut Budget,
    problems: &'a mut Vec<Problem>,
    trace: Trace,
    /// `None` where a global is unused or faulty.
    globals: Box<[Option<Contents>]>,
    current: Activation<'a>,
    callers: Vec<Activation<'a>>,
    column_end: Column,
    /// The start of the statement being run.
    statement: u32,
    in_constant: bool,
    folds_zeros: bool,
    /// Chains of calls: each is the enclosing chain and the call.
    chains: Interner<(u32, Span)>,
    /// Loop sites, and the variables that hold the totals of long sums, in the same way.
    sites: FxHashMap<(u32, Span), SiteId>,
    totals: FxHashMap<(u32, Span), u32>,
    /// The sides of `select` that are being traced: the condition, and the truth that chooses the side.
    sides: Vec<(List, bool)>,
    recent_calls: calls::Recent,
    singularities: singularities::Singularities,
    /// Whether anything in this trace can ask for a derivative.
    differentiates: bool,
    order_of_solves: usize,
    /// The inputs that stand right of a `'`.
    input_columns: Runs,
    /// Statements that have failed, and are skipped from then on.
    failed: FxHashSet<Span>,
    warned: FxHashSet<Span>,
    /// For operations on constants that are not constant expressions: the last result, and how often it has changed.
    folds: FxHashMap<Span, (Value, u32)>,
    /// Such operations that are left to run time, because their results would fill too large a table.
    unfolded: FxHashSet<Span>,
    /// How many more iterations of long loops, or elements of long arrays, would make the function large.
    iterations_left: u64,
    /// In a search for a fault: the loops that lead to it, each with the iteration that does.
    witness: &'a [(Span, u64)],
    /// Per function.
    least_call_costs: Box<[Option<u64>]>,
    forecasts_a_call: bool,
    /// The steps after which the estimate is asked whether to go on.
    checkpoint: u64,
    /// In a rehearsal: the steps of the iterations that were left out.
    skipped: Option<u64>,
    /// Per function: where its names start in the record.
    first_variables: Box<[Option<u32>]>,
}

impl<'a> Tracer<'a> {
    fn new(context: Context<'a>, budget: &'a mut Budget, problems: &'a mut Vec<Problem>) -> Self {
        Self {
            context,
            checkpoint: budget.spent.saturating_add(rehearsal::CHECKPOINT),
            skipped: None,
            iterations_left: u64::MAX,
            witness: &[],
            budget,
            problems,
            trace: Trace::default(),
            globals: vec![None; context.program.globals.len()].into(),
            current: Activation::default(),
            callers: Vec::new(),
            column_end: Column::new(0),
            statement: 0,
            in_constant: false,
            folds_zeros: true,
            chains: Interner::default(),
            sites: FxHashMap::default(),
            totals: FxHashMap::default(),
            sides: Vec::new(),
            recent_calls: calls::Recent::default(),
            singularities: singularities::Singularities::default(),
            differentiates: false,
            order_of_solves: 0,
            input_columns: Runs::default(),
            failed: FxHashSet::default(),
            warned: FxHashSet::default(),
            folds: FxHashMap::default(),
            unfolded: FxHashSet::default(),
            first_variables: vec![None; context.program.functions.len()].into(),
            least_call_costs: vec![None; context.program.functions.len()].into(),
            forecasts_a_call: false,
        }
    }

    fn entry(&mut self, id: usize, sparse_by: Option<usize>) -> Traced<()> {
        let program = self.context.program;
        let function = &program.functions[id];
        self.define_globals(program.reachable_from(&function.uses).0)?;
        self.differentiates =
            sparse_by.is_some() || program.family_of(id).any(|function| function.uses.takes_derivatives);
        self.order_of_solves = orders::of_solves(program, id, sparse_by.is_some());
        self.current = Activation::new(id, function, 0, Span::default());

        // A length that mentions an int argument must find it unknown.
        for (contents, formal) in self.current.locals[1..].iter_mut().zip(function.arguments()) {
            *contents = formal.is_int_scalar().then(|| Contents::new(List::single(Value::input(Column::new(0)))));
        }
        let mut arguments = Vec::new();
        let mut first = Column::new(0);
        for (id, formal) in (1..).zip(function.arguments()) {
            let shape = self.shape_of(formal)?;
            let length = shape.len();
            self.spend(length as u64, formal.span)?;
            self.reserve(first.number(), length, formal.span)?;
            let contents =
                Contents { first_column: first, ..Contents::new(List::consecutive(Value::input(first), shape)) };
            arguments.push(contents.describe(formal));
            self.trace.argument_columns.push(first..first + length as u32);
            self.current.locals[id] = Some(contents);
            if formal.is_column || sparse_by == Some(id - 1) {
                self.input_columns.insert(first..first + length as u32);
            }
            first += length as u32;
        }
        for id in self.context.held_reals(&function.uses) {
            let variable = &program.globals[id].variable;
            let shape = self.shape_of(variable)?;
            let end = first + shape.len() as u32;
            self.reserve(first.number(), shape.len(), variable.span)?;
            let contents = Contents::new(List::consecutive(Value::input(first), shape));
            arguments.push(contents.describe(variable));
            self.trace.argument_columns.push(first..end);
            (self.globals[id], first) = (Some(contents), end);
        }
        // An input's index is its column, so the parameters' columns come after them.
        self.column_end = first;
        self.place_parameters()?;

        let result = self.run_body(function)?;
        let takes_externs = program.calls_externs(id);
        self.trace.signature = Signature { result: result.describe(function.result()), arguments, takes_externs };
        match sparse_by {
            Some(argument) => self.read_sparse(result.list.values(), argument + 1, function.result().span),
            None => self.trace.result = result.list.values().iter().map(|&value| self.trace.root(value)).collect(),
        }
        if function.result().kind == Kind::Int {
            for index in 0..self.trace.result.len() {
                self.trace.result[index] = self.narrow(self.trace.result[index]);
            }
        }
        Ok(())
    }
}
