//! Every caller of the generated C reaches the model that it means.

use crate::project::{INCLUDE, Project, assert_says, failure, success};

const LINE: &str = "const int N = 1  real[N] f() { for i = [0 : N] f[i] = N }";

#[test]
fn two_crates_may_have_models_of_one_name() {
    let project = Project::new("twinned");
    for (side, value) in [("left", 1), ("right", 2)] {
        let dependency = format!("[build-dependencies]\nlandau-build = {{ {} }}", Project::by_path());
        let manifest = format!("[package]\nname = {side:?}\nedition = \"2024\"\nlinks = {side:?}\n{dependency}");
        // Like a caller of the Racket compiler's code, it has a prototype of its own.
        let own = format!("int model_f(double *);\ndouble {side}(void) {{ double y; model_f(&y); return y; }}\n");
        let script = r#"fn main() { landau_build::Config::new().c_file("own.c").compile("dyn/*").unwrap() }"#;
        let library = format!("{INCLUDE} unsafe extern \"C\" {{ pub safe fn {side}() -> f64; }}");
        let model = format!("real f() {{ f = {value} }}");
        let files = [
            ("Cargo.toml", &*manifest),
            ("own.c", &own),
            ("build.rs", script),
            ("src/lib.rs", &library),
            ("dyn/model.landau", &model),
        ];
        for (file, text) in files {
            project.write(&format!("{side}/{file}"), text);
        }
    }
    project.manifest("2024", &Project::by_path(), "[dependencies]\nleft.path = \"left\"\nright.path = \"right\"");
    project.write("own.c", "#include \"model.h\"\ndouble own(void) { double y; model_f(&y); return y; }\n");
    project.script(
        r#"let headers = std::env::var("DEP_RIGHT_INCLUDE").unwrap();
        landau_build::cc::Build::new().file("own.c").include(headers).compile("own");"#,
    );
    let main = r#"fn main() {
        unsafe extern "C" { safe fn own() -> f64; }
        print!("{:?}", [left::model::c::f(), right::model::c::f(), left::left(), right::right(), own()])
    }"#;
    assert_eq!(project.write("src/main.rs", main).run(), "[1.0, 2.0, 1.0, 2.0, 2.0]");
}

