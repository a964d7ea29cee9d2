//! The arrays that describe a sparse Jacobian.

use landau_core::{Module, Options, Target};

const GRID: &str = "const int N = 64
    real[N, N] rhs(real[N, N] u) {
      for i = [0 : N] for j = [0 : N]
        rhs[i, j] = u[(i + 1) % N, j] + u[(i + N - 1) % N, j] + u[i, (j + 1) % N] + u[i, (j + N - 1) % N] - u[i, j]^3
    }";

#[test]
fn a_grids_pattern_is_short_in_the_source_and_right_in_full() {
    const N: usize = 64;
    let mut options = Options::default();
    options.odes.push("rhs:u::jacobian_sparse".parse().unwrap());
    let (module, target) = (crate::try_compile(GRID, &options).unwrap(), Target::new("model"));
    let neighbours = |cell: usize| {
        let steps = [(0, 0), (1, 0), (N - 1, 0), (0, 1), (0, N - 1)];
        let mut columns = steps.map(|(down, across)| (cell / N + down) % N * N + (cell + across) % N);
        columns.sort_unstable();
        columns
    };
    let expected: Vec<_> = (0..N * N).flat_map(neighbours).chain((0..=N * N).map(|row| 5 * row)).collect();
    let listed = format!("{expected:?}");
    assert!(module.rust(&target).unwrap().len().max(module.c(&target).unwrap().source.len()) < listed.len());

    let arrays = "[&model::RHS_JACOBIAN_COLUMNS[..], &model::RHS_JACOBIAN_ROW_OFFSETS[..]]";
    crate::rust::run(&module, &format!("assert_eq!(format!(\"{{:?}}\", {arrays}.concat()), {listed:?});"));
    let main = r#"#include "model.h"
        int main(void) {
          for (int k = 0; k < 5 * 64 * 64; k++) printf("%d, ", model_rhs_jacobian_columns[k]);
          for (int k = 0; k <= 64 * 64; k++) printf("%d, ", model_rhs_jacobian_row_offsets[k]);
        }"#;
    assert!(crate::c::run(&module, &target, main, &[]).trim_end_matches(", ") == listed.trim_matches(['[', ']']));
}

/// A chain with a wrap, whose row `i` has the columns `i` and `(i + 1) % size`.
fn ring(size: usize) -> Module {
    let mut options = Options::default();
    options.odes.push("rhs:y::jacobian_sparse".parse().unwrap());
    let text = "real[N] rhs(real[N] y) { for i = [0 : N] rhs[i] = y[i]^2 - 3 * y[(i + 1) % N] }";
    crate::try_compile(format!("const int N = {size}  {text}"), &options).unwrap()
}

#[test]
fn a_function_fills_a_pattern_of_any_size() {
    // The first is unrolled, and the last has too many entries for constants.
    for (size, has_constants) in [(5, true), (3000, true), (12_000_000, false)] {
        let (module, target) = (ring(size), Target::new("model"));
        assert_eq!(module.c(&target).unwrap().header.contains("model_rhs_jacobian_columns"), has_constants);
        assert_eq!(module.rust(&target).unwrap().contains("RHS_JACOBIAN_COLUMNS"), has_constants);
        let main = r#"#include "model.h"
            enum { N = MODEL_N, NNZ = MODEL_RHS_JACOBIAN_NNZ };
            static int rows[N + 1], columns[NNZ];
            static double y[N], entries[NNZ];
            int main(void) {
              for (int i = 0; i < N; i++) y[i] = i;
              int faults = model_rhs_jacobian_pattern(rows, columns) + model_rhs_jacobian_sparse(entries, y) + rows[0];
              for (int i = 0; i < N; i++) {
                int own = 2 * i + (i == N - 1), next = 2 * i + (i < N - 1);
                faults += rows[i + 1] != 2 * i + 2 || columns[own] != i || columns[next] != (i + 1) % N;
                faults += entries[own] != 2 * i || entries[next] != -3;
              }
              printf("%d %d", NNZ, faults);
            }"#;
        assert_eq!(crate::c::run(&module, &target, main, &[]), format!("{} 0", 2 * size));
        let body = "let n = model::N as usize;
            let (mut rows, mut columns) = (vec![9; n + 1], vec![9; model::RHS_JACOBIAN_NNZ]);
            model::rhs_jacobian_pattern(&mut rows, &mut columns);
            for i in (0..n).step_by(n / 5) { assert!(columns[rows[i]..rows[i + 1]].contains(&((i + 1) % n))) }
            assert_eq!((&columns[2 * n - 4..], rows[n]), (&[n - 2, n - 1, 0, n - 1][..], 2 * n));";
        crate::rust::run(&module, body);
    }
}

#[test]
fn terms_that_cancel_keep_their_entry_at_any_size() {
    let text = "real[N] rhs(real[N] y) { for i = [0 : N] rhs[i] = y[(i + 1) % N] - y[(i + 1) % N] + y[i]^2 }";
    let mut options = Options::default();
    options.odes.push("rhs:y::jacobian_sparse".parse().unwrap());
    for size in [5, 100_000] {
        let module = crate::try_compile(format!("const int N = {size}  {text}"), &options).unwrap();
        assert_eq!(crate::native::report(&module, "rhs_jacobian_sparse").result_length, 2 * size);
    }
}
