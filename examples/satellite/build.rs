//! Compiles the models, and asks for a solver of each orbit.

use landau_build::{Config, Error, Ode};

fn main() -> Result<(), Error> {
    let orbit = Ode::new("rhs", "y").parameter("cd").time("t").output("position").solver();
    Config::new().ode(orbit).ode(Ode::new("rate", "packed").solver()).compile("dyn/*.landau")
}
