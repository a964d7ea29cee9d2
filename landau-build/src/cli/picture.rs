//! `landau explain --svg`: the sparsity pattern of each derivative.

use super::explain::{heading, summary};
use landau_core::report::{Derivative, Report, Row};
use std::ops::Range;

const MARGIN: usize = 20;
const SIDE: usize = 600;
/// A larger matrix is drawn in cells of several entries, which are marked if any of theirs is.
const MOST_CELLS: usize = 300;

pub fn draw(reports: &[&Report]) -> String {
    let (mut body, mut top) = (String::new(), MARGIN);
    for (report, derivative) in
        reports.iter().flat_map(|report| report.derivatives.iter().map(move |derivative| (report, derivative)))
    {
        let title = format!("{}, {}", report.name, heading(derivative));
        body += &format!("<text x=\"{MARGIN}\" y=\"{}\" font-weight=\"bold\">{}</text>\n", top + 14, escape(&title));
        body += &format!("<text x=\"{MARGIN}\" y=\"{}\">{}</text>\n", top + 32, summary(derivative));
        let (matrix, height) = matrix(derivative, top + 42);
        body += &matrix;
        top += 42 + height + MARGIN;
    }
    if body.is_empty() {
        (body, top) = (format!("<text x=\"{MARGIN}\" y=\"34\">No derivatives are read.</text>\n"), 60);
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{}\" height=\"{top}\" font-family=\"sans-serif\" font-size=\"13\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>",
        SIDE + 2 * MARGIN
    )
}

fn escape(text: &str) -> String {
    text.replace(char::is_control, " ").replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// Entries that are read are pale, and those that are non-zero dark. Returns the drawing and its height.
fn matrix(derivative: &Derivative, top: usize) -> (String, usize) {
    let (rows, columns) = (derivative.rows.len(), derivative.rows.iter().map(|row| row.read.end).max().unwrap_or(1));
    let cell = (rows.div_ceil(MOST_CELLS), columns.div_ceil(MOST_CELLS));
    let (height, width) = (rows.div_ceil(cell.0), columns.div_ceil(cell.1));
    let scale = (SIDE / height.max(width)).min(24);
    let path = |ranges: &dyn Fn(&Row) -> &[Range<usize>]| {
        let mut path = String::new();
        for (y, band) in derivative.rows.chunks(cell.0).enumerate() {
            let mut marked = vec![false; width];
            band.iter()
                .flat_map(ranges)
                .for_each(|range| marked[range.start / cell.1..range.end.div_ceil(cell.1)].fill(true));
            let mut x = 0;
            for run in marked.chunk_by(PartialEq::eq) {
                if run[0] {
                    path += &format!("M{x} {y}h{}v1H{x}z", run.len());
                }
                x += run.len();
            }
        }
        path
    };
    let drawing = format!(
        "<g transform=\"translate({MARGIN} {top}) scale({scale})\" shape-rendering=\"crispEdges\">\n\
         <path fill=\"#dde6f0\" d=\"{}\"/>\n<path fill=\"#1f4e79\" d=\"{}\"/>\n</g>\n\
         <rect x=\"{MARGIN}\" y=\"{top}\" width=\"{}\" height=\"{}\" fill=\"none\" stroke=\"#777\"/>\n",
        path(&|row| std::slice::from_ref(&row.read)),
        path(&|row| &row.non_zero),
        width * scale,
        height * scale
    );
    (drawing, height * scale)
}
