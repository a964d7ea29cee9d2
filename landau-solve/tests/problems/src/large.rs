//! Sparse systems, sizes at run time, and threads.

use crate::compare::{BOTH, Loss, assert_near, assert_solves, squares, tight};
use crate::{chain, rod, weighted};
use landau_solve::{Method, Options};
use std::array::from_fn;

#[test]
fn a_sparse_system_has_the_same_gradient_every_way() {
    let (y, k) = (from_fn(|at| 3.0 - 0.05 * at as f64), from_fn(|at| 0.3 - 0.004 * at as f64));
    let (problem, options) = (rod::RhsProblem { y: &y, k: &k }, Options::new().by(["k"]));
    let gradient = |options: Options| problem.gradient(&[0.5], &options, squares).unwrap();
    let explicit = gradient(options.clone().method(Method::Dop853));
    let (forward, chosen) = (gradient(options.clone().adjoint(false)), gradient(options));
    assert!(chosen.is_adjoint && !forward.is_adjoint && !explicit.is_adjoint);
    assert_near(&forward.derivatives, &explicit.derivatives, 1e-6, "forward");
    assert_near(&chosen.derivatives, &explicit.derivatives, 1e-6, "adjoint");
}

#[test]
fn a_model_sets_the_sizes_of_arguments_switches_and_guards() {
    for (size, doses) in [(1, &[1.5][..]), (4, &[0.5, 1.0, 2.5])] {
        let constants = chain::Constants { N: size as i64, DOSES: doses.len() as i64, TIMES: doses };
        let (model, y) =
            (&chain::Model::new(constants).unwrap(), &Vec::from_iter((0..size).map(|at| 1.0 + 0.3 * at as f64)));
        let (limit, scale) = (&vec![0.7; size], &vec![2.0; size]);
        let solver = solver!(chain, model: model, y: y, limit: limit, scale: scale, sign: 1);
        let options = Options::new().method(Method::Dop853).rtol(1e-14).atol(1e-14);
        let outputs = |k: &[f64]| solver(k, &[0.7, 2.0], &options, None::<Loss>).unwrap()[0].clone();
        assert_solves(solver, BOTH, &[0.4, 0.6], &[0.7, 2.0], &outputs, "");

        let problem = chain::RhsProblem { model, y, limit, scale, k: &[0.4, 0.6], sign: 1 };
        let solution = problem.solve(&[2.0], &tight().by(["scale"])).unwrap();
        assert_eq!((solution.events.len(), solution.output.len()), (doses.len(), 2 * size));
        assert_eq!(solution.sensitivities[0], solution.state[0]);
        let error = chain::RhsProblem { limit: &[], ..problem }.solve(&[2.0], &tight()).unwrap_err();
        assert_eq!(error.to_string(), format!("`limit` needs {size} reals, but has 0 reals"));
    }
}

#[test]
fn a_model_gives_the_mass_of_a_sparse_system() {
    const N: usize = 60;
    let mass = Vec::from_iter((0..N).map(|at| [2.0, 0.0, 0.5][at % 3]));
    let model = &weighted::Model::new(weighted::Constants { N: N as i64, MASS: &mass }).unwrap();
    let exact = |k: &[f64]| [(-k[0] / 2.0).exp(), k[1] * (-k[0] / 2.0).exp(), (-2.0 * k[0]).exp()].repeat(N / 3);
    assert_solves(solver!(weighted, model: model, y: &[1.0; N]), &[Method::Bdf], &[0.7, 3.0], &[1.0], &exact, "");
}

#[test]
fn threads_share_a_problem() {
    let (problem, options) = (&crate::drip::RhsProblem { k: &[0.5, 1.0] }, &Options::new().by(["k"]));
    let solve = move || problem.solve(&[3.0], options).unwrap();
    let found = std::thread::scope(|scope| [scope.spawn(solve), scope.spawn(solve)].map(|it| it.join().unwrap()));
    assert_eq!(found, [solve(), solve()]);
}
