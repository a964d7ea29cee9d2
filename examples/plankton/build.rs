//! Compiles the model.

fn main() -> Result<(), landau_build::Error> {
    landau_build::compile("dyn/*.landau")
}
