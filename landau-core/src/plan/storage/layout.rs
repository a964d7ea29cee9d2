//! Where within a row each direction is stored.

use super::allocate::{Pool, pool_of};
use crate::Options;
use crate::analyse::seeds::{COLUMNS, SEEDS};
use crate::id::{Column, IdRange};
use crate::plan::derivatives::rows::Row;
use crate::runs::Runs;
use crate::trace::record::Trace;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::rc::Rc;

pub struct Layout {
    /// Sorted runs of directions, each with its offset.
    pub runs: Vec<(Range<Column>, u32)>,
    pub width: u32,
    /// Whether it ends with three directions and a spare element, so that they fill a vector of four.
    pub is_padded: bool,
}

impl Layout {
    fn packed(directions: &Runs, options: &Options) -> Self {
        let count = directions.count() as u32;
        let ends_with_three = count == 3 || directions.runs().last().is_some_and(|run| run.length() == 3);
        let is_padded = ends_with_three && options.precision.has_vectors();
        // The quad is stored and loaded again at once, which is slow if it straddles two cache lines.
        let mut width = if is_padded { (count + 1).next_multiple_of(4) - (count + 1) } else { 0 };
        let run = |run: Range<Column>| {
            width += run.length();
            (run.clone(), width - run.length())
        };
        let runs: Vec<_> = directions.iter().map(run).collect();
        Self { runs, width: width + u32::from(is_padded), is_padded }
    }

    pub fn directions(&self) -> Runs {
        self.runs.iter().map(|(run, _)| run.clone()).collect()
    }

    /// The offset of a direction, and how many directions from there on are stored consecutively.
    pub fn find(&self, direction: Column) -> (u32, u32) {
        let (run, offset) = match self.runs.as_slice() {
            [only] => only,
            runs => &runs[runs.partition_point(|(run, _)| run.end <= direction)],
        };
        (offset + (direction - run.start), run.end - direction)
    }
}

/// The rows of one variable share a layout if they are alike enough. They then form a matrix with affine addresses.
pub fn choose(trace: &Trace, rows: &[Row], options: &Options) -> Vec<Rc<Layout>> {
    let pool = |row: &Row| row.own_cell.map_or(Pool::Form(row.form, 0), |cell| pool_of(trace, trace.frame_of(cell)));
    let pools: Vec<_> = rows.iter().map(pool).collect();
    let mut members: FxHashMap<Pool, Vec<&Runs>> = FxHashMap::default();
    rows.iter().zip(&pools).for_each(|(row, &pool)| members.entry(pool).or_default().push(&row.pattern));
    let shared: FxHashMap<_, _> =
        members.into_iter().map(|(pool, patterns)| (pool, shared_layout(&patterns, options))).collect();

    let mut own: FxHashMap<&Runs, Rc<Layout>> = FxHashMap::default();
    let layouts = rows.iter().zip(pools).map(|(row, pool)| match &shared[&pool] {
        Some(layout) => Rc::clone(layout),
        None => Rc::clone(own.entry(&row.pattern).or_insert_with(|| Rc::new(Layout::packed(&row.pattern, options)))),
    });
    layouts.collect()
}

fn shared_layout(patterns: &[&Runs], options: &Options) -> Option<Rc<Layout>> {
    let union: Runs = patterns.iter().flat_map(|pattern| pattern.iter()).collect();
    let total: u64 = patterns.iter().map(|pattern| pattern.count()).sum();
    let is_dense = (union.count() * patterns.len() as u64) as f64 <= options.tuning.most_layout_growth * total as f64;
    // A few small gaps are cheaper to store than to step around.
    let with_gaps_filled = |part: Range<Column>| {
        let own: Runs = union.within(part).collect();
        let most = own.count() + own.count() / options.tuning.directions_per_gap.max(1);
        match own.runs() {
            [first, .., last] if u64::from(last.end - first.start) <= most => (first.start..last.end).into(),
            _ => own,
        }
    };
    is_dense.then(|| Rc::new(Layout::packed(&with_gaps_filled(COLUMNS).union(&with_gaps_filled(SEEDS)), options)))
}
