//! Prints each model's time as a multiple of its baseline's. Arguments select models by part of their name.
//!
//! The contestants take turns, and each ratio is the median over the rounds, so that a noisy machine affects all alike.

use landau_benches::{median, models, race};
use std::hint::black_box;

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
        let routines = Vec::from_iter([model.rust, model.c].into_iter().chain(model.baseline));
        let (arguments, mut out) = (model.arguments(), model.out());
        let rounds = race(routines.len(), |who| routines[who](black_box(&mut out), black_box(&arguments)));
        let [rust, c] = [0, 1].map(|who| 1e6 * median(rounds.iter().map(|round| round[who])));
        let ratios = model
            .baseline
            .map(|_| [0, 1].map(|who| format!("{:8.2}", median(rounds.iter().map(|round| round[who] / round[2])))));
        println!("{:40}{rust:12.3}{c:12.3}{}", model.label(), ratios.unwrap_or_default().concat());
    }
}
