//! Compiles each model with the request on its first line, and writes the random ones.

#[path = "src/generator.rs"]
mod generator;

use landau_build::{Config, CpuPath, Ode};
use std::path::{Path, PathBuf};
use std::{env, fs};

/// The first line is a comment such as `# initial=start event=due,dose`.
fn compile(path: &Path) {
    let (text, mut config) = (fs::read_to_string(path).unwrap(), Config::new());
    let mut ode = Ode::new("rhs", "y").parameter("k").time("t");
    for (key, value) in text.lines().next().unwrap().split(' ').filter_map(|word| word.split_once('=')) {
        let names = Vec::from_iter(value.split(','));
        ode = match key {
            "initial" => ode.initial(value),
            "output" => ode.output(value),
            "event" => ode.event(names[0], names[1]),
            "mass" => ode.mass(value),
            "parameter" => ode.parameter(value),
            "at_run_time" => {
                config.at_run_time(names);
                ode
            }
            _ => panic!("unknown key `{key}`"),
        };
    }
    config.ode(ode.solver()).cpu_path(CpuPath::Portable).compile(path).unwrap();
}

fn main() {
    println!("cargo::rerun-if-changed=models");
    fs::read_dir("models").unwrap().for_each(|entry| compile(&entry.unwrap().path()));

    let setting = |name: &str, default: u64| {
        println!("cargo::rerun-if-env-changed={name}");
        env::var(name).map_or(default, |value| value.parse().unwrap())
    };
    let (first, out) = (setting("LANDAU_SEED", 0), PathBuf::from(env::var_os("OUT_DIR").unwrap()));
    let mut list = String::new();
    for seed in first..first + setting("LANDAU_PROGRAMS", 8) {
        let (path, text) = (out.join(format!("random_{seed}.landau")), generator::system(seed));
        // A new date would make Cargo run this again.
        if fs::read_to_string(&path).ok().as_ref() != Some(&text) {
            fs::write(&path, &text).unwrap();
        }
        compile(&path);
        list += &format!("check({text:?}, solver!(random_{seed}), crate::random_{seed}::rhs);\n");
    }
    fs::write(out.join("random.rs"), format!("{{\n{list}}}")).unwrap();
}
