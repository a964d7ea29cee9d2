//! Estimates what tracing a whole file costs, by tracing only a few iterations of each long loop.
//!
//! The estimate errs low: the iterations that are left out count as the cheapest sample of their stretch, the
//! variables that they would have set stay zero, and the passes after tracing count for nothing.

use super::record::Mark;
use super::{Context, Entry, Halt, Traced, Tracer};
use crate::Limits;
use crate::budget::{Budget, cost};
use crate::check::program::{Binding, Kind, Origin, Place, Stmt, StmtNode};
use crate::diagnostic::Problem;
use crate::source::Span;
use crate::workers::with_stack_for;
use std::collections::BTreeSet;
use std::ops::Range;

/// A function that takes fewer steps to trace starts no rehearsal, so ordinary models never pay for one.
pub const CHECKPOINT: u64 = 8_000_000;
/// The steps that a rehearsal may really take.
const ALLOWANCE: u64 = 10 * CHECKPOINT;
/// A long loop is cut into this many stretches, and this many iterations of each are run.
const STRETCHES: u64 = 3;
const SAMPLES: u64 = 4;

pub struct Estimate {
    steps: u64,
    costliest_place: Span,
}

fn rehearse(context: Context) -> Estimate {
    let Context { program, options, .. } = context;
    let (mut budget, mut steps, mut costliest) = (Budget::new(ALLOWANCE), 0_u64, (0, Span::default()));
    for (id, function) in program.functions.iter().enumerate().filter(|(_, function)| function.origin == Origin::Own) {
        let (before, mut problems) = (budget.spent, Vec::new());
        budget.start(function.result().span);
        let mut tracer = Tracer::new(Context { estimate: None, ..context }, &mut budget, &mut problems);
        tracer.skipped = Some(0);
        // However it ends, the steps up to there would have been taken.
        let _ = tracer.entry(id, None);
        // Each derived function traces the right-hand side again.
        let odes = options.odes.iter().filter(|ode| ode.function() == function.name());
        let traces = 1 + odes.flat_map(|ode| ode.wanted()).count() as u64;
        let own = (tracer.steps() - before).saturating_mul(traces);
        steps = steps.saturating_add(own);
        if own > costliest.0 {
            costliest = (own, budget.costliest_place(own / traces).unwrap_or(budget.subject));
        }
    }
    Estimate { steps, costliest_place: costliest.1 }
}

/// The errors in the first iteration of each long loop, and in those of the witness. They are left out if tracing every
/// iteration would be quick, since that finds them all.
pub fn faults_at(context: Context, entry: Entry, witness: &[(Span, u64)]) -> Vec<Problem> {
    let (mut budget, mut problems) = (Budget::new(context.options.limits.work), Vec::new());
    // It is never empty, which tells it from an ordinary rehearsal.
    let witness = [witness, &[Default::default()]].concat();
    let mut tracer = Tracer::new(Context { estimate: None, ..context }, &mut budget, &mut problems);
    (tracer.skipped, tracer.witness) = (Some(0), &witness);
    let (outcome, steps) = (tracer.entry(entry.function, None), tracer.steps());
    problems.extend(if let Err(Halt::Error(problem)) = outcome { Some(problem) } else { None });
    problems.retain(|problem| problem.is_error() && steps > CHECKPOINT);
    problems
}

