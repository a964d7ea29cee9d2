//! What is particular to the generated Rust.

use crate::native::succeed;
use landau_core::{Module, Options, Target};
use std::process::Command;

/// Builds `body` with the module, unoptimised, and runs it on a small stack.
pub fn run(module: &Module, body: &str) {
    let directory = tempfile::tempdir().unwrap();
    let main = format!(
        "mod model {{ include!(\"model.rs\"); }}\n\
         fn main() {{ std::thread::Builder::new().stack_size(64 << 10).spawn(|| {{ {body} }}).unwrap().join().unwrap() }}"
    );
    std::fs::write(directory.path().join("model.rs"), module.rust(&Target::new("model")).unwrap()).unwrap();
    std::fs::write(directory.path().join("main.rs"), main).unwrap();
    succeed(Command::new("rustc").current_dir(&directory).args(["--edition=2024", "-Dwarnings", "main.rs"]));
    succeed(&mut Command::new(directory.path().join("main")));
}

fn derived(text: &str, ode: &str) -> Module {
    let mut options = Options::default();
    options.odes.push(ode.parse().unwrap());
    crate::try_compile(text, &options).unwrap()
}

#[test]
fn long_arrays_are_indexed_in_place_and_still_serve_in_constants() {
    let text = format!(
        "const int N = 20000  const real[N] TABLE = {{{}2}}  const int[2] SHORT = {{1, 2}}
        real[N] rhs(real[N] y) {{ rhs = y * y }}",
        "1, ".repeat(19_999)
    );
    run(
        &derived(&text, "rhs:y::jacobian_sparse"),
        "const _: [u8; model::RHS_JACOBIAN_COLUMNS[2]] = [0; model::TABLE.len() - 19_998];
        let last = std::hint::black_box(19_999);
        assert_eq!((model::RHS_JACOBIAN_COLUMNS[last], model::RHS_JACOBIAN_ROW_OFFSETS[last]), (last, last));
        assert!(model::TABLE[last] == 2.0 && matches!([1, 2], model::SHORT));",
    );
}

#[test]
fn greek_and_cyrillic_names_draw_no_warning() {
    let functions = "αγινορυесх".chars();
    let text: String =
        functions.map(|name| format!("real {name}(real a, real x) {{ real p = a^x  {name} = p * p }}\n")).collect();
    let rhs = "real[40] rhs(real[40] y) { for i = [0 : 40] for j = [0 : 40] rhs[i] += y[i] * y[j] }";
    run(&derived(&format!("{text}{rhs}"), "rhs:y"), "assert_eq!(model::α(2.0, 1.0), 4.0);");
    run(&crate::compile("real α() { }"), "");
}

#[test]
fn the_mutable_view_writes_each_block_in_its_place() {
    let text = "real[2] rhs(real[2] y, real[3] k, real g) { rhs = k[0] * g * y }";
    run(
        &derived(text, "rhs:y:k,g:variational"),
        "let mut packed = model::rhs_variational_initial(&[5.0, 6.0]);
        let view: model::RhsVariationalViewMut = model::rhs_variational_view_mut(&mut packed);
        (view.state[1], view.by_initial[0][1], view.by_k[1][0], view.by_g[1]) = (7.0, 2.0, 3.0, 4.0);
        assert_eq!(packed, [5, 7, 1, 2, 0, 1, 0, 0, 0, 3, 0, 0, 0, 4].map(f64::from));
        assert_eq!(model::rhs_variational_view(&packed).by_k, &[[0.0; 3], [3.0, 0.0, 0.0]]);",
    );
    run(
        &derived(&format!("{text} real rhs_variational_view_mut() {{ }}"), "rhs:y:k:variational"),
        "assert_eq!(model::rhs_variational_view_mut(), model::rhs_variational_view_mut_(&mut [0.0; 12]).state[0]);",
    );
}

#[test]
fn the_sensitivity_has_no_block_for_the_initial_state() {
    let text = "const int N = 2  real[N] rhs(real[N] y, real[3] k, real g) { rhs = k[0] * g * y }";
    let mut options = Options::default();
    options.odes.push("rhs:y:k,g:sensitivity".parse().unwrap());
    run(
        &crate::try_compile(text, &options).unwrap(),
        "let mut packed = model::rhs_sensitivity_initial(&[5.0, 6.0]);
        let view: model::RhsSensitivityViewMut = model::rhs_sensitivity_view_mut(&mut packed);
        (view.by_k[1][0], view.by_g[1]) = (3.0, 4.0);
        assert_eq!(packed, [5, 6, 0, 0, 0, 3, 0, 0, 0, 4].map(f64::from));
        let rate = model::rhs_sensitivity(&packed, &[1.0; 3], 2.0);
        assert_eq!(model::rhs_sensitivity_view(&rate).by_g, &[5.0, 14.0]);",
    );
    options.at_run_time.push("N".to_owned());
    run(
        &crate::try_compile(text, &options).unwrap(),
        "let model = model::Model::new(model::Constants { N: 3 }).unwrap();
        let mut packed = model.rhs_sensitivity_initial(&[5.0, 6.0, 7.0]);
        let view = model.rhs_sensitivity_view_mut(&mut packed);
        (view.by_k[3], view.by_g[1]) = (3.0, 4.0);
        assert_eq!(packed, [5, 6, 7, 0, 0, 0, 3, 0, 0, 0, 0, 0, 0, 4, 0].map(f64::from));
        let rate = model.rhs_sensitivity(&packed, &[1.0; 3], 2.0);
        assert_eq!(model.rhs_sensitivity_view(&rate).by_g, [5.0, 14.0, 7.0]);",
    );
}

