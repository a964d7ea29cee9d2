//! Jacobians and variational equations from a plain right-hand side.
//!
//! Each derived function is written as Landau source that calls the user's function, and is compiled like any other.

mod derive;
mod system;

pub(crate) use system::System;

use crate::id::Column;
use crate::interface::Variable;
use crate::runs::Runs;

/// The CSR pattern of a sparse Jacobian.
pub(crate) struct Pattern {
    /// What the names of its constants start with.
    pub stem: String,
    pub row_offsets: Vec<u32>,
    pub columns: Vec<u32>,
}

impl Pattern {
    pub fn new(function: &str, rows: &[Runs]) -> Self {
        let (mut row_offsets, mut columns) = (vec![0], Vec::new());
        for row in rows {
            columns.extend(row.ids().map(Column::number));
            row_offsets.push(columns.len() as u32);
        }
        Self { stem: function.trim_end_matches("_sparse").to_owned(), row_offsets, columns }
    }

    /// The name, description and contents of each array.
    pub fn arrays(&self) -> [(String, &'static str, &[u32]); 2] {
        [
            (
                format!("{}_row_offsets", self.stem),
                "Where each row starts among the sparse entries, and where the last ends.",
                &self.row_offsets,
            ),
            (
                format!("{}_columns", self.stem),
                "The column of each sparse entry, ascending within a row.",
                &self.columns,
            ),
        ]
    }
}

/// The blocks of a packed state.
#[derive(Clone)]
pub(crate) struct Variational {
    pub states: usize,
    pub parameters: Vec<Variable>,
}
