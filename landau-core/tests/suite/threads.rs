//! Functions are compiled side by side, and nothing shows it.

use landau_core::{Options, Source, Target, Workers};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Condvar, Mutex};
use std::time::Duration;

const MODEL: &str = "
    extern real outside(real t)
    real first(real[40] x) { for i = [0 : 40] for j = [0 : i] first += 1 / 2 * x[i] + x[j]  discard x ' x }
    real unused(real[2] x, int i) { unused = x[i] }
    real[20] rhs(real[20] y, real[3] k) {
      for i = [0 : 20] for j = [0 : 20] rhs[i] += k[j % 3] * sin(y[i] - y[j]) + 0 * y[0]
    }
    real last(real x, real y) { last = outside(1) + x ' y }";

/// Has some threads to spare, and holds back each of two functions until the other has started.
struct Spare {
    threads: AtomicUsize,
    meeting: [&'static str; 2],
    arrived: (Mutex<usize>, Condvar),
}

impl Spare {
    fn new(threads: usize, meeting: [&'static str; 2]) -> Self {
        Self { threads: threads.into(), meeting, arrived: Default::default() }
    }
}

impl Workers for Spare {
    fn hire(&self) -> bool {
        self.threads.fetch_update(SeqCst, SeqCst, |threads| threads.checked_sub(1)).is_ok()
    }

    fn release(&self) {
        self.threads.fetch_add(1, SeqCst);
    }

    fn started(&self, function: &str) {
        if self.meeting.contains(&function) {
            let (mut count, changed) = (self.arrived.0.lock().unwrap(), &self.arrived.1);
            *count += 1;
            changed.notify_all();
            // The bound only turns a hang into a failure.
            let (count, _) = changed.wait_timeout_while(count, Duration::from_secs(300), |count| *count < 2).unwrap();
            assert!(*count >= 2, "{function} ran alone");
        }
    }
}

/// The code and the warnings, or the errors.
fn outcome(text: &str, work: u64, workers: &Spare) -> Result<String, String> {
    let (mut options, spare) = (Options::default(), workers.threads.load(SeqCst));
    (options.limits.work, options.odes) = (work, vec!["rhs:y:k".parse().unwrap()]);
    let source = Source::new("model.landau", text);
    let module = landau_core::compile_with_workers(&source, &options, &mut |_, _| unreachable!(), workers);
    assert_eq!(workers.threads.load(SeqCst), spare);
    let (module, target) = (module.map_err(|errors| errors.to_string())?, Target::new("model"));
    Ok(format!("{:?} {} {:?}", module.warnings(), module.rust(&target).unwrap(), module.c(&target).unwrap()))
}

#[test]
fn own_and_derived_functions_run_at_once_and_give_the_same_output() {
    let alone = outcome(MODEL, u64::MAX, &Spare::new(0, ["", ""])).unwrap();
    for words in ["truncates", "no effect", "never called", "always zero", "fn rhs_variational"] {
        assert!(alone.contains(words), "{words}");
    }
    for meeting in [["first", "last"], ["rhs_jacobian", "rhs_variational"]] {
        for threads in [1, 7] {
            assert!(outcome(MODEL, u64::MAX, &Spare::new(threads, meeting)).as_ref() == Ok(&alone));
        }
    }
}

#[test]
fn errors_do_not_depend_on_the_threads() {
    let faulty = MODEL.replace("x[j]", "x[j + 2]").replace("outside(1)", "{x}[1]");
    let errors = outcome(&faulty, u64::MAX, &Spare::new(0, ["", ""])).unwrap_err();
    assert_eq!(errors.matches("out of range").count(), 2, "{errors}");
    assert_eq!(outcome(&faulty, u64::MAX, &Spare::new(3, ["first", "last"])), Err(errors));
}

#[test]
fn the_work_limit_is_shared_and_runs_out_at_the_same_place() {
    let (mut work, mut places) = (1000, std::collections::BTreeSet::new());
    while let Err(errors) = outcome(MODEL, work, &Spare::new(0, ["", ""])) {
        assert_eq!(outcome(MODEL, work, &Spare::new(7, ["first", "last"])).as_ref(), Err(&errors));
        places.extend(errors.split("in `rhs_").nth(1).map(|rest| rest.split('`').next().unwrap().to_owned()));
        work += work / 8;
    }
    assert!(outcome(MODEL, work, &Spare::new(7, ["", ""])).is_ok());
    // Each of these is small, so only a budget that they share can run out in so many.
    assert!(places.len() >= 5, "{places:?}");
}

#[test]
fn a_waiting_caller_lends_its_thread_to_the_jobs_within_a_job() {
    let spare = Spare::new(1, ["", ""]);
    let (workers, both): (&dyn Workers, _) = (&spare, std::sync::Barrier::new(2));
    let lent = workers.map(&[false, true], |&is_long| {
        both.wait();
        let comes_free = || (0..300_000).any(|_| spare.threads.load(SeqCst) == 1 || nap());
        is_long && comes_free()
    });
    assert_eq!((lent, spare.threads.load(SeqCst)), (vec![false, true], 1));
}

fn nap() -> bool {
    std::thread::sleep(Duration::from_millis(1));
    false
}
