//! Reads a constant's value from a file: `{…}`, JSON, or rows of numbers.
//!
//! Only the compiler knows the constant's type and shape. So the numbers go to it as they are spelled, and keep their
//! lines, in the form that its `syntax::data` describes.

use super::files::check_is_file;
use landau_core::Source;
use std::path::Path;

#[cfg(test)]
mod tests;

/// The compiler takes no deeper value.
const DEEPEST: usize = 32;

/// A line, from 1, and what is wrong there.
type Fault = (usize, String);

/// A brace or a number, and its line.
type Word = (usize, String);

struct Row {
    line: usize,
    cells: Vec<String>,
}

/// Returns a value for `Options::defines`. `name` is what messages call the file.
pub fn read(path: &Path, name: &Path) -> Result<String, String> {
    let name = name.display().to_string().replace('\n', " ");
    let bytes = check_is_file(path).and_then(|()| std::fs::read(path).map_err(|cause| cause.to_string()));
    let bytes = bytes.map_err(|cause| format!("cannot read {name}: {cause}"))?;
    let words = parse(&bytes).map_err(|(line, cause)| format!("{name}:{line}: {cause}"))?;
    Ok(format!("@{name}\n{words}"))
}

fn parse(bytes: &[u8]) -> Result<String, Fault> {
    let source = Source::new("", bytes);
    if source.text().contains('\0') {
        return Err((1, "this is a binary file; save it as CSV, or with `numpy.savetxt`".to_owned()));
    }
    let lines = (1..).zip(source.text().lines().map(without_comment));
    let lines: Vec<_> = lines.filter(|(_, text)| !text.trim().is_empty()).collect();
    let has_brackets = lines.first().is_some_and(|(_, text)| text.trim_start().starts_with(['{', '[']));
    let (mut text, mut current) = (String::new(), 1);
    for (line, word) in if has_brackets { brackets(&lines)? } else { table(&lines)? } {
        text.extend(std::iter::repeat_n('\n', line - current));
        text.extend([&word, " "]);
        current = line;
    }
    Ok(text)
}

fn without_comment(line: &str) -> &str {
    // A spreadsheet writes these for a formula that failed.
    const FAILURES: [&str; 7] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];
    let mut is_quoted = false;
    let start = line.char_indices().find(|&(at, character)| {
        is_quoted ^= character == '"';
        character == '#' && !is_quoted && !FAILURES.iter().any(|failure| line[at..].starts_with(failure))
    });
    start.map_or(line, |(at, _)| &line[..at])
}

fn brackets(lines: &[(usize, &str)]) -> Result<Vec<Word>, Fault> {
    const MARKS: [char; 5] = ['{', '}', '[', ']', ','];
    let tokens = lines.iter().flat_map(|&(line, text)| {
        let pieces = text.split_inclusive(MARKS).map(|piece| piece.split_at(piece.trim_end_matches(MARKS).len()));
        pieces.flat_map(|(item, mark)| [item.trim(), mark]).filter(|it| !it.is_empty()).map(move |it| (line, it))
    });
    // Each open array's closing bracket and length so far.
    let mut open: Vec<(&str, usize)> = Vec::new();
    // The length of the first item at each depth, which is 0 for a number.
    let mut lengths = [None; DEEPEST + 1];
    let (mut words, mut wants_item) = (Vec::new(), true);
    for (line, token) in tokens {
        let refuse = |cause: String| Err((line, cause));
        let (word, length) = match (token, open.last()) {
            (",", Some(_)) if !wants_item => {
                wants_item = true;
                continue;
            }
            ("{" | "[", _) if open.len() == DEEPEST => return refuse(format!("this is nested over {DEEPEST} deep")),
            ("{" | "[", _) if wants_item => {
                open.push((if token == "{" { "}" } else { "]" }, 0));
                words.push((line, "{".to_owned()));
                continue;
            }
            ("}" | "]", Some((_, 0))) => return refuse("this array is empty".to_owned()),
            (_, Some(&(closing, length))) if token == closing => {
                open.pop();
                ("}", length)
            }
            (_, Some(("}", 0))) if token.starts_with('"') => {
                return refuse("this is a JSON object; save only the array".to_owned());
            }
            _ if !wants_item || token.starts_with(MARKS) => return refuse(format!("unexpected {}", quoted(token))),
            _ if !is_number(token) => return refuse(not_a_number(token)),
            _ => (token, 0),
        };
        let first = *lengths[open.len()].get_or_insert(length);
        if length != first {
            let [this, first] =
                [length, first].map(|n| if n == 0 { "a number".into() } else { format!("a row of {n}") });
            return refuse(format!("this is {this}, but the first at its depth is {first}"));
        }
        open.last_mut().into_iter().for_each(|(_, length)| *length += 1);
        words.push((line, word.to_owned()));
        wants_item = false;
    }
    match open.last() {
        Some((closing, _)) => Err((lines[lines.len() - 1].0, format!("the file ends before `{closing}`"))),
        None => Ok(words),
    }
}

