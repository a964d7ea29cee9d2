//! `landau eval`: arguments from JSON, and the result as JSON.

use super::function_named;
use crate::Error;
use crate::models::{Settings, Unit};
use landau_core::Precision;
use landau_core::report::{self, Report};
use serde::Deserialize;
use serde_json::Value;
use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

/// JSON has no numbers for these.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Special {
    Inf,
    #[serde(rename = "-inf")]
    NegativeInf,
    Nan,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "each argument must be a number, \"inf\", \"-inf\", \"nan\" or an array of those")]
enum Argument {
    Finite(f64),
    Special(Special),
    Array(Vec<Self>),
}

impl Argument {
    /// `None` if its rows differ.
    fn shape(&self) -> Option<Vec<usize>> {
        let Self::Array(rows) = self else { return Some(Vec::new()) };
        let shapes = rows.iter().map(Self::shape).collect::<Option<Vec<_>>>()?;
        let row = shapes.first().map_or(&[][..], Vec::as_slice);
        shapes.iter().all(|shape| shape == row).then(|| [&[rows.len()], row].concat())
    }

    fn elements(self) -> Vec<f64> {
        match self {
            Self::Finite(value) => vec![value],
            Self::Special(which) => vec![[f64::INFINITY, f64::NEG_INFINITY, f64::NAN][which as usize]],
            Self::Array(rows) => rows.into_iter().flat_map(Self::elements).collect(),
        }
    }
}

pub fn run(unit: &Unit, function: &str, file: Option<&Path>, settings: &Settings) -> Result<String, Error> {
    if settings.options.precision != Precision::Double {
        return Err(Error::with_help(
            "the interpreter works only in double precision",
            "drop `--real`, or build the C",
        ));
    }
    let report = function_named(unit, function)?;
    let arguments = in_order(report, file.map(read).transpose()?.unwrap_or_default())?;
    let result =
        unit.model.module()?.evaluate(function, &arguments, &mut |line| eprintln!("{line}")).map_err(Error::new)?;
    let json = |value: f64| match value {
        _ if report.returns_ints => Value::from(value as i32),
        _ if value.is_finite() => value.into(),
        _ => value.to_string().to_lowercase().into(),
    };
    Ok(result.into_iter().map(json).collect::<Value>().to_string())
}

fn read(path: &Path) -> Result<BTreeMap<String, Argument>, Error> {
    let mut bytes = Vec::new();
    let read = match path.to_str() {
        Some("-") => std::io::stdin().read_to_end(&mut bytes),
        _ => std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes)),
    };
    read.map_err(|cause| Error::io("read", path, &cause))?;
    // Windows shells redirect with a byte-order mark, or as UTF-16.
    let source = landau_core::Source::new("", bytes);
    let parse = |replace| serde_json::from_str(&without_bare_words(source.text(), replace));
    // The first reading keeps each word's length, so that an error has the right column.
    parse(|word, _| format!("{:1$}", "[]", word.len())).and_then(|_| parse(|_, json| json.to_owned())).map_err(
        |cause| {
            Error::with_help(
                format!("{}: {cause}", path.display()),
                "expected an object such as {\"x\": [1, 2], \"gm\": 0.5}",
            )
        },
    )
}

/// Python's `json` writes three words that JSON lacks. `replace` gets each, with our string for it.
fn without_bare_words(mut rest: &str, replace: fn(&str, &str) -> String) -> String {
    const WORDS: [(&str, &str); 3] = [("NaN", "\"nan\""), ("Infinity", "\"inf\""), ("-Infinity", "\"-inf\"")];
    let (mut text, mut is_quoted, mut is_escaped) = (String::new(), false, false);
    while let Some(next) = rest.chars().next() {
        if let Some((word, json)) = WORDS.iter().find(|(word, _)| !is_quoted && rest.starts_with(word)) {
            text += &replace(word, json);
            rest = &rest[word.len()..];
            continue;
        }
        is_quoted ^= next == '"' && !is_escaped;
        is_escaped = next == '\\' && !is_escaped;
        text.push(next);
        rest = &rest[next.len_utf8()..];
    }
    text
}

fn in_order(function: &Report, mut given: BTreeMap<String, Argument>) -> Result<Vec<Vec<f64>>, Error> {
    let names: Vec<_> = function.arguments.iter().map(|argument| argument.name.as_str()).collect();
    let help = format!("`--args` must give exactly these: {}", names.join(", "));
    if let Some(extra) = given.keys().find(|name| !names.contains(&name.as_str())) {
        return Err(Error::with_help(format!("`{}` has no argument `{extra}`", function.name), help));
    }
    let take = |formal: &report::Argument| {
        let name = &formal.name;
        let argument =
            given.remove(name).ok_or_else(|| Error::with_help(format!("the argument `{name}` is missing"), &help))?;
        match argument.shape() {
            Some(shape) if shape.len() < 2 || formal.shape.len() < 2 || shape == formal.shape => {
                Ok(argument.elements())
            }
            Some(shape) => Err(Error::new(format!("`{name}` needs the shape {:?}, but has {shape:?}", formal.shape))),
            None => Err(Error::new(format!("the rows of `{name}` differ in shape"))),
        }
    };
    function.arguments.iter().map(take).collect()
}
