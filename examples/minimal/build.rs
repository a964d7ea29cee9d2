fn main() {
    landau_build::compile("dyn/*.landau").unwrap();
}
