//! What a caller needs in order to keep the compiler's output for a later run.

use crate::{CFiles, Diagnostic, DiagnosticKind, Module, PythonFiles, Severity};
use std::any::TypeId;

/// Differs between two compilers whose output may differ.
pub fn compiler() -> String {
    // Cargo mixes the versions of rustc and of every dependency into a crate's identity, and so into that of its types.
    format!("{} {} {:?}", env!("CARGO_PKG_VERSION"), env!("LANDAU_SOURCES"), TypeId::of::<Module>())
}

/// Whether this compiler was built with optimisation, which makes it several times faster.
pub fn is_optimised() -> bool {
    env!("LANDAU_OPT_LEVEL") != "0"
}

/// Something that can be kept as text, for the same [`compiler`] to read.
pub trait Kept: Sized {
    /// Appends it to `text`.
    fn write(&self, text: &mut String);

    /// Takes it from the start of `text`. `None` if something else is there.
    fn read(text: &mut &str) -> Option<Self>;
}

impl Kept for usize {
    fn write(&self, text: &mut String) {
        *text += &format!("{self} ");
    }

    fn read(text: &mut &str) -> Option<Self> {
        let (digits, rest) = text.split_once(' ')?;
        *text = rest;
        digits.parse().ok()
    }
}

impl Kept for bool {
    fn write(&self, text: &mut String) {
        usize::from(*self).write(text);
    }

    fn read(text: &mut &str) -> Option<Self> {
        Some(usize::read(text)? != 0)
    }
}

impl Kept for String {
    fn write(&self, text: &mut String) {
        self.len().write(text);
        *text += self;
    }

    fn read(text: &mut &str) -> Option<Self> {
        let length = usize::read(text)?;
        let (own, rest) = text.split_at_checked(length)?;
        *text = rest;
        Some(own.to_owned())
    }
}

impl<T: Kept> Kept for Vec<T> {
    fn write(&self, text: &mut String) {
        self.len().write(text);
        self.iter().for_each(|item| item.write(text));
    }

    fn read(text: &mut &str) -> Option<Self> {
        (0..usize::read(text)?).map(|_| T::read(text)).collect()
    }
}

impl<T: Kept> Kept for Option<T> {
    fn write(&self, text: &mut String) {
        usize::from(self.is_some()).write(text);
        self.iter().for_each(|item| item.write(text));
    }

    fn read(text: &mut &str) -> Option<Self> {
        Some(Vec::read(text)?.pop())
    }
}

impl<A: Kept, B: Kept> Kept for (A, B) {
    fn write(&self, text: &mut String) {
        self.0.write(text);
        self.1.write(text);
    }

    fn read(text: &mut &str) -> Option<Self> {
        Some((A::read(text)?, B::read(text)?))
    }
}

macro_rules! keep_variants {
    ($type:ty: $($variant:ident)*) => {
        impl Kept for $type {
            fn write(&self, text: &mut String) {
                (*self as usize).write(text);
            }

            fn read(text: &mut &str) -> Option<Self> {
                let number = usize::read(text)?;
                [$(Self::$variant),*].into_iter().find(|&variant| variant as usize == number)
            }
        }
    };
}

/// Implements [`Kept`] for a struct. A field that is missing from the list does not compile.
#[doc(hidden)]
#[macro_export]
macro_rules! keep_fields {
    ($type:ty: $($field:ident)*) => {
        impl Kept for $type {
            fn write(&self, text: &mut String) {
                $(self.$field.write(text);)*
            }

            fn read(text: &mut &str) -> Option<Self> {
                Some(Self { $($field: Kept::read(text)?),* })
            }
        }
    };
}

keep_variants!(Severity: Error Warning);
keep_variants!(DiagnosticKind: Plain Advice UnusedHelper);
keep_fields!(CFiles: header source symbols);
keep_fields!(PythonFiles: module library);
keep_fields!(Diagnostic: severity message file line column end_line end_column notes help rendered kind);
