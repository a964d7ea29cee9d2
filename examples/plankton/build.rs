//! Compiles the model, for a grid of any size.

fn main() -> Result<(), landau_build::Error> {
    landau_build::Config::new().at_run_time(["N"]).compile("dyn/*.landau")
}
