//! Decides which of a trace's loops stay loops, and removes the marks of the others. No other pass removes any.
//!
//! ```text
//! k = 0:  %0 = x[0] * x[0]              %0 = x[0] * x[0]
//! k = 1:  %1 = x[1] * x[1]      =>      %1 = x[1] * x[1]
//! ```
//!
//! It runs again whenever a pass has added loops or found dead code. A loop that it has unrolled is gone for good.

use crate::Tuning;
use crate::id::{IdMap, NodeId, SiteId};
use crate::trace::record::{Action, EventKind, Mark, Trace};

/// Deeper loops are unrolled, which keeps the passes over generated code shallow.
const DEEPEST_LOOP: usize = 24;
/// A loop with more operations must repeat its bodies often, however many it has, and would take long to reroll.
const LONGEST_IRREGULAR: u32 = 200_000;

/// The least and the most of some counts.
#[derive(Clone, Copy, Default)]
struct Spread(Option<(u32, u32)>);

impl Spread {
    fn include(&mut self, count: u32) {
        let (least, most) = if let Some(known) = self.0 { known } else { (count, count) };
        self.0 = Some((if count < least { count } else { least }, if count > most { count } else { most }));
    }

    fn most(self) -> u32 {
        self.0.map_or(0, |(_, most)| most)
    }

    fn varies(self) -> bool {
        self.0.is_some_and(|(least, most)| least != most)
    }
}

/// What is counted over all the executions of one loop site. Work is in operations.
#[derive(Clone, Default)]
struct Statistics {
    parent: Option<SiteId>,
    depth: usize,
    executions: u32,
    execution_work: Spread,
    iteration_work: Spread,
    total_work: u32,
    /// Not counting inner loops.
    own_work: u32,
    /// The distinct amounts of such work in an iteration.
    kinds: Vec<u32>,
    /// Per execution: the iterations that have a mark, and the distance from the first to the last.
    marked_trips: Spread,
    lengths: Spread,
    /// In all: the iterations that do anything, and the sum of the lengths.
    busy_trips: u32,
    trips: u32,
}

/// An execution that has not ended.
#[derive(Default)]
struct Open {
    site: SiteId,
    start: u32,
    iteration_start: u32,
    inner_work: u32,
    trips: u32,
    counters: Spread,
}

impl Statistics {
    fn end_iteration(&mut self, open: &mut Open, now: u32, tuning: &Tuning) {
        let work = now - open.iteration_start;
        if work > 0 {
            let own = work - open.inner_work;
            self.iteration_work.include(work);
            (self.own_work, self.busy_trips) = (self.own_work + own, self.busy_trips + 1);
            let is_like_last = matches!(self.kinds[..], [.., last] if last == own);
            if !is_like_last && self.kinds.len() < tuning.many_kinds && !self.kinds.contains(&own) {
                self.kinds.push(own);
            }
        }
        (open.iteration_start, open.inner_work) = (now, 0);
    }

    /// Whether it would have nearly a body for each iteration, and tables to choose between them.
    fn has_many_bodies(&self, tuning: &Tuning) -> bool {
        let kinds = self.kinds.len();
        kinds == tuning.many_kinds || kinds > 2 && self.busy_trips < tuning.iterations_per_kind * kinds as u32
    }

    fn is_sparse(&self) -> bool {
        2 * self.busy_trips < self.trips
    }
}

/// Per site. An inner site is numbered after the one around it.
fn statistics(trace: &Trace, work_before: &dyn Fn(NodeId) -> u32, tuning: &Tuning) -> IdMap<SiteId, Statistics> {
    let (mut sites, mut stack) = (IdMap::filled(trace.loop_names.end(), Statistics::default()), Vec::<Open>::new());
    for event in &trace.events {
        let EventKind::Mark(mark) = event.kind else { continue };
        match (mark, stack.as_mut_slice()) {
            (Mark::Enter(site), outer) => {
                let start = work_before(event.at);
                (sites[site].parent, sites[site].depth) = (outer.last().map(|outer| outer.site), outer.len());
                stack.push(Open { site, start, iteration_start: start, ..Open::default() });
            }
            (Mark::Iteration(counter), [.., open]) => {
                sites[open.site].end_iteration(open, work_before(event.at), tuning);
                open.counters.include(counter);
                open.trips += 1;
            }
            (Mark::Exit, [outer @ .., open]) => {
                let (site, work) = (&mut sites[open.site], work_before(event.at) - open.start);
                let length = open.counters.0.map_or(0, |(first, last)| last - first + 1);
                site.end_iteration(open, open.start + work, tuning);
                site.execution_work.include(work);
                site.marked_trips.include(open.trips);
                site.lengths.include(length);
                (site.executions, site.total_work) = (site.executions + 1, site.total_work + work);
                site.trips = site.trips.saturating_add(length);
                outer.last_mut().into_iter().for_each(|outer| outer.inner_work += work);
                stack.pop();
            }
            _ => {}
        }
    }
    sites
}

