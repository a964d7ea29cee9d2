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
    landau_build::Config::new().ode(ode).c(true).compile("dyn/*.landau")
}
