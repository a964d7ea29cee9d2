//! Functions whose loops are never unrolled.
//!
//! Each program in `tests/large` has a large `N`. Its first `#:` line lists small sizes, at which it is compared with the
//! interpreter, and a second may name what to derive.

use crate::native::{self, Call, c_compiler_name, check_c, check_everywhere, report, side_by_side};
use landau_core::{Module, Options, Precision, Target};

/// Makes a nest of a function of any size.
pub fn forcing(mut options: Options) -> Options {
    options.tuning.force("nests").unwrap();
    options
}

fn compile_with(text: &str, options: &Options) -> Module {
    crate::try_compile(text, options).unwrap_or_else(|errors| panic!("{errors}\n{text}"))
}

/// Each function with long loops must be a nest.
fn nest(text: &str, options: &Options) -> Module {
    let module = compile_with(text, options);
    module.functions().for_each(|report| assert_eq!(report.unrolled, None, "{} in {text}", report.name));
    assert!(module.functions().any(|report| report.strategy.is_nest), "{text}");
    module
}

/// How many elements of a result are sure to be values.
fn exact(module: &Module, function: &str) -> usize {
    if report(module, function).derivatives.is_empty() { usize::MAX } else { 0 }
}

/// Each program with its options and its small sizes.
fn large_programs() -> Vec<(String, Options, Vec<String>)> {
    let described = |(_, text): (String, String)| {
        let (mut lines, mut options) = (text.lines().filter_map(|line| line.strip_prefix("#: ")), Options::default());
        let sizes = lines.next().unwrap().split(' ').map(str::to_owned).collect();
        options.odes = lines.map(|ode| ode.parse().unwrap()).collect();
        (text, options, sizes)
    };
    crate::cases::files("large").into_iter().map(described).collect()
}

#[test]
fn large_programs_take_little_work_and_make_little_code() {
    for (text, mut options, _) in large_programs() {
        options.limits.work = 50_000_000;
        let source = nest(&text, &options).c(&Target::new("model")).unwrap().source;
        assert!(source.len() < 300_000, "{} bytes for {text}", source.len());
    }
}

#[test]
fn large_programs_are_right_at_small_sizes() {
    side_by_side(&large_programs(), |(text, options, sizes)| {
        for size in sizes {
            let mut options = forcing(options.clone());
            options.tuning.force("least_nest_effort=100000000").unwrap();
            options.defines.push(("N".to_owned(), size.clone()));
            if Some(size) == sizes.last() {
                // Short loops are unrolled within the nest, as they are at the large size.
                options.tuning.force("short_list=4").unwrap();
                check_everywhere(&nest(text, &options));
                continue;
            }
            let module = nest(text, &options);
            check_c(&module, &Target::new("model"), &c_compiler_name(), None, |name| exact(&module, name));
        }
    });
}

/// Runs the `#=` lines. Their results must be exact, and values must have the right sign at zero too.
fn assert_exact(text: &str) {
    let mut options = Options::default();
    options.tuning.force("presence_share=0").unwrap();
    let (module, (calls, expected)) = (nest(text, &options), crate::cases::calls(text));
    let repeated = |Call { function, arguments }: &Call| {
        let lengths = report(&module, function).arguments.iter().map(|argument| argument.length.unwrap_or(1));
        let lists =
            arguments.iter().zip(lengths).map(|(list, length)| list.iter().copied().cycle().take(length).collect());
        Call { function: function.clone(), arguments: lists.collect() }
    };
    let calls = Vec::from_iter(calls.iter().map(repeated));
    for run in native::run_everywhere(&module, &calls) {
        for ((call, expected), found) in calls.iter().zip(&expected).zip(&run.results) {
            let ends = [&found[..expected.len() - 1], &found[found.len() - 1..]].concat();
            let fault = crate::compare::disagreement(expected, &ends, exact(&module, &call.function), 0.0);
            assert_eq!(fault, None, "{} in {}", call.function, run.label);
        }
    }
}

