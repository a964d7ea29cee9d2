//! The rule of `solve`. The interpreter differentiates the elimination instead, and so can judge it.

use crate::native::{c_compiler_name, check_c, report, side_by_side};
use landau_core::{Module, Ode, Options, Target};

const CHAIN: &str = "real[2, N] rhs(real[2, N] y, real[N] m) {
  real[N] below
  for i = [0 : N] for j = [i : N] below[i] += m[j]
  real[N, N] mass
  real[N] force
  for i = [0 : N] {
    force[i] = -9.81 * below[i] * sin(y[0, i])
    for j = [0 : N] {
      mass[i, j] = below[max(i, j)] * cos(y[0, i] - y[0, j])
      force[i] -= below[max(i, j)] * sin(y[0, i] - y[0, j]) * y[1, j]^2
    }
  }
  rhs = {y[1], solve(mass, force)}
}";

/// Each function starts with `N` values.
const ORDERS: &str = "parameter p
real[N] x(real[N, N] a, real[2] t) { x = solve(a * exp(t[0] * a), sin(t[1] * a[0])) }
real[N + N * N] gradient(real[N, N] a, real[2] t) { real[N] u = x(a, t)  gradient = {u, sum(u^2) ' a} }
real[3 * N] matrix(real[N, N] a, real[N, 2] b, real t) {
  real[N, 2] u = solve(a + t, b * t)
  matrix = {u[:, 1], u ' t}
}
real[N + 2] second(real[N, N] a, real[2] t) { real[N] u = x(a, t)  second = {u, sum(u) ' t ' t[0]} }
real slope(real[N] u) { slope = sum(u^3) ' p }
real[N + 1] by_callee(real[N, N] a, real[2] t) {
  real[2] own = t
  own ' p = {1, 2}
  real[N] u = x(a, own)
  by_callee = {u, slope(u) ' t[0]}
}
real[N + 2] discarded(real[N, N] a, real[2] t) {
  real[N, N] held = a + t[0] * t[1]
  discard held ' t[0]
  real[N] u = solve(held, t[0] * a[0])
  discarded = {u, u[0] ' t}
}";

fn compile_at(size: usize, text: &str, options: &Options) -> Module {
    crate::try_compile(format!("const int N = {size}  {text}"), options).unwrap()
}

fn bytes(module: &Module) -> usize {
    module.c(&Target::new("model")).unwrap().source.len()
}

#[test]
fn derivatives_agree_with_those_of_the_elimination() {
    side_by_side(&["small_system=0", "nests"], |choice| {
        let mut options = Options::default();
        options.tuning.force(choice).unwrap();
        check_c(&compile_at(3, ORDERS, &options), &Target::new("model"), &c_compiler_name(), None, |_| 3);
    });
}

#[test]
fn a_solver_sees_a_switch_behind_a_system() {
    let text = "real[N] rhs(real[N] y, real[2] k) {
          real[N, N] a = outer(y, y)
          for i = [0 : N] a[i, i] += k[0]
          real[N] x = solve(a, y)
          rhs = select(x[0] > k[1], -x, x)
        }";
    let mut options = Options::default();
    options.tuning.force("small_system=0").unwrap();
    options.odes.push(Ode::new("rhs", "y").parameter("k").solver());
    let module = compile_at(2, text, &options);
    assert!(module.functions().any(|report| report.name.ends_with("levels_vjp")));
    check_c(&module, &Target::new("model"), &c_compiler_name(), None, |_| 0);
}

#[test]
fn the_rule_keeps_known_zeros() {
    let text = "real[N] rhs(real[N] y) {
          real[N, N] a
          for i = [0 : N] a[i, i] = 2
          a[0, 1] = y[5]
          a[2, 3] = y[4]
          a[5, 4] = 3
          rhs = solve(a, {1, y[1], y[2], 0, y[0], 0})
        }";
    let mut options = Options::default();
    options.odes.push("rhs:y::jacobian_sparse".parse().unwrap());
    let module = compile_at(6, text, &options);
    let rows = &report(&module, "rhs_jacobian_sparse").derivatives[0].rows;
    let columns = Vec::from_iter(rows.iter().map(|row| Vec::from_iter(row.non_zero.iter().cloned().flatten())));
    assert_eq!(columns, [&[1, 5][..], &[1], &[2], &[], &[0], &[0]]);
}

#[test]
fn a_gradient_costs_little_more_than_the_solution() {
    let text = "real value(real[N, N] a, real[N] b) { value = sum(solve(a, b)^2) }
        real[N, N] gradient(real[N, N] a, real[N] b) { gradient = value(a, b) ' a }
        real[N, N] curvature(real[N, N] a, real[N] b) { curvature = dot(b, value(a, b) ' b) ' a }";
    let mut options = Options::default();
    options.limits.work = 50_000_000;
    let module = compile_at(200, text, &options);
    assert!(bytes(&module) < 300_000, "{} bytes", bytes(&module));
    for name in ["gradient", "curvature"] {
        let [own, value] = [name, "value"].map(|name| report(&module, name));
        assert!(own.counts.total() < value.counts.total() * 5 / 4, "{name}: {:?}", own.counts);
        assert!(own.scratch_bytes < 4 * value.scratch_bytes, "{name}: {} bytes", own.scratch_bytes);
    }
}

#[test]
fn a_chain_has_no_cliff_in_its_size() {
    let mut options = Options::default();
    options.odes.push("rhs:y::jacobian".parse().unwrap());
    for size in (1..=14).chain([20]) {
        let module = compile_at(size, CHAIN, &options);
        let operations = report(&module, "rhs_jacobian").counts.total();
        assert!(bytes(&module) < 600_000, "{} bytes at {size}", bytes(&module));
        assert!(operations < 12 * (size as u64 + 2).pow(3), "{operations} operations at {size}");
    }
}
