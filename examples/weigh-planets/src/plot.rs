//! Draws the residuals, a panel for each body.

use crate::ephemeris::{Ephemeris, KM_PER_AU};
use crate::fit::Comparison;
use crate::gravity::BODIES;

const WIDTH: f64 = 400.0;
const HEIGHT: f64 = 110.0;
const AXES: [(&str, &str); 3] = [("x", "#0072b2"), ("y", "#d55e00"), ("z", "#009e73")];

pub fn residuals(ephemeris: &Ephemeris, comparison: &Comparison) -> String {
    let years = ephemeris.epochs.last().map_or(0.0, |epoch| epoch.days / 365.25);
    let legend: String = AXES.map(|(name, colour)| format!(" <tspan fill=\"{colour}\">{name}</tspan>")).concat();
    let panels: String = (0..BODIES).map(|body| panel(ephemeris, comparison, body)).collect();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"980\" height=\"780\" font-family=\"sans-serif\" font-size=\"13\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n\
         <text x=\"70\" y=\"24\" font-size=\"16\">DE421 minus the fitted model, in km, over {years:.0} years from J2000:{legend}</text>\n\
         {panels}</svg>\n"
    )
}

fn panel(ephemeris: &Ephemeris, comparison: &Comparison, body: usize) -> String {
    let km = |epoch: usize, axis: usize| comparison.residuals[3 * (BODIES * epoch + body) + axis] * KM_PER_AU;
    let epochs = ephemeris.epochs.len();
    let reach = (0..3 * epochs).map(|at| km(at / 3, at % 3).abs()).fold(0.0, f64::max);
    let point = |epoch, axis| {
        format!(
            "{:.1},{:.1} ",
            WIDTH * epoch as f64 / (epochs - 1) as f64,
            HEIGHT / 2.0 * (1.0 - km(epoch, axis) / reach)
        )
    };
    let line = |(axis, (_, colour))| {
        format!(
            "<polyline fill=\"none\" stroke=\"{colour}\" points=\"{}\"/>\n",
            (0..epochs).map(|epoch| point(epoch, axis)).collect::<String>()
        )
    };
    format!(
        "<g transform=\"translate({} {})\">\n<text y=\"-6\">{}</text>\n\
         <text x=\"-6\" y=\"10\" text-anchor=\"end\">{reach:.1}</text>\n\
         <text x=\"-6\" y=\"{HEIGHT}\" text-anchor=\"end\">-{reach:.1}</text>\n\
         <rect width=\"{WIDTH}\" height=\"{HEIGHT}\" fill=\"none\" stroke=\"#999\"/>\n{}</g>\n",
        70 + 480 * (body % 2),
        60 + 144 * (body / 2),
        ephemeris.names[body],
        AXES.into_iter().enumerate().map(line).collect::<String>()
    )
}
