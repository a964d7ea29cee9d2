//! The crates work outside this checkout: from their packages, and from a git URL.

mod project;

use project::{Project, assert_says, cargo, repository, success, target_directory};
use std::fs;
use std::process::Command;

const CRATES: [&str; 4] = ["landau-templates", "landau-core", "landau-build", "landau-solve"];
const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Runs a model, and solves another across a switch. `source` says where both crates come from.
fn assert_solves(project: &Project, source: &str, rest: &str) {
    // The other method would add a minute to the build, and comes from the same package.
    let solver = format!("landau-solve = {{ {source}, default-features = false, features = [\"dop853\"] }}");
    project.manifest("2024", source, &format!("[dependencies]\n{solver}\n{rest}"));
    project.write("src/dyn/drip.landau", "real rhs(real t, real y, real T) { rhs = select(t < T, 10 / T, 0) - y / 2 }");
    project.script(
        r#"let ode = landau_build::Ode::new("rhs", "y").parameter("T").time("t").solver();
        landau_build::Config::new().ode(ode).compile("dyn/*.landau").unwrap();"#,
    );
    project.main(
        r#"let options = landau_solve::Options::new().method(landau_solve::Method::Dop853).by(["T"]);
        let solution = drip::RhsProblem { y: 0.0, T: 1.0 }.solve(&[3.0], &options).unwrap();
        println!("{} {:.3}", cubic::slope(2.0), solution.sensitivities[0]);"#,
    );
    assert_eq!(project.run(), "12 0.784");
}

#[test]
fn a_model_runs_from_the_packages() {
    let project = Project::new("packaged");
    // The build below is the verification.
    success(
        cargo(repository())
            .args(["package", "--allow-dirty", "--no-verify"])
            .args(CRATES.map(|name| format!("-p{name}"))),
    );
    let mut patches = String::from("[patch.crates-io]\n");
    for name in CRATES {
        let package = format!("{name}-{VERSION}");
        let archive = target_directory().join(format!("package/{package}.crate"));
        success(Command::new("tar").arg("-xzf").arg(archive).current_dir(project.path("")));
        let manifest = fs::read_to_string(project.path(&format!("{package}/Cargo.toml"))).unwrap();
        assert_says(&manifest, &["license = ", "description = ", "rust-version = "]);
        assert_says(&manifest, &["readme = \"README.md\"", "[package.metadata.docs.rs]\nall-features = true"]);
        let readme = fs::read_to_string(project.path(&format!("{package}/README.md"))).unwrap();
        assert!(readme.starts_with(&format!("# {name}\n")) && !readme.contains("](../"), "{readme}");
        assert!(project.path(&format!("{package}/LICENSE")).is_file());
        patches += &format!("{name} = {{ path = {package:?} }}\n");
    }
    assert_solves(&project, &format!("version = {VERSION:?}"), &patches);
}

#[test]
fn a_model_runs_and_the_command_installs_from_a_git_url() {
    let project = Project::new("cloned");
    // A snapshot, so that the test sees changes that are not yet committed.
    let clone = tempfile::tempdir().unwrap();
    let git = |arguments: &str| {
        let mut git = Command::new("git");
        git.env("GIT_DIR", clone.path()).env("GIT_WORK_TREE", repository()).current_dir(repository());
        success(git.args(["-c", "user.name=test", "-c", "user.email=test@example.invalid"]).args(arguments.split(' ')))
    };
    for arguments in ["init", "add .", "commit --no-gpg-sign -m snapshot", "config core.bare true"] {
        git(arguments);
    }
    let url = format!("file://{}", clone.path().display());
    assert_solves(&project, &format!("git = {url:?}"), "");

    success(
        &mut project.cargo(&format!("install --git {url} landau-build --features cli --locked --debug --root tools")),
    );
    let mut landau = Command::new(project.path("tools/bin/landau"));
    assert_says(&success(landau.arg("explain").arg(project.path("src/dyn/cubic.landau"))), &["function slope"]);
}
