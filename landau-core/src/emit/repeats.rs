//! Finds what repeats in a long list of indices, such as the pattern of a grid's Jacobian.

use crate::progression::extent;

/// Shorter lists are printed as they are.
const SHORTEST_LIST: usize = 512;
const LONGEST_BLOCK: usize = 512;
const FEWEST_COPIES: usize = 4;

/// `count` copies of `block`, each `step` above the one before.
pub struct Repeat<'a> {
    pub block: &'a [u32],
    pub count: usize,
    pub step: u32,
}

/// `None` unless they are much shorter than the list.
pub fn find(numbers: &[u32]) -> Option<Vec<Repeat<'_>>> {
    if numbers.len() < SHORTEST_LIST {
        return None;
    }
    let (mut repeats, mut plain_start, mut at) = (Vec::new(), 0, 0);
    let wide = Vec::from_iter(numbers.iter().map(|&number| i64::from(number)));
    let plain = |block| Repeat { block, count: 1, step: 0 };
    while at < numbers.len() {
        let Some(repeat) = at_start(&numbers[at..], &wide[at..]) else {
            // Searching ever more seldom keeps an irregular list cheap.
            at += 1 + (at - plain_start) / 4;
            continue;
        };
        repeats.extend((plain_start < at).then(|| plain(&numbers[plain_start..at])));
        at += repeat.block.len() * repeat.count;
        plain_start = at;
        repeats.push(repeat);
    }
    repeats.extend((plain_start < numbers.len()).then(|| plain(&numbers[plain_start..])));
    let size: usize = repeats.iter().map(|repeat| 3 + repeat.block.len()).sum();
    (4 * size <= numbers.len()).then_some(repeats)
}

/// The one that saves the most, of those that start the list.
fn at_start<'a>(numbers: &'a [u32], wide: &[i64]) -> Option<Repeat<'a>> {
    let (mut best, mut saved) = (None, 2 * FEWEST_COPIES);
    for length in 1..=LONGEST_BLOCK.min(numbers.len() / FEWEST_COPIES) {
        if best.as_ref().is_some_and(|best: &Repeat| length % best.block.len() == 0 && length < saved) {
            continue;
        }
        let (end, step) = extent(wide, length);
        let Ok(step) = u32::try_from(step) else { continue };
        let count = end / length;
        if count >= FEWEST_COPIES && (count - 1) * length > saved {
            (best, saved) = (Some(Repeat { block: &numbers[..length], count, step }), (count - 1) * length);
        }
    }
    best
}
