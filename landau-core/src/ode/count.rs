//! A number of elements in a derived function, which a model may set.

use std::fmt;
use std::ops::{Add, Mul};

#[derive(Clone)]
pub struct Count {
    /// With the source's own values.
    pub value: usize,
    /// As the derived function says it, and as its documentation does. `None` if it is just a number.
    pub spelt: Option<[String; 2]>,
}

impl From<usize> for Count {
    fn from(value: usize) -> Self {
        Self { value, spelt: None }
    }
}

impl Count {
    fn text(&self, which: usize) -> String {
        self.spelt.as_ref().map_or_else(|| self.value.to_string(), |spelt| spelt[which].clone())
    }

    pub fn words(&self) -> String {
        self.text(1)
    }

    fn joined(&self, other: &Self, value: usize, neutral: usize, join: fn(String, String) -> String) -> Self {
        match (&self.spelt, &other.spelt) {
            (None, None) => value.into(),
            (None, _) if self.value == neutral => other.clone(),
            (_, None) if other.value == neutral => self.clone(),
            _ => Self { value, spelt: Some([0, 1].map(|which| join(self.text(which), other.text(which)))) },
        }
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(0))
    }
}

impl Add for &Count {
    type Output = Count;

    fn add(self, other: Self) -> Count {
        self.joined(other, self.value.saturating_add(other.value), 0, |a, b| format!("({a} + {b})"))
    }
}

impl Mul for &Count {
    type Output = Count;

    fn mul(self, other: Self) -> Count {
        self.joined(other, self.value.saturating_mul(other.value), 1, |a, b| format!("{a} * {b}"))
    }
}
