//! Shows a nest, for those who work on the compiler.

use super::program::{Action, Nest, Statement};
use super::terms::{Place, Term};
use crate::id::TermId;
use crate::ir::{Atom, Index};

/// A term that is deeper than this is cut short.
const DEEPEST: u32 = 12;

pub fn shown(pass: &str, nest: &Nest, body: &[Statement]) -> String {
    let mut text = format!("after {pass}:\n");
    nest.show(body, 1, &mut text);
    text
}

impl Nest<'_> {
    fn show(&self, body: &[Statement], depth: usize, text: &mut String) {
        for statement in body {
            let line = match &statement.action {
                Action::Declare(array) => {
                    format!(
                        "real[{}] {}#{}",
                        self.index(&self.length(*array)),
                        self.arrays[*array].name,
                        array.number()
                    )
                }
                Action::Store(store) => {
                    format!(
                        "{} {}= {}",
                        self.place(&store.place),
                        if store.adds { "+" } else { "" },
                        self.term(store.value, 0)
                    )
                }
                Action::Loop(bounds, _) => {
                    format!(
                        "for {} in {}..{}:",
                        self.index(&bounds.counter.into()),
                        self.index(&bounds.from),
                        self.index(&bounds.to)
                    )
                }
            };
            let guard = if statement.guard.is_empty() {
                String::new()
            } else {
                format!("if {}: ", self.guard(&statement.guard))
            };
            text.push_str(&format!("{}{guard}{line}\n", "  ".repeat(depth)));
            self.show(statement.body(), depth + 1, text);
        }
    }

    fn index(&self, index: &Index) -> String {
        let term = |(coefficient, atom): &(i64, Atom)| match coefficient {
            1 => self.atom(atom),
            -1 => format!("-{}", self.atom(atom)),
            _ => format!("{coefficient} * {}", self.atom(atom)),
        };
        let constant = (index.constant != 0 || index.terms.is_empty()).then(|| index.constant.to_string());
        Vec::from_iter(index.terms.iter().map(term).chain(constant)).join(" + ").replace("+ -", "- ")
    }

    fn atom(&self, atom: &Atom) -> String {
        match atom {
            Atom::Quotient(inner, divisor) => format!("(({}) / {divisor})", self.index(inner)),
            Atom::Product(factors) => Vec::from_iter(factors.iter().map(|factor| self.atom(factor))).join(" * "),
            Atom::Lookup(_, position) => format!("table[{}]", self.index(position)),
            Atom::Modulo(dividend, divisor) => format!("(({}) % ({}))", self.index(dividend), self.index(divisor)),
            Atom::Bounded(inner, length) => format!("bounded({}, {})", self.index(inner), self.index(length)),
            Atom::Entry(_, position) => format!("held[{}]", self.index(position)),
            Atom::Ratio(dividend, divisor) => format!("(({}) / ({}))", self.index(dividend), self.index(divisor)),
            Atom::Size(size) => format!("{}{:?}", if size.is_negative { "Below" } else { "" }, size.table),
            Atom::Step(inner) => format!("[{} >= 0]", self.index(inner)),
            _ => atom.counter().map(|it| format!("{}#{}", self.locals.names[it.0 as usize], it.0)).unwrap_or_default(),
        }
    }

    fn guard(&self, guard: &[Index]) -> String {
        Vec::from_iter(guard.iter().map(|condition| format!("{} >= 0", self.index(condition)))).join(" and ")
    }

    fn place(&self, place: &Place) -> String {
        format!("{}#{}[{}]", self.arrays[place.array].name, place.array.number(), self.index(&place.index))
    }

    fn term(&self, id: TermId, depth: u32) -> String {
        if depth > DEEPEST {
            return "…".to_owned();
        }
        let operands = Vec::from_iter(self.terms[id].operands().iter().map(|&operand| self.term(operand, depth + 1)));
        match &self.terms[id] {
            Term::Literal(constant) => constant.to_string(),
            Term::Whole(index) => format!("real({})", self.index(index)),
            Term::Holds(guard) => format!("[{}]", self.guard(guard)),
            Term::Entry(_, index) => format!("table[{}]", self.index(index)),
            Term::Load(place) => self.place(place),
            Term::Apply(op, _) if depth > 0 && op.symbol().is_some() => format!("({})", op.applied(&operands)),
            Term::Apply(op, _) => op.applied(&operands),
            Term::Choose(_) => format!("select({})", operands.join(", ")),
            Term::Product(arrays, _) => arrays.map(|array| self.arrays[array].name.as_str()).join(" @ "),
            Term::Opaque(..) => format!("opaque({})", operands.join(", ")),
            Term::Read(_, by, _) => format!("({}) ' {}", operands[0], self.place(by)),
            Term::Edit(_, columns) => {
                format!("({} with ' {} = {})", operands[0], self.place(&columns.first), operands[1])
            }
        }
    }
}
