//! What is particular to the generated C.

use crate::native::{self, c_compiler, succeed, write_c};
use landau_core::{CpuPath, Module, Options, Precision, Target};
use std::process::Command;

/// Builds `main` with the module's C, and returns what it prints.
pub fn run(module: &Module, target: &Target, main: &str, flags: &[&str]) -> String {
    let directory = tempfile::tempdir().unwrap();
    write_c(module, target, directory.path());
    std::fs::write(directory.path().join("main.c"), format!("#include <math.h>\n#include <stdio.h>\n{main}\n"))
        .unwrap();
    succeed(c_compiler(directory.path()).args(flags).args([
        "main.c",
        &format!("{}.c", target.name),
        "-lm",
        "-o",
        "main",
    ]));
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
fn extended_precision_exports_constants_with_a_sign() {
    let text = "const real A = -0.1  const real B = -A  const real TWO = 2  const real[2] C = {-TWO, A}
        real f(real[1000] x) { for i = [0 : 1000] f -= C[i % 2] * x[i] - A }";
    let mut options = Options::default();
    options.precision = Precision::LongDouble;
    let main = "#include \"model.h\"
        int main(void) {
          long double x[1000] = {1, 10}, y;
          model_f(&y, x);
          printf(\"%d %d %.6Lf\", MODEL_A == -0.1L, MODEL_B == 0.1L, y);
        }";
    assert_eq!(run(&crate::try_compile(text, &options).unwrap(), &Target::new("model"), main, &[]), "1 1 -97.000000");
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

#[test]
fn complex_products_are_not_fused() {
    let compiler = native::c_compiler_name();
    for path in native::paths() {
        for flags in ["-O2", "-O3 -march=native -std=gnu11"] {
            native::check_no_fusion(path, &format!("{compiler} {flags}"), None);
        }
    }
}

/// GCC 12 got the first derivative wrong, by loading the end of one region with the start of the next.
#[test]
fn neighbouring_regions_of_scratch_space_are_not_confused() {
    let text = "parameter[10] p
        real[440] f(real[40] x, real s, real[1300] d) {
          x ' p = d[: 400]
          real[40] a
          real[32] basis
          for i = [0 : 32] basis[i] = sin(x[0] * d[i] + x[1]) * x[2]
          for i = [0 : 30] a[0] += 0.1 * (d[i] * basis[i] - d[i + 40] * basis[i + 1])
          real[26] w = d[900 : 926] * x[0]
          for i = [1 : 16] for j = [0 : 16] w[i] += 0.1 * d[1000 + i + 16 * j] * d[j] * s
          for i = [0 : 26] a[i] += 0.02 * w[i]
          f = {a, 2 * a ' p}
        }";
    let module = crate::try_compile(text, &Options::default()).unwrap();
    let (compiler, mut target) = (native::c_compiler_name(), Target::new("model"));
    target.cpu_path = CpuPath::Portable;
    native::check_c(&module, &target, &format!("{compiler} -O3 -march=native"), None, |_| 40);
}

#[test]
fn vector_products_are_not_fused() {
    let main = "#include <stdio.h>
        #define COMPLEX(vector, k) \\
          vector##_store(out + 4 * k, vector##_sub(vector##_mul(vector##_load(x), vector##_load(x)), vector##_load(y))), \\
          vector##_store(out + 4 * k + 4, vector##_add(vector##_mul(vector##_load(x), vector##_load(x)), vector##_load(z)))
        double x[4], y[4], z[4], out[16];
        LND_OUTLINE void plain(void) { COMPLEX(lnd_four, 0); }
        LND_OUTLINE void mixed(void) {
          lnd_four square = lnd_four_mul(lnd_four_load(x), lnd_four_load(x));
          out[0] = square.a - y[0], out[1] = square.b + y[1], out[2] = square.c - y[2], out[3] = square.d + y[3];
        }
        #if LND_X86
        LND_OUTLINE LND_AVX2 void wide(void) { COMPLEX(lnd_ymm, 2); }
        #endif
        int main(void) {
          double residue = 0;
          for (int i = 0; i < 4; i++) x[i] = 1 + 0x1p-30, y[i] = 1 + 0x1p-29, z[i] = -y[i];
          plain();
          for (int i = 0; i < 4; i++) residue += fabs(out[i]);
        #if LND_X86
          if (lnd_has_avx2()) wide();
        #endif
          y[1] = y[3] = z[0];
          mixed();
          for (int i = 0; i < 16; i++) residue += fabs(out[i]);
          return residue != 0;
        }\n";
    let directory = tempfile::tempdir().unwrap();
    let module = crate::compile("parameter[8] p  real[8] f(real x, real[8] d) { x ' p = d  f = (x * x) ' p }");
    write_c(&module, &Target::new("model"), directory.path());
    std::fs::write(directory.path().join("main.c"), format!("#include \"model.c\"\n{main}")).unwrap();
    succeed(c_compiler(directory.path()).args(["-O3", "-march=native", "-std=gnu11", "main.c", "-lm"]));
    succeed(&mut Command::new(directory.path().join("a.out")));
}

#[test]
fn no_macro_can_meet_an_argument_or_a_variable() {
    let module = crate::compile(
        "const int MAX = 3
        real[MAX] f(real B0, real[2] DOMAIN) { real speed = B0 * DOMAIN[1]  for step = [0 : MAX] f[step] = speed * speed }",
    );
    let main = "#include \"model.h\"
        int main(void) { double y[MODEL_MAX], x[] = {1, 2}; model_f(y, 3, x); printf(\"%g %d\", y[2], B0); }";
    let flags = ["B0", "DOMAIN", "speed", "step", "out", "scratch"].map(|name| format!("-D{name}=7"));
    assert_eq!(run(&module, &Target::new("model"), main, &flags.each_ref().map(String::as_str)), "36 7");
}

#[test]
fn macros_have_their_plain_names_unless_the_system_does() {
    let module = crate::compile("const int SETSIZE = 2  const real PI = 3  real[SETSIZE] rhs() { }");
    let main = "#include \"fd.h\"\n#include <sys/select.h>
        int main(void) { printf(\"%d %d %d %d\", FD_RHS_LEN, vFD_RHS_LEN, vFD_SETSIZE, FD_SETSIZE > 2); }";
    assert_eq!(run(&module, &Target::new("fd"), main, &[]), "2 2 2 1");
    let main = "#include \"m.h\"\nint main(void) { printf(\"%d %g %.2f\", M_SETSIZE, vM_PI, M_PI); }";
    assert_eq!(run(&module, &Target::new("m"), main, &["-std=gnu99"]), "2 3 3.14");
}

#[test]
fn a_header_does_not_hide_the_systems() {
    let module = crate::compile("real f(real x) { f = sqrt(x) }");
    for stem in ["math", "time", "features", "stdio"] {
        let main = format!(
            "#include <time.h>\n#include \"{stem}.h\"
            int main(void) {{ double y; {stem}_f(&y, 9); printf(\"%g\", fabs(y) + difftime(1, 0)); }}"
        );
        assert_eq!(run(&module, &Target::new(stem), &main, &["-I."]), "4");
    }
}

#[test]
fn the_c_needs_neither_restrict_nor_the_compilers_library() {
    let (module, directory) = (crate::compile(WIDE), tempfile::tempdir().unwrap());
    write_c(&module, &Target::new("model"), directory.path());
    succeed(c_compiler(directory.path()).args(["-Drestrict=no_keyword", "-c", "model.c"]));
    let object = std::fs::read(directory.path().join("model.o")).unwrap();
    assert!(!String::from_utf8_lossy(&object).contains("__cpu_"));

    let main = "#include \"model.h\"\nint main(void) { fputs(model_cpu_path(), stdout); }";
    let best = native::paths().pop().filter(|_| cfg!(unix)).unwrap_or(landau_core::CpuPath::Portable);
    assert_eq!(run(&module, &Target::new("model"), main, &[]), best.to_string());
}

#[test]
fn the_packed_state_has_a_start_and_offsets() {
    let text = "real[2] rhs(real[2] y, real[3] k, real initial) { rhs = k[0] * initial * y }";
    let mut options = Options::default();
    options.odes.push("rhs:y:k,initial:variational".parse().unwrap());
    let main = "#include \"model.h\"
        int main(void) {
          double state[] = {5, 6}, packed[MODEL_RHS_VARIATIONAL_LEN];
          for (int i = 0; i < MODEL_RHS_VARIATIONAL_LEN; i++) packed[i] = 9;
          if (model_rhs_variational_initial(packed, state)) return 1;
          packed[MODEL_RHS_VARIATIONAL_BY_INITIAL_OFFSET + 1] = 2;
          packed[MODEL_RHS_VARIATIONAL_BY_K_OFFSET] = 3;
          packed[MODEL_RHS_VARIATIONAL_BY_INITIAL_OFFSET_] = 4;
          for (int i = 0; i < MODEL_RHS_VARIATIONAL_LEN; i++) printf(\"%g\", packed[i]);
        }";
    let module = crate::try_compile(text, &options).unwrap();
    assert_eq!(run(&module, &Target::new("model"), main, &[]), "56120130000040");

    let own =
        "const int RHS_VARIATIONAL_BY_K_OFFSET = 77  real rhs_variational_initial() { rhs_variational_initial = 8 }";
    let main = "#include \"model.h\"
        int main(void) {
          double y, state[] = {5, 6}, packed[MODEL_RHS_VARIATIONAL_LEN];
          model_rhs_variational_initial(&y), model_rhs_variational_initial_(packed, state);
          printf(\"%g %g %d %d\", y, *packed, MODEL_RHS_VARIATIONAL_BY_K_OFFSET, MODEL_RHS_VARIATIONAL_BY_K_OFFSET_);
        }";
    let module = crate::try_compile(format!("{text} {own}"), &options).unwrap();
    assert_eq!(run(&module, &Target::new("model"), main, &[]), "8 5 77 6");
}

#[test]
fn the_sensitivity_has_no_block_for_the_initial_state() {
    let text = "const int N = 2  real[N] rhs(real[N] y, real[3] k, real g) { rhs = k[0] * g * y }";
    let mut options = Options::default();
    options.odes.push("rhs:y:k,g:sensitivity".parse().unwrap());
    let main = "#include \"model.h\"
        int main(void) {
          double state[] = {5, 6}, packed[MODEL_RHS_SENSITIVITY_LEN];
          for (int i = 0; i < MODEL_RHS_SENSITIVITY_LEN; i++) packed[i] = 9;
          if (model_rhs_sensitivity_initial(packed, state)) return 1;
          packed[MODEL_RHS_SENSITIVITY_BY_K_OFFSET + 1] = 3, packed[MODEL_RHS_SENSITIVITY_BY_G_OFFSET] = 4;
          for (int i = 0; i < MODEL_RHS_SENSITIVITY_LEN; i++) printf(\"%g\", packed[i]);
        }";
    assert_eq!(run(&crate::try_compile(text, &options).unwrap(), &Target::new("model"), main, &[]), "5603000040");

    options.at_run_time.push("N".to_owned());
    let main = "#include \"model.h\"
        int main(void) {
          const model_constants constants = {3};
          double state[] = {5, 6, 7}, packed[16];
          model_model *m;
          for (int i = 0; i < 16; i++) packed[i] = 9;
          if (model_model_new(&m, &constants, NULL, 0) || model_rhs_sensitivity_initial(m, packed, state)) return 1;
          packed[MODEL_RHS_SENSITIVITY_BY_K_OFFSET(m) + 1] = 3, packed[MODEL_RHS_SENSITIVITY_BY_G_OFFSET(m)] = 4;
          for (int i = 0; i < 16; i++) printf(\"%g\", packed[i]);
          model_model_free(m);
        }";
    let module = crate::try_compile(text, &options).unwrap();
    assert_eq!(run(&module, &Target::new("model"), main, &[]), "5670300000004009");
}
