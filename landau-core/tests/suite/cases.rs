//! Runs the programs in `tests/pass` and `tests/fail`. To add a test, add a file or a function.
//!
//! - `#= f: 1 2, 3 -> 4 5` calls `f` with the array {1, 2} and the scalar 3, in the interpreter and all generated code.
//! - `#~ TEXT @ WORDS` expects a diagnostic that underlines TEXT on this line, and says WORDS. There may be no others.

use crate::compare::disagreement;
use crate::native::{self, Call};
use landau_core::{CpuPath, Diagnostic, Module, Options};
use std::path::Path;

pub fn files(folder: &str) -> Vec<(String, String)> {
    let entries = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(folder)).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    let files: Vec<_> =
        paths.map(|path| (path.display().to_string(), std::fs::read_to_string(path).unwrap())).collect();
    assert!(!files.is_empty());
    files
}

pub fn check_diagnostics(name: &str, text: &str, diagnostics: &[Diagnostic]) {
    let lines: Vec<_> = text.lines().collect();
    let expected = (1..)
        .zip(&lines)
        .filter_map(|(number, line)| Some((number, line.split_once("#~ ")?.1.split_once(" @ ").unwrap())));
    let expected: Vec<_> = expected.collect();
    let all: Vec<_> = diagnostics.iter().map(|diagnostic| diagnostic.rendered.as_str()).collect();
    let places: Vec<_> = diagnostics.iter().map(|diagnostic| diagnostic.line).collect();
    assert_eq!(places, expected.iter().map(|(line, _)| *line).collect::<Vec<_>>(), "{name}:\n{}", all.join("\n"));
    for (diagnostic, (line, (underlined, words))) in diagnostics.iter().zip(expected) {
        let found: String =
            lines[line - 1].chars().take(diagnostic.end_column - 1).skip(diagnostic.column - 1).collect();
        let said = format!(
            "{} {} {}",
            diagnostic.message,
            diagnostic.notes.join(" "),
            diagnostic.help.as_deref().unwrap_or("")
        );
        assert!(found == underlined && said.contains(words), "{name}:\n{diagnostic}");
    }
}

/// Each call, with its expected result.
pub fn calls(text: &str) -> (Vec<Call>, Vec<Vec<f64>>) {
    let numbers = |text: &str| text.split_whitespace().map(|number| number.parse().unwrap()).collect::<Vec<f64>>();
    let call = |line: &str| {
        let ((function, arguments), result) =
            line.split_once("->").map(|(call, result)| (call.split_once(':').unwrap(), result)).unwrap();
        let arguments = arguments.split(',').map(numbers).filter(|list| !list.is_empty()).collect();
        (Call { function: function.to_owned(), arguments }, numbers(result))
    };
    text.lines().filter_map(|line| line.strip_prefix("#= ")).map(call).unzip()
}

#[test]
fn sound_programs_compute_the_right_values() {
    for (name, text) in files("pass") {
        let module = crate::compile(&text);
        check_diagnostics(&name, &text, module.warnings());
        check_results(&name, &text, &module, &native::paths());
    }
}

#[test]
fn forced_nests_compute_the_right_values() {
    for (name, text) in files("pass") {
        let module = crate::try_compile(&text, &crate::nests::forcing(Options::default())).unwrap();
        // A nest knows only whether whole arrays depend on each other, so it may warn of less.
        for warning in module.warnings() {
            assert!(text.lines().nth(warning.line - 1).unwrap().contains("#~"), "{name}: {warning}");
        }
        check_results(&name, &text, &module, &[CpuPath::Portable]);
    }
}

fn check_results(name: &str, text: &str, module: &Module, paths: &[CpuPath]) {
    let (calls, expected) = calls(text);
    let mut printed = String::new();
    let results = calls.iter().map(|call| {
        crate::externs::evaluate(module, &call.function, &call.arguments, &mut |line| printed += &format!("{line}\n"))
    });
    let interpreter = native::Run { label: "the interpreter".to_owned(), results: results.collect(), printed };
    let expected_print: String =
        text.lines().filter_map(|line| Some(format!("{}\n", line.strip_prefix("#> ")?))).collect();
    for run in [interpreter].into_iter().chain(native::run_on(paths, module, &calls)) {
        assert_eq!(run.printed, expected_print, "{name} in {}", run.label);
        for ((call, expected), found) in calls.iter().zip(&expected).zip(&run.results) {
            assert_eq!(disagreement(expected, found, 0, 1e-14), None, "{} of {name} in {}", call.function, run.label);
        }
    }
}

