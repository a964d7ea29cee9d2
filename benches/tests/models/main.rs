//! The benchmark models at full size: their results, their cost in operations, and their use of memory.

mod costs;
mod resources;
mod results;

use landau_core::{Module, Ode, Options, Source};

fn compile(name: &str, size: Option<usize>) -> Module {
    let text = std::fs::read(format!("{}/dyn/{name}.landau", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let mut options = Options::default();
    options.odes.push(Ode::new("rhs", "y").parameter("gm"));
    options.defines.extend(size.map(|size| ("N".to_owned(), size.to_string())));
    landau_core::compile(&Source::new(name, text), &options).unwrap()
}
