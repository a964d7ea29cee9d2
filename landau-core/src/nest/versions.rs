//! Compiles what takes its sizes from a model: the checks that the model must pass, and the function itself.
//!
//! At the smallest sizes a stencil's neighbours coincide, and its loops cannot be split at their edges. So a function
//! that has edges gets a second version, for sizes at which they lie apart.

use super::facts::{Facts, steps_in};
use super::partition::for_each_index;
use super::program::{Nest, Nested, Role, Statement};
use super::translate::{Signs, Subject, translate};
use super::{Compiled, WORK_SHARE, lower, passes};
use crate::ir::{Atom, Expr, Held, Index, Place, Size, Sizes, Space, Stmt, TableId};
use crate::literal::Constant;
use crate::model::{Checks, REFUSAL_LENGTH};
use crate::trace::Context;
use std::collections::BTreeMap;

/// The second version takes a size to be at least this, and this many times the reach of its conditions.
const LEAST_LARGE: i64 = 8;
const REACHES: i64 = 3;
/// A condition that reaches further than this is no edge.
const FURTHEST_REACH: i64 = 16;

pub struct Checked {
    pub checks: Checks,
    /// What is known once they have passed.
    pub sizes: Sizes,
    /// Those of the result, if the model sets them.
    pub axes: Option<Vec<Index>>,
}

fn start<'a>(context: Context<'a>, sizes: Sizes) -> Nest<'a> {
    let nest = Nest::new(context.options, Some(sizes));
    nest.facts.effort.most.set(context.options.limits.work / WORK_SHARE);
    nest
}

/// The values that the source gives to an int constant.
fn own_values<'a>(context: Context<'a>, id: usize) -> impl Iterator<Item = i64> + 'a {
    let span = context.program.globals[id].variable.span;
    let values = context.constants.iter().filter(move |it| it.variable.span == span).flat_map(|it| &it.values);
    values.filter_map(|value| if let Constant::Int(value) = value { Some(*value) } else { None })
}

pub fn checks(context: Context, subject: Subject) -> Nested<Checked> {
    let largest = |id| own_values(context, id).max().unwrap_or(0).min(Size::MOST);
    let mut sizes = Sizes { typical: (0..context.program.globals.len()).map(largest).collect(), ..Sizes::default() };
    let mut unsigned =
        translate(context, subject, false, Signs::Unknown, &mut start(context, sizes.clone()))?.checks.lengths;
    unsigned.retain(|size, _| match (size.table, size.element) {
        (TableId::Constant(id), Some(at)) => {
            own_values(context, id as usize).nth(at as usize).is_none_or(|own| own >= 0)
        }
        _ => false,
    });
    sizes.least = unsigned.keys().map(|&size| (size, 0)).collect();

    let nest = &mut start(context, sizes.clone());
    let checks = translate(context, subject, false, Signs::Expected(&unsigned), nest)?.checks;
    let known = std::mem::replace(&mut nest.facts, Facts::of_model(sizes.clone()));
    sizes.least.extend(known.least_sizes().filter(|(size, _)| unsigned.contains_key(size)));
    let array = checks.array.unwrap_or_else(|| nest.array("refusal", REFUSAL_LENGTH, Role::Values));
    let mut function = lower::routine(nest, (array, false), |_| Ok(checks.statements), context.sources)?;
    function.body.iter_mut().for_each(return_on_refusal);
    Ok(Checked {
        checks: Checks { function, refusals: checks.refusals },
        sizes,
        axes: nest.from_model.axes.remove(&Space::Result),
    })
}

/// Each check relies on those before it.
fn return_on_refusal(statement: &mut Stmt) {
    statement.bodies_mut().into_iter().flatten().for_each(return_on_refusal);
    let number = Place::scalar(Space::Result, 0.into());
    if matches!(statement, Stmt::Store(place, _) if *place == number) {
        let end = Stmt::If { condition: Expr::Load(number), body: vec![Stmt::Return], otherwise: Vec::new() };
        *statement = Stmt::Block { line: None, body: vec![statement.clone(), end] };
    }
}

/// The version for these sizes. `shown` is as for [`compile`](super::compile).
pub fn version(
    context: Context,
    subject: Subject,
    sparse_by: Option<usize>,
    sizes: Sizes,
    shown: Option<&mut String>,
) -> Nested<Compiled> {
    passes(context, subject, sparse_by, false, &mut start(context, sizes), shown)
}

fn constant_sizes(index: &Index) -> impl Iterator<Item = Size> + use<> {
    let sizes = index.held().into_iter().filter_map(|held| if let Held::Size(size) = held { Some(size) } else { None });
    sizes.filter(|size| !size.is_negative && matches!(size.table, TableId::Constant(_)))
}

/// Adds the sizes that the statements compare with counters or divide them by, each with a value that is large. If
/// there are any, another version will serve those values, and this one stays plain.
pub fn note_edges(nest: &mut Nest, body: &[Statement], large: &mut BTreeMap<Size, i64>) {
    if !nest.facts.has_sizes() || nest.from_model.sizes.are_large {
        return;
    }
    for_each_index(nest, body, &mut |index, is_condition| {
        let mut edges = steps_in(index);
        edges.extend(is_condition.then(|| index.clone()));
        index.for_each_atom(&mut |atom| {
            if let Atom::Ratio(dividend, divisor) | Atom::Modulo(dividend, divisor) = atom {
                edges.push((**dividend).clone() + &**divisor);
            }
        });
        edges.retain(|edge| !edge.is_fixed() && edge.held().iter().all(|held| matches!(held, Held::Size(_))));
        for edge in edges.iter().filter(|edge| edge.constant.abs() <= FURTHEST_REACH) {
            for size in constant_sizes(edge) {
                let least = large.entry(size).or_insert(LEAST_LARGE);
                *least = (*least).max(REACHES * edge.constant.abs());
            }
        }
    });
    // Whether an element is ever written may rest on no more than that a loop is not empty.
    for array in nest.loaded(body).into_iter().map(|id| &nest.arrays[id]).filter(|it| it.role == Role::Presence) {
        constant_sizes(&array.length).for_each(|size| _ = large.entry(size).or_insert(LEAST_LARGE));
    }
    large.retain(|size, least| nest.from_model.sizes.least.get(size).is_none_or(|known| known < least));
    nest.is_plain = !large.is_empty();
}
