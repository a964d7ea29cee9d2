//! The `bindgen` feature. These tests need libclang.

mod project;

use project::{Project, assert_says, cargo, failure, repository, success};

#[test]
fn the_c_integrator_example_passes_its_tests() {
    let output = success(cargo(&repository().join("examples/c-integrator")).arg("test"));
    assert_says(&output, &["bindgen_agrees_with_the_built_in_wrappers ... ok"]);
}

#[test]
fn a_missing_libclang_is_named_with_a_remedy() {
    let project = Project::new("clangless");
    project.manifest("2024", &format!("{}, features = [\"bindgen\"]", Project::by_path()), "");
    project.write("own.h", "").script(
        r#"unsafe { std::env::set_var("LIBCLANG_PATH", "src") };
        let _ = landau_build::Config::new().bindgen(["own.h"]).compile("dyn/*.landau");"#,
    );
    let output = failure(&mut project.cargo("build"));
    assert_says(&output, &["needs libclang", "apt install libclang-dev"]);
    assert!(!output.contains("panicked"), "{output}");
}
