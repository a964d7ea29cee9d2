fn main() -> Result<(), landau_build::Error> {
    landau_build::Config::new()
        .c_file("c/integrator.c")
        .bindgen(["c/integrator.h"])
        .cc(|build| build.std("c99"))
        .compile("dyn/*.landau")
}