/// A trace's operations, and about how many of them would be printed: a regular loop counts for one iteration.
pub fn printed_work(trace: &Trace, tuning: &Tuning) -> (u64, u64) {
    let (mut work_before, mut work) = (IdMap::filled(trace.nodes.end() + 1, 0), 0);
    for id in trace.nodes.ids() {
        work += matches!(trace.nodes[id].action, Action::Compute(_)) as u32;
        work_before[id + 1] = work;
    }
    let sites = statistics(trace, &|node| work_before[node], tuning);
    let saved = |site: &Statistics| {
        let bodies: u32 = site.kinds.iter().sum();
        let is_irregular = site.has_many_bodies(tuning) && site.own_work <= LONGEST_IRREGULAR;
        if is_irregular { 0 } else { site.own_work.saturating_sub(bodies) }
    };
    (work.into(), (work - sites.iter().map(saved).sum::<u32>()).into())
}

/// A loop together with those inside it.
#[derive(Clone, Copy, Default)]
struct Nest {
    irregular_work: u32,
    longest: u32,
    /// How many loops of varying length lie one within another: two in Gaussian elimination, whose rows all differ.
    varying_lengths: u32,
    holds_loop: bool,
}

/// `live_work` has, per node, the operations before it that generate code. Without it, every node counts.
pub fn unroll(trace: &mut Trace, live_work: Option<&IdMap<NodeId, u32>>, tuning: &Tuning) {
    let work_before = &|node: NodeId| if let Some(work) = live_work { work[node] } else { node.number() };
    let sites = statistics(trace, work_before, tuning);
    let is_small_function = work_before(trace.nodes.end()) <= tuning.small_function;
    let (mut nests, mut is_unrolled) = (IdMap::filled(sites.end(), Nest::default()), IdMap::filled(sites.end(), false));
    let mut is_unrolled_whole = is_unrolled.clone();
    for (index, site) in sites.enumerated().rev() {
        let (mut nest, work) = (nests[index], site.execution_work.most());
        nest.irregular_work += if site.has_many_bodies(tuning) || site.is_sparse() { site.own_work } else { 0 };
        nest.longest = nest.longest.max(site.lengths.most());
        nest.varying_lengths += u32::from(site.lengths.varies());

        // Unrolling executions that differ would make the loop around them irregular.
        let are_alike = !site.execution_work.varies();
        let is_irregular = 2 * nest.irregular_work >= site.total_work || nest.varying_lengths > 1;
        is_unrolled_whole[index] = are_alike
            && (site.iteration_work.varies() || site.is_sparse())
            && (is_irregular && work <= tuning.irregular_nest
                || nest.longest <= tuning.short_loop && work <= tuning.short_nest);

        let trips = site.marked_trips.most();
        let has_few_forms = are_alike || trips <= tuning.tiny_loop || site.executions <= tuning.few_executions;
        let is_small = trips <= tuning.short_loop && work <= tuning.small_loop && has_few_forms;
        is_unrolled[index] = is_unrolled_whole[index]
            || is_small && !nest.holds_loop
            || work == 0
            || is_small_function
            || site.depth >= DEEPEST_LOOP;

        if let Some(parent) = site.parent {
            let outer = &mut nests[parent];
            outer.irregular_work += nest.irregular_work;
            outer.longest = outer.longest.max(nest.longest);
            outer.varying_lengths = outer.varying_lengths.max(nest.varying_lengths);
            outer.holds_loop |= !is_unrolled_whole[index] && (nest.holds_loop || !is_unrolled[index]);
        }
    }
    for (index, site) in sites.enumerated() {
        is_unrolled_whole[index] |= site.parent.is_some_and(|parent| is_unrolled_whole[parent]);
        is_unrolled[index] |= is_unrolled_whole[index];
    }
    if sites.iter().zip(is_unrolled.iter()).any(|(site, &is_unrolled)| is_unrolled && site.executions > 0) {
        remove_marks(trace, &is_unrolled);
    }
}

fn remove_marks(trace: &mut Trace, is_unrolled: &IdMap<SiteId, bool>) {
    let mut stays = Vec::new();
    trace.events.retain(|event| match event.kind {
        EventKind::Mark(Mark::Enter(site)) => {
            stays.push(!is_unrolled[site]);
            !is_unrolled[site]
        }
        EventKind::Mark(Mark::Iteration(_)) => matches!(stays[..], [.., true]),
        EventKind::Mark(Mark::Exit) => matches!(stays.pop(), Some(true)),
        _ => true,
    });
}
