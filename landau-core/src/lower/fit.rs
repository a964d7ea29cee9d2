//! Finds a formula in the loop counters for a number that is known at every iteration.
//!
//! Every candidate is checked against all the samples, so a formula is never wrong; a table is the last resort.

use crate::ir::{Atom, Index, Local, Table};
use crate::progression::extent;

/// The iterations of a generated loop, over all its executions. The function's body is a domain of one point.
pub struct Domain<'a> {
    pub outer: Option<&'a Domain<'a>>,
    pub counter: Local,
    /// In order of execution.
    pub points: Vec<Point>,
}

#[derive(Clone, Copy)]
pub struct Point {
    /// The point of the outer domain that it runs in.
    pub owner: u32,
    pub count: u32,
}

#[derive(Clone, Copy)]
pub struct Sample {
    pub point: u32,
    pub value: i64,
}

/// Fewer samples fit a formula by chance.
const LEAST_SAMPLES: usize = 4;
const LONGEST_SEARCHED_PERIOD: usize = 16;

impl Domain<'_> {
    pub fn root() -> Self {
        Self { outer: None, counter: Local(u32::MAX), points: vec![Point { owner: 0, count: 0 }] }
    }

    /// The values of all the counters at a point.
    pub fn counters_at(&self, point: u32) -> Vec<(Local, i64)> {
        let Point { owner, count } = self.points[point as usize];
        let mut counters = self.outer.map_or_else(Vec::new, |outer| outer.counters_at(owner));
        counters.push((self.counter, count.into()));
        counters
    }

    fn count(&self, sample: Sample) -> i64 {
        self.points[sample.point as usize].count as i64
    }

    /// The samples of each execution.
    fn executions<'s>(&self, samples: &'s [Sample]) -> Vec<&'s [Sample]> {
        let points = self.points.as_slice();
        let (mut executions, mut start, mut end) = (Vec::new(), 0, 1);
        while start < samples.len() {
            if end == samples.len()
                || points[samples[end].point as usize].owner != points[samples[start].point as usize].owner
            {
                executions.push(&samples[start..end]);
                start = end;
            }
            end += 1;
        }
        executions
    }

    /// `samples` must be in order, and not empty. The formula may be anything at the points that they leave out.
    pub fn fit(&self, samples: &[Sample]) -> Index {
        let Some(outer) = self.outer.filter(|_| samples.iter().any(|sample| sample.value != samples[0].value)) else {
            return samples[0].value.into();
        };
        let executions = self.executions(samples);
        let by_execution = |value: &mut dyn FnMut(&[Sample]) -> i64| {
            let sample = |execution: &&[Sample]| Sample {
                point: self.points[execution[0].point as usize].owner,
                value: value(execution),
            };
            outer.fit(&executions.iter().map(sample).collect::<Vec<_>>())
        };
        if let Some(strides) = self.strides(outer, &executions) {
            let mut each = strides.1.into_iter();
            let bases =
                by_execution(&mut |execution| execution[0].value - each.next().unwrap_or(0) * self.count(execution[0]));
            return bases.plus(strides.0 * &self.counter.into());
        }
        if let Some((first, common)) = self.common_sequence(&executions) {
            let at = |sample| common[(self.count(sample) - first) as usize].unwrap_or(0);
            return by_execution(&mut |execution| execution[0].value - at(execution[0]))
                .plus(self.sequence(first, &common));
        }
        let mut values = Vec::new();
        let starts = by_execution(&mut |execution| {
            let start = values.len() as i64 - self.count(execution[0]);
            for &sample in execution {
                values.resize((start + self.count(sample)) as usize, None);
                values.push(Some(sample.value));
            }
            start
        });
        lookup(&values, starts.plus(self.counter))
    }

    /// If every execution is affine in the counter: a formula for the stride, and its value in each. The samples may
    /// skip counts, so this is no plain [`extent`].
    fn strides(&self, outer: &Domain, executions: &[&[Sample]]) -> Option<(Index, Vec<i64>)> {
        let points = self.points.as_slice();
        let mut known = Vec::new();
        for execution in executions.iter().filter(|execution| execution.len() > 1) {
            let (first, start) = (execution[0].value, self.count(execution[0]));
            let stride = (execution[1].value - first) / (self.count(execution[1]) - start);
            let mut at = 1;
            while at < execution.len() {
                if execution[at].value != first + stride * (points[execution[at].point as usize].count as i64 - start) {
                    return None;
                }
                at += 1;
            }
            known.push(Sample { point: points[execution[0].point as usize].owner, value: stride });
        }
        let formula = if known.is_empty() { Index::default() } else { outer.fit(&known) };
        if let Some(stride) = formula.as_constant() {
            return Some((formula, vec![stride; executions.len()]));
        }
        // Any two samples are affine. Tables of strides and bases pay only for longer executions.
        let samples: usize = executions.iter().map(|execution| execution.len()).sum();
        if formula.table_entries() > 0 && samples < LEAST_SAMPLES * executions.len() {
            return None;
        }
        let strides = executions
            .iter()
            .map(|execution| formula.evaluate(&outer.counters_at(points[execution[0].point as usize].owner)));
        let strides = strides.map(|stride| stride.filter(|stride| stride.abs() < 1 << 31)).collect::<Option<_>>()?;
        Some((formula, strides))
    }

    /// If the executions differ only by a constant: the first count, and the values from there on.
    fn common_sequence(&self, executions: &[&[Sample]]) -> Option<(i64, Vec<Option<i64>>)> {
        let first = executions.iter().map(|execution| self.count(execution[0])).min()?;
        let last = executions.iter().map(|execution| self.count(execution[execution.len() - 1])).max()?;
        let mut common = vec![None; (last - first + 1) as usize];
        for execution in executions {
            let at = |sample: Sample| (self.count(sample) - first) as usize;
            let base = execution.iter().find_map(|&sample| Some(sample.value - common[at(sample)]?)).unwrap_or(0);
            for &sample in *execution {
                if *common[at(sample)].get_or_insert(sample.value - base) != sample.value - base {
                    return None;
                }
            }
        }
        Some((first, common))
    }

    /// A formula for a function of this counter alone, whose values start at the count `first`.
    fn sequence(&self, first: i64, values: &[Option<i64>]) -> Index {
        let whole = values.iter().copied().collect::<Option<Vec<_>>>().filter(|values| values.len() >= LEAST_SAMPLES);
        let formula = whole.and_then(|values| {
            let matches = |formula: &Index| {
                (first..).zip(&values).all(|(count, &value)| formula.evaluate(&[(self.counter, count)]) == Some(value))
            };
            let pinned = |formula: Index| {
                let at_first = formula.evaluate(&[(self.counter, first)])?;
                Some(formula.plus(values[0] - at_first)).filter(matches)
            };
            let steps: Vec<_> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
            // A period is short, or else it ends where the step first changes.
            let mut periods =
                (2..=LONGEST_SEARCHED_PERIOD).chain([extent(&values, 1).0]).filter(|period| 2 * period <= values.len());
            let curved = [self.clamped(first, &steps), self.quadratic(first, &steps)].into_iter().find_map(pinned);
            curved.or_else(|| {
                Some(self.periodic(first, &values, periods.find(|&period| extent(&values, period).0 == values.len())?))
            })
        });
        formula.unwrap_or_else(|| lookup(values, Index::from(self.counter).plus(-first)))
    }

    /// A candidate, up to a constant: a ramp with a level start or end, as the bounds of a band matrix's rows have.
    fn clamped(&self, first: i64, steps: &[i64]) -> Index {
        let ramp_start = steps.iter().position(|&step| step != 0).unwrap_or(0);
        let ramp_end = steps.iter().rposition(|&step| step != 0).map_or(steps.len(), |at| at + 1);
        let mut count = Index::from(self.counter);
        if ramp_start > 0 {
            count = Atom::Max(Box::new(count), first as u32 + ramp_start as u32).into();
        }
        if ramp_end < steps.len() {
            count = Atom::Min(Box::new(count), first as u32 + ramp_end as u32).into();
        }
        count.scaled(steps[ramp_start])
    }

    /// A candidate, up to a constant: a quadratic, as the starts of a packed triangle's rows are.
    fn quadratic(&self, first: i64, steps: &[i64]) -> Index {
        let curvature = steps[1] - steps[0];
        let slope = steps[0] - curvature * (first + 1);
        Index::from(Atom::Triangle(self.counter)).scaled(curvature).plus(Index::from(self.counter).scaled(slope))
    }

    fn periodic(&self, first: i64, values: &[i64], period: usize) -> Index {
        let jump = values[period] - values[0];
        let mut offsets = vec![0; period];
        for (count, value) in (first..).zip(&values[..period]) {
            offsets[count as usize % period] = value - jump * (count / period as i64);
        }
        let phase = Index::from(Atom::Remainder(self.counter, period as u32));
        let within = match extent(&offsets, 1) {
            (end, step) if end == period => phase.scaled(step).plus(offsets[0]),
            _ => lookup(&offsets.into_iter().map(Some).collect::<Vec<_>>(), phase),
        };
        Index::from(Atom::Quotient(Box::new(self.counter.into()), period as u32)).scaled(jump).plus(within)
    }
}

