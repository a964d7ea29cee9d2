//! The passes, in order, from a checked function to the loop IR. `docs/architecture.md` follows a model through them.

mod versions;

use crate::budget::Budget;
use crate::check::program::Origin;
use crate::compiled::Function;
use crate::diagnostic::{Fallible, Problem};
use crate::interface::Signature;
use crate::model::Versions;
use crate::ode::Pattern;
use crate::op::Library;
use crate::optimise::{Optimiser, outline::outline, unfuse};
use crate::plan::Plan;
use crate::stages::{Made, Stage};
use crate::trace::record::Trace;
use crate::trace::{Context, Entry, Outcome};
use crate::unroll::unroll;
use crate::warnings::Evidence;
use crate::{Report, analyse, expand, ir, lower, nest, plan, reroll, simplify, trace};

/// What the work on one function leaves behind. It depends on that of no other, so they can run side by side.
#[derive(Default)]
pub struct Job {
    pub function: Option<Function>,
    /// In its place, if it depends on a model.
    pub versions: Option<(Versions, Report)>,
    /// The signature, if the function is an extern.
    pub outside: Option<Signature>,
    pub evidence: Evidence,
    pub problems: Vec<Problem>,
    /// The stage to show, if any, and its text.
    pub shown: Option<(Stage, String)>,
}

