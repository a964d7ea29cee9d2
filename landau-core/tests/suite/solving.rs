//! What the compiler says about jumps, and about a faulty request for a solver. `landau-solve` tests the solving.

use landau_core::{Derived, Diagnostic, DiagnosticKind, Ode, Options, Precision, Severity, Source};

fn asking(ode: Ode) -> Options {
    let mut options = Options::default();
    options.odes.push(ode);
    options
}

fn ode() -> Ode {
    Ode::new("rhs", "y").parameter("k")
}

/// The text that a diagnostic underlines, on one line.
fn underlined<'t>(text: &'t str, diagnostic: &Diagnostic) -> &'t str {
    &text.lines().nth(diagnostic.line - 1).unwrap()[diagnostic.column - 1..diagnostic.end_column - 1]
}

fn model(rate: &str) -> String {
    format!(
        "const real[3] EDGES = {{0, 1, 2}}
        const real[3] ROWS = {{4, 2, 5}}
        real gate(real x) {{ gate = select(x > 1, 2, 3) }}
        real[2] rhs(real t, real[2] y, real[2] k, real other) {{
          real late = t - k[1]
          rhs = {rate} - k[0] * y
        }}"
    )
}

fn warnings(text: &str, ode: Ode) -> Vec<Diagnostic> {
    crate::try_compile(text, &asking(ode)).unwrap().warnings().to_vec()
}

#[track_caller]
fn assert_silent(text: &str, ode: Ode) {
    let found = warnings(text, ode);
    assert!(found.is_empty(), "{found:?}");
}

#[test]
fn a_jump_at_a_time_that_moves_gets_advice_at_its_place() {
    for (rate, place, cause) in [
        ("select(t < k[1], 10 / k[1], 0)", "select(t < k[1], 10 / k[1], 0)", "a parameter"),
        ("select(late >= 0, 1, 0)", "select(late >= 0, 1, 0)", "a parameter"),
        ("select(y[0] > 1, 1, 0)", "select(y[0] > 1, 1, 0)", "the state"),
        ("2 * sign(y[1])", "sign(y[1])", "the state"),
        ("lookup(EDGES, ROWS, late)", "lookup(EDGES, ROWS, late)", "a parameter"),
        ("lookup(EDGES + k[1], ROWS, t)", "lookup(EDGES + k[1], ROWS, t)", "a parameter"),
        ("floor(t / k[1])", "floor(t / k[1])", "a parameter"),
        ("round(y[0])", "round(y[0])", "the state"),
        ("gate(y[0]) + gate(y[1])", "select(x > 1, 2, 3)", "the state"),
    ] {
        let text = model(rate);
        let [advice] = &warnings(&text, ode())[..] else { panic!("{rate}: {:?}", warnings(&text, ode())) };
        assert_eq!(advice.message, format!("`rhs` may jump here, at a time that depends on {cause}"), "{rate}");
        assert_eq!((advice.severity, advice.kind), (Severity::Warning, DiagnosticKind::Advice), "{rate}");
        assert_eq!(underlined(&text, advice), place);
    }
}

