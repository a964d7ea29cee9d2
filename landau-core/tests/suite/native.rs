//! Builds a module's Rust and C for every CPU path that this machine has, and runs them.
//!
//! `CC` and `CFLAGS` choose the C compiler and its flags, and `LANDAU_RUST_OPT` the level for rustc.

use crate::compare::{ROUNDING, Reference};
use crate::externs;
use landau_core::report::Report;
use landau_core::{CpuPath, Module, Options, Source, Target};
use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

pub struct Call {
    pub function: String,
    pub arguments: Vec<Vec<f64>>,
}

/// The results of every call on one back end and path.
pub struct Run {
    pub label: String,
    pub results: Vec<Vec<f64>>,
    pub printed: String,
}

pub const STRICT_C: [&str; 5] = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"];
/// What the result holds before a call, to show an element that is never written.
const STALE: &str = "-77";

pub fn paths() -> Vec<CpuPath> {
    #[cfg(target_arch = "x86_64")]
    let vectors = [
        (CpuPath::Avx2, is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")),
        (CpuPath::Avx512, is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512vl")),
    ];
    #[cfg(not(target_arch = "x86_64"))]
    let vectors = [];
    [(CpuPath::Portable, true)]
        .into_iter()
        .chain(vectors)
        .filter(|(_, is_present)| *is_present)
        .map(|(path, _)| path)
        .collect()
}

pub fn report<'a>(module: &'a Module, function: &str) -> &'a Report {
    module.functions().find(|report| report.name == function).unwrap_or_else(|| panic!("no function {function}"))
}

pub fn succeed(command: &mut Command) -> std::process::Output {
    let output = command.output().unwrap_or_else(|cause| panic!("{command:?}: {cause}"));
    assert!(output.status.success(), "{command:?}: {}\n{}", output.status, String::from_utf8_lossy(&output.stderr));
    output
}

pub fn c_compiler_name() -> String {
    std::env::var("CC").unwrap_or_else(|_| "cc".to_owned())
}

pub fn c_compiler(directory: &Path) -> Command {
    let mut command = Command::new(c_compiler_name());
    let flags = std::env::var("CFLAGS").unwrap_or_else(|_| "-O1".to_owned());
    command.current_dir(directory).args(STRICT_C).args(flags.split_whitespace());
    command
}

pub fn write_c(module: &Module, target: &Target, directory: &Path) {
    let files = module.c(target).unwrap();
    fs::write(directory.join(format!("{}.h", target.name)), files.header).unwrap();
    fs::write(directory.join(format!("{}.c", target.name)), files.source).unwrap();
}

pub fn run_everywhere(module: &Module, calls: &[Call]) -> Vec<Run> {
    run_on(&paths(), module, calls)
}

pub fn run_on(paths: &[CpuPath], module: &Module, calls: &[Call]) -> Vec<Run> {
    let jobs: Vec<_> = paths.iter().flat_map(|&path| [(path, "rust"), (path, "c")]).collect();
    side_by_side(&jobs, |&(path, language)| {
        let (directory, mut target) = (tempfile::tempdir().unwrap(), Target::new("model"));
        let directory = directory.path();
        target.cpu_path = path;
        write_c_driver(module, calls, directory);
        if language == "c" {
            write_c(module, &target, directory);
            succeed(c_compiler(directory).args(["main.c", "model.c", "-lm", "-o", "main"]));
        } else {
            fs::write(directory.join("main.rs"), rust_driver(module, calls)).unwrap();
            fs::write(directory.join("model.rs"), module.rust(&target).unwrap()).unwrap();
            let level = format!("-Copt-level={}", std::env::var("LANDAU_RUST_OPT").unwrap_or_else(|_| "0".to_owned()));
            let arguments = ["--edition=2024", "-Dwarnings", &level, "main.rs", "-o", "main"];
            succeed(Command::new("rustc").current_dir(directory).args(arguments));
        }
        run_driver(format!("{language} on {path}"), &mut Command::new(directory.join("main")), module, calls, directory)
    })
}

