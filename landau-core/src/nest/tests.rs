//! The work that the compiler counts for a nest.

use crate::budget::Budget;
use crate::compile::Job;
use crate::trace::Context;
use crate::{Options, Source};

const MODEL: &str = "
    real[N] rhs(real[N] y, real forcing) {
      for i = [0 : N] rhs[i] = (y[(i + 1) % N] - y[(i + N - 2) % N]) * y[(i + N - 1) % N] - y[i] + forcing
    }
    real[N] steps(real[N] first, real forcing) {
      real[N] y = first
      for t = [0 : 100] y += 0.01 * rhs(y, forcing)
      steps = sum(y^2) ' first
    }
    real[N] pairs(real[N] x) {
      real energy
      for i = [0 : N] for j = [0 : i] energy += 1 / (1 + (x[i] - x[j])^2)
      pairs = energy ' x
    }";

/// The steps of each function.
fn work(size: u64) -> Vec<(String, u64)> {
    let mut options = Options::default();
    // A call of a few thousand operations would be unrolled.
    options.tuning.least_nest_work = 0;
    options.odes.push("rhs:y:forcing:jvp,vjp,parameter_vjp,jacobian_sparse".parse().unwrap());
    let source = Source::new("model.landau", format!("const int N = {size}{MODEL}"));
    let module = crate::compile(&source, &options).unwrap();
    let (program, constants) = (&module.compiled.program, module.compiled.constants.as_slice());
    let context =
        Context { sources: &module.sources, program, options: &options, constants, holdings: &[], estimate: None };
    let again = |function: &crate::compiled::Function| {
        let mut budget = Budget::new(options.limits.work);
        Job::default().run(context, function.entry, &mut budget).unwrap();
        (function.report.name.clone(), budget.spent)
    };
    module.compiled.functions.iter().map(again).collect()
}

#[test]
fn it_is_the_same_for_a_thousand_elements_as_for_a_million() {
    let thousand = work(1000);
    assert!(thousand.len() == 7 && thousand.iter().all(|(_, steps)| *steps > 0), "{thousand:?}");
    assert_eq!(thousand, work(1_000_000));
}
