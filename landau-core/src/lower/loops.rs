//! Builds generated loops from the executions of a loop site.

use super::Lowerer;
use super::fit::{Domain, Point, Sample};
use super::segments::{Segments, align};
use crate::diagnostic::Fallible;
use crate::ir::{Atom, Expr, Index, Stmt, Usage};
use crate::plan::schedule::script::{Part, Site};
use std::collections::BTreeMap;
use std::ops::Range;

impl Lowerer<'_> {
    /// `starts` has, for each point of `outer`, where the loop's numbers start.
    pub(super) fn rolled(&mut self, outer: &Domain, site: Site, starts: &[u32]) -> Fallible<Vec<Stmt>> {
        let script = &self.plan.script;
        let name = match site {
            Site::Source(site) => self.trace.loop_names[site].as_str(),
            Site::Made(job) => job,
        };
        let ranges: Vec<_> = starts.iter().map(|&start| script.iterations_of(start)).collect();
        let spare = self.context.options.tuning.spare_segments;
        let Some(loops) = align(script, &ranges, false, spare) else {
            return self.irregular(outer, name, &ranges);
        };

        let before = (self.table_entries, self.counts, self.budget.spent);
        let plain = self.segmented(outer, name, &loops);
        let entries = self.table_entries - before.0;
        let sequence_of =
            |segment: &Range<usize>| &script.sequences[script.iterations[segment.start].sequence as usize];
        let is_innermost =
            || loops.iter().flatten().flatten().flat_map(sequence_of).all(|part| matches!(part, Part::Fragment(_)));
        if entries > self.context.options.tuning.small_table
            && is_innermost()
            && let Some(finer) = align(script, &ranges, true, spare).filter(|finer| finer.len() > loops.len())
        {
            let after = (self.table_entries, self.counts, self.budget.spent);
            (self.table_entries, self.counts, self.budget.spent) = before;
            let split = self.segmented(outer, name, &finer)?;
            if self.table_entries - before.0 < entries / 2 {
                return Ok(split);
            }
            (self.table_entries, self.counts, self.budget.spent) = after;
        }
        plain
    }

    fn segmented(&mut self, outer: &Domain, name: &str, loops: &[Segments]) -> Fallible<Vec<Stmt>> {
        let mut statements = Vec::new();
        for segments in loops {
            statements.extend(self.segment_loop(outer, name, segments)?);
        }
        Ok(statements)
    }

    fn segment_loop(&mut self, outer: &Domain, name: &str, segments: &Segments) -> Fallible<Vec<Stmt>> {
        let iterations = self.plan.script.iterations.as_slice();
        let (mut points, mut firsts, mut sequence) = (Vec::new(), Vec::new(), 0);
        for (owner, segment) in (0..).zip(segments) {
            for body in &iterations[segment.clone().unwrap_or_default()] {
                points.push(Point { owner, count: body.counter });
                firsts.push(body.first);
                sequence = body.sequence;
            }
        }
        let domain = Domain { outer: Some(outer), counter: self.locals.add(name), points };
        let body = self.body(&domain, sequence, &firsts)?;
        if segments.iter().all(|segment| segment.as_ref().is_some_and(|segment| segment.len() == 1)) {
            // No formula depends on a counter that takes one value per execution.
            return Ok(body);
        }
        let counts =
            |segment: &Range<usize>| iterations[segment.start].counter..iterations[segment.end - 1].counter + 1;
        let bounds: Vec<_> = segments.iter().map(|segment| segment.as_ref().map(counts)).collect();
        self.for_loop(&domain, &bounds, body)
    }

    /// `bounds` has the counts of each execution that runs at all.
    fn for_loop(&mut self, domain: &Domain, bounds: &[Option<Range<u32>>], body: Vec<Stmt>) -> Fallible<Vec<Stmt>> {
        let (from, to) = fit_bounds(domain.outer.expect("a loop runs within the function"), bounds);
        self.charge_table(from.table_entries() + to.table_entries())?;
        Ok(vec![Stmt::For { counter: domain.counter, from, to, body }])
    }

    /// A loop whose iterations follow no short pattern: it counts the non-empty ones, and switches on their sequence.
    fn irregular(&mut self, outer: &Domain, name: &str, executions: &[Range<usize>]) -> Fallible<Vec<Stmt>> {
        #[derive(Default)]
        struct Arm {
            /// Counted by rank among the execution's iterations of this sequence.
            points: Vec<Point>,
            firsts: Vec<u32>,
        }
        let (mut points, mut sequences, mut ranks) = (Vec::new(), Vec::new(), Vec::new());
        let mut arms: BTreeMap<u32, Arm> = BTreeMap::new();
        for (owner, execution) in (0..).zip(executions) {
            for (count, body) in (0..).zip(&self.plan.script.iterations[execution.clone()]) {
                let arm = arms.entry(body.sequence).or_default();
                let rank = arm.points.last().filter(|last| last.owner == owner).map_or(0, |last| last.count + 1);
                arm.points.push(Point { owner, count: rank });
                arm.firsts.push(body.first);
                ranks.push(Sample { point: points.len() as u32, value: rank.into() });
                sequences.push(body.sequence);
                points.push(Point { owner, count });
            }
        }
        let domain = Domain { outer: Some(outer), counter: self.locals.add(name), points };
        let order: Vec<_> = arms.keys().copied().collect();
        let mut bodies = Vec::new();
        let mut shared_rank = None;
        for (sequence, Arm { points, firsts }) in arms {
            let counter = if order.len() == 1 { domain.counter } else { self.locals.add("rank") };
            let mut body = self.body(&Domain { outer: Some(outer), counter, points }, sequence, &firsts)?;
            if counter != domain.counter && Usage::of(&body, &[]).counters.contains(&counter) {
                let value = Index::clone(shared_rank.get_or_insert_with(|| domain.fit(&ranks)));
                body =
                    vec![Stmt::With { counter, index: Expr::Whole(value), count: (firsts.len() as i64).into(), body }];
            }
            bodies.push(body);
        }
        let body = if bodies.len() == 1 {
            bodies.remove(0)
        } else {
            let choices = (0..).zip(sequences).map(|(point, sequence)| Sample {
                point,
                value: order.partition_point(|&other| other < sequence) as i64,
            });
            let selector = domain.fit(&choices.collect::<Vec<_>>());
            self.charge_table(selector.table_entries() + shared_rank.map_or(0, |rank| rank.table_entries()))?;
            vec![Stmt::Switch { selector, arms: bodies }]
        };
        let bounds: Vec<_> =
            executions.iter().map(|execution| (!execution.is_empty()).then_some(0..execution.len() as u32)).collect();
        self.for_loop(&domain, &bounds, body)
    }
}

