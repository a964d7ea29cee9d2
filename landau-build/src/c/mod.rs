//! Compiles the generated C with the package's own, links it, and makes Rust bindings for it.

#[cfg(feature = "bindgen")]
pub mod bindings;
mod compiler;
pub mod library;
mod names;
mod objects;
