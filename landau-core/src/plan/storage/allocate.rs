//! Gives addresses to the things that outlive their block.
//!
//! Addresses follow the source's own arrays, so that a regular loop gets regular addresses. There are three steps:
//!
//! 1. Gather the live ranges that belong in the cells of one frame into an array.
//! 2. Lay out each array's cells.
//! 3. Put each array in a *slot* of its variable's pool. A slot is used again once its array is dead, so
//!    `for t = [0 : T] u = step(u)` takes two.

use crate::id::{Address, ArrayId, CellId, FormId, FrameId, IdMap, IdVec};
use crate::ir::QUAD;
use crate::plan::scalars::steps::Steps;
use crate::progression::two_strides;
use crate::trace::record::Trace;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

/// An array is given equal cells, and keeps its unused ones, if that makes it at most this many times as large. It
/// bounds the memory that regular addresses may cost.
const MOST_PADDING: u64 = 4;
/// Aligning a slot this long wastes less than a quarter of it.
const LONG_SLOT: u64 = 4 * QUAD as u64;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Pool {
    Variable(u32),
    /// For the results that no variable holds: the values of one operation of a form, or the form's rows.
    Form(FormId, usize),
    /// The results of the `'` expression with this site.
    Read(u32),
    /// A statement, and a rank among the buffers of its calls.
    Call(u32, u32),
}

/// `width` reals that are needed from the step `start` to the step `end`.
#[derive(Clone, Copy)]
pub struct LiveRange {
    /// The cell that it belongs in.
    pub own_cell: Option<CellId>,
    /// Used if it has no cell.
    pub pool: Pool,
    pub start: u32,
    pub end: u32,
    pub width: u32,
    pub starts_as_zeros: bool,
}

impl LiveRange {
    pub fn new(own_cell: Option<CellId>, pool: Pool, (start, end): (u32, u32), width: u32) -> Self {
        Self { own_cell, pool, start, end, width, starts_as_zeros: false }
    }
}

/// Zeros to write at the start of a step.
pub struct Fill {
    pub time: u32,
    pub address: Address,
    pub length: u32,
}

#[derive(Default)]
pub struct Allocation {
    /// Per live range. Meaningless if `size` passes 32 bits.
    pub addresses: Vec<Address>,
    /// In order of time.
    pub fills: Vec<Fill>,
    pub size: u64,
}

/// Live ranges of one frame, or a single one without a cell.
struct Array {
    pool: Pool,
    start: u32,
    /// The first step at which something else may start in its place.
    free_from: u32,
    /// The first and the last that it uses. `None` if its live ranges just lie one after another.
    cells: Option<(CellId, CellId)>,
    starts_as_zeros: bool,
    /// Of live ranges.
    count: u32,
    size: u64,
    base: u64,
}

#[derive(Clone, Copy, Default)]
struct Cell {
    free_from: u32,
    /// That of its widest live range.
    width: u32,
    /// Within its array.
    offset: u32,
    last_array: Option<ArrayId>,
}

type Arrays = IdVec<ArrayId, Array>;
type Cells = IdMap<CellId, Cell>;

pub fn pool_of(trace: &Trace, frame: FrameId) -> Pool {
    Pool::Variable(trace.frames[frame].variable)
}