/// How a function has come to the loop IR.
#[derive(Clone, Copy)]
struct Route {
    is_nest: bool,
    /// Whether it stores rows of derivatives, whose neighbouring stores are worth joining.
    gains_from_packing: bool,
    /// Whether it serves only sizes that are too small to gain from vectors.
    is_plain: bool,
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
        let outcome = match trace::function_if_small(context, entry, budget, &mut self.problems) {
            Outcome::Large => return self.large(context, entry, true, budget),
            outcome => outcome,
        };
        self.unrolled(outcome, context, entry, budget)
    }

    /// A function with long loops is a nest, unless something stands in the way.
    fn large(&mut self, context: Context, entry: Entry, may_doubt: bool, budget: &mut Budget) -> Fallible<()> {
        let shown = self.shown.as_mut().filter(|(stage, _)| *stage == Stage::Nest).map(|(_, text)| text);
        let obstacle = match nest::compile(context, entry, may_doubt, budget, shown)? {
            nest::Outcome::Nest(nest) => return self.nested(*nest, context, entry, budget),
            nest::Outcome::Small => None,
            nest::Outcome::Helper => return self.unrolled(Outcome::Helper, context, entry, budget),
            nest::Outcome::Obstacle(obstacle) => Some(obstacle),
        };
        let witness = obstacle.as_ref().and_then(|obstacle| obstacle.witness.as_ref());
        let faults = witness.map(|witness| trace::faults_at(context, entry, witness)).unwrap_or_default();
        if !faults.is_empty() {
            self.problems.extend(faults);
            return Ok(());
        }
        let (spent, count) = (budget.spent, self.problems.len());
        let outcome = trace::function(context, entry, budget, &mut self.problems)
            .and_then(|outcome| self.unrolled(outcome, context, entry, budget));
        let is_limited = outcome.as_ref().is_err_and(Problem::is_limit);
        if is_limited && obstacle.as_ref().is_some_and(|obstacle| obstacle.is_doubt) {
            budget.spent = spent;
            self.problems.truncate(count);
            return self.large(context, entry, false, budget);
        }
        let unrolled = obstacle.map(|obstacle| obstacle.report(context.sources));
        outcome.map_err(|problem| match unrolled.as_ref().filter(|_| is_limited) {
            Some(unrolled) => problem.note(unrolled.to_string()),
            None => problem,
        })?;
        self.function.iter_mut().for_each(|function| function.report.unrolled = unrolled.clone());
        Ok(())
    }

    fn nested(
        &mut self,
        mut nest: nest::Compiled,
        context: Context,
        entry: Entry,
        budget: &mut Budget,
    ) -> Fallible<()> {
        self.problems.append(&mut nest.warnings);
        self.evidence.add_nest(&nest);
        let route = Route { is_nest: true, gains_from_packing: !nest.expansions.is_empty(), is_plain: false };
        self.optimise(&mut nest.function, route, context, budget)?;
        let report = nest.report(context, entry.function);
        self.function = Some(Function { entry, ir: nest.function, report, pattern: nest.pattern, variational: None });
        Ok(())
    }

    fn unrolled(&mut self, outcome: Outcome, context: Context, entry: Entry, budget: &mut Budget) -> Fallible<()> {
        let Some((trace, plan)) = self.plan(outcome, context, entry, budget)? else { return Ok(()) };
        self.evidence.folding_zeros.extend(trace.has_folded_zeros.then_some(entry));
        let mut ir = lower::lower(context, &trace, &plan, budget)?;
        self.optimise(
            &mut ir,
            Route {
                is_nest: false,
                gains_from_packing: !trace.reads.is_empty() || trace.is_rerolled && !trace.expansions.is_empty(),
                is_plain: false,
            },
            context,
            budget,
        )?;
        let report = Report::of_plan(context, entry.function, &trace, &plan, &ir);
        let pattern = plan.sparse_pattern.map(|rows| Pattern::of_rows(&report.name, &rows));
        self.function = Some(Function { entry, ir, report, pattern, variational: None });
        Ok(())
    }

    /// `None` for a helper, or if errors were reported.
    pub fn plan(
        &mut self,
        outcome: Outcome,
        context: Context,
        entry: Entry,
        budget: &mut Budget,
    ) -> Fallible<Option<(Trace, Plan)>> {
        let (options, tuning) = (context.options, &context.options.tuning);
        self.evidence.helpers.extend(matches!(outcome, Outcome::Helper).then_some(entry.function));
        let Outcome::Traced(trace) = outcome else { return Ok(None) };
        let mut trace = *trace;
        self.passed(Stage::Trace, context, Made::Trace(&trace));

        unroll(&mut trace, None, tuning);
        simplify::simplify(&mut trace, tuning, budget)?;
        self.passed(Stage::Simplify, context, Made::Trace(&trace));

        if expand::required(&mut trace, options, budget)? {
            unroll(&mut trace, None, tuning);
        }
        if !reroll::reroll(&mut trace, options, budget)? && expand::gradients(&mut trace, options, budget)? {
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

    fn optimise(
        &mut self,
        function: &mut ir::Function,
        route: Route,
        context: Context,
        budget: &mut Budget,
    ) -> Fallible<()> {
        let options = context.options;
        self.passed(Stage::Lower, context, Made::Loops(function, route.is_nest));
        let ir::Function { signature, locals, body, scratch, from_model, .. } = function;
        let (mut optimiser, has_vectors) = (
            Optimiser::new(signature, from_model, locals, body, options, route.is_nest),
            options.precision.has_vectors() && !route.is_plain,
        );
        optimiser.promote_accumulators(body);
        if has_vectors && body.iter().any(|statement| statement.any(&|inner| matches!(inner, ir::Stmt::For { .. }))) {
            optimiser.fuse_loops(body);
            optimiser.eliminate_loads(body);
            optimiser.drop_dead_stores(body);
            optimiser.vectorise(body, scratch);
        }
        if has_vectors && route.gains_from_packing && options.tuning.packs_stores {
            optimiser.pack_stores(body);
        }
        if options.library() == Library::Bundled {
            optimiser.pair_angles(body);
        }
        if route.is_plain {
            unfuse(body);
        }
        budget.spend(optimiser.effort)?;
        let used = ir::Usage::of(body, &[]);
        scratch.retain(|(space, _)| used.spaces().any(|other| other == *space));
        outline(function, &options.tuning);
        self.passed(Stage::Optimise, context, Made::Loops(function, route.is_nest));
        Ok(())
    }

    /// Follows each pass, to verify and to show what it has made.
    fn passed(&mut self, stage: Stage, context: Context, made: Made) {
        #[cfg(feature = "verify")]
        if let Err(fault) = match made {
            Made::Plan(trace, plan) => crate::verify::script(plan, &trace.signature),
            Made::Loops(function, is_nest) => crate::verify::loops(function, is_nest),
            Made::Trace(_) | Made::Analysis(..) => Ok(()),
        } {
            panic!("the pass {stage:?} has a fault: {fault}");
        }
        if let Some((_, text)) = self.shown.as_mut().filter(|(wanted, _)| *wanted == stage) {
            *text = made.text(context);
        }
    }
}
