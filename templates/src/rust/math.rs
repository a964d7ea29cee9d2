/// ∂(x^y)/∂x.
#[inline]
pub fn pow_by_base(x: f64, y: f64) -> f64 {
    if y == 0.0 { 0.0 } else { y * x.powf(y - 1.0) }
}

/// ∂(x^y)/∂y.
#[inline]
pub fn pow_by_exponent(x: f64, power: f64) -> f64 {
    if power == 0.0 { 0.0 } else { power * x.ln() }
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
    int_add(a, b) = a.wrapping_add(b);
    int_subtract(a, b) = a.wrapping_sub(b);
    int_multiply(a, b) = a.wrapping_mul(b);
    int_divide(a, b) = if b == 0 { 0 } else { a.wrapping_div(b) };
    int_remainder(a, b) = if b == 0 { 0 } else { a.wrapping_rem(b) };
    int_power(a, b) = if b < 0 && a.unsigned_abs() != 1 { 0 } else { a.wrapping_pow(b.unsigned_abs()) };
    int_min(a, b) = a.min(b);
    int_max(a, b) = a.max(b);
    int_negate(a) = a.wrapping_neg();
    int_abs(a) = a.wrapping_abs();
}