#[test]
fn one_model_in_two_sizes_is_right_and_its_shared_names_are_refused() {
    let project = Project::new("resized");
    let caller =
        |name| format!("#include \"line.h\"\ndouble {name}(void) {{ double y[LINE_N]; line_f(y); return *y; }}\n");
    project.write("line.landau", LINE).write("6.c", caller("six")).write("2.c", caller("two")).script(
        r#"let out = std::path::PathBuf::from(std::env::var_os("OUT_DIR").unwrap());
        for n in [6, 2] {
            let mut config = landau_build::Config::new();
            config.define("N", n).out_dir(out.join(format!("n{n}"))).c_file(format!("{n}.c"));
            config.compile("line.landau").unwrap();
        }"#,
    );
    let main = |body: &str| {
        let modules =
            [6, 2].map(|n| format!("mod n{n} {{ {} }}", INCLUDE.replace("/landau", &format!("/n{n}/landau"))));
        project.write("src/main.rs", format!("{}\nfn main() {{ {body} }}", modules.concat()))
    };
    main(
        r#"unsafe extern "C" { safe fn six() -> f64; safe fn two() -> f64; }
        print!("{:?} {:?} {} {}", n6::line::c::f(), n2::line::c::f(), six(), two())"#,
    );
    assert_says(&success(&mut project.cargo("build")), &["is ambiguous", "`prefix`"]);
    assert_eq!(project.run(), "[6.0, 6.0, 6.0, 6.0, 6.0, 6.0] [2.0, 2.0] 6 2");

    main(r#"unsafe extern "C" { safe fn line_f(_: &mut [f64; 6]) -> i32; } line_f(&mut [0.0; 6]);"#);
    assert_says(&failure(&mut project.cargo("build")), &["undefined", "line_f"]);
    project.write("2.c", "#include \"../n6/line.h\"\n");
    assert_says(&failure(&mut project.cargo("build")), &["line_f is ambiguous: two Landau models define it"]);
}

#[test]
fn the_documented_names_are_symbols() {
    let project = Project::new("documented");
    project.write("src/dyn/growth.landau", "real grow(real y, real k) { grow = k * y }");
    project.write("src/dyn/decay.landau", "real[2] rhs(real[2] y) { rhs = {y[1], y[0]} }").script(
        r#"landau_build::Config::new().ode(landau_build::Ode::new("rhs", "y")).c(true)
            .ode(landau_build::Ode::new("grow", "y").parameter("k").only([landau_build::Derived::Sensitivity]))
            .cc(|cc| cc.std("c99").flag("-pedantic").warnings_into_errors(true)).compile("dyn/*").unwrap();"#,
    );
    project.main(
        r#"unsafe extern "C" {
            safe fn cubic_slope(_: &mut f64, _: f64) -> i32;
            safe fn decay_rhs_variational_initial(_: &mut [f64; 6], _: &[f64; 2]) -> i32;
            safe fn growth_grow_sensitivity_initial(_: &mut [f64; 2], _: &f64) -> i32;
            safe static decay_rhs_jacobian_columns: [i32; 2];
        }
        let mut short = [7.0; 2];
        assert_eq!((growth_grow_sensitivity_initial(&mut short, &3.0), short), (0, [3.0, 0.0]));
        assert_eq!(growth::c::grow_sensitivity(&short, 2.0), [6.0, 3.0]);
        let (mut slope, mut packed) = (0.0, [7.0; 6]);
        let status = cubic_slope(&mut slope, 2.0) + decay_rhs_variational_initial(&mut packed, &[2.0, 3.0]);
        print!("{status} {slope} {packed:?} {decay_rhs_jacobian_columns:?}")"#,
    );
    assert_eq!(project.run(), "0 12 [2.0, 3.0, 1.0, 0.0, 0.0, 1.0] [1, 0]");
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn the_c_of_several_calls_links_in_any_order_with_gnu_ld() {
    let project = Project::new("ordered");
    project.write("line.landau", LINE);
    project.write("first.c", "double first(void) { return 100; }\n");
    project.write("back.c", "int line_f(double *);\ndouble back(void) { double y; line_f(&y); return y; }\n");
    project.write(
        "second.c",
        "#include \"cubic.h\"\ndouble first(void), back(void);\n\
         double second(void) { double y; cubic_slope(&y, 2); return y + first() + back(); }\n",
    );
    project.script(
        r#"use landau_build::Config;
        println!("cargo::rustc-link-arg=-fuse-ld=bfd");
        Config::new().c_file("first.c").cc(|cc| cc.file("back.c")).compile("dyn/*").unwrap();
        Config::new().c_file("second.c").compile("line.landau").unwrap();"#,
    );
    project.main(r#"unsafe extern "C" { safe fn second() -> f64; } print!("{}", second())"#);
    assert_eq!(project.run(), "113");
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn a_model_may_have_the_name_of_a_system_header() {
    let project = Project::new("shadowing");
    // No list of the compiler's has the last.
    for stem in ["math", "time", "features", "stddef", "sysexits"] {
        project.write(&format!("src/dyn/{stem}.landau"), "real f(real x) { f = sqrt(x) }");
    }
    project.write(
        "own.c",
        "#include <math.h>\n#include <stdio.h>\n#include <sysexits.h>\n#include <time.h>\n\
         #include \"time.h\"\n#include \"math.h\"\n#include <cubic.h>\n\
         double own(void) { double y; time_f(&y, 16); math_f(&y, y); cubic_slope(&y, y); return fabs(y) + EX_USAGE + difftime(1, 0); }\n",
    );
    project.script(
        r#"landau_build::Config::new().c_file("own.c")
            .cc(|cc| cc.flag("-pedantic").warnings_into_errors(true)).compile("dyn/*").unwrap();"#,
    );
    project.main(r#"unsafe extern "C" { safe fn own() -> f64; } print!("{} {}", own(), features::c::f(9.0))"#);
    assert_eq!(project.run(), "77 3");
}

/// Adds a package `name`, whose library declares `dyn/model.landau`. `rest` ends its manifest.
fn add_library(project: &Project, name: &str, model: &str, settings: &str, rest: &str) {
    let dependency = format!("[build-dependencies]\nlandau-build = {{ {} }}", Project::by_path());
    let manifest = format!("[package]\nname = {name:?}\nedition = \"2024\"\n{dependency}\n{rest}");
    let script = format!(r#"fn main() {{ landau_build::Config::new().{settings}.compile("dyn/*").unwrap() }}"#);
    let files =
        [("Cargo.toml", &*manifest), ("build.rs", &script), ("src/lib.rs", INCLUDE), ("dyn/model.landau", model)];
    for (file, text) in files {
        project.write(&format!("{name}/{file}"), text);
    }
}

#[test]
fn two_crates_with_one_model_keep_their_own_c_flags() {
    let project = Project::new("flagged");
    // Unlike a CPU path, this flag shows on any machine.
    for (name, function) in [("sine", "sin"), ("cosine", "cos")] {
        let settings = r#"c(true).cc(|cc| cc.flag("-include").flag("tan.h"))"#;
        add_library(&project, name, "real f(real x) { f = tan(x) }", settings, "");
        project.write(&format!("{name}/tan.h"), format!("#include <math.h>\n#define tan {function}\n"));
    }
    project.manifest("2024", &Project::by_path(), "[dependencies]\nsine.path = \"sine\"\ncosine.path = \"cosine\"");
    project.main(r#"print!("{} {}", sine::model::c::f(0.0), cosine::model::c::f(0.0))"#);
    assert_eq!(project.run(), "0 1");
}

#[test]
fn a_program_beside_an_unused_library_has_the_c() {
    let project = Project::new("beside");
    project.write("src/lib.rs", "").write("own.c", "double own(void) { return 5; }\n");
    let script = |flags: &str| {
        project.script(&format!(r#"landau_build::Config::new().c_file("own.c"){flags}.compile("dyn/*").unwrap();"#))
    };
    let body = r#"unsafe extern "C" { safe fn own() -> f64; } print!("{} {}", cubic::c::slope(2.0), own())"#;
    assert_eq!(script("").main(body).run(), "12 5");

    // The manual's advice for a program with no model in Rust, and for a script that says how the library is linked.
    script(".real(landau_build::Precision::LongDouble)");
    let only_own = r#"use beside as _; unsafe extern "C" { safe fn own() -> f64; } print!("{}", own())"#;
    assert_eq!(project.main(only_own).run(), "5");
    script(r#".cc(|cc| cc.link_lib_modifier("+whole-archive"))"#);
    assert_eq!(project.main(&format!("use beside as _; {body}")).run(), "12 5");
    assert_eq!(project.remove("src/lib.rs").main(body).run(), "12 5");
    project.script(
        r#"landau_build::Config::new().c_file("own.c").cc(|cc| cc.cargo_metadata(false)).compile("dyn/*").unwrap();
        println!("cargo::rustc-link-search={}", std::env::var("OUT_DIR").unwrap());
        println!("cargo::rustc-link-lib=static:+whole-archive=landau_beside");"#,
    );
    assert_eq!(project.run(), "12 5");
}

#[test]
fn a_dependent_of_a_dylib_has_the_c() {
    let project = Project::new("dynamic");
    let model = "extern real g()  real f() { f = 2 }  real h() { h = 3 * g() }";
    add_library(&project, "shared", model, "c(true)", "[lib]\ncrate-type = [\"dylib\"]");
    project.manifest("2024", &Project::by_path(), "[dependencies]\nshared.path = \"shared\"");
    project.main(
        r#"use shared::model::{Externs, c};
        struct Five;
        impl Externs for Five { fn g(&self) -> f64 { 5.0 } }
        print!("{} {}", c::f(), c::h(&Five))"#,
    );
    assert_eq!(project.run(), "2 15");

    // The manual's advice for a script that says how the library is linked.
    let settings = r#"c(true).cc(|cc| cc.link_lib_modifier("+whole-archive"))"#;
    add_library(&project, "shared", model, settings, "[lib]\ncrate-type = [\"dylib\"]");
    project.write("shared/src/lib.rs", format!("{INCLUDE} #[inline(never)] pub fn f() -> f64 {{ model::c::f() }}"));
    assert_eq!(project.main(r#"print!("{}", shared::f())"#).run(), "2");
}
