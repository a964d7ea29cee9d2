//! Compiles the reactions, and asks for a solver.

use landau_build::{Config, Error, Ode};

fn main() -> Result<(), Error> {
    Config::new().ode(Ode::new("rhs", "y").parameter("k").solver()).compile("dyn/*.landau")
}
