//! Compares one build that leaves constants to run time with the interpreter, given each set of values by `define`.

use super::driver::{self, Kind, methods};
use crate::compare::{ROUNDING, Reference};
use crate::externs;
use crate::native::{c_compiler, report, side_by_side, succeed, write_c};
use landau_core::report::Report;
use landau_core::{CpuPath, Module, Options, Target};
use std::fs;
use std::process::Command;

/// The value of each constant. A scalar is a list of one.
pub type Values = Vec<Vec<f64>>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Language {
    Rust,
    C,
}

pub struct Trials<'t> {
    pub text: &'t str,
    pub options: Options,
    pub constants: Vec<(String, Kind)>,
    pub values: Vec<Values>,
    /// How many elements of a function's result must keep their bits.
    pub exact: &'t (dyn Fn(&Report) -> usize + Sync),
    /// Whether a pattern must have no more entries than a fixed build's. It has, where a constant is 0.
    pub has_same_patterns: bool,
}

/// The fixed build unless it is refused, and the arguments of each function.
type Fixed = Option<(Module, Vec<Values>)>;

impl Trials<'_> {
    pub fn module(&self) -> Module {
        let mut options = self.options.clone();
        options.at_run_time = self.constants.iter().map(|(name, _)| name.clone()).collect();
        crate::try_compile(self.text, &options).unwrap_or_else(|errors| panic!("{errors}\n{}", self.text))
    }

    fn fixed(&self, module: &Module, values: &Values) -> Fixed {
        let mut options = self.options.clone();
        for ((name, kind), list) in self.constants.iter().zip(values) {
            let is_int = matches!(kind, Kind::Int | Kind::Ints);
            let items = Vec::from_iter(list.iter().map(|it| if is_int { it.to_string() } else { format!("{it:?}") }))
                .join(", ");
            options.defines.push((
                name.clone(),
                if matches!(kind, Kind::Int | Kind::Real) { items } else { format!("{{{items}}}") },
            ));
        }
        let (fixed, mut random) = (crate::try_compile(self.text, &options).ok()?, fastrand::Rng::with_seed(1));
        let mut number = |is_int| if is_int { f64::from(random.i32(1..9)) } else { 0.3 + 0.5 * random.f64() };
        let calls = methods(module).map(|method| {
            let formals = report(&fixed, &method.name).arguments.iter();
            formals.map(|it| (0..it.length.unwrap_or(1)).map(|_| number(it.is_int)).collect()).collect()
        });
        let calls = calls.collect();
        Some((fixed, calls))
    }

    fn input(&self, module: &Module, builds: &[Fixed]) -> Vec<u8> {
        let mut numbers = vec![builds.len() as f64];
        let add = |numbers: &mut Vec<f64>, is_array: bool, list: &[f64]| {
            numbers.extend(is_array.then_some(list.len() as f64).iter().chain(list))
        };
        for (values, fixed) in self.values.iter().zip(builds) {
            for ((_, kind), list) in self.constants.iter().zip(values) {
                add(&mut numbers, matches!(kind, Kind::Ints | Kind::Reals), list);
            }
            numbers.push(f64::from(fixed.is_some()));
            let Some((fixed, calls)) = fixed else { continue };
            for (method, arguments) in methods(module).zip(calls) {
                numbers.push(report(fixed, &method.name).result_length as f64);
                method
                    .arguments
                    .iter()
                    .zip(arguments)
                    .for_each(|(formal, list)| add(&mut numbers, formal.length.is_some(), list));
            }
        }
        numbers.into_iter().flat_map(f64::to_ne_bytes).collect()
    }

    /// Returns the message of each refusal, which must be the same in every language.
    pub fn run(&self, builds: &[(Language, CpuPath)]) -> Vec<String> {
        let module = &self.module();
        let fixed = Vec::from_iter(self.values.iter().map(|values| self.fixed(module, values)));
        let outputs = side_by_side(builds, |&(language, path)| {
            let (directory, mut target) = (tempfile::tempdir().unwrap(), Target::new("model"));
            let directory = directory.path();
            target.cpu_path = path;
            fs::write(directory.join("input"), self.input(module, &fixed)).unwrap();
            if language == Language::C {
                write_c(module, &target, directory);
                fs::write(directory.join("main.c"), driver::in_c(module, &self.constants)).unwrap();
                succeed(c_compiler(directory).args(["main.c", "model.c", "-lm", "-o", "main"]));
            } else {
                fs::write(directory.join("main.rs"), driver::in_rust(module, &self.constants)).unwrap();
                fs::write(directory.join("model.rs"), module.rust(&target).unwrap()).unwrap();
                succeed(Command::new("rustc").current_dir(directory).args(["--edition=2024", "-Dwarnings", "main.rs"]));
            }
            succeed(Command::new(directory.join("main")).stdin(fs::File::open(directory.join("input")).unwrap()))
        });
        let messages = Vec::from_iter(outputs.iter().map(|output| String::from_utf8_lossy(&output.stderr)));
        let mut numbers = Vec::from_iter(
            outputs.iter().map(|it| it.stdout.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes))),
        );
        for (values, fixed) in self.values.iter().zip(&fixed) {
            let shown = format!("{:.200} for\n{}", format!("{values:?}"), self.text);
            for (numbers, build) in numbers.iter_mut().zip(builds) {
                assert_eq!(
                    numbers.next(),
                    Some(f64::from(fixed.is_some())),
                    "whether {build:?} takes {shown}\n{}",
                    messages[0]
                );
            }
            let Some((fixed, calls)) = fixed else { continue };
            for (method, arguments) in methods(module).zip(calls) {
                if let Some(fault) = self.fault(fixed, report(fixed, &method.name), arguments, &mut numbers) {
                    panic!("{} in one of {builds:?}: {fault}, with {shown}", method.name);
                }
            }
        }
        assert!(messages.iter().all(|own| *own == messages[0]), "{messages:?}");
        messages[0].lines().map(str::to_owned).collect()
    }

    fn fault(
        &self,
        fixed: &Module,
        report: &Report,
        arguments: &Values,
        outputs: &mut [impl Iterator<Item = f64>],
    ) -> Option<String> {
        let dense = report.name.strip_suffix("_sparse");
        let evaluate =
            |arguments: &[Vec<f64>]| externs::evaluate(fixed, dense.unwrap_or(&report.name), arguments, &mut |_| {});
        let mut expected = Reference::new(arguments, evaluate);
        // A chaotic program amplifies rounding until nothing can be compared.
        let is_tame = expected.values.iter().all(|value| value.abs() < 1e6);
        outputs.iter_mut().find_map(|numbers| {
            let mut list = || {
                Vec::from_iter(
                    numbers.next().into_iter().flat_map(|count| Vec::from_iter(numbers.take(count as usize))),
                )
            };
            let mut found = list();
            if dense.is_some() {
                let (entries, row_offsets, columns, height) = (found, list(), list(), expected.values.len().isqrt());
                if self.has_same_patterns && entries.len() != report.result_length {
                    return Some(format!("{} entries, not {}", entries.len(), report.result_length));
                }
                found = vec![0.0; height * height];
                for (row, ends) in row_offsets.windows(2).enumerate() {
                    let own = ends[0] as usize..ends[1] as usize;
                    assert!(columns[own.clone()].is_sorted_by(|a, b| a < b), "{columns:?}");
                    own.for_each(|at| found[row * height + columns[at] as usize] = entries[at]);
                }
            }
            is_tame.then(|| expected.disagreement(&found, (self.exact)(report), ROUNDING)).flatten()
        })
    }
}
