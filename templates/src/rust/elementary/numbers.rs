// Derived by coefficients.py.
/// 1 / ln 2.
pub const LOG2_E: f64 = 1.4426950408889634;
/// Parts of ln 2. The first times an exponent is exact.
#[rustfmt::skip]
pub const LN_2: [f64; 2] = [
    0.6931471805598903, 5.497923018708371e-14,
];
/// sqrt(1/2).
pub const ROOT_HALF: f64 = 0.7071067811865476;
/// 2 / pi.
pub const TWO_BY_PI: f64 = 0.6366197723675814;
/// Parts of pi / 2. All but the last, times an integer of 20 bits, are exact.
#[rustfmt::skip]
pub const HALF_PI: [f64; 4] = [
    1.5707963267341256, 6.077100506303966e-11, 2.0222662487111665e-21, 8.4784276603689e-32,
];
/// (exp r - 1 - r) / r^2, in powers of r, for |r| < ln 2 / 2.
#[rustfmt::skip]
pub const EXP: [f64; 10] = [
    0.5000000000000006, 0.166666666666666, 0.04166666666657362, 0.008333333333383519, 0.0013888888932399315,
    0.00019841269731676298, 2.480150439420565e-05, 2.755739643193934e-06, 2.762635760774076e-07,
    2.5057264000887157e-08,
];
/// The largest argument of the next two.
pub const TANH_LIMIT: f64 = 0.875;
/// The numerator of (r - tanh r) / r^3, in powers of r^2.
#[rustfmt::skip]
pub const TANH_ABOVE: [f64; 4] = [
    0.3333333333333333, 0.02139066519243275, 0.0002421097748700899, 5.612819420830552e-09,
];
/// Its denominator, after a leading 1.
#[rustfmt::skip]
pub const TANH_BELOW: [f64; 4] = [
    0.4641719955772967, 0.024490365650782442, 0.0002529722803587253, -1.2088745115376455e-08,
];
/// 2 (atanh s - s) / s^3, in powers of s^2, for |s| < 0.1717.
#[rustfmt::skip]
pub const LOG: [f64; 7] = [
    0.6666666666666737, 0.39999999999397584, 0.28571428745944705, 0.22222198220139872, 0.1818358241181809,
    0.15313589172699127, 0.14800586381041175,
];
/// 2 (atanh s - s - s^3 / 3) / s^5, likewise.
#[rustfmt::skip]
pub const WIDE_LOG: [f64; 8] = [
    0.39999999999999974, 0.28571428571446716, 0.22222222217202067, 0.18181818906438574, 0.15384554657935043,
    0.13336395036368864, 0.11673365087515244, 0.12000285864709836,
];
/// (sin r - r) / r^3, in powers of r^2, for |r| < pi / 4.
#[rustfmt::skip]
pub const SIN: [f64; 6] = [
    -0.1666666666666663, 0.008333333333321945, -0.00019841269829484602, 2.755731359108751e-06,
    -2.5050743528454354e-08, 1.5896000046150026e-10,
];
/// (cos r - 1 + r^2 / 2) / r^4, likewise.
#[rustfmt::skip]
pub const COS: [f64; 6] = [
    0.041666666666666595, -0.0013888888888873433, 2.4801587289088995e-05, -2.7557314246727625e-07,
    2.087570973642429e-09, -1.1358979878585515e-11,
];
/// 2 / pi, from 64 places before the point.
#[rustfmt::skip]
pub const TWO_BY_PI_BITS: [u32; 39] = [
    0x00000000, 0x00000000, 0xA2F9836E, 0x4E441529, 0xFC2757D1, 0xF534DDC0, 0xDB629599, 0x3C439041, 0xFE5163AB,
    0xDEBBC561, 0xB7246E3A, 0x424DD2E0, 0x06492EEA, 0x09D1921C, 0xFE1DEB1C, 0xB129A73E, 0xE88235F5, 0x2EBB4484,
    0xE99C7026, 0xB45F7E41, 0x3991D639, 0x835339F4, 0x9C845F8B, 0xBDF9283B, 0x1FF897FF, 0xDE05980F, 0xEF2F118B,
    0x5A0A6D1F, 0x6D367ECF, 0x27CB09B7, 0x4F463F66, 0x9E5FEA2D, 0x7527BAC7, 0xEBE5F17B, 0x3D0739F7, 0x8A5292EA,
    0x6BFB5FB1, 0x1F8D5D08, 0x56033046,
];