#[test]
fn a_derivative_across_a_corner_gets_advice_even_with_a_solver() {
    let force = |potential: &str| {
        format!(
            "real well(real q, real k) {{ well = {potential} }}
            real slope(real q) {{ slope = (q^3) ' q }}
            real rhs(real y, real k) {{ rhs = -well(y, k) ' y + slope(abs(y)) }}"
        )
    };
    for potential in ["abs(q - k)", "max(q, k)", "interpolate({0, 1, 2}, {1, k, 5}, q)"] {
        let text = force(potential);
        let [advice] = &warnings(&text, ode().solver())[..] else { panic!("{potential}") };
        assert!(advice.message.contains("jump") && advice.kind == DiagnosticKind::Advice, "{advice}");
        assert_eq!(underlined(&text, advice), "well(y, k) ' y");
    }
    assert_silent(&force("select(q > k, q - k, k - q)"), ode().solver());
    assert_silent(&force("abs(k) * q^2"), ode().solver());
    assert_silent(&force("erf(q - k) + erfc(q) * lgamma(q * k)"), ode());
}

#[test]
fn advice_points_into_an_import() {
    let (top, valve) = (
        "import \"valve\"  real rhs(real y, real k) { rhs = valve(y) - k }",
        "\nreal valve(real level) { valve = sign(level) }",
    );
    let import = &mut |_: &_, _: &_| Ok(Source::new("valve", valve));
    let module = landau_core::compile_with_imports(&Source::new("top", top), &asking(ode()), import).unwrap();
    let [advice] = module.warnings() else { panic!("{:?}", module.warnings()) };
    assert!(advice.message.contains("jump"), "{}", advice.rendered);
    assert_eq!((advice.file.as_str(), underlined(valve, advice)), ("valve", "sign(level)"));
}

#[test]
fn only_the_equations_that_a_jump_spoils_get_advice() {
    use Derived::*;
    let text = model("select(t < k[1], 1, 0)");
    for wanted in [&[Variational][..], &[Sensitivity], &[Variational, Sensitivity]] {
        let [advice] = &warnings(&text, ode().only(wanted.iter().copied()))[..] else { panic!("{wanted:?}") };
        assert!(advice.notes[0].contains(&format!("`rhs_{}`", wanted[0])), "{}", advice.rendered);
    }
    let others = [Jacobian, ParameterJacobian, JacobianSparse, Jvp, ParameterJvp, Vjp, ParameterVjp];
    assert_silent(&text, ode().only(others));
    assert_silent(&text, ode().time("t").solver());
    assert!(crate::compile(&text).warnings().is_empty());
}

#[test]
fn the_manual_has_the_section_that_the_advice_names() {
    let help = warnings(&model("sign(y[0])"), ode()).remove(0).help.unwrap();
    let heading = format!("# {}", help.split('"').nth(1).unwrap());
    assert!(include_str!("../../../docs/fitting.md").lines().any(|line| line.ends_with(&heading)), "{heading}");
}

#[test]
fn what_is_continuous_or_fixed_in_time_gets_no_advice() {
    for rate in [
        "select(t < 2, k[1], y[0])",
        "select(t < other, k[1], 0)",
        "lookup(EDGES, k[1] * ROWS, t) + floor(t) + gate(t)",
        "select(y[0] == k[1], 1, 0) + select(t != k[1], 1, 0)",
        "min(y[0], k[1]) + max(late, 0) + abs(y[1]) + interpolate(EDGES, ROWS, y[0])",
        "select(k[0] < k[1], y[0], t) + sign(k[1]) + gate(k[0])",
    ] {
        assert_silent(&model(rate), ode());
    }
}

#[test]
fn naming_the_time_rules_out_the_other_scalars() {
    let text = model("select(other < k[1], 1, 0)");
    assert_eq!([ode(), ode().time("t")].map(|ode| warnings(&text, ode).len()), [1, 0]);
}

const PARTS: &str = "const real[3] MASS = 1
real[2] rhs(real t, real[2] y, real[2] k, real[2] w, int n) { rhs = t * n * w - k * y }
real[2] start(real[2] k) { start = k }
real[2] again(real[2] y) { again = y }
real[3] long(real t) { long = t }
real one(real t) { one = t }
int whole() { whole = 1 }
real wider(real[3] k) { wider = k[0] }
real counted(real n) { counted = n }
real[2] pick(real[2] fired) { pick = fired }";

/// `place` is the line, and the text that is underlined there.
#[track_caller]
fn assert_refused(text: &str, options: &Options, place: (usize, &str), phrases: &[&str]) {
    let errors = crate::errors_with(text, options);
    let [error] = &errors[..] else { panic!("{errors}") };
    assert_eq!((error.line, underlined(text, error)), place, "{errors}");
    assert!(phrases.iter().all(|phrase| error.rendered.contains(phrase)), "{phrases:?} in:\n{errors}");
}

#[track_caller]
fn assert_faulty(ode: Ode, place: (usize, &str), phrases: &[&str]) {
    assert_refused(PARTS, &asking(ode.solver()), place, phrases);
}

#[test]
fn a_part_must_exist() {
    let phrases = ["the function `strat`, but model.landau has none", "did you mean `start`?"];
    for ode in
        [ode().initial("strat"), ode().output("strat"), ode().event("strat", "again"), ode().event("one", "strat")]
    {
        assert_faulty(ode, (2, "rhs"), &phrases);
    }
    assert_faulty(ode().output("observation"), (2, "rhs"), &["its functions are: rhs, start, again,"]);
    assert_faulty(ode().mass("MAS"), (2, "y"), &["the constant `MAS`", "did you mean `MASS`?"]);
    let bare = "real rhs(real y, real k) { rhs = k * y }";
    assert_refused(bare, &asking(ode().mass("M").solver()), (1, "y"), &["its constants are: none"]);
}

#[test]
fn a_part_must_give_what_its_role_needs() {
    assert_faulty(ode().output("whole"), (7, "whole"), &["`whole` returns ints"]);
    assert_faulty(ode().event("whole", "again"), (7, "whole"), &["`whole` returns ints"]);
    assert_faulty(ode().initial("long"), (5, "long"), &["`long` has 3 elements, but the state has 2 elements"]);
    assert_faulty(ode().event("one", "one"), (6, "one"), &["but the state has 2 elements"]);
    assert_faulty(
        ode().mass("MASS"),
        (1, "MASS"),
        &["the mass `MASS` has 3 elements", "[2, 2] matrix, or its diagonal"],
    );
}

#[test]
fn the_arguments_of_the_parts_must_agree() {
    assert_faulty(ode().initial("again"), (4, "y"), &["the first state cannot take the state"]);
    assert_faulty(ode().output("wider"), (8, "k"), &["`k` has 3 elements", "shares its name with has 2 elements"]);
    assert_faulty(ode().output("counted"), (9, "n"), &["shares its name with", "of ints"]);
    assert_faulty(ode().event("long", "pick"), (10, "fired"), &["`fired` has 2 elements, but its guard has 3"]);
}

#[test]
fn each_role_needs_a_real_argument_of_its_own() {
    assert_faulty(ode().time("w"), (2, "w"), &["the time `w` is an array"]);
    assert_faulty(ode().time("t").parameter("t"), (2, "t"), &["`t` is named twice in the ODE's time, state and"]);
    assert_faulty(ode().time("y"), (2, "y"), &["`y` is named twice"]);
    assert_faulty(ode().time("n"), (2, "n"), &["`n`", "int"]);
    assert_faulty(ode().time("hour"), (2, "rhs"), &["no argument `hour`"]);
    assert_faulty(ode().parameter("scale"), (2, "rhs"), &["no argument `scale`"]);
}

#[test]
fn parts_need_a_solver_and_a_solver_needs_doubles() {
    assert_refused(PARTS, &asking(ode().initial("start")), (2, "rhs"), &["end the request with `.solver()`"]);
    let mut options = asking(ode().solver());
    options.precision = Precision::LongDouble;
    assert_refused(PARTS, &options, (2, "rhs"), &["the solver has no `long double`"]);
}

#[test]
fn switches_that_cannot_be_counted_are_refused_with_a_way_out() {
    let (options, head) = (asking(ode().solver()), "real[2] rhs(real[2] y, real[2] k) {");
    let inline = format!("{head} rhs = sign({{y, k}} @ y) }}");
    assert_refused(
        &inline,
        &options,
        (1, "sign({y, k} @ y)"),
        &["cannot tell how many switches", "in variables first"],
    );
    crate::try_compile(format!("{head} real[2] level = {{y, k}} @ y  rhs = sign(level) }}"), &options).unwrap();
}
