//! Finds the comments that document a declaration.

use crate::source::Source;

/// The unbroken run of comment lines above a declaration that begins its line.
pub fn above(source: &Source, start: u32) -> Vec<String> {
    let line = source.line(start);
    if !source.text()[source.line_range(line).start..start as usize].trim_end().is_empty() {
        return Vec::new();
    }
    let earlier = (1..line).rev().map(|line| source.text()[source.line_range(line)].trim());
    let mut lines: Vec<_> =
        earlier.take_while(|text| text.starts_with('#') && !text.starts_with("#lang")).map(body).collect();
    lines.reverse();
    lines
}

/// The comment after a declaration, if only punctuation stands between them.
pub fn beside(source: &Source, end: u32) -> Option<String> {
    let rest = &source.text()[end as usize..source.line_range(source.line(end)).end];
    let rest = rest.trim_start_matches([' ', '\t', ',', ';', ')', '{']);
    rest.starts_with('#').then(|| body(rest))
}

fn body(comment: &str) -> String {
    comment.trim_start_matches('#').trim().to_owned()
}
