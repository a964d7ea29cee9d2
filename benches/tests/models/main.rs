//! The benchmark models at full size: their results, their cost in operations, and their use of memory.

mod costs;
#[path = "../../odes.rs"]
mod odes;
mod resources;
mod results;

use landau_core::{Derived, Math, Module, Ode, Options, Source};

fn compile(name: &str, size: Option<usize>) -> Module {
    compile_with(name, size.map(|size| ("N", size)))
}

fn compile_with<'a>(name: &str, constants: impl IntoIterator<Item = (&'a str, usize)>) -> Module {
    compile_from(Options::default(), name, constants)
}

fn compile_from<'a>(mut options: Options, name: &str, constants: impl IntoIterator<Item = (&'a str, usize)>) -> Module {
    let read = |folder| std::fs::read(format!("{}/{folder}/{name}.landau", env!("CARGO_MANIFEST_DIR")));
    let text = read("dyn").unwrap_or_else(|_| {
        options.math = Math::Bundled;
        read("dyn/bundled").unwrap()
    });
    options.odes.extend(odes::requests());
    options.defines.extend(constants.into_iter().map(|(name, value)| (name.to_owned(), value.to_string())));
    landau_core::compile(&Source::new(name, text), &options).unwrap()
}
