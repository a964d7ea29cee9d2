//! Constants at run time.
//!
//! Each program in `tests/models` says what to try. `#: N E` names the constants, each `#= 3, 2` gives their values, and
//! `#ode` names what to derive. `#= 1..12, 2` stands for twelve such lines. `#= 0, 2 -> WORDS` must be refused, with a
//! message that has those words. Any other is refused just if a fixed build is.

pub mod driver;
mod memory;
pub mod trial;

use crate::native::{paths, side_by_side};
use driver::Kind;
use landau_core::report::Report;
use landau_core::{CpuPath, Options};
use trial::{Language, Trials, Values};

pub fn kind(text: &str, name: &str) -> Kind {
    let declaration =
        text.lines().find(|line| line.starts_with("const") && line.contains(&format!(" {name} ="))).unwrap();
    match (declaration.starts_with("const int"), declaration.split('=').next().unwrap().contains('[')) {
        (true, false) => Kind::Int,
        (false, false) => Kind::Real,
        (true, true) => Kind::Ints,
        (false, true) => Kind::Reals,
    }
}

fn values(line: &str) -> Vec<Values> {
    if let Some((before, after)) = line.split_once("..") {
        let ((start, from), (to, end)) =
            (before.rsplit_once(' ').unwrap_or(("", before)), after.split_once(',').unwrap_or((after, "")));
        let sizes = from.parse::<u32>().unwrap()..=to.trim().parse().unwrap();
        return sizes.flat_map(|size| values(&format!("{start} {size},{end}"))).collect();
    }
    let list = |text: &str| text.split_whitespace().map(|number| number.parse().unwrap()).collect();
    vec![line.trim_end_matches(',').split(',').map(list).collect()]
}

fn exact(report: &Report) -> usize {
    if report.derivatives.is_empty() && !report.name.ends_with("_roughly") { usize::MAX } else { 0 }
}

#[test]
fn a_model_agrees_with_fixed_builds_or_both_refuse() {
    let mut files = crate::cases::files("models");
    files.retain(|(name, _)| std::env::var("LANDAU_MODEL").ok().is_none_or(|wanted| name.contains(&wanted)));
    let best = paths().pop().unwrap();
    side_by_side(&files, |(name, text)| {
        let lines = |start: &'static str| text.lines().filter_map(move |line| line.strip_prefix(start));
        let mut options = Options::default();
        options.odes = lines("#ode ").map(|ode| ode.parse().unwrap()).collect();
        let constants =
            lines("#: ").flat_map(str::split_whitespace).map(|name| (name.to_owned(), kind(text, name))).collect();
        let values = lines("#= ").flat_map(|line| values(line.split(" -> ").next().unwrap())).collect();
        let trials = Trials { text, options, constants, values, exact: &exact, has_same_patterns: true };
        // The sanitizers are for C, and its other paths would double their time.
        let rust = std::env::var_os("CC").is_none().then_some((Language::Rust, CpuPath::Portable));
        let messages = trials.run(&Vec::from_iter(rust.into_iter().chain([(Language::C, best)])));
        let mut found = messages.iter();
        for (_, words) in lines("#= ").filter_map(|line| line.split_once(" -> ")) {
            assert!(found.any(|message| message.contains(words)), "{name} never says {words:?}, but {messages:#?}");
        }
    });
}
