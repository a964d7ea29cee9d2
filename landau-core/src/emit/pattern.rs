//! The body of the function that fills a sparse pattern.

use super::code::Code;
use super::dialect::Dialect;
use crate::ir::{Index, Local};
use crate::ode::{Pattern, Rows};

pub const DOC: &str = "Fills the pattern of the sparse Jacobian: where each row starts among the entries and where the\n\
                       last ends, and then the column of each entry.";

pub const ENTRIES_DOC: &str = "The number of entries of the Jacobian that are not zero by structure.";

/// The names that it works with.
pub struct Filler<'a> {
    pub dialect: Dialect,
    pub arrays: [&'a str; 2],
    /// The stem of its own variables' names.
    pub local: &'a str,
}

impl Filler<'_> {
    /// `constants` has the names of the constant arrays, if there are any.
    pub fn write(&self, pattern: &Pattern, constants: &[String], code: &mut Code) {
        let (counter, lengths) = (self.local, [pattern.height + 1, pattern.entries]);
        if !pattern.loops.is_empty() {
            code.line(format!("{}[0] = 0;", self.arrays[0]));
            return self.rows(&pattern.loops, &mut Vec::new(), [1.into(), 0.into()], code);
        }
        for ((array, constant), length) in self.arrays.iter().zip(constants).zip(lengths) {
            code.line(match self.dialect.is_c() {
                true => format!("for (int {counter} = 0; {counter} < {length}; {counter}++) {array}[{counter}] = {constant}[{counter}];"),
                false => format!("{array}.copy_from_slice(&{constant});"),
            });
        }
    }

    /// The rows fill the two arrays from these places on.
    fn rows(&self, all: &[Rows], counters: &mut Vec<Local>, [mut row, mut entry]: [Index; 2], code: &mut Code) {
        for rows in all {
            let [height, entries] = Rows::count(std::slice::from_ref(rows)).map(|count| count.constant);
            match rows {
                Rows::One(columns) => {
                    let places = (0..).zip(columns).map(|(at, column)| (1, entry.clone() + at, column.clone()));
                    for (array, at, value) in places.chain([(0, row.clone(), entry.clone() + entries)]) {
                        let [at, value] = [at, value].map(|index| self.index(&index, counters));
                        let value = if self.dialect.is_c() { format!("(int)({value})") } else { value };
                        code.line(format!("{}[{at}] = {value};", self.arrays[array]));
                    }
                }
                Rows::Repeated(counter, counts, body) => {
                    let ([height, entries], trip) = (Rows::count(body), Index::from(*counter) - &counts.start);
                    let firsts = [(&row, height), (&entry, entries)].map(|(first, each)| trip.clone() * &each + first);
                    let name = format!("{}_{}", self.local, counters.len());
                    code.open(self.dialect.for_heading(
                        &name,
                        &counts.start.constant.to_string(),
                        &counts.end.constant.to_string(),
                    ));
                    counters.push(*counter);
                    self.rows(body, counters, firsts, code);
                    counters.pop();
                    code.close();
                }
            }
            (row, entry) = (row + height, entry + entries);
        }
    }

    /// It adds before it subtracts.
    fn index(&self, index: &Index, counters: &[Local]) -> String {
        let term = |(depth, &counter)| (index.stride(counter).unwrap_or(0), format!(" * {}_{depth}", self.local));
        let mut terms = Vec::from_iter(counters.iter().enumerate().map(term).chain([(index.constant, String::new())]));
        terms.retain(|(factor, _)| *factor != 0);
        terms.sort_by_key(|(factor, _)| *factor < 0);
        let text = Vec::from_iter(terms.iter().map(|(factor, name)| format!(" {factor}{name}").replace(" 1 * ", " ")))
            .join(" +");
        if text.is_empty() { "0".to_owned() } else { text.replace("+ -", "- ").trim_start().to_owned() }
    }
}
