//! The count of compile-time work that [`Limits::work`](crate::Limits::work) bounds.

use crate::diagnostic::Problem;
use crate::source::Span;

/// What things cost, in steps. The figures weigh the memory that each holds as well as its time.
pub mod cost {
    pub const ITERATION: u64 = 4;
    pub const NODE: u64 = 7;
    pub const DECLARED_ELEMENT: u64 = 3;
    pub const DERIVATIVE_RUN: u64 = 4;
    /// A statement or a table entry of generated code, which the target's compiler must then digest.
    pub const STATEMENT: u64 = 400;
    pub const TABLE_ENTRY: u64 = 30;
}

pub struct Budget {
    pub spent: u64,
    limit: u64,
    /// What to blame when a pass that has no finer place runs out.
    pub subject: Span,
}

impl Budget {
    pub fn new(limit: u64) -> Self {
        Self { spent: 0, limit, subject: Span::default() }
    }

    pub fn can_afford(&self, steps: u64) -> bool {
        self.spent.saturating_add(steps) <= self.limit
    }

    pub fn spend(&mut self, steps: u64) -> Result<(), Problem> {
        self.spent = self.spent.saturating_add(steps);
        if self.spent <= self.limit { Ok(()) } else { Err(self.exceeded(self.subject)) }
    }

    pub fn exceeded(&self, span: Span) -> Problem {
        Problem::limit(span, format!("compiling this takes more than the limit of {} steps", self.limit), "work")
    }
}
