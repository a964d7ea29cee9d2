//! What is derived from the plain right-hand sides. The build script and the tests share it.

use super::{Derived, Ode};

pub fn requests() -> [Ode; 6] {
    let by_mass = |function| Ode::new(function, "y").parameter("gm");
    let asteroids = |function| by_mass(function).only([Derived::Variational, Derived::Jvp, Derived::Vjp]);
    [
        by_mass("rhs"),
        asteroids("full_rhs"),
        asteroids("pruned_rhs"),
        Ode::new("tendency", "y").only([Derived::Vjp]),
        Ode::new("motion", "y").only([Derived::Jacobian]),
        Ode::new("rates", "y").only([Derived::Jacobian, Derived::JacobianSparse]),
    ]
}
