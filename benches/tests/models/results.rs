//! A benchmark is worth nothing unless its contestants compute the same thing.

use landau_benches::{Model, Routine, asteroids, asteroids_ode, cluster, models, smog};

fn call(model: &Model, routine: Routine, arguments: &[Vec<f64>]) -> Vec<f64> {
    let mut out = model.out();
    routine(&mut out, arguments);
    out
}

#[track_caller]
fn assert_close(label: &str, found: &[f64], expected: &[f64], tolerance: f64) {
    let scale = expected.iter().fold(0.0, |scale: f64, value| scale.max(value.abs()));
    assert_eq!(found.len(), expected.len());
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        let is_close = (found - expected).abs() <= tolerance * (expected.abs() + 1e-4 * scale);
        assert!(is_close, "{label}: element {index} is {found}, not {expected}");
    }
}

/// The state of a cluster, with each block of derivatives turned from rows to columns.
fn by_columns(packed: &[f64]) -> Vec<f64> {
    let (state, blocks) = packed.split_at(cluster::S);
    let (by_initial, by_gm) = blocks.split_at(cluster::S * cluster::S);
    let transposed = |block: &[f64]| {
        let width = block.len() / cluster::S;
        (0..width).flat_map(|column| block[column..].iter().step_by(width).copied()).collect::<Vec<_>>()
    };
    [state, &transposed(by_initial), &transposed(by_gm)].concat()
}

#[test]
fn every_wording_agrees_with_the_handwritten_code_or_else_the_interpreter() {
    // These have tests of their own: the asteroids are slow to interpret, and the smog's result is sparse.
    for model in models().iter().filter(|model| !model.name.starts_with("asteroids") && model.name != "smog") {
        let mut arguments = model.arguments();
        let mut expected = match model.baseline {
            Some(baseline) => call(model, baseline, &arguments),
            None => crate::compile(model.name, None).evaluate(model.function, &arguments, &mut |_| {}).unwrap(),
        };
        if model.name == "cluster_transposed" {
            (arguments[0], expected) = (by_columns(&arguments[0]), by_columns(&expected));
        }
        for routine in [model.rust, model.c] {
            assert_close(&model.label(), &call(model, routine, &arguments), &expected, 1e-8);
        }
    }
}

#[test]
fn a_mechanism_given_by_its_tables_has_only_the_entries_that_they_imply() {
    let model = models().into_iter().find(|model| model.name == "smog").unwrap();
    let arguments = model.arguments();
    let dense = crate::compile("smog", None).evaluate("rates_jacobian", &arguments, &mut |_| {}).unwrap();
    let entries: Vec<_> = dense.into_iter().filter(|&entry| entry != 0.0).collect();
    assert_eq!((smog::RATES_JACOBIAN_NNZ, entries.len()), (82, 82));
    for routine in [model.rust, model.c] {
        assert_close("smog", &call(&model, routine, &arguments), &entries, 1e-12);
    }
}

#[test]
fn discard_changes_only_the_derivatives_of_asteroids() {
    use asteroids::{N, PLANETS, S};
    let both: Vec<_> = models().into_iter().filter(|model| model.name == "asteroids").collect();
    let arguments = both[0].arguments();
    let [full, pruned] = [0, 1].map(|which| call(&both[which], both[which].c, &arguments));
    assert_close("pruned", &call(&both[1], both[1].rust, &arguments), &pruned, 1e-8);
    assert!(full[..S] == pruned[..S] && full[S..] != pruned[S..]);
    let of_planets = S..S + 6 * PLANETS * N;
    assert_close("planets", &pruned[of_planets.clone()], &full[of_planets], 1e-8);
}

fn derived_for_asteroids(function: &str) -> Model {
    models().into_iter().find(|model| model.name == "asteroids_ode" && model.function == function).unwrap()
}

#[test]
fn a_plain_right_hand_side_discards_what_the_annotated_wording_does() {
    use asteroids_ode::{ASTEROIDS, N, PLANETS};
    let annotated = crate::compile_with("asteroids", [("PLANETS", PLANETS), ("ASTEROIDS", ASTEROIDS)]);
    // The annotated wording has no block for the initial state.
    let state_and_by_gm = |packed: &[f64]| [&packed[..6 * N], &packed[packed.len() - 6 * N * N..]].concat();
    for wording in ["full", "pruned"] {
        let model = derived_for_asteroids(&format!("{wording}_rhs_variational"));
        let arguments = model.arguments();
        let shorter = [state_and_by_gm(&arguments[0]), arguments[1].clone()];
        let expected = annotated.evaluate(wording, &shorter, &mut |_| {}).unwrap();
        for routine in [model.rust, model.c] {
            assert_close(&model.label(), &state_and_by_gm(&call(&model, routine, &arguments)), &expected, 1e-8);
        }
    }
}

#[test]
fn the_products_of_asteroids_agree_with_the_interpreter() {
    let module = crate::compile("asteroids_ode", None);
    for function in ["full_rhs_jvp", "pruned_rhs_jvp", "full_rhs_vjp", "pruned_rhs_vjp"] {
        let model = derived_for_asteroids(function);
        let arguments = model.arguments();
        let expected = module.evaluate(function, &arguments, &mut |_| {}).unwrap();
        for routine in [model.rust, model.c] {
            assert_close(&model.label(), &call(&model, routine, &arguments), &expected, 1e-8);
        }
    }
}
