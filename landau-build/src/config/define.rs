//! Rust values as Landau literals.

use crate::Error;
use landau_core::Precision;
use std::fmt::Display;

/// What [`Config::define`](crate::Config::define) takes: anything that displays as a Landau literal, or an array, a
/// slice or a vector of numbers or of more of those.
///
/// `Form` is inferred. It exists because Rust cannot rule out that arrays will implement `Display` one day.
#[diagnostic::on_unimplemented(
    note = "pass a number, a string such as \"{{1, 2}}\", or an array, a slice or a vector of numbers"
)]
pub trait Definable<Form> {
    #[doc(hidden)]
    fn definition(&self) -> Definition;
}

pub enum Displayed {}
pub enum Listed {}

impl<T: Display> Definable<Displayed> for T {
    fn definition(&self) -> Definition {
        let mut text = self.to_string();
        // Rust shows a large real without a point, which Landau would read as an int that overflows.
        if text.parse::<i64>().is_err()
            && text.trim_start_matches('-').parse::<f64>().is_ok()
            && !text.contains(['.', 'e', 'E', 'n', 'N'])
        {
            text.push_str(".0");
        }
        Definition::Text(text)
    }
}

impl<T: List> Definable<Listed> for T {
    fn definition(&self) -> Definition {
        Definition::Array(self.items())
    }
}

pub trait List {
    fn items(&self) -> Vec<Definition>;
}

pub trait Item {
    fn item(&self) -> Definition;
}

impl<T: Item> List for [T] {
    fn items(&self) -> Vec<Definition> {
        self.iter().map(Item::item).collect()
    }
}

impl<T: Item, const N: usize> List for [T; N] {
    fn items(&self) -> Vec<Definition> {
        self[..].items()
    }
}

impl<T: Item> List for Vec<T> {
    fn items(&self) -> Vec<Definition> {
        self[..].items()
    }
}

impl<T: List + ?Sized> List for &T {
    fn items(&self) -> Vec<Definition> {
        T::items(self)
    }
}

impl<T: List + ?Sized> List for &mut T {
    fn items(&self) -> Vec<Definition> {
        T::items(self)
    }
}

impl<T: List> Item for T {
    fn item(&self) -> Definition {
        Definition::Array(self.items())
    }
}

macro_rules! items {
    ($convert:expr, $($number:ty)*) => {$(
        impl Item for $number {
            fn item(&self) -> Definition {
                $convert(self)
            }
        }
    )*};
}
items!(Definable::<Displayed>::definition, i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);
items!(|&value: &f32| Definition::Real(value.into()), f32);
items!(|&value| Definition::Real(value), f64);

/// Reals stay numbers until the precision is known.
#[derive(Clone, Debug)]
pub enum Definition {
    Text(String),
    Real(f64),
    Array(Vec<Self>),
}

impl Definition {
    /// `name` is that of this part, as in `TABLE[2]`.
    pub fn literal(&self, name: &dyn Display, precision: Precision) -> Result<String, Error> {
        let refuse = |fault: &str, help| Err(Error::with_help(format!("cannot define `{name}`: {fault}"), help));
        match self {
            Self::Text(text) => Ok(text.clone()),
            Self::Real(value) if !value.is_finite() => {
                refuse(&format!("it is {value}"), "Landau's literals are finite")
            }
            Self::Real(value) if precision == Precision::Double => Ok(format!("{value:e}")),
            Self::Real(value) => Ok(every_digit(*value)),
            Self::Array(items) if items.is_empty() => refuse("it is empty", "an array has at least one element"),
            // Braces would join such rows into one axis, and so shift every element after a short one.
            Self::Array(items) if items.iter().any(|item| !item.axes().eq(items[0].axes())) => {
                refuse("its rows differ in shape", "pad them, or flatten them into one list")
            }
            Self::Array(items) => {
                let literal = |(at, item): (usize, &Self)| item.literal(&format_args!("{name}[{at}]"), precision);
                Ok(format!("{{{}}}", items.iter().enumerate().map(literal).collect::<Result<Vec<_>, _>>()?.join(",")))
            }
        }
    }

    fn items(&self) -> Option<&[Self]> {
        if let Self::Array(items) = self { Some(items) } else { None }
    }

    fn axes(&self) -> impl Iterator<Item = usize> {
        std::iter::successors(self.items(), |items| items.first()?.items()).map(<[Self]>::len)
    }
}

/// The shortest digits that identify a double would be another number in a wider type.
fn every_digit(value: f64) -> String {
    // No double has more than 767 significant digits.
    let text = format!("{value:.766e}");
    let (digits, exponent) = text.split_once('e').expect("the format has an exponent");
    format!("{}e{exponent}", digits.trim_end_matches('0'))
}
