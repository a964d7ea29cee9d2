//! Programs whose cost, to compile and to run, must grow no faster than their size.

use crate::native::{check_everywhere, report};
use landau_core::{Module, Options};

fn compile_at(size: u64, text: &str, work: u64) -> Module {
    let mut options = Options::default();
    options.limits.work = work;
    let module = crate::try_compile(format!("const int N = {size}\n{text}"), &options);
    module.unwrap_or_else(|errors| panic!("{errors}\n{text}"))
}

/// Checks the function `f` at a small size, and that each further element costs a bounded amount.
fn assert_linear(text: &str) {
    const LARGE: u64 = 4000;
    let module = compile_at(LARGE, text, 1500 * LARGE);
    let (operations, size) = (report(&module, "f").counts.total(), report(&module, "f").strategy.table_entries);
    assert!(operations <= 150 * LARGE && size < 100, "{operations} operations, {size} table entries:\n{text}");
    check_everywhere(&compile_at(70, text, u64::MAX));
}

#[test]
fn the_root_of_a_running_total() {
    for (start, root) in [("a", "sqrt(s)"), ("0", "sqrt(s / (i + 1))")] {
        assert_linear(&format!(
            "real[N] f(real[N] x, real a) {{
               real s = {start}  real total
               for i = [0 : N] {{ s += x[i]^2  total += {root} }}
               f = total ' x
             }}"
        ));
    }
}
