//! Works out which elements a subscript means, and checks each axis.

use super::{Traced, Tracer};
use crate::check::program::{Binding, Index, Place};
use crate::check::too_many_indices;
use crate::diagnostic::{Problem, count};
use crate::shape::{Part, Pick, Shape};
use crate::source::Span;

impl Tracer<'_> {
    pub(super) fn part_of(&mut self, place: &Place) -> Traced<Part> {
        let shape = self.contents(place.binding)?.list.shape.clone();
        self.part(&place.indices, &shape, Some(place.binding), place.span)
    }

    pub(super) fn part(&mut self, indices: &[Index], shape: &Shape, of: Option<Binding>, span: Span) -> Traced<Part> {
        match (indices, shape) {
            ([], _) => Ok(Part::stretch(0..shape.len(), shape.clone())),
            ([index], Shape::Vector(_)) => Ok(match self.pick(index, shape, 0, of, span)? {
                Pick::Element(index) => Part::stretch(index..index + 1, Shape::Scalar),
                Pick::Slice(range) => Part::stretch(range.start..range.end, Shape::Vector(range.end - range.start)),
            }),
            _ if indices.len() > shape.axes().len() => {
                Err(self.fail(too_many_indices("this", shape.axes().len(), indices.len(), span)))
            }
            _ => {
                let mut picks = Vec::with_capacity(indices.len());
                for index in indices {
                    picks.push(self.pick(index, shape, picks.len(), of, span)?);
                }
                Ok(shape.part(&picks))
            }
        }
    }

    fn pick(&mut self, index: &Index, shape: &Shape, axis: usize, of: Option<Binding>, span: Span) -> Traced<Pick> {
        let length = shape.axes()[axis];
        let (span, what, help) = match index {
            Index::Element(expr) => match self.known(expr)? {
                index if index >= 0 && index < length as i64 => return Ok(Pick::Element(index as usize)),
                index => (
                    expr.span,
                    format!("index {index}"),
                    format!("an index must be in the range 0 to {}", length as i64 - 1),
                ),
            },
            Index::Slice(from, to) => {
                let from = from.as_ref().map_or(Ok(0), |from| self.known(from))?;
                let to = to.as_ref().map_or(Ok(length as i64), |to| self.known(to))?;
                if 0 <= from && from <= to && to <= length as i64 {
                    return Ok(Pick::Slice(from as usize..to as usize));
                }
                (span, format!("the slice [{from} : {to}]"), format!("a slice [i : j] needs 0 <= i <= j <= {length}"))
            }
        };
        let array = of.map_or_else(|| "this array".to_owned(), |binding| format!("`{}`", self.variable(binding).name));
        let message = match shape {
            Shape::Axes(_) => format!("{what} is out of range for axis {axis} of {array}, which has the shape {shape}"),
            _ => format!("{what} is out of range for {array}, which has {}", count(length, "element")),
        };
        Err(self.fail(Problem::error(span, message).help(help)))
    }
}
