//! The examples in the README and the manual.

use crate::cases::{calls, check_diagnostics};
use crate::native::disagreement;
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
