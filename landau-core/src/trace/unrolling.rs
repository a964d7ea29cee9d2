//! Chooses which loops of a trace stay loops.

use super::record::{EventKind, NONE, Trace};
use crate::Tuning;
use std::ops::Range;

/// Deeper loops are unrolled, which keeps the passes over generated code shallow.
const DEEPEST_LOOP: usize = 24;

/// What all the executions of one loop site have in common.
#[derive(Clone, Copy)]
struct Census {
    executions: u32,
    most_trips: u32,
    least_work: u32,
    most_work: u32,
    too_deep: bool,
}

/// By site. `work` gives the operations that come before a node.
pub fn kept_loops(trace: &Trace, tuning: &Tuning, work: impl Fn(u32) -> u32) -> Vec<bool> {
    let blank = Census { executions: 0, most_trips: 0, least_work: u32::MAX, most_work: 0, too_deep: false };
    let mut sites = vec![blank; trace.loop_names.len()];
    let mut parents = vec![NONE; sites.len()];
    let mut open: Vec<(u32, u32, u32)> = Vec::new();
    for event in &trace.events {
        match event.kind {
            EventKind::Enter { site } => {
                parents[site as usize] = open.last().map_or(NONE, |outer| outer.0);
                sites[site as usize].too_deep = open.len() >= DEEPEST_LOOP;
                open.push((site, work(event.at), 0));
            }
            EventKind::Iteration { .. } => open.last_mut().expect("iterations are inside loops").2 += 1,
            EventKind::Exit => {
                let (site, before, trips) = open.pop().expect("loops nest");
                let (census, done) = (&mut sites[site as usize], work(event.at) - before);
                census.executions += 1;
                census.most_trips = census.most_trips.max(trips);
                census.least_work = census.least_work.min(done);
                census.most_work = census.most_work.max(done);
            }
            _ => {}
        }
    }
    let mut kept = vec![false; sites.len()];
    let mut holds_loop = vec![false; sites.len()];
    // An inner site is numbered after the one around it.
    for (site, census) in sites.iter().enumerate().rev() {
        // Unrolling a loop that does different work each time would give the block around it many forms.
        let has_few_forms = census.least_work == census.most_work || census.most_trips <= 3 || census.executions <= 2;
        let is_small = census.most_trips <= tuning.short_loop
            && census.most_work <= tuning.small_loop
            && has_few_forms
            && !holds_loop[site];
        let is_trivial = census.most_work == 0 || work(trace.nodes.len() as u32) <= tuning.small_function;
        kept[site] = !(is_small || is_trivial || census.too_deep);
        if parents[site] != NONE {
            holds_loop[parents[site] as usize] |= kept[site] || holds_loop[site];
        }
    }
    kept
}

/// The runs of nodes between the marks of loops that stay, where they make more than one block.
pub fn long_stretches(trace: &Trace, tuning: &Tuning) -> Vec<Range<u32>> {
    let (kept, mut stretches, mut open, mut start) =
        (kept_loops(trace, tuning, |node| node), Vec::new(), Vec::new(), 0);
    for event in &trace.events {
        let is_mark = match (event.kind, open.as_slice()) {
            (EventKind::Enter { site }, _) => {
                open.push(kept[site as usize]);
                kept[site as usize]
            }
            (EventKind::Iteration { .. }, &[.., is_kept]) => is_kept,
            (EventKind::Exit, _) => open.pop() == Some(true),
            _ => false,
        };
        if is_mark {
            if event.at - start > tuning.largest_block {
                stretches.push(start..event.at);
            }
            start = event.at;
        }
    }
    stretches.extend(Some(start..trace.nodes.len() as u32).filter(|last| last.len() > tuning.largest_block as usize));
    stretches
}
