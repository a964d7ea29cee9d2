//! Runs independent jobs side by side, on as many threads as the caller can spare.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Mutex, PoisonError};
use std::thread::{Builder, Scope};

/// Whoever decides how many threads may run. No output depends on its answers.
pub trait Workers: Sync {
    /// Whether one more thread may run. It must not wait for one.
    fn hire(&self) -> bool;

    /// Follows each successful [`hire`](Self::hire), on any thread.
    fn release(&self);

    /// Hears that work on a function begins.
    fn started(&self, _function: &str) {}

    /// Hears that it has ended.
    fn finished(&self, _function: &str) {}
}

/// Spares no thread.
pub struct Alone;

impl Workers for Alone {
    fn hire(&self) -> bool {
        false
    }

    fn release(&self) {}
}

/// The passes recurse as deeply as the program nests.
pub fn stack_for(nesting: usize) -> usize {
    const BASE: usize = 32 << 20;
    const PER_LEVEL: usize = 64 << 10;
    BASE + PER_LEVEL * nesting
}

/// Runs a job on a stack of its own, of that size.
pub fn with_stack_for<T: Send>(nesting: usize, job: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().name("landau".to_owned()).stack_size(stack_for(nesting));
        let thread = builder.spawn_scoped(scope, job).expect("the system refused to start a thread");
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

impl dyn Workers + '_ {
    /// The result of `job` for each item, in their order.
    pub fn map<'a, T: Sync, U: Send>(&self, items: &'a [T], job: impl Fn(&'a T) -> U + Sync) -> Vec<U> {
        self.run(items.len(), stack_for(0), &|index| job(&items[index]))
    }

    pub(crate) fn run<U: Send>(&self, count: usize, stack: usize, job: &(dyn Fn(usize) -> U + Sync)) -> Vec<U> {
        let results = Mutex::new(Vec::from_iter((0..count).map(|_| None)));
        let job = &|index| {
            let result = job(index);
            results.lock().unwrap_or_else(PoisonError::into_inner)[index] = Some(result);
        };
        let team = Team { workers: self, job, count, stack, next: 0.into(), members: 1.into() };
        std::thread::scope(|scope| team.work(scope));
        results.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter().flatten().collect()
    }
}

struct Team<'a> {
    workers: &'a dyn Workers,
    job: &'a (dyn Fn(usize) + Sync),
    count: usize,
    stack: usize,
    next: AtomicUsize,
    members: AtomicUsize,
}

/// One thread's place in a team.
struct Member<'a>(&'a Team<'a>);

impl Drop for Member<'_> {
    /// The caller gives up its place while it waits, for the jobs within a job, and takes that of the last to leave.
    fn drop(&mut self) {
        if self.0.members.fetch_sub(1, SeqCst) > 1 {
            self.0.workers.release();
        }
    }
}

impl Team<'_> {
    fn work<'s>(&'s self, scope: &'s Scope<'s, '_>) {
        let _member = Member(self);
        loop {
            let index = self.next.fetch_add(1, SeqCst);
            if index >= self.count {
                return;
            }
            if index + 1 < self.count && self.workers.hire() {
                self.members.fetch_add(1, SeqCst);
                let builder = Builder::new().name("landau".to_owned()).stack_size(self.stack);
                if builder.spawn_scoped(scope, move || self.work(scope)).is_err() {
                    drop(Member(self));
                }
            }
            (self.job)(index);
        }
    }
}
