//! Turns a failed parse into a message in the user's terms, with a hint for habits from other languages.

use super::Rule;
use crate::diagnostic::{Fallible, Problem};
use crate::source::Span;
use pest::error::{Error, ErrorVariant, InputLocation};
use std::ops::Range;

/// The brackets of `text` that stand outside comments and paths.
fn brackets(text: &str) -> impl Iterator<Item = (usize, u8)> {
    let (mut in_comment, mut in_path) = (false, false);
    text.bytes().enumerate().filter(move |&(_, byte)| {
        in_path = byte != b'\n' && in_path != (byte == b'"' && !in_comment);
        in_comment = byte == b'#' && !in_path || (in_comment && byte != b'\n');
        !in_comment && !in_path && b"()[]{}".contains(&byte)
    })
}

/// The parser recurses at each bracket, so their depth must be known to be safe before it starts.
pub fn check_bracket_depth(text: &str, limit: usize) -> Fallible<()> {
    let mut depth = 0_usize;
    for (at, bracket) in brackets(text) {
        depth = if b"([{".contains(&bracket) { depth + 1 } else { depth.saturating_sub(1) };
        if depth > limit {
            return Err(Problem::too_deep(Span::new(at, at + 1), limit));
        }
    }
    Ok(())
}

fn open_brackets(text: &str) -> Vec<(usize, u8)> {
    let mut open = Vec::new();
    for (at, bracket) in brackets(text) {
        if b"([{".contains(&bracket) {
            open.push((at, bracket));
        } else {
            open.pop();
        }
    }
    open
}

/// Whether blanking a faulty line is unlikely to cause errors of its own: it must be whole statements.
pub fn can_skip(text: &str, line: Range<usize>) -> bool {
    let (before, after) = (open_brackets(&text[..line.start]), open_brackets(&text[..line.end]));
    let code = text[line].split('#').next().unwrap_or_default().trim();
    before == after
        && before.last().is_some_and(|&(_, bracket)| bracket == b'{')
        && code.starts_with(|c: char| c.is_alphabetic() || c == '/')
        && !code.ends_with(['+', '-', '*', '/', '=', ',', '^'])
}

