//! Operation counts and code sizes, so that a lost optimisation fails without any timing.

use crate::compile;
use landau_core::{Module, Options, Target};

fn operations(module: &Module, function: &str) -> u64 {
    module.functions().find(|report| report.name == function).unwrap().counts.total()
}

fn source_bytes(module: &Module) -> usize {
    let target = Target::new("model");
    module.rust(&target).unwrap().len().max(module.c(&target).unwrap().source.len())
}

/// Each model and function, with the most operations that one call may take and the most kilobytes of source.
const CEILINGS: [(&str, &str, u64, usize); 29] = [
    ("spacecraft", "f", 125, 38),
    ("spacecraft_helpers", "f", 125, 39),
    ("planets", "f", 68_500, 67),
    ("planets_helpers", "f", 69_500, 74),
    ("force_law", "rhs_variational", 69_000, 172),
    ("cluster", "f", 63_600_000, 93),
    ("cluster_transposed", "f", 63_600_000, 102),
    ("geopotential", "f", 32_000, 125),
    ("geopotential_by_degree", "f", 32_000, 123),
    ("brusselator", "f", 15_000, 34),
    ("brusselator_arrays", "f", 19_500, 47),
    ("migration", "f", 103_000_000, 51),
    ("migration_total", "f", 103_000_000, 51),
    ("migration_by_source", "f", 103_000_000, 51),
    ("planets_potential", "f", 70_000, 89),
    ("geopotential_potential", "f", 66_000, 270),
    ("network", "f", 1_230_000, 490),
    ("network_matrices", "f", 1_230_000, 280),
    ("argon", "f", 855_000, 40),
    ("argon_shapes", "f", 1_150_000, 53),
    ("neurons", "f", 127_000, 120),
    ("neurons_cells", "f", 127_000, 122),
    ("lorenz", "tendency_vjp", 71_000, 37),
    ("grayscott", "tendency_vjp", 350_000, 54),
    ("heat", "tendency_vjp", 3_800_000, 118),
    ("assimilation", "gradient", 158_000_000, 410),
    ("ensemble", "all", 38_000, 44),
    ("arm", "motion_jacobian", 24_000, 465),
    ("smog", "rates_jacobian_sparse", 135, 77),
];

#[test]
fn no_model_costs_more_than_it_did() {
    for (name, function, most_operations, most_kilobytes) in CEILINGS {
        let module = compile(name, None);
        let (operations, bytes) = (operations(&module, function), source_bytes(&module));
        assert!(operations <= most_operations, "{name} takes {operations} operations");
        assert!(bytes <= 1000 * most_kilobytes, "{name} takes {bytes} bytes");
    }
}

#[test]
fn regular_loops_do_not_grow_with_their_trip_counts() {
    // The cluster's pairs run in vectors only past 100 bodies, and from about 120 on it is a nest, so each comparison is
    // within one form. Its source goes up and down by a few per cent between small sizes, so they get more room.
    for (name, sizes, percent) in [
        ("brusselator", [500, 5000], 2),
        ("cluster", [20, 60], 5),
        ("cluster", [200, 1000], 2),
        ("migration", [200, 400], 2),
        ("migration", [1000, 5000], 2),
    ] {
        let [small, large] = sizes.map(|size| source_bytes(&compile(name, Some(size))));
        assert!(large <= small + small * percent / 100, "{name} grows from {small} bytes to {large}");
    }
}

#[test]
fn neither_form_of_the_cluster_grows_across_the_size_at_which_it_changes_form() {
    for choice in ["no-lanes", "transposition"] {
        let mut options = Options::default();
        [choice, "no-nests"].into_iter().for_each(|choice| options.tuning.force(choice).unwrap());
        let [small, large] =
            [31, 151].map(|size| source_bytes(&crate::compile_from(options.clone(), "cluster", [("N", size)])));
        assert!(large <= small + small / 20, "with {choice} it grows from {small} bytes to {large}");
    }
}

#[test]
fn discard_saves_the_work_that_fed_it() {
    let module = compile("asteroids", None);
    assert!(operations(&module, "pruned") * 10 < operations(&module, "full"));
}

#[test]
fn discard_saves_that_work_in_derived_functions_too() {
    let module = compile("asteroids_ode", None);
    // One pair of bodies in 12.7 keeps its derivatives.
    for derived in ["variational", "jvp", "vjp"] {
        let [full, pruned] = ["full", "pruned"].map(|rhs| operations(&module, &format!("{rhs}_rhs_{derived}")));
        assert!(pruned * 10 < full, "{derived} takes {pruned} operations, against {full}");
    }
}

#[test]
fn a_product_with_one_vector_costs_a_small_multiple_of_the_right_hand_side() {
    let module = compile("force_law", None);
    let rhs = operations(&module, "rhs");
    assert!(operations(&module, "rhs_jvp") <= 4 * rhs && operations(&module, "rhs_parameter_jvp") <= rhs);
}

#[test]
fn an_irregular_network_stays_sparse() {
    let module = compile("kinetics", None);
    let dense_product = 60 * 60 * 240;
    assert!(operations(&module, "f") < dense_product * 2 / 5);
}
