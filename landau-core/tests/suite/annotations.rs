//! Annotations whose values are not in an array of reals, which is all that vectors and kernels can read.

use crate::native::{check_everywhere, report};

#[test]
fn scalars_and_ints_can_seed_irregular_rows_and_products() {
    let irregular = |name: &str, kind: &str| {
        format!(
            "real[529] {name}(real[23] x, real k, {kind} t) {{
               k ' x[0] = t
               real[23] a = x
               for n = [0 : 9] for i = [0 : 23] a[i] += k * a[i * i % 23]
               {name} = a ' x
             }}"
        )
    };
    let products = "parameter[12] p
        real[240] ints(real[20] x, int[20, 12] s, real[20, 20] m) { x ' p = s  ints = (m @ sin(x)) ' p }
        real[240] mixed(real[20] x, real t, real[20, 11] s, real[20, 20] m) {
          for i = [0 : 20] x[i] ' p = {t, s[i]}
          mixed = (m @ sin(x)) ' p
        }";
    let module = crate::compile(irregular("by_real", "real") + &irregular("by_int", "int") + products);
    assert!(["by_real", "by_int"].iter().all(|name| report(&module, name).strategy.scattered_updates > 0));
    assert!(["ints", "mixed"].iter().all(|name| report(&module, name).strategy.products > 0));
    check_everywhere(&module);
}
