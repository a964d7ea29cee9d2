//! Splits the executions of a loop into stretches of like iterations, and lines those up across executions.
//!
//! `for j … if (i != j)` becomes two loops, before and after `i`; a special first iteration is peeled off.

use crate::plan::schedule::script::{Body, Part, Script};
use crate::progression::extent;
use crate::trace::value::{Origin, Value};
use std::ops::Range;

/// Iterations with consecutive counters, as a range of [`Script::iterations`], after their sequence. A gap in the
/// counters has neither.
type Segment = (Option<u32>, Range<usize>);

/// The iterations that one generated loop takes from each execution, if any.
pub type Segments = Vec<Option<Range<usize>>>;

/// The segments of each generated loop. `None` if the executions are too unlike.
///
/// With `is_fine`, a segment also ends where an address changes its stride, as at a periodic boundary.
pub fn align(script: &Script, executions: &[Range<usize>], is_fine: bool, spare: isize) -> Option<Vec<Segments>> {
    let least =
        executions.iter().filter(|range| !range.is_empty()).map(|range| script.iterations[range.start].counter).min();
    let split: Vec<_> =
        executions.iter().map(|range| split(script, range.clone(), least.unwrap_or(0), is_fine)).collect();
    let mut sequences: Vec<_> = split.iter().flatten().filter_map(|(sequence, _)| *sequence).collect();
    sequences.dedup();
    sequences.sort_unstable();
    sequences.dedup();
    let most = sequences.len().saturating_add_signed(spare);

    // A common supersequence, grown from the longest execution. The search is quadratic, and so bounded.
    const LONGEST_SEARCHED: usize = 32;
    let longest = split.iter().max_by_key(|segments| segments.len())?;
    let mut common: Vec<_> = longest.iter().map(|(sequence, _)| *sequence).collect();
    let is_short = |common: &[Option<u32>]| {
        common.iter().flatten().count() <= most && (executions.len() == 1 || common.len() <= LONGEST_SEARCHED)
    };
    for segments in &split {
        let mut at = 0;
        for &(own, _) in segments {
            match common[at..].iter().position(|&sequence| sequence == own) {
                Some(offset) => at += offset,
                None => common.insert(at, own),
            }
            at += 1;
        }
        if !is_short(&common) {
            return None;
        }
    }

    let mut loops = vec![vec![None; executions.len()]; common.len()];
    for (execution, segments) in split.into_iter().enumerate() {
        let mut at = 0;
        for (own, iterations) in segments {
            at += common[at..].iter().position(|&sequence| sequence == own)?;
            loops[at][execution] = own.map(|_| iterations);
            at += 1;
        }
    }
    loops.retain(|segments| segments.iter().any(Option::is_some));
    Some(loops)
}

fn split(script: &Script, execution: Range<usize>, first_counter: u32, is_fine: bool) -> Vec<Segment> {
    let iterations = script.iterations.as_slice();
    let (mut segments, mut start, mut next_counter) = (Vec::new(), execution.start, first_counter);
    while start < execution.end {
        let (first, mut end) = (iterations[start], start + 1);
        while end < execution.end
            && iterations[end].sequence == first.sequence
            && iterations[end].counter == iterations[end - 1].counter + 1
            && !(is_fine && end - start >= 2 && changes_stride(script, &iterations[end - 2..=end]))
        {
            end += 1;
        }
        if first.counter != next_counter {
            segments.push((None, start..start));
        }
        segments.push((Some(first.sequence), start..end));
        (start, next_counter) = (end, iterations[end - 1].counter + 1);
    }
    segments
}

/// Whether some address or whole number fails to be affine over three iterations.
fn changes_stride(script: &Script, three: &[Body]) -> bool {
    script.sequences[three[0].sequence as usize].iter().enumerate().any(|(position, part)| {
        let Part::Fragment(fragment) = part else { return false };
        let [a, b, c] =
            [0, 1, 2].map(|at| &script.numbers[script.starts[three[at].first as usize + position] as usize..]);
        (0..script.number_count(*fragment)).any(|at| {
            let is_listed = |number: u32| matches!(Value::from_bits(number).origin(), Origin::Constant(_));
            let numbers = [a[at], b[at], c[at]];
            extent(&numbers.map(i64::from), 1).0 < 3 && !numbers.into_iter().any(is_listed)
        })
    })
}
