//! Externs through the submodule `c`, and through the documented C names.

use crate::project::{INCLUDE, Project, success};

const MODEL: &str = "
# A [matrix] of the time.
extern real[2, 2] frame(real t, real[2, 2] m)
extern int[2] match(int[2] n, int self)
extern real clock()

real[2, 2] rhs(real t, real[2, 2] y) {
  real[2, 2] m = frame(t, {{1, 2}, {3, 4}})
  rhs = m @ y + sum(match({1, 2}, 3)) * clock()
}
real[60, 60] large(real x) { large = select(x > 0, hypot(x, clock()), lookup({0, 1}, {2, 3}, x)) }
real plain(real x) { plain = 2 * x }";

const SCRIPT: &str = r#"let ode = landau_build::Ode::new("rhs", "y");
    landau_build::Config::new().ode(ode).c(true).cc(|cc| cc.warnings_into_errors(true)).compile("dyn/*").unwrap();"#;

#[test]
fn the_c_calls_rust_externs_and_their_panics_reach_the_caller() {
    let project = Project::new("supplied");
    project.write("src/dyn/model.landau", MODEL).script(SCRIPT).main(
        r#"struct Scale(f64);
        impl model::Externs for Scale {
            fn frame(&self, t: f64, m: &[[f64; 2]; 2]) -> [[f64; 2]; 2] {
                if t < 0.0 { std::panic::panic_any(42_u8) }
                m.map(|row| row.map(|x| self.0 * t * x))
            }
            fn r#match(&self, n: &[i32; 2], by: i32) -> [i32; 2] { [n[0] * by, n[1]] }
            fn clock(&self) -> f64 { 100.0 }
        }
        let (y, object): (_, &dyn model::Externs) = ([[1.0, 0.0], [0.0, 2.0]], &Scale(5.0));
        let panic = std::panic::catch_unwind(|| model::c::rhs(-1.0, &y, &Scale(5.0))).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&42_u8));
        let (mut out, mut scratch) = ([[0.0; 2]; 2], model::Scratch::default());
        model::c::rhs_with(&mut out, 2.0, &y, object, &mut scratch);
        assert_eq!([out, model::c::rhs(2.0, &y, object)], [model::rhs(2.0, &y, object); 2]);
        assert_eq!(model::c::rhs_jacobian(2.0, &y, object), model::rhs_jacobian(2.0, &y, object));
        println!("{out:?} {} {}", model::c::large(75.0, object)[59][59], model::c::plain(2.0));"#,
    );
    assert_eq!(project.run(), "[[510.0, 540.0], [530.0, 580.0]] 125 4");
}

#[test]
fn modules_with_externs_are_clean_in_every_edition() {
    let project = Project::new("supplied_editions");
    project.remove("src/main.rs").write("src/dyn/model.landau", MODEL).script(SCRIPT);
    project.write("src/dyn/idle.landau", "extern real never(real x)  real f() { }");
    let library = format!("//! Models.\n#![deny(warnings, missing_docs, clippy::pedantic)]\n{INCLUDE}\n");
    project.write("src/lib.rs", library);
    for edition in ["2015", "2018", "2024"] {
        success(&mut project.manifest(edition, &Project::by_path(), "").cargo("clippy"));
    }
}

#[test]
fn a_declaration_of_the_documented_name_passes_its_externs_on() {
    let project = Project::new("forwarded");
    project.write("src/dyn/model.landau", "extern real g(real x)  real rhs(real y) { rhs = y * g(2) }").script(SCRIPT);
    project.main(
        r#"#[repr(C)]
        struct Externs<'a>(&'a f64, extern "C" fn(&mut f64, f64, &f64) -> i32);
        extern "C" fn g(out: &mut f64, x: f64, context: &f64) -> i32 { *out = x * context; i32::from(*context < 0.0) * 9 }
        unsafe extern "C" {
            safe fn model_rhs(out: &mut f64, y: f64, externs: &Externs) -> i32;
            safe fn model_rhs_with(out: &mut f64, y: f64, externs: &Externs, scratch: &mut [f64; 99]) -> i32;
        }
        let mut out = 0.0;
        let failed = model_rhs_with(&mut out, 3.0, &Externs(&-1.0, g), &mut [0.0; 99]);
        println!("{failed} {} {out}", model_rhs(&mut out, 3.0, &Externs(&5.0, g)));"#,
    );
    assert_eq!(project.run(), "9 0 30");
}
