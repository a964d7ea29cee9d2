//! What a function takes from its *model*, the object that holds the constants whose values come at run time.

use super::Index;
use crate::ir::Space;
use std::collections::BTreeMap;
use std::sync::Arc;

/// An array that a model holds. A scalar is an array of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum TableId {
    /// By its place among the globals.
    Constant(u32),
    /// By the place of its sparse Jacobian among the functions.
    Sparse(u32, SparsePart),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum SparsePart {
    RowOffsets,
    Columns,
    /// Per partial: the element that it is of, and the one that it is by.
    Edges,
    /// Per partial by the state: the slot that it is added to.
    Slots,
    /// Per multiply-add of the chain rule: its target, its partial and its source.
    Updates,
    /// How many slots there are, and how many updates.
    Counts,
}

/// How far an int of a model is above zero, or below it. An int of either sign is the difference of two sizes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Size {
    pub table: TableId,
    /// `None` for the one that is furthest.
    pub element: Option<u32>,
    pub is_negative: bool,
}

impl Size {
    pub const MOST: i64 = 1 << 31;

    pub fn of(table: TableId, element: Option<u32>) -> Self {
        Self { table, element, is_negative: false }
    }

    pub fn negated(self) -> Self {
        Self { is_negative: !self.is_negative, ..self }
    }
}

/// A table's entries, negated or shifted, and then clamped to the range from 0 to `largest`. So an index that is looked
/// up is in range whatever the table holds, at no cost to a call.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Clamped {
    pub table: TableId,
    pub is_negative: bool,
    pub shift: i64,
    pub largest: Index,
    pub length: Index,
}

impl Clamped {
    /// Whether it is how far the entries are above 0, and the other how far they are below.
    pub fn is_opposite(&self, other: &Self) -> bool {
        let size = Size::of(self.table, None);
        (&self.largest, &other.largest) == (&size.into(), &size.negated().into())
            && self.shift == 0
            && !self.is_negative
    }

    /// The model makes its own tables in range, and so needs no copy of them.
    pub fn is_copy(&self) -> bool {
        matches!(self.table, TableId::Constant(_))
    }
}

/// What an index may take from a model.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Held {
    Size(Size),
    Table(Arc<Clamped>),
}

impl Held {
    pub fn table(&self) -> TableId {
        match self {
            Self::Size(size) => size.table,
            Self::Table(clamped) => clamped.table,
        }
    }
}

/// What the compiler takes the sizes to be.
#[derive(Clone, Default)]
pub struct Sizes {
    /// Any other may be 0.
    pub least: BTreeMap<Size, i64>,
    /// Per constant, for estimates of cost.
    pub typical: Vec<i64>,
    /// Whether another version of the function serves the small ones.
    pub are_large: bool,
}

impl Sizes {
    /// The source's own value may be a mere placeholder, so a shorter loop than this is not believed.
    pub const LEAST_TYPICAL: i64 = 128;

    pub fn typical(&self, size: Size) -> i64 {
        match size.table {
            _ if size.is_negative => 0,
            TableId::Constant(id) => self.typical.get(id as usize).map_or(0, |&it| it).max(Self::LEAST_TYPICAL),
            TableId::Sparse(..) => Self::LEAST_TYPICAL.pow(2),
        }
    }
}

/// What a function owes to its model. It is empty for any other function.
#[derive(Clone, Default)]
pub struct FromModel {
    /// The real constants that are its last arguments.
    pub constants: Vec<TableId>,
    /// Per global, for what generated code calls its sizes and tables.
    pub names: Vec<String>,
    /// For the arguments and the result, if the model sets their shapes.
    pub axes: BTreeMap<Space, Vec<Index>>,
    pub sizes: Sizes,
}
