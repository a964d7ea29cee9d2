//! An edit costs only its own model.

use crate::project::{Project, SLOPE, assert_says, failure, success};
use std::fs;

/// The files that a build compiled, and all that it said.
fn build(project: &Project) -> (String, String) {
    let said = success(&mut project.cargo("build -vv -j2"));
    let compiled: Vec<_> = said.lines().filter_map(|line| Some(line.split_once("] landau: compiled ")?.1)).collect();
    (compiled.join(" "), said)
}

#[test]
fn only_what_an_edit_touches_is_compiled_in_either_language() {
    let project = Project::new("reused");
    let script = |flags: &str| {
        let settings = format!(r#"c(true).cc(|cc| cc.flag("-include").flag("forced.h"){flags})"#);
        project.script(&format!(r#"landau_build::Config::new().{settings}.compile("dyn/*.landau").unwrap();"#));
    };
    script("");
    project.write("forced.h", "").write("src/dyn/lib/k.landau", "const real K = 5");
    project.write("src/dyn/line.landau", "import \"lib/k.landau\"\nreal f(real x) { f = K * x + 1 / 2 * x }");
    project.main(r#"print!("{} {} {}", cubic::c::slope(2.0), line::f(1.0), line::c::f(1.0));"#);
    let all_c = "cubic.c line.c names_0.c names_1.c";
    assert_eq!(build(&project).0, format!("src/dyn/cubic.landau src/dyn/line.landau {all_c}"));
    let out_dir = project.out_dir();
    let written = || ["line.rs", "line.c"].map(|file| fs::metadata(out_dir.join(file)).unwrap().modified().unwrap());
    let before = written();

    // An error in one file loses nothing of the other's.
    project.write("src/dyn/cubic.landau", "real slope(");
    failure(&mut project.cargo("build"));
    let (compiled, said) = build(project.write("src/dyn/cubic.landau", SLOPE.replace("x^3", "x^4")));
    assert_eq!(compiled, "src/dyn/cubic.landau cubic.c names_0.c");
    assert_says(&said, &["reused src/dyn/line.landau", "this int division truncates", "line.landau:2:30"]);
    assert_eq!((project.run().as_str(), written()), ("32 5 5", before));

    // The import that the reused model did not compile is still watched.
    project.write("src/dyn/lib/k.landau", "const real K = 7");
    assert_eq!(build(&project).0, "src/dyn/line.landau line.c names_1.c");
    assert_eq!(build(project.write("forced.h", "#define CHANGED\n")).0, all_c);
    script(r#".define("CHANGED_TOO", None)"#);
    assert_eq!(build(&project).0, all_c);

    for file in fs::read_dir(out_dir.join("landau-work/1/objects/line")).unwrap() {
        let path = file.unwrap().path();
        if path.extension().is_some_and(|kind| kind == "o") {
            fs::write(path, "damaged").unwrap();
        }
    }
    fs::write(out_dir.join("cubic.rs"), "damaged").unwrap();
    assert_eq!(build(project.write("src/dyn/notes.txt", "")).0, "line.c");
    assert_eq!(project.run(), "32 7 7");
}

#[test]
fn only_the_variables_that_steer_the_c_compiler_renew_its_objects() {
    let project = Project::new("surrounded");
    project.script(r#"landau_build::Config::new().c(true).compile("dyn/*.landau").unwrap();"#);
    build(&project);
    for (variable, verb) in [("UNRELATED", "reused"), ("CPATH", "compiled")] {
        project.write("src/dyn/notes.txt", variable);
        let said = success(project.cargo("build -vv").env(variable, project.path("src")));
        assert_says(&said, &[&format!("landau: {verb} cubic.c"), &format!("landau: {verb} names_0.c")]);
    }
}
