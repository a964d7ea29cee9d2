//! Weighs the Sun and the giant planets, and measures relativity, by fitting 20 years of JPL's positions.
//!
//! The residuals are drawn to the file named by the first argument, or to `residuals.svg`.

mod ephemeris;
mod fit;
mod plot;

include!(concat!(env!("OUT_DIR"), "/landau.rs"));

use ephemeris::{Ephemeris, KM_PER_AU};
use fit::{Comparison, GIANTS, Model, WEIGHED};
use std::error::Error;

/// The fit has converged when an iteration improves the rms by less than this fraction.
const CONVERGED: f64 = 1e-3;
const MOST_ITERATIONS: usize = 10;

/// Starts from JPL's initial state, with the giants' masses 1% too large and no relativity. Returns the fitted unknowns
/// and their formal errors.
fn weigh(ephemeris: &Ephemeris) -> Result<([Model; 2], Comparison), Box<dyn Error>> {
    let mut model = Model { initial: ephemeris.epochs[0].state, gm: ephemeris.gm, lambda: 0.0 };
    GIANTS.into_iter().for_each(|giant| model.gm[giant] *= 1.01);

    let mut comparison = model.compare(ephemeris)?;
    println!("start        {:12.1} km", comparison.rms_km());
    for iteration in 1..=MOST_ITERATIONS {
        let before = comparison.rms_km();
        let errors = model.improve(&comparison)?;
        comparison = model.compare(ephemeris)?;
        println!("iteration {iteration:<2} {:12.1} km", comparison.rms_km());
        if (before - comparison.rms_km()).abs() < CONVERGED * before {
            return Ok(([model, errors], comparison));
        }
    }
    Err("the fit does not converge".into())
}

fn main() -> Result<(), Box<dyn Error>> {
    let ephemeris = Ephemeris::de421()?;
    let ([model, errors], comparison) = weigh(&ephemeris)?;

    println!("\n{:10}{:>36}{:>36}", "at J2000", "formal error of x, y and z, km", "of their rates, mm/s");
    for (name, errors) in ephemeris.names.iter().zip(errors.initial.chunks(6)) {
        let in_units = |(axis, error): (usize, &f64)| error * KM_PER_AU * if axis < 3 { 1.0 } else { 1e6 / 86_400.0 };
        println!(
            "{name:10}{}",
            errors.iter().enumerate().map(|it| format!("{:12.3}", in_units(it))).collect::<String>()
        );
    }
    println!("\n{:10}{:>20}{:>14}{:>20}{:>12}", "body", "fitted GM", "formal error", "JPL's GM", "rel. error");
    for body in WEIGHED {
        let (name, fitted, error, jpl) = (ephemeris.names[body], model.gm[body], errors.gm[body], ephemeris.gm[body]);
        println!("{name:10}{fitted:20.10e}{error:14.1e}{jpl:20.10e}{:12.1e}", (fitted / jpl - 1.0).abs());
    }
    println!("\nrelativity: λ = {:.3} ± {:.3}, where Einstein has 1", model.lambda, errors.lambda);
    let picture = std::env::args().nth(1).unwrap_or_else(|| "residuals.svg".to_owned());
    std::fs::write(&picture, plot::residuals(&ephemeris, &comparison))?;
    println!("\nCPU path: {}\nresiduals: {picture}\nrms {:.1} km", gravity::cpu_path(), comparison.rms_km());
    Ok(())
}

#[test]
fn the_fit_recovers_the_masses_and_relativity() {
    let ephemeris = Ephemeris::de421().unwrap();
    let ([model, errors], comparison) = weigh(&ephemeris).unwrap();
    assert!((comparison.rms_km() - 2.2).abs() < 0.1);
    assert!((model.lambda - 0.996).abs() < 0.002);
    for (giant, tolerance) in GIANTS.into_iter().zip([1e-7, 1e-6, 1e-5, 1e-5]) {
        assert!((model.gm[giant] / ephemeris.gm[giant] - 1.0).abs() < tolerance, "{}", ephemeris.names[giant]);
    }
    // The formal errors are honest: neither far below the true ones, nor far above.
    let deviations = GIANTS.map(|giant| ((model.gm[giant] - ephemeris.gm[giant]) / errors.gm[giant]).abs());
    assert!((0.1..3.0).contains(&deviations.into_iter().fold(0.0, f64::max)), "{deviations:?}");
    assert_eq!(plot::residuals(&ephemeris, &comparison).matches("<polyline").count(), 3 * gravity::BODIES);
}
