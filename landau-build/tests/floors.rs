//! The oldest version that the manifests allow of each direct dependency works.

mod project;

use project::{Project, cargo, repository};
use serde_json::Value;
use std::collections::BTreeSet;

/// The name and the oldest version of each direct dependency, of the solver or else of the other published crates.
fn floors(of_solver: bool) -> BTreeSet<(String, String)> {
    let output = cargo(repository()).args(["metadata", "--format-version=1", "--no-deps"]).output().unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let published = metadata["packages"].as_array().unwrap().iter().filter(|package| package["publish"].is_null());
    let chosen = published.filter(|package| (package["name"] == "landau-solve") == of_solver);
    let dependencies = chosen.flat_map(|package| package["dependencies"].as_array().unwrap());
    let floor = |dependency: &Value| {
        let floor = dependency["req"].as_str().unwrap().strip_prefix('^').unwrap();
        (dependency["name"].to_string(), floor.to_owned() + &".0".repeat(2 - floor.matches('.').count()))
    };
    dependencies.filter(|it| it["kind"] != "dev" && it["path"].is_null()).map(floor).collect()
}

/// They are slow to build, so its floors are the versions that all the other tests use.
#[test]
fn the_solver_is_tested_with_its_oldest_dependencies() {
    let (floors, locked) = (floors(true), std::fs::read_to_string(repository().join("Cargo.lock")).unwrap());
    assert!(floors.len() >= 3, "{floors:?}");
    for (name, floor) in floors {
        assert!(
            locked.contains(&format!("name = {name}\nversion = {floor:?}")),
            "raise the floor of {name} to the locked version"
        );
    }
}

#[test]
fn a_model_runs_with_the_oldest_dependencies() {
    let pin = |(name, floor)| format!("{name} = {{ version = \"={floor}\", default-features = false }}\n");
    let pins = Vec::from_iter(floors(false).into_iter().map(pin));
    assert!(pins.len() >= 12, "{pins:?}");

    let project = Project::new("oldest");
    let features = format!("{}, features = [\"bindgen\", \"cli\"]", Project::by_path());
    project.remove("Cargo.lock").manifest("2024", &features, &pins.concat());
    project.write("own.h", "").script(r#"landau_build::Config::new().bindgen(["own.h"]).compile("dyn/*").unwrap();"#);
    project.main(r#"print!("{}", cubic::slope(2.0) + cubic::c::slope(1.0))"#);
    assert_eq!(project.run(), "15");
}
