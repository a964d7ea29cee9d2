//! Runs the iterations of loops side by side in vectors, wherever that is sound and looks faster.
//!
//! Every address is a formula in the loop counters, so whether iterations are independent is worked out, not guessed.

mod access;
mod cost;
mod forward;
mod fuse;
mod pack;
mod ranges;
mod sums;
mod transpose;
mod widen;

use crate::budget::Budget;
use crate::diagnostic::Problem;
use crate::interface::Signature;
use crate::ir::{Locals, Space, Stmt, Usage};
use crate::op::Library;
use crate::{Options, Tuning};
pub use pack::pack;
use ranges::Ranges;
use transpose::Wish;

/// The largest loop, in statements and expressions, that is worked on.
const LARGEST_LOOP: usize = 2400;

struct Vectoriser<'a> {
    signature: &'a Signature,
    locals: &'a mut Locals,
    tuning: &'a Tuning,
    ranges: Ranges,
    library: Library,
    /// The cost below which a loop is left alone.
    negligible: f64,
    /// Work done, in the budget's steps.
    effort: u64,
}

pub fn vectorise(
    body: &mut Vec<Stmt>,
    signature: &Signature,
    scratch: &mut Vec<(Space, usize)>,
    locals: &mut Locals,
    options: &Options,
    budget: &mut Budget,
) -> Result<(), Problem> {
    if !body.iter().any(|statement| statement.any(&|inner| matches!(inner, Stmt::For { .. }))) {
        return Ok(());
    }
    let (tuning, library) = (&options.tuning, options.library());
    let mut vectoriser =
        Vectoriser { signature, locals, tuning, ranges: Ranges::default(), library, negligible: 0.0, effort: 0 };
    vectoriser.ranges.learn(body);
    vectoriser.fuse(body);
    vectoriser.forward(body);
    vectoriser.drop_dead_stores(body);
    vectoriser.negligible = tuning.least_share * vectoriser.cost(body);

    // A trial in which strides cost nothing shows which transposed copies would be of use.
    let (mut trial, mut wishes) = (body.clone(), Some(Vec::new()));
    vectoriser.loops(&mut trial, 1.0, &mut wishes);
    match wishes.filter(|wishes| !wishes.is_empty()) {
        None => *body = trial,
        Some(wishes) => {
            let length = vectoriser.transpose(body, &wishes, scratch);
            scratch.push((Space::Transposed, length));
            vectoriser.loops(body, 1.0, &mut None);
        }
    }
    budget.spend(vectoriser.effort)
}

fn size(statements: &[Stmt]) -> usize {
    Usage::of(statements, &[]).size
}

/// How many loops deep the statements go.
fn depth(statements: &[Stmt]) -> usize {
    let of = |statement: &Stmt| {
        let inner = statement.bodies().into_iter().map(|body| depth(body)).max().unwrap_or(0);
        inner + usize::from(matches!(statement, Stmt::For { .. }))
    };
    statements.iter().map(of).max().unwrap_or(0)
}

/// Whether a loop with this body could run in lanes.
fn is_candidate(body: &[Stmt]) -> bool {
    let is_barred = |statement: &Stmt| {
        matches!(
            statement,
            Stmt::Switch { .. } | Stmt::With { .. } | Stmt::Product(_) | Stmt::Tape { .. } | Stmt::Print(..)
        )
    };
    depth(body) <= 1 && !body.iter().any(|statement| statement.any(&is_barred)) && size(body) <= LARGEST_LOOP
}

impl Vectoriser<'_> {
    /// Puts each loop in lanes, or else those inside it, whichever costs least. The statements run `times` times.
    fn loops(&mut self, statements: &mut [Stmt], times: f64, wishes: &mut Option<Vec<Wish>>) {
        for statement in statements {
            let (inner_times, known) = (times * self.ranges.repeats(statement), wishes.as_ref().map_or(0, Vec::len));
            let mut own_wishes = wishes.as_ref().map(|_| Vec::new());
            let is_worth_trying = matches!(statement, Stmt::For { body, .. } if is_candidate(body))
                && times * self.cost(std::slice::from_ref(statement)) > self.negligible;
            let widened = if is_worth_trying { self.widened(statement, &mut own_wishes) } else { None };
            statement.bodies_mut().into_iter().for_each(|body| self.loops(body, inner_times, wishes));
            if let Some(widened) = widened
                && self.cost(std::slice::from_ref(&widened))
                    < self.tuning.most_vector_time * self.cost(std::slice::from_ref(statement))
            {
                *statement = widened;
                if let Some(wishes) = wishes {
                    wishes.splice(known.., own_wishes.into_iter().flatten());
                }
            }
        }
    }
}
