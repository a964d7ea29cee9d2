//! Where the entries of a sparse Jacobian are, in the CSR format.

use crate::id::Column;
use crate::ir::{Index, Local};
use crate::runs::Runs;
use std::ops::Range;
use std::sync::OnceLock;

/// What the name of each array of a pattern ends with, and its description.
pub const ARRAYS: [(&str, &str); 2] = [
    ("row_offsets", "Where each row starts among the sparse entries, and where the last ends."),
    ("columns", "The column of each sparse entry, ascending within a row."),
];

pub struct Pattern {
    /// What the names of its constants start with.
    pub stem: String,
    pub height: usize,
    pub entries: usize,
    /// The rows of a stencil, as loops. It is empty for any other pattern.
    pub loops: Vec<Rows>,
    /// The row offsets and the columns. `None` if they are too many to be constants.
    constants: Option<OnceLock<[Vec<u32>; 2]>>,
}

pub enum Rows {
    /// Its columns.
    One(Vec<Index>),
    Repeated(Local, Range<Index>, Vec<Self>),
}

impl Rows {
    /// How many rows they are, and how many entries those have.
    pub fn count(all: &[Self]) -> [Index; 2] {
        all.iter().fold(Default::default(), |[rows, entries], own| match own {
            Self::One(columns) => [rows + 1, entries + columns.len() as i64],
            Self::Repeated(_, counts, body) => {
                let [height, each] = Self::count(body).map(|each| each * &(counts.end.clone() - &counts.start));
                [rows + &height, entries + &each]
            }
        })
    }

    fn list(all: &[Self], counters: &mut Vec<(Local, i64)>, arrays: &mut [Vec<u32>; 2]) {
        for rows in all {
            match rows {
                Self::One(columns) => {
                    arrays[1].extend(columns.iter().filter_map(|column| column.evaluate(counters)).map(|it| it as u32));
                    arrays[0].push(arrays[1].len() as u32);
                }
                Self::Repeated(counter, counts, body) => {
                    (counts.start.constant..counts.end.constant).for_each(|count| {
                        counters.push((*counter, count));
                        Self::list(body, counters, arrays);
                        counters.pop();
                    })
                }
            }
        }
    }
}

impl Pattern {
    pub fn of_loops(function: &str, loops: Vec<Rows>, has_constants: bool) -> Self {
        let [height, entries] = Rows::count(&loops).map(|count| count.constant as usize);
        let stem = function.trim_end_matches("_sparse").to_owned();
        Self { stem, height, entries, loops, constants: has_constants.then(OnceLock::new) }
    }

    pub fn of_rows(function: &str, rows: &[Runs]) -> Self {
        let (mut row_offsets, mut columns) = (vec![0], Vec::new());
        for row in rows {
            columns.extend(row.ids().map(Column::number));
            row_offsets.push(columns.len() as u32);
        }
        let (height, entries, constants) = (rows.len(), columns.len(), Some([row_offsets, columns].into()));
        Self { height, entries, constants, ..Self::of_loops(function, Vec::new(), false) }
    }

    /// The name and the description of each constant array.
    pub fn constants(&self) -> impl Iterator<Item = (String, &'static str)> {
        ARRAYS
            .into_iter()
            .filter(|_| self.constants.is_some())
            .map(|(name, doc)| (format!("{}_{name}", self.stem), doc))
    }

    /// Their contents.
    pub fn arrays(&self) -> impl Iterator<Item = &[u32]> {
        let list = || {
            let mut arrays = [vec![0], Vec::new()];
            Rows::list(&self.loops, &mut Vec::new(), &mut arrays);
            arrays
        };
        self.constants.iter().flat_map(move |arrays| arrays.get_or_init(list)).map(Vec::as_slice)
    }
}
