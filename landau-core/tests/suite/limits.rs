//! Input past a limit gets an error, and input below them overflows no stack.

use crate::native::{self, Call};
use landau_core::{Diagnostic, Limits, Options};

/// A function that prints is unrolled, so that its work grows with its loops.
const UNROLLED: &str = "print 0";

fn in_function(body: &str) -> String {
    format!("real f(real x) {{\n{body}\n}}")
}

/// Each way to nest, `depth` levels deep.
fn nests(depth: usize) -> Vec<String> {
    let calls: String =
        (0..depth).map(|level| format!("real g{level}(real x) {{ g{level} = g{}(x) }}\n", level + 1)).collect();
    let loops: String = (0..depth).map(|level| format!("for i{level} = [0 : 1] ")).collect();
    let bodies = [
        format!("f = {}x{}", "(".repeat(depth), ")".repeat(depth)),
        format!("f = {}x{}", "sin(".repeat(depth), ")".repeat(depth)),
        format!("f = {}x", "- ".repeat(depth)),
        format!("f = {}x", "x^".repeat(depth)),
        format!("f = {{x}}{}[0]", "[:]".repeat(depth)),
        format!("if {}1 f = x", "not ".repeat(depth)),
        format!("{}f = x{}", "{".repeat(depth), "}".repeat(depth)),
        format!("{}f = x", "if 1 ".repeat(depth)),
        format!("{loops}f = x"),
    ];
    bodies
        .iter()
        .map(|body| in_function(body))
        .chain([format!("{calls}real g{depth}(real x) {{ }}\n{}", in_function("f = g0(x)"))])
        .collect()
}

fn assert_limited(text: &str, options: &Options) {
    let errors = crate::errors_with(text, options);
    assert!(errors[0].message.contains("limit"), "{errors}");
}

#[test]
fn nesting_is_bounded() {
    for text in nests(Limits::default().nesting - 10) {
        crate::compile(text).evaluate("f", &[vec![1.0]], &mut |_| {}).unwrap();
    }
    nests(20_000).iter().for_each(|text| assert_limited(text, &Options::default()));
}

#[test]
fn sizes_and_work_are_bounded() {
    let hopeless = [
        "real[2^40] a",
        "real[40000000] a real[40000000] b real[40000000] c real[40000000] d real[40000000] e real[40000000] g",
        "for i = [0 : 2^60] {}",
        "for i = [-(2^62) : 2^62] f += x",
        "for i = [0 : 100000] for j = [0 : 100000] f += x",
        "for i = [0 : 100000] for j = [0 : i] f += x",
        "for i = [0 : 3000] for j = [0 : i] for k = [j : i + 1] f += x * x",
    ];
    hopeless.iter().for_each(|body| assert_limited(&in_function(&format!("{UNROLLED} {body}")), &Options::default()));
    assert_limited("parameter[100000] p real f(real[100000] x) { f = sum(x ' p) }", &Options::default());

    let mut options = Options::default();
    options.limits.work = 1_000_000;
    assert_limited(
        &in_function(&format!("{UNROLLED} int n  for i = [0 : 5000] {{ n += 1  for j = [0 : n] f += x }}")),
        &options,
    );
    let doubling: String =
        (0..60).map(|n| format!("real g{n}(real x) {{ g{n} = g{0}(x) + g{0}(x) }}\n", n + 1)).collect();
    assert_limited(&format!("{doubling} real g60(real x) {{ }}"), &Options::default());
    options.limits.file_size = 10;
    assert_limited(&in_function("f = x"), &options);
}

const DIFFUSION: &str = "
real flux(real a, real b) { flux = (1 + a * b) * (b - a) }
real[N, N] rhs(real[N, N] y) { print 0
  for i = [0 : N] for j = [0 : N] {
    if i > 0 rhs[i, j] += flux(y[i, j], y[i - 1, j])
    if j > 0 rhs[i, j] += flux(y[i, j], y[i, j - 1])
  }
}";

/// The steps that a refusal says are needed.
fn steps_needed(error: &Diagnostic) -> u64 {
    let needed = error.notes.iter().find_map(|note| note.strip_prefix("it takes ")?.split(' ').next()?.parse().ok());
    needed.unwrap_or_else(|| panic!("{error}"))
}

#[test]
fn too_much_work_is_refused_before_it_is_done() {
    // The bad index at the end is never reached, though the right-hand side by itself is within the limit.
    let text = format!("const int N = 1300{}  rhs[N, 0] = 0 }}", DIFFUSION.strip_suffix('}').unwrap());
    let mut options = Options::default();
    options.odes.push("rhs:y::jvp,vjp".parse().unwrap());
    let errors = crate::errors_with(&text, &options);
    assert_eq!((errors.len(), errors[0].line), (1, 4), "{errors}");
    assert!(steps_needed(&errors[0]) > options.limits.work);
    assert!(errors[0].notes.iter().any(|note| note.ends_with(" GB of memory")), "{errors}");

    let hopeless = [
        format!("const int N = 5000{DIFFUSION}"),
        "real[700, 700] f(real[700, 700] a) { print 0  f = a @ a }".to_owned(),
        "real[9999] f(real[9999] y) { print 0  f = y  for t = [0 : 99999] f += sin(f) * y }".to_owned(),
    ];
    for text in hopeless {
        let errors = crate::errors_with(&text, &Options::default());
        assert!(errors[0].help.as_ref().unwrap().starts_with("no limit above 2000000000"), "{errors}");
    }
}

