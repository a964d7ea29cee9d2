//! The examples in the README and the manual.

use crate::cases::{calls, check_diagnostics};
use crate::compare::disagreement;
use std::path::Path;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(Path::new(ROOT).join(path)).unwrap().replace("\r\n", "\n")
}

/// The name and text of each page.
fn pages() -> impl Iterator<Item = (String, String)> {
    let manual = std::fs::read_dir(Path::new(ROOT).join("docs")).unwrap().map(|entry| entry.unwrap().path());
    manual.chain(["README.md".into()]).map(|page| (page.display().to_string(), read(page)))
}

#[test]
fn excerpts_are_as_in_the_files_that_they_name() {
    let mut excerpts = 0;
    for (name, text) in pages() {
        for (file, block) in text.split("<!-- ").skip(1).map(|rest| rest.split_once(" -->\n```").unwrap()) {
            let excerpt = block.split_once('\n').unwrap().1.split("```").next().unwrap();
            assert!(read(file).contains(excerpt), "{name} misquotes {file}");
            excerpts += 1;
        }
    }
    assert!(excerpts >= 12);
}

#[test]
fn landau_examples_compile_and_give_the_results_that_they_state() {
    let mut examples = 0;
    for (name, text) in pages() {
        for example in text.split("```landau\n").skip(1).map(|rest| rest.split("```").next().unwrap()) {
            let (module, (calls, results)) = (crate::compile(example), calls(example));
            check_diagnostics(&name, example, module.warnings());
            for (call, expected) in calls.iter().zip(results) {
                let found = module.evaluate(&call.function, &call.arguments, &mut |_| {}).unwrap();
                assert_eq!(disagreement(&expected, &found, 0, 1e-14), None, "{} in {name}", call.function);
            }
            examples += 1;
        }
    }
    assert!(examples >= 8);
}

#[test]
fn the_double_pendulum_conserves_its_energy() {
    const STEP: f64 = 0.002;
    let page = read("docs/language.md");
    let example = page.split("```").find(|block| block.contains("real lagrangian(")).unwrap();
    let module = crate::compile(example.strip_prefix("landau").unwrap());
    let energy = |[a, b, u, w]: [f64; 4]| {
        let (across, up) = (u * a.cos() + w * b.cos(), u * a.sin() + w * b.sin());
        (u * u + across * across + up * up) / 2.0 - 9.81 * (2.0 * a.cos() + b.cos())
    };
    let start = [2.0, -1.0, 0.5, 0.0];
    let mut y = start;
    for _ in 0..500 {
        let rate = |slope: &[f64], ahead: f64| {
            module.evaluate("rhs", &[(0..4).map(|i| y[i] + ahead * slope[i]).collect()], &mut |_| {}).unwrap()
        };
        let k1 = rate(&y, 0.0);
        let k2 = rate(&k1, STEP / 2.0);
        let k3 = rate(&k2, STEP / 2.0);
        let k4 = rate(&k3, STEP);
        y = std::array::from_fn(|i| y[i] + STEP / 6.0 * (k1[i] + 2.0 * (k2[i] + k3[i]) + k4[i]));
        assert!((energy(y) - energy(start)).abs() < 1e-6, "{y:?}");
    }
    assert!((y[0] - start[0]).abs() > 1.0, "it should have swung: {y:?}");
}
