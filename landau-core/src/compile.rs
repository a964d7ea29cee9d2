//! The passes, in order, from a checked function to the loop IR. `docs/architecture.md` follows a model through them.

use crate::budget::Budget;
use crate::check::program::Origin;
use crate::compiled::Function;
use crate::diagnostic::{Fallible, Problem};
use crate::interface::Signature;
use crate::ode::Pattern;
use crate::op::Library;
use crate::optimise::{Optimiser, outline::outline};
use crate::plan::Plan;
use crate::stages::{Made, Stage};
use crate::trace::record::Trace;
use crate::trace::{Context, Entry, Outcome};
use crate::unroll::unroll;
use crate::warnings::Evidence;
use crate::{Options, Report, analyse, expand, ir, lower, plan, simplify, trace};

/// What the work on one function leaves behind. It depends on that of no other, so they can run side by side.
#[derive(Default)]
pub struct Job {
    pub function: Option<Function>,
    /// The signature, if the function is an extern.
    pub outside: Option<Signature>,
    pub evidence: Evidence,
    pub problems: Vec<Problem>,
    /// The stage to show, if any, and its text.
    pub shown: Option<(Stage, String)>,
}

impl Job {
    /// Only a problem that ends the compilation is returned.
    pub fn run(&mut self, context: Context, entry: Entry, budget: &mut Budget) -> Fallible<()> {
        let declared = &context.program.functions[entry.function];
        budget.start(declared.result().span);
        if declared.origin == Origin::Extern {
            if let Outcome::Traced(trace) = trace::function(context, entry, budget, &mut self.problems)? {
                self.outside = Some(trace.signature);
            }
            return Ok(());
        }
        let Some((trace, plan)) = self.plan(context, entry, budget)? else { return Ok(()) };
        self.evidence.folding_zeros.extend(trace.has_folded_zeros.then_some(entry));

        let mut ir = lower::lower(context, &trace, &plan, budget)?;
        self.passed(Stage::Lower, context, Made::Loops(&ir));
        optimise(&mut ir, !trace.reads.is_empty(), context.options, budget)?;
        self.passed(Stage::Optimise, context, Made::Loops(&ir));

        let report = Report::new(context, entry.function, &trace, &plan, &ir);
        let pattern = plan.sparse_pattern.map(|rows| Pattern::of_rows(&report.name, &rows));
        self.function = Some(Function { entry, ir, report, pattern, variational: None });
        Ok(())
    }

    /// `None` for a helper, or if errors were reported.
    pub fn plan(&mut self, context: Context, entry: Entry, budget: &mut Budget) -> Fallible<Option<(Trace, Plan)>> {
        let (options, tuning) = (context.options, &context.options.tuning);
        let mut trace = match trace::function(context, entry, budget, &mut self.problems)? {
            Outcome::Traced(trace) => *trace,
            Outcome::Faulty => return Ok(None),
            Outcome::Helper => {
                self.evidence.helpers.push(entry.function);
                return Ok(None);
            }
        };
        self.passed(Stage::Trace, context, Made::Trace(&trace));

        unroll(&mut trace, None, tuning);
        simplify::simplify(&mut trace, tuning, budget)?;
        self.passed(Stage::Simplify, context, Made::Trace(&trace));

        if expand::required(&mut trace, options, budget)? {
            unroll(&mut trace, None, tuning);
        }
        if expand::gradients(&mut trace, options, budget)? {
            unroll(&mut trace, None, tuning);
        }
        self.passed(Stage::Expand, context, Made::Trace(&trace));

        let mut analysis = analyse::analyse(&mut trace, budget)?;
        self.passed(Stage::Analyse, context, Made::Analysis(&trace, &analysis));
        if expand::tapes(&mut trace, &analysis, options, budget)? {
            analysis = analyse::analyse(&mut trace, budget)?;
        }
        unroll(&mut trace, Some(&analysis.work_before), tuning);

        let plan = plan::plan(&trace, &mut analysis, options, budget)?;
        self.passed(Stage::Plan, context, Made::Plan(&trace, &plan));
        self.evidence.add(&trace, &analysis, &plan);
        Ok(Some((trace, plan)))
    }

    /// Follows each pass, to verify and to show what it has made.
    fn passed(&mut self, stage: Stage, context: Context, made: Made) {
        #[cfg(feature = "verify")]
        if let Err(fault) = match made {
            Made::Plan(trace, plan) => crate::verify::script(plan, &trace.signature),
            Made::Loops(function) => crate::verify::loops(function),
            Made::Trace(_) | Made::Analysis(..) => Ok(()),
        } {
            panic!("the pass {stage:?} has a fault: {fault}");
        }
        if let Some((_, text)) = self.shown.as_mut().filter(|(wanted, _)| *wanted == stage) {
            *text = made.text(context);
        }
    }
}

fn optimise(function: &mut ir::Function, has_reads: bool, options: &Options, budget: &mut Budget) -> Fallible<()> {
    let ir::Function { signature, locals, body, scratch, .. } = function;
    let (mut optimiser, has_vectors) =
        (Optimiser::new(signature, locals, body, options), options.precision.has_vectors());
    optimiser.promote_accumulators(body);
    if has_vectors && body.iter().any(|statement| statement.any(&|inner| matches!(inner, ir::Stmt::For { .. }))) {
        optimiser.fuse_loops(body);
        optimiser.eliminate_loads(body);
        optimiser.drop_dead_stores(body);
        optimiser.vectorise(body, scratch);
    }
    if has_vectors && has_reads && options.tuning.packs_stores {
        optimiser.pack_stores(body);
    }
    if options.library() == Library::Bundled {
        optimiser.pair_angles(body);
    }
    budget.spend(optimiser.effort)?;
    let used = ir::Usage::of(body, &[]);
    scratch.retain(|(space, _)| used.spaces().any(|other| other == *space));
    outline(function, &options.tuning);
    Ok(())
}
