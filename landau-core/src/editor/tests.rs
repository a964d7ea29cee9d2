//! The scanner against the language's rules of scope.

use super::*;

fn survey(text: &str) -> Survey {
    Survey::new(&Source::new("model", text), &Options::default(), &mut |_, _| Err(String::new()))
}

fn sound_programs() -> impl Iterator<Item = Source> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/pass")).unwrap();
    folder.map(|entry| Source::new("model", std::fs::read(entry.unwrap().path()).unwrap()))
}

/// The declaration of the name after the `$`.
fn meaning(text: &str) -> Option<String> {
    match survey(&text.replace('$', "")).at(text.find('$').unwrap())? {
        (_, Subject::Symbol(symbol)) => Some(symbol.declaration.clone()),
        _ => None,
    }
}

#[test]
fn a_name_means_what_the_checker_takes_it_for() {
    let (global, counter) = ("const int i", "for i = [0 : 2]");
    for (body, wanted) in [
        ("for i = [0 : 2] f += $i", counter),
        ("for i = [0 : $i] f += 1", global),
        ("for i = [0 : 2] f += 1e-3 f += $i", global),
        ("for i = [0 : 2] { f += 1 } f += $i", global),
        ("for i = [0 : 2] for j = [0 : 2] { f += 1 f += $i }", counter),
        ("for i = [0 : 2] if not i and 1 f = 1 else if i f = 2 else f = $i", counter),
        ("for i = [0 : 2] if i { f = 1 }; f = $i", global),
        ("if 1 for i = [0 : 2] f = 1 else f = $i", global),
        ("for i = [0 : 2] print label $i", counter),
        ("for i = [0 : 2] f += sum({1, 2}) - $i", counter),
        ("real i = $i", global),
        ("{ real i } f = $i", global),
        ("real[2] i = {1, 2} { f = $i[0] }", "real[2] i"),
        ("real sin = 1 f = $sin", "real sin"),
        ("f = $sin(x)", "sin(x)"),
        ("f = $g(x)", "real g(real i)"),
        ("$f = x", "real f(real x)"),
    ] {
        let text = format!("const int i = 1 real f(real x) {{ {body} }} real g(real i) {{ g = i }}");
        assert!(survey(&text.replace('$', "")).errors().is_empty(), "{body}");
        assert_eq!(meaning(&text).as_deref(), Some(wanted), "{body}");
    }
    assert_eq!(meaning("real[$n] f(int n) {}").as_deref(), Some("int n"));
    assert_eq!(meaning("extern real e(real t) real f() { f = $t }"), None);
}

#[test]
fn names_are_found_in_unfinished_text() {
    for (text, wanted) in [
        ("real f(real x) { real a = 1 for i = [0 : 2] a += $", "i a x f"),
        ("real f(real x) { for i = [0 : 2] f += sin($}\nreal g(real y) {}", "i x f g"),
        ("real f(real x) { real a = (\nreal g(real y) { g = $ }", "y f g"),
        ("real f(real x) { real a }\n$", "f"),
    ] {
        let survey = survey(&text.replace('$', ""));
        let own = survey.visible(text.find('$').unwrap()).unwrap().into_iter().filter(|symbol| symbol.place.is_some());
        assert_eq!(own.map(|symbol| symbol.name.as_str()).collect::<Vec<_>>().join(" "), wanted, "{text}");
    }
}

#[test]
fn every_name_of_a_sound_program_has_a_meaning() {
    for source in sound_programs() {
        let (survey, text) = (survey(source.text()), source.text());
        for pair in survey.tokens.windows(2).filter(|pair| pair[1].class == Class::Word) {
            let [before, word] = [&pair[0], &pair[1]].map(|token| &text[token.range.clone()]);
            let is_known = survey.at(pair[1].range.start).is_some_and(|(range, _)| range == pair[1].range);
            assert!(is_known || KEYWORDS.contains(&word) || before == "print", "{word} after {before}");
        }
    }
}

#[test]
fn declarations_stay_within_any_fragment() {
    let mut random = fastrand::Rng::with_seed(1);
    for source in sound_programs() {
        let characters: Vec<_> = source.text().chars().collect();
        for _ in 0..200 {
            let piece = |_| characters[random.usize(..characters.len())..].iter().take(random.usize(..200));
            let fragment = Source::new("fragment", (0..4).flat_map(piece).collect::<String>());
            for symbol in scan::scan(&fragment, &tokens::split(fragment.text())).symbols {
                let Place { name, whole, .. } = symbol.place.unwrap();
                assert!(whole.start <= name.start && name.end <= whole.end, "{}", fragment.text());
                assert!(fragment.text()[whole].contains(&symbol.name));
            }
        }
    }
}
