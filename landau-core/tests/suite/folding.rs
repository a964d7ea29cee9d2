//! What known zeros and equal subexpressions save.

use crate::compare::disagreement;
use crate::native::{self, Call, report};
use landau_core::{Module, Options, Target};

const SPECIES: usize = 12;
const REACTIONS: usize = 20;

/// The order of each species in each reaction's rate, and how much of each species each reaction makes.
fn tables() -> (Vec<Vec<i32>>, Vec<Vec<i32>>) {
    let (mut orders, mut changes) = (vec![vec![0; SPECIES]; REACTIONS], vec![vec![0; REACTIONS]; SPECIES]);
    let mut rng = fastrand::Rng::with_seed(1);
    for (reaction, orders) in orders.iter_mut().enumerate() {
        for _ in 0..rng.usize(1..3) {
            let reactant = rng.usize(..SPECIES);
            orders[reactant] += 1;
            changes[reactant][reaction] -= 1;
        }
        changes[rng.usize(..SPECIES)][reaction] += 1;
    }
    (orders, changes)
}

fn mechanism(orders: &[Vec<i32>], changes: &[Vec<i32>]) -> Module {
    let braces = |table: &[Vec<i32>]| format!("{table:?}").replace('[', "{").replace(']', "}");
    let text = format!(
        "const int S = {SPECIES}  const int R = {REACTIONS}
         const int[R, S] ORDER = {}
         const int[S, R] CHANGE = {}
         real[S] rhs(real[S] y, real[R] k) {{
           real[R] rate = k
           for r = [0 : R] for s = [0 : S] rate[r] *= y[s]^ORDER[r, s]
           for s = [0 : S] for r = [0 : R] rhs[s] += CHANGE[s, r] * rate[r]
         }}",
        braces(orders),
        braces(changes)
    );
    let mut options = Options::default();
    options.odes.push("rhs:y::jacobian_sparse".parse().unwrap());
    crate::try_compile(text, &options).unwrap()
}

#[test]
fn a_mechanism_from_tables_has_only_its_true_jacobian_entries() {
    let (orders, changes) = tables();
    let module = mechanism(&orders, &changes);
    assert!(module.warnings().is_empty());
    // An absent species must not turn a derivative into 0 / 0.
    let y: Vec<_> = (0..SPECIES).map(|species| 0.25 * species as f64).collect();
    let k: Vec<_> = (0..REACTIONS).map(|reaction| 1.0 + reaction as f64).collect();
    let slope = |reaction: usize, by: usize| {
        let factors = (0..SPECIES).map(|other| y[other].powi(orders[reaction][other] - i32::from(other == by)));
        k[reaction] * f64::from(orders[reaction][by]) * factors.product::<f64>()
    };
    let (mut pattern, mut entries) = (vec![Vec::new(); SPECIES], Vec::new());
    for (row, by) in (0..SPECIES).flat_map(|row| (0..SPECIES).map(move |by| (row, by))) {
        let links: Vec<_> = (0..REACTIONS).filter(|&r| changes[row][r] != 0 && orders[r][by] != 0).collect();
        if !links.is_empty() {
            pattern[row].push(by);
            entries.push(links.iter().map(|&r| f64::from(changes[row][r]) * slope(r, by)).sum());
        }
    }
    assert!(entries.len() < SPECIES * SPECIES / 2);
    let rows = &report(&module, "rhs_jacobian_sparse").derivatives[0].rows;
    let found: Vec<Vec<_>> = rows.iter().map(|row| row.non_zero.iter().cloned().flatten().collect()).collect();
    assert_eq!(found, pattern);
    let call = Call { function: "rhs_jacobian_sparse".to_owned(), arguments: vec![y.clone(), k.clone()] };
    for run in native::run_everywhere(&module, &[call]) {
        assert_eq!(disagreement(&entries, &run.results[0], 0, 1e-14), None, "{}", run.label);
    }

    // At most a power and a product for each order, and a product and a sum for each change.
    let non_zero = orders.iter().chain(&changes).flatten().filter(|&&entry| entry != 0).count() as u64;
    let operations = report(&module, "rhs").counts.values;
    assert!(operations <= 2 * non_zero, "{operations} for {non_zero} entries");
    assert!(!module.rust(&landau_core::Target::new("m")).unwrap().contains("powf"));
}

