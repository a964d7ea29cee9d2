//! The fixed parts of the code that the Landau compiler generates. The compiler pastes in those that a module needs.
//!
//! This crate serves `landau-core` and has no stable interface of its own.

/// Rust modules. They are siblings, and refer to each other through `super`. They must suit every edition, and
/// avoid names such as `a` and `v`, which rustc would find confusable with a user's `α` or `ν`.
pub mod rust {
    /// The `Cpu` and `Vector` traits, and the portable path.
    pub const CPU: &str = include_str!("rust/cpu.rs");
    /// The AVX2 and AVX-512 paths. The only `unsafe` code.
    pub const X86: &str = include_str!("rust/x86.rs");
    /// The register-blocked matrix product.
    pub const PRODUCT: &str = include_str!("rust/product.rs");
    /// The kernel that takes derivatives by playing a tape.
    pub const TAPE: &str = include_str!("rust/tape.rs");
    /// Scalar functions that `f64` lacks.
    pub const MATH: &str = include_str!("rust/math.rs");
    /// The bundled math library: `exp`, `expm1`, `log`, `sin`, `cos`, `sin_cos`, `tanh` and `pow`, on any `Vector`.
    pub const ELEMENTARY: &str = concat!(
        "pub use self::circular::{cos, sin, sin_cos};\n",
        "pub use self::exponential::{exp, expm1, tanh};\n",
        "pub use self::logarithm::{log, pow};\n",
        "use super::cpu;\n\n#[macro_use]\nmod common {\n",
        include_str!("rust/elementary/common.rs"),
        "}\n\nmod circular {\n",
        include_str!("rust/elementary/circular.rs"),
        "}\n\nmod exponential {\n",
        include_str!("rust/elementary/exponential.rs"),
        "}\n\nmod logarithm {\n",
        include_str!("rust/elementary/logarithm.rs"),
        "}\n\nmod numbers {\n",
        include_str!("rust/elementary/numbers.rs"),
        "}\n",
    );
    /// Spells out a list of indices from what repeats in it, while compiling.
    pub const REPEAT: &str = include_str!("rust/repeat.rs");
    /// Reusable scratch space.
    pub const SCRATCH: &str = include_str!("rust/scratch.rs");
    /// What a model holds, and the steps that make one.
    pub const HELD: &str = include_str!("rust/held.rs");
    /// Finds the pattern of a sparse Jacobian when a model is made.
    pub const ASSEMBLER: &str = include_str!("rust/assembler.rs");
}

/// C99 fragments. They expect `lnd_real` and `LND_MATH`, which gives a math function its precision's suffix.
pub mod c {
    /// Pragmas, headers and the test for x86 support.
    pub const PRELUDE: &str = include_str!("c/prelude.c");
    /// `LANDAU_RESTRICT`, since C++ and MSVC's default dialect of C lack `restrict`.
    pub const RESTRICT: &str = include_str!("c/restrict.h");
    /// The start of a header that has the name of one of the system's. The placeholder is `NAME`.
    pub const PASS_ON: &str = include_str!("c/pass_on.h");
    /// The choice of a CPU path.
    pub const DISPATCH: &str = include_str!("c/dispatch.c");
    /// Vectors in plain C.
    pub const PORTABLE: &str = include_str!("c/portable.c");
    /// Vectors for AVX2 and AVX-512. It follows `DISPATCH`.
    pub const X86: &str = include_str!("c/x86.c");
    /// The description of a matrix product, and its division into blocks.
    pub const PRODUCT: &str = include_str!("c/product.c");
    /// The register-blocked product, to be copied for each x86 path. The placeholders are `lnd_isa`, `LND_ISA`,
    /// `lnd_vector` and `lnd_narrower`, the path that takes products too narrow for this one.
    pub const TILED_PRODUCT: &str = include_str!("c/tiled_product.c");
    /// The product in plain C.
    pub const PLAIN_PRODUCT: &str = include_str!("c/plain_product.c");
    /// The kernel that takes derivatives by playing a tape, to be copied for each type. The placeholders are
    /// `lnd_vector` and `LND_ISA`. It follows the Rust by hand: its loops depend on the tape, so it cannot be printed
    /// from one run of the Rust, as the bundled math is. Without these 65 lines, the C of `arm` is 5 times as large.
    pub const TAPE: &str = include_str!("c/tape.c");
    /// The format of a tape, and what the kernel falls back on.
    pub const CAREFUL_TAPE: &str = include_str!("c/careful_tape.c");
    /// Scalar functions that libm lacks.
    pub const MATH: &str = include_str!("c/math.c");
    /// Macros that repeat a block of indices.
    pub const REPEAT: &str = include_str!("c/repeat.c");
    /// Ends a call when an extern or a step fails.
    pub const TRY: &str = include_str!("c/try.c");
    /// Scratch space that is too large for the stack.
    pub const SCRATCH: &str = include_str!("c/scratch.c");
    /// The pool of such space for the functions that need no model. It follows `SCRATCH`.
    pub const POOL: &str = include_str!("c/pool.c");
    /// What a model holds, and the steps that make one. It follows `SCRATCH` and `TRY`.
    pub const HELD: &str = include_str!("c/held.c");
    /// Finds the pattern of a sparse Jacobian when a model is made. It follows `HELD`.
    pub const ASSEMBLER: &str = include_str!("c/assembler.c");
}

