//! The oldest version that the manifests allow of each direct dependency works.

mod project;

use project::{Project, cargo, repository};
use serde_json::Value;
use std::collections::BTreeSet;

#[test]
fn a_model_runs_with_the_oldest_dependencies() {
    let output = cargo(repository()).args(["metadata", "--format-version=1", "--no-deps"]).output().unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let published = metadata["packages"].as_array().unwrap().iter().filter(|package| package["publish"].is_null());
    let dependencies = published.flat_map(|package| package["dependencies"].as_array().unwrap());
    let pin = |dependency: &Value| {
        let floor = dependency["req"].as_str().unwrap().strip_prefix('^').unwrap();
        let zeros = ".0".repeat(2 - floor.matches('.').count());
        format!("{} = {{ version = \"={floor}{zeros}\", default-features = false }}\n", dependency["name"])
    };
    let pins: BTreeSet<_> = dependencies.filter(|it| it["kind"] != "dev" && it["path"].is_null()).map(pin).collect();
    assert!(pins.len() >= 12, "{pins:?}");

    let project = Project::new("oldest");
    let features = format!("{}, features = [\"bindgen\", \"cli\"]", Project::by_path());
    project.remove("Cargo.lock").manifest("2024", &features, &pins.into_iter().collect::<String>());
    project.write("own.h", "").script(r#"landau_build::Config::new().bindgen(["own.h"]).compile("dyn/*").unwrap();"#);
    project.main(r#"print!("{}", cubic::slope(2.0) + cubic::c::slope(1.0))"#);
    assert_eq!(project.run(), "15");
}
