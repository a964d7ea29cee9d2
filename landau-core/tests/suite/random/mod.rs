//! Random programs, run in the interpreter and in the generated Rust and C on every CPU path.
//!
//! `LANDAU_SEED` is the first program's number, and `LANDAU_PROGRAMS` how many to try.
//! `LANDAU_KEEP` names a file that receives each module before it is compiled.

mod couplings;
mod expressions;
mod forced;
mod grids;
mod lanes;
mod models;
mod nests;
mod pieces;
mod programs;

use crate::compare::{ROUNDING, Reference, beyond};
use crate::native::{self, Call, report, side_by_side};
use landau_core::report::{Mode, Report};
use landau_core::{CpuPath, Limits, Math, Module, Options, Source, Target};
use programs::Function;
use std::collections::BTreeSet;

/// Functions per module, which share the cost of building the kernels.
const BATCH: u64 = 20;
/// Of finite differences.
const STEP: f64 = 1e-6;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

fn compile(functions: &[Function]) -> Module {
    compile_with(functions, Math::System)
}

fn compile_with(functions: &[Function], math: Math) -> Module {
    compile_within(functions, &options(math, Limits::default().work)).expect("the work is within the limit")
}

fn options(math: Math, work: u64) -> Options {
    let mut options = Options::default();
    (options.math, options.limits.work) = (math, work);
    // Nests have a test of their own.
    options.tuning.force("no-nests").unwrap();
    options
}

/// `None` if it takes too much work. Any other error is a fault.
fn compile_within(functions: &[Function], options: &Options) -> Option<Module> {
    let texts = functions.iter().map(|function| function.text.as_str());
    let text = programs::prelude() + pieces::PRELUDE + grids::PRELUDE + &texts.collect::<String>();
    let mut options = options.clone();
    let systems = functions.iter().filter(|function| function.style.is_rhs);
    options.odes = systems.map(|it| format!("{}:x:k,s:{}", it.name, it.derived).parse().unwrap()).collect();
    if let Some(path) = std::env::var_os("LANDAU_KEEP") {
        std::fs::write(path, &text).unwrap();
    }
    landau_core::compile(&Source::new("random.landau", &text), &options)
        .inspect_err(|errors| assert!(errors.to_string().contains("--limit-work"), "{errors}\n{text}"))
        .ok()
}

/// One program in ten makes more code than all the rest, so most of those give way to their neighbours. So do the few
/// whose loops raise the order of a derivative each time round, which takes exponential work.
fn affordable(seed: u64) -> (Function, Module) {
    const LARGE: usize = 60_000;
    let attempt = |attempt: u64| {
        let function = programs::generate(seed + attempt * 1_000_000_000);
        let module =
            compile_within(std::slice::from_ref(&function), &options(Math::System, Limits::default().work / BATCH))?;
        let size = || module.rust(&Target::new("model")).unwrap().len();
        // Only long code gets a table of steps or scattered updates.
        let is_rare =
            module.functions().any(|report| report.strategy.tabulated_sweeps + report.strategy.scattered_updates > 0);
        let most = LARGE * if function.style.is_rhs { 3 } else { 1 } * if is_rare { 3 } else { 1 };
        (seed % 50 == 49 || size() < most).then_some((function, module))
    };
    (0..).find_map(attempt).unwrap()
}

fn arguments(report: &Report, rng: &mut fastrand::Rng) -> Vec<Vec<f64>> {
    let mut number = |is_int| if is_int { f64::from(rng.i32(-9..9)) } else { 2.0 * rng.f64() - 1.0 };
    report
        .arguments
        .iter()
        .map(|formal| (0..formal.length.unwrap_or(1)).map(|_| number(formal.is_int)).collect())
        .collect()
}

fn evaluate(module: &Module, function: &str, arguments: &[Vec<f64>]) -> Vec<f64> {
    let Some(dense) = function.strip_suffix("_sparse") else {
        return crate::externs::evaluate(module, function, arguments, &mut |_| {});
    };
    let mut matrix = evaluate(module, dense, arguments);
    let rows = matrix.chunks_mut(arguments[0].len()).zip(&report(module, function).derivatives.last().unwrap().rows);
    let entries = rows.flat_map(|(row, pattern)| {
        pattern.non_zero.iter().cloned().flatten().map(|column| std::mem::take(&mut row[column])).collect::<Vec<_>>()
    });
    let entries = entries.collect();
    assert!(matrix.iter().all(|&entry| entry == 0.0), "{function} leaves out an entry");
    entries
}

