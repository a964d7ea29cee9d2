//! A failure is an error that says when and why.

use crate::compare::{BOTH, squares};
use crate::{ball, circuit, drip, faulty, leap, periodic};
use landau_solve::{Cause, Error, Method, Options};

#[track_caller]
fn assert_fails(error: Error, when: f64, why: Cause, words: &str) {
    let Error::Failed { time, cause, message, .. } = &error else { panic!("{error}") };
    assert!((time - when).abs() < 1e-3 && *cause == why && message.contains(words), "{error}");
}

#[test]
fn each_failure_has_its_time_and_its_cause() {
    let solve = |fault: usize, last: f64, options: Options| {
        let k = &std::array::from_fn(|at| if at == fault { if fault == 4 { 199.0 } else { 1.0 } } else { 0.0 });
        faulty::RhsProblem { y: &[[1.0, 1.0], [0.0, last]], k }.solve(&[2.0], &options).unwrap_err()
    };
    for &method in BOTH {
        let options = || Options::new().method(method);
        assert_fails(solve(0, 1.0, options()), 1.0, Cause::StepTooSmall, "too small");
        let switch = "`select(y[0, 1] > 0, 1, -1)` at models/faulty.landau:5:";
        assert_fails(solve(1, 1.0, options()), 1.0, Cause::Chatter, switch);
        assert_fails(solve(2, 1.0, options()), 1.0, Cause::NotFinite, "the rate `rhs[1, 0]`");
        assert_fails(solve(3, 0.0, options().by(["y"])), 0.0, Cause::NotFinite, "of `rhs[1, 1]` by `y[1, 1]`");
        assert_fails(solve(4, 1.0, options()), 1.0, Cause::NotFinite, "`again[1, 1]` is NaN");
        assert_fails(solve(0, 1.0, options().max_steps(1).max_step(1e-4)), 0.0, Cause::TooManySteps, "max_steps");
    }
}

#[test]
fn a_ball_that_comes_to_rest_does_not_fall_through_the_floor() {
    for &method in BOTH {
        let error = ball::RhsProblem { k: &[0.5, 1.0, 0.5] }.solve(&[4.0], &Options::new().method(method)).unwrap_err();
        assert_fails(error, 3.0, Cause::Chatter, "the event `depth`");
    }
}

#[test]
fn a_guard_that_leaps_has_values_but_no_derivatives() {
    let problem = leap::RhsProblem { y: 0.0, k: &[1.0, 0.0] };
    assert_eq!(problem.solve(&[2.0], &Options::new()).unwrap().state, [1.0]);
    assert_fails(problem.solve(&[2.0], &Options::new().by(["k"])).unwrap_err(), 1.0, Cause::NotFinite, "`due` jumps");
}

#[test]
fn chatter_is_known_even_where_rounding_lets_time_pass() {
    let error = leap::RhsProblem { y: 1000.0001, k: &[9.0, 1e-4] }.solve(&[2.0], &Options::new()).unwrap_err();
    assert_fails(error, 1.0, Cause::Chatter, "`sign(y - 1000)`");
}

#[test]
fn steps_and_jumps_are_limited_apart() {
    let solve = |last: f64| periodic::RhsProblem { k: &[1.0, 1.0] }.solve(&[last], &Options::new().max_steps(40));
    assert!(solve(19.5).unwrap().counts.steps > 40);
    assert_fails(solve(99.5).unwrap_err(), 20.0, Cause::TooManySteps, "too many switches and events");
}

#[test]
fn a_faulty_request_is_refused() {
    let (problem, new) = (drip::RhsProblem { k: &[0.5, 1.0] }, Options::new);
    let explicit = || new().method(Method::Dop853);
    for (outcome, words) in [
        (problem.solve(&[2.0, 1.0], &new()).err(), "`times[1]` is 1.0, after 2.0"),
        (problem.solve(&[f64::NAN], &new()).err(), "`times[0]` is NaN"),
        (problem.solve(&[1.0], &new().atol(0.0)).err(), "`atol` must be positive"),
        (problem.solve(&[1.0], &new().by(["t"])).err(), "they are: y, k"),
        (problem.solve(&[1.0], &new().by(["k", "k"])).err(), "`k` twice"),
        (drip::RhsProblem { k: &[0.5, f64::NAN] }.solve(&[1.0], &new()).err(), "`k[1]` is NaN"),
        (ball::RhsProblem { k: &[1.0; 3] }.solve(&[-1.0], &new()).err(), "backwards"),
        (circuit::RhsProblem { k: &[1.0; 3] }.solve(&[1.0], &explicit()).err(), "needs the method `bdf`"),
        (problem.gradient(&[1.0], &explicit().adjoint(true), squares).err(), "needs the method `bdf`"),
        (problem.gradient(&[1.0], &new().by(["k"]), |_, _| f64::NAN).err(), "the loss"),
    ] {
        assert!(matches!(&outcome, Some(Error::Request(message)) if message.contains(words)), "{words}: {outcome:?}");
    }
    assert!(problem.solve(&[], &new().by(["k"])).unwrap().state.is_empty());
}
