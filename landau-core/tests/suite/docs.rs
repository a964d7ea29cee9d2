//! Every Landau example in the manual compiles without a warning, and every result that it states is right.

use crate::cases::{calls, check_diagnostics};
use crate::native::disagreement;
use std::path::Path;

#[test]
fn the_examples_in_the_manual_hold() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let pages = std::fs::read_dir(root.join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([root.join("README.md")]);
    let mut examples = 0;
    for page in pages.filter(|page| page.extension().is_some_and(|extension| extension == "md")) {
        let (name, text) = (page.display().to_string(), std::fs::read_to_string(&page).unwrap());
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
