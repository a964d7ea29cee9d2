//! Compiles the reactions, and derives the products that diffsol asks for: two forward, and two for the adjoint.

use landau_build::{Config, Derived, Error, Ode};

fn main() -> Result<(), Error> {
    let products = [Derived::Jvp, Derived::ParameterJvp, Derived::Vjp, Derived::ParameterVjp];
    Config::new().ode(Ode::new("rhs", "y").parameter("k").only(products)).compile("dyn/*.landau")
}
