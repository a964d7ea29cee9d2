//! Fits the numbers of a data file to a constant's declaration, which the file's reader does not know.
//!
//! The reader sends `@`, the file's name and a line end. Braces and numbers follow between spaces, each on the line
//! that it had in the file.
//!
//! ```text
//! int[1, 2] and "@a.csv\n{ { 1.0e+00 -2 } }"      =>      {{1, -2}}
//! ```

use super::DEEPEST_DEFINE;
use super::ast::{Declaration, Expr, ExprNode, Kind};
use crate::diagnostic::{Fallible, Problem};

/// `None` if the text is not in that form.
pub fn parse(text: &str, declaration: &Declaration, is_double: bool) -> Option<Fallible<Expr>> {
    let (file, words) = text.strip_prefix('@')?.split_once('\n')?;
    let (name, span) = (&declaration.name.text, declaration.name.span);
    let expr = |node, operands| Expr { span, node, operands };
    let mut open = vec![Vec::new()];
    for (line, word) in (1..).zip(words.lines()).flat_map(|(line, text)| text.split(' ').map(move |it| (line, it))) {
        let item = match word {
            "" => continue,
            "{" if open.len() <= DEEPEST_DEFINE => {
                open.push(Vec::new());
                continue;
            }
            "}" => expr(ExprNode::Array, open.pop().filter(|items| !items.is_empty())?),
            _ => {
                let digits = word.strip_prefix(['-', '+']).unwrap_or(word);
                let value = digits
                    .parse::<f64>()
                    .ok()
                    .filter(|_| !digits.contains(['n', 'N']) && !digits.starts_with(['-', '+']))?;
                let literal = match declaration.kind {
                    Kind::Int => whole(digits).ok_or("is not a whole number of 64 bits, as an int must be"),
                    Kind::Real if is_double && value.is_infinite() => Err("overflows a double"),
                    // As an int, `-0` would lose its sign and a long number would overflow.
                    Kind::Real if !digits.contains(['.', 'e', 'E']) => Ok(format!("{digits}.0")),
                    Kind::Real => Ok(digits.to_owned()),
                };
                match literal.map(|literal| expr(ExprNode::Number(literal), Vec::new())) {
                    Ok(number) if word.starts_with('-') => expr(ExprNode::Negate, vec![number]),
                    Ok(number) => number,
                    Err(fault) => {
                        let message = format!("cannot define `{name}`: {file}:{line}: `{}` {fault}", excerpt(word));
                        return Some(Err(Problem::error(span, message)));
                    }
                }
            }
        };
        open.last_mut()?.push(item);
    }
    let mut value = open.pop()?.pop()?;
    let arrays = std::iter::successors(Some(&value), |it| it.operands.first());
    let axes: Vec<_> = arrays.filter(|it| matches!(it.node, ExprNode::Array)).map(|it| it.operands.len()).collect();
    // The language would lay a table's rows end to end, and so hide an index column or a decimal comma.
    let rank = declaration.axes.len();
    if rank < 2 && axes.iter().filter(|&&length| length > 1).count() > rank {
        let wanted = ["one number", "one row or one column"][rank];
        let problem = Problem::error(span, format!("`{name}` takes {wanted}, but {file} has the shape {axes:?}"));
        return Some(Err(problem.help("if a comma or a space there is part of a number, write it as in `1234.5`")));
    }
    while rank == 0 && matches!(value.node, ExprNode::Array) {
        value = value.operands.pop()?;
    }
    Some(Ok(value))
}

/// Works on the digits, since a double would round away a small fraction or the end of a long int.
fn whole(number: &str) -> Option<String> {
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (before, after) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [before, after].concat();
    let significant = digits.trim_end_matches('0');
    if significant.is_empty() {
        return Some("0".to_owned());
    }
    let zeros = i64::from(exponent.parse::<i32>().ok()?) + before.len() as i64 - significant.len() as i64;
    Some(significant.parse::<i64>().ok()?.checked_mul(10_i64.checked_pow(zeros.try_into().ok()?)?)?.to_string())
}

/// As much of a value as a message should show.
pub fn excerpt(text: &str) -> String {
    text.char_indices().nth(40).map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}
