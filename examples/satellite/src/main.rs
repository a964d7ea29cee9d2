//! Recovers a satellite's drag coefficient, and its initial state, from 12 hours of simulated positions.

mod sun;

include!(concat!(env!("OUT_DIR"), "/landau.rs"));

use landau_solve::{Error, Method, Options, Solution};
use least_squares::{EPOCHS, UNKNOWNS};
use std::array::from_fn;
use sun::Almanac;

/// The initial position and velocity, then the drag coefficient.
type Unknowns = [f64; UNKNOWNS];

/// 400 km up, at an inclination of 51.6°.
const TRUTH: Unknowns = [6778.0, 0.0, 0.0, 0.0, 4.76, 6.01, 2.2];
const GUESS: Unknowns = [6778.1, -0.1, 0.1, 0.0001, 4.76, 6.01, 1.0];
/// The largest error of an observed coordinate, in km.
const NOISE: f64 = 0.01;
const SECONDS_PER_EPOCH: f64 = 600.0;

/// The position at each epoch, and its derivatives by the unknowns.
fn fly([x, y, z, vx, vy, vz, cd]: Unknowns) -> Result<Solution, Error> {
    let times: [f64; EPOCHS] = from_fn(|epoch| SECONDS_PER_EPOCH * (epoch + 1) as f64);
    let problem = orbit::RhsProblem { y: &[[x, y, z], [vx, vy, vz]], cd, externs: &Almanac };
    problem.solve(&times, &Options::new().method(Method::Dop853).rtol(1e-11).by(["y", "cd"]))
}

/// Gauss–Newton. Returns the unknowns, and the rms in metres before the last correction.
fn fit() -> Result<(Unknowns, f64), Error> {
    let mut random = fastrand::Rng::with_seed(1);
    let observed: Vec<_> = fly(TRUTH)?.output.iter().map(|exact| exact + NOISE * (2.0 * random.f64() - 1.0)).collect();
    let (mut unknowns, mut rms) = (GUESS, f64::NAN);
    for _ in 0..4 {
        let flown = fly(unknowns)?;
        let residuals = from_fn(|row| observed[row] - flown.output[row]);
        let partials = from_fn(|row| flown.sensitivities.as_chunks().0[row]);
        let correction = least_squares::correction(&partials, &residuals);
        rms = 1e3 * (residuals.iter().map(|km| km * km).sum::<f64>() / residuals.len() as f64).sqrt();
        println!("cd = {:.4}, rms {rms:8.1} m", unknowns[6]);
        unknowns = from_fn(|i| unknowns[i] + correction[i]);
    }
    Ok((unknowns, rms))
}

fn main() -> Result<(), Error> {
    let ([.., cd], _) = fit()?;
    println!("drag coefficient: {cd:.4}, simulated with {}", TRUTH[6]);
    Ok(())
}

#[test]
fn the_fit_recovers_the_drag_coefficient_and_leaves_only_the_noise() {
    let ([.., cd], rms) = fit().unwrap();
    assert!((cd - TRUTH[6]).abs() < 0.005, "{cd}");
    assert!((rms / (1e3 * NOISE / 3.0_f64.sqrt()) - 1.0).abs() < 0.1, "{rms}");
}

#[test]
fn the_solver_finds_the_edges_of_the_shadow() {
    // Each of 7.8 orbits enters and leaves both the night side and the cylinder.
    let crossings = fly(TRUTH).unwrap().counts.switches;
    assert!((4 * 7..=4 * 8).contains(&crossings), "{crossings}");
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
