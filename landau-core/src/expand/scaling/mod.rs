//! Keeps the chain rule within the range of reals, where exponentials can take values to the ends of it.
//!
//! At x = −400, `log(1 / (1 + exp(-x)))` has the slope 1, but the quotient's slope by its denominator is −1e-348. So
//! between an exponential and a quotient, a logarithm or a product that takes it, each node gets a *scale* s of about
//! its size, and a second node whose changes are its own divided by s. With δ for a change from the present value:
//!
//! ```text
//! e = exp(-x)     E = exp(-δx)                    δe = e δE
//! b = 1 + e       B = (e / b) δE                  δb = b δB
//! y = 1 / b       Y = -δB / (1 + δB)              δy = y δY
//! u = log(y)      u' = u + log(1 + δY)            takes the place of u
//! ```
//!
//! These are identities, so they hold for every order and in either mode. The factors have no derivatives, and the
//! values of the new nodes are never computed.

mod changes;
mod magnitudes;
mod select;
mod sums;

pub use magnitudes::{is_linear_at_zero, passes_infinity};
pub use select::has_exponentials;

use super::builder::Builder;
use super::demand::Demands;
use crate::diagnostic::Fallible;
use crate::id::{CellId, FrameId, NodeId};
use crate::op::{Algebra, Op};
use crate::trace::record::{Action, EventKind, Mark, Node, Trace};
use crate::trace::value::{Origin, Value};
use rustc_hash::FxHashMap;
use select::{Role, Selection};

/// A value whose changes are `scale` times those of `change`.
#[derive(Clone, Copy)]
struct Scaled {
    /// `None` for the value itself, which then is not 0 wherever it has derivatives.
    scale: Option<Value>,
    change: Value,
}

/// Writes the scaled nodes while a trace is copied.
pub struct Scaler {
    selection: Selection,
    /// Per old node.
    scaled: FxHashMap<NodeId, Scaled>,
    /// Per frame that holds scaled values: the first cell of the frame that holds their scales and changes.
    shadows: FxHashMap<FrameId, CellId>,
    sums: sums::Pending,
}

/// The scaler, with the old trace and the new.
pub struct Writer<'a, 'b> {
    pub scaler: &'a mut Scaler,
    pub old: &'a Trace,
    pub out: &'a mut Builder<'b>,
}

impl Scaler {
    /// `None` if no node is at risk.
    pub fn new(trace: &Trace, demands: &Demands) -> Option<Self> {
        let (scaled, shadows, sums) = Default::default();
        Selection::find(trace, demands).map(|selection| Self { selection, scaled, shadows, sums })
    }

    #[inline(always)]
    pub fn concerns(&self, node: NodeId) -> bool {
        let choice = self.selection.choices[node];
        choice.is_replaced || !matches!(choice.role, Role::Plain | Role::Term)
    }

    fn shadow_of(&self, trace: &Trace, cell: CellId) -> Option<CellId> {
        let frame = trace.frame_of(cell);
        self.shadows.get(&frame).map(|&first| first + (cell - trace.frames[frame].first_cell))
    }
}

impl Writer<'_, '_> {
    /// Follows the copy of an event.
    pub fn after_event(&mut self, kind: EventKind) -> Fallible<()> {
        match kind {
            EventKind::Declare(frame) => {
                if let Some(&length) = self.scaler.selection.frames.get(&frame) {
                    // All the shadows of one variable must share a name, so they count as made by one statement.
                    let (variable, statement) = (self.out.trace.frames[frame].variable, self.out.statement);
                    self.out.statement = 0;
                    self.scaler.shadows.insert(frame, self.out.frame(Some(variable), length, None)?);
                    self.out.statement = statement;
                }
            }
            EventKind::Copy(node, cell) => {
                let (Some(scaled), Some(cell)) =
                    (self.scaler.scaled.get(&node), self.scaler.shadow_of(&self.out.trace, cell))
                else {
                    return Ok(());
                };
                for value in scaled.scale.into_iter().chain([scaled.change]) {
                    if let Origin::Node(node) = value.origin() {
                        self.out.trace.event(EventKind::Copy(node, cell));
                    }
                }
            }
            EventKind::Mark(Mark::Exit) => self.write_finished_sums()?,
            EventKind::Mark(_) => {}
        }
        Ok(())
    }

    /// Follows the copy of a node, and may replace that.
    pub fn after_node(&mut self, index: NodeId) -> Fallible<()> {
        let (node, choice, copy) =
            (self.old.nodes[index], self.scaler.selection.choices[index], self.value(Value::node(index)));
        if select::is_sum(node) {
            return self.add_sum(index);
        }
        self.write_sums_among([node.a, node.b])?;
        if choice.role != Role::Plain {
            let first = self.out.trace.nodes.end();
            let scaled = self.scale(index);
            self.record(index, scaled, first);
        }
        if !choice.is_replaced {
            return Ok(());
        }
        let change = self.change(index, Value::ONE);
        let (frozen, change) = (self.out.unary(Op::Freeze, copy), self.out.apply(Op::Increment, Value::ONE, change));
        let replacement = self.out.like(Node { action: Action::Compute(Op::Add), ..node }, frozen, change);
        self.out.assign_cell(replacement, NodeId::new(0), node.cell);
        if let Origin::Node(copy) = copy.origin() {
            self.out.trace.nodes[copy].cell = None;
        }
        self.out.of_node[index] = replacement;
        self.out.budget.spend(0)
    }

    /// Gives those of the nodes from `first` on a place beside that of the node that they are for.
    fn record(&mut self, index: NodeId, scaled: Scaled, first: NodeId) {
        let cell = self.old.nodes[index].cell.and_then(|cell| self.scaler.shadow_of(&self.out.trace, cell));
        scaled.scale.into_iter().chain([scaled.change]).for_each(|value| self.out.assign_cell(value, first, cell));
        self.scaler.scaled.insert(index, scaled);
    }

    /// What stands for an old value.
    fn value(&self, value: Value) -> Value {
        self.out.translated(value.as_operand())
    }

    /// The same, without derivatives.
    fn frozen(&mut self, value: Value) -> Value {
        let value = self.value(value);
        if value.is_constant() { value } else { self.out.unary(Op::Freeze, value) }
    }
}
