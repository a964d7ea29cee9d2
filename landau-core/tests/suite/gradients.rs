//! What reverse mode and nested derivatives cost.

use crate::native::report;
use landau_core::Options;
use landau_core::report::{Mode, Report};

/// The reports of `value`, and of its gradient and its Hessian times a vector by `x`.
fn costs(length: usize, body: &str) -> [Report; 3] {
    let module = crate::compile(format!(
        "const int N = {length}  parameter along
         real value(real[N] x) {{ {body} }}
         real[N] gradient(real[N] x) {{ gradient = value(x) ' x }}
         real[N] curvature(real[N] x, real[N] v) {{ x ' along = v  curvature = gradient(x) ' along }}"
    ));
    ["value", "gradient", "curvature"].map(|name| report(&module, name).clone())
}

#[test]
fn a_gradient_costs_a_few_values_whatever_the_number_of_inputs() {
    let recurrence = "real u = 0.1  real v
        for t = [0 : N] { real a = x[t] - sin(u) - 0.3 * v  u += 0.1 * v  v += 0.1 * a  value += u^2 + 0.1 * x[t]^2 }";
    let mean_field = "real c = sum(cos(x)) / N  real s = sum(sin(x)) / N
        for i = [0 : N] value += (s * cos(x[i]) - c * sin(x[i]) - 0.1 * i)^2";
    let network = "real[20] y = 0.5
        for layer = [0 : N / 400] { real[20] z  for i = [0 : 20] z[i] = dot(x[400 * layer + 20 * i :][: 20], y)  y = tanh(z) }
        value = dot(y, y)";
    let product = "value = 1  for i = [0 : N] value *= x[i]";
    for (length, body) in [(3000, recurrence), (2000, mean_field), (4000, network), (500, product)] {
        let [value, gradient, curvature] = costs(length, body);
        let operations = |report: &Report| report.counts.total();
        assert_eq!(gradient.derivatives[0].mode, Mode::Reverse);
        assert!(operations(&gradient) <= 5 * operations(&value), "{gradient:?}");
        assert!(operations(&curvature) <= 4 * operations(&gradient), "{curvature:?}");
        assert!(gradient.scratch_bytes as u64 <= 8 * 2 * operations(&value), "{gradient:?}");
        assert_eq!(
            (gradient.strategy.table_entries, gradient.strategy.irregular_loops),
            (value.strategy.table_entries, 0),
            "{body}"
        );
    }
}

#[test]
fn independent_terms_need_no_tape() {
    let pairs = "for i = [0 : N / 3] for j = [0 : i] value += 1 / norm(x[3 * j : 3 * j + 3] - x[3 * i : 3 * i + 3])";
    let [_, gradient, curvature] = costs(300, pairs);
    // Beside the result there are transposed copies of it and of `x`, each with its loops. A tape would have 4,950 terms.
    assert!(gradient.scratch_bytes <= 8 * 3 * 320 && curvature.scratch_bytes <= 8 * 3 * 2 * 320);
    assert!(gradient.strategy.loops <= 10 && gradient.strategy.table_entries == 0, "{:?}", gradient.strategy);
}

#[test]
fn work_that_a_callee_discards_disappears() {
    let operations = |edit: &str| {
        let mut options = Options::default();
        options.odes.push("rhs:y::jvp,vjp".parse().unwrap());
        let text = format!(
            "real[50] rhs(real[50] y) {{
               for i = [0 : 50] {{ real small  for j = [0 : 50] small += sin(y[i] * y[j])  {edit}  rhs[i] = y[i] * small }}
             }}"
        );
        let module = crate::try_compile(text, &options).unwrap();
        assert!(module.warnings().is_empty());
        ["rhs", "rhs_jvp", "rhs_vjp"].map(|name| report(&module, name).counts.total())
    };
    let ([value, full, _], [_, jvp, vjp]) = (operations(""), operations("discard small ' y"));
    assert!(full > 2 * value && jvp.max(vjp) <= value + 200, "{value} {full} {jvp} {vjp}");
}
