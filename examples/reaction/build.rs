//! Compiles the models, and derives their sensitivity equations.

use landau_build::{Config, Derived, Error, Ode};

fn main() -> Result<(), Error> {
    let ode = Ode::new("rhs", "y").parameter("k").only([Derived::Sensitivity]);
    Config::new().ode(ode).compile("dyn/*.landau")
}
