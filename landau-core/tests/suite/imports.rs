//! Models of several files.

use landau_core::{Diagnostics, Module, Options, Source, Target};

/// The first file is the model.
fn compile_with(files: &[(&str, &str)], options: &Options) -> Result<Module, Diagnostics> {
    landau_core::compile_with_imports(&Source::new(files[0].0, files[0].1), options, &mut |_, path| {
        let (name, text) = files.iter().find(|(name, _)| *name == path).ok_or("no such file")?;
        Ok(Source::new(*name, text))
    })
}

fn compile(files: &[(&str, &str)]) -> Module {
    compile_with(files, &Options::default()).unwrap()
}

fn error(files: &[(&str, &str)]) -> String {
    let errors = compile_with(files, &Options::default()).err().expect("the program should be rejected");
    assert_eq!(errors.len(), 1, "{errors}");
    errors.to_string()
}

fn value_of_f(module: &Module) -> Vec<f64> {
    module.evaluate("f", &[], &mut |_| {}).unwrap()
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    assert!(phrases.iter().all(|phrase| text.contains(phrase)), "{phrases:?} in:\n{text}");
}

#[test]
fn a_file_reached_twice_counts_once_and_is_not_exported() {
    let module = compile(&[
        ("top", r#"import "left"  import "right"  real f() { f = left() + right() + K }"#),
        ("left", r#"import "base"  real left() { left = 10 * K }"#),
        ("right", r#"import "base"  real right() { right = 100 * K }"#),
        ("base", "const int K = 2  real unused(real[2] x, int i) { unused = x[i] }"),
    ]);
    assert_eq!(value_of_f(&module), [222.0]);
    assert_eq!(module.functions().map(|report| &report.name).collect::<Vec<_>>(), ["f"]);
    assert!(module.warnings().is_empty());
}

#[test]
fn an_error_points_into_the_imported_file_and_shows_the_chain() {
    let chain = |last| {
        error(&[("top", "\nimport \"middle\"  real f() { f = g() }"), ("middle", "import \"last\""), ("last", last)])
    };
    for fault in ["real g() {\n\n g = * }", "real g() {\n\n g = h }", "real g() { real[2] v\n g = v[\n     2] }"] {
        assert_says(
            &chain(fault),
            &["--> last:3:6", "last is imported at middle:1:8", "middle is imported at top:2:8"],
        );
    }
    assert_says(&error(&[("top", "import \"absent\"")]), &["cannot import `absent`: no such file", "--> top:1:8"]);
}

#[test]
fn a_cycle_is_spelt_out() {
    let files = [("top", r#"import "a""#), ("a", r#"import "b""#), ("b", r#"import "a""#)];
    assert_says(&error(&files), &["cycle", "--> b:1:8", "a imports b imports a"]);
    assert_says(&error(&[("top", r#"import "top""#)]), &["top imports top"]);
}

#[test]
fn one_name_from_two_files_is_an_error() {
    let files = [("top", r#"import "a"  import "b""#), ("a", "const int K = 1"), ("b", "real K() { }")];
    assert_says(&error(&files), &["`K` is already declared in another file", "b:1:6", "a:1:11"]);
}

#[test]
fn a_file_sees_only_what_it_imports() {
    let files = [("top", r#"import "a"  import "b""#), ("a", "const int K = 1"), ("b", "const int L = K")];
    assert_says(&error(&files), &["`K` is not declared", "--> b:1:15"]);
}

#[test]
fn a_name_hides_a_built_in_from_importers_but_not_from_imports() {
    let module = compile(&[
        ("top", r#"import "own"  real[5] f() { f = {PI, abs(-1.0), below(), interpolate({0, 2}, {0, 8}, 1)} }"#),
        ("own", r#"import "plain"  const real PI = 3  real abs(real x) { abs = 7 }  real lookup() { }"#),
        ("plain", "real[2] below() { below = {PI, abs(-1.0)} }"),
    ]);
    assert_eq!(value_of_f(&module), [3.0, 7.0, std::f64::consts::PI, 1.0, 4.0]);
}

#[test]
fn an_imported_constant_can_be_defined_and_is_in_the_interface() {
    let mut options = Options::default();
    options.defines.push(("N".to_owned(), "3".to_owned()));
    let files =
        [("top", r#"import "sizes"  real[M] f() { f = N }"#), ("sizes", "const int N = 1  const int M = N + 1")];
    let module = compile_with(&files, &options).unwrap();
    assert_eq!(value_of_f(&module), [3.0; 4]);
    assert_says(&module.rust(&Target::new("top")).unwrap(), &["pub const N: usize = 3;"]);
}

#[test]
fn the_limits_cover_all_the_files_together() {
    let padding = "#".repeat(60);
    let files = [("top", r#"import "a"  import "b""#), ("a", &padding), ("b", &padding)];
    let mut options = Options::default();
    options.limits.file_size = 142;
    assert!(compile_with(&files, &options).is_ok());
    options.limits.file_size = 141;
    assert_says(&compile_with(&files, &options).err().unwrap().to_string(), &["limit of 141 bytes", "--> top:1:20"]);

    let mut endless = |from: &Source, _: &str| Ok(Source::new(format!("{}+", from.name()), r#"import "next""#));
    let top = Source::new("top", r#"import "next""#);
    let errors = landau_core::compile_with_imports(&top, &Options::default(), &mut endless).err().unwrap();
    assert!(errors[0].message.contains("limit"), "{errors}");

    let mut options = Options::default();
    options.limits.work = 100_000;
    let heavy = "real g(real x) { print x  for i = [0 : 100000] g += sin(x * g) }";
    let errors = compile_with(&[("top", r#"import "a"  real f(real x) { f = g(x) }"#), ("a", heavy)], &options);
    assert!(errors.err().unwrap()[0].message.contains("limit"));
}
