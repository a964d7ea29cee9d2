//! Which files a pattern means.

use crate::project::{Project, SLOPE};

#[test]
fn a_pattern_may_end_in_any_depth() {
    let project = Project::new("deep");
    project.write("src/dyn/a/b/inner.dau", SLOPE).write("src/dyn/notes.txt", "not a model");
    project.script(r#"landau_build::compile("dyn/**").unwrap();"#);
    assert_eq!(project.main(r#"print!("{}", cubic::slope(1.0) + inner::slope(2.0))"#).run(), "15");
}

#[test]
fn wildcards_leave_out_build_products() {
    let project = Project::new("packed");
    for folder in ["target/package/packed-0.0.0/src/dyn", "elsewhere/dyn", ".hidden"] {
        project.write(&format!("{folder}/cubic.landau"), SLOPE);
    }
    project.write("elsewhere/CACHEDIR.TAG", "").write("src/target/aim.landau", SLOPE);
    project.script(r#"landau_build::compile("**/*.landau").unwrap();"#);
    assert_eq!(project.main(r#"print!("{}", cubic::slope(1.0) + aim::slope(2.0))"#).run(), "15");
}

#[test]
#[cfg(target_os = "linux")]
fn odd_neighbours_do_no_harm() {
    use crate::project::{assert_says, failure};
    use std::os::unix::{ffi::OsStrExt, fs::symlink};

    let project = Project::new("neighbourly");
    let latin_1 = |name: &[u8]| project.path("src/dyn").join(std::ffi::OsStr::from_bytes(name));
    std::fs::write(latin_1(b"caf\xE9.txt"), "").unwrap();
    project.write("more/one.landau", SLOPE);
    for link in ["more/loop", "more/again"] {
        symlink(".", project.path(link)).unwrap();
    }
    project.script(r#"landau_build::Config::new().compile_all(["dyn/*.landau", "**/one.landau"]).unwrap();"#);
    assert_eq!(project.run(), "12");
    std::fs::write(latin_1(b"caf\xE9.landau"), SLOPE).unwrap();
    assert_says(&failure(&mut project.cargo("build")), &["is not UTF-8", "rename it"]);
}
