//! `Config::define`.

use crate::project::{Project, assert_says, failure};

#[test]
fn arrays_keep_every_bit() {
    const HARD: &str = "[0.1 + 0.2, -0.0, 5e-324, f64::MAX, 1e22, -3.0]";
    let project = Project::new("tabled");
    project.write(
        "src/dyn/table.landau",
        "const real[6] HARD = 0  const real[2] SINGLE = 0  const int[2, 2] INTS = 0  const real[2, 1, 2] DEEP = 0",
    );
    project.script(&format!(
        r#"landau_build::Config::new().define("HARD", &{HARD}[..]).define("SINGLE", vec![0.1_f32, 1.0])
            .define("INTS", [[1, -2], [3, 4]]).define("DEEP", &vec![vec![[1_u8, 2]], vec![[3, 4]]])
            .compile("dyn/*").unwrap();"#
    ));
    project.main(&format!(
        r#"assert_eq!(table::HARD.map(f64::to_bits), {HARD}.map(f64::to_bits));
        println!("{{:?}} {{:?}} {{:?}}", table::SINGLE, table::INTS, table::DEEP);"#
    ));
    assert_eq!(project.run(), "[0.10000000149011612, 1.0] [[1, -2], [3, 4]] [[[1.0, 2.0]], [[3.0, 4.0]]]");
}

#[test]
#[cfg(all(target_arch = "x86_64", unix))]
fn extended_precision_gets_the_very_doubles() {
    let project = Project::new("tabled_wide");
    project.write("src/dyn/table.landau", "const real[4] T = 0  const real TEXT = 0  real[5] f() { f = {T, TEXT} }");
    project.write(
        "own.c",
        "#include \"table.h\"\nint own(void) {\n  long double y[5];\n  table_f(y);\n  \
         return y[0] == 0.1 && y[1] == -0x1p-1074 && y[2] == 1e300 && y[3] == 2 && y[4] == 0.1L;\n}\n",
    );
    project.script(
        r#"landau_build::Config::new().define("T", [0.1, -5e-324, 1e300, 2.0]).define("TEXT", "0.1")
            .real(landau_build::Precision::LongDouble).c_file("own.c").compile("dyn/*").unwrap();"#,
    );
    assert_eq!(project.main(r#"unsafe extern "C" { safe fn own() -> i32; } println!("{}", own());"#).run(), "1");
}

#[test]
fn a_table_that_is_no_literal_is_refused_at_its_fault() {
    let project = Project::new("tabled_badly");
    project.write("src/dyn/table.landau", "const real[2, 2] T = 0").script(
        r#"for table in [vec![vec![1.0, 2.0], vec![f64::NAN, 4.0]], vec![vec![1.0], vec![2.0, 3.0, 4.0]], vec![], vec![vec![1.0; 3]]] {
            let _ = landau_build::Config::new().define("T", table).compile("dyn/*");
        }"#,
    );
    let faults = ["`T[1][0]`: it is NaN", "`T`: its rows differ in shape", "`T`: it is empty", "the shape [1, 3]"];
    assert_says(&failure(&mut project.cargo("build")), &faults);
}

/// This only has to compile.
#[test]
fn whatever_displays_is_accepted() {
    fn generic(
        config: &mut landau_build::Config,
        value: impl std::fmt::Display + Copy,
        object: &dyn std::fmt::Display,
    ) {
        config.define("A", value).define("A", object).define("A", Box::new(value));
    }
    let (mut config, mut text) = (landau_build::Config::new(), "{1, 2}".to_owned());
    config.define("A", 1).define("A", 0.5).define("A", [1_usize].first().unwrap()).define("A", format_args!("{}", 1));
    config.define("A", "1").define("A", &text).define("A", &mut text).define(text.clone(), text);
    generic(&mut config, 1_u64, &'1');
}