/// The live ranges of one cell must come in order. With `may_touch`, one may start in the step where another ends.
pub fn allocate(trace: &Trace, steps: &Steps, ranges: &[LiveRange], may_touch: bool) -> Allocation {
    let mut cells = IdMap::filled(if ranges.is_empty() { CellId::new(0) } else { trace.cell_end }, Cell::default());
    let (mut arrays, array_of) = gather(trace, steps, ranges, &mut cells, may_touch);
    for array in arrays.iter_mut() {
        if let Some((first, last)) = array.cells {
            array.size = lay_out(cells.range_mut(first..last + 1));
        }
    }
    let size = assign_slots(&mut arrays, may_touch);

    let zeroed = arrays.iter().filter(|array| array.starts_as_zeros);
    let mut fills: Vec<_> = zeroed
        .map(|array| Fill { time: array.start, address: Address::new(array.base as u32), length: array.size as u32 })
        .collect();
    fills.sort_by_key(|fill| fill.time);
    let mut filled = IdMap::filled(arrays.end(), 0);
    let address = |(range, &id): (&LiveRange, &ArrayId)| {
        let offset = arrays[id].cells.and(range.own_cell).map_or(filled[id], |cell| cells[cell].offset.into());
        filled[id] += u64::from(range.width);
        Address::new((arrays[id].base + offset) as u32)
    };
    Allocation { addresses: ranges.iter().zip(&array_of).map(address).collect(), fills, size }
}

/// Per frame: whether two live ranges want one of its cells at once. Sets the cells' widths.
fn find_contention(trace: &Trace, ranges: &[LiveRange], cells: &mut Cells, may_touch: bool) -> IdMap<FrameId, bool> {
    let mut is_contended = IdMap::filled(trace.frames.end(), false);
    for range in ranges {
        let Some(own_cell) = range.own_cell else { continue };
        let cell = &mut cells[own_cell];
        // A frame is zeroed only where it is declared, so a range that starts as zeros cannot reuse a cell.
        if range.start < cell.free_from || range.starts_as_zeros && cell.width > 0 {
            is_contended[trace.frame_of(own_cell)] = true;
        }
        (cell.free_from, cell.width) = (range.end + u32::from(!may_touch), cell.width.max(range.width));
    }
    is_contended
}

/// Returns the arrays, and that of each live range.
///
/// In `u[1:] *= u[:N - 1]` the new elements cannot take the cells of the old. Such a frame gets one array for what
/// starts as zeros, and another for each round of assignments. A round ends when a cell is assigned again.
fn gather(
    trace: &Trace,
    steps: &Steps,
    ranges: &[LiveRange],
    cells: &mut Cells,
    may_touch: bool,
) -> (Arrays, Vec<ArrayId>) {
    let is_contended = find_contention(trace, ranges, cells, may_touch);
    let (mut arrays, mut array_of) = (Arrays::default(), Vec::with_capacity(ranges.len()));
    let mut open_arrays = IdMap::filled(trace.frames.end(), [None; 2]);
    for &LiveRange { own_cell, mut pool, mut start, end, width, starts_as_zeros } in ranges {
        let (mut id, mut span) = (arrays.end(), None);
        if let Some(own_cell) = own_cell {
            let (frame, cell) = (trace.frame_of(own_cell), &mut cells[own_cell]);
            let open = &mut open_arrays[frame][usize::from(is_contended[frame] && starts_as_zeros)];
            open.take_if(|open| is_contended[frame] && !starts_as_zeros && cell.last_array == Some(*open));
            (id, pool, span) = (
                *open.get_or_insert(id),
                pool_of(trace, frame),
                (!is_contended[frame]).then_some((own_cell, own_cell)),
            );
            cell.last_array = Some(id);
            start = if starts_as_zeros { start.min(steps.of_frame[frame]) } else { start };
        }
        if id == arrays.end() {
            arrays.push(Array { pool, start, free_from: 0, cells: span, starts_as_zeros, count: 0, size: 0, base: 0 });
        }
        let array = &mut arrays[id];
        (array.start, array.free_from) = (array.start.min(start), array.free_from.max(end + u32::from(!may_touch)));
        array.cells =
            array.cells.zip(own_cell).map(|((first, last), own_cell)| (first.min(own_cell), last.max(own_cell)));
        array.starts_as_zeros |= starts_as_zeros;
        (array.count, array.size) = (array.count + 1, array.size + u64::from(width));
        array_of.push(id);
    }
    (arrays, array_of)
}

