//! What is particular to the generated C.

use crate::native::{c_compiler, succeed, write_c};
use landau_core::{Module, Options, Precision, Target};
use std::process::Command;

/// Builds `main` with the module's C, and returns what it prints.
fn run(module: &Module, target: &Target, main: &str, flags: &[&str]) -> String {
    let directory = tempfile::tempdir().unwrap();
    write_c(module, target, directory.path());
    std::fs::write(directory.path().join("main.c"), format!("#include <math.h>\n#include <stdio.h>\n{main}\n"))
        .unwrap();
    succeed(c_compiler(directory.path()).args(flags).args(["main.c", "model.c", "-lm", "-o", "main"]));
    String::from_utf8(succeed(&mut Command::new(directory.path().join("main"))).stdout).unwrap()
}

fn prefixed(prefix: &str) -> Target {
    let mut target = Target::new("model");
    target.prefix = Some(prefix.to_owned());
    target
}

/// Its scratch space is too large for the stack.
const WIDE: &str = "const int N = 120  parameter[N] p
    real[N * N] f(real[N] x, real[N * N] d) {
      x ' p = d
      real[N] y
      for i = [0 : N] for j = [0 : N] y[i] += x[j] * (i + j)
      f = y ' p
    }";

#[test]
#[cfg(all(target_arch = "x86_64", unix))]
fn extended_precision_passes_nothing_through_a_double() {
    let text = "const real TENTH = 0.1  const real C = 1 / sqrt(3.0) + sin(TENTH)  parameter[9] p
        real[12] f(real x, real[9] d) {
          x ' p = d
          real y = C * log10(x) + cbrt(x) * 0.7 + x^1.1 + 9007199254740993 / 1e16
          for i = [1 : 300] y += x / (3.0 * i * i)
          f[:3] = {y, y ' x, 1e-4000 * 1e4000}
          f[3:] = y ' p
        }";
    let mut options = Options::default();
    options.precision = Precision::LongDouble;
    let module = crate::try_compile(text, &options).unwrap();
    let main = "#include \"model.h\"
        int main(void) {
          long double x = 1.3L, d[9] = {[8] = 0.3L}, out[12], c = 1 / sqrtl(3) + sinl(0.1L);
          long double y = c * log10l(x) + cbrtl(x) * 0.7L + powl(x, 1.1L) + 0.9007199254740993L;
          long double slope = c / (x * logl(10)) + 0.7L * cbrtl(x) / (3 * x) + 1.1L * powl(x, 0.1L), series = 0;
          for (int i = 299; i > 0; i--) series += 1 / (3.0L * i * i);
          for (int i = 1; i < 300; i++) y += x / (3.0L * i * i);
          model_f(out, x, d);
          slope += series;
          printf(\"%Le %Le %Le %Le\", out[0] / y - 1, out[1] / slope - 1, out[2] - 1, out[11] / (0.3L * slope) - 1);
        }";
    let errors = run(&module, &Target::new("model"), main, &[]);
    assert!(errors.split(' ').all(|error| error.parse::<f64>().unwrap().abs() < 1e-18), "{errors}");
    assert!(module.rust(&Target::new("model")).unwrap_err().to_string().contains("no Rust"));
}

#[test]
fn an_empty_prefix_gives_the_bare_names() {
    let module = crate::compile("const int N = 2  real[N] rate(real t, real[N] x) { rate = t * x }");
    let main = "#include \"model.h\"
        int rate(double *restrict, double, const double *restrict);
        int main(void) { double N[MODEL_N] = {1, 2}, out[2]; rate(out, 3, N); printf(\"%g %g\", out[0], out[1]); }";
    assert_eq!(run(&module, &prefixed(""), main, &[]), "3 6");
}

#[test]
fn a_name_that_c_reserves_is_an_error() {
    for name in ["y0", "gamma", "sinf", "double", "main", "time", "class"] {
        let module = crate::compile(format!("\nreal {name}(real x) {{ }}"));
        let errors = module.c(&prefixed("")).unwrap_err();
        assert!(errors[0].line == 2 && errors[0].message.contains("clash"), "{errors}");
        assert!(module.c(&prefixed("my_")).is_ok());
    }
    assert!(
        crate::compile("real f() { }").c(&prefixed("a-")).unwrap_err()[0].message.contains("not be a C identifier")
    );
}

#[test]
fn the_header_works_from_cpp() {
    let directory = tempfile::tempdir().unwrap();
    write_c(
        &crate::compile("real f(real[2] class, real new) { f = class[1] * new }"),
        &Target::new("model"),
        directory.path(),
    );
    let main = "#include \"model.h\"\nint main() { double restrict, x[] = {1, 2}; return model_f(&restrict, x, 3) || restrict != 6; }";
    std::fs::write(directory.path().join("main.cpp"), main).unwrap();
    succeed(c_compiler(directory.path()).args(["-fno-sanitize=all", "-c", "model.c"]));
    succeed(Command::new("c++").current_dir(&directory).args([
        "-pedantic",
        "-Wall",
        "-Wextra",
        "-Werror",
        "main.cpp",
        "model.o",
    ]));
    succeed(&mut Command::new(directory.path().join("a.out")));
}

#[test]
#[cfg(target_os = "linux")]
fn scratch_space_is_allocated_once_and_its_lack_is_reported() {
    let main = "#include \"model.h\"
        static int allocations, refuses = 1;
        void *__real_malloc(size_t);
        void *__wrap_malloc(size_t size) { return refuses ? NULL : (allocations++, __real_malloc(size)); }
        static double x[120], d[120 * 120] = {1}, out[120 * 120], own[MODEL_F_SCRATCH];
        int main(void) {
          int without = model_f(out, x, d), with = model_f_with(out, x, d, own), status = 0;
          refuses = 0;
          for (int call = 0; call < 5; call++) status |= model_f(out, x, d);
          printf(\"%d %d %d %d %g\", without, with, status, allocations, out[120 * 7]);
        }";
    assert_eq!(run(&crate::compile(WIDE), &Target::new("model"), main, &["-Wl,--wrap=malloc"]), "1 0 0 1 7");
}

#[test]
fn the_guards_leave_plain_c() {
    let main = "#include \"model.h\"
        static double x[120], d[120 * 120] = {1}, out[120 * 120];
        int main(void) { model_f(out, x, d); printf(\"%s %g\", model_cpu_path(), out[120 * 7]); }";
    assert_eq!(run(&crate::compile(WIDE), &Target::new("model"), main, &["-DLANDAU_PORTABLE"]), "portable 7");
}
