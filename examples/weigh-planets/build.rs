//! Compiles the force law, and asks for a solver.

use landau_build::{Config, Error, Ode};

fn main() -> Result<(), Error> {
    Config::new().ode(Ode::new("rhs", "y").parameter("gm").parameter("lambda").solver()).compile("dyn/*.landau")
}
