//! Finds the first time within a step at which a switch is crossed or an event is due.

use crate::error::Error;
use crate::flow::Flow;
use crate::system::{At, System};

/// How many points of each step are looked at. More would find briefer excursions.
const SAMPLES: usize = 4;

/// The threshold of an element that is below zero, and so fires on reaching zero.
const BELOW: f64 = -f64::from_bits(1);
/// That of one that must fall below zero before it can fire.
pub const SPENT: f64 = f64::INFINITY;

/// An event, and an element of its guard.
pub type Element = (usize, usize);

/// For each element of each guard, the value that it must exceed in order to fire.
pub struct Thresholds(pub Vec<Vec<f64>>);

pub fn guards(system: &System, time: f64, state: &[f64]) -> Result<Vec<Vec<f64>>, Error> {
    system.manifest.guards.iter().map(|guard| system.finite_value(guard, At::new(time, state))).collect()
}

impl Thresholds {
    /// At the start, an element that is above zero has not risen through it.
    pub fn new(values: &[Vec<f64>]) -> Self {
        let own = |values: &Vec<f64>| values.iter().map(|&value| if value > 0.0 { SPENT } else { 0.0 }).collect();
        Self(values.iter().map(own).collect())
    }

    /// Each element with its threshold and its value.
    pub fn beside<'v>(&'v self, values: &'v [Vec<f64>]) -> impl Iterator<Item = (Element, f64, f64)> {
        self.0.iter().zip(values).enumerate().flat_map(|(event, (thresholds, values))| {
            (0..)
                .zip(thresholds)
                .zip(values)
                .map(move |((element, &threshold), &value)| ((event, element), threshold, value))
        })
    }

    pub fn due<'v>(&'v self, values: &'v [Vec<f64>]) -> impl Iterator<Item = Element> {
        self.beside(values).filter(|(_, threshold, value)| value > threshold).map(|(element, ..)| element)
    }

    pub fn arm(&mut self, values: &[Vec<f64>]) {
        let pairs = self.0.iter_mut().flatten().zip(values.iter().flatten());
        pairs.filter(|(_, value)| **value < 0.0).for_each(|(threshold, _)| *threshold = BELOW);
    }
}

/// A point that has been looked at.
#[derive(Clone)]
pub struct Sample {
    pub time: f64,
    pub state: Vec<f64>,
    pub levels: Vec<f64>,
    pub guards: Vec<Vec<f64>>,
}

/// The neighbouring points between which something was crossed.
pub struct Crossing {
    pub before: Sample,
    pub after: Sample,
    /// The length of the step that they lie in.
    pub step: f64,
}

impl Sample {
    pub fn new(flow: &Flow, time: f64, state: Vec<f64>) -> Result<Self, Error> {
        let levels = flow.levels(time, &state);
        // Beyond a switch the state is not the model's, so a guard need have no value there.
        let guards = match guards(flow.system, time, &state) {
            Err(_) if flow.has_left(&levels) => Vec::new(),
            guards => guards?,
        };
        Ok(Self { time, state, levels, guards })
    }
}

/// Looks from `before` to the time `end`. Returns the first point after a crossing, and moves `before` up to the last
/// point before it. They are neighbours among the reals, so a time that makes a guard 0 is found exactly.
pub fn search(
    flow: &Flow,
    thresholds: &mut Thresholds,
    before: &mut Sample,
    end: f64,
    state_at: &mut dyn FnMut(f64) -> Vec<f64>,
) -> Result<Option<Sample>, Error> {
    let (start, length) = (before.time, end - before.time);
    let mut advance = |time: f64, before: &mut Sample| {
        let sample = Sample::new(flow, time, state_at(time));
        // A guard may lose its value once another has fired, so that is an error only if nothing comes first.
        let is_beyond =
            sample.as_ref().is_ok_and(|it| flow.has_left(&it.levels) || thresholds.due(&it.guards).next().is_some());
        match sample {
            Ok(sample) if !is_beyond => {
                thresholds.arm(&sample.guards);
                *before = sample;
                None
            }
            beyond => Some((time, beyond)),
        }
    };
    let times = (1..=SAMPLES).map(|at| if at == SAMPLES { end } else { start + length * at as f64 / SAMPLES as f64 });
    let mut first = None;
    for time in times {
        if first.is_none() && time != before.time {
            first = advance(time, before);
        }
    }
    let Some((mut time, mut after)) = first else { return Ok(None) };
    loop {
        let middle = before.time + 0.5 * (time - before.time);
        // The reals are needlessly dense near 0.
        if middle == before.time || middle == time || (time - before.time).abs() < 1e-20 * length.abs() {
            return after.map(Some);
        }
        if let Some(nearer) = advance(middle, before) {
            (time, after) = nearer;
        }
    }
}
