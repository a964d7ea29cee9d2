//! Gives addresses to the things that outlive their block.
//!
//! Addresses follow the source's own arrays, so that a regular loop gets regular addresses. Each variable has a pool,
//! and each of its lifetimes reuses the space of the one before if that is dead.

use crate::plan::scalars::steps::Steps;
use crate::trace::record::{NONE, Trace};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Pool {
    Variable(u32),
    /// For results that no variable holds. The numbers only tell pools apart.
    Anonymous(u32, u32),
}

#[derive(Clone, Copy)]
pub struct Claim {
    /// The cell that it belongs in, or [`NONE`].
    pub home: u32,
    /// Used if it has no home.
    pub pool: Pool,
    pub start: u32,
    pub end: u32,
    pub width: u32,
    pub starts_as_zeros: bool,
}

/// Zeros to write at the start of a step.
pub struct Fill {
    pub time: u32,
    pub address: u32,
    pub length: u32,
}

#[derive(Default)]
pub struct Allocation {
    /// By claim. Meaningless if `size` passes 32 bits.
    pub addresses: Vec<u32>,
    /// In order of time.
    pub fills: Vec<Fill>,
    pub size: u64,
}

/// The claims of one frame, or a single claim without a home.
struct Group {
    pool: Pool,
    start: u32,
    end: u32,
    first_cell: u32,
    last_cell: u32,
    starts_as_zeros: bool,
    /// Whether two claims want one cell at once. Then every claim gets a place of its own.
    is_contended: bool,
    size: u64,
    base: u64,
}

#[derive(Clone, Copy, Default)]
struct Cell {
    /// The first step at which a new claim may start.
    free_from: u32,
    /// The widest claim; later, the offset within the group.
    width: u32,
}

pub fn pool_of(trace: &Trace, frame: usize) -> Pool {
    Pool::Variable(trace.frames[frame].variable)
}

/// Claims on one cell must come in order of time. With `may_touch`, one may start in the step where another ends.
pub fn allocate(trace: &Trace, steps: &Steps, claims: &[Claim], may_touch: bool) -> Allocation {
    let gap = u32::from(!may_touch);
    let mut cells = vec![Cell::default(); if claims.is_empty() { 0 } else { trace.cell_count as usize }];
    let mut groups: Vec<Group> = Vec::new();
    let mut group_of_frame = vec![NONE; trace.frames.len()];
    let mut memberships = Vec::with_capacity(claims.len());
    let mut last_frame = (NONE, 0);

    for claim in claims {
        let mut id = groups.len();
        let (mut pool, mut start) = (claim.pool, claim.start);
        let mut is_contended = true;
        if claim.home != NONE {
            if last_frame.0 != claim.home {
                last_frame = (claim.home, trace.frame_of(claim.home));
            }
            let frame = last_frame.1;
            if group_of_frame[frame] == NONE {
                group_of_frame[frame] = id as u32;
            }
            (id, pool) = (group_of_frame[frame] as usize, pool_of(trace, frame));
            let cell = &mut cells[claim.home as usize];
            is_contended = claim.start < cell.free_from || claim.starts_as_zeros && cell.width > 0;
            *cell = Cell { free_from: claim.end + gap, width: cell.width.max(claim.width) };
            if claim.starts_as_zeros {
                start = start.min(steps.of_frame[frame]);
            }
        }
        if id == groups.len() {
            let (first_cell, last_cell) = (claim.home, claim.home);
            groups.push(Group {
                pool,
                start,
                end: 0,
                first_cell,
                last_cell,
                starts_as_zeros: false,
                is_contended,
                size: 0,
                base: 0,
            });
        }
        groups[id].add(claim, start, is_contended);
        memberships.push(id);
    }

    for group in groups.iter_mut().filter(|group| !group.is_contended) {
        group.size = lay_out(&mut cells[group.first_cell as usize..=group.last_cell as usize]);
    }
    let size = place(&mut groups, gap);
    let zeroed = groups.iter().filter(|group| group.starts_as_zeros);
    let mut fills: Vec<_> =
        zeroed.map(|group| Fill { time: group.start, address: group.base as u32, length: group.size as u32 }).collect();
    fills.sort_by_key(|fill| fill.time);

    let address = |(claim, &id): (&Claim, &usize)| {
        let group = &mut groups[id];
        if group.is_contended {
            group.base += u64::from(claim.width);
            (group.base - u64::from(claim.width)) as u32
        } else {
            (group.base + u64::from(cells[claim.home as usize].width)) as u32
        }
    };
    Allocation { addresses: claims.iter().zip(&memberships).map(address).collect(), fills, size }
}