/// Even a single row or column has two axes, so that it cannot fill a matrix of another shape.
fn table(lines: &[(usize, &str)]) -> Result<Vec<Word>, Fault> {
    let declared = lines.first().and_then(|(_, text)| text.trim_matches('"').strip_prefix("sep=")?.chars().next());
    let lines = &lines[usize::from(declared.is_some())..];
    let separator = declared.unwrap_or_else(|| separator(lines));
    let mut rows = lines.iter().map(|&(line, text)| split(line, text, separator)).collect::<Result<Vec<_>, _>>()?;
    rows.truncate(rows.iter().rposition(|row| !row.cells.is_empty()).map_or(0, |last| last + 1));
    rows.drain(..rows.iter().take_while(|row| row.cells.is_empty()).count());
    let (first_line, width) = rows.first().map_or((1, 0), |row| (row.line, row.cells.len()));
    if width > 1 && rows.len() > 1 && matches!(rows[0].cells[0].as_str(), "" | "Unnamed: 0") {
        let cause = "the first cell is empty or unnamed, as over an index column; in pandas, save with `index=False`";
        return Err((first_line, cause.to_owned()));
    }
    let has_header = rows.first().is_some_and(|row| row.cells.iter().all(|cell| is_name(cell)));
    let rows = &rows[usize::from(has_header)..];
    let last_line = rows.last().ok_or((first_line, "the file has no numbers".to_owned()))?.line;
    let has_decimal_commas = has_decimal_commas(rows, separator)?;
    // A leading zero shows that a number was cut in two, unless the first column is padded too.
    let is_padded = rows.iter().filter_map(|row| row.cells.first()).any(|cell| has_leading_zero(cell));
    let may_be_cut = matches!(separator, ',' | ' ') && !is_padded;
    let mut words = vec![(first_line, "{".to_owned())];
    for &Row { line, ref cells } in rows {
        words.push((line, "{".to_owned()));
        for (column, cell) in (1..).zip(cells) {
            let number = if has_decimal_commas { cell.replace(',', ".") } else { cell.clone() };
            if !is_number(&number) {
                return Err((line, format!("in column {column}, {}", not_a_number(cell))));
            } else if may_be_cut && has_leading_zero(cell) {
                let cause = "may follow a thousands separator or a decimal comma; write numbers as in `1234.5`";
                return Err((line, format!("in column {column}, {} {cause}", quoted(cell))));
            }
            words.push((line, number));
        }
        if cells.len() != width {
            let hint = match cells.len() < width {
                _ if has_header && width == 1 => "start a title with `#`, and write numbers as in `1234.5`",
                true => "is a cell empty?",
                false => "is a separator part of a number?",
            };
            return Err((line, format!("this is a row of {}, but line {first_line} has {width}; {hint}", cells.len())));
        }
        words.push((line, "}".to_owned()));
    }
    words.push((last_line, "}".to_owned()));
    Ok(words)
}

