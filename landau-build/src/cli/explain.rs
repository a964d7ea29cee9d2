//! `landau explain`, as text.

use landau_core::report::{Derivative, Mode, Report};

pub fn describe(reports: &[&Report]) -> String {
    reports.iter().map(|report| function(report)).collect::<Vec<_>>().join("\n\n")
}

pub fn heading(derivative: &Derivative) -> String {
    derivative.line.map_or_else(|| derivative.text.clone(), |line| format!("line {line}: {}", derivative.text))
}

pub fn summary(derivative: &Derivative) -> String {
    let ((rows, columns), (non_zero, entries)) = (derivative.shape, (derivative.non_zero(), derivative.entries()));
    if derivative.rows.is_empty() {
        return format!("{rows} x {columns}");
    }
    let runs = if derivative.runs > 1 { format!(", {} times", derivative.runs) } else { String::new() };
    let percent = 100.0 * non_zero as f64 / entries as f64;
    format!("{rows} x {columns}{runs}; {non_zero} of {entries} entries non-zero by structure ({percent:.0}%)")
}

pub fn mode(derivative: &Derivative) -> String {
    let direction = if derivative.mode == Mode::Reverse { "reverse" } else { "forward" };
    format!("{direction} mode{}", if derivative.is_nested { ", and differentiated again" } else { "" })
}

fn smoothness(report: &Report) -> String {
    if report.corners.is_empty() {
        return if report.takes_externs { "  smooth, if its externs are" } else { "  smooth" }.to_owned();
    }
    let places = report.corners.iter().map(|corner| format!("\n    {}: {}", corner.place, corner.text));
    format!("  can have a corner or a jump at{}", places.collect::<String>())
}

fn function(report: &Report) -> String {
    let (counts, strategy) = (report.counts, report.strategy);
    let mut lines = vec![format!("function {}", report.name)];
    lines.push(smoothness(report));
    for derivative in &report.derivatives {
        lines.push(format!("  {}\n    {}\n    {}", heading(derivative), summary(derivative), mode(derivative)));
    }
    lines.push("  operations per call".to_owned());
    let operations = [
        (counts.values, "for values"),
        (counts.partials, "for partial derivatives"),
        (counts.row_multiply_adds, "multiply-adds in rows of derivatives"),
        (counts.product_multiply_adds, "multiply-adds in products with annotated derivatives"),
        (counts.copies, "elements copied or zeroed"),
    ];
    lines.extend(operations.map(|(count, what)| format!("    {count:>12} {what}")));
    lines.push(format!("  scratch space: {} bytes", report.scratch_bytes));
    let basis = match (report.derivatives.is_empty(), strategy.has_local_basis) {
        (true, _) => "no derivatives",
        (_, true) => "differentiate in a local basis, then multiply by the annotated derivatives",
        _ if strategy.is_rerolled => "eliminate the vertices of the whole graph, the cheapest first",
        _ if report.derivatives.iter().all(|it| it.mode == Mode::Reverse) => "carry adjoints back from the results",
        (_, false) => "carry the columns directly",
    };
    lines.push(format!("  strategy: {basis}"));
    let features = [
        (strategy.loops, "loops"),
        (strategy.vector_loops, "of them running in vectors"),
        (strategy.irregular_loops, "of them choosing a body at each iteration"),
        (strategy.products, "calls of the product kernel"),
        (strategy.tabulated_sweeps, "sweeps through a table of steps"),
        (strategy.scattered_updates, "updates of scattered columns"),
        (strategy.table_entries, "table entries"),
    ];
    lines.extend(
        strategy.is_nest.then(|| "    its loops are compiled as they are written, and never unrolled".to_owned()),
    );
    lines.extend(report.unrolled.iter().map(|unrolled| format!("    {unrolled}")));
    if strategy.loops == 0 {
        lines.push("    straight-line code".to_owned());
    }
    lines
        .extend(features.iter().filter(|(count, _)| *count > 0).map(|(count, what)| format!("    {count:>12} {what}")));
    lines.join("\n")
}