/// Tables start at zero, so that numbers which differ by a constant share one.
fn lookup(values: &[Option<i64>], position: Index) -> Index {
    let least = values.iter().flatten().copied().min().unwrap_or(0);
    let digit = |shift: u32| values.iter().map(move |value| ((value.unwrap_or(least) - least) >> shift) as u32);
    let table = |shift| Index::from(Atom::Lookup(Table::from_iter(digit(shift)).into(), Box::new(position.clone())));
    // The bases of steep executions can be further apart than any two addresses.
    let high = if digit(32).any(|digit| digit != 0) { table(32).scaled(1 << 32) } else { Index::default() };
    table(0).plus(high).plus(least)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Fits `number` over the triangle j < i < 40, checks the formula everywhere, and returns its table entries.
    fn entries_for(number: impl Fn(i64, i64) -> i64) -> usize {
        let root = Domain::root();
        let rows = Domain {
            outer: Some(&root),
            counter: Local(0),
            points: (0..40).map(|count| Point { owner: 0, count }).collect(),
        };
        let points = (0..40).flat_map(|owner| (0..owner).map(move |count| Point { owner, count }));
        let cells = Domain { outer: Some(&rows), counter: Local(1), points: points.collect() };
        let samples = (0..)
            .zip(&cells.points)
            .map(|(point, at)| Sample { point, value: number(at.owner.into(), at.count.into()) });
        let samples: Vec<_> = samples.collect();
        let formula = cells.fit(&samples);
        for sample in samples {
            assert_eq!(formula.evaluate(&cells.counters_at(sample.point)), Some(sample.value));
        }
        formula.table_entries()
    }

    #[test]
    fn regular_numbers_need_no_table() {
        assert_eq!(entries_for(|i, j| 7 + 40 * i - j), 0);
        assert_eq!(entries_for(|i, j| i * (i - 1) / 2 + j), 0);
        assert_eq!(entries_for(|i, j| i * j), 0);
        assert_eq!(entries_for(|i, _| (i - 3).clamp(0, 30)), 0);
        assert_eq!(entries_for(|i, j| j / 3 * 6 + j % 3 + i), 0);
    }

    #[test]
    fn tables_are_as_small_as_the_irregularity() {
        assert_eq!(entries_for(|i, j| j * j * j % 101 + 5 * i), 39);
        assert_eq!(entries_for(|i, j| (i * i * j + j * j * j) % 101), 780);
    }
}
