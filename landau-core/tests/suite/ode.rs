//! Functions derived from a right-hand side. Their numbers are also checked on random programs.

use crate::native::{self, Call, report};
use landau_core::{Ode, Options, Target};

const MODEL: &str = "real[3] rhs(real t, real[3] y, real[2] k, real v, int n) {
    rhs = {k[0] * y[0] * y[1], t + k[1], v * y[2] * n}
}";

fn asking(ode: &str) -> Options {
    let mut options = Options::default();
    options.odes.push(ode.parse().unwrap());
    options
}

#[test]
fn the_layouts_are_as_documented() {
    let module = crate::try_compile(MODEL, &asking("rhs:y:k,v")).unwrap();
    let arguments = vec![vec![1.0], vec![2.0, 3.0, 4.0], vec![5.0, 6.0], vec![7.0], vec![1.0]];
    let with = |v: &[f64]| [&arguments[..], &[v.to_vec()]].concat();
    let mut packed = arguments.clone();
    packed[1].extend([1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0].into_iter().chain([0.0; 6]).chain([1.0; 3]));
    let variational = [30, 7, 28, 15, 10, 0, 0, 0, 0, 0, 0, 7, 6, 0, 0, 1, 0, 0, 25, 0, 11].map(f64::from);
    let cases: [(&str, _, &[f64]); 6] = [
        ("jacobian", arguments.clone(), &[15.0, 10.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 7.0]),
        ("parameter_jacobian", arguments.clone(), &[6.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 4.0]),
        ("jacobian_sparse", arguments.clone(), &[15.0, 10.0, 7.0]),
        ("jvp", with(&[1.0, 2.0, f64::NAN]), &[35.0, 0.0, f64::NAN]),
        ("parameter_jvp", with(&[f64::NAN, 2.0, 3.0]), &[f64::NAN, 2.0, 12.0]),
        ("variational", packed, &variational),
    ];
    let calls: Vec<_> = cases
        .iter()
        .map(|(suffix, arguments, _)| Call { function: format!("rhs_{suffix}"), arguments: arguments.clone() })
        .collect();
    for run in native::run_everywhere(&module, &calls) {
        for ((suffix, _, expected), found) in cases.iter().zip(&run.results) {
            assert_eq!(crate::compare::disagreement(expected, found, 0, 0.0), None, "{suffix} in {}", run.label);
        }
    }
    let words = |text: String| text.split_whitespace().collect::<String>();
    let (rust, c) =
        (words(module.rust(&Target::new("m")).unwrap()), words(module.c(&Target::new("m")).unwrap().source));
    assert!(
        rust.contains("RHS_JACOBIAN_ROW_OFFSETS:[usize;4]=[0,2,2,3,]")
            && rust.contains("RHS_JACOBIAN_COLUMNS:[usize;3]=[0,1,2,]")
    );
    assert!(c.contains("m_rhs_jacobian_row_offsets[4]={0,2,2,3,}") && c.contains("m_rhs_jacobian_columns[3]={0,1,2,}"));
}

#[test]
fn products_from_the_left_exist_only_when_named() {
    let owner = format!("{MODEL} real rhs_vjp() {{ }} real rhs_parameter_vjp() {{ }}");
    assert!(crate::try_compile(owner, &asking("rhs:y:k")).is_ok());
    let module = crate::try_compile(MODEL, &asking("rhs:y:k,v:vjp,parameter_vjp")).unwrap();
    let arguments = vec![vec![1.0], vec![2.0, 3.0, 4.0], vec![5.0, 6.0], vec![7.0], vec![1.0], vec![1.0, 2.0, 3.0]];
    let calls =
        ["rhs_vjp", "rhs_parameter_vjp"].map(|name| Call { function: name.to_owned(), arguments: arguments.clone() });
    for run in native::run_everywhere(&module, &calls) {
        assert_eq!(run.results, [[15.0, 10.0, 21.0], [6.0, 2.0, 12.0]], "{}", run.label);
    }
}

#[test]
fn the_sensitivity_is_the_variational_without_the_initial_state_and_exists_only_when_named() {
    assert!(crate::try_compile(format!("{MODEL} real rhs_sensitivity() {{ }}"), &asking("rhs:y:k")).is_ok());
    let module = crate::try_compile(MODEL, &asking("rhs:y:v,k:variational,sensitivity")).unwrap();
    let without_initial = |packed: &[f64]| [&packed[..3], &packed[12..]].concat();
    let call = |function: &str, packed| Call {
        function: function.to_owned(),
        arguments: vec![vec![1.0], packed, vec![5.0, 6.0], vec![7.0], vec![2.0]],
    };
    let packed = Vec::from_iter((2..23).map(f64::from));
    let calls = [call("rhs_sensitivity", without_initial(&packed)), call("rhs_variational", packed)];
    for run in native::run_everywhere(&module, &calls) {
        assert_eq!(run.results[0], without_initial(&run.results[1]), "{}", run.label);
    }
}

