//! What a solve returns.

use std::ops::Range;

/// Each name that was differentiated by, with its columns.
pub(crate) type Blocks = Vec<(String, Range<usize>)>;

fn block(blocks: &Blocks, name: &str) -> Option<Range<usize>> {
    blocks.iter().find(|(own, _)| own == name).map(|(_, columns)| columns.clone())
}

/// The state, the output and its sensitivities at each of the times. Every list is flat, with the time as its first axis.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// Times × states.
    pub state: Vec<f64>,
    /// Times × outputs.
    pub output: Vec<f64>,
    /// The derivatives of `output`: times × outputs × columns, with the columns in the order of
    /// [`Options::by`](crate::Options::by). It is the Jacobian of a least-squares fit, row by row.
    pub sensitivities: Vec<f64>,
    /// The events that happened, in order.
    pub events: Vec<Event>,
    /// The work that was done.
    pub counts: Counts,
    pub(crate) blocks: Blocks,
}

impl Solution {
    /// How many columns [`sensitivities`](Self::sensitivities) has.
    pub fn columns(&self) -> usize {
        self.blocks.last().map_or(0, |(_, columns)| columns.end)
    }

    /// The sensitivities by one name alone: times × outputs × its elements. `None` unless they were asked for.
    pub fn by(&self, name: &str) -> Option<Vec<f64>> {
        let columns = block(&self.blocks, name)?;
        Some(self.sensitivities.chunks(self.columns()).flat_map(|row| &row[columns.clone()]).copied().collect())
    }
}

/// A loss, and its derivatives.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gradient {
    /// The loss.
    pub value: f64,
    /// Its derivatives, in the order of [`Options::by`](crate::Options::by).
    pub derivatives: Vec<f64>,
    /// Whether the adjoint method found them.
    pub is_adjoint: bool,
    /// The work that was done.
    pub counts: Counts,
    pub(crate) blocks: Blocks,
}

impl Gradient {
    /// The derivatives by one name alone. `None` unless they were asked for.
    pub fn by(&self, name: &str) -> Option<&[f64]> {
        Some(&self.derivatives[block(&self.blocks, name)?])
    }
}

/// An element of a guard that fired.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// When it did.
    pub time: f64,
    /// The place of its event among those of the request.
    pub event: usize,
    /// Its place in the guard, row by row.
    pub element: usize,
}

/// The work of a solve.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Accepted steps.
    pub steps: usize,
    /// Calls of the right-hand side.
    pub rhs_calls: usize,
    /// Calls of its Jacobian.
    pub jacobian_calls: usize,
    /// Times at which a switch was crossed.
    pub switches: usize,
}
