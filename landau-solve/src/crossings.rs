//! Finds the first time within a step at which a switch is crossed or an event is due.

use crate::error::Error;
use crate::flow::{Flow, Slot};
use crate::system::{At, System};

/// The points of each step that are looked at before its end, as fractions of it. The outer two show which way things
/// move at the ends, so that any turn lies between three neighbours.
const SAMPLES: [f64; 4] = [1e-3, 1.0 / 3.0, 2.0 / 3.0, 0.999];

/// Enough to narrow a step down to the rounding of its times.
const NARROWINGS: usize = 80;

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

/// The search within one step.
pub struct Search<'s> {
    pub flow: &'s Flow<'s>,
    pub thresholds: &'s mut Thresholds,
    pub state_at: &'s mut dyn FnMut(f64) -> Vec<f64>,
}

/// A time, and what was found there. A guard may lose its value once another has fired, so an error counts only if
/// nothing comes first.
type Look = (f64, Result<Sample, Error>);

impl Search<'_> {
    fn look(&mut self, time: f64) -> Look {
        (time, Sample::new(self.flow, time, (self.state_at)(time)))
    }

    /// Moves `before` to the point, unless something has been crossed there.
    fn advance(&mut self, before: &mut Sample, look: Look) -> Option<Look> {
        match look {
            (_, Ok(it)) if !self.flow.has_left(&it.levels) && self.thresholds.due(&it.guards).next().is_none() => {
                self.thresholds.arm(&it.guards);
                *before = it;
                None
            }
            beyond => Some(beyond),
        }
    }

    /// Looks from `before` to the time `end`. Returns the first point after a crossing, and moves `before` up to the last
    /// point before it. They are neighbours among the reals, so a time that makes a guard 0 is found exactly.
    pub fn first_crossing(&mut self, before: &mut Sample, end: f64) -> Result<Option<Sample>, Error> {
        let (start, length) = (before.time, end - before.time);
        let mut times =
            Vec::from_iter(SAMPLES.iter().map(|part| start + part * length).chain([end]).filter(|&time| time != start));
        times.dedup();
        let mut looks = Vec::from_iter(times.into_iter().map(|time| self.look(time)));
        let found = Vec::from_iter(std::iter::once(&*before).chain(looks.iter().map_while(|(_, it)| it.as_ref().ok())));
        for time in self.excursions(&found) {
            looks.push(self.look(time));
        }
        looks.sort_by(|a, b| (a.0 - start).abs().total_cmp(&(b.0 - start).abs()));
        let Some(mut after) = looks.into_iter().find_map(|look| self.advance(before, look)) else { return Ok(None) };
        loop {
            let middle = before.time + 0.5 * (after.0 - before.time);
            // The reals are needlessly dense near 0.
            if middle == before.time || middle == after.0 || (after.0 - before.time).abs() < 1e-20 * length.abs() {
                return after.1.map(Some);
            }
            let look = self.look(middle);
            after = self.advance(before, look).unwrap_or(after);
        }
    }

    /// For each switch and each guard, a number that changes its sign at a crossing.
    fn distances(&self, sample: &Sample) -> Vec<f64> {
        let of_switch = |Slot { index, site, side }| site.margin(side, sample.levels[index]);
        self.flow.slots().map(of_switch).chain(sample.guards.iter().flatten().copied()).collect()
    }

    /// Times at which something is past zero, although it is not at the points on either side.
    fn excursions(&mut self, samples: &[&Sample]) -> Vec<f64> {
        let distances = Vec::from_iter(samples.iter().map(|sample| self.distances(sample)));
        let mut times = Vec::new();
        for (samples, distances) in samples.windows(3).zip(distances.windows(3)) {
            for (index, ((left, middle), right)) in
                distances[0].iter().zip(&distances[1]).zip(&distances[2]).enumerate()
            {
                // Nearly all go one way, and there may be thousands.
                if middle.abs() > left.abs().min(right.abs()) {
                    continue;
                }
                let (sign, own) = (middle.signum(), [left, middle, right]);
                times.extend(self.dip(index, sign, [0, 1, 2].map(|at| (samples[at].time, sign * own[at]))));
            }
        }
        times
    }

    /// Closes in on the lowest point of one distance, for as long as its slopes could take it to zero.
    fn dip(&mut self, index: usize, sign: f64, [mut left, mut low, mut right]: [(f64, f64); 3]) -> Option<f64> {
        for _ in 0..NARROWINGS {
            let [before, after] = [left, right].map(|(time, _)| (time - low.0).abs());
            let slope = ((left.1 - low.1) / before).max((right.1 - low.1) / after);
            if !(0.0 < low.1 && low.1 <= left.1.min(right.1) && low.1 < 2.0 * slope * before.max(after)) {
                return (low.1 < 0.0).then_some(low.0);
            }
            // The golden section of the longer side, which is made the right one.
            (left, right) = if before > after { (right, left) } else { (left, right) };
            let (time, sample) = self.look(low.0 + 0.382 * (right.0 - low.0));
            let Some(&distance) = sample.ok().map(|it| self.distances(&it)).as_ref().and_then(|all| all.get(index))
            else {
                return Some(time);
            };
            let next = (time, sign * distance);
            (left, low, right) = if next.1 < low.1 { (low, next, right) } else { (left, low, next) };
        }
        None
    }
}
