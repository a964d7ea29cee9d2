//! Tests of `landau-solve`. To add a model, add a file to `models`.
#![cfg(test)]

include!(concat!(env!("OUT_DIR"), "/landau.rs"));

/// A [`Solver`](compare::Solver) for a model that takes just `k`, and any fields that are given.
macro_rules! solver {
    ($model:ident $(, $field:ident: $value:expr)*) => {
        &|k: &[f64], times: &[f64], options: &Options, loss: Option<crate::compare::Loss>| {
            let problem = crate::$model::RhsProblem { k: k.try_into().unwrap() $(, $field: $value)* };
            match loss {
                None => problem.solve(times, options).map(|it| [it.output, it.sensitivities]),
                Some(loss) => problem.gradient(times, options, loss).map(|it| [vec![it.value], it.derivatives]),
            }
        }
    };
}

mod closed_forms;
mod compare;
mod failures;
mod large;
mod random;
