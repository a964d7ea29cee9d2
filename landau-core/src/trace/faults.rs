//! How tracing stops, and the context that its errors carry.

use super::value::CAPACITY;
use super::{Traced, Tracer};
use crate::diagnostic::Problem;
use crate::source::Span;

pub enum Halt {
    /// Ends the statement.
    Error(Problem),
    /// Ends the statement silently: it depends on something whose error has been reported.
    Echo,
    /// Ends the compilation.
    Limit(Problem),
    /// An int that must be known depends on an argument.
    RuntimeInt,
    /// Leaves the function to be tried as a nest.
    Large,
    /// Asks for another trace that folds less.
    TooManyConstants,
}

impl Tracer<'_> {
    /// An error that says which iteration of which call it happened in.
    pub(super) fn fail(&self, mut problem: Problem) -> Halt {
        const MOST_CALLS_SHOWN: usize = 12;
        let activations = std::iter::once(&self.current).chain(self.callers.iter().rev());
        for (depth, activation) in activations.enumerate().take(MOST_CALLS_SHOWN) {
            let Some(function) = activation.function else { break };
            let steering = (1..=function.argument_count).filter(|&id| function.variables[id].is_int_scalar());
            let known = steering.chain(activation.counters.iter().copied()).filter_map(|id| {
                let value = self.trace.constants.as_int(activation.locals[id].as_ref()?.list.get(0))?;
                Some(format!("{} = {value}", function.variables[id].name))
            });
            let known: Vec<_> = known.collect();
            if !known.is_empty() {
                problem = problem.note(format!("in `{}`, with {}", function.name(), known.join(", ")));
            }
            // A call in a function that the compiler wrote is of no interest to the user.
            if self.callers.iter().rev().nth(depth).is_some_and(|caller| caller.derived_from().is_none()) {
                let place = self.context.sources.place(activation.call.start);
                problem = problem.note(format!("`{}` is called at {place}", function.name()));
            }
        }
        Halt::Error(problem)
    }

    pub(super) fn warn_once(&mut self, span: Span, warning: impl FnOnce() -> Problem) {
        if self.warned.insert(span) {
            self.problems.push(warning());
        }
    }

    pub(super) fn spend(&mut self, steps: u64, span: Span) -> Traced<()> {
        let steps = if self.is_rehearsal() { self.discounted(steps) } else { steps };
        self.afford(steps, span)?;
        self.budget.spent += steps;
        Ok(())
    }

    pub(super) fn afford(&mut self, steps: u64, span: Span) -> Traced<()> {
        if self.budget.can_afford(steps) {
            return Ok(());
        }
        self.check_estimate(steps)?;
        self.note_cost(span, steps);
        Err(Halt::Limit(self.budget.exceeded(span, steps)))
    }

    pub(super) fn count_iterations(&mut self, trips: u64) -> Traced<()> {
        if trips > self.context.options.tuning.short_loop.into() && !self.in_constant && self.iterations_left < u64::MAX
        {
            self.iterations_left = self.iterations_left.checked_sub(trips).ok_or(Halt::Large)?;
        }
        Ok(())
    }

    /// Only places that the user wrote can be blamed.
    pub(super) fn note_cost(&mut self, span: Span, steps: u64) {
        if !(self.current.is_built_in() || self.current.derived_from().is_some()) {
            self.budget.note_cost(span, steps);
        }
    }

    /// Checks that `count` more indices after `used` still fit in a value.
    pub(super) fn reserve(&self, used: u32, count: usize, span: Span) -> Traced<()> {
        if used as u64 + (count as u64) < CAPACITY {
            return Ok(());
        }
        let message =
            format!("the arrays of this function pass the compiler's fixed limit of {CAPACITY} elements in all");
        Err(Halt::Limit(Problem::error(span, message).help("split the model into smaller functions")))
    }

    pub(super) fn check_array_length(&self, length: u64, span: Span) -> Traced<usize> {
        let limit = self.context.options.limits.array_length;
        if length <= limit as u64 {
            if length / 8 > self.iterations_left && !self.in_constant {
                return Err(Halt::Large);
            }
            return Ok(length as usize);
        }
        let message = format!("an array of {length} elements is longer than the limit of {limit}");
        Err(self.fail(Problem::limit(span, message, "array_length")))
    }
}
