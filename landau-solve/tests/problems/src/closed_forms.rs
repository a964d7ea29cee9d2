//! Small problems whose solutions are known.

use crate::compare::{BOTH, Solver, assert_near, assert_solves, squares, tight};
use crate::{cascade, drip, outside};
use landau_solve::{Method, Options};

#[track_caller]
fn check<const N: usize>(
    solver: Solver,
    methods: &[Method],
    k: &[f64],
    times: &[f64],
    exact: impl Fn(f64, &[f64]) -> [f64; N],
) {
    assert_solves(solver, methods, k, times, &|k| times.iter().flat_map(|&time| exact(time, k)).collect(), "");
}

/// What is left at `time` of an inflow of 1 between two times, if it decays at this rate.
fn inflow(time: f64, from: f64, to: f64, rate: f64) -> f64 {
    ((-rate * (time - to).max(0.0)).exp() - (-rate * (time - from).max(0.0)).exp()) / rate
}

#[test]
fn the_end_of_an_infusion_moves_the_solution() {
    check(solver!(drip), BOTH, &[0.5, 1.0], &[0.0, 0.5, 0.5, 3.0], |t, k| [10.0 / k[1] * inflow(t, 0.0, k[1], k[0])]);
    let solution = drip::RhsProblem { k: &[0.5, 1.0] }.solve(&[3.0], &Options::new().by(["k"])).unwrap();
    assert_near(&solution.by("k").unwrap()[1..], &[0.784], 5e-4, "by the duration");
    assert_eq!((solution.counts.switches, solution.by("y")), (1, None));
}

#[test]
fn times_may_run_backwards_across_a_switch() {
    let problem =
        |k: &[f64], times: &[f64], options: &Options, loss| solver!(drip)(k, times, &options.clone().start(2.0), loss);
    check(&problem, BOTH, &[0.5, 1.0], &[2.0, 1.5, 0.0], |t, k| {
        [10.0 / k[1] / k[0] * (1.0 - (k[0] * (k[1] - t).max(0.0)).exp())]
    });
}

#[test]
fn what_happens_at_one_time_keeps_its_own_gradient() {
    check(solver!(coincide), BOTH, &[1.0; 3], &[2.0], |t, k| {
        [2.0 * inflow(t, 0.0, k[0], 1.0) + 5.0 * inflow(t, k[1], t, 1.0) + 3.0 * (k[2] - t).exp()]
    });
}

#[test]
fn no_pulse_of_a_floor_is_stepped_over() {
    let exact = |t: f64, k: &[f64]| [k[1] * (t / k[0]).ceil()];
    check(solver!(periodic), BOTH, &[3.0, 2.0], &[1.0, 20.0], exact);
}

#[test]
fn a_level_or_a_guard_that_turns_within_a_step_is_seen() {
    check(solver!(window), BOTH, &[61.3, 0.01], &[100.0], |_, k| [2.0 * k[1] + 0.5 * k[0] - k[1].sqrt()]);
}

#[test]
fn a_select_protects_a_side_that_ends_at_its_edge() {
    check(solver!(tank), BOTH, &[1.0, 2.25], &[2.0, 5.0], |t, k| {
        [(k[1].sqrt() - 0.5 * k[0] * t).max(0.0).powi(2), k[1] * (t - 1.0).powf(1.5) / 1.5]
    });
}

#[test]
fn a_switch_on_its_edge_takes_the_side_that_it_moves_into() {
    check(solver!(edge), BOTH, &[3.0, 2.0], &[1.0, 2.0], |t, k| [k[0] * t, -k[1] * t, 0.5 * t * t, k[0] * t]);
}