#[test]
fn large_nested_arrays_never_pass_through_the_stack() {
    let text = "const real[2, 2] TURN = {{0, -1}, {1, 0}}
        real[2, 20000] wide(real[2, 20000] x) { wide = 2 * x + 1 }
        int[200, 10, 10] deep(int n) { deep[199, 9, 8] = n }";
    run(
        &crate::compile(text),
        "static X: [[f64; 20000]; 2] = [[1.0; 20000]; 2];
        let wide: Box<[[f64; 20000]; 2]> = model::wide(&X);
        assert_eq!((wide[1][19_999], model::deep(5)[199][9][8], model::TURN[0][1]), (3.0, 5, -1.0));",
    );
}

#[test]
fn a_state_of_any_shape_is_taken_row_by_row() {
    let text = "real[2, 2] rhs(real[2, 2] y, real[1, 2] k) { rhs = {y[1], -k[0] * y[0]} }";
    run(
        &derived(text, "rhs:y:k"),
        "let (y, k) = ([[1.0, 2.0], [3.0, 4.0]], [[5.0, 6.0]]);
        assert_eq!(model::rhs(&y, &k), [[3.0, 4.0], [-5.0, -12.0]]);
        assert_eq!(model::rhs_jacobian(&y, &k), [0, 0, 1, 0, 0, 0, 0, 1, -5, 0, 0, 0, 0, -6, 0, 0].map(f64::from));
        assert_eq!(model::rhs_jvp(&y, &k, &[1.0, 0.0, 0.0, 2.0]), [0.0, 2.0, -5.0, 0.0]);
        let rate = model::rhs_variational(&model::rhs_variational_initial(&[1.0, 2.0, 3.0, 4.0]), &k);
        assert_eq!(model::rhs_variational_view(&rate).by_k[2..], [[-1.0, 0.0], [0.0, -2.0]]);",
    );
}

#[test]
fn externs_may_be_a_trait_object_and_may_call_the_model() {
    let text = "extern real type(real t)
        real[900] rhs(real t, real[900] y) { real[900] z = sin(y) * type(t)  rhs = z * sum(z) }";
    run(
        &derived(text, "rhs:y::jvp"),
        "struct Countdown;
        impl model::Externs for Countdown {
            fn r#type(&self, t: f64) -> f64 { if t > 0.0 { t + model::rhs(0.0, &[0.0; 900], self)[0] } else { 0.0 } }
        }
        static Y: [f64; 900] = [std::f64::consts::FRAC_PI_2; 900];
        let object: &dyn model::Externs = &Countdown;
        assert_eq!((model::rhs(2.0, &Y, object)[0], model::rhs(2.0, &Y, &Countdown)[899]), (3600.0, 3600.0));
        assert!(model::rhs_jvp(2.0, &Y, &Y, object)[0].abs() < 1e-9);",
    );
}

#[test]
fn names_that_rust_reads_as_one_stay_distinct_and_the_plain_one_keeps_its_own() {
    // The signs for ohms and kelvins, and an accent apart from its letter, each before the plain form.
    let text = "const real K = 7  extern real e\u{301}()  extern real \u{E9}()
        real[1] \u{2126}(real[1] y) { \u{2126} = 2 * y }  real[2] \u{3A9}(real[2] y) { \u{3A9} = 3 * y }
        real \u{212A}() { \u{212A} = 10 * e\u{301}() + \u{E9}() }  real \u{212B}() { \u{212B} = 5 }";
    let mut options = Options::default();
    options.odes.extend(["\u{2126}:y", "\u{3A9}:y"].map(|ode| ode.parse().unwrap()));
    run(
        &crate::try_compile(text, &options).unwrap(),
        "use model::*;
        struct Both;
        impl Externs for Both { fn é_(&self) -> f64 { 1.0 } fn é(&self) -> f64 { 2.0 } }
        assert_eq!((Ω_(&[1.0]), Ω(&[1.0; 2]), K, K_(&Both), \u{212B}()), ([2.0], [3.0; 2], 7.0, 12.0, 5.0));
        assert_eq!((Ω_jacobian_(&[1.0]), Ω_jacobian(&[1.0; 2])[0]), ([2.0], 3.0));
        Ω_into(&mut [0.0; 2], &[1.0; 2]);
        let _: OmegaVariationalView = Ω_variational_view(&Ω_variational_initial(&[1.0; 2]));
        assert_eq!((OMEGA_LEN, OMEGA_JACOBIAN_NNZ), (2, 2));",
    );
}