impl Group {
    fn add(&mut self, claim: &Claim, start: u32, is_contended: bool) {
        self.start = self.start.min(start);
        self.end = self.end.max(claim.end);
        self.first_cell = self.first_cell.min(claim.home);
        self.last_cell = self.last_cell.max(claim.home);
        self.starts_as_zeros |= claim.starts_as_zeros;
        self.is_contended |= is_contended;
        self.size += u64::from(claim.width);
    }
}

/// Replaces each cell's width by its offset, and returns the total size.
fn lay_out(cells: &mut [Cell]) -> u64 {
    let widest = cells.iter().map(|cell| u64::from(cell.width)).max().unwrap_or(0);
    let total: u64 = cells.iter().map(|cell| u64::from(cell.width)).sum();
    let used = cells.iter().filter(|cell| cell.width > 0).count() as u64;
    let is_affordable = |slots: u64| slots * widest <= 4 * total;

    // Closing the holes keeps indices affine only if the holes are periodic, as with three of every six elements.
    let run = cells.iter().position(|cell| cell.width == 0).unwrap_or(cells.len());
    let period = run + cells[run..].iter().position(|cell| cell.width > 0).unwrap_or(0);
    let is_periodic = cells.iter().enumerate().all(|(at, cell)| (cell.width > 0) == (at % period < run));
    let keeps_holes = !is_periodic && is_affordable(cells.len() as u64);

    let mut size = 0;
    for cell in cells {
        let width = u64::from(std::mem::replace(&mut cell.width, size as u32));
        size += if keeps_holes || width > 0 && is_affordable(used) { widest } else { width };
    }
    size
}

/// Sets each group's base, and returns the total size.
fn place(groups: &mut [Group], gap: u32) -> u64 {
    struct Stack {
        base: u64,
        top: Option<usize>,
        size: u64,
    }
    let mut order: Vec<usize> = (0..groups.len()).collect();
    order.sort_by_key(|&id| groups[id].start);
    let mut numbers = FxHashMap::default();
    let mut stacks = Vec::new();
    let mut stack_of = vec![0; groups.len()];
    for id in order {
        stack_of[id] = *numbers.entry(groups[id].pool).or_insert_with(|| {
            stacks.push(Stack { base: 0, top: None, size: 0 });
            stacks.len() - 1
        });
        let stack = &mut stacks[stack_of[id]];
        if let Some(below) = stack.top.replace(id) {
            // Zeros are written before the step's own loads, so they may not touch.
            let is_dead = groups[below].end + gap.max(u32::from(groups[id].starts_as_zeros)) <= groups[id].start;
            groups[id].base = groups[below].base + if is_dead { 0 } else { groups[below].size };
        }
        stack.size = stack.size.max(groups[id].base + groups[id].size);
    }
    let mut size = 0_u64;
    for stack in &mut stacks {
        // Vectors that do not straddle cache lines are faster.
        stack.base = size.next_multiple_of(if stack.size < 4 { 1 } else { 4 });
        size = stack.base + stack.size;
    }
    groups.iter_mut().zip(stack_of).for_each(|(group, stack)| group.base += stacks[stack].base);
    size
}
