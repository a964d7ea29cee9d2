//! What an editor says about the built-in names.

use super::{Kind, Symbol};

const DESCRIPTIONS: &[(&str, &str)] = &[
    ("PI", "The ratio of a circle's circumference to its diameter."),
    ("abs(x)", "The magnitude. Its derivative is 0 at 0."),
    ("acos(x)", "The inverse cosine, in radians."),
    ("acosh(x)", "The inverse hyperbolic cosine."),
    ("asin(x)", "The inverse sine, in radians."),
    ("asinh(x)", "The inverse hyperbolic sine."),
    ("atan(x)", "The inverse tangent, in radians."),
    ("atan2(y, x)", "The angle of the point (x, y), from −π to π."),
    ("atanh(x)", "The inverse hyperbolic tangent."),
    ("cbrt(x)", "The cube root."),
    ("cos(x)", "The cosine of an angle in radians."),
    ("cosh(x)", "The hyperbolic cosine."),
    ("cross(a, b)", "The cross product of two arrays of 3 elements."),
    ("dot(a, b)", "The sum of the products of all the elements, whatever the shape."),
    ("erf(x)", "The error function."),
    ("erfc(x)", "1 − erf(x), without the loss of digits for large x."),
    ("exp(x)", "eˣ."),
    ("expm1(x)", "eˣ − 1, without the loss of digits near 0."),
    ("exprel(x)", "(eˣ − 1) / x, without the loss of digits near 0."),
    ("floor(x)", "The greatest whole real that is not above x. Its derivative is zero by structure."),
    ("hypot(x, y)", "The square root of x² + y²."),
    (
        "interpolate(xs, ys, x)",
        "The straight line between the two nearest points, and the end value outside the table.",
    ),
    ("lgamma(x)", "The natural logarithm of the magnitude of the gamma function."),
    ("log(x)", "The natural logarithm."),
    ("log10(x)", "The logarithm to base 10."),
    ("log1p(x)", "log(1 + x), without the loss of digits near 0."),
    ("log2(x)", "The logarithm to base 2."),
    ("lookup(edges, rows, x)", "The row of the last edge that x has reached, or the first row if it has reached none."),
    ("max(a, b)", "The greater, or NaN if either is. Its derivative follows a when they are equal."),
    ("min(a, b)", "The lesser, or NaN if either is. Its derivative follows a when they are equal."),
    ("norm(a)", "The square root of the sum of the squares of all the elements. Its derivative is 0 at 0."),
    ("outer(a, b)", "The matrix of the products of two vectors' elements."),
    ("pow(x, y)", "x to the power y."),
    ("round(x)", "The nearest whole real, and the even one for a half. Its derivative is zero by structure."),
    ("select(c, a, b)", "Element by element, a if c is true and otherwise b. The condition may compare reals."),
    ("sign(x)", "−1, 0 or 1, as a real. Its derivative is zero by structure."),
    ("sin(x)", "The sine of an angle in radians."),
    ("sinh(x)", "The hyperbolic sine."),
    ("solve(a, b)", "The x with `a @ x` equal to b, a vector or a matrix. It pivots."),
    ("sqr(x)", "The square."),
    ("sqrt(x)", "The square root."),
    ("sum(a)", "The sum of all the elements, whatever the shape."),
    ("tan(x)", "The tangent of an angle in radians."),
    ("tanh(x)", "The hyperbolic tangent."),
    ("transpose(a)", "The matrix with its rows as columns."),
];

pub fn all() -> impl Iterator<Item = Symbol> {
    DESCRIPTIONS.iter().map(|&(written, doc)| {
        let (name, kind, declaration) = match written.split_once('(') {
            Some((name, _)) => (name, Kind::Function, written.to_owned()),
            None => (written, Kind::Constant, format!("const real {written}")),
        };
        let (name, doc) = (name.to_owned(), vec![doc.to_owned()]);
        Symbol { name, kind, declaration, doc, shape: None, value: None, place: None, scope: None }
    })
}

#[test]
fn every_built_in_name_is_described() {
    let mut names: Vec<_> = crate::check::builtins::names().chain(["PI"]).collect();
    names.sort_unstable();
    assert_eq!(all().map(|symbol| symbol.name).collect::<Vec<_>>(), names);
}
