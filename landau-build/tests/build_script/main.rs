//! Tests of `compile` and `Config`, through real Cargo builds.

#[path = "../project/mod.rs"]
mod project;

mod defines;
mod externs;
mod failures;
mod imports;
mod linking;
mod mixed;
mod modules;
mod patterns;
mod rebuilds;
mod reuse;
