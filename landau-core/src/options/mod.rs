//! What a caller can choose about a compilation.

pub mod ode;
pub mod tuning;

use crate::op::Library;
use std::fmt;

/// Settings that change what a source file means.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Bounds on the input.
    pub limits: Limits,
    /// The type that `real` stands for.
    pub precision: Precision,
    /// The library that computes `exp`, `expm1`, `log`, `sin`, `cos`, `tanh` and `pow`.
    pub math: Math,
    /// New values for `const` declarations, as names and Landau literals. A name that the file lacks is ignored.
    pub defines: Vec<(String, String)>,
    /// The `const` declarations whose values come at run time. What depends on them belongs to a *model*, which
    /// generated code makes from those values. A name that the file lacks is ignored.
    pub at_run_time: Vec<String>,
    /// Right-hand sides to derive functions from. One that the file lacks is ignored.
    pub odes: Vec<ode::Ode>,
    #[doc(hidden)]
    pub tuning: tuning::Tuning,
}

/// Bounds that turn an absurd input into an error rather than a hang. The defaults are far above real use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Bytes in a source file.
    pub file_size: usize,
    /// Depth of brackets, statements, operators and calls within one another.
    pub nesting: usize,
    /// Elements in an array.
    pub array_length: usize,
    /// Steps that the compiler may take over one file. An arithmetic operation of the unrolled program is about ten.
    pub work: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { file_size: 8 << 20, nesting: 500, array_length: 50_000_000, work: 600_000_000 }
    }
}

impl Limits {
    pub(crate) const HIGHEST_WORK: u64 = 2_000_000_000;

    /// Keeps the limits within what the compiler's 32-bit indices and its stack can hold.
    pub(crate) fn clamped(self) -> Self {
        Self {
            file_size: self.file_size.min(1 << 30),
            nesting: self.nesting.min(20_000),
            array_length: self.array_length.min(1 << 28),
            work: self.work.min(Self::HIGHEST_WORK),
        }
    }
}

/// The machine type of `real`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// IEEE binary64: `f64` in Rust, `double` in C.
    #[default]
    Double,
    /// C's `long double`, 80 bits on x86. There is no Rust for it.
    LongDouble,
}

impl Precision {
    /// Whether the compiler's own arithmetic matches the target's. If not, constant expressions are left to the target.
    pub(crate) fn folds_constants(self) -> bool {
        self == Self::Double
    }

    pub(crate) fn has_vectors(self) -> bool {
        self == Self::Double
    }

    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::Double => 8,
            Self::LongDouble => 16,
        }
    }
}

/// The library that computes `exp`, `expm1`, `log`, `sin`, `cos`, `tanh` and `pow`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Math {
    /// The platform's, which takes one number at a time. Extended precision always uses it.
    #[default]
    System,
    /// Landau's own, which runs in vectors and gives the same bits on every platform.
    Bundled,
}

/// The instruction set that generated code uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CpuPath {
    /// The best path that the running CPU has.
    #[default]
    Auto,
    /// AVX-512. A CPU without it falls back to the portable path.
    Avx512,
    /// AVX2 with FMA. A CPU without them falls back to the portable path.
    Avx2,
    /// Plain code for any CPU. The generated Rust has no `unsafe`, except in the submodule `c`.
    Portable,
}

impl CpuPath {
    /// The vector paths that generated code tries, best first.
    pub(crate) fn candidates(self) -> &'static [Self] {
        match self {
            Self::Auto => &[Self::Avx512, Self::Avx2],
            Self::Avx512 => &[Self::Avx512],
            Self::Avx2 => &[Self::Avx2],
            Self::Portable => &[],
        }
    }
}

impl fmt::Display for CpuPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

macro_rules! parse_by_name {
    ($($type:ident, $noun:literal: $($variant:ident $name:literal)+;)*) => {$(
        impl std::str::FromStr for $type {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                match (text, [$(concat!("`", $name, "`")),+]) {
                    $(($name, _) => Ok(Self::$variant),)+
                    (_, [most @ .., last]) => Err(format!("`{text}` is not {}: use {} or {last}", $noun, most.join(", "))),
                }
            }
        }
    )*};
}

pub(crate) use parse_by_name;

parse_by_name! {
    Precision, "a precision": Double "double" LongDouble "long-double";
    Math, "a math library": System "system" Bundled "bundled";
    CpuPath, "a CPU path": Auto "auto" Avx512 "avx512" Avx2 "avx2" Portable "portable";
}

impl Options {
    /// The one that generated code calls.
    pub(crate) fn library(&self) -> Library {
        match (self.math, self.precision) {
            (Math::Bundled, Precision::Double) => Library::Bundled,
            _ => Library::System,
        }
    }
}
