//! The benchmark models behind one interface, with the handwritten C that they are measured against.

include!(concat!(env!("OUT_DIR"), "/landau.rs"));

mod arguments;
mod handwritten;
mod race;

pub use race::{median, race};

use arguments::{Argument, Shaped, shaped_mut};
use std::hint::black_box;

/// Computes the result from the arguments. A scalar is a list of one.
pub type Routine = fn(&mut [f64], &[Vec<f64>]);

/// One generated function.
pub struct Model {
    /// The stem of its source file.
    pub name: &'static str,
    /// Its name in that file.
    pub function: &'static str,
    /// The length of the result, then of each argument.
    pub lengths: Vec<usize>,
    /// The generated Rust.
    pub rust: Routine,
    /// The generated C.
    pub c: Routine,
    /// What it is measured against: an expert's code for the same system, or for an ensemble a call for each member.
    pub baseline: Option<Routine>,
}

impl Model {
    /// The same arguments every time.
    pub fn arguments(&self) -> Vec<Vec<f64>> {
        let mut rng = fastrand::Rng::with_seed(1);
        // Atoms need room, a network with large weights saturates, and a strong reaction is unstable.
        let (least, span) = match self.name.split('_').next() {
            Some("argon") => (0.0, 7.0),
            Some("network") => (-0.3, 0.6),
            Some("assimilation") => (0.2, 0.4),
            _ => (0.5, 1.0),
        };
        self.lengths[1..].iter().map(|&length| (0..length).map(|_| least + span * rng.f64()).collect()).collect()
    }

    /// Room for the result.
    pub fn out(&self) -> Vec<f64> {
        vec![f64::NAN; self.lengths[0]]
    }

    /// The name, with the function's if that is not `f`.
    pub fn label(&self) -> String {
        if self.function == "f" { self.name.to_owned() } else { format!("{}::{}", self.name, self.function) }
    }
}

macro_rules! model {
    ($name:ident :: $into:ident($($index:tt $ty:ident),*), $baseline:expr) => {{
        fn lengths<'a, Out: Shaped, $($ty: Argument<'a>),*>(_: fn(&mut Out, $($ty),*)) -> Vec<usize> {
            vec![Out::LENGTH, $($ty::LENGTH),*]
        }
        Model {
            name: stringify!($name),
            function: stringify!($into).trim_end_matches("_into"),
            lengths: lengths($name::$into),
            rust: |out, lists| $name::$into(shaped_mut(out), $(Argument::from_list(&lists[$index])),*),
            c: |out, lists| $name::c::$into(shaped_mut(out), $(Argument::from_list(&lists[$index])),*),
            baseline: $baseline,
        }
    }};
}

fn one_by_one(out: &mut [f64], lists: &[Vec<f64>]) {
    for ((out, y), &drag) in out.chunks_mut(6).zip(lists[0].chunks(6)).zip(&lists[1]) {
        black_box(ensemble::one_into as fn(_, _, _))(shaped_mut(out), Argument::from_list(y), drag);
    }
}

/// Each system is followed by its other wordings.
pub fn models() -> Vec<Model> {
    vec![
        model!(spacecraft::f_into(0 A, 1 B), Some(handwritten::spacecraft)),
        model!(spacecraft_helpers::f_into(0 A, 1 B), Some(handwritten::spacecraft)),
        model!(planets::f_into(0 A, 1 B), Some(handwritten::planets)),
        model!(planets_helpers::f_into(0 A, 1 B), Some(handwritten::planets)),
        model!(cluster::f_into(0 A, 1 B), Some(handwritten::cluster)),
        model!(cluster_transposed::f_into(0 A, 1 B), Some(handwritten::cluster)),
        model!(geopotential::f_into(0 A, 1 B, 2 C), Some(handwritten::geopotential)),
        model!(geopotential_by_degree::f_into(0 A, 1 B, 2 C), Some(handwritten::geopotential)),
        model!(brusselator::f_into(0 A), Some(handwritten::brusselator)),
        model!(brusselator_arrays::f_into(0 A), Some(handwritten::brusselator)),
        model!(migration::f_into(0 A, 1 B, 2 C), Some(handwritten::migration)),
        model!(migration_total::f_into(0 A, 1 B, 2 C), Some(handwritten::migration)),
        model!(migration_by_source::f_into(0 A, 1 B, 2 C), Some(handwritten::migration)),
        model!(planets_potential::f_into(0 A, 1 B), Some(handwritten::planets)),
        model!(geopotential_potential::f_into(0 A, 1 B, 2 C), Some(handwritten::geopotential)),
        model!(network::f_into(0 A, 1 B, 2 C), Some(handwritten::network)),
        model!(network_matrices::f_into(0 A, 1 B, 2 C), Some(handwritten::network)),
        model!(argon::f_into(0 A), Some(handwritten::argon)),
        model!(argon_shapes::f_into(0 A), Some(handwritten::argon)),
        model!(argon_forces::f_into(0 A), Some(handwritten::argon)),
        model!(neurons::f_into(0 A, 1 B), Some(handwritten::neurons)),
        model!(neurons_cells::f_into(0 A, 1 B), Some(handwritten::neurons)),
        model!(lorenz::tendency_vjp_into(0 A, 1 B, 2 C), Some(handwritten::lorenz)),
        model!(grayscott::tendency_vjp_into(0 A, 1 B), Some(handwritten::grayscott)),
        model!(heat::tendency_vjp_into(0 A, 1 B, 2 C), Some(handwritten::heat)),
        model!(assimilation::gradient_into(0 A, 1 B), Some(handwritten::assimilation)),
        model!(ensemble::all_into(0 A, 1 B), Some(one_by_one)),
        model!(ensemble::across_into(0 A, 1 B), None),
        model!(arm::motion_jacobian_into(0 A, 1 B, 2 C, 3 D, 4 E), None),
        model!(smog::rates_jacobian_sparse_into(0 A, 1 B), None),
        model!(force_law::rhs_variational_into(0 A, 1 B), Some(handwritten::planets)),
        model!(force_law::rhs_into(0 A, 1 B), None),
        model!(force_law::rhs_jvp_into(0 A, 1 B, 2 C), None),
        model!(force_law::rhs_parameter_jvp_into(0 A, 1 B, 2 C), None),
        model!(kinetics::f_into(0 A, 1 B), None),
        model!(asteroids::full_into(0 A, 1 B), None),
        model!(asteroids::pruned_into(0 A, 1 B), None),
        model!(asteroids_ode::full_rhs_variational_into(0 A, 1 B), None),
        model!(asteroids_ode::pruned_rhs_variational_into(0 A, 1 B), None),
        model!(asteroids_ode::full_rhs_jvp_into(0 A, 1 B, 2 C), None),
        model!(asteroids_ode::pruned_rhs_jvp_into(0 A, 1 B, 2 C), None),
        model!(asteroids_ode::full_rhs_vjp_into(0 A, 1 B, 2 C), None),
        model!(asteroids_ode::pruned_rhs_vjp_into(0 A, 1 B, 2 C), None),
    ]
}
