//! Small programs, with each strategy forced on them. Left alone, the compiler keeps most for large ones.

use super::programs::{self, Function};
use super::{BATCH, compare_back_ends, compile_within, options, setting};
use crate::native::side_by_side;
use landau_core::{Limits, Math, Options, Stage, Target, Tuning};

/// Choices that do not get in each other's way, and so share the cost of building a module. Most need `loops`, which a
/// small program would not keep.
const GROUPS: [&str; 3] = [
    "loops no-reverse local-basis kernel holes row-vectors row-loops packing derivative-tables",
    "loops no-row-vectors reverse nested-reverse recomputation shared-sweeps footprints accumulators fusion transposition lanes peeling",
    "loops no-reverse no-nested-reverse no-local-basis tape bottlenecks scatter switch outlining",
];
/// Words that a program must have if it is to reach a strategy. Looking for them is quicker than compiling.
const CLUES: [[&str; 2]; 3] = [["derivative-tables", "resampled("], ["footprints", "sparing("], ["holes", "field"]];
const MOST_ATTEMPTS: usize = 200;
const MOST_BYTES: usize = 150_000;

pub fn forcing<'a>(choices: impl Iterator<Item = &'a str>) -> Options {
    let mut options = options(Math::System, Limits::default().work / BATCH);
    choices.for_each(|choice| options.tuning.force(choice).unwrap());
    options
}

/// The generated code, and the trace for what only saves the compiler work. `None` unless the program is small.
fn outcome(function: &Function, options: &Options) -> Option<[String; 2]> {
    let module = compile_within(std::slice::from_ref(function), options)?;
    let code = module.rust(&Target::new("model")).unwrap();
    (code.len() < MOST_BYTES).then(|| [code, module.stage(Stage::Trace, Some(&function.name))])
}

/// A program that comes out differently if this one strategy is avoided, and the rest of its group still forced.
fn reaching(strategy: &str, group: &str, first_seed: u64) -> Function {
    let avoided = format!("no-{strategy}");
    let others = group.split(' ').map(|choice| if choice == strategy { &avoided } else { choice });
    let (with, without) = (forcing(group.split(' ')), forcing(others));
    let clue = CLUES.iter().find(|[name, _]| *name == strategy).map_or("", |[_, clue]| clue);
    let candidates = (first_seed..).map(programs::generate).filter(|it| it.text.len() < 2000 && it.text.contains(clue));
    let differs = |function: &Function| {
        outcome(function, &with).is_some_and(|forced| outcome(function, &without).is_some_and(|other| other != forced))
    };
    candidates.take(MOST_ATTEMPTS).find(differs).unwrap_or_else(|| panic!("no program reaches {strategy}"))
}

#[test]
fn every_strategy_agrees_with_the_interpreter_when_it_is_forced() {
    // These have tests of their own.
    for [name, ..] in Tuning::STRATEGIES.iter().filter(|[name, ..]| !["nests", "rerolling"].contains(name)) {
        assert!(GROUPS.iter().any(|group| group.split(' ').any(|choice| choice == *name)), "{name} is in no group");
    }
    let (first, count) = (setting("LANDAU_SEED", 0), setting("LANDAU_PROGRAMS", BATCH));
    for start in (first..first + count).step_by(5 * BATCH as usize) {
        side_by_side(&GROUPS, |group| {
            let strategies = group.split(' ').filter(|choice| !choice.starts_with("no-")).zip(1..);
            let functions =
                Vec::from_iter(strategies.map(|(name, rank)| reaching(name, group, (100 * start + rank) * 1_000_000)));
            let mut options = forcing(group.split(' '));
            options.limits.work = Limits::default().work;
            let module = compile_within(&functions, &options).expect("the work is within the limit");
            let compared = compare_back_ends(&module, &functions, &mut fastrand::Rng::with_seed(start));
            assert!(2 * compared >= functions.len(), "only {compared} programs were tame with {group}");
        });
    }
}

#[test]
fn rerolled_programs_agree_with_the_interpreter() {
    let (first, count) = (setting("LANDAU_SEED", 0), setting("LANDAU_PROGRAMS", BATCH).div_ceil(2));
    let mut options = forcing(["rerolling"].into_iter());
    let is_suited = |function: &Function| {
        compile_within(std::slice::from_ref(function), &options).is_some_and(|module| {
            super::family(&module, function).any(|it| it.strategy.is_rerolled && !it.derivatives.is_empty())
                && module.rust(&Target::new("model")).unwrap().len() < MOST_BYTES
        })
    };
    let candidates = (first * 1000..).map(programs::generate).filter(|it| it.text.len() < 2000);
    let functions = Vec::from_iter(candidates.filter(is_suited).take(count as usize));
    options.limits.work = Limits::default().work;
    for (math, functions) in [Math::Bundled, Math::System].into_iter().cycle().zip(functions.chunks(BATCH as usize)) {
        options.math = math;
        let module = compile_within(functions, &options).expect("the work is within the limit");
        let compared = compare_back_ends(&module, functions, &mut fastrand::Rng::with_seed(first));
        assert!(2 * compared >= functions.len(), "only {compared} programs were tame");
    }
}
