//! The elements of an array, while tracing.

use super::value::Value;
use crate::shape::{Part, Shape};
use std::rc::Rc;

/// A window on shared values, so that slicing and passing an array cost the same at any length.
#[derive(Clone)]
pub struct List {
    values: Rc<[Value]>,
    start: usize,
    end: usize,
    pub shape: Shape,
}

impl List {
    pub fn new(values: Vec<Value>, shape: Shape) -> Self {
        Self { start: 0, end: values.len(), values: values.into(), shape }
    }

    pub fn single(value: Value) -> Self {
        Self { values: Rc::new([value]), start: 0, end: 1, shape: Shape::Scalar }
    }

    pub fn consecutive(first: Value, shape: Shape) -> Self {
        Self::new(first.and_following(shape.len()), shape)
    }

    pub fn with_shape(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    pub fn len(&self) -> usize {
        self.end - self.start
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Value {
        self.values[self.start + index]
    }

    pub fn values(&self) -> &[Value] {
        &self.values[self.start..self.end]
    }

    /// Whether nothing else shares the values.
    pub fn is_fresh(&self) -> bool {
        Rc::strong_count(&self.values) == 1
    }

    /// Whether both are the very same window, which is quicker to tell than whether they are equal.
    pub fn is(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.values, &other.values) && (self.start, self.end) == (other.start, other.end)
    }

    pub fn values_mut(&mut self) -> &mut [Value] {
        if !self.is_fresh() {
            (self.values, self.start, self.end) = (self.values().into(), 0, self.len());
        }
        &mut Rc::make_mut(&mut self.values)[self.start..self.end]
    }

    pub fn part(&self, part: Part) -> Self {
        match part.as_range() {
            Some(range) => Self {
                values: Rc::clone(&self.values),
                start: self.start + range.start,
                end: self.start + range.end,
                shape: part.shape,
            },
            None => Self::new(part.indices().map(|index| self.get(index)).collect(), part.shape),
        }
    }
}
