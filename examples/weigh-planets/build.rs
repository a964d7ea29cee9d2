//! Compiles the force law, and derives its variational equations.

use landau_build::{Config, Derived, Error, Ode};

fn main() -> Result<(), Error> {
    let ode = Ode::new("rhs", "y").parameter("gm").parameter("lambda").only([Derived::Variational]);
    Config::new().ode(ode).compile("dyn/*.landau")
}