impl Tracer<'_> {
    #[inline(always)]
    pub(super) fn is_rehearsal(&self) -> bool {
        self.skipped.is_some()
    }

    fn steps(&self) -> u64 {
        self.budget.spent.saturating_add(self.skipped.unwrap_or(0))
    }

    /// Filling an array is quick, so a rehearsal counts most of it as skipped, and keeps its allowance for loops.
    pub(super) fn discounted(&mut self, steps: u64) -> u64 {
        let waived = if steps > 1000 { steps - steps / 8 } else { 0 };
        self.skipped = self.skipped.map(|skipped| skipped.saturating_add(waived));
        steps - waived
    }

    /// Whether values may be missing, since this is a rehearsal that has left iterations out.
    pub(super) fn has_skipped(&self) -> bool {
        self.skipped.is_some_and(|steps| steps > 0)
    }

    /// Whether a rehearsal would leave out some of this many iterations.
    pub(super) fn would_sample(&self, trips: u64) -> bool {
        self.is_rehearsal() && trips > 2 * STRETCHES * SAMPLES && !self.in_constant
    }

    /// Runs the iterations of a loop that has been entered, or samples of them, and leaves it.
    pub(super) fn iterate(
        &mut self,
        trips: Range<u64>,
        is_sampled: bool,
        span: Span,
        mut visit: impl FnMut(&mut Self, u64) -> Traced<()>,
    ) -> Traced<()> {
        self.count_iterations(trips.end.saturating_sub(trips.start))?;
        let before = self.steps();
        let mut iteration = |tracer: &mut Self, trip: u64| {
            tracer.spend(cost::ITERATION, span)?;
            if tracer.budget.spent > tracer.checkpoint {
                tracer.check_estimate(0)?;
            }
            visit(tracer, trip)
        };
        let outcome = if is_sampled && !self.witness.is_empty() {
            let faulty = self.witness.iter().filter(|(own, trip)| *own == span && trips.contains(trip));
            let chosen = BTreeSet::from_iter(faulty.map(|(_, trip)| *trip).chain([trips.start]));
            let outcome = chosen.into_iter().try_for_each(|trip| iteration(self, trip));
            let skipped = (self.steps() - before).saturating_mul(trips.end - trips.start) / 2;
            self.skipped = self.skipped.map(|steps| steps.saturating_add(skipped));
            outcome
        } else if is_sampled {
            self.sample(trips, &mut iteration)
        } else {
            trips.into_iter().try_for_each(|trip| iteration(self, trip))
        };
        self.note_cost(span, self.steps() - before);
        outcome?;
        self.trace.mark(Mark::Exit);
        Ok(())
    }

    fn sample(&mut self, trips: Range<u64>, iteration: &mut dyn FnMut(&mut Self, u64) -> Traced<()>) -> Traced<()> {
        let length = (trips.end - trips.start) / STRETCHES;
        for stretch in 0..STRETCHES {
            let (first, mut least) = (trips.start + stretch * length, u64::MAX);
            // Work on a band of a matrix misses one of the ends, and work in every nth iteration one of the neighbours.
            // The very ends are left out, since the boundary of a grid is cheaper than the rest.
            let offsets: [u64; SAMPLES as usize] = [1, length / 2, length / 2 + 1, length - 2];
            for trip in offsets.map(|offset| first + offset) {
                let before = self.steps();
                iteration(self, trip)?;
                least = least.min(self.steps() - before);
            }
            self.skipped = self.skipped.map(|steps| steps.saturating_add(least.saturating_mul(length - SAMPLES)));
        }
        Ok(())
    }

    /// Fails if the estimate is clearly past the limit, and above the steps that are `known` to be needed.
    #[cold]
    pub(super) fn check_estimate(&mut self, known: u64) -> Traced<()> {
        self.checkpoint = u64::MAX;
        let (context, limits) = (self.context, self.context.options.limits);
        let Some(estimate) = context.estimate.filter(|_| known < Limits::HIGHEST_WORK) else { return Ok(()) };
        // This thread's stack may be nearly full.
        let &Estimate { steps, costliest_place } =
            estimate.get_or_init(|| with_stack_for(limits.nesting, || rehearse(context)));
        if steps <= known.max(limits.work + limits.work / 10) {
            return Ok(());
        }
        self.budget.note_cost(costliest_place, u64::MAX);
        Err(Halt::Limit(Problem::too_much_work(costliest_place, limits.work, steps)))
    }

    /// Whether it changes an int that is not among the `inner` ones, which gain those that it declares.
    /// Ints steer the work, so no such change may be left out.
    pub(super) fn changes_outer_int(&self, statement: &Stmt, inner: &mut Vec<usize>) -> bool {
        match &statement.node {
            StmtNode::Declare(id, _) => {
                inner.push(*id);
                false
            }
            &StmtNode::Assign(Place { binding: binding @ Binding::Local(id), .. }, ..) => {
                self.variable(binding).kind == Kind::Int && !inner.contains(&id)
            }
            _ => statement.inner().any(|statement| self.changes_outer_int(statement, inner)),
        }
    }
}