/// A chaotic program amplifies rounding until nothing can be compared.
fn is_tame(values: &[f64]) -> bool {
    values.iter().all(|value| value.abs() < 1e4)
}

/// The function, and those derived from it.
fn family<'a>(module: &'a Module, function: &'a Function) -> impl Iterator<Item = &'a Report> {
    module.functions().filter(|report| report.name.split('_').next() == Some(&function.name))
}

struct Case<'a> {
    function: &'a Function,
    exact: usize,
    /// Either side of a piece counts in the structure, but the interpreter follows one. So a NaN may reach further.
    may_spread: bool,
}

/// Returns how many of the functions were tame enough to compare.
fn compare_back_ends(module: &Module, functions: &[Function], rng: &mut fastrand::Rng) -> usize {
    compare_with(&[(module, &native::paths())], functions, rng)
}

/// The same for several builds of the functions. The last is unrolled, and so knows the rows of a sparse Jacobian.
fn compare_with(builds: &[(&Module, &[CpuPath])], functions: &[Function], rng: &mut fastrand::Rng) -> usize {
    let module = builds[builds.len() - 1].0;
    let (mut calls, mut cases, mut compared) = (Vec::new(), Vec::new(), BTreeSet::new());
    for function in functions {
        let is_smooth = family(module, function).all(|report| report.corners.is_empty());
        for report in family(module, function) {
            let mut arguments = arguments(report, rng);
            if !is_tame(&evaluate(module, &report.name, &arguments)) {
                continue;
            }
            compared.insert(&function.name);
            let has_values = report.name == function.name || report.name.ends_with("variational");
            // The second time, a NaN among the annotated derivatives must reach exactly the outputs that depend on it.
            for round in 0..if function.style.nests { 1 } else { 2 } {
                let exact = if has_values { function.values } else { 0 };
                cases.push(Case { function, exact, may_spread: round == 1 && !is_smooth });
                calls.push(Call { function: report.name.clone(), arguments: arguments.clone() });
                let seeds = &mut arguments[if report.arguments.len() > 5 { 5 } else { 3 }];
                let reach = seeds.len().min(60);
                seeds[rng.usize(..reach)] = f64::NAN;
            }
        }
    }
    let runs = side_by_side(builds, |(module, paths)| native::run_on(paths, module, &calls));
    for (index, (call, case)) in calls.iter().zip(&cases).enumerate() {
        let mut expected = Reference::new(&call.arguments, |arguments| evaluate(module, &call.function, arguments));
        for (build, run) in (0..).zip(&runs).flat_map(|(build, runs)| runs.iter().map(move |run| (build, run))) {
            let mut found = run.results[index].clone();
            for (found, expected) in found.iter_mut().zip(&expected.values).skip(case.exact) {
                *found = if case.may_spread && found.is_nan() { *expected } else { *found };
            }
            if let Some(fault) = expected.disagreement(&found, case.exact, ROUNDING) {
                panic!("{} in {} of build {build}: {fault}\n{}", call.function, run.label, case.function.text);
            }
        }
    }
    compared.len()
}

