//! Solves a [Landau](https://docs.rs/landau-build) model with its sensitivities, across doses and switches.
//!
//! Ask for a solver in `build.rs`, with `Ode::new("rhs", "y").parameter("k").time("t").solver()`. The generated module
//! then has an `RhsProblem`, with a field for each argument and the methods `solve` and `gradient`. They take [`Options`],
//! and give a [`Solution`] or a [`Gradient`].
//!
//! | Feature | Method | From |
//! |---|---|---|
//! | `bdf` | [`Method::Bdf`], for stiff systems | diffsol and faer |
//! | `dop853` | [`Method::Dop853`], for orbits | ivp |
//!
//! Both are on by default.

// Without a method, or without the adjoint, some of what serves them is idle.
#![cfg_attr(not(feature = "bdf"), allow(dead_code, unused_variables))]

mod adjoint;
mod columns;
#[doc(hidden)]
pub mod compiled;
mod crossings;
mod error;
#[cfg(feature = "bdf")]
mod factors;
mod flow;
mod forward;
mod integrators;
mod jumps;
mod manifest;
mod mass;
mod options;
mod solution;
mod sparse;
mod stretch;
mod system;
mod trajectory;

pub use error::{Cause, Error};
pub use options::{Method, Options};
pub use solution::{Counts, Event, Gradient, Solution};
