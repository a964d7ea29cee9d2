//! Programs whose cost, to compile and to run, must grow no faster than their size.

use crate::native::{check_everywhere, report};
use landau_core::{Module, Options, Target};

fn compile_at(size: u64, text: &str, work: u64) -> Module {
    let mut options = Options::default();
    options.limits.work = work;
    let module = crate::try_compile(format!("const int N = {size}\n{text}"), &options);
    module.unwrap_or_else(|errors| panic!("{errors}\n{text}"))
}

/// Checks the function `f` at a small size, and that at a large one each element costs the compiler at most `steps`, and
/// a call a tenth as many operations.
fn assert_linear_within(steps: u64, text: &str) -> Module {
    const LARGE: u64 = 4000;
    check_everywhere(&compile_at(70, text, u64::MAX));
    let module = compile_at(LARGE, text, steps * LARGE);
    let operations = report(&module, "f").counts.total();
    assert!(operations <= steps / 10 * LARGE, "{operations} operations:\n{text}");
    module
}

/// The same for a light function, whose code must not grow at all.
fn assert_linear(text: &str) {
    let entries = report(&assert_linear_within(1500, text), "f").strategy.table_entries;
    assert!(entries < 100, "{entries} table entries:\n{text}");
}

#[test]
fn the_root_of_a_running_total() {
    for (start, root) in [("a", "sqrt(s)"), ("0", "sqrt(s / (i + 1))")] {
        assert_linear(&format!(
            "real[N] f(real[N] x, real a) {{
               real s = {start}  real total
               for i = [0 : N] {{ s += x[i]^2  total += {root} }}
               f = total ' x
             }}"
        ));
    }
}

#[test]
fn a_second_derivative_in_each_step_of_a_recurrence() {
    let steps = [
        "s = sin(k[0] * s)  f[i] = s ' k[0] ' k[0]",
        "t += 0.1  s = sin(k[0] * s + k[1] * t)  f[i] = sum((s^2) ' k ' k[1])",
        "for j = [0 : 9] s = k[0] * s + a  discard s ' k[1]  f[i] = (s ' k[:2])[0] ' k[0]",
    ];
    for step in steps {
        assert_linear(&format!(
            "real[N] f(real[3] k, real a) {{ real s = a  real t = a  for i = [0 : N] {{ {step} }} }}"
        ));
    }
}

#[test]
fn derivatives_of_a_high_order() {
    let primes = |count| " ' x".repeat(count);
    let text = format!(
        "real inverse(real x) {{ inverse = (1 / x){} }}
         real mixed(real x) {{ mixed = (exp(sin(x)) / (1 + x^2)){} }}
         real[300] looped(real x, real[300] w) {{ real[300] y = w / (x + w)  looped = y{} }}",
        primes(20),
        primes(12),
        primes(10)
    );
    let module = compile_at(1, &text, 20_000_000);
    let factorial = (1..=20).map(f64::from).product::<f64>();
    let found = module.evaluate("inverse", &[vec![1.0]], &mut |_| {}).unwrap()[0];
    assert!((found / factorial - 1.0).abs() < 1e-13, "{found}");
    for (name, most) in [("inverse", 100), ("mixed", 4000), ("looped", 300 * 300)] {
        assert!(report(&module, name).counts.total() <= most, "{:?}", report(&module, name).counts);
    }
    check_everywhere(&module);
}

#[test]
fn a_helper_that_edits_or_reads_by_a_few_elements_of_a_whole_array() {
    let helpers = "int next(int i) { next = (i + 1) % N }
        real at(real[N] x, int i) { at = sin(x[i])  at ' x[i] = 2 * cos(x[i]) }
        real pair(real[N] x, real[N] w, int i) {
          int j = next(i)
          pair = w[i] * at(x, j) * select(i > 0, x[i - 1], 1)
          for k = [i : i + 1] discard pair ' x[k]
          pair ' x[j] = w[j] * pair
        }
        real slope(real[N] x, int i) { slope = (x[i]^3 * x[0]) ' x[i] }";
    for term in ["at(x, i)", "pair(x, w, i)", "slope(x, i)"] {
        assert_linear(&format!(
            "{helpers}  real[N] f(real[N] x, real[N] w) {{ real s  for i = [0 : N] s += {term}  f = s ' x }}"
        ));
    }
}

#[test]
fn many_lookups_in_a_table_that_has_derivatives() {
    let reads = [
        "lookup(xs, z, q[i]) ' t[0]",
        "sum(interpolate(xs, z, q[i] * t[1]) ' t ' t)",
        "interpolate(xs, z, q[i]) ' q[i]",
        "sum(lookup(xs[: N / 2], pairs, q[i]) ' t)",
        "(lookup(xs, w, q[i])^2) ' along",
    ];
    for read in reads {
        assert_linear_within(
            4000,
            &format!(
                "parameter along
             real[N] f(real[N] w, real[N] v, real[N] q, real[2] t) {{
               w ' along = v
               real[N] xs
               for i = [1 : N] xs[i] = xs[i - 1] + 2 * v[i] / N
               real[N] z = sin(t[0] * w + t[1])
               real[N / 2, 2] pairs
               for i = [0 : N / 2] pairs[i] = {{z[i], t[0]^2}}
               pairs[N / 4] = 1
               for i = [0 : N] f[i] = {read}
             }}"
            ),
        );
    }
}

#[test]
fn time_steps_keep_only_the_states_that_they_still_need() {
    let steps = [
        ("u = step(u)", 2),
        ("real[N] next  for i = [0 : N] next[i] = u[i] * u[(i + 1) % N]  u = next", 2),
        ("u[1:] *= u[: N - 1]", 2),
        ("u[1 : N - 1] += 0.1 * (u[2:] - 2 * u[1 : N - 1] + u[: N - 2])", 2),
        ("real[N] next = 0.5 * (step(u) + old)  old = u  u = next", 4),
    ];
    for (step, states) in steps {
        let text = format!(
            "real[N] step(real[N] u) {{ for i = [0 : N] step[i] = 0.9 * u[i] + 0.1 * u[(i + 1) % N] }}
             real[N] f(real[N] y) {{ real[N] u = y  real[N] old = y  for t = [0 : 51] {{ {step} }}  f = u }}"
        );
        let module = compile_at(104, &text, u64::MAX);
        check_everywhere(&module);
        assert!(report(&module, "f").scratch_bytes <= states * 104 * 8, "{step}");
    }
}

#[test]
fn the_code_for_a_periodic_grid_grows_only_with_its_side() {
    let text = "parameter along
        real[2, N, N] f(real[N, N] u, real[N, N] v) {
          u ' along = v
          for i = [0 : N] for j = [0 : N]
            f[0, i, j] = u[(i + 1) % N, j] * u[(i + N - 1) % N, j] + u[i, (j + 1) % N] - u[i, (j + N - 1) % N]^2
          f[1] = f[0] ' along
        }";
    check_everywhere(&compile_at(13, text, u64::MAX));
    // The rows that wrap are found through tables, of a few bytes for each row.
    let [small, large] =
        [61, 199].map(|size| compile_at(size, text, u64::MAX).c(&Target::new("model")).unwrap().source.len());
    assert!(large <= small + 30 * (199 - 61), "{small} bytes grow to {large}");
}
