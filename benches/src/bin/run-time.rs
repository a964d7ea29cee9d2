//! Prints the time of a call with its sizes left to run time, as a multiple of that of a build for those sizes; what
//! the Rust allocates in a call; and how long a model takes to make. Arguments select models by part of their name.

use landau_benches::*;
use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

#[path = "../arguments.rs"]
#[allow(dead_code)]
mod arguments;

use arguments::{Argument, Shaped, shaped_mut};

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every request is passed to the system's allocator as it is.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Relaxed);
        // SAFETY: the caller's promises are those that `System` asks for.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the block came from `System`, with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

impl<'a> Argument<'a> for &'a [f64] {
    const LENGTH: usize = 0;

    fn from_list(list: &'a [f64]) -> Self {
        list
    }
}

/// A model's result is a slice, unless its shape is fixed.
trait Output {
    fn from_list(list: &mut [f64]) -> &mut Self;
}

impl Output for [f64] {
    fn from_list(list: &mut [f64]) -> &mut Self {
        list
    }
}

impl<T: Shaped> Output for T {
    fn from_list(list: &mut [f64]) -> &mut Self {
        shaped_mut(list)
    }
}

type Call<'c> = &'c dyn Fn(&mut [f64], &[Vec<f64>]);

/// `calls` has the fixed Rust, the fixed C, and the same two of the model. `lengths` starts with the result's.
fn report(label: &str, lengths: &[usize], calls: [Call; 4]) {
    if std::env::args().len() > 1 && !std::env::args().skip(1).any(|part| label.contains(&part)) {
        return;
    }
    let mut rng = fastrand::Rng::with_seed(1);
    let mut lists =
        Vec::from_iter(lengths.iter().map(|&length| Vec::from_iter((0..length).map(|_| 0.2 + 0.4 * rng.f64()))));
    let (mut out, mut expected) = (lists.remove(0), vec![0.0; lengths[0]]);
    calls[0](&mut expected, &lists);
    let largest = expected.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    for call in calls {
        call(&mut out, &lists);
        assert!(out.iter().zip(&expected).all(|(a, b)| (a - b).abs() <= 1e-10 * largest), "{label} is wrong");
    }
    let before = ALLOCATIONS.load(Relaxed);
    calls[2](&mut out, &lists);
    let allocations = ALLOCATIONS.load(Relaxed) - before;
    let rounds = race(calls.len(), |who| calls[who](black_box(&mut out), black_box(&lists)));
    let fixed = [0, 1].map(|who| 1e6 * median(rounds.iter().map(|round| round[who])));
    let [rust, c] = [0, 1].map(|who| median(rounds.iter().map(|round| round[who + 2] / round[who])));
    println!("{label:44}{:12.2}{:12.2}{rust:8.2}{c:8.2}{allocations:13}", fixed[0], fixed[1]);
}

macro_rules! compare {
    ($fixed:ident, $sized:ident { $($constants:tt)* }, $($into:ident($($index:tt $ty:ident),*)),*) => {{
        let model = $sized::c::Model::new($sized::Constants { $($constants)* }).expect("the sizes are sound");
        let own: &$sized::Model = &model;
        $({
            fn lengths<'a, Out: Shaped, $($ty: Argument<'a>),*>(_: fn(&mut Out, $($ty),*)) -> Vec<usize> {
                vec![Out::LENGTH, $($ty::LENGTH),*]
            }
            let label = [stringify!($fixed).trim_end_matches("_fixed"), stringify!($into).trim_end_matches("_into")].join("::");
            report(&label, &lengths($fixed::$into), [
                &|out, lists| $fixed::$into(shaped_mut(out), $(Argument::from_list(&lists[$index])),*),
                &|out, lists| $fixed::c::$into(shaped_mut(out), $(Argument::from_list(&lists[$index])),*),
                &|out, lists| own.$into(Output::from_list(out), $(Argument::from_list(&lists[$index])),*),
                &|out, lists| model.$into(Output::from_list(out), $(Argument::from_list(&lists[$index])),*),
            ]);
        })*
    }};
}

fn main() {
    println!("{:44}{:>12}{:>12}{:>8}{:>8}{:>13}", "function", "Rust, us", "C, us", "Rust x", "C x", "allocations");
    compare!(lorenz_fixed, lorenz_sized { N: lorenz_fixed::N as i64 },
        tendency_into(0 A, 1 B), tendency_jvp_into(0 A, 1 B, 2 C), tendency_vjp_into(0 A, 1 B, 2 C),
        tendency_jacobian_sparse_into(0 A, 1 B));
    compare!(grayscott_fixed, grayscott_sized { N: grayscott_fixed::N as i64 },
        tendency_into(0 A), tendency_jvp_into(0 A, 1 B), tendency_vjp_into(0 A, 1 B), tendency_jacobian_sparse_into(0 A));
    compare!(heat_fixed, heat_sized { N: heat_fixed::N as i64 }, tendency_into(0 A, 1 B), tendency_vjp_into(0 A, 1 B, 2 C));
    compare!(assimilation_fixed, assimilation_sized { N: assimilation_fixed::N as i64, STEPS: assimilation_fixed::STEPS as i64 },
        gradient_into(0 A, 1 B));
    compare!(force_law_fixed, force_law_sized { N: force_law_fixed::N as i64 },
        rhs_into(0 A, 1 B), rhs_jvp_into(0 A, 1 B, 2 C), rhs_vjp_into(0 A, 1 B, 2 C), rhs_variational_into(0 A, 1 B));
    compare!(mixture_fixed, mixture_sized { N: mixture_fixed::N as i64 }, gradient_into(0 A, 1 B, 2 C, 3 D, 4 E));
    compare!(mixture_short_fixed, mixture_short_sized { D: mixture_fixed::D as i64, K: mixture_fixed::K as i64, N: mixture_fixed::N as i64 },
        gradient_into(0 A, 1 B, 2 C, 3 D, 4 E));
    let edges = Vec::from_iter(oscillators_fixed::EDGES.as_flattened().iter().map(|&node| node as i32));
    compare!(oscillators_fixed, oscillators_sized { N: oscillators_fixed::N as i64, E: oscillators_fixed::E as i64, EDGES: &edges },
        rhs_into(0 A, 1 B, 2 C), rhs_jvp_into(0 A, 1 B, 2 C, 3 D), rhs_vjp_into(0 A, 1 B, 2 C, 3 D),
        rhs_jacobian_sparse_into(0 A, 1 B, 2 C));

    let start = Instant::now();
    let model = grayscott_sized::Model::new(grayscott_sized::Constants { N: 1024 }).expect("the size is sound");
    let entries = model.TENDENCY_JACOBIAN_NNZ();
    println!("Gray-Scott on 1024 x 1024, with a pattern of {entries} entries, is made in {:.2?}", start.elapsed());
}
