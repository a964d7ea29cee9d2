//! What is particular to the generated Rust.

use crate::native::succeed;
use landau_core::{Module, Options, Target};
use std::process::Command;

/// Builds `body` with the module, unoptimised, and runs it on a small stack.
fn run(module: &Module, body: &str) {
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
