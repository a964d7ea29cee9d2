//! Python's namespaces. Unlike Rust's and C's, they keep arguments' names in any alphabet, since callers write them.

use crate::emit::reserved::{self, PYTHON_KEYWORDS};
use landau_templates::python::RUNTIME;
use rustc_hash::FxHashSet;

#[derive(Clone)]
pub struct Names(FxHashSet<String>);

impl Names {
    /// The runtime's names are taken, and so is `float`, which the type hints need.
    pub fn new() -> Self {
        let words = RUNTIME.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| word.starts_with('_'));
        Self(words.chain(["_library", "_result", "float"]).map(str::to_owned).collect())
    }

    /// A namespace within this one. It may hide any name that generated code does not need.
    pub fn inner(&self) -> Self {
        Self(self.0.iter().filter(|name| name.starts_with('_')).cloned().collect())
    }

    /// The name gains underscores until it is free.
    pub fn give(&mut self, wanted: &str) -> String {
        let mut name = normalised(wanted);
        while !self.take(&name) {
            name.push('_');
        }
        name
    }

    /// Names that must change do not displace those that need not.
    pub fn give_all<'a>(&mut self, wanted: impl Iterator<Item = &'a str>) -> Vec<String> {
        let tried: Vec<_> = wanted.map(|name| (name, normalised(name) == name && self.take(name))).collect();
        tried.into_iter().map(|(name, is_kept)| if is_kept { name.to_owned() } else { self.give(name) }).collect()
    }

    fn take(&mut self, name: &str) -> bool {
        !reserved::has(PYTHON_KEYWORDS, name) && self.0.insert(name.to_owned())
    }
}

/// Python reads the variant forms of a letter as the plain one, and gives meanings to names such as `__getattr__`.
fn normalised(name: &str) -> String {
    const VARIANTS: &str = "\u{B5}ϐϑϕϖϰϱϵℓℏ\u{2126}\u{212A}\u{212B}ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣᵤᵥ";
    const PLAIN: &str = "μβθφπκρεlħΩKÅaeoxhklmnpstijruv";
    let plain = |c| VARIANTS.chars().zip(PLAIN.chars()).find(|(variant, _)| *variant == c).map_or(c, |pair| pair.1);
    name.starts_with("__").then_some('v').into_iter().chain(name.chars().map(plain)).collect()
}
