//! Compiles the reactions, and derives the two products that diffsol asks for.

use landau_build::{Config, Derived, Error, Ode};

fn main() -> Result<(), Error> {
    let ode = Ode::new("rhs", "y").parameter("k").only([Derived::Jvp, Derived::ParameterJvp]);
    Config::new().ode(ode).compile("dyn/*.landau")
}