#[test]
fn the_sensitivity_of_a_large_system_is_suggested_and_costs_no_square() {
    let text = "const int N = 100000
        real[N] rhs(real[N] y, real[2] k, real[N] each) {
          for i = [0 : N] rhs[i] = k[0] * (y[(i + 1) % N] - y[i]) - k[1] * y[i]^2 + each[i]
        }";
    for at_run_time in [vec![], vec!["N".to_owned()]] {
        let mut options = asking("rhs:y:k:sensitivity");
        (options.at_run_time, options.limits.work) = (at_run_time, 1000 * 100_000);
        assert_eq!(report(&crate::try_compile(text, &options).unwrap(), "rhs_sensitivity").result_length, 300_000);
    }
    let advice = |request| crate::errors_with(text, &asking(request)).to_string();
    assert!(advice("rhs:y:k:variational").contains("--ode rhs:y:k:sensitivity"));
    assert!(advice("rhs:y:each:sensitivity").contains("--ode rhs:y:each:jvp,parameter_jvp"));
    for request in ["rhs:y::variational", "rhs:y:each:variational", "rhs:y:k:jacobian"] {
        assert!(!advice(request).contains("sensitivity"), "{request}");
    }
}

#[test]
fn part_of_an_argument_is_refused_plainly() {
    assert!("rhs:y:p[0:3]".parse::<Ode>().unwrap_err().contains("whole argument"));
    let mut options = Options::default();
    options.odes.push(Ode::new("rhs", "y").parameter("k[0]"));
    assert!(crate::errors_with(MODEL, &options).to_string().contains("whole argument"));
}

#[test]
fn a_scalar_state_and_an_empty_pattern_work() {
    let module = crate::try_compile("real rhs(real y, real k) { rhs = k }", &asking("rhs:y:k")).unwrap();
    let call =
        |function: &str, y: &[f64]| Call { function: function.to_owned(), arguments: vec![y.to_vec(), vec![2.0]] };
    for run in native::run_everywhere(&module, &[call("rhs_variational", &[1.0; 3]), call("rhs_jacobian", &[1.0])]) {
        assert_eq!(run.results, [vec![2.0, 0.0, 1.0], vec![0.0]]);
    }
    assert_eq!(report(&module, "rhs_jacobian_sparse").result_length, 0);
}

#[test]
fn a_large_system_builds_only_what_is_asked_for() {
    let text = "const int N = 10000
        real[N] rhs(real[N] y, real k) { for i = [0 : N] rhs[i] = k * (y[(i + 1) % N] - y[i]^2) }";
    let module = crate::try_compile(text, &asking("rhs:y:k:jacobian_sparse,jvp")).unwrap();
    let functions: Vec<_> = module
        .functions()
        .map(|report| (report.name.as_str(), report.result_length, report.scratch_bytes < 200_000))
        .collect();
    assert_eq!(functions, [("rhs", 10_000, true), ("rhs_jacobian_sparse", 20_000, true), ("rhs_jvp", 10_000, true)]);

    let errors = crate::errors_with(text, &asking("rhs:y:k"));
    assert!(
        errors[0].line == 2 && errors[0].message.contains("limit") && errors[0].notes[0].contains("rhs_jacobian"),
        "{errors}"
    );
    for request in ["rhs:y:k", "rhs:y:k:variational"] {
        assert!(crate::errors_with(text, &asking(request)).to_string().contains("--ode rhs:y:k:jacobian_sparse"));
    }
}

#[test]
fn a_wrong_name_or_shape_is_explained() {
    let faults = [
        ("rhs:yy", "did you mean `y`?"),
        ("rhs:k", "has 3 elements, but its state `k` has 2"),
        ("rhs:y:n", "is an int"),
        ("rhs:y:k,k", "named twice"),
        ("rhs:y::parameter_jvp", "no parameters"),
        ("rhs:y::sensitivity", "no parameters"),
    ];
    for (ode, words) in faults {
        let errors = crate::errors_with(MODEL, &asking(ode)).to_string();
        assert!(errors.contains(words), "{errors}");
    }
    let taken = crate::errors_with(format!("{MODEL}\nreal rhs_jvp() {{ }}"), &asking("rhs:y"));
    assert!(taken[0].line == 4 && taken[0].message.contains("already taken"), "{taken}");
}
