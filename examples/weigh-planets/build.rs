//! Compiles the force law, and derives its variational equations.

use landau_build::{Config, Derived, Error, Ode};

fn main() -> Result<(), Error> {
    Config::new().ode(Ode::new("rhs", "y").parameter("gm").only([Derived::Variational])).compile("dyn/*.landau")
}