/// A comma may be part of a number, and a tab may be padding after a comma.
fn separator(lines: &[(usize, &str)]) -> char {
    // The names in a header may hold anything.
    let has_header = lines.len() > 1 && is_name(lines[0].1.trim_start_matches([' ', '"']));
    let has =
        |part: &str| lines[usize::from(has_header)..].iter().any(|(_, text)| text.trim_matches(' ').contains(part));
    match () {
        () if has(";") => ';',
        () if has("\t") && !has(",\t") => '\t',
        () if has(" ") && !has(",") => ' ',
        () => ',',
    }
}

fn split(line: usize, text: &str, separator: char) -> Result<Row, Fault> {
    let mut is_quoted = false;
    let cells = text.split(|character| {
        is_quoted ^= character == '"';
        character == separator && !is_quoted
    });
    let cells = cells.filter(|cell| separator != ' ' || !cell.is_empty()).map(str::trim);
    let unquoted =
        |cell: &str| cell.strip_prefix('"').and_then(|it| it.strip_suffix('"')).unwrap_or(cell).trim().into();
    let mut cells: Vec<String> = cells.map(unquoted).collect();
    // A spreadsheet also saves the empty columns that were once used.
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    if is_quoted { Err((line, "a quote is not closed".to_owned())) } else { Ok(Row { line, cells }) }
}

/// `1,234` has two readings, as has `1.234` between semicolons. Another cell must show which one holds.
fn has_decimal_commas(rows: &[Row], separator: char) -> Result<bool, Fault> {
    let with = |mark: char| {
        let cells = rows.iter().flat_map(|row| row.cells.iter().map(|cell| (row.line, cell)));
        cells.filter(move |(_, cell)| cell.contains(mark) && is_number(&cell.replace(',', ".")))
    };
    let may_be_thousands = |cell: &str| {
        cell.trim_start_matches(['-', '+']).split_once([',', '.']).is_some_and(|(before, after)| {
            matches!((before.len(), after.len()), (1..=3, 3)) && !before.starts_with('0')
        })
    };
    let (mark, (line, cell)) = match (with(',').next(), with('.').next()) {
        (Some((line, comma)), Some((other, point))) => {
            let (comma, point) = (quoted(comma), quoted(point));
            return Err((line, format!("{comma} has a comma, but {point} on line {other} has a point")));
        }
        (Some(first), None) => (',', first),
        (None, Some(first)) if separator == ';' => ('.', first),
        _ => return Ok(false),
    };
    if with(mark).all(|(_, cell)| may_be_thousands(cell)) {
        let cause =
            "may have a decimal mark or a thousands separator; save as in `1234.5,6`, with commas between cells";
        return Err((line, format!("{} {cause}", quoted(cell))));
    }
    Ok(mark == ',')
}

fn is_number(text: &str) -> bool {
    // Rust also reads `inf` and `nan`.
    !text.contains(['n', 'N']) && text.parse::<f64>().is_ok()
}

fn has_leading_zero(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..])
}

/// A row of missing values is no header.
fn is_name(text: &str) -> bool {
    const VALUES: [&str; 9] = ["nan", "inf", "infinity", "na", "n/a", "null", "none", "true", "false"];
    text.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && !VALUES.iter().any(|value| text.eq_ignore_ascii_case(value))
}

fn not_a_number(text: &str) -> String {
    match text {
        "" => "the cell is empty".to_owned(),
        _ if is_number(&text.replace([',', '.', ' ', '\'', '_'], "")) => {
            format!("{} has a thousands separator, or is several numbers; write each as in `1234.5`", quoted(text))
        }
        _ => format!("{} is not a finite number", quoted(text)),
    }
}

fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(40).map(|it| if it.is_control() { ' ' } else { it }).collect();
    format!("`{shown}{}`", if text.chars().nth(40).is_some() { "…" } else { "" })
}
