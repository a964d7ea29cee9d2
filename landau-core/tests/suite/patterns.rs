//! The arrays that describe a sparse Jacobian.

use landau_core::{Options, Target};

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
