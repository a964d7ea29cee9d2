//! Builds the models as a user would, with no CPU flags, and the handwritten code for this very machine.

use landau_build::{Config, Derived, Error, Ode};

mod odes;

fn main() -> Result<(), Error> {
    println!("cargo::rerun-if-changed=c/handwritten.c");
    cc::Build::new()
        .file("c/handwritten.c")
        .opt_level(3)
        .flag_if_supported("-march=native")
        .warnings(false)
        .compile("handwritten");
    let mut config = Config::new();
    for ode in odes::requests() {
        config.ode(ode);
    }
    // The tests hold the C to 64 KiB of stack, which is promised of optimised code only.
    if std::env::var("OPT_LEVEL").is_ok_and(|level| level == "0") {
        config.cc(|build| build.opt_level(1));
    }
    config.c(true).compile("dyn/*.landau")
}
