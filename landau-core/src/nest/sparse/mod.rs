//! Turns a right-hand side into its sparse Jacobian. A stencil's entries have formulas. Those of any other function of a
//! model are placed by tables, which the model works out when it is made.

mod graph;
mod stencil;

use super::copy::Copier;
use super::flow::Goal;
use super::program::{Nest, Nested, Role, Statement};
use super::terms::{Place, Terms};
use super::{lower, partition, tidy};
use crate::id::ArrayId;
use crate::ir::{Index, Space};
use crate::model::Structure;
use crate::ode::Rows;
use crate::shape::Shape;
use crate::source::Sources;

pub fn of_stencil(nest: &mut Nest, body: &mut Vec<Statement>, state: usize) -> Nested<Vec<Rows>> {
    let (result, facts) = (stencil::by_rows(nest, body), &nest.facts.clone());
    *body = Copier::default().statements(nest, body, facts);
    tidy(nest, body, Goal::Terms);
    *body = partition::split(nest, std::mem::take(body), facts, true);
    stencil::assemble(nest, body, nest.exposed(Space::Argument(state as u32)), result)
}

/// For the function of a model that has this place among the functions.
pub fn of_model<'a>(
    nest: &mut Nest<'a>,
    body: &mut Vec<Statement>,
    [function, state]: [usize; 2],
    sources: &'a Sources,
) -> Nested<Structure> {
    let (before, arrays) = (body.clone(), nest.arrays.clone());
    let rows = (!nest.is_plain).then(|| of_stencil(nest, body, state).ok()).flatten();
    let Some(rows) = rows else {
        arrays.enumerated().for_each(|(id, array)| nest.arrays[id] = array.clone());
        nest.arrays.iter_mut().skip(arrays.len()).for_each(|array| array.space = None);
        *body = before;
        tidy(nest, body, Goal::Loops);
        return graph::assemble(nest, body, function as u32, nest.exposed(Space::Argument(state as u32)), sources);
    };
    let [height, entries] = Rows::count(&rows);
    let [row_offsets, columns] =
        [("row_offsets", height + 1, false), ("columns", entries, true)].map(|(name, length, has_columns)| {
            let array = nest.array(name, length, Role::Values);
            let mut body = stencil::pattern(nest, &rows, (array, has_columns), Default::default());
            body.extend(
                (!has_columns).then(|| Statement::set(Place::new(array, 0), Terms::ZERO, nest.signature.result.span)),
            );
            lower::routine(nest, (array, true), |_| Ok(body), sources)
        });
    Ok(Structure::Formulas(Box::new([row_offsets?, columns?])))
}

fn resize_result(nest: &mut Nest, result: ArrayId, length: Index) {
    nest.signature.result.shape = Shape::Vector(nest.typical(&length) as usize);
    nest.from_model.axes.extend(nest.facts.has_sizes().then(|| (Space::Result, vec![length.clone()])));
    (nest.arrays[result].length, nest.arrays[result].role) = (length, Role::Derivatives);
}
