//! The benchmark models behind one interface, with the handwritten C that they are measured against.

include!(concat!(env!("OUT_DIR"), "/landau.rs"));

mod handwritten;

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
    /// An expert's code for the same system, if there is any.
    pub handwritten: Option<Routine>,
}

impl Model {
    /// The same arguments every time.
    pub fn arguments(&self) -> Vec<Vec<f64>> {
        let mut rng = fastrand::Rng::with_seed(1);
        self.lengths[1..].iter().map(|&length| (0..length).map(|_| 0.5 + rng.f64()).collect()).collect()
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

/// An argument of a generated function: a scalar, or a reference to an array.
trait Argument<'a> {
    const LENGTH: usize;

    fn from_list(list: &'a [f64]) -> Self;
}

impl Argument<'_> for f64 {
    const LENGTH: usize = 1;

    fn from_list(list: &[f64]) -> Self {
        list[0]
    }
}

impl<'a, const N: usize> Argument<'a> for &'a [f64; N] {
    const LENGTH: usize = N;

    fn from_list(list: &'a [f64]) -> Self {
        list.try_into().expect("the model's length")
    }
}

macro_rules! model {
    ($name:ident :: $into:ident($($index:tt $ty:ident),*), $handwritten:expr) => {{
        fn lengths<'a, const N: usize, $($ty: Argument<'a>),*>(_: fn(&mut [f64; N], $($ty),*)) -> Vec<usize> {
            vec![N, $($ty::LENGTH),*]
        }
        Model {
            name: stringify!($name),
            function: stringify!($into).trim_end_matches("_into"),
            lengths: lengths($name::$into),
            rust: |out, lists| $name::$into(out.try_into().expect("the model's length"), $(Argument::from_list(&lists[$index])),*),
            c: |out, lists| $name::c::$into(out.try_into().expect("the model's length"), $(Argument::from_list(&lists[$index])),*),
            handwritten: $handwritten,
        }
    }};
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
