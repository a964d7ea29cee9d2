//! Fits a drug's absorption, clearance and lag to noisy levels in the blood, and plots the fit.
include!(concat!(env!("OUT_DIR"), "/landau.rs"));
use {landau_solve::Options, poloto::build::plot, std::iter::zip};

fn patient(k: &[f64]) -> dosing::RhsProblem<'_> {
    dosing::RhsProblem { y: &[0.0, 0.0], k: k.try_into().expect("three unknowns") }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let times = dosing::TAKEN.map(|taken| [1.0, 1.5, 2.0, 3.0, 5.0, 8.0, 11.0].map(|hours| taken + hours)).concat();
    let (exact, mut random) = (patient(&[1.1, 4.5, 0.8]).solve(&times, &Options::new())?, fastrand::Rng::with_seed(1));
    let measured = Vec::from_iter(exact.output.iter().map(|level| level + 0.2 * (random.f64() - 0.5)));
    let squares = |levels: &[f64], errors: &mut [f64]| {
        (0..levels.len()).for_each(|i| errors[i] = levels[i] - measured[i]);
        errors.iter().map(|error| error * error / 2.0).sum()
    };
    let misfit = |k: &[f64], by_k: Option<&mut [f64]>, _: &mut ()| {
        let loss = patient(k).gradient(&times, &Options::new().by(["k"]), squares).expect("a solution");
        by_k.into_iter().for_each(|by_k| by_k.copy_from_slice(&loss.derivatives));
        loss.value
    };
    let (_, k, _) = slsqp::minimize(misfit, &[2.0, 3.0, 0.3], &[(0.1, 10.0); 3], &[misfit; 0], (), 30, None).unwrap();
    println!("absorption {:.2} /h, clearance {:.2} L/h, lag {:.2} h", k[0], k[1], k[2]);
    let hours = Vec::from_iter(poloto::util::range_iter([0.0, 48.0], 480));
    let curve = plot("fitted").line(zip(&hours, patient(&k).solve(&hours, &Options::new())?.output));
    let chart = poloto::frame_build().data(poloto::plots!(curve, plot("measured").scatter(zip(times, measured))));
    let svg = chart.build_and_label(("A tablet every 12 h", "hours", "mg/L")).append_to(poloto::header().light_theme());
    Ok(std::fs::write("dosing.svg", svg.render_string()?)?)
}
