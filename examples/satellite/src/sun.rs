//! The function that the model declares as `extern`.

use crate::orbit::{AU, Externs};

/// The Sun's mean orbit with two terms of the equation of the centre. The time is in seconds from J2000.
pub struct Almanac;

impl Externs for Almanac {
    fn sun(&self, t: f64) -> [f64; 3] {
        let days = t / 86_400.0;
        let anomaly = (357.528 + 0.985_600_3 * days).to_radians();
        let centre = 1.915 * anomaly.sin() + 0.020 * (2.0 * anomaly).sin();
        let (sin, cos) = (280.460 + 0.985_647_4 * days + centre).to_radians().sin_cos();
        let distance = AU * (1.000_14 - 0.016_71 * anomaly.cos() - 0.000_14 * (2.0 * anomaly).cos());
        let obliquity = 23.439_f64.to_radians();
        [cos, sin * obliquity.cos(), sin * obliquity.sin()].map(|cosine| distance * cosine)
    }
}