/// Maps each item on a thread of its own.
pub fn side_by_side<T: Sync, U: Send>(items: &[T], job: impl Fn(&T) -> U + Sync) -> Vec<U> {
    std::thread::scope(|scope| {
        let threads: Vec<_> = items.iter().map(|item| scope.spawn(|| job(item))).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

/// Writes `main.c`, and the input for either language's driver.
pub fn write_c_driver(module: &Module, calls: &[Call], directory: &Path) {
    let input: Vec<u8> =
        calls.iter().flat_map(|call| call.arguments.iter().flatten()).flat_map(|value| value.to_ne_bytes()).collect();
    fs::write(directory.join("input"), input).unwrap();
    fs::write(directory.join("main.c"), c_driver(module, calls)).unwrap();
}

pub fn run_driver(label: String, program: &mut Command, module: &Module, calls: &[Call], directory: &Path) -> Run {
    let output = succeed(program.stdin(fs::File::open(directory.join("input")).unwrap()));
    let mut values = output.stdout.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes));
    let results = calls.iter().map(|call| values.by_ref().take(report(module, &call.function).result_length).collect());
    Run { label, results: results.collect(), printed: String::from_utf8(output.stderr).unwrap() }
}

/// Builds the C with `compiler`, a command line, and runs it with `emulator` if there is one. Every function that the
/// interpreter can run must agree with it: to the bit in as many elements as `exact` gives for its name.
pub fn check_c(
    module: &Module,
    target: &Target,
    compiler: &str,
    emulator: Option<&str>,
    exact: impl Fn(&str) -> usize,
) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut number = |is_int| if is_int { 1.0 } else { 0.5 + random.f64() };
    let mut list = |length: Option<usize>, is_int| (0..length.unwrap_or(1)).map(|_| number(is_int)).collect();
    let calls = module.functions().filter(|report| !report.name.ends_with("_sparse")).map(|report| Call {
        function: report.name.clone(),
        arguments: report.arguments.iter().map(|argument| list(argument.length, argument.is_int)).collect(),
    });
    let (calls, directory) = (calls.collect::<Vec<_>>(), tempfile::tempdir().unwrap());
    let (directory, words) = (directory.path(), compiler.split(' ').collect::<Vec<_>>());
    write_c(module, target, directory);
    write_c_driver(module, &calls, directory);
    succeed(
        Command::new(words[0])
            .current_dir(directory)
            .args(STRICT_C)
            .args(&words[1..])
            .args(["main.c", "model.c", "-lm"]),
    );
    let program = directory.join("a.out");
    let mut command = Command::new(emulator.map_or(program.as_path(), Path::new));
    let run = run_driver(compiler.to_owned(), command.args(emulator.map(|_| &program)), module, &calls, directory);
    for (Call { function, arguments }, found) in calls.iter().zip(&run.results) {
        let mut expected =
            Reference::new(arguments, |arguments| externs::evaluate(module, function, arguments, &mut |_| {}));
        assert_eq!(expected.disagreement(found, exact(function), ROUNDING), None, "{function} with {compiler}");
    }
}

/// The values of complex products keep their bits, alone and among their derivatives.
pub fn check_no_fusion(path: CpuPath, compiler: &str, emulator: Option<&str>) {
    let (mut options, mut target) = (Options::default(), Target::new("model"));
    options.odes.push("rhs:y:k:variational".parse().unwrap());
    target.cpu_path = path;
    let module = landau_core::compile(&Source::new("products.landau", include_str!("products.landau")), &options);
    check_c(&module.unwrap(), &target, compiler, emulator, |_| 16);
}