/// Formulas for the bounds that also give an empty loop wherever it does not run.
fn fit_bounds(outer: &Domain, bounds: &[Option<Range<u32>>]) -> (Index, Index) {
    let fit = |end: fn(&Range<u32>) -> u32, where_idle: Option<u32>| {
        let sample = |(point, bounds): (u32, &Option<Range<u32>>)| {
            Some(Sample { point, value: bounds.as_ref().map(end).or(where_idle)?.into() })
        };
        outer.fit(&Vec::from_iter((0..).zip(bounds).filter_map(sample)))
    };
    let idle: Vec<_> =
        (0..).zip(bounds).filter(|(_, bounds)| bounds.is_none()).map(|(point, _)| outer.counters_at(point)).collect();
    let (from, to) = (fit(|range| range.start, None), fit(|range| range.end, None));
    let least = bounds.iter().flatten().map(|range| range.start).min().unwrap_or(0);
    let most = bounds.iter().flatten().map(|range| range.end).max().unwrap_or(0);
    let candidates = [
        (from.clone(), to.clone()),
        (from.clone(), Atom::Min(Box::new(to.clone()), most).into()),
        (Atom::Max(Box::new(from), least).into(), to),
    ];
    let is_empty_where_idle = |(from, to): &(Index, Index)| {
        idle.iter().all(|counters| {
            let ends = from.evaluate(counters).zip(to.evaluate(counters));
            ends.is_some_and(|(from, to)| 0 <= to && to <= from && from <= i64::from(u32::MAX))
        })
    };
    let exact = || (fit(|range| range.start, Some(least)), fit(|range| range.end, Some(least)));
    candidates.into_iter().find(is_empty_where_idle).unwrap_or_else(exact)
}
