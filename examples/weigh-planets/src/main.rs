//! Weighs the Sun and the giant planets, and measures relativity, by fitting 20 years of JPL's positions.
//!
//! The residuals are drawn to the file named by the first argument, or to `residuals.svg`.

mod ephemeris;
mod fit;
mod plot;

include!(concat!(env!("OUT_DIR"), "/landau.rs"));

use ephemeris::Ephemeris;
use fit::{Comparison, GIANTS, Model, WEIGHED};
use std::error::Error;

/// The fit has converged when an iteration improves the rms by less than this fraction.
const CONVERGED: f64 = 1e-3;
const MOST_ITERATIONS: usize = 10;

/// Starts from JPL's initial state, with the giants' masses 1% too large and no relativity.
fn weigh(ephemeris: &Ephemeris) -> Result<(Model, Comparison), Box<dyn Error>> {
    let mut model = Model { initial: ephemeris.epochs[0].state, gm: ephemeris.gm, lambda: 0.0 };
    GIANTS.into_iter().for_each(|giant| model.gm[giant] *= 1.01);

    let mut comparison = model.compare(ephemeris)?;
    println!("start        {:12.1} km", comparison.rms_km());
    for iteration in 1..=MOST_ITERATIONS {
        let before = comparison.rms_km();
        model.improve(&comparison)?;
        comparison = model.compare(ephemeris)?;
        println!("iteration {iteration:<2} {:12.1} km", comparison.rms_km());
        if (before - comparison.rms_km()).abs() < CONVERGED * before {
            break;
        }
    }
    Ok((model, comparison))
}

fn main() -> Result<(), Box<dyn Error>> {
    let ephemeris = Ephemeris::de421()?;
    let (model, comparison) = weigh(&ephemeris)?;

    println!("\n{:10}{:>20}{:>20}{:>12}", "body", "fitted GM", "JPL's GM", "rel. error");
    for body in WEIGHED {
        let (fitted, jpl) = (model.gm[body], ephemeris.gm[body]);
        println!("{:10}{fitted:20.10e}{jpl:20.10e}{:12.1e}", ephemeris.names[body], (fitted / jpl - 1.0).abs());
    }
    println!("\nrelativity: λ = {:.3}, where Einstein has 1", model.lambda);
    let picture = std::env::args().nth(1).unwrap_or_else(|| "residuals.svg".to_owned());
    std::fs::write(&picture, plot::residuals(&ephemeris, &comparison))?;
    println!("\nCPU path: {}\nresiduals: {picture}\nrms {:.1} km", gravity::cpu_path(), comparison.rms_km());
    Ok(())
}

#[test]
fn the_fit_recovers_the_masses_and_relativity() {
    let ephemeris = Ephemeris::de421().unwrap();
    let (model, comparison) = weigh(&ephemeris).unwrap();
    assert!((comparison.rms_km() - 2.2).abs() < 0.1);
    assert!((model.lambda - 0.996).abs() < 0.002);
    for (giant, tolerance) in GIANTS.into_iter().zip([1e-7, 1e-6, 1e-5, 1e-5]) {
        assert!((model.gm[giant] / ephemeris.gm[giant] - 1.0).abs() < tolerance, "{}", ephemeris.names[giant]);
    }
    assert_eq!(plot::residuals(&ephemeris, &comparison).matches("<polyline").count(), 3 * gravity::BODIES);
}
