//! Keeps rustc's lints on confusable names quiet about a function such as `α`. They are set for a whole crate, so a
//! module cannot allow them.

use super::namer::{Language, Namer};

const FOREIGN: &str = "αγινορσυΑΒΕΖΗΙΚΜΝΟΡΤΥΧагеорсухАВЕКМНОРСТУХ";
const LATIN: &str = "ayivopouABEZHlKMNOPTYXareopcyxABEKMHOPCTYX";

/// A Rust namer that gives out nothing that looks like one of `names`.
pub fn namer_avoiding<'a>(names: impl Iterator<Item = &'a str>) -> Namer {
    let latin = |letter| FOREIGN.chars().zip(LATIN.chars()).find(|pair| pair.0 == letter).map_or(letter, |pair| pair.1);
    let mut namer = Namer::new(Language::Rust);
    names.filter(|name| !name.is_ascii()).for_each(|name| namer.reserve(&name.chars().map(latin).collect::<String>()));
    namer
}

/// For each alphabet in `names`, a letter that looks like no Latin one. To rustc it shows that the alphabet is meant.
pub fn witnesses<'a>(names: impl Iterator<Item = &'a str> + Clone) -> impl Iterator<Item = char> {
    let alphabets = [('Α'..='ω', 'ξ'), ('Ѐ'..='џ', 'ж')].into_iter();
    alphabets
        .filter(move |(letters, _)| names.clone().flat_map(str::chars).any(|letter| letters.contains(&letter)))
        .map(|(_, witness)| witness)
}