#[test]
fn faulty_programs_get_all_their_errors_and_no_others() {
    for (name, text) in files("fail") {
        check_diagnostics(&name, &text, &crate::errors(&text));
        check_diagnostics(&name, &text, &crate::errors_with(&text, &crate::nests::forcing(Options::default())));
    }
}

#[test]
fn each_derivative_of_an_exponent_is_put_down_to_precedence() {
    let module = crate::compile("real f(real x) { f = x^2 ' x ' x }");
    let helps = Vec::from_iter(module.warnings().iter().map(|warning| warning.help.as_deref().unwrap()));
    assert!(!helps.is_empty() && helps.iter().all(|help| help.contains("binds tighter")), "{helps:?}");
}

#[test]
fn habits_from_other_languages_get_a_hint() {
    let habits = [
        ("f = x ** 2", "`x^2`"),
        ("f = x // twice", "comments start with `#`"),
        ("/* twice */ f = x", "comments start with `#`"),
        ("return x", "no `return`"),
        ("return 2 * x;", "no `return`"),
        ("for (i = 0; i < 3; i++) f += x", "for i = [0 : n]"),
        ("for i in 0..3 { f += x }", "for i = [0 : n]"),
        ("while (1) { f += x }", "for i = [0 : n]"),
        ("if (1 && 2) f = x", "`and`"),
        ("if (1 || 2) f = x", "`or`"),
        ("if (!1) f = x", "`not`"),
        ("if (1 = 2) f = x", "`==`"),
        ("f = 1d-3", "`1e-3`"),
        ("f = 1.5D0", "`1e-3`"),
        ("f = 2x", "`2 * x`"),
        ("double y = x", "`real x`"),
        ("real y[3]", "`real[3] x`"),
        ("real a, b", "one variable"),
        ("real[2] y = [1, 2]", "`{1, 2, 3}`"),
        ("real[4] y  f = y[0, 1]", "`real[2, 3] a`"),
        ("real[2][2] y", "`real[3, 3] m`"),
        ("real[2, 2] y  y[1:][0] = x", "`a[1:, j]`"),
        ("real[2, 2] y  y = y.T", "`transpose(a)`"),
        ("real[4] y  y[::2] = x", "`for i = [0 : n : 2]`"),
        ("f = x > 0 ? x : 0", "`select(c, a, b)`"),
        ("f = x if x > 0 else 0", "`select(c, a, b)`"),
        ("f = where(x > 0, x, 0)", "`select`"),
        ("f = np.sin(x)", "drop the prefix"),
        ("import \"lib.landau\"", "outside any function"),
        ("int k  k++", "`k += 1`"),
        ("real if = 2", "keyword"),
        ("f = 1 – x", "dash"),
        ("const int N = 3", "outside functions"),
    ];
    for (statement, hint) in habits {
        let errors = crate::errors(format!("real f(real x) {{\n  {statement}\n}}"));
        assert!(errors[0].line == 2 && errors[0].help.as_ref().is_some_and(|help| help.contains(hint)), "{errors}");
    }
}

#[test]
fn an_index_error_is_rendered_with_its_whole_context() {
    let text =
        "real at(real[3] v, int i) {\n  at = v[i + 1]\n}\nreal f(real[3] x) {\n  for k = [0 : 3] f += at(x, k)\n}";
    let expected = "\
error: index 3 is out of range for `v`, which has 3 elements
 --> model.landau:2:10
  |
2 |   at = v[i + 1]
  |          ^^^^^
  |
  = note: in `at`, with i = 2
  = note: `at` is called at model.landau:5:24
  = note: in `f`, with k = 2
  = help: an index must be in the range 0 to 2";
    assert_eq!(crate::errors(text).to_string(), expected);
}
