//! Reaction networks as an exporter writes them: a line to a reaction, and no loop.

use crate::native::{check_everywhere, report, side_by_side};
use landau_core::{Math, Module, Options, Target};

/// With the names of the reactants, A and B, of a modifier M, and of two constants K and L.
const LAWS: [&str; 9] = [
    "K * A",
    "K * A * B",
    "volume * (K * A * B - L * M)",
    "K * A * B * M",
    "K * A / (L + A)",
    "K * A^2.0 / (L^2.0 + A^2.0) * B",
    "K * exp(0.5 * log(heat) - L / heat) * (A * B - M * exp(L * heat))",
    "select(A > M, K * sqrt(A), L * M) * B",
    "interpolate({0.0, 0.4, 0.6, 1.0}, {K, L, A, 1.0}, t) * B",
];

/// `laws` is how many of the rate laws it has. Half the species sum their rates at once, and half as they come.
fn network(reactions: u32, laws: usize) -> String {
    let (species, mut random) = (4 + reactions as usize / 5, fastrand::Rng::with_seed(reactions.into()));
    let mut text = format!("real[{species}] rhs(real t, real[{species}] y, real[{}] k) {{\n", reactions + 1);
    text += "real volume = k[0]\nreal heat = 1 + y[0]\n";
    let mut sums = vec!["0".to_owned(); species];
    for reaction in 1..=reactions {
        let [a, b, modifier, product] = [(); 4].map(|()| random.usize(..species));
        let mut rate = LAWS[random.usize(..laws)].to_owned();
        for (name, index) in [('A', a), ('B', b), ('M', modifier)] {
            rate = rate.replace(name, &format!("y[{index}]"));
        }
        let rate =
            rate.replace('K', &format!("k[{reaction}]")).replace('L', &format!("k[{}]", random.u32(..reactions)));
        text += &format!("real r{reaction} = {rate}\n");
        for (index, sign) in [(a, '-'), (b, '-'), (product, '+')] {
            match index % 2 {
                0 => text += &format!("rhs[{index}] {sign}= r{reaction}\n"),
                _ => sums[index] += &format!(" {sign} r{reaction}"),
            }
        }
    }
    let sums =
        sums.iter().enumerate().skip(1).step_by(2).map(|(index, sum)| format!("rhs[{index}] = ({sum}) / volume\n"));
    text + &sums.collect::<String>() + "}\n"
}

pub fn mass_action(reactions: u32) -> String {
    network(reactions, 4)
}

pub fn with_exponentials(reactions: u32) -> String {
    network(reactions, 7)
}

fn compile(text: String, ode: &str, math: Math, choices: &[&str]) -> Module {
    let mut options = Options::default();
    (options.odes, options.math) = (vec![ode.parse().unwrap()], math);
    choices.iter().for_each(|choice| options.tuning.force(choice).unwrap());
    crate::try_compile(text, &options).unwrap()
}

#[test]
fn every_derived_function_of_a_rerolled_network_is_right() {
    let ode = "rhs:y:k:jacobian,parameter_jacobian,jvp,parameter_jvp,vjp,parameter_vjp,variational";
    let builds = [(Math::Bundled, &["rerolling"][..]), (Math::System, &["least_rerolled=0"])];
    side_by_side(&builds, |&(math, choices)| {
        let module = compile(network(24, LAWS.len()), ode, math, choices);
        module.functions().for_each(|it| assert!(it.strategy.is_rerolled, "{} {:?}", it.name, it.strategy));
        check_everywhere(&module);
    });
}

#[test]
fn rerolling_keeps_a_sparse_pattern_and_takes_fewer_operations() {
    let [with, without] = [&[][..], &["no-rerolling"]]
        .map(|choices| compile(with_exponentials(300), "rhs:y::jacobian_sparse", Math::Bundled, choices));
    let [with, without] = [&with, &without].map(|module| report(module, "rhs_jacobian_sparse"));
    let [own, other] = [with, without].map(|it| Vec::from_iter(it.derivatives[0].rows.iter().map(|row| &row.non_zero)));
    assert_eq!(own, other);
    assert!(4 * with.counts.total() < 3 * without.counts.total(), "{:?} {:?}", with.counts, without.counts);
}

#[test]
fn independent_exponentials_share_vectors() {
    let module = compile(with_exponentials(300), "rhs:y::jacobian", Math::Bundled, &[]);
    let code = module.stage(landau_core::Stage::Optimise, None);
    assert!(code.contains("lnd_ymm_exp(") && !code.contains("lnd_one_exp("));
}

#[test]
fn scalar_code_is_not_printed_for_the_widest_vectors() {
    let module = compile(with_exponentials(300), "rhs:y::jacobian", Math::Bundled, &[]);
    let source = module.c(&Target::new("model")).unwrap().source;
    assert!(source.contains("_avx2_part_") && !source.contains("_avx512_part_"));
}

#[test]
fn loops_with_one_body_stay_loops() {
    let text = "real[300] rhs(real[300] y) {
          for i = [0 : 300] for j = [0 : 300] if (i * j + 5 * i + j / 7) % 19 == 0 rhs[i] += sin(y[j] - y[i])
        }
        parameter[8] p
        real[450, 8] annotated(real[450] y, real[450, 8] s) { y ' p = s  annotated = (y * sin(y)) ' p }";
    let module = compile(text.to_owned(), "rhs:y::jacobian_sparse", Math::System, &["no-nests"]);
    module.functions().for_each(|it| assert!(!it.strategy.is_rerolled, "{}", it.name));
    assert!(module.c(&Target::new("model")).unwrap().source.len() < 300_000);
}