type Strategy = (&'static str, fn(&Report) -> bool);

fn has_mode(report: &Report, mode: Mode, is_nested: bool) -> bool {
    report.derivatives.iter().any(|derivative| derivative.mode == mode && derivative.is_nested == is_nested)
}

const STRATEGIES: [Strategy; 17] = [
    ("straight-line code", |report| report.counts.row_multiply_adds > 0 && report.strategy.loops == 0),
    ("loops", |report| report.counts.row_multiply_adds > 0 && report.strategy.loops > 0),
    ("a local basis", |report| report.strategy.has_local_basis),
    ("carried columns", |report| report.counts.row_multiply_adds > 0 && !report.strategy.has_local_basis),
    ("the product kernel", |report| report.strategy.products > 0),
    ("inline products", |report| report.strategy.products == 0 && report.counts.product_multiply_adds > 0),
    ("irregular loops", |report| report.strategy.irregular_loops > 0),
    ("scattered updates", |report| report.strategy.scattered_updates > 0),
    ("reverse mode in loops", |report| has_mode(report, Mode::Reverse, false) && report.strategy.loops > 0),
    ("a nested reverse sweep", |report| has_mode(report, Mode::Reverse, true)),
    ("a nested forward sweep", |report| has_mode(report, Mode::Forward, true)),
    ("pieces in loops", |report| !report.corners.is_empty() && report.strategy.loops > 0),
    ("loops in vectors", |report| report.strategy.vector_loops > 1),
    ("transposed copies", |report| report.strategy.has_transposed_copies),
    ("a table of steps", |report| report.strategy.tabulated_sweeps > 0),
    ("externs", |report| report.takes_externs),
    ("tables", |report| report.strategy.table_entries > 0),
];

/// Some strategies are rare, so each batch is drawn until it reaches them all.
fn batch(first: u64, count: u64) -> Vec<Function> {
    const MOST_ATTEMPTS: u64 = 1000;
    let draw = |seed| {
        let (function, module) = affordable(seed);
        let reached = STRATEGIES.map(|(_, is_reached)| family(&module, &function).any(is_reached));
        (function, reached)
    };
    let mut drawn = side_by_side(&Vec::from_iter(first..first + count), |&seed| draw(seed));
    let mut others = (0..MOST_ATTEMPTS).map(|attempt| draw(1_000_000 + first * MOST_ATTEMPTS + attempt));
    let missing = |drawn: &[(Function, [bool; STRATEGIES.len()])]| {
        Vec::from_iter((0..STRATEGIES.len()).filter(|&index| drawn.iter().all(|(_, reached)| !reached[index])))
    };
    while let wanted @ [first, ..] = missing(&drawn).as_slice() {
        let found = others.find(|(_, reached)| wanted.iter().any(|&index| reached[index]));
        drawn.push(found.unwrap_or_else(|| panic!("no program reaches {}", STRATEGIES[*first].0)));
    }
    drawn.into_iter().map(|(function, _)| function).collect()
}

#[test]
fn generated_code_agrees_with_the_interpreter() {
    let (first, count) = (setting("LANDAU_SEED", 0), setting("LANDAU_PROGRAMS", BATCH));
    let mut compared = 0;
    for start in (first..first + count).step_by(BATCH as usize) {
        let functions = batch(start, BATCH.min(first + count - start));
        let (system, bundled): (Vec<_>, _) =
            functions.into_iter().partition(|function| fastrand::Rng::with_seed(function.text.len() as u64).bool());
        let halves = side_by_side(&[(system, Math::System), (bundled, Math::Bundled)], |(functions, math)| {
            compare_back_ends(&compile_with(functions, *math), functions, &mut fastrand::Rng::with_seed(start))
        });
        compared += halves.iter().sum::<usize>();
        println!("{compared} programs compared, through the batch that starts at {start}");
    }
    assert!(compared as u64 >= count * 3 / 4, "only {compared} programs were tame");
}

fn product(matrix: &[f64], depth: usize, right: &[f64]) -> Vec<f64> {
    let width = right.len() / depth;
    let entry =
        |row: &[f64], column: usize| row.iter().zip(right.chunks(width)).map(|(a, b)| a * b[column]).sum::<f64>();
    matrix.chunks(depth).flat_map(|row| (0..width).map(move |column| entry(row, column))).collect()
}

/// The central difference of `function` along `direction` in the arguments `which`.
fn difference(module: &Module, function: &str, arguments: &[Vec<f64>], which: &[usize], direction: &[f64]) -> Vec<f64> {
    let [above, below] = [STEP, -STEP].map(|step| {
        let (mut moved, mut direction) = (arguments.to_vec(), direction.iter());
        for &argument in which {
            moved[argument].iter_mut().zip(&mut direction).for_each(|(value, along)| *value += step * along);
        }
        evaluate(module, function, &moved)
    });
    above.iter().zip(below).map(|(above, below)| (above - below) / (2.0 * STEP)).collect()
}

#[test]
fn the_interpreter_agrees_with_finite_differences_and_the_derived_functions_with_each_other() {
    let (first, count) = (setting("LANDAU_SEED", 0), setting("LANDAU_PROGRAMS", 150));
    let (mut compared, mut nested) = (0, 0);
    for function in
        (first..first + count).map(programs::generate).filter(|function| function.style.is_rhs && !function.style.edits)
    {
        let (module, name, rng) =
            (compile(std::slice::from_ref(&function)), &function.name, &mut fastrand::Rng::with_seed(1));
        let arguments = arguments(report(&module, name), rng);
        let derived = |suffix: &str, arguments: &[Vec<f64>]| evaluate(&module, &format!("{name}_{suffix}"), arguments);
        let (by_state, by_parameters) = (derived("jacobian", &arguments), derived("parameter_jacobian", &arguments));
        if !by_state.iter().chain(&by_parameters).all(|entry| entry.abs() < 100.0) {
            continue;
        }
        (compared, nested) = (compared + 1, nested + u64::from(function.style.nests));
        let check = |what: &str, expected: &dyn Fn(&[Vec<f64>]) -> Vec<f64>, arguments: &[Vec<f64>], found: &[f64]| {
            let fault = Reference::new(arguments, expected).disagreement(found, 0, ROUNDING);
            assert_eq!(fault, None, "{what} of\n{}", function.text);
        };
        let (n, m, count) = (arguments[0].len(), arguments[1].len() + 1, arguments.len());
        let mut random = |length: usize| (0..length).map(|_| rng.f64() - 0.5).collect::<Vec<_>>();
        // A difference cannot see less than the last bits of the values, or of the terms near 1 that they are made of.
        let resolution = Vec::from_iter(
            evaluate(&module, name, &arguments).iter().map(|value| 8.0 * f64::EPSILON * value.abs().max(1.0) / STEP),
        );
        for (prefix, which, width) in [("", &[0][..], n), ("parameter_", &[1, 2], m)] {
            let matrix = |all: &[Vec<f64>]| derived(&format!("{prefix}jacobian"), &all[..count]);
            let [forward, backward] = [width, n].map(|length| [&arguments[..], &[random(length)]].concat());
            let (jvp, vjp) = (derived(&format!("{prefix}jvp"), &forward), derived(&format!("{prefix}vjp"), &backward));
            let estimate = difference(&module, name, &arguments, which, &forward[count]);
            assert_eq!(beyond(&estimate, &jvp, 0, 1e-5, &resolution), None, "finite differences of\n{}", function.text);
            check("jvp", &|all| product(&matrix(all), width, &all[count]), &forward, &jvp);
            check("vjp", &|all| product(&all[count], n, &matrix(all)), &backward, &vjp);
        }

        let variational = |packed: &[Vec<f64>]| {
            let (state, blocks) = packed[0].split_at(n);
            let arguments = [&[state.to_vec()], &packed[1..]].concat();
            let (by_state, by_parameters) =
                (derived("jacobian", &arguments), &derived("parameter_jacobian", &arguments));
            let direct = |columns: std::ops::Range<usize>| {
                by_parameters.chunks(m).flat_map(move |row| row[columns.clone()].to_vec())
            };
            let direct = std::iter::repeat_n(0.0, n * n).chain(direct(0..m - 1)).chain(direct(m - 1..m));
            let blocks = [&blocks[..n * n], &blocks[n * n..n * (n + m - 1)], &blocks[n * (n + m - 1)..]];
            let rates = blocks.iter().flat_map(|block| product(&by_state, n, block)).zip(direct).map(|(a, b)| a + b);
            evaluate(&module, name, &arguments).into_iter().chain(rates).collect()
        };
        let packed = [&[[arguments[0].clone(), random(n * (n + m))].concat()], &arguments[1..]].concat();
        check("variational", &variational, &packed, &derived("variational", &packed));
    }
    assert!(
        compared >= count / 7 && nested >= count / 20,
        "only {compared} programs were tame, {nested} of them nested"
    );
}