pub mod bundled_in_c;

/// The two sides of a Python module.
pub mod python {
    /// Checks and passes arguments, answers calls of externs, and loads the library.
    pub const RUNTIME: &str = include_str!("python/runtime.py");
    /// What the library's entry points need. It follows the generated C.
    pub const BRIDGE: &str = include_str!("python/bridge.c");
    /// The entry points of a model itself. The placeholders are `MODEL`, `MODEL_NEW`, `MODEL_FREE`, `CONSTANTS` and `FIELDS`.
    pub const MODEL_BRIDGE: &str = include_str!("python/model.c");
    /// What the solver calls. The placeholders are `$MANIFEST`, `$PATTERN` and `$CASES`.
    pub const SOLVER_BRIDGE: &str = include_str!("python/solver.c");
}

/// The compiler computes with the very functions that it generates.
#[path = "rust/math.rs"]
#[allow(missing_docs)]
pub mod math;

/// The limits of the kernel that plays a tape.
pub mod tape {
    pub use crate::compiled::tape::{DIRECTIONS, MOST_PARTIALS, MOST_ROWS};
}

/// The bundled math library on scalars, with the bits that generated code gets.
pub mod bundled {
    use crate::compiled::{cpu::Portable, elementary};

    macro_rules! on_scalars {
        ($($name:ident($($argument:ident),*)),*) => {$(
            #[doc = concat!("The bundled `", stringify!($name), "`.")]
            pub fn $name($($argument: f64),*) -> f64 {
                elementary::$name(Portable, $($argument),*)
            }
        )*};
    }

    on_scalars!(exp(value), expm1(value), log(value), sin(angle), cos(angle), tanh(value), pow(base, exponent));
}

// The Rust templates are compiled here too, so that they are formatted, linted and tested like any other code.
#[allow(dead_code)]
#[path = "rust"]
mod compiled {
    #[cfg(test)]
    mod assembler;
    pub mod cpu;
    #[cfg(test)]
    mod held;
    /// The same outline as in `rust::ELEMENTARY`.
    pub mod elementary {
        #[cfg(test)]
        pub use self::circular::sin_cos;
        pub use self::circular::{cos, sin};
        pub use self::exponential::{exp, expm1, tanh};
        pub use self::logarithm::{log, pow};
        use super::cpu;

        #[macro_use]
        pub mod common;
        pub mod circular;
        mod exponential;
        mod logarithm;
        #[allow(clippy::approx_constant)]
        pub mod numbers;
    }
    #[cfg(test)]
    mod product;
    #[cfg(test)]
    mod repeat;
    #[cfg(test)]
    mod scratch;
    pub mod tape;
    #[cfg(test)]
    mod tests;
    #[cfg(all(test, target_arch = "x86_64"))]
    mod x86;
}
