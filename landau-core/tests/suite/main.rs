//! Tests of the compiler through its public interface.

mod annotations;
mod c;
mod c_externs;
mod cases;
mod compare;
mod docs;
mod externs;
mod folding;
mod gradients;
mod growth;
mod imports;
mod layers;
mod limits;
mod mechanisms;
mod models;
mod native;
mod nests;
mod ode;
mod patterns;
mod random;
mod rust;
mod sizes;
mod solving;
mod stages;
mod systems;
mod text;
mod threads;

use landau_core::{Diagnostics, Module, Options, Source};

fn try_compile(text: impl AsRef<[u8]>, options: &Options) -> Result<Module, Diagnostics> {
    landau_core::compile(&Source::new("model.landau", text), options)
}

fn compile(text: impl AsRef<[u8]>) -> Module {
    try_compile(text, &Options::default()).unwrap()
}

fn errors_with(text: impl AsRef<[u8]>, options: &Options) -> Diagnostics {
    try_compile(text, options).err().expect("the program should be rejected")
}

fn errors(text: impl AsRef<[u8]>) -> Diagnostics {
    errors_with(text, &Options::default())
}
