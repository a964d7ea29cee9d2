//! The constant tables of a module, each stored once.

use super::dialect::Dialect;
use crate::intern::Interner;
use crate::ir::Table;
use crate::literal::Constant;
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Contents {
    /// With the bits of each entry.
    Indices(Table, u32),
    Reals(Arc<[Constant]>),
}

#[derive(Default)]
pub struct Tables {
    list: Interner<Contents>,
    /// Spares hashing a large table at each of its uses. The tables outlive this, so their addresses are stable.
    by_address: FxHashMap<(usize, bool), usize>,
}

impl Tables {
    /// Each table's name, the type of its entries, and those.
    pub fn definitions(&self, dialect: Dialect) -> impl Iterator<Item = (String, String, Vec<String>)> {
        self.list.items.iter().enumerate().map(move |(id, contents)| match contents {
            Contents::Indices(table, bits) => {
                (dialect.table(id), dialect.unsigned(*bits), table.iter().map(u32::to_string).collect())
            }
            Contents::Reals(table) => {
                (dialect.table(id), dialect.real().to_owned(), table.iter().map(|real| dialect.literal(real)).collect())
            }
        })
    }

    /// In the narrowest type that fits, unless a kernel needs it `as_u32`.
    pub fn indices(&mut self, table: &Table, as_u32: bool) -> usize {
        self.id((table.as_ptr().addr(), as_u32), || {
            let largest = table.iter().copied().max().unwrap_or(0);
            let bits = [8, 16].into_iter().find(|bits| !as_u32 && largest >> bits == 0).unwrap_or(32);
            Contents::Indices(Arc::clone(table), bits)
        })
    }

    pub fn reals(&mut self, table: &Arc<[Constant]>) -> usize {
        self.id((table.as_ptr().addr(), false), || Contents::Reals(Arc::clone(table)))
    }

    fn id(&mut self, key: (usize, bool), contents: impl FnOnce() -> Contents) -> usize {
        *self.by_address.entry(key).or_insert_with(|| self.list.intern(&contents()) as usize)
    }
}