/// The operations on values of `f`, once every back end agrees with the interpreter on it and on its Jacobian.
fn checked_operations(text: &str) -> u64 {
    let module = crate::compile(text);
    let f = report(&module, "f");
    let arguments = vec![(0..f.arguments[0].length.unwrap()).map(|index| 0.3 + 0.01 * index as f64).collect()];
    let calls = ["f", "jacobian"].map(|name| Call { function: name.to_owned(), arguments: arguments.clone() });
    let expected = calls.each_ref().map(|call| module.evaluate(&call.function, &arguments, &mut |_| {}).unwrap());
    for run in native::run_on(&native::paths()[..1], &module, &calls) {
        assert_eq!(disagreement(&expected[0], &run.results[0], f.result_length, 0.0), None, "{}", run.label);
        assert_eq!(disagreement(&expected[1], &run.results[1], 0, 1e-13), None, "{}", run.label);
    }
    f.counts.values
}

#[test]
fn long_straight_code_computes_a_repeated_part_once() {
    let steps = "chain = chain * x[1] + x[0]\n".repeat(200);
    let operations = checked_operations(&format!(
        "real chain(real[2] x) {{ chain = x[0]\n{steps} }}
         real[2] f(real[2] x) {{ f = {{chain(x) * x[0], x[1] + chain(x)}} }}
         real[4] jacobian(real[2] x) {{ jacobian = f(x) ' x }}"
    ));
    assert_eq!(operations, 400 + 2);
}

#[test]
fn loops_share_their_calls_of_the_math_library() {
    let operations = |second: &str| {
        checked_operations(&format!(
            "real[200] f(real[100] x) {{
               for i = [0 : 100] f[i] = x[i] * exp(x[i])
               for i = [0 : 100] f[100 + i] = x[i] + {second}
             }}
             real[200, 100] jacobian(real[100] x) {{ jacobian = f(x) ' x }}"
        ))
    };
    assert_eq!(operations("exp(x[i])"), 300);
    assert_eq!(operations("sin(x[i])"), 400);
}

#[test]
fn equal_values_keep_their_own_derivatives() {
    let steps = "chain = sin(chain) * x[1] + x[0]\n".repeat(100);
    checked_operations(&format!(
        "real chain(real[2] x) {{ chain = x[0]\n{steps} }}
         real frozen(real[2] x) {{ frozen = chain(x)  discard frozen ' x[0] }}
         real[3] f(real[2] x) {{ f = {{chain(x), 1 * frozen(x), frozen(x) * chain(x)}} }}
         real[6] jacobian(real[2] x) {{ jacobian = f(x) ' x }}"
    ));
}

#[test]
fn an_annotated_zero_keeps_its_sign() {
    let text = "parameter[60] p
        real[40] f(real[40] x, real[20] k, real s, real[800] d) {
          real[40] a
          for i = [0 : 30] {
            a[29 : 32] ' p = 1
            for j = [0 : 32 : 2]
              a[j : j + 2] = {a[j] * d[j + 700] - a[j + 1] * d[j + 701], a[j] * d[j + 701] + a[j + 1] * d[j + 700]}
          }
          real[32] basis
          for i = [0 : 32] basis[i] = sin(x[0] * d[i] + x[1]) * x[2]
          for i = [0 : 30] a[0] += d[i] * (d[5] * basis[i] + 0.1) - 0.1 * basis[i + 1] * d[i]
          f = a
        }";
    let mut options = Options::default();
    options.odes.push("f:x:k,s:variational".parse().unwrap());
    let module = crate::try_compile(text, &options).unwrap();
    native::check_c(&module, &Target::new("model"), &native::c_compiler_name(), None, |_| 40);
}

#[test]
fn what_is_constant_calls_no_function() {
    let text = "const real E = 0
        real slope(real x) { slope = (x^2.0 + x^-3.0 + exp(-E / x) * x) ' x }
        real[2000] slopes(real[2000] x) { for i = [0 : 2000] slopes[i] = (x[i]^2.0 + 10^x[i]) ' x[i] }
        real decade(real x) { decade = (10^x) ' x }";
    let module = crate::try_compile(text, &Options::default()).unwrap();
    assert!(report(&module, "slopes").strategy.is_nest);
    for (function, powers) in [("slope", 0), ("slopes", 1), ("decade", 1)] {
        let code = module.stage(landau_core::Stage::Lower, Some(function));
        assert_eq!(["pow(", "exp(", "log("].map(|call| code.matches(call).count()), [powers, 0, 0], "{code}");
    }
}
