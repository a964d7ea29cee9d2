//! Recovers a satellite's drag coefficient, and its initial state, from 12 hours of simulated positions.

mod sun;

include!(concat!(env!("OUT_DIR"), "/landau.rs"));

use least_squares::{EPOCHS, UNKNOWNS};
use std::array::from_fn;
use sun::Almanac;

type Packed = [f64; orbit::RHS_VARIATIONAL_LEN];
/// The initial position and velocity, then the drag coefficient.
type Unknowns = [f64; UNKNOWNS];

/// 400 km up, at an inclination of 51.6°.
const TRUTH: Unknowns = [6778.0, 0.0, 0.0, 0.0, 4.76, 6.01, 2.2];
const GUESS: Unknowns = [6778.1, -0.1, 0.1, 0.0001, 4.76, 6.01, 1.0];
/// The largest error of an observed coordinate, in km.
const NOISE: f64 = 0.01;
const STEP: f64 = 10.0;
const STEPS_PER_EPOCH: usize = 60;

/// The classical Runge–Kutta method.
fn step(t: f64, packed: &Packed, cd: f64) -> Packed {
    let rate = |slope: &Packed, ahead: f64| {
        orbit::rhs_variational(t + ahead, &from_fn(|i| packed[i] + ahead * slope[i]), cd, &Almanac)
    };
    let k1 = orbit::rhs_variational(t, packed, cd, &Almanac);
    let k2 = rate(&k1, STEP / 2.0);
    let k3 = rate(&k2, STEP / 2.0);
    let k4 = rate(&k3, STEP);
    from_fn(|i| packed[i] + STEP / 6.0 * (k1[i] + 2.0 * (k2[i] + k3[i]) + k4[i]))
}

/// Each coordinate of the position at each epoch, and its derivatives by the unknowns.
fn fly([start @ .., cd]: Unknowns) -> (Vec<f64>, Vec<Unknowns>) {
    let (mut packed, mut coordinates, mut partials) = (orbit::rhs_variational_initial(&start), Vec::new(), Vec::new());
    for steps in 0..EPOCHS * STEPS_PER_EPOCH {
        packed = step(STEP * steps as f64, &packed, cd);
        if (steps + 1) % STEPS_PER_EPOCH == 0 {
            let view = orbit::rhs_variational_view(&packed);
            for axis in 0..3 {
                coordinates.push(view.state[axis]);
                partials.push(from_fn(|i| if i < 6 { view.by_initial[axis][i] } else { view.by_cd[axis] }));
            }
        }
    }
    (coordinates, partials)
}

/// Gauss–Newton. Returns the unknowns, and the rms in metres before the last correction.
fn fit() -> (Unknowns, f64) {
    let mut random = fastrand::Rng::with_seed(1);
    let observed: Vec<_> = fly(TRUTH).0.iter().map(|exact| exact + NOISE * (2.0 * random.f64() - 1.0)).collect();
    let (mut unknowns, mut rms) = (GUESS, f64::NAN);
    for _ in 0..4 {
        let (computed, partials) = fly(unknowns);
        let residuals = from_fn(|row| observed[row] - computed[row]);
        let correction = least_squares::correction(&from_fn(|row| partials[row]), &residuals);
        rms = 1e3 * (residuals.iter().map(|km| km * km).sum::<f64>() / residuals.len() as f64).sqrt();
        println!("cd = {:.4}, rms {rms:8.1} m", unknowns[6]);
        unknowns = from_fn(|i| unknowns[i] + correction[i]);
    }
    (unknowns, rms)
}

fn main() {
    let ([.., cd], _) = fit();
    println!("drag coefficient: {cd:.4}, simulated with {}", TRUTH[6]);
}

#[test]
fn the_fit_recovers_the_drag_coefficient_and_leaves_only_the_noise() {
    let ([.., cd], rms) = fit();
    assert!((cd - TRUTH[6]).abs() < 0.005, "{cd}");
    assert!((rms / (1e3 * NOISE / 3.0_f64.sqrt()) - 1.0).abs() < 0.1, "{rms}");
}

#[test]
fn the_forces_have_their_known_sizes() {
    use orbit::{Externs, GM, J, RADIUS};
    let acceleration = |r: [f64; 3], cd| orbit::rhs(0.0, &[r, [0.0, 7.0, 0.0]], cd, &Almanac)[1];
    let (r, sun) = (RADIUS + 400.0, Almanac.sun(0.0));

    // Over the north pole every Legendre polynomial is 1, the air is still, and in January it is night.
    let series: f64 = (2..5).map(|n| (n + 1) as f64 * J[n] * (RADIUS / r).powi(n as i32)).sum();
    let [x, y, z] = acceleration([0.0, 0.0, r], 2.0);
    assert!(sun[2] < 0.0 && x == 0.0);
    assert!((z / (-GM / (r * r) * (1.0 - series)) - 1.0).abs() < 1e-13);
    assert!((y / (-1e-3 * 0.01 * 3.725e-12 * 7000.0 * 7000.0) - 1.0).abs() < 1e-12);

    // Over the south pole it is day, at 0.9833 au.
    let [x, y, _] = acceleration([0.0, 0.0, -r], 0.0);
    let in_plane = sun[0].hypot(sun[1]) / (0.9833 * orbit::AU);
    assert!((x.hypot(y) / (1e-3 * 4.56e-6 * 1.3 * 0.01 / 0.9833_f64.powi(2) * in_plane) - 1.0).abs() < 1e-3);
    assert!(x * sun[0] + y * sun[1] < 0.0);
}
