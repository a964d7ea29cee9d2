use super::scratch::Scratch;
use ::std::string::{String, ToString};
use ::std::vec::Vec;

/// Why a model could not be made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ModelError {
    message: String,
}

impl ::std::fmt::Display for ModelError {
    fn fmt(&self, formatter: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl ::std::error::Error for ModelError {}

pub type Made<T> = ::std::result::Result<T, ModelError>;

/// The message has `{1}`, `{2}` and `{3}` where it shows numbers.
pub fn refusal(message: &str, numbers: &[f64]) -> ModelError {
    let show = |text: String, (at, number): (usize, &f64)| {
        text.replace(&::std::format!("{{{}}}", at + 1), &number.to_string())
    };
    ModelError { message: numbers.iter().enumerate().fold(message.to_string(), show) }
}

pub fn no_memory<E>(_: E) -> ModelError {
    refusal("there is not enough memory for the model", &[])
}

pub fn collected<T>(items: impl ExactSizeIterator<Item = T>) -> Made<Vec<T>> {
    let mut all = Vec::new();
    all.try_reserve_exact(items.len()).map_err(no_memory)?;
    all.extend(items);
    Ok(all)
}

pub fn zeros<T: Default>(length: usize) -> Made<Vec<T>> {
    collected((0..length).map(|_| T::default()))
}

pub fn copied<T: Copy>(values: &[T], length: usize, message: &str) -> Made<Vec<T>> {
    if values.len() != length {
        return Err(refusal(message, &[values.len() as f64, length as f64]));
    }
    collected(values.iter().copied())
}

pub fn narrowed(value: i64, message: &str) -> Made<Vec<i32>> {
    if i64::from(value as i32) != value {
        return Err(refusal(message, &[value as f64]));
    }
    collected(::std::iter::once(value as i32))
}

pub fn reserve(scratch: &mut Scratch, length: usize) -> Made<&mut Scratch> {
    scratch.reserve(length).map_err(no_memory)?;
    Ok(scratch)
}

/// How far these entries reach from zero, in the direction of `sign`.
pub fn measured(table: &[i32], first: usize, count: usize, sign: i64) -> usize {
    table.iter().skip(first).take(count).fold(0, |most, &entry| most.max(sign * i64::from(entry))) as usize
}

pub fn clamped(table: &[i32], sign: i64, shift: i64, largest: usize) -> Made<Vec<i32>> {
    let largest = largest.min(i32::MAX as usize) as i64;
    collected(table.iter().map(|&entry| (sign * i64::from(entry)).saturating_add(shift).clamp(0, largest) as i32))
}

pub fn at_most(amount: f64, most: f64, message: &str) -> Made<()> {
    if amount <= most { Ok(()) } else { Err(refusal(message, &[amount])) }
}

/// `found` has the number of a message from 1, or else 0, and then what that message shows.
pub fn passed(found: &[f64], messages: &[&str]) -> Made<()> {
    (found[0] as usize).checked_sub(1).map_or(Ok(()), |at| Err(refusal(messages[at], &found[1..])))
}

#[inline]
#[track_caller]
pub fn check_length(name: &str, found: usize, wanted: usize) {
    ::std::assert!(found == wanted, "`{}` needs {} elements in this model, but has {}", name, wanted, found);
}

/// What a model holds. Each table is among the ints or the reals, and a sparse pattern is among the indices too.
#[derive(Clone)]
pub struct Held<const SIZES: usize, const TABLES: usize> {
    pub sizes: [usize; SIZES],
    pub ints: [Vec<i32>; TABLES],
    pub reals: [Vec<f64>; TABLES],
    pub indices: [Vec<usize>; TABLES],
}

impl<const SIZES: usize, const TABLES: usize> Held<SIZES, TABLES> {
    pub fn new() -> Self {
        fn empty<T, const TABLES: usize>() -> [Vec<T>; TABLES] {
            ::std::array::from_fn(|_| Vec::new())
        }
        Self { sizes: [0; SIZES], ints: empty(), reals: empty(), indices: empty() }
    }

    pub fn widen(&mut self, table: usize) -> Made<()> {
        self.indices[table] = collected(self.ints[table].iter().map(|&index| index as usize))?;
        Ok(())
    }
}
