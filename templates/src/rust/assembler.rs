use super::held::{Made, collected, no_memory, refusal, zeros};
use ::std::collections::HashMap;
use ::std::vec::Vec;

/// The element whose row a store fills before it replaces its target's. The state's elements follow, then the result's.
const PENDING: usize = 1;
const STATE: usize = 2;

/// The derivatives of an element by the state, as a chain of slots.
#[derive(Clone, Copy, Default)]
struct Row {
    /// The first names the row. Slot 0 is in none, and takes what nothing needs.
    first: i32,
    last: i32,
    is_read: bool,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    column: i32,
    earlier: i32,
}

struct Assembler<'m> {
    rows: Vec<Row>,
    slots: Vec<Slot>,
    /// By row and column.
    known: HashMap<(i32, i32), i32>,
    updates: Vec<i32>,
    most: usize,
    message: &'m str,
}

impl Assembler<'_> {
    fn slot(&mut self, element: usize, column: i32) -> Made<i32> {
        let (row, new) = (&mut self.rows[element], self.slots.len() as i32);
        if let Some(&slot) = self.known.get(&(row.first, column)) {
            return Ok(slot);
        }
        self.slots.try_reserve(1).and_then(|()| self.known.try_reserve(1)).map_err(no_memory)?;
        self.slots.push(Slot { column, earlier: row.last });
        (row.first, row.last) = (if row.first == 0 { new } else { row.first }, new);
        self.known.insert((row.first, column), new);
        Ok(new)
    }

    /// Adds a partial times a row to the row of an element.
    fn add(&mut self, element: usize, partial: usize, source: Row) -> Made<()> {
        let mut from = source.last;
        while from != 0 {
            let Slot { column, earlier } = self.slots[from as usize];
            let to = self.slot(element, column)?;
            if self.updates.len() / 3 >= self.most {
                return Err(refusal(self.message, &[]));
            }
            self.updates.try_reserve(3).map_err(no_memory)?;
            self.updates.extend([to, partial as i32, from]);
            from = earlier;
        }
        Ok(())
    }
}

/// Replaces the edges in `tables[2]` by the row offsets, the columns, the slot of each partial by the state, the updates
/// and the counts. The entries of the Jacobian get the first slots.
pub fn assemble(tables: &mut [Vec<i32>], height: usize, elements: usize, most: usize, message: &str) -> Made<()> {
    let (edges, rows, slots) = (::std::mem::take(&mut tables[2]), zeros(elements)?, zeros(1)?);
    let mut all = Assembler { rows, slots, known: HashMap::new(), updates: Vec::new(), most, message };
    let mut direct = zeros::<i32>(edges.len() / 2)?;
    for (partial, edge) in edges.chunks(2).enumerate().filter(|(_, edge)| edge[0] != 0) {
        let (target, source) = (edge[0] as usize, edge[1] as usize);
        if source == PENDING {
            all.rows[target] = ::std::mem::take(&mut all.rows[PENDING]);
            continue;
        }
        // A call adds the partials by the state first, so a row that has been read must stay as it is.
        if all.rows[target].is_read {
            let old = ::std::mem::take(&mut all.rows[target]);
            all.add(target, direct.len(), old)?;
        }
        if source < STATE + height {
            direct[partial] = all.slot(target, (source - STATE) as i32)?;
        } else {
            all.rows[source].is_read = true;
            all.add(target, partial, all.rows[source])?;
        }
    }

    let Assembler { rows, slots, mut updates, .. } = all;
    let (mut row_offsets, mut order) = (zeros::<i32>(height + 1)?, zeros::<(i32, i32)>(slots.len())?);
    let mut entries = 0;
    for (at, row) in rows[STATE + height..][..height].iter().enumerate() {
        let mut slot = row.last;
        while slot != 0 {
            order[entries] = (slots[slot as usize].column, slot);
            (slot, entries) = (slots[slot as usize].earlier, entries + 1);
        }
        order[row_offsets[at] as usize..entries].sort_unstable();
        row_offsets[at + 1] = entries as i32;
    }
    let (mut places, mut next) = (collected(slots.iter().map(|_| -1))?, entries as i32);
    (0..).zip(&order[..entries]).for_each(|(place, &(_, slot))| places[slot as usize] = place);
    places.iter_mut().filter(|place| **place < 0).for_each(|place| (*place, next) = (next, next + 1));
    let moved = updates.iter_mut().enumerate().filter(|(at, _)| at % 3 != 1).map(|(_, slot)| slot);
    direct.iter_mut().chain(moved).for_each(|slot| *slot = places[*slot as usize]);
    tables[5] = collected([next, (updates.len() / 3) as i32].iter().copied())?;
    tables[1] = collected(order[..entries].iter().map(|&(column, _)| column))?;
    (tables[0], tables[3], tables[4]) = (row_offsets, direct, updates);
    Ok(())
}
