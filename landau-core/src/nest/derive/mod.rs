//! Replaces each read by the statements that compute it. They are statements like any others, so a later read can
//! differentiate them in turn, and orders and modes compose.
//!
//! A tangent or an adjoint starts as a known zero, and the sweeps multiply without a thought. `flow` and `zeros` then
//! see to it that a zero by structure is never multiplied.

pub mod edges;
mod forward;
mod gather;
mod reverse;
mod sink;
mod slice;

use super::copy::Copier;
use super::facts::Facts;
use super::program::{Action, Nest, Nested, Statement, Store, obstacle};
use super::terms::{Term, Terms};
use crate::id::{ArrayId, TermId};
use crate::ir::{Index, Local};
use crate::op::{Algebra, Op, formula, rules};
use crate::report::Mode;
use crate::source::Span;
use slice::{Read, Slice};
pub use slice::{useful, varied};

/// How a read was computed.
pub struct Expansion {
    pub site: usize,
    pub mode: Mode,
    pub is_nested: bool,
    pub is_zero: bool,
    /// The edits that it has taken into account, by the counters of their columns.
    pub edits: Vec<Local>,
}

pub fn has_reads(nest: &Nest, body: &[Statement]) -> bool {
    !Read::all(nest, body).is_empty()
}

/// Expands one read that needs no other to be expanded first. `None` if none is left.
/// With `is_all_nested`, the result is differentiated afterwards.
pub fn expand_next(nest: &mut Nest, body: &mut Vec<Statement>, is_all_nested: bool) -> Nested<Option<Vec<Expansion>>> {
    let reads = Read::all(nest, body);
    let Some(first) = reads.first() else { return Ok(None) };
    let slices = Vec::from_iter(reads.iter().map(|read| Slice::of(nest, body, read)));
    let Some(at) = slices.iter().position(|slice| !reads.iter().any(|read| slice.active.contains(&read.out))) else {
        return obstacle(first.span, "a derivative feeds itself round a loop");
    };
    let (read, slice) = (&reads[at], &slices[at]);
    let is_nested = |read: &Read| is_all_nested || slices.iter().any(|slice| slice.active.contains(&read.out));
    if is_nested(read) && !slice.edits.is_empty() {
        return obstacle(read.span, "a derivative through an edit is differentiated again");
    }
    if slice.narrower.is_some_and(|level| sink::sink(nest, body, read, slice, level)) {
        // The read is expanded later, from the copy, with a sweep in each iteration.
        nest.wide_read.get_or_insert(read.span);
        return Ok(Some(Vec::new()));
    }
    let columns = nest.typical(&slice.columns.width);
    let is_reverse = slice.is_reversible && slice.rows * nest.tuning().reverse_handicap < columns;
    let mode = if is_reverse { Mode::Reverse } else { Mode::Forward };
    if (if is_reverse { slice.rows } else { columns }) > nest.tuning().most_nest_sweeps {
        nest.wide_read.get_or_insert(read.span);
    }
    // One reverse sweep serves all the reads of one value.
    let shares = |&other: &usize| {
        other == at || is_reverse && other > at && slice.serves(&nest.terms, body, read, &reads[other], &slices[other])
    };
    let group = Vec::from_iter((0..reads.len()).filter(shares).map(|other| (&reads[other], &slices[other])));
    let expansion = |&(read, slice): &(&Read, &Slice)| Expansion {
        site: read.site,
        mode,
        is_nested: is_nested(read),
        is_zero: slice.is_zero,
        edits: slice.edits.iter().filter(|columns| columns.first.array == read.by.array).map(|it| it.counter).collect(),
    };
    let expansions = group.iter().map(expansion).collect();
    nest.terms.writes_derivatives = true;
    if is_reverse {
        reverse::expand(nest, body, &group)
    } else {
        forward::expand(nest, body, read, slice)
    }
    nest.terms.writes_derivatives = false;
    Ok(Some(expansions))
}

/// The derivatives of one term by the elements of an array, each with its index, but for those that are zero by structure.
pub fn partials(nest: &mut Nest, of: TermId, by: ArrayId, facts: &Facts, span: Span) -> Vec<(Index, TermId)> {
    nest.terms.writes_derivatives = true;
    let terms = reverse::partials(nest, of, by, facts, span);
    let entry = |Statement { guard, action, .. }: Statement| match action {
        Action::Store(Store { place, value, .. }) if !Terms::is_zero(value) => Some((place.index, value, guard)),
        _ => None,
    };
    let entries = Vec::from_iter(finish(nest, terms, facts).into_iter().filter_map(entry));
    let entries = entries
        .into_iter()
        .map(|(index, value, guard)| (index, nest.terms.under(&guard, value, Terms::ZERO)))
        .collect();
    nest.terms.writes_derivatives = false;
    entries
}

/// Takes out what only derivatives could see.
pub fn finish(nest: &mut Nest, body: Vec<Statement>, facts: &Facts) -> Vec<Statement> {
    let body = nest.rewrite(body, &mut |terms, id| match terms[id] {
        Term::Edit([value, _], _) => terms.unary(Op::Copy, value),
        Term::Apply(Op::Freeze | Op::Detach, [value, _]) => value,
        Term::Apply(Op::Increment, _) => Terms::MINUS_ZERO,
        _ => id,
    });
    // The loops of the reads may be short.
    Copier::default().statements(nest, &body, facts)
}

/// A derivative, carried in either direction along the edge between an operation and one of its operands.
fn along(terms: &mut Terms, id: TermId, side: usize, derivative: TermId) -> TermId {
    match terms[id] {
        // The first edge of a square stands for both, so that squares with one adjoint double it only once.
        Term::Apply(Op::Multiply, [a, b]) if a == b && side == 0 => formula!(terms, (2 * derivative) * a),
        Term::Apply(Op::Multiply, [a, b]) if a == b => Terms::ZERO,
        Term::Apply(op, [a, b]) if op.passes_derivatives(side, true) && !Terms::is_zero(derivative) => {
            let (multiplier, partial) = rules::partial(terms, op, [a, b, id], side == 1);
            let multiplier = terms.int(multiplier);
            let scaled = terms.times(multiplier, derivative);
            let product = terms.times(scaled, partial.term);
            if partial.is_negative { terms.unary(Op::Negate, product) } else { product }
        }
        _ => Terms::ZERO,
    }
}

/// The body that the start of a path leads to.
fn body_at<'b>(body: &'b mut Vec<Statement>, path: &[usize]) -> &'b mut Vec<Statement> {
    path.iter().fold(body, |body, &at| match &mut body[at].action {
        Action::Loop(_, inner) => inner,
        _ => unreachable!("a path leads through loops"),
    })
}

/// Gives a read its value. A zero by structure in it is an ordinary 0 to whatever uses it.
fn answer(nest: &mut Nest, statement: &mut Statement, derivative: TermId) {
    if let Action::Store(store) = &mut statement.action {
        store.value = nest.terms.unary(Op::Copy, derivative);
    }
}
