//! Imported files, as a build script meets them.

use crate::project::{Project, assert_says, failure, success};

#[test]
fn an_imported_file_is_watched_wherever_it_lies() {
    let (project, outside) = (Project::new("importing"), tempfile::tempdir().unwrap());
    let far = outside.path().join("far.landau");
    std::fs::write(&far, "const real FAR = 1").unwrap();
    let sibling = outside.path().file_name().unwrap().display();
    let near = |value| format!("import \"../../{sibling}/far.landau\"  const real NEAR = {value}");
    project.write("shared/near.landau", near(10));
    project.write("src/dyn/sum.landau", "import \"../../shared/near.landau\"  real f() { f = NEAR + FAR }");
    assert_eq!(project.main(r#"println!("{}", sum::f());"#).run(), "11");
    assert!(!success(&mut project.cargo("build")).contains("Compiling"));

    assert_eq!(project.write("shared/near.landau", near(20)).run(), "21");
    std::fs::write(&far, "const real FAR = 2").unwrap();
    assert_eq!(project.run(), "22");
    std::fs::remove_file(&far).unwrap();
    assert_says(&failure(&mut project.cargo("build")), &["shared/near.landau:1:8: cannot import"]);
    std::fs::write(&far, "const real FAR = 3").unwrap();
    assert_eq!(project.run(), "23");
}

#[test]
fn a_pattern_may_match_a_library_along_with_its_users() {
    const LIBRARY: &str = "const int N = 1  real at(real[N] x, int i) { at = x[i] }  real size() { size = N }";
    let project = Project::new("with_library");
    project.write("src/dyn/lib/tools.landau", LIBRARY);
    project.write("src/dyn/user.landau", "import \"lib/tools.landau\"  real last(real[N] x) { last = at(x, N - 1) }");
    project.script(
        r#"let _ = landau_build::Config::new().define("N", 2).warnings_as_errors(true).compile("dyn/**/*.landau");"#,
    );
    assert_eq!(project.main(r#"println!("{} {}", user::last(&[5.0, 6.0]), tools::size());"#).run(), "6 2");

    project.write("src/dyn/lib/tools.landau", LIBRARY.replace("= N }", "= M }"));
    let text = failure(&mut project.cargo("build"));
    assert_eq!(text.lines().filter(|line| line.starts_with("error") && line.contains("`M`")).count(), 1, "{text}");
}
