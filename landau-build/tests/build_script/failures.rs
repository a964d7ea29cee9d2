//! What a user reads when something is wrong.

use crate::project::{Project, SLOPE, assert_says, failure, success};

const MISSPELT: &str = "real slope(real radius) {\n  slope = raduis\n}";
const TRUNCATING: &str = "real slope(real x) {\n  slope = 1 / 2 * x\n}";

#[test]
fn a_fault_fails_the_build_however_the_script_treats_it() {
    let project = Project::new("faulty");
    project.write("src/dyn/cubic.landau", MISSPELT).write("src/main.rs", "fn main() {}");
    let rendered = ["src/dyn/cubic.landau:2:11", "2 |   slope = raduis\n", "^^^^^^", "`radius`"];
    assert_says(&failure(&mut project.cargo("build")), &rendered);

    let passed_on = r#"fn main() -> Result<(), Box<dyn std::error::Error>> { Ok(landau_build::compile("dyn/*")?) }"#;
    assert_says(&failure(&mut project.write("build.rs", passed_on).cargo("build")), &rendered);

    project.script(r#"let _ = landau_build::compile("dyn/*.landau");"#);
    assert_says(&failure(&mut project.cargo("build")), &["src/dyn/cubic.landau:2:11", "raduis"]);

    success(&mut project.write("src/dyn/cubic.landau", SLOPE).cargo("build"));
}

#[test]
fn warnings_are_cargo_warnings_or_on_request_errors() {
    let project = Project::new("warned");
    project.write("src/dyn/cubic.landau", TRUNCATING);
    assert_says(&success(&mut project.cargo("build")), &["warning: warned@", "src/dyn/cubic.landau:2:11", "^^^^^"]);
    project.script(r#"let _ = landau_build::Config::new().warnings_as_errors(true).compile("dyn/*.landau");"#);
    assert_says(&failure(&mut project.cargo("build")), &["cubic.landau:2:11", "warnings are errors"]);
}

#[test]
fn a_wrong_request_is_explained() {
    let project = Project::new("mistaken");
    project.write("twins/two-body.landau", SLOPE).write("twins/two_body.dau", SLOPE);
    project.write("long.landau", "const int N = 1  real[100] f() { }");
    project.script(
        r#"use landau_build::{Config, Limits, Ode, compile};
        let mut limits = Limits::default();
        limits.array_length = 99;
        let _ = [
            compile("missing/*.landau"),
            compile("twins/*"),
            compile("[.landau"),
            Config::new().define("M", 2).compile("long.landau"),
            Config::new().ode(Ode::new("rhs", "y")).compile("long.landau"),
            Config::new().limits(limits).compile("long.landau"),
        ];"#,
    );
    let places = ["src/missing/*.landau", "missing/*.landau"].map(|place| project.path(place).display().to_string());
    let phrases = [
        &places[0],
        &places[1],
        "twins/two-body.landau and twins/two_body.dau would both become the module `two_body`",
        "not a valid pattern",
        "there is no constant `M`",
        "there is no function `rhs`",
        "limit of 99",
    ];
    assert_says(&failure(&mut project.cargo("build")), &phrases);
}

#[test]
fn a_missing_c_compiler_is_named_with_a_remedy() {
    let project = Project::new("toolless");
    project
        .script(r#"let _ = landau_build::Config::new().c(true).cc(|cc| cc.compiler("absent-cc")).compile("dyn/*");"#);
    assert_says(&failure(&mut project.cargo("build")), &["`absent-cc`", "install a C compiler"]);
}
