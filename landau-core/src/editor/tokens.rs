//! Splits any text into tokens, without its comments.

use pest::unicode::XID_CONTINUE;
use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    /// A name or a keyword.
    Word,
    Number,
    /// In quotes. It ends with its line at the latest.
    Path,
    Mark(char),
}

pub struct Token {
    pub class: Class,
    pub range: Range<usize>,
}

pub fn split(text: &str) -> Vec<Token> {
    let (mut tokens, mut start) = (Vec::new(), 0);
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let run = |goes_on: &dyn Fn(char) -> bool| rest.find(|c| !goes_on(c)).unwrap_or(rest.len());
        let (class, length) = match first {
            '#' => (None, run(&|c| c != '\n')),
            ' ' | '\t' | '\n' => (None, 1),
            '"' => {
                let end = rest[1..].find(['"', '\n']).map_or(rest.len(), |length| 1 + length);
                (Some(Class::Path), end + usize::from(rest[end..].starts_with('"')))
            }
            // The sign of an exponent passes for an operator, which changes no scope.
            '0'..='9' | '.' => (Some(Class::Number), run(&|c| c == '.' || is_in_name(c))),
            _ if is_in_name(first) => (Some(Class::Word), run(&is_in_name)),
            _ => (Some(Class::Mark(first)), first.len_utf8()),
        };
        tokens.extend(class.map(|class| Token { class, range: start..start + length }));
        start += length;
    }
    tokens
}

fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || XID_CONTINUE(c)
}
