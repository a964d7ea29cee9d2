//! Compares every way to a derivative with differences of some reference.

use landau_solve::{Error, Method, Options};

pub type Loss = fn(&[f64], &mut [f64]) -> f64;

/// From the parameters, it gives the outputs and their sensitivities; or with a loss, that and its gradient.
pub type Solver<'s> = &'s dyn Fn(&[f64], &[f64], &Options, Option<Loss>) -> Result<[Vec<f64>; 2], Error>;

pub const BOTH: &[Method] = &[Method::Bdf, Method::Dop853];

pub fn squares(output: &[f64], slopes: &mut [f64]) -> f64 {
    slopes.iter_mut().zip(output).for_each(|(slope, value)| *slope = 2.0 * value);
    output.iter().map(|value| value * value).sum()
}

pub fn tight() -> Options {
    Options::new().rtol(1e-10).atol(1e-12)
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    assert_eq!(found.len(), expected.len(), "{what}");
    for (at, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance * (1.0 + expected.abs()),
            "{what}\n[{at}] is {found}, not {expected}"
        );
    }
}

/// Outputs × parameters, by central differences.
pub fn differences(k: &[f64], outputs: &dyn Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    const STEP: f64 = 2e-5;
    let moved = |column: usize, by: f64| {
        outputs(&Vec::from_iter((0..k.len()).map(|at| k[at] + if at == column { by } else { 0.0 })))
    };
    let columns = Vec::from_iter((0..k.len()).map(|column| [moved(column, STEP), moved(column, -STEP)]));
    let slope = |at: usize, [above, below]: &[Vec<f64>; 2]| (above[at] - below[at]) / (2.0 * STEP);
    (0..columns[0][0].len()).flat_map(|at| columns.iter().map(move |column| slope(at, column))).collect()
}

/// The values, the sensitivities of each method, and the adjoint gradient.
#[track_caller]
pub fn assert_solves(
    solver: Solver,
    methods: &[Method],
    k: &[f64],
    times: &[f64],
    outputs: &dyn Fn(&[f64]) -> Vec<f64>,
    what: &str,
) {
    let (values, slopes, options) = (outputs(k), differences(k, outputs), tight().by(["k"]));
    for &method in methods {
        let what = &format!("{what}: {method:?}");
        let [found, sensitivities] = solver(k, times, &options.clone().method(method), None).expect(what);
        assert_near(&found, &values, 2e-7, &format!("{what}, values"));
        assert_near(&sensitivities, &slopes, 1e-5, &format!("{what}, sensitivities"));
    }
    let by =
        |column: usize| values.iter().zip(slopes.chunks(k.len())).map(|(value, row)| 2.0 * value * row[column]).sum();
    let [_, gradient] = solver(k, times, &options.adjoint(true), Some(squares)).expect(what);
    assert_near(&gradient, &Vec::from_iter((0..k.len()).map(by)), 1e-5, &format!("{what}: adjoint"));
}
