//! Numbers with a shape. A scalar is a list of one.

use super::number::Number;
use crate::shape::{Part, Shape};

#[derive(Clone, Default)]
pub struct Array {
    pub shape: Shape,
    pub elements: Vec<Number>,
}

impl From<Number> for Array {
    fn from(number: Number) -> Self {
        Self { shape: Shape::Scalar, elements: vec![number] }
    }
}

impl Array {
    pub fn new(shape: Shape, elements: impl IntoIterator<Item = Number>) -> Self {
        Self { shape, elements: elements.into_iter().collect() }
    }

    /// The same elements in a shape that matches, or a scalar's copies.
    pub fn fitted(self, shape: Shape) -> Self {
        let elements = if self.elements.len() == shape.len() {
            self.elements
        } else {
            vec![self.elements[0].clone(); shape.len()]
        };
        Self { shape, elements }
    }

    pub fn part(&self, part: Part) -> Self {
        Self { elements: part.indices().map(|index| self.elements[index].clone()).collect(), shape: part.shape }
    }

    pub fn map(self, change: impl FnMut(Number) -> Number) -> Self {
        Self { shape: self.shape, elements: self.elements.into_iter().map(change).collect() }
    }

    pub fn zip(self, other: Self, mut combine: impl FnMut(Number, Number) -> Number) -> Self {
        let shape = self.shape.combined(&other.shape).expect("the analysis checked the shapes");
        let mut others = other.fitted(shape.clone()).elements.into_iter();
        self.fitted(shape).map(|number| combine(number, others.next().expect("the lengths agree")))
    }
}
