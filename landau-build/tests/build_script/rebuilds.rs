//! A change that matters reruns the script, and nothing else does.

use crate::project::{Project, SLOPE, success};
use std::collections::BTreeMap;
use std::fs;

fn rebuilds(project: &Project) -> bool {
    success(&mut project.cargo("build")).contains("Compiling")
}

fn generated(project: &Project) -> BTreeMap<String, String> {
    let paths = fs::read_dir(project.out_dir()).unwrap().map(|entry| entry.unwrap().path());
    let sources = paths.filter(|path| path.extension().is_some_and(|kind| kind == "rs" || kind == "c" || kind == "h"));
    sources.map(|path| (path.file_name().unwrap().display().to_string(), fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn editing_adding_and_removing_are_all_seen() {
    let project = Project::new("edited");
    assert_eq!(project.run(), "12");
    project.write("notes.txt", "unrelated").write("src/unused.rs", "");
    assert!(!rebuilds(&project));

    project.write("src/dyn/cubic.landau", SLOPE.replace("x^3", "x^4"));
    assert_eq!(project.run(), "32");

    let written = || fs::metadata(project.out_dir().join("cubic.rs")).unwrap().modified().unwrap();
    let before = written();
    project.write("src/dyn/added.landau", SLOPE);
    assert!(generated(&project)["landau.rs"].contains("pub mod added"));
    assert_eq!(written(), before);

    project.remove("src/dyn/added.landau");
    let files = generated(&project);
    assert!(!files["landau.rs"].contains("added") && !files.contains_key("added.rs"));
    assert!(!rebuilds(&project));
}

#[test]
fn files_beside_the_manifest_are_watched_without_endless_rebuilds() {
    let project = Project::new("rooted");
    project.remove("src/dyn/cubic.landau").write("models/deep/cubic.dau", SLOPE).write("top.landau", SLOPE);
    project.script(r#"landau_build::Config::new().out_dir("made").compile_all(["models/**/*", "*.landau"]).unwrap();"#);
    project.write("models/README", "not a model");
    project.write("src/main.rs", r#"include!("../made/landau.rs"); fn main() { print!("{}", cubic::slope(1.0)) }"#);
    assert_eq!(project.run(), "3");
    assert!(!rebuilds(&project));
    project.write("models/deep/other.dau", SLOPE);
    assert!(rebuilds(&project) && project.path("made/other.rs").exists());
    project.write("top.landau", SLOPE.replace("slope", "renamed"));
    assert!(rebuilds(&project) && fs::read_to_string(project.path("made/top.rs")).unwrap().contains("fn renamed"));
}

#[test]
fn output_does_not_depend_on_where_the_package_is() {
    // Each project has a new folder.
    let build = || {
        let project = Project::new("moved");
        project.write("src/dyn/traced.landau", "real f(real[20] x) { print x  for i = [0 : 20] f += x[i * i % 20] }");
        project.script(r#"landau_build::Config::new().c(true).compile("dyn/*.landau").unwrap();"#);
        let (files, root) = (generated(&project), project.path("").display().to_string());
        assert!(files.values().all(|text| !text.contains(&root) && !text.contains(env!("CARGO_TARGET_TMPDIR"))));
        files
    };
    let files = build();
    assert_eq!(files.len(), 7);
    assert!(files == build());
}

#[test]
fn every_header_that_the_c_reads_is_watched() {
    let project = Project::new("included");
    project.write("c/own.c", "#include \"cubic.h\"\n#include \"detail/k.h\"\ndouble own(void) { return K + L + M; }\n");
    project.write("c/detail/k.h", "#include \"../../é x/l.inc\"\n#define K 1\n").write("é x/l.inc", "#define L 10\n");
    project.write("forced.h", "#define M 100\n").script(
        r#"landau_build::Config::new().out_dir("made").c_file("c/own.c")
            .cc(|cc| cc.flag("-include").flag("forced.h")).compile("dyn/*").unwrap();"#,
    );
    project.write("src/main.rs", r#"fn main() { unsafe extern "C" { safe fn own() -> f64; } print!("{}", own()) }"#);
    assert_eq!(project.run(), "111");
    assert!(!rebuilds(&project));
    assert_eq!(project.write("c/detail/k.h", "#include \"../../é x/l.inc\"\n#define K 2\n").run(), "112");
    assert_eq!(project.write("é x/l.inc", "#define L 20\n").run(), "122");
    assert_eq!(project.write("forced.h", "#define M 200\n").run(), "222");
}

#[test]
fn a_script_removes_only_its_own_files() {
    let project = Project::new("sharing");
    project.write("other.landau", SLOPE).write("src/dyn/old.landau", SLOPE).write("src/main.rs", "fn main() {}");
    let mut landau = std::process::Command::new(env!("CARGO_BIN_EXE_landau"));
    success(landau.current_dir(project.path("")).args(["build", "other.landau", "--lang", "c", "--out-dir", "made"]));
    project.script(r#"landau_build::Config::new().out_dir("made").compile("dyn/*").unwrap();"#);
    assert!(rebuilds(&project) && project.path("made/old.rs").exists());
    assert!(rebuilds(project.remove("src/dyn/old.landau")) && !project.path("made/old.rs").exists());
    assert!(project.path("made/other.c").exists() && project.path("made/other.h").exists());
}

#[test]
fn several_calls_leave_unchanged_files_their_times() {
    let project = Project::new("untouched");
    project.write("second.landau", SLOPE);
    project.script(r#"for pattern in ["dyn/*", "second.landau"] { landau_build::compile(pattern).unwrap() }"#);
    let written = || {
        let out_dir = project.out_dir();
        ["landau.rs", "second.rs", "cubic.rs"].map(|file| fs::metadata(out_dir.join(file)).unwrap().modified().unwrap())
    };
    let before = written();
    project.write("src/dyn/cubic.landau", SLOPE.replace("x^3", "x^4"));
    let after = written();
    assert!(before[..2] == after[..2] && before[2] < after[2], "{before:?} {after:?}");
}