#[test]
fn a_limit_that_a_later_pass_reaches_names_the_loop() {
    let text = format!("const int N = 60{DIFFUSION}\nreal[N, N] g(real[N, N] y) {{\n g = sum(rhs(y)^2) ' y }}");
    let mut options = Options::default();
    let refusals = (10..40).filter_map(|tenths| {
        options.limits.work = tenths * 100_000;
        crate::try_compile(&text, &options).err()
    });
    let refusals: Vec<_> = refusals.collect();
    assert!((5..30).contains(&refusals.len()), "{} of the limits were too low", refusals.len());
    for errors in refusals {
        assert_eq!(errors[0].line, 4, "{errors}");
        assert!(errors[0].notes.iter().any(|note| note.ends_with(" MB of memory")), "{errors}");
    }
}

#[test]
fn a_long_loop_is_not_judged_by_iterations_that_are_unlike_the_rest() {
    // Each takes enough steps to be rehearsed, and its rare work in every iteration would pass the limit many times.
    let (common, rare) = ("for j = [0 : 2500] {}", "for j = [0 : 100000] {}");
    let bodies = [
        format!("for i = [0 : 1000] {{ {common} if i % 125 == 124 {rare} }}"),
        "for i = [0 : 800] for j = [0 : 800] if abs(i - j) <= 2 for k = [0 : 400] {}".to_owned(),
        format!("int done  for i = [0 : 1000] {{ {common} if done == 0 {rare} if i == 3 done = 1 }}"),
        format!(
            "real[1000] seen  for i = [0 : 1000] seen[i] = i
                 for i = [0 : 1000] {{ {common} f += select(seen[999 - i] == 0, g(x), 0) }}"
        ),
    ];
    let mut options = Options::default();
    options.limits.work = 20_000_000;
    for body in bodies {
        let text = format!("real g(real x) {{ {rare} }}\n{}", in_function(&body));
        crate::try_compile(&text, &options).unwrap_or_else(|errors| panic!("{errors}"));
    }
}

#[test]
fn a_loop_is_not_refused_for_work_that_it_never_does() {
    let cheap = [
        "for i = [0 : 1000] for j = [0 : 3 - 10^9 * i] f += x",
        "int n = 3  for i = [0 : 1000] { for j = [0 : n] f += x  n = 0 }",
        "for i = [0 : 1000] if i < 3 f += x else if i < 0 for j = [0 : 10^12] f += x",
    ];
    for body in cheap {
        assert_eq!(crate::compile(in_function(body)).evaluate("f", &[vec![1.0]], &mut |_| {}), Ok(vec![3.0]));
    }
}

#[test]
fn a_loop_is_not_refused_for_operations_that_vanish() {
    // Were they recorded, the 40 operations of each iteration would cost more than twice the limit.
    let mut options = Options::default();
    options.limits.work = 130_000;
    for (start, step) in [("0", " * x"), ("z", " * x"), ("x", " - z"), ("x", " + 0.0"), ("2.5 * z", " * x")] {
        let term = format!("{start}{}", step.repeat(40));
        let in_place = format!("real f(real x) {{ real z  for i = [0 : 1000] f = {term} }}");
        let called = format!(
            "real g(real x, real z, int n) {{ if n {{}}  for i = [0 : 1000] g = {term} }}
             real f(real x) {{ f = g(x, 0, 0) }}"
        );
        for text in [in_place, called] {
            let module = crate::try_compile(&text, &options).unwrap_or_else(|errors| panic!("{errors}"));
            let expected = if start == "x" { 2.0 } else { 0.0 };
            assert_eq!(module.evaluate("f", &[vec![2.0]], &mut |_| {}), Ok(vec![expected]), "{text}");
        }
    }
    // Nothing can vanish here, so the forecast alone refuses it: the index is never tried.
    let hopeless = format!("real[1] a  for i = [0 : 1000] {{ a[i] = 0  f = x{} }}", " * x".repeat(40));
    let errors = crate::errors_with(in_function(&hopeless), &options);
    assert!(errors.len() == 1 && errors[0].message.contains("limit"), "{errors}");
}

#[test]
fn a_long_else_if_chain_is_not_nesting() {
    let arms: String = (0..2000).map(|n| format!("if 1999 == {n} f = {n} else ")).collect();
    assert_eq!(
        crate::compile(in_function(&format!("{arms} f = -1"))).evaluate("f", &[vec![0.0]], &mut |_| {}),
        Ok(vec![1999.0])
    );
}

#[test]
fn a_sum_of_twenty_thousand_terms_builds_and_runs() {
    let terms: Vec<_> = (0..20_000).map(|term| format!("{} * x[{}]", term % 7, term % 3)).collect();
    let module = crate::compile(format!("real[4] f(real[3] x) {{ f[0] = {}\n f[1:] = f[0] ' x }}", terms.join(" + ")));
    let slope = |axis| (0..20_000).filter(|term| term % 3 == axis).map(|term| f64::from(term % 7)).sum::<f64>();
    let expected = vec![slope(0) + 2.0 * slope(1) + 3.0 * slope(2), slope(0), slope(1), slope(2)];
    let call = Call { function: "f".to_owned(), arguments: vec![vec![1.0, 2.0, 3.0]] };
    assert_eq!(module.evaluate("f", &call.arguments, &mut |_| {}).as_ref(), Ok(&expected));
    for run in native::run_on(&native::paths()[..1], &module, &[call]) {
        assert_eq!(run.results[0], expected, "{}", run.label);
    }
}
