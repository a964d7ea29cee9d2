/// The index of the last edge that is not above `point`, or 0. It is in range whatever the edges hold.
#[inline]
pub fn search(edges: &[f64], point: f64) -> f64 {
    let (mut first, mut length) = (0, edges.len());
    while length > 1 {
        let half = length / 2;
        if edges[first + half] <= point {
            first += half;
        }
        length -= half;
    }
    first as f64
}

// Ints that are known only at run time travel as reals, which hold 32 bits exactly.
macro_rules! int_functions {
    ($($name:ident($($operand:ident),*) = $result:expr;)*) => {$(
        #[inline]
        pub fn $name($($operand: f64),*) -> f64 {
            $(let $operand = $operand as i32;)*
            f64::from($result)
        }
    )*};
}

int_functions! {
    int_add(left, right) = left.wrapping_add(right);
    int_subtract(left, right) = left.wrapping_sub(right);
    int_multiply(left, right) = left.wrapping_mul(right);
    int_divide(left, right) = if right == 0 { 0 } else { left.wrapping_div(right) };
    int_remainder(left, right) = if right == 0 { 0 } else { left.wrapping_rem(right) };
    int_power(left, right) = if right < 0 && left.unsigned_abs() != 1 { 0 } else { left.wrapping_pow(right.unsigned_abs()) };
    int_min(left, right) = left.min(right);
    int_max(left, right) = left.max(right);
    int_negate(left) = left.wrapping_neg();
    int_abs(left) = left.wrapping_abs();
}
