//! Packages that have C of their own.

use crate::project::{INCLUDE, Project, assert_says, failure, success};

#[test]
fn own_c_is_built_with_the_generated_headers_and_watched() {
    let project = Project::new("mixed");
    project.write("include/point.h", "#define POINT 2.0\n").write(
        "c/own.c",
        "#include \"cubic.h\"\n#include \"point.h\"\ndouble own(void) { double y; slope(&y, POINT); return SCALE * y; }\n",
    );
    project.script(
        r#"landau_build::Config::new().prefix("").c_file("c/own.c").c_include("include")
            .cc(|cc| cc.define("SCALE", "10")).compile("dyn/*.landau").unwrap();"#,
    );
    project.main(r#"unsafe extern "C" { safe fn own() -> f64; } println!("{} {}", own(), cubic::c::slope(2.0));"#);
    assert_eq!(project.run(), "120 12");
    assert_eq!(project.write("include/point.h", "#define POINT 1.0\n").run(), "30 12");
    assert!(!success(&mut project.cargo("build")).contains("Compiling"));
}

#[test]
#[cfg(all(target_arch = "x86_64", unix))]
fn extended_precision_is_linked_for_c_and_has_no_rust() {
    let project = Project::new("extended");
    project.write(
        "own.c",
        "#include \"cubic.h\"\ndouble own(void) { long double y; cubic_slope(&y, 1 + 0x1p-60L); return (y - 3) * 0x1p60L; }\n",
    );
    project.script(
        r#"landau_build::Config::new().real(landau_build::Precision::LongDouble).c_file("own.c").compile("dyn/*").unwrap();"#,
    );
    project.main(r#"unsafe extern "C" { safe fn own() -> f64; } println!("{}", own());"#);
    assert_says(&success(&mut project.cargo("build")), &["no Rust wrapper"]);
    assert_eq!(project.run(), "6");
}

#[test]
fn dependents_find_the_headers() {
    let project = Project::new("dependent");
    let manifest = format!(
        "[package]\nname = \"models\"\nedition = \"2024\"\nlinks = \"models\"\n[build-dependencies]\nlandau-build = {{ {} }}",
        Project::by_path()
    );
    project.write("models/Cargo.toml", manifest).write("models/src/lib.rs", INCLUDE);
    project.write("models/one.landau", "real f() { f = 1 }");
    project.write(
        "models/build.rs",
        r#"fn main() { landau_build::Config::new().c(true).compile("one.landau").unwrap() }"#,
    );
    project.manifest("2024", &Project::by_path(), "[dependencies]\nmodels = { path = \"models\" }");
    project.write("own.c", "#include \"one.h\"\ndouble own(void) { double y; one_f(&y); return y; }\n");
    project.script(
        r#"let headers = std::env::var("DEP_MODELS_INCLUDE").unwrap();
        landau_build::cc::Build::new().file("own.c").include(headers).compile("own");"#,
    );
    let main = r#"fn main() { unsafe extern "C" { safe fn own() -> f64; } print!("{}", own() + models::one::c::f()) }"#;
    assert_eq!(project.write("src/main.rs", main).run(), "2");
}

#[test]
fn the_c_compiler_is_the_one_for_cargos_target() {
    let project = Project::new("crossed");
    project.script(
        r#"unsafe {
            std::env::set_var("TARGET", "aarch64-unknown-linux-musl");
            std::env::set_var("CC_aarch64_unknown_linux_musl", "absent-cross-cc");
        }
        let _ = landau_build::Config::new().c(true).compile("dyn/*.landau");"#,
    );
    assert_says(&failure(&mut project.cargo("build")), &["`absent-cross-cc`"]);
}
