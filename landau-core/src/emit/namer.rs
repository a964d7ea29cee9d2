//! Turns the user's names into distinct, legal identifiers, changing them as little as it can.

use super::reserved::{self, RUST_KEYWORDS, RUST_PATH_WORDS};
use rustc_hash::{FxHashMap, FxHashSet};
use unicode_normalization::UnicodeNormalization;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    Rust,
    C,
}

/// One namespace. Names are given out first come, first served, so ask for the user's own before any derived ones.
#[derive(Clone)]
pub struct Namer {
    language: Language,
    /// As the language reads them.
    taken: FxHashSet<String>,
    /// Per stem: the number to try next.
    numbers: FxHashMap<String, usize>,
}

impl Namer {
    pub fn new(language: Language) -> Self {
        Self { language, taken: FxHashSet::default(), numbers: FxHashMap::default() }
    }

    pub fn reserve(&mut self, name: &str) {
        self.take(name);
    }

    /// Returns whether it was free.
    fn take(&mut self, name: &str) -> bool {
        self.taken.insert(if self.language == Language::Rust { as_rust_reads(name) } else { name.to_owned() })
    }

    /// A name that callers see. It gains underscores until it is free; a Rust keyword becomes a raw identifier.
    pub fn public(&mut self, wanted: &str) -> String {
        let mut name = self.without_reserved_prefix(wanted.to_owned());
        while self.is_forbidden(&name) || !self.take(&name) {
            name.push('_');
        }
        if self.language == Language::Rust && reserved::has(RUST_KEYWORDS, &name) { format!("r#{name}") } else { name }
    }

    /// [`Self::public`] for each, with the plain ones first.
    pub fn all_public(&mut self, wanted: &[impl AsRef<str>]) -> Vec<String> {
        in_order(&plain_first(wanted, as_rust_reads), |place| self.public(wanted[place].as_ref()))
    }

    /// The name of an argument.
    pub fn argument(&mut self, wanted: &str) -> String {
        self.public(&self.plain(wanted))
    }

    /// A name inside a function. It gains a number if it is not free.
    pub fn local(&mut self, wanted: &str) -> String {
        let stem = self.without_reserved_prefix(self.plain(wanted));
        let is_word = |namer: &Self| {
            namer.is_forbidden(&stem) || namer.language == Language::Rust && reserved::has(RUST_KEYWORDS, &stem)
        };
        let mut number = self.numbers.get(&stem).copied().unwrap_or_else(|| if is_word(self) { 2 } else { 1 });
        loop {
            let name = if number == 1 { stem.clone() } else { format!("{stem}_{number}") };
            number += 1;
            if self.take(&name) {
                self.numbers.insert(stem, number);
                return name;
            }
        }
    }

    fn plain(&self, wanted: &str) -> String {
        match (self.language, ascii(wanted)) {
            (Language::Rust, name) => name.to_ascii_lowercase(),
            (Language::C, name) if name.starts_with('_') => format!("v{name}"),
            (Language::C, name) => name,
        }
    }

    /// No suffix can free a name in a reserved family, and `M` would join one as `M_2`.
    fn without_reserved_prefix(&self, name: String) -> String {
        let longest = if self.taken.contains(&name) { format!("{name}_") } else { name.clone() };
        if self.language == Language::C && reserved::has_c_prefix(&longest) { format!("v{name}") } else { name }
    }

    fn is_forbidden(&self, name: &str) -> bool {
        match self.language {
            Language::Rust => reserved::has(RUST_PATH_WORDS, name),
            Language::C => reserved::is_c_word(name),
        }
    }
}

/// To Rust, the sign for ohms is an omega, and an accent is the same apart from its letter as on it.
pub fn as_rust_reads(name: &str) -> String {
    if name.is_ascii() { name.to_owned() } else { name.nfc().collect() }
}

/// The places of `names`, in the order to serve them. One that a language `reads` as another of them comes last, so
/// that the plain one keeps its own name and all that are made from it.
pub fn plain_first(names: &[impl AsRef<str>], reads: fn(&str) -> String) -> Vec<usize> {
    let read: Vec<_> = names.iter().map(|name| reads(name.as_ref())).collect();
    let mut counts = FxHashMap::<_, usize>::default();
    read.iter().for_each(|name| *counts.entry(name).or_default() += 1);
    let mut order: Vec<_> = (0..names.len()).collect();
    order.sort_by_key(|&place| read[place] != names[place].as_ref() && counts[&read[place]] > 1);
    order
}

/// Serves each place in this order, and returns the results by place.
pub fn in_order<T>(order: &[usize], mut serve: impl FnMut(usize) -> T) -> Vec<T> {
    let mut served: Vec<_> = order.iter().map(|&place| (place, serve(place))).collect();
    served.sort_by_key(|(place, _)| *place);
    served.into_iter().map(|(_, result)| result).collect()
}

/// Spells a name in ASCII. Rust warns about many Greek letters, and not every C compiler takes them.
pub fn ascii(name: &str) -> String {
    const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma \
        sigma tau upsilon phi chi psi omega";
    const CYRILLIC: &str = "a b v g d e zh z i j k l m n o p r s t u f kh ts ch sh shch _ y _ e yu ya";
    let spell = |character: char| {
        let lower = match character.to_lowercase().next().unwrap_or(character) {
            'µ' => 'μ',
            'ϕ' => 'φ',
            lower => lower,
        };
        let letter = |alphabet: &'static str, first: char| {
            alphabet.split(' ').nth((lower as usize).checked_sub(first as usize)?)
        };
        match letter(GREEK, 'α').or_else(|| letter(CYRILLIC, 'а')) {
            _ if character.is_ascii() => character.to_string(),
            Some(word) if character.is_uppercase() => word[..1].to_uppercase() + &word[1..],
            Some(word) => word.to_owned(),
            None => format!("u{:04x}", u32::from(character)),
        }
    };
    name.chars().map(spell).collect()
}

/// The identifier for a file's stem: `two-body` gives `two_body`, and `3body` gives `_3body`.
pub fn module_name(stem: &str) -> String {
    let name: String = stem.chars().map(|c| if pest::unicode::XID_CONTINUE(c) { c } else { '_' }).collect();
    if name.starts_with(|c| c == '_' || pest::unicode::XID_START(c)) { name } else { format!("_{name}") }
}