/// Sets each cell's offset, and returns the size of them all.
fn lay_out(cells: &mut [Cell]) -> u64 {
    let widest = cells.iter().map(|cell| u64::from(cell.width)).max().unwrap_or(0);
    let total: u64 = cells.iter().map(|cell| u64::from(cell.width)).sum();
    let used: Vec<_> = (0..).zip(&*cells).filter(|(_, cell)| cell.width > 0).map(|(at, _)| at).collect();
    let is_affordable = |count: usize| count as u64 * widest <= MOST_PADDING * total;
    // Leaving out the unused cells keeps addresses affine only if they come evenly, as three of every six do.
    let keeps_unused = used.len() < cells.len() && is_affordable(cells.len()) && two_strides(&used).is_none();
    let (are_equal, mut size) = (is_affordable(used.len()), 0);
    for cell in cells {
        cell.offset = size as u32;
        size += if keeps_unused || cell.width > 0 && are_equal { widest } else { cell.width.into() };
    }
    size
}

/// The slots of one pool.
#[derive(Default)]
struct Slots {
    /// Per slot: that of its largest array.
    sizes: Vec<u64>,
    /// Each with the step from which it is free, the earliest first.
    busy: BinaryHeap<Reverse<(u32, usize)>>,
    free: BTreeSet<usize>,
    last_taken: usize,
}

impl Slots {
    /// A loop's addresses stay regular if its arrays keep to one slot, so the slot that was taken last is preferred. An
    /// array of several live ranges starts again from the lowest slot if all are free, and else may take any free one.
    /// A single live range takes the last or a new one, since any other would save only one element.
    fn take(&mut self, now: u32, array: &Array) -> usize {
        while let Some(&Reverse((free_from, slot))) = self.busy.peek()
            && free_from <= now
        {
            self.busy.pop();
            self.free.insert(slot);
        }
        let same = if self.busy.is_empty() && array.count > 1 { None } else { self.free.take(&self.last_taken) };
        let slot = same.or_else(|| (array.count > 1).then(|| self.free.pop_first())?).unwrap_or(self.sizes.len());
        self.last_taken = slot;
        self.sizes.resize(self.sizes.len().max(slot + 1), 0);
        self.sizes[slot] = self.sizes[slot].max(array.size);
        self.busy.push(Reverse((array.free_from, slot)));
        slot
    }
}

/// Sets each array's base, and returns the size of them all.
fn assign_slots(arrays: &mut Arrays, may_touch: bool) -> u64 {
    let mut order = Vec::from_iter(arrays.ids());
    // Zeros are written before the loads of their step, so they need their place from the step before.
    let needed_from = |array: &Array| array.start.saturating_sub(u32::from(may_touch && array.starts_as_zeros));
    order.sort_by_key(|&id| (arrays[id].start, needed_from(&arrays[id])));
    let (mut numbers, mut pools, mut places) =
        (FxHashMap::default(), Vec::<Slots>::new(), IdMap::filled(arrays.end(), (0, 0)));
    for id in order {
        let pool = *numbers.entry(arrays[id].pool).or_insert(pools.len());
        pools.resize_with(pools.len().max(pool + 1), Slots::default);
        places[id] = (pool, pools[pool].take(needed_from(&arrays[id]), &arrays[id]));
    }
    // Pools and long slots start on a vector, since one that straddles two cache lines is slow.
    let (mut end, mut bases, quad) = (0_u64, Vec::new(), QUAD as u64);
    for Slots { sizes, .. } in pools {
        end = end.next_multiple_of(if sizes.iter().sum::<u64>() < quad { 1 } else { quad });
        let place = |size| {
            end = end.next_multiple_of(if size < LONG_SLOT { 1 } else { quad }) + size;
            end - size
        };
        bases.push(Vec::from_iter(sizes.into_iter().map(place)));
    }
    arrays.iter_mut().zip(places.iter()).for_each(|(array, &(pool, slot))| array.base = bases[pool][slot]);
    end
}
