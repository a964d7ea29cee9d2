//! Generated modules behave like handwritten ones.

use crate::project::{INCLUDE, Project, SLOPE, assert_says, repository, success};
use std::fs;

const AWKWARD: &str = r#"
# How many there are.
const int N = 2
const real[2] Mixed_case = {0.5, 1e300}

# Not a [link], <b>tag</b> or http://example.invalid, and not */ the end ??/
#
#     panic!("an indented block");
#
# ```
# panic!("a fenced block");
# ```
real[N] type(
  real[N] match, # the first operand
  real GM,       # a line that ends in \
  int self
) { type = GM * match * self }

real[N] rhs(real[N] y, real k) { rhs = -k * y * Mixed_case[0] }
"#;

#[test]
fn modules_are_clean_under_every_lint_and_their_comments_stay_text() {
    let project = Project::new("linted");
    project.remove("src/main.rs").write("src/dyn/two-body.landau", AWKWARD).write("src/dyn/mod.landau", SLOPE);
    for model in ["satellite/dyn/annotated.landau", "../benches/dyn/kinetics.landau", "../benches/dyn/planets.landau"] {
        let path = repository().join("examples").join(model);
        project.write(&format!("src/dyn/{}", path.file_name().unwrap().display()), fs::read(&path).unwrap());
    }
    project.write(
        "build.rs",
        r#"fn main() {
            let ode = landau_build::Ode::new("rhs", "y").parameter("k");
            landau_build::Config::new().ode(ode).c(true).cc(|cc| cc.warnings_into_errors(true)).compile("dyn/*").unwrap();
        }"#,
    );
    let library = format!(
        "//! Models.\n#![deny(warnings, missing_docs, clippy::pedantic)]\n{INCLUDE}\n\
         /// One module alone.\npub mod alone {{ include!(concat!(env!(\"OUT_DIR\"), \"/two_body.rs\")); }}\n\
         const _: () = assert!(two_body::N == two_body::TYPE_LEN && alone::TYPE_MATCH_LEN == 2);\n\
         const _: fn(&[f64; 2], f64, i32) -> [f64; 2] = two_body::r#type;\n\
         const _: fn(&mut f64, f64) = r#mod::c::slope_into;\n"
    );
    project.write("src/lib.rs", library);
    for edition in ["2021", "2024"] {
        success(&mut project.manifest(edition, &Project::by_path(), "").cargo("clippy"));
    }
    assert_says(&success(&mut project.cargo("test --doc")), &["running 0 tests"]);
    success(project.cargo("doc --no-deps").env("RUSTDOCFLAGS", "-Dwarnings"));
    let module = fs::read_to_string(project.out_dir().join("two_body.rs")).unwrap();
    assert_says(&module, &["/// How many there are.", "the first operand", "an indented block"]);
}

#[test]
fn the_portable_path_needs_no_unsafe() {
    let project = Project::new("portable");
    project.write("src/dyn/planets.landau", fs::read(repository().join("benches/dyn/planets.landau")).unwrap());
    project
        .script(r#"landau_build::Config::new().cpu_path(landau_build::CpuPath::Portable).compile("dyn/*").unwrap();"#);
    let main = format!("#![forbid(unsafe_code)]\n{INCLUDE}\nfn main() {{ print!(\"{{}}\", planets::cpu_path()) }}");
    assert_eq!(project.write("src/main.rs", main).run(), "portable");
    assert!(!fs::read_to_string(project.out_dir().join("planets.rs")).unwrap().contains("unsafe"));
}

#[test]
fn one_model_serves_several_sizes_and_calls_add_up() {
    let project = Project::new("sized");
    project
        .write("line.landau", "const int N = 1  const real STEP = 1  real[N] f() { for i = [0 : N] f[i] = STEP * i }");
    project.script(
        r#"use landau_build::Config;
        Config::new().define("N", 3).define("STEP", 0.5).compile("line.landau").unwrap();
        Config::new().define("N", 2).define("STEP", 1e20).out_dir("small").compile("line.landau").unwrap();
        landau_build::compile("dyn/*.landau").unwrap();"#,
    );
    project.main(
        r#"mod small { include!("../small/landau.rs"); }
        println!("{:?} {:?} {}", line::f(), small::line::f(), cubic::slope(1.0));"#,
    );
    assert_eq!(project.run(), "[0.0, 0.5, 1.0] [0.0, 1e20] 3");
}

#[test]
fn every_edition_takes_the_generated_code() {
    let project = Project::new("editions");
    project.write("src/dyn/awkward.landau", AWKWARD).write(
        "src/dyn/large.landau",
        "parameter[64] p
        real[4096] f(real[64] x, real[4096] d, int n) {
          x ' p = d
          real[64] y
          for i = [0 : 64] for j = [0 : 64] y[i] += x[j]^x[i] * (i + j + n * n)
          f = y ' p
          print y[0]
        }",
    );
    project.script(
        r#"let ode = landau_build::Ode::new("rhs", "y").parameter("k");
        landau_build::Config::new().ode(ode).c(true).compile("dyn/*").unwrap();"#,
    );
    project.write("src/main.rs", format!("#![deny(warnings)]\n{INCLUDE}\nfn main() {{}}"));
    for edition in ["2015", "2018"] {
        success(&mut project.manifest(edition, &Project::by_path(), "").cargo("check"));
    }
}

#[test]
fn with_c_the_portable_path_has_unsafe_only_where_the_manual_says() {
    let project = Project::new("wrapped");
    project.script(
        r#"landau_build::Config::new().cpu_path(landau_build::CpuPath::Portable).c(true).compile("dyn/*").unwrap();"#,
    );
    let module = fs::read_to_string(project.out_dir().join("cubic.rs")).unwrap();
    let (before, rest) = module.split_once("#[allow(unsafe_code)]\n    pub mod c {").unwrap();
    let (wrapper, after) = rest.split_once("\n    }\n").unwrap();
    assert_eq!([before, wrapper, after].map(|text| text.contains("unsafe")), [false, true, false]);
    let manual = fs::read_to_string(repository().join("docs/build-script.md")).unwrap();
    assert_says(&manual.replace('\n', " "), &["no `unsafe`, except in the submodule `c`"]);
}

#[test]
#[cfg(target_os = "linux")]
fn modules_that_rust_reads_as_one_stay_distinct() {
    let project = Project::new("respelt");
    for (stem, value) in [("e\u{301}", 1), ("\u{E9}", 2), ("self", 3), ("self_", 4)] {
        project.write(&format!("src/dyn/{stem}.landau"), format!("real f() {{ f = {value} }}"));
    }
    project.main(r#"print!("{:?}", [é_::f(), é::f(), self__::f(), self_::f()])"#);
    assert_eq!(project.run(), "[1.0, 2.0, 3.0, 4.0]");
}
