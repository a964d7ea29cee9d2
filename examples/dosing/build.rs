//! Compiles the model, and asks for a solver.

use landau_build::{Config, Error, Ode};

fn main() -> Result<(), Error> {
    let ode = Ode::new("rhs", "y").parameter("k").time("t").output("level").event("due", "dose");
    Config::new().ode(ode.solver()).compile("dyn/*.landau")
}
