//! Builds the models as a user would, with no CPU flags, and the handwritten code for this very machine.

fn main() -> Result<(), landau_build::Error> {
    println!("cargo::rerun-if-changed=c/handwritten.c");
    cc::Build::new()
        .file("c/handwritten.c")
        .opt_level(3)
        .flag_if_supported("-march=native")
        .warnings(false)
        .compile("handwritten");
    let ode = landau_build::Ode::new("rhs", "y").parameter("gm");
    let mut config = landau_build::Config::new();
    // The tests hold the C to 64 KiB of stack, which is promised of optimised code only.
    if std::env::var("OPT_LEVEL").is_ok_and(|level| level == "0") {
        config.cc(|build| build.opt_level(1));
    }
    config.ode(ode).c(true).compile("dyn/*.landau")
}