fn rust_driver(module: &Module, calls: &[Call]) -> String {
    let mut text = String::from(
        "#![allow(dead_code)]\nuse std::io::{Read, Write};\nmod model { include!(\"model.rs\"); }\n\
         fn real() -> f64 { let mut bytes = [0; 8]; std::io::stdin().read_exact(&mut bytes).unwrap(); f64::from_ne_bytes(bytes) }\n\
         fn int() -> i32 { real() as i32 }\n\
         fn list<T>(next: fn() -> T, length: usize) -> Vec<T> { (0..length).map(|_| next()).collect() }\n\
         fn show<T: Into<f64>>(list: Vec<T>) { for x in list { std::io::stdout().write_all(&x.into().to_ne_bytes()).unwrap() } }\n\
         fn flat<S, T>(array: &S) -> &[T] { unsafe { std::slice::from_raw_parts((array as *const S).cast(), size_of::<S>() / size_of::<T>()) } }\n\
         fn shaped<S, T>(list: &mut [T]) -> &mut S { assert_eq!(size_of_val(list), size_of::<S>()); unsafe { &mut *list.as_mut_ptr().cast() } }\n",
    ) + &externs::in_rust(module)
        + "fn main() {\n";
    for call in calls {
        let report = report(module, &call.function);
        let arguments = report.arguments.iter().map(|argument| {
            match (argument.length, if argument.is_int { "int" } else { "real" }) {
                (Some(length), next) => {
                    format!(", shaped::<{}, _>(&mut list({next}, {length}))", externs::rust_type(argument))
                }
                (None, next) => format!(", {next}()"),
            }
        });

        let (stale, length) = (if report.returns_ints { "_i32" } else { "_f64" }, report.result_length);
        let arguments = arguments.collect::<String>() + if report.takes_externs { ", &Outside" } else { "" };
        writeln!(
            text,
            "{{ let mut out = vec![{STALE}{stale}; {length}]; model::{}_into(shaped(&mut out){arguments}); show(out); }}",
            report.name
        )
        .unwrap();
    }
    text + "}\n"
}

/// Every array is allocated at its exact length, so that a sanitizer sees any access beyond it.
fn c_driver(module: &Module, calls: &[Call]) -> String {
    let mut text = String::from(
        "#include <stdio.h>\n#include <stdlib.h>\n#include \"model.h\"\n\
         double next(void) { double x; if (fread(&x, sizeof x, 1, stdin) != 1) abort(); return x; }\n\
         void show(double x) { fwrite(&x, sizeof x, 1, stdout); }\n\
         #define ARRAY(type, name, length, value) \\\n\
         type *name = malloc(sizeof(type) * length); for (long i = 0; i < length; i++) name[i] = (type)value;\n",
    ) + &externs::in_c(module)
        + "int main(void) {\n";
    for call in calls {
        let report = report(module, &call.function);
        let kind = |is_int| if is_int { "int" } else { "double" };
        let (mut passed, mut freed) = (String::new(), String::new());
        write!(text, "{{ ARRAY({}, out, {}, {STALE})", kind(report.returns_ints), report.result_length).unwrap();
        for (index, argument) in report.arguments.iter().enumerate() {
            write!(text, " ARRAY({}, a{index}, {}, next())", kind(argument.is_int), argument.length.unwrap_or(1))
                .unwrap();
            write!(passed, ", {}a{index}", if argument.length.is_some() { "" } else { "*" }).unwrap();
            write!(freed, " free(a{index});").unwrap();
        }
        passed += if report.takes_externs { ", &outside" } else { "" };
        writeln!(text, "\nif (model_{}(out{passed})) abort();", report.name).unwrap();
        writeln!(text, "for (long i = 0; i < {}; i++) show(out[i]);\nfree(out);{freed} }}", report.result_length)
            .unwrap();
    }
    text + "return 0;\n}\n"
}

/// Calls each function on random arguments, in Rust and C on every path. It must agree with the interpreter.
pub fn check_everywhere(module: &Module) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut number = |is_int| if is_int { f64::from(random.i32(1..9)) } else { 0.3 + 0.5 * random.f64() };
    let calls = module.functions().map(|report| {
        let lists = report.arguments.iter().map(|it| (0..it.length.unwrap_or(1)).map(|_| number(it.is_int)).collect());
        Call { function: report.name.clone(), arguments: lists.collect() }
    });
    let calls: Vec<_> = calls.collect();
    let runs = run_everywhere(module, &calls);
    for (index, Call { function, arguments }) in calls.iter().enumerate() {
        let mut expected =
            Reference::new(arguments, |arguments| externs::evaluate(module, function, arguments, &mut |_| {}));
        for run in &runs {
            assert_eq!(expected.disagreement(&run.results[index], 0, ROUNDING), None, "{function} in {}", run.label);
        }
    }
}
