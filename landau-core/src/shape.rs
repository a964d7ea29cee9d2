//! The shapes of arrays, and which elements a subscript picks.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Shape {
    #[default]
    Scalar,
    Vector(usize),
    /// Two or more axes, row-major.
    Axes(Arc<[usize]>),
}

/// What a subscript does to one axis.
#[derive(Clone)]
pub enum Pick {
    Element(usize),
    Slice(Range<usize>),
}

/// Some elements of an array, in order.
#[derive(Clone)]
pub struct Part {
    pub shape: Shape,
    first: Range<usize>,
    /// Where the other runs start, which are as long as the first.
    others: Vec<usize>,
}

impl Shape {
    pub fn new(axes: &[usize]) -> Self {
        match axes {
            [] => Self::Scalar,
            &[length] => Self::Vector(length),
            _ => Self::Axes(axes.into()),
        }
    }

    #[inline(always)]
    pub fn axes(&self) -> &[usize] {
        match self {
            Self::Scalar => &[],
            Self::Vector(length) => std::slice::from_ref(length),
            Self::Axes(axes) => axes,
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        match self {
            Self::Scalar => 1,
            Self::Vector(length) => *length,
            Self::Axes(axes) => axes.iter().fold(1, |product, &axis| product.saturating_mul(axis)),
        }
    }

    #[inline(always)]
    pub fn is_scalar(&self) -> bool {
        matches!(self, Self::Scalar)
    }

    /// The shape of an operation on each element of both, if they match. A scalar matches anything.
    pub fn combined(&self, other: &Self) -> Option<Self> {
        match (self, other) {
            (Self::Scalar, wider) | (wider, Self::Scalar) => Some(wider.clone()),
            (Self::Vector(length), wider) | (wider, Self::Vector(length)) => {
                (*length == wider.len()).then(|| wider.clone())
            }
            _ => (self == other).then(|| self.clone()),
        }
    }

    /// The shape of `{a, b, …}`.
    pub fn joined(items: &[Self]) -> Self {
        match items {
            [first, rest @ ..] if rest.iter().all(|item| item == first) => {
                Self::new(&[&[items.len()], first.axes()].concat())
            }
            _ => Self::Vector(items.iter().map(Self::len).sum()),
        }
    }

    /// The shape of one element of the first axis.
    pub fn of_row(&self) -> Self {
        Self::new(self.axes().get(1..).unwrap_or_default())
    }

    /// For `self @ other`: the rows, the terms of each sum, the columns, and the shape of the result.
    pub fn product(&self, other: &Self) -> Option<([usize; 3], Self)> {
        let ((inner, rows), (depth, columns)) = (self.axes().split_last()?, other.axes().split_first()?);
        (inner == depth && rows.len() < 2 && columns.len() < 2)
            .then(|| ([rows.iter().product(), *inner, columns.iter().product()], Self::new(&[rows, columns].concat())))
    }

    /// The same for `outer(self, other)`.
    pub fn outer_product(&self, other: &Self) -> Option<([usize; 3], Self)> {
        let (&Self::Vector(rows), &Self::Vector(columns)) = (self, other) else { return None };
        Some(([rows, 1, columns], Self::new(&[rows, columns])))
    }

    /// For a matrix or a vector: where each element of the transpose comes from, and its shape.
    pub fn transposed(&self) -> Option<(Vec<usize>, Self)> {
        match *self.axes() {
            [length] => Some(((0..length).collect(), self.clone())),
            [rows, columns] => Some((
                (0..rows * columns).map(|at| at % rows * columns + at / rows).collect(),
                Self::new(&[columns, rows]),
            )),
            _ => None,
        }
    }

    /// The picks must be in range, and no more than the axes. Missing ones take their whole axis.
    pub fn part(&self, picks: &[Pick]) -> Part {
        let (picked, rest) = self.axes().split_at(picks.len());
        let (mut stride, mut axes) = (rest.iter().product::<usize>(), rest.to_vec());
        let (mut starts, mut run) = (vec![0], stride);
        for (pick, &axis) in picks.iter().zip(picked).rev() {
            let range = match pick {
                Pick::Element(index) => *index..index + 1,
                Pick::Slice(range) => {
                    axes.insert(0, range.len());
                    range.clone()
                }
            };
            if run == stride && starts.len() == 1 {
                (starts[0], run) = (starts[0] + range.start * stride, range.len() * stride);
            } else {
                starts = range.flat_map(|index| starts.iter().map(move |start| start + index * stride)).collect();
            }
            stride *= axis;
        }
        let first = if starts.is_empty() { 0..0 } else { starts[0]..starts.remove(0) + run };
        Part { shape: Self::new(&axes), first, others: starts }
    }

    /// "has 3 elements" or "has the shape [2, 3]".
    pub fn described(&self) -> String {
        match self {
            Self::Scalar => "is a scalar".to_owned(),
            Self::Vector(length) => format!("has {}", crate::diagnostic::count(*length, "element")),
            Self::Axes(_) => format!("has the shape {self}"),
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.axes())
    }
}

impl Part {
    #[inline(always)]
    pub fn stretch(range: Range<usize>, shape: Shape) -> Self {
        Self { shape, first: range, others: Vec::new() }
    }

    #[inline(always)]
    pub fn first(&self) -> usize {
        self.first.start
    }

    /// The elements, if they are consecutive.
    #[inline(always)]
    pub fn as_range(&self) -> Option<Range<usize>> {
        if self.others.is_empty() { Some(self.first.start..self.first.end) } else { None }
    }

    pub fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        std::iter::once(self.first.clone()).chain(self.others.iter().map(|&start| start..start + self.first.len()))
    }

    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.runs().flatten()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_lists_its_elements_row_by_row() {
        let picks = |axis: usize| {
            let slices = (0..=axis).flat_map(move |from| (from..=axis).map(move |to| Pick::Slice(from..to)));
            slices.chain((0..axis).map(Pick::Element))
        };
        let range = |pick: &Pick| match pick {
            Pick::Element(index) => *index..index + 1,
            Pick::Slice(range) => range.clone(),
        };
        for (a, b) in picks(2).flat_map(|a| picks(3).map(move |b| (a.clone(), b))) {
            for c in picks(4) {
                let rows = range(&a).flat_map(|i| range(&b).map(move |j| 3 * i + j));
                let expected: Vec<_> = rows.flat_map(|row| range(&c).map(move |k| 4 * row + k)).collect();
                let part = Shape::new(&[2, 3, 4]).part(&[a.clone(), b.clone(), c]);
                assert_eq!((part.shape.len(), part.indices().collect()), (expected.len(), expected));
            }
        }
    }
}