pub fn describe(failure: &Error<Rule>, text: &str) -> Problem {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = failure.location;
    let expected = match &failure.variant {
        ErrorVariant::ParsingError { positives, .. } => positives.as_slice(),
        ErrorVariant::CustomError { .. } => &[],
    };
    let token = first_token(&text[at..]);
    let (span, found) = match token.chars().next() {
        None => (Span::new(text.trim_end().len(), text.trim_end().len()), "the end of the file".to_owned()),
        Some(first) if first.is_ascii_graphic() || first.is_alphanumeric() => {
            (Span::new(at, at + token.len()), format!("`{}`", token.chars().take(40).collect::<String>()))
        }
        Some(first) => (Span::new(at, at + token.len()), format!("the character U+{:04X}", u32::from(first))),
    };
    let mut problem = Problem::error(span, format!("expected {}, found {found}", expectation(expected)));
    let closers = [(Rule::close_paren, b'('), (Rule::close_bracket, b'['), (Rule::close_brace, b'{')];
    if let Some(&(open, bracket)) = open_brackets(&text[..at]).last()
        && closers.iter().any(|(rule, opener)| *opener == bracket && expected.contains(rule))
        && (bracket != b'{' || token.is_empty())
    {
        problem = problem.related(Span::new(open, open + 1), "this is still unclosed");
    }
    match hint(&text[..at], &text[at..], expected) {
        Some(hint) => problem.help(hint),
        None => problem,
    }
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn first_token(text: &str) -> &str {
    let is_number = text.starts_with(|c: char| c.is_ascii_digit());
    let word = text.find(|c| !(is_word(c) || is_number && c == '.')).unwrap_or(text.len());
    &text[..word.max(text.chars().next().map_or(0, char::len_utf8))]
}

fn expectation(rules: &[Rule]) -> String {
    let has = |rule| rules.contains(&rule);
    if has(Rule::EOI) || has(Rule::program) {
        return "a constant, a parameter or a function".to_owned();
    }
    if has(Rule::for_header) || has(Rule::kw_for) {
        return if has(Rule::infix) { "an operator, a statement or `}`" } else { "a statement or `}`" }.to_owned();
    }
    let wants_value = has(Rule::expression) || has(Rule::number) || has(Rule::index);
    let mut words: Vec<&str> = Vec::new();
    for rule in rules {
        let word = match rule {
            Rule::expression | Rule::number => "a value",
            Rule::index => "an index",
            Rule::path => "a path in double quotes",
            Rule::name | Rule::place if !wants_value => "a name",
            Rule::ty | Rule::argument | Rule::kw_real | Rule::kw_int => "a type (`real` or `int`)",
            Rule::infix => "an operator",
            Rule::equals | Rule::update => "`=`",
            Rule::prime if rules.len() <= 2 => "`'`",
            Rule::colon => "`:`",
            Rule::comma => "`,`",
            Rule::open_paren if rules.len() == 1 => "`(`",
            Rule::open_bracket if rules.len() == 1 => "`[`",
            Rule::open_brace | Rule::block if !wants_value => "`{`",
            Rule::close_paren => "`)`",
            Rule::close_bracket => "`]`",
            Rule::close_brace => "`}`",
            _ => continue,
        };
        if !words.contains(&word) {
            words.push(word);
        }
    }
    match words.as_slice() {
        [] => "something else here".to_owned(),
        [only] => (*only).to_owned(),
        [most @ .., last] => format!("{} or {last}", most.join(", ")),
    }
}

fn hint(before: &str, after: &str, expected: &[Rule]) -> Option<&'static str> {
    let earlier = before.trim_end();
    let previous_word = &earlier[earlier.trim_end_matches(is_word).len()..];
    let line = before.rsplit('\n').next().unwrap_or_default().trim_start();
    let token = first_token(after);
    let around =
        |pair: &str| after.starts_with(pair) || (before.ends_with(&pair[..1]) && after.starts_with(&pair[1..]));
    let word =
        |words: &[&str]| words.contains(&previous_word) || words.contains(&token) || words.contains(&first_token(line));
    let is_number = token.starts_with(|c: char| c.is_ascii_digit()) || after.starts_with('.');
    let exponent_letter = after.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.').chars().next();

    Some(match () {
        () if around("**") => "write a power as `x^2`",
        () if around("//") || around("/*") => "comments start with `#`; `/` on two ints already truncates",
        () if around("&&") => "write `and` for `&&`",
        () if around("||") => "write `or` for `||`",
        () if after.starts_with("++") || after.starts_with("--") => "write `k += 1` or `k -= 1`",
        () if after.starts_with('!') => "write `not` for `!`; comments start with `#`",
        () if after.starts_with('\0') => "if the file is UTF-16, save it with a byte-order mark, or as UTF-8",
        () if after.starts_with(char::REPLACEMENT_CHARACTER) => {
            "save the file as UTF-8: other encodings work only in comments"
        }
        () if after.starts_with(['–', '—']) => "this is a dash; write `-` for a minus",
        () if after.starts_with(['×', '·', '⋅', '∗']) => "write `*` to multiply",
        () if after.starts_with('?') => "write `select(c, a, b)` for `c ? a : b`",
        () if previous_word == "else" && line.contains(" if ") && !line.starts_with("if") => {
            "write `select(c, a, b)` for `a if c else b`"
        }
        () if after.starts_with(':') && earlier.ends_with(':') => {
            "a slice has no step, but a loop has: `for i = [0 : n : 2]`"
        }
        () if after.starts_with(".T") && !after[2..].starts_with(is_word) => "write `transpose(a)`",
        () if after.starts_with('.') && ["np", "numpy", "jnp", "math", "torch"].contains(&previous_word) => {
            "drop the prefix: write `sin(x)`, `select(c, a, b)` for `where`, and `solve(a, b)`"
        }
        () if word(&["import", "include", "from", "use"])
            && (word(&["import"]) || open_brackets(before).is_empty()) =>
        {
            "write `import \"file.landau\"`, outside any function"
        }
        () if word(&["extern"]) => "write `extern real f(real x)`, with no body, outside any function",
        () if after.starts_with(['"', '“']) => "there are no strings; write `print label value`",
        () if is_number && matches!(exponent_letter, Some('d' | 'D')) => "write the exponent with `e`, as in `1e-3`",
        () if is_number && exponent_letter.is_some_and(is_word) => "numbers take no suffix; write `2 * x` to multiply",
        () if word(&["return"]) => "there is no `return`: assign the result to the function's own name",
        () if word(&["for", "while", "do"]) => "a loop is written `for i = [0 : n] { … }`, for i from 0 to n - 1",
        () if word(&["elif", "elseif"]) => "write `else if`",
        () if word(&["double", "float", "let", "var", "auto"]) => "declare a variable as `real x` or `int n`",
        () if word(&["def", "fn", "function", "void"]) => "a function is written `real f(real x) { f = … }`",
        () if word(&["const", "parameter"]) && !open_brackets(before).is_empty() && token != "=" => {
            "constants and parameters are declared outside functions"
        }
        () if after.starts_with('=') && word(&["if"]) => "compare with `==`",
        () if after.starts_with('=') && expected.contains(&Rule::open_paren) => {
            "a value outside a function needs `const`"
        }
        () if after.starts_with('[') && word(&["real", "int"]) && !earlier.ends_with('=') => {
            "the shape goes with the type, in one pair of brackets: `real[3] x`, `real[3, 3] m`"
        }
        () if after.starts_with('[') && earlier.ends_with('=') => "an array is written `{1, 2, 3}`",
        () if after.starts_with(',') && word(&["real", "int"]) => "declare one variable per statement",
        () if after.starts_with('(') && expected.contains(&Rule::equals) => {
            "index with `[ ]`; a call stands only in an expression"
        }
        () if expected.contains(&Rule::name) && token.starts_with(char::is_alphabetic) => {
            "this is a keyword; choose another name"
        }
        () => return None,
    })
}
