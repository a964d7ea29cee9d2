//! Unrolls small nests of loops whose iterations differ, as they do once known zeros have gone.
//!
//! Such a loop would have nearly a body for each iteration anyway, and tables to choose between them.

use crate::Tuning;
use crate::trace::record::{EventKind, NONE, Trace};

/// A loop with this many kinds of iteration is irregular however long it is.
const MANY_KINDS: usize = 8;

/// All the executions of one loop site.
#[derive(Clone, Default)]
struct Census {
    parent: u32,
    /// The least and the most operations of an execution, and of an iteration.
    executions: Option<(u32, u32)>,
    iterations: Option<(u32, u32)>,
    total_work: u32,
    /// Not counting inner loops.
    own_work: u32,
    /// The distinct amounts of such work in an iteration.
    kinds: Vec<u32>,
    /// Iterations that do anything, and all of them.
    busy_trips: u32,
    trips: u32,
    /// The least and the most iterations of an execution.
    lengths: Option<(u32, u32)>,
}

struct Open {
    site: usize,
    start: u32,
    iteration_start: u32,
    inner_work: u32,
    counters: Option<(u32, u32)>,
}

fn include(range: &mut Option<(u32, u32)>, value: u32) {
    *range = Some(match *range {
        Some((least, most)) => (if value < least { value } else { least }, if value > most { value } else { most }),
        None => (value, value),
    });
}

impl Census {
    fn end_iteration(&mut self, open: &mut Open, at: u32) {
        let work = at - open.iteration_start;
        if work > 0 {
            let own = work - open.inner_work;
            include(&mut self.iterations, work);
            (self.own_work, self.busy_trips) = (self.own_work + own, self.busy_trips + 1);
            if !matches!(self.kinds[..], [.., last] if last == own)
                && self.kinds.len() < MANY_KINDS
                && !self.kinds.contains(&own)
            {
                self.kinds.push(own);
            }
        }
        (open.iteration_start, open.inner_work) = (at, 0);
    }

    fn is_irregular(&self) -> bool {
        let kinds = self.kinds.len();
        kinds == MANY_KINDS || kinds > 2 && 4 * kinds as u32 > self.busy_trips || self.is_sparse()
    }

    fn is_sparse(&self) -> bool {
        2 * self.busy_trips < self.trips
    }
}

fn census(trace: &Trace) -> Vec<Census> {
    let (mut sites, mut stack) =
        (vec![Census { parent: NONE, ..Census::default() }; trace.loop_names.len()], Vec::<Open>::new());
    for event in &trace.events {
        let at = event.at;
        match (event.kind, stack.as_mut_slice()) {
            (EventKind::Enter { site }, outer) => {
                sites[site as usize].parent = outer.last().map_or(NONE, |outer| outer.site as u32);
                stack.push(Open { site: site as usize, start: at, iteration_start: at, inner_work: 0, counters: None });
            }
            (EventKind::Iteration { counter }, [.., open]) => {
                sites[open.site].end_iteration(open, at);
                include(&mut open.counters, counter);
            }
            (EventKind::Exit, [outer @ .., open]) => {
                let (census, work) = (&mut sites[open.site], at - open.start);
                census.end_iteration(open, at);
                include(&mut census.executions, work);
                let trips = open.counters.map_or(0, |(first, last)| last - first + 1);
                census.trips = census.trips.saturating_add(trips);
                include(&mut census.lengths, trips);
                census.total_work += work;
                outer.last_mut().into_iter().for_each(|outer| outer.inner_work += work);
                stack.pop();
            }
            _ => {}
        }
    }
    sites
}

pub fn unroll_irregular_loops(trace: &mut Trace, tuning: &Tuning) {
    let sites = census(trace);
    // By site, with the loops inside it. An inner site is numbered after the one around it.
    let (mut irregular_work, mut most_trips) = (vec![0; sites.len()], vec![0; sites.len()]);
    // How many loops of varying length lie one within another: two in an elimination, whose rows are all unlike.
    let mut tapers = vec![0; sites.len()];
    for (site, census) in sites.iter().enumerate().rev() {
        irregular_work[site] += if census.is_irregular() { census.own_work } else { 0 };
        let (shortest, longest) = census.lengths.unwrap_or_default();
        most_trips[site] = longest.max(most_trips[site]);
        tapers[site] += u32::from(shortest != longest);
        if census.parent != NONE {
            let parent = census.parent;
            tapers[parent as usize] = tapers[site].max(tapers[parent as usize]);
            irregular_work[parent as usize] += irregular_work[site];
            most_trips[parent as usize] = most_trips[site].max(most_trips[parent as usize]);
        }
    }
    let mut is_unrolled = Vec::with_capacity(sites.len());
    for (site, census) in sites.iter().enumerate() {
        let (least, most) = census.executions.unwrap_or_default();
        let is_irregular =
            (2 * irregular_work[site] >= census.total_work || tapers[site] > 1) && most <= tuning.irregular_nest;
        let is_short = most_trips[site] <= tuning.short_loop && most <= tuning.short_nest;
        let varies = census.iterations.is_some_and(|(least, most)| least != most) || census.is_sparse();
        // Unrolling executions that differ would only make the loop around them irregular.
        let is_worthwhile = varies && least == most && (is_irregular || is_short);
        is_unrolled.push(is_worthwhile || is_unrolled.get(census.parent as usize) == Some(&true));
    }
    if is_unrolled.contains(&true) {
        let mut open = Vec::new();
        trace.events.retain(|event| match event.kind {
            EventKind::Enter { site } => {
                open.push(is_unrolled[site as usize]);
                !is_unrolled[site as usize]
            }
            EventKind::Iteration { .. } => open.last() == Some(&false),
            EventKind::Exit => open.pop() == Some(false),
            _ => true,
        });
    }
}
