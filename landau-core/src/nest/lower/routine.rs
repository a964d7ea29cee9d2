//! The functions that a model runs when it is made. Each is lowered from statements of the nest that needs it.

use crate::id::ArrayId;
use crate::interface::{Signature, Variable};
use crate::ir::{self, Space};
use crate::nest::program::{Nest, Nested, Statement};
use crate::source::Sources;

/// A function that fills `result`, and has no arguments but the model's constants. `body` sees the nest as that
/// function's, and afterwards it is as it was.
pub fn routine<'a>(
    nest: &mut Nest<'a>,
    (result, is_int): (ArrayId, bool),
    body: impl FnOnce(&mut Nest) -> Nested<Vec<Statement>>,
    sources: &'a Sources,
) -> Nested<ir::Function> {
    let before = (nest.arrays.clone(), nest.signature.clone(), nest.from_model.clone());
    let own = nest.signature.arguments.len() - nest.from_model.constants.len();
    let moved = |space: Space| match space {
        Space::Argument(index) => index.checked_sub(own as u32).map(Space::Argument),
        _ => None,
    };
    nest.arrays.iter_mut().for_each(|array| array.space = array.space.and_then(moved));
    nest.arrays[result].space = Some(Space::Result);
    let axes =
        std::mem::take(&mut nest.from_model.axes).into_iter().filter_map(|(space, axes)| Some((moved(space)?, axes)));
    nest.from_model.axes = axes.chain([(Space::Result, vec![nest.length(result)])]).collect();
    let variable = Variable { is_int, span: before.1.result.span, ..Variable::reals(&nest.arrays[result].name, 1) };
    nest.signature =
        Signature { result: variable, arguments: before.1.arguments[own..].to_vec(), takes_externs: false };
    let function = body(nest).and_then(|body| super::lower(nest, body, sources));
    before.0.enumerated().for_each(|(id, array)| nest.arrays[id] = array.clone());
    (nest.signature, nest.from_model) = (before.1, before.2);
    nest.terms.folds_zeros = true;
    function
}
