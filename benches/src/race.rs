//! Times contestants in turns, so that a noisy machine affects all alike.

use std::time::Instant;

const ROUNDS: usize = 21;
const SECONDS_PER_TURN: f64 = 0.01;

/// The middle one.
pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// For each round, the seconds per call of each of `count` contestants.
pub fn race(count: usize, mut call: impl FnMut(usize)) -> Vec<Vec<f64>> {
    let mut time = |who: usize, calls: u32| {
        let start = Instant::now();
        (0..calls).for_each(|_| call(who));
        start.elapsed().as_secs_f64() / f64::from(calls)
    };
    let mut calls = 1;
    while time(0, calls) * f64::from(calls) < SECONDS_PER_TURN || calls < 4 {
        calls *= 2;
    }
    (0..ROUNDS).map(|_| (0..count).map(|who| time(who, calls)).collect()).collect()
}
