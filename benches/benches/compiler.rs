//! The compiler's own time, from source text to Rust text. Add `--profile dev` for the speed that build scripts get.

use criterion::Criterion;
use landau_core::{Options, Source, Target};

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    // The cluster is unrolled at its first size. The rest that have sizes are nests, whose time should not notice them.
    let cases = [
        ("spacecraft", None),
        ("geopotential", None),
        ("kinetics", None),
        ("brusselator", Some([500, 500_000])),
        ("cluster", Some([100, 1000])),
        ("migration", Some([1000, 5000])),
        ("assimilation", Some([64, 256])),
    ];
    for (name, sizes) in cases {
        let text = std::fs::read(format!("{}/dyn/{name}.landau", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let source = Source::new(name, text);
        for size in sizes.map_or(vec![None], |sizes| sizes.map(Some).into()) {
            let mut options = Options::default();
            options.defines.extend(size.map(|size| ("N".to_owned(), size.to_string())));
            let label = size.map_or_else(|| format!("compile/{name}"), |size| format!("compile/{name}/{size}"));
            criterion.bench_function(&label, |bencher| {
                bencher.iter(|| landau_core::compile(&source, &options).unwrap().rust(&Target::new(name)).unwrap());
            });
        }
    }
    criterion.final_summary();
}
