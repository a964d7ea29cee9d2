//! Builds some models for one size, as `STEM_fixed`, and with their sizes left to run time, as `STEM_sized`.

use landau_build::{Config, Error};
use std::path::Path;
use std::{env, fs};

type Sizes = &'static [(&'static str, usize)];

const NODES: usize = 1000;
const EDGES: usize = 5000;

/// Each stem, its file, its sizes and what is derived from it.
const MODELS: [(&str, &str, Sizes, &str); 8] = [
    ("lorenz", "lorenz", &[("N", 1000)], "tendency:y::jvp,vjp,jacobian_sparse"),
    ("grayscott", "grayscott", &[("N", 128)], "tendency:y::jvp,vjp,jacobian_sparse"),
    ("heat", "heat", &[("N", 100)], "tendency:y::vjp"),
    ("assimilation", "assimilation", &[("N", 100), ("STEPS", 10)], ""),
    ("force_law", "force_law", &[("N", 100)], "rhs:y:gm:jvp,vjp,variational"),
    ("mixture", "run_time/mixture", &[("N", 1000)], ""),
    ("mixture_short", "run_time/mixture", &[("D", 10), ("K", 10), ("N", 1000)], ""),
    ("oscillators", "run_time/oscillators", &[("N", NODES), ("E", EDGES)], "rhs:y::jvp,vjp,jacobian_sparse"),
];

pub fn build() -> Result<(), Error> {
    let folder = env::var_os("OUT_DIR").expect("Cargo sets it");
    for (stem, file, sizes, ode) in MODELS {
        println!("cargo::rerun-if-changed=dyn/{file}.landau");
        let text = fs::read(format!("dyn/{file}.landau")).expect("the model is there");
        let (mut config, mut names) = (Config::new(), Vec::from_iter(sizes.iter().map(|(name, _)| *name)));
        config.c(true);
        ode.parse().into_iter().for_each(|ode| _ = config.ode(ode));
        let mut fixed = config.clone();
        sizes.iter().for_each(|&(name, size)| _ = fixed.define(name, size));
        if names.contains(&"E") {
            fixed.define("EDGES", Vec::from_iter((0..EDGES).map(|edge| [edge % NODES, (edge * edge / 7 + 1) % NODES])));
            names.push("EDGES");
        }
        for (suffix, config) in [("fixed", &mut fixed), ("sized", config.at_run_time(names))] {
            let copy = Path::new(&folder).join(format!("{stem}_{suffix}.landau"));
            // A file that is written again would make Cargo run this again.
            if fs::read(&copy).ok().as_ref() != Some(&text) {
                fs::write(&copy, &text).expect("the folder can be written");
            }
            config.compile(copy)?;
        }
    }
    Ok(())
}
