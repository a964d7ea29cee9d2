//! The count of compile-time work that [`Limits::work`](crate::Limits::work) bounds.
//!
//! Functions that are compiled side by side each have a share of the budget. What they make is kept only if they would
//! have got the same answers one after another, so the number of threads never decides an error or its place.

use crate::diagnostic::Problem;
use crate::source::Span;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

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
    share: Share,
}

enum Share {
    /// `granted` is all that there is.
    Whole,
    /// It has been refused nothing so far. The number is its job's.
    Drawing(Arc<Pool>, usize),
    /// It has waited for the jobs before it, and has had the answers that are right once this much is spent.
    After(u64),
    /// It has had more than those jobs turned out to leave.
    Overdrawn,
}

/// What is left for a batch of jobs. It bounds their memory together, as the limit does that of one.
pub struct Pool {
    limit: u64,
    accounts: Mutex<Accounts>,
    changed: Condvar,
}

struct Accounts {
    /// `None` once the jobs must take turns.
    left: Option<u64>,
    /// By job, once it has ended.
    costs: Vec<Option<u64>>,
    /// The first job that has not ended, and all that was spent before it.
    first_open: usize,
    spent: u64,
}

impl Budget {
    pub fn new(limit: u64) -> Self {
        let (subject, share) = (Span::default(), Share::Whole);
        Self { spent: 0, granted: limit, limit, subject, costliest: (subject, 0), share }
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
    pub fn afford(&mut self, steps: u64) -> Result<(), Problem> {
        if self.can_afford(steps) { Ok(()) } else { Err(self.exceeded(self.subject, steps)) }
    }

    pub fn spend(&mut self, steps: u64) -> Result<(), Problem> {
        self.spent = self.spent.saturating_add(steps);
        if self.spent <= self.granted || self.draw(self.spent) { Ok(()) } else { Err(self.exceeded(self.subject, 0)) }
    }

    /// The error for `steps` more that cannot be afforded.
    pub fn exceeded(&self, span: Span, steps: u64) -> Problem {
        let before = if let Share::After(before) = self.share { before } else { 0 };
        Problem::too_much_work(span, self.limit, before.saturating_add(self.spent).saturating_add(steps))
    }

    fn draw(&mut self, wanted: u64) -> bool {
        let Share::Drawing(pool, job) = &self.share else { return false };
        let (mut accounts, lacking) = (pool.accounts(), wanted - self.granted);
        if let Some(left) = accounts.left.as_mut().filter(|left| **left >= lacking) {
            let drawn = (lacking + self.limit / 4096).min(*left);
            (*left, self.granted) = (*left - drawn, self.granted + drawn);
            return true;
        }
        accounts.left = None;
        let waited = pool.changed.wait_while(accounts, |accounts| accounts.first_open < *job);
        let before = waited.unwrap_or_else(PoisonError::into_inner).spent;
        (self.share, self.granted) = match self.limit.checked_sub(before) {
            Some(room) if room >= self.granted => (Share::After(before), room),
            _ => (Share::Overdrawn, 0),
        };
        wanted <= self.granted
    }

    /// A pool of what is left, for this many jobs.
    pub fn pool(&self, jobs: usize) -> Arc<Pool> {
        let (left, costs) = (self.limit.checked_sub(self.spent), vec![None; jobs]);
        let accounts = Mutex::new(Accounts { left, costs, first_open: 0, spent: self.spent });
        Arc::new(Pool { limit: self.limit, accounts, changed: Condvar::new() })
    }

    /// Charges a job's share, unless the job might have gone otherwise on this budget. Jobs come in their order.
    pub fn absorb(&mut self, share: &Self) -> bool {
        let is_faithful = match share.share {
            Share::Drawing(..) => self.can_afford(share.granted),
            Share::After(before) => before == self.spent,
            Share::Whole | Share::Overdrawn => false,
        };
        if is_faithful {
            self.spent = self.spent.saturating_add(share.spent);
        }
        is_faithful
    }
}

impl Pool {
    fn accounts(&self) -> MutexGuard<'_, Accounts> {
        self.accounts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs a job on a share. Those before it must have started. If it fails, those after it are refused everything.
    pub fn run<T>(
        self: &Arc<Self>,
        job: usize,
        work: impl FnOnce(&mut Budget) -> Result<T, Problem>,
    ) -> (Result<T, Problem>, Budget) {
        let mut budget = Budget { granted: 0, share: Share::Drawing(self.clone(), job), ..Budget::new(self.limit) };
        let mut closing = Closing { pool: self, job, spent_and_granted: None };
        let outcome = work(&mut budget);
        closing.spent_and_granted = outcome.is_ok().then_some((budget.spent, budget.granted));
        (outcome, budget)
    }
}

/// Ends a job even if it panics, since others may be waiting for it.
struct Closing<'a> {
    pool: &'a Pool,
    job: usize,
    spent_and_granted: Option<(u64, u64)>,
}

impl Drop for Closing<'_> {
    fn drop(&mut self) {
        let (spent, granted) = self.spent_and_granted.unwrap_or((u64::MAX, 0));
        let accounts = &mut *self.pool.accounts();
        accounts.left = accounts.left.and_then(|left| (left + granted).checked_sub(spent));
        accounts.costs[self.job] = Some(spent);
        while let Some(&Some(cost)) = accounts.costs.get(accounts.first_open) {
            (accounts.first_open, accounts.spent) = (accounts.first_open + 1, accounts.spent.saturating_add(cost));
        }
        self.pool.changed.notify_all();
    }
}
