//! The `bindgen` feature. These tests need libclang.

mod project;

use project::{Project, assert_says, cargo, failure, repository, success};

#[test]
fn the_c_integrator_example_passes_its_tests() {
    let output = success(cargo(&repository().join("examples/c-integrator")).arg("test"));
    assert_says(&output, &["bindgen_agrees_with_the_built_in_wrappers ... ok"]);
}

#[test]
fn a_missing_libclang_is_named_with_a_remedy() {
    let project = Project::new("clangless");
    project.manifest("2024", &format!("{}, features = [\"bindgen\"]", Project::by_path()), "");
    project.write("own.h", "").script(
        r#"unsafe { std::env::set_var("LIBCLANG_PATH", "src") };
        let _ = landau_build::Config::new().bindgen(["own.h"]).compile("dyn/*.landau");"#,
    );
    let output = failure(&mut project.cargo("build"));
    assert_says(&output, &["needs libclang", "apt install libclang-dev"]);
    assert!(!output.contains("panicked"), "{output}");
}

fn with_bindgen(name: &'static str, script: &str, body: &str) -> Project {
    let project = Project::new(name);
    project.manifest("2024", &format!("{}, features = [\"bindgen\"]", Project::by_path()), "");
    project.script(&format!("use landau_build::Config; {script}")).main(&format!(
        "#[allow(warnings)] mod ffi {{ include!(concat!(env!(\"OUT_DIR\"), \"/landau_bindings.rs\")); }} {body}"
    ));
    project
}

#[test]
fn headers_are_read_with_the_c_compilers_flags_and_watched() {
    let project = with_bindgen(
        "flagged",
        r#"Config::new().bindgen(["c/own.h"]).cc(|cc| {
            // libclang does not know the last.
            cc.flag("-include").flag("cfg.h").flag("-fshort-enums").flag_if_supported("-fno-tree-loop-distribution")
        }).compile("dyn/*").unwrap();"#,
        r#"print!("{} {} {}", size_of::<ffi::number>(), size_of::<ffi::kind>(), ffi::DEPTH)"#,
    );
    project.write("cfg.h", "#define NUMBER float\n").write("c/detail/k.h", "#define K 1\n").write(
        "c/own.h",
        "#include \"detail/k.h\"\n#ifndef NUMBER\n#define NUMBER double\n#endif\n\
         typedef NUMBER number;\nenum kind { ONE };\nenum { DEPTH = K };\n",
    );
    assert_eq!(project.run(), "4 1 1");
    assert!(!success(&mut project.cargo("build")).contains("Compiling"));
    assert_eq!(project.write("c/detail/k.h", "#define K 2\n").run(), "4 1 2");
}

#[test]
fn the_bindings_of_several_calls_add_up() {
    let project = with_bindgen(
        "added",
        r#"Config::new().bindgen(["a.h"]).cc(|cc| cc.define("NUMBER", "float")).compile("dyn/*").unwrap();
        Config::new().bindgen(["b.h"]).cc(|cc| cc.define("NUMBER", "double")).compile("time.landau").unwrap();
        Config::new().bindgen(["c.h"]).cc(|cc| cc.define("NUMBER", "double")).compile("third.landau").unwrap();"#,
        r#"let (mut y, _): (f64, ffi::b) = (0.0, ffi::c { x: 0.0 });
        // SAFETY: each writes one real.
        unsafe { (ffi::cubic_slope(&mut y, 1.0), ffi::time_slope(&mut y, y), ffi::third_slope(&mut y, y)) };
        print!("{y} {:?}", [size_of::<ffi::a>(), size_of::<ffi::b>(), size_of::<ffi::point>()])"#,
    );
    project.write("time.landau", project::SLOPE).write("third.landau", project::SLOPE);
    project.write("point.h", "#pragma once\nstruct point { NUMBER x; };\n");
    for name in ["a", "b", "c"] {
        project.write(&format!("{name}.h"), format!("#include \"point.h\"\ntypedef struct point {name};\n"));
    }
    assert_eq!(project.run(), "2187 [4, 8, 8]");
}

#[test]
fn the_bindings_of_two_sizes_reach_their_own_models() {
    let project = with_bindgen(
        "bound",
        r#"let out = std::path::PathBuf::from(std::env::var_os("OUT_DIR").unwrap());
        for (n, folder) in [(6, out.clone()), (2, out.join("small"))] {
            Config::new().define("N", n).out_dir(folder).bindgen([""; 0]).compile("size.landau").unwrap();
        }"#,
        r#"#[allow(warnings)] mod small { include!(concat!(env!("OUT_DIR"), "/small/landau_bindings.rs")); }
        let (mut six, mut two) = (0.0, 0.0);
        // SAFETY: each writes one real.
        unsafe { (ffi::size_f(&mut six), small::size_f(&mut two)) };
        print!("{six} {two}")"#,
    );
    assert_eq!(project.write("size.landau", "const int N = 1  real f() { f = N }").run(), "6 2");
}
