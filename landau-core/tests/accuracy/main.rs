//! Holds the first and second derivatives of `formulas.txt` to mpmath's, in the interpreter and in all generated code.
//!
//! `LANDAU_SEED` chooses other points.

#[allow(dead_code, reason = "the suite uses the rest")]
#[path = "../suite/compare.rs"]
mod compare;
#[allow(dead_code, reason = "the main suite uses the rest")]
#[path = "../suite/externs.rs"]
mod externs;
#[allow(dead_code, reason = "the main suite uses the rest")]
#[path = "../suite/native.rs"]
mod native;

use landau_core::report::Mode;
use landau_core::{Options, Source};
use native::{Call, Run};
use std::process::Command;

/// Of the chain rule's largest term.
const TOLERANCE: f64 = 1e-12;
/// A derivative this near to underflow may have passed through it, and lost digits there.
const NEGLIGIBLE: f64 = 1e-316;
const DERIVATIVES: [&str; 5] = ["x", "y", "x ' x", "x ' y", "y ' y"];

const HELPERS: &str = "
    real shared(real d) { shared = log(d) + 1 / d + 1 / (d + 2) }
    real total(real x, real y) { for i = [0 : 64] total += exp(x + (y - x) * (i / 64.0)) }
    # Makes reverse mode the cheaper for whatever it is added to.
    real ballast(real[40] v) { for i = [2 : 40] ballast = sin(ballast + v[i]) }
";

/// Each way to differentiate `U`, as a body that sets `d`, with the derivatives that it gives and its first mode.
const WAYS: [(&str, &[usize], Mode); 4] = [
    ("real u = U  d[:2] = {u ' x, u ' y}", &[0, 1], Mode::Forward),
    ("real u = U  d = {u ' x, u ' y, u ' x ' x, u ' x ' y, u ' y ' y}", &[0, 1, 2, 3, 4], Mode::Forward),
    ("d[:2] = ((U + ballast(v)) ' v)[:2]", &[0, 1], Mode::Reverse),
    ("real[2] g = ((U + ballast(v)) ' v)[:2]  d = {g, g[0] ' v[0], g[1] ' v[:2]}", &[0, 1, 2, 3, 4], Mode::Reverse),
];

struct Formula {
    text: String,
    /// x, y, and each derivative with its largest term.
    points: Vec<Vec<f64>>,
}

fn reference() -> Vec<Formula> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/accuracy/reference.py");
    let output = native::succeed(Command::new("python3").arg(script).args(std::env::var("LANDAU_SEED")));
    let formula = |paragraph: &str| {
        let (text, points) = paragraph.split_once('\n').unwrap();
        let point = |line: &str| line.split(' ').map(|number| number.parse().unwrap()).collect();
        Formula { text: text.to_owned(), points: points.lines().map(point).collect() }
    };
    String::from_utf8(output.stdout).unwrap().trim().split("\n\n").map(formula).collect()
}

/// A function `all` that differentiates the formula in one way at each point.
fn source(name: &str, formula: &Formula, (body, _, mode): (&str, &[usize], Mode)) -> String {
    let (formals, actuals, operands) = match mode {
        Mode::Forward => ("real x, real y", "at[i, 0], at[i, 1]", "x, y"),
        _ => ("real[40] v", "{at[i], rest}", "v[0], v[1]"),
    };
    let (text, count) = (&formula.text, formula.points.len());
    let body = body.replace('U', &format!("{name}_value({operands}, 1)"));
    format!(
        "real {name}_value(real x, real y, int helper) {{ if helper {name}_value = {text} }}
         real[5] {name}_at({formals}, int helper) {{ real[5] d  {body}  if helper {name}_at = d }}
         real[{count}, 5] {name}(real[{count}, 2] at, real[38] rest) {{ for i = [0 : {count}] {name}[i] = {name}_at({actuals}, 1) }}\n"
    )
}

fn faults(formulas: &[Formula]) -> Vec<String> {
    let cases: Vec<_> = formulas.iter().flat_map(|formula| WAYS.map(|way| (formula, way))).collect();
    let (mut text, mut calls) = (HELPERS.to_owned(), Vec::new());
    for (index, &(formula, way)) in cases.iter().enumerate() {
        let at = formula.points.iter().flat_map(|point| [point[0], point[1]]).collect();
        calls.push(Call { function: format!("f{index}"), arguments: vec![at, vec![0.5; 38]] });
        text += &source(&calls[index].function, formula, way);
    }
    let module = landau_core::compile(&Source::new("accuracy.landau", text), &Options::default()).unwrap();
    let results = calls.iter().map(|call| module.evaluate(&call.function, &call.arguments, &mut |_| {}).unwrap());
    let interpreter = Run { label: "the interpreter".to_owned(), results: results.collect(), printed: String::new() };
    let runs: Vec<_> = [interpreter].into_iter().chain(native::run_everywhere(&module, &calls)).collect();

    let mut faults = Vec::new();
    for (index, &(formula, (body, derivatives, mode))) in cases.iter().enumerate() {
        let found = native::report(&module, &calls[index].function).derivatives[0].mode;
        assert_eq!(found, mode, "{} in {body}", formula.text);
        let fault = |run: &Run| {
            let rows = formula.points.iter().zip(run.results[index].chunks(DERIVATIVES.len()));
            rows.flat_map(|row| derivatives.iter().map(move |&by| (row, by))).find_map(|((point, found), by)| {
                let (expected, largest, found) = (point[2 + 2 * by], point[3 + 2 * by], found[by]);
                let is_close = found == expected || (found - expected).abs() <= TOLERANCE * largest + NEGLIGIBLE;
                let is_right = is_close || !largest.is_finite();
                (!is_right).then(|| {
                    let (text, by, at, label) = (&formula.text, DERIVATIVES[by], &point[..2], &run.label);
                    format!("({text}) ' {by} at {at:?} is {found:e}, not {expected:e}, in {label} ({mode:?})")
                })
            })
        };
        faults.extend(runs.iter().find_map(fault));
    }
    faults
}

#[test]
fn derivatives_are_right_over_the_whole_range() {
    let faults: Vec<_> = reference().chunks(20).flat_map(faults).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
