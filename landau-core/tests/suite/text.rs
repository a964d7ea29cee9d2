//! Files as people save them.

const PROGRAM: &str = "#lang landau\n# µ\nreal[2] f(real μ) {\n  real y = 1e-1 - μ^2\n  f = {y, y ' μ}\n}\n";

fn utf16(mark: [u8; 2], bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    mark.into_iter().chain(PROGRAM.encode_utf16().flat_map(bytes)).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_result() {
    let (before, after) = PROGRAM.split_once("µ").unwrap();
    let variants: [Vec<u8>; 10] = [
        format!("\u{FEFF}{PROGRAM}").into(),
        utf16([0xFF, 0xFE], u16::to_le_bytes),
        utf16([0xFE, 0xFF], u16::to_be_bytes),
        PROGRAM.replace('\n', "\r\n").into(),
        PROGRAM.replace('\n', "\r").into(),
        PROGRAM.trim_end().into(),
        [before.as_bytes(), b"\xEC\xE0\xF1\xF1\xE0 \x00\xFF\x85", after.as_bytes()].concat(),
        PROGRAM.replace(' ', "\u{A0}").into(),
        PROGRAM.replace('\'', "’").replace('-', "−").into(),
        PROGRAM.replace('\'', "′").into(),
    ];
    for bytes in variants {
        assert_eq!(crate::compile(bytes).evaluate("f", &[vec![2.0]], &mut |_| {}), Ok(vec![0.1 - 4.0, -4.0]));
    }
}

#[test]
fn places_count_characters_and_any_line_end() {
    let errors = crate::errors("real f(real μ) {\r  f = μ * ν\r}");
    assert_eq!((errors[0].line, errors[0].column), (2, 11));
}

#[test]
fn an_unreadable_encoding_is_named() {
    assert!(crate::errors(b"real f(real \xEC) { f = 1 }").to_string().contains("UTF-8"));
    assert!(crate::errors(&utf16([0xFF, 0xFE], u16::to_le_bytes)[2..]).to_string().contains("UTF-16"));
}
