//! Python's namespaces. Unlike Rust's and C's, they keep arguments' names in any alphabet, since callers write them.

use crate::emit::namer::{in_order, plain_first};
use crate::emit::reserved::{self, PYTHON_KEYWORDS};
use landau_templates::python::RUNTIME;
use rustc_hash::FxHashSet;
use unicode_normalization::UnicodeNormalization;

/// The names that are taken, as Python reads them.
#[derive(Clone)]
pub struct Names(FxHashSet<String>);

impl Names {
    /// The runtime's names are taken, and so is `float`, which the type hints need.
    pub fn new() -> Self {
        let words = RUNTIME.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| word.starts_with('_'));
        Self(words.chain(["_library", "_result", "_self", "float"]).map(str::to_owned).collect())
    }

    /// A namespace within this one. It may hide any name that generated code does not need.
    pub fn inner(&self) -> Self {
        Self(self.0.iter().filter(|name| name.starts_with('_')).cloned().collect())
    }

    /// The name gains underscores until it is free.
    pub fn give(&mut self, wanted: &str) -> String {
        let mut name = spelling(wanted);
        while !self.take(&name) {
            name.push('_');
        }
        name
    }

    /// Names that must change do not displace those that need not.
    pub fn give_all(&mut self, wanted: &[&str]) -> Vec<String> {
        let order = plain_first(wanted, as_python_reads);
        let is_kept = in_order(&order, |place| spelling(wanted[place]) == wanted[place] && self.take(wanted[place]));
        in_order(&order, |place| if is_kept[place] { wanted[place].to_owned() } else { self.give(wanted[place]) })
    }

    /// Python finds its keywords before it normalises, so `iⁿ` is a name. It refuses its constants in any spelling.
    fn take(&mut self, name: &str) -> bool {
        let read = as_python_reads(name);
        !reserved::has(PYTHON_KEYWORDS, name) && !reserved::has("False None True", &read) && self.0.insert(read)
    }
}

/// To Python, every variant of a letter is the plain one: `ℒ` is `L`.
pub fn as_python_reads(name: &str) -> String {
    name.nfkc().collect()
}

/// Python gives meanings to names such as `__getattr__`. The commonest variants are spelt plainly, which shows in
/// names that callers write: `aₛ` is `as_`, and the view of `ℓ` is an `LVariationalView`.
fn spelling(name: &str) -> String {
    const COMMON: &str = "\u{B5}ϐϑϕϖϰϱϵℓℏ\u{2126}\u{212A}\u{212B}ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣᵤᵥ";
    let mut spelt = String::from(if as_python_reads(name).starts_with("__") { "v" } else { "" });
    name.chars()
        .for_each(|letter| if COMMON.contains(letter) { spelt.extend(letter.nfkc()) } else { spelt.push(letter) });
    spelt
}
