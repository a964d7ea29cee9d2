//! Compiles the models, and derives the orbit's variational equations.

use landau_build::{Config, Derived, Error, Ode};

fn main() -> Result<(), Error> {
    Config::new().ode(Ode::new("rhs", "y").parameter("cd").only([Derived::Variational])).compile("dyn/*.landau")
}
