//! The count of compile-time work that [`Limits::work`](crate::Limits::work) bounds.
//!
//! Functions that are compiled side by side draw their steps from one pool, which bounds their memory together. A job
//! whose outcome might have been different had they run one after another is run again. So the number of threads never
//! decides an error or its place.

use crate::diagnostic::{Fallible, Problem};
use crate::source::Span;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// What things cost, in steps. The figures weigh the memory that each holds as well as its time.
pub mod cost {
    pub const ITERATION: u64 = 4;
    pub const NODE: u64 = 7;
    pub const DECLARED_ELEMENT: u64 = 3;
    pub const DERIVATIVE_RUN: u64 = 4;
    /// A statement or a table entry of generated code, which the target's compiler must then digest.
    pub const STATEMENT: u64 = 400;
    /// What the planner and the generated code take for a node that is in no loop, at the least.
    pub const STRAIGHT_LINE_NODE: u64 = 350;
    /// Cutting, ordering and writing a term of a function that is rerolled.
    pub const REROLLED_TERM: u64 = 40;
    pub const TABLE_ENTRY: u64 = 30;
}

pub struct Budget {
    pub spent: u64,
    /// How far `spent` may go without asking the pool.
    granted: u64,
    limit: u64,
    /// What to blame when a pass that has no finer place runs out.
    pub subject: Span,
    /// The loop or other place in the subject that has taken the most steps to trace, with those steps.
    costliest: (Span, u64),
    /// The steps that the jobs of a batch have not drawn yet. `None` if `granted` is all that this budget will get.
    pool: Option<Arc<AtomicU64>>,
}

/// A job draws this fraction of the limit beyond what it lacks, so that it seldom has to ask.
const DRAWS: u64 = 4096;

impl Budget {
    pub fn new(limit: u64) -> Self {
        Self { spent: 0, granted: limit, limit, subject: Span::default(), costliest: (Span::default(), 0), pool: None }
    }

    /// Work on a function begins.
    pub fn start(&mut self, subject: Span) {
        (self.subject, self.costliest) = (subject, (subject, 0));
    }

    pub fn note_cost(&mut self, span: Span, steps: u64) {
        if steps > self.costliest.1 {
            self.costliest = (span, steps);
        }
    }

    /// `None` if no place accounts for a fair part of these steps.
    pub fn costliest_place(&self, total: u64) -> Option<Span> {
        let (span, steps) = self.costliest;
        (steps > total / 64).then_some(span)
    }

    /// If the steps have run out, points at where they went and not at where they happened to end.
    pub fn blame(&self, problem: Problem) -> Problem {
        match self.costliest_place(self.limit) {
            Some(span) if problem.is_work_limit() => problem.moved_to(span),
            _ => problem,
        }
    }

    pub fn can_afford(&mut self, steps: u64) -> bool {
        let wanted = self.spent.saturating_add(steps);
        wanted <= self.granted || self.draw(wanted)
    }

    /// Fails if these steps could not be spent.
    pub fn afford(&mut self, steps: u64) -> Fallible<()> {
        if self.can_afford(steps) { Ok(()) } else { Err(self.exceeded(self.subject, steps)) }
    }

    pub fn spend(&mut self, steps: u64) -> Fallible<()> {
        self.spent = self.spent.saturating_add(steps);
        if self.spent <= self.granted || self.draw(self.spent) { Ok(()) } else { Err(self.exceeded(self.subject, 0)) }
    }

    /// The error for `steps` more that cannot be afforded.
    pub fn exceeded(&self, span: Span, steps: u64) -> Problem {
        let spent_by_others = self.limit - self.granted;
        Problem::too_much_work(span, self.limit, spent_by_others.saturating_add(self.spent).saturating_add(steps))
    }

    /// Tries to raise `granted` to `wanted`. If the pool has too little, the job takes that and leaves the pool.
    fn draw(&mut self, wanted: u64) -> bool {
        let Some(pool) = &self.pool else { return false };
        let asked = (wanted - self.granted).saturating_add(self.limit / DRAWS);
        let left = pool.fetch_update(Relaxed, Relaxed, |left| Some(left.saturating_sub(asked))).unwrap_or(0);
        self.granted += asked.min(left);
        self.pool.take_if(|_| self.granted < wanted).is_none()
    }

    /// What is left, for a batch of jobs to share.
    pub fn pool(&self) -> Arc<AtomicU64> {
        Arc::new(self.limit.saturating_sub(self.spent).into())
    }

    /// Runs a job on a budget that draws from `pool`. A job that fails empties it, to end the others soon.
    pub fn share(&self, pool: &Arc<AtomicU64>, job: impl FnOnce(&mut Self) -> Fallible<()>) -> (Fallible<()>, Self) {
        let mut share = Self { granted: 0, pool: Some(pool.clone()), ..Self::new(self.limit) };
        let outcome = job(&mut share);
        let settled =
            |left: u64| outcome.is_ok().then(|| (left + share.granted).saturating_sub(share.spent)).or(Some(0));
        _ = pool.fetch_update(Relaxed, Relaxed, settled);
        (outcome, share)
    }

    /// Charges a job's share, if the job would have gone the same way on this budget. Jobs come in their order.
    pub fn absorb(&mut self, share: &Self) -> bool {
        let (room, was_refused) = (self.limit.saturating_sub(self.spent), share.pool.is_none());
        let is_faithful = if was_refused { share.granted == room } else { share.granted <= room };
        self.spent = self.spent.saturating_add(if is_faithful { share.spent } else { 0 });
        is_faithful
    }
}