#[test]
fn a_ball_bounces() {
    check(solver!(ball), BOTH, &[5.0, 9.0, 0.7], &[0.5, 2.0, 3.3, 4.5], |t, k| {
        let mut speed = (2.0 * k[0] * k[1]).sqrt();
        let mut since = t + speed / k[1];
        while since > 2.0 * speed / k[1] {
            (since, speed) = (since - 2.0 * speed / k[1], speed * k[2]);
        }
        [speed * since - 0.5 * k[1] * since * since]
    });
}

#[test]
fn a_reset_fires_the_guard_that_it_carries_past_zero() {
    check(solver!(cascade), BOTH, &[0.3, 2.0, 3.0], &[0.0, 1.0, 3.0], |t, k| {
        let (first, since) = (|t: f64| 2.0 * (-k[0] * t).exp(), t - k[1]);
        if since < 0.0 {
            [first(t), 0.0]
        } else {
            [(-k[0] * since).exp(), (first(k[1]) + k[2] * k[1] - 1.0) * (-2.0 * k[0] * since).exp()]
        }
    });
}

#[test]
fn the_time_of_an_event_sees_the_new_state_even_if_it_is_the_last() {
    for &method in BOTH {
        let solution =
            cascade::RhsProblem { k: &[0.0, 0.3, 20.0] }.solve(&[0.0, 0.3, 0.3], &tight().method(method)).unwrap();
        assert_eq!(solution.state, [2.0, 0.0, 1.0, 7.0, 1.0, 7.0]);
        let events = Vec::from_iter(solution.events.iter().map(|it| (it.time, it.event, it.element)));
        assert_eq!(events, [(0.0, 1, 0), (0.3, 1, 1), (0.3, 0, 0)]);
    }
}

#[test]
fn algebraic_elements_are_consistent_after_every_jump() {
    check(solver!(circuit), &[Method::Bdf], &[0.4, 1.0, 2.0], &[0.0, 0.5, 1.5, 3.0], |t, k| {
        let factor = if t < k[1] { k[0] } else { 2.0 * k[0] };
        let first = (-k[0] * (t + (t - k[1]).max(0.0))).exp() * if t < k[2] { 1.0 } else { 1.0 + factor };
        [first, t, factor * first]
    });
}

struct Supplier;

impl outside::Externs for Supplier {
    fn root(&self, x: f64) -> f64 {
        assert!(x > 0.0, "called on the losing side, at {x}");
        x.sqrt()
    }

    fn clock(&self, t: f64) -> f64 {
        assert!((0.0..=3.0).contains(&t), "called outside the times, at {t}");
        t * t
    }
}

#[test]
fn an_extern_is_never_called_on_a_losing_side() {
    check(solver!(outside, externs: &Supplier), BOTH, &[1.5, 5.0], &[1.0, 3.0], |t, k| {
        let left = (k[0] - t).max(0.0);
        [k[0] - t, 2.0 * (k[0] - left) + (k[0].powf(2.5) - left.powf(2.5)) / 2.5 + (t - k[1].sqrt()).max(0.0)]
    });
}

#[test]
fn the_state_stands_for_its_initial_value() {
    let (problem, options) = (drip::RhsProblem { k: &[0.5, 1.0] }, tight().by(["y", "k"]));
    let solution = problem.solve(&[3.0], &options).unwrap();
    assert_near(&solution.by("y").unwrap(), &[(-1.5_f64).exp()], 1e-8, "by the initial value");
    for adjoint in [false, true] {
        let gradient = problem.gradient(&[3.0], &options.clone().adjoint(adjoint), squares).unwrap();
        let expected = Vec::from_iter(solution.sensitivities.iter().map(|slope| 2.0 * solution.output[0] * slope));
        assert_near(&[gradient.by("y").unwrap(), gradient.by("k").unwrap()].concat(), &expected, 1e-7, "gradient");
        assert_eq!(gradient.is_adjoint, adjoint);
        let by_default = problem.gradient(&[3.0], &tight().adjoint(adjoint), squares).unwrap();
        assert_near(&by_default.derivatives, &expected[1..], 1e-7, "by the parameters");
    }
}
