//! Builds the models as a user would, with no CPU flags, and the handwritten code for this very machine.

use landau_build::{Config, Derived, Error, Math, Ode};
use std::env;

mod odes;
mod twice;

fn main() -> Result<(), Error> {
    println!("cargo::rerun-if-changed=c/handwritten.c");
    cc::Build::new()
        .file("c/handwritten.c")
        .opt_level(3)
        .flag_if_supported("-march=native")
        .warnings(false)
        .compile("handwritten");
    if env::var("TARGET").is_ok_and(|target| target == "x86_64-unknown-linux-gnu") {
        println!("cargo::rustc-link-lib=mvec");
    }
    let mut config = Config::new();
    // The tests hold the C to 64 KiB of stack, which is promised of optimised code only.
    if env::var("OPT_LEVEL").is_ok_and(|level| level == "0") {
        config.cc(|build| build.opt_level(1));
    }
    config.c(true).math(Math::Bundled).compile("dyn/bundled/*.landau")?;
    for ode in odes::requests() {
        config.ode(ode);
    }
    config.math(Math::System).compile("dyn/*.landau")?;
    if env::var_os("CARGO_FEATURE_RUN_TIME").is_some() { twice::build() } else { Ok(()) }
}
