//! The crates work outside this checkout: from their packages, and from a git URL.

mod project;

use project::{Project, assert_says, cargo, repository, success, target_directory};
use std::fs;
use std::process::Command;

const CRATES: [&str; 3] = ["landau-templates", "landau-core", "landau-build"];
const VERSION: &str = env!("CARGO_PKG_VERSION");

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
        assert!(project.path(&format!("{package}/LICENSE")).is_file());
        patches += &format!("{name} = {{ path = {package:?} }}\n");
    }
    assert_eq!(project.manifest("2024", &format!("version = {VERSION:?}"), &patches).run(), "12");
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
    assert_eq!(project.manifest("2024", &format!("git = {url:?}"), "").run(), "12");

    success(
        &mut project.cargo(&format!("install --git {url} landau-build --features cli --locked --debug --root tools")),
    );
    let mut landau = Command::new(project.path("tools/bin/landau"));
    assert_says(&success(landau.arg("explain").arg(project.path("src/dyn/cubic.landau"))), &["function slope"]);
}