#[test]
fn edges_and_known_zeros_hold_in_long_loops() {
    // An argument's numbers are repeated to fill it. A result is given by its first elements and its last.
    assert_exact(
        "const int N = 10000
real[N] length(real[N] v) { real[N] squares = v^2  length = sqrt(sum(squares)) ' v }
#= length: 0 -> 0 0
real[N] steep(real[N] x) { real[N] e = exp(-x)  steep = sum(1 / (1 + e)) ' x }
#= steep: -800 0 -> 0 0.25 0.25
real[N] unwritten(real[N] x, real[N] y) { real[N] a  a[1 : N - 1] = x[1 : N - 1]  unwritten = a * y }
#= unwritten: 2, inf -> 0 inf 0
real[N] counted(real[N] x) { for i = [0 : N] counted[i] = i * x[i] }
#= counted: inf -> 0 inf inf
real[N] logs(real[N] x) { real s  for i = [0 : N - 1] s += log(x[i])  logs = (s - x[N - 1]^2) ' x }
#= logs: 0 1 -> inf 1 -2
real[N] tail(real[N] x) { real[N] a  for i = [0 : N - 1] a[i] += x[i]  for i = [0 : N - 2] a[i] += x[i + 1]  tail = a }
#= tail: -0 -> -0 0
real[N] difference(real[N] x) { real[N] a  real[N] b  for i = [0 : N] b[i * i % N] = x[i]  difference = sin(a - b) }
#= difference: 0 -> -0 -0 0 0
real[N] powers(real x) { for i = [0 : N] powers[i] = x^(N - 1 - i) + x^i }
#= powers: 0 -> 1 0 1",
    );
}

#[test]
fn an_error_in_one_iteration_of_very_many_is_exact() {
    let cases = [
        ("for i = [0 : N] f += x[i + 1]", "index 10000000 is out of range", "i = 9999999"),
        ("for i = [0 : N] if i == 700 f += x[i - 701] else f += x[i]", "index -1 is out of range", "i = 700"),
        ("for t = [0 : 999] for i = [0 : N] f += x[i + t / 500]", "index 10000000", "t = 500, i = 9999999"),
        ("for i = [1 : N] f += sum(x[i : i + 2])", "9999999 : 10000001", "i = 9999999"),
    ];
    for (body, message, place) in cases {
        let errors = crate::errors(format!("const int N = 10000000  real f(real[N] x) {{ {body} }}"));
        assert!(errors[0].message.contains(message) && errors[0].notes.concat().contains(place), "{errors}");
    }
}

#[test]
fn only_what_could_never_run_is_refused() {
    let looped = |trips: &str| format!("real f(real x) {{ for i = [0 : 10^7] for j = [0 : {trips}] f += sin(x + f) }}");
    assert!(report(&nest(&looped("10^7"), &Options::default()), "f").counts.total() > 299_000_000_000_000);
    let refusals = [
        (looped("10^8"), "10^15 operations"),
        (looped("2^62"), "10^15 operations"),
        ("real f(real[8000, 8000] x) { f = sum(x) }".to_owned(), "longer than the limit"),
        ("real f(real x) { for i = [0 : 10^6] { real[i + 49500000] a = x  f += sum(a) } }".to_owned(), "longer than"),
        (
            "real[1000] f(real[1000] x) { f = x  for t = [0 : 10^7] f = sin(f)  f = sum(f) ' x }".to_owned(),
            "limit on scratch space",
        ),
    ];
    for (text, words) in refusals {
        let errors = crate::errors(&text);
        assert!(errors.to_string().contains(words), "{errors}");
    }
}

#[test]
fn what_is_unrolled_says_where_and_why() {
    let text = |size: u64| format!("real f(real[9] x) {{\n for i = [1 : {size}]\n  f += x[i * i % i] }}");
    let said = "a divisor or an exponent varies between iterations (model.landau:3:3, in the loop at model.landau:2:2)";
    let module = crate::compile(text(20_000));
    assert!(report(&module, "f").unrolled.as_ref().unwrap().to_string().ends_with(said), "{:?}", report(&module, "f"));
    let errors = crate::errors(text(1_000_000_000));
    assert!(errors[0].notes.iter().any(|note| note.ends_with(said)), "{errors}");
}

#[test]
fn one_loop_that_must_be_unrolled_does_not_cost_the_rest() {
    let text =
        "const int N = 1000000  real[N] f(real[N] x) { for i = [0 : N] for k = [1 : 12] f[i] += x[(i + 60 / k) % N] }";
    nest(text, &Options::default());
}

#[test]
#[cfg(all(target_arch = "x86_64", unix))]
fn extended_precision_reaches_a_nest() {
    let text = "const int N = 100000
        real[N] f(real[N] x) { real s  for i = [1 : N] s += 0.1 * sin(x[i] * x[i - 1]) / i  f = s ' x }";
    let mut options = Options::default();
    options.precision = Precision::LongDouble;
    let main = "#include \"model.h\"
        static long double x[MODEL_N], out[MODEL_N];
        int main(void) {
          for (int i = 0; i < MODEL_N; i++) x[i] = 0.7L;
          model_f(out, x);
          printf(\"%Le\", out[3] / (0.1L * 0.7L * cosl(0.7L * 0.7L) * 7 / 12) - 1);
        }";
    let error = crate::c::run(&nest(text, &options), &Target::new("model"), main, &[]);
    assert!(error.parse::<f64>().unwrap().abs() < 1e-18, "{error}");
}

#[test]
fn a_gradient_through_time_steps_keeps_one_state_for_each() {
    let text = "const int N = 10000  const int STEPS = 200
        real[N] rate(real[N] u) { for i = [0 : N] rate[i] = sin(u[(i + 1) % N]) * u[i] }
        real[N] f(real[N] first) {
          real[N] u = first
          for t = [0 : STEPS] u += 0.01 * rate(u + 0.005 * rate(u))
          f = sum(u^2) ' first
        }";
    let states = report(&nest(text, &Options::default()), "f").scratch_bytes / (8 * 10_000);
    assert!((200..212).contains(&states), "{states}");
}
