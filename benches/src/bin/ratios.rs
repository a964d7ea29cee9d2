//! Prints each model's time as a multiple of its baseline's. Arguments select models by part of their name.
//!
//! The contestants take turns, and each ratio is the median over the rounds, so that a noisy machine affects all alike.

use landau_benches::{Model, Routine, models};
use std::hint::black_box;
use std::time::Instant;

const ROUNDS: usize = 21;
const SECONDS_PER_TURN: f64 = 0.01;

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// For each round, the seconds per call of each routine.
fn race(model: &Model, routines: &[Routine]) -> Vec<Vec<f64>> {
    let (arguments, mut out) = (model.arguments(), model.out());
    let mut time = |routine: &Routine, calls: u32| {
        let start = Instant::now();
        (0..calls).for_each(|_| routine(black_box(&mut out), black_box(&arguments)));
        start.elapsed().as_secs_f64() / f64::from(calls)
    };
    let mut calls = 1;
    while time(&routines[0], calls) * f64::from(calls) < SECONDS_PER_TURN || calls < 4 {
        calls *= 2;
    }
    (0..ROUNDS).map(|_| routines.iter().map(|routine| time(routine, calls)).collect()).collect()
}

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).collect();
    println!(
        "CPU path: {}\n{:40}{:>12}{:>12}{:>8}{:>8}",
        landau_benches::planets::cpu_path(),
        "model",
        "Rust, us",
        "C, us",
        "Rust x",
        "C x"
    );
    for model in
        models().iter().filter(|model| wanted.is_empty() || wanted.iter().any(|part| model.label().contains(part)))
    {
        let rounds = race(model, &[model.rust, model.c].into_iter().chain(model.baseline).collect::<Vec<_>>());
        let [rust, c] = [0, 1].map(|who| 1e6 * median(rounds.iter().map(|round| round[who])));
        let ratios = model
            .baseline
            .map(|_| [0, 1].map(|who| format!("{:8.2}", median(rounds.iter().map(|round| round[who] / round[2])))));
        println!("{:40}{rust:12.3}{c:12.3}{}", model.label(), ratios.unwrap_or_default().concat());
    }
}
