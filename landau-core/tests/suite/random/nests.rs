//! Random programs with nests forced on them, beside the interpreter and the same programs unrolled.

use super::forced::forcing;
use super::programs::{self, Function};
use super::{BATCH, compare_with, compile_within, family, setting};
use crate::native::{paths, side_by_side};
use landau_core::{Limits, Target};

const MOST_BYTES: usize = 100_000;
/// Right-hand sides take these in turn.
const DERIVED: [&str; 7] = [
    "jacobian,jacobian_sparse",
    "vjp",
    "jvp",
    "parameter_vjp",
    "variational",
    "vjp",
    "parameter_jvp,parameter_jacobian",
];

/// The first program from this seed on that is a nest, and makes no great amount of code either way.
fn nest(seed: u64, choices: &str) -> Function {
    let is_wanted = |function: &Function| {
        [(choices, true), ("no-nests", false)].into_iter().all(|(choices, is_nest)| {
            compile_within(std::slice::from_ref(function), &forcing(choices.split(' '))).is_some_and(|module| {
                let size = || module.rust(&Target::new("model")).unwrap().len();
                family(&module, function).next().unwrap().strategy.is_nest == is_nest && size() < MOST_BYTES
            })
        })
    };
    let derived = DERIVED[seed as usize % DERIVED.len()];
    let attempt = |attempt: u64| Function { derived, ..programs::generate(seed + attempt * 1_000_000_000) };
    (0..100).map(attempt).find(is_wanted).expect("some are nests")
}

#[test]
fn nests_agree_with_the_interpreter_and_with_unrolled_code() {
    let (first, count, paths) = (setting("LANDAU_SEED", 0), setting("LANDAU_PROGRAMS", BATCH), paths());
    for start in (first..first + count).step_by(BATCH as usize) {
        // Short loops may stay loops, as they would at a larger size, or be unrolled within the nest.
        let batch = (start / BATCH) as usize;
        let choices = ["nests", "nests short_list=4"][batch / paths.len() % 2];
        let functions = side_by_side(&Vec::from_iter(start..start + BATCH), |&seed| nest(seed, choices));
        let modules = side_by_side(&[choices, "no-nests"], |choices| {
            let mut options = forcing(choices.split(' '));
            options.limits.work = Limits::default().work;
            compile_within(&functions, &options).expect("the work is within the limit")
        });
        // The first batch runs on every path, and the others take turns.
        let (own, one) = (if start == 0 { &paths[..] } else { &paths[batch % paths.len()..][..1] }, &paths[..1]);
        let builds = [(&modules[0], own), (&modules[1], one)];
        let compared = compare_with(&builds, &functions, &mut fastrand::Rng::with_seed(start));
        assert!(2 * compared >= functions.len(), "only {compared} programs were tame");
        println!("{compared} programs compared in the batch that starts at {start}");
    }
}
