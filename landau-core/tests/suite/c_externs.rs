//! Externs, shapes and pieces, as a C caller meets them.

use crate::c::run;
use landau_core::{Options, Precision, Target};

#[test]
#[cfg(target_os = "linux")]
fn a_status_ends_the_call_and_the_scratch_space_is_given_back() {
    let module = crate::compile(
        "const int N = 120  parameter[N] p
        extern real weight(int i)
        real[N * N] f(real[N] x, real[N * N] d) {
          x ' p = d
          real[N] y
          for i = [0 : N] { real w = weight(i)  for j = [0 : N] y[i] += x[j] * (w + j) }
          f = y ' p
        }",
    );
    let main = "#include \"model.h\"
        static int allocations, calls, last_call;
        void *__real_malloc(size_t);
        void *__wrap_malloc(size_t size) { return allocations++, __real_malloc(size); }
        static int weight(double *out, int i, void *context) { *out = i; return ++calls == last_call ? *(int *)context : 0; }
        static double x[120], d[120 * 120] = {1}, out[120 * 120], own[MODEL_F_SCRATCH];
        int main(void) {
          int failure = -7, status;
          model_externs externs = {&failure, weight};
          for (last_call = 1; last_call < 120; last_call += 59) {
            calls = 0, status = model_f(out, x, d, &externs);
            printf(\"%d %d, \", status, calls);
          }
          calls = 0, last_call = 2;
          printf(\"%d, \", model_f_with(out, x, d, &externs, own));
          last_call = 0, status = model_f(out, x, d, &externs);
          printf(\"%d %d %g\", status, allocations, out[120 * 7]);
        }";
    assert_eq!(run(&module, &Target::new("model"), main, &["-Wl,--wrap=malloc"]), "-7 1, -7 60, -7 119, -7, 0 1 7");
}

#[test]
fn an_extern_is_not_called_for_the_side_that_is_not_chosen() {
    let text = "extern real[2] root(real x)
        real ruled(real x) { real[2] both = root(x)  ruled = both[0]  ruled ' x = both[1] }
        real one(real x) { one = select(x > 0, select(x < 50, ruled(x), 1), 2) }
        real[40] rhs(real[40] y) { for i = [0 : 40] rhs[i] = one(y[i]) }
        real[40] gradient(real[40] y) { gradient = sum(rhs(y)) ' y }";
    let mut options = Options::default();
    options.odes.push("rhs:y::jacobian".parse().unwrap());
    let main = "#include \"model.h\"
        static int root(double *out, double x, void *context) {
          out[0] = sqrt(x), out[1] = 0.5 / out[0];
          return context || x <= 0 || x >= 50;
        }
        int main(void) {
          static double y[40] = {-1, 4, 99}, value[40], gradient[40], jacobian[1600];
          model_externs externs = {NULL, root};
          int status = model_one(value, -1, &externs) | model_rhs(value, y, &externs);
          status |= model_gradient(gradient, y, &externs) | model_rhs_jacobian(jacobian, y, &externs);
          for (int i = 0; i < 3; i++) printf(\"%g %g %g, \", value[i], gradient[i], jacobian[41 * i]);
          printf(\"%d\", status);
        }";
    let module = crate::try_compile(text, &options).unwrap();
    assert_eq!(run(&module, &Target::new("model"), main, &[]), "2 0 0, 2 0.25 0.25, 1 0 0, 0");
}

#[test]
fn an_extern_may_have_any_name() {
    let module = crate::compile(
        "extern real context(real out)  extern real double(real context)  extern real sin(real x)  extern real ρ()
        real f(real externs) { f = context(externs) + double(1) + sin(2) + ρ() }",
    );
    let main = "#include \"model.h\"
        static int twice(double *out, double x, void *context) { *out = 2 * x; return context != NULL; }
        static int ten(double *out, void *context) { *out = 10; return context != NULL; }
        int main(void) { double y; model_externs all = {NULL, twice, twice, twice, ten}; model_f(&y, 4, &all); printf(\"%g\", y); }";
    assert_eq!(run(&module, &Target::new("model"), main, &[]), "24");
}

#[test]
#[cfg(all(target_arch = "x86_64", unix))]
fn extended_precision_reaches_externs_tables_and_the_library() {
    let text = "const real[3] XS = {0.1, 0.7, 1.9}
        extern real[2] thirds(real[2] x)
        real[19] f(real x) {
          real y = interpolate(XS, XS * XS, x)
          f = {thirds({x, PI}), y, y ' x, lookup(XS, XS, x), solve({{0.1, 3}, {7, x}}, {1, 0})[0], exprel(x - 0.6),
            exprel(x), asinh(x), acosh(x), atanh(x / 2), log2(x) * log1p(x) * hypot(x, 0.1),
            select(x + 1e-18 > x, max(x, x + 1e-18) - x, 1), floor(x * 1e19) / 1e19, abs(-x) * round(x) * sign(x),
            erf(x / 3), erfc(x), lgamma(x), lgamma(-10 * x - 0.5)}
        }";
    let mut options = Options::default();
    options.precision = Precision::LongDouble;
    let main = "#include \"model.h\"
        static int thirds(long double *out, const long double *x, void *context) {
          out[0] = x[0] / 3, out[1] = x[1] / 3;
          return context != NULL;
        }
        int main(void) {
          long double x = 1.3L, out[19];
          long double expected[] = {x / 3, acosl(-1) / 3, 2.05L, 2.6L, 0.7L, x / (0.1L * x - 21), expm1l(0.7L) / 0.7L,
            expm1l(x) / x, asinhl(x), acoshl(x), atanhl(x / 2), log2l(x) * log1pl(x) * hypotl(x, 0.1L),
            x + 1e-18L - x, x, x, erfl(x / 3), erfcl(x), lgammal(x), lgammal(-10 * x - 0.5L)};
          model_externs externs = {NULL, thirds};
          model_f(out, x, &externs);
          for (int i = 0; i < 19; i++) printf(\"%Le \", out[i] / expected[i] - 1);
        }";
    let errors = run(&crate::try_compile(text, &options).unwrap(), &Target::new("model"), main, &[]);
    assert!(errors.split_whitespace().all(|error| error.parse::<f64>().unwrap().abs() < 1e-18), "{errors}");
}
