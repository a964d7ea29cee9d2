//! Random programs with their sizes left to run time. Many of the ints that they have as literals become constants.

use super::programs::{self, Function};
use super::{grids, pieces, setting};
use crate::models::driver::{Kind, methods};
use crate::models::trial::{Language, Trials};
use crate::native::{paths, side_by_side};
use landau_core::report::Report;
use landau_core::{Limits, Options, Target};
use std::collections::BTreeSet;

const BATCH: u64 = 10;
const MOST_BYTES: usize = 130_000;
/// Right-hand sides take these in turn.
const DERIVED: [&str; 5] =
    ["jacobian,jacobian_sparse", "vjp", "jvp,parameter_vjp", "variational", "parameter_jacobian"];

/// The text with `K40` for each `40`, for all that are wanted but exponents. `found` gains them.
fn with_constants(text: &str, is_wanted: impl Fn(u32) -> bool, found: &mut BTreeSet<u32>) -> String {
    let is_word = |letter: char| letter.is_alphanumeric() || "._^".contains(letter);
    let words = text.split_inclusive(|letter| !is_word(letter)).map(|piece| {
        let word = piece.trim_end_matches(|letter| !is_word(letter));
        let number = word.parse().ok().filter(|&number| is_wanted(number));
        found.extend(number);
        format!("{}{piece}", if number.is_some() { "K" } else { "" })
    });
    words.collect()
}

/// The source of a module, and its constants with their values.
fn source(functions: &[(u64, Function)]) -> (String, Vec<(String, Kind)>, Vec<Vec<f64>>) {
    let mut numbers = BTreeSet::new();
    // The larger sizes are always among them. Each seed leaves other small ones as they are.
    let texts = functions.iter().map(|(seed, function)| {
        let is_wanted = |number: u32| number > 5 && (u64::from(number) + seed) % 5 > 0 || number == 3 && seed % 2 == 0;
        with_constants(&function.text, is_wanted, &mut numbers)
    });
    let body: String = texts.collect();
    let declared: String = numbers.iter().map(|number| format!("const int K{number} = {number}\n")).collect();
    let mut constants = Vec::from_iter(numbers.iter().map(|number| (format!("K{number}"), Kind::Int)));
    let mut values = Vec::from_iter(numbers.iter().map(|&number| vec![f64::from(number)]));
    constants.extend([("HALF".to_owned(), Kind::Real), ("SHUFFLE".to_owned(), Kind::Ints)]);
    values.extend([vec![0.5], programs::shuffle().map(|entry| entry as f64).collect()]);
    (declared + &programs::prelude() + pieces::PRELUDE + grids::PRELUDE + &body, constants, values)
}

fn options(functions: &[(u64, Function)]) -> Options {
    let (mut options, systems) = (Options::default(), functions.iter().filter(|(_, it)| it.style.is_rhs));
    options.odes = systems
        .map(|(seed, it)| {
            format!("{}:x:k,s:{}", it.name, DERIVED[(seed / 5) as usize % DERIVED.len()]).parse().unwrap()
        })
        .collect();
    options
}

/// The first program from this seed on that needs no constant to be known, and makes no great amount of code.
fn sized(seed: u64) -> (u64, Function) {
    let is_wanted = |function: &[(u64, Function)]| {
        let ((text, constants, _), mut options) = (source(function), options(function));
        options.at_run_time = constants.into_iter().map(|(name, _)| name).collect();
        options.limits.work = Limits::default().work / 40;
        match crate::try_compile(&text, &options) {
            Ok(module) => {
                methods(&module).count() > 0 && module.rust(&Target::new("model")).unwrap().len() < MOST_BYTES
            }
            Err(errors) => {
                let errors = errors.to_string();
                assert!(errors.contains("--limit-work") || errors.contains("without knowing"), "{errors}\n{text}");
                false
            }
        }
    };
    let attempts = (0..100).map(|attempt| [(seed, programs::generate(seed + attempt * 1_000_000_000))]);
    attempts.into_iter().find(|function| is_wanted(function)).map(|[function]| function).expect("some compile")
}

#[test]
fn sizes_at_run_time_agree_with_the_interpreter() {
    let (first, count, paths) = (setting("LANDAU_SEED", 0), setting("LANDAU_PROGRAMS", BATCH), paths());
    for start in (first..first + count).step_by(BATCH as usize) {
        let functions = side_by_side(&Vec::from_iter(start..start + BATCH), |&seed| sized(seed));
        let ((text, constants, values), options) = (source(&functions), options(&functions));
        std::env::var_os("LANDAU_KEEP").into_iter().for_each(|path| std::fs::write(path, &text).unwrap());
        let exact =
            |report: &Report| functions.iter().find(|(_, it)| it.name == report.name).map_or(0, |(_, it)| it.values);
        let trials =
            Trials { text: &text, options, constants, values: vec![values], exact: &exact, has_same_patterns: false };
        // The batches take turns at the paths.
        let path = paths[paths.len() - 1 - (start / BATCH) as usize % paths.len()];
        assert_eq!(trials.run(&[(Language::Rust, path), (Language::C, path)]), [""; 0]);
        println!("the batch that starts at {start} agrees");
    }
}
