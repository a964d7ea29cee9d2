//! Finds declarations and their scopes. Where the text is faulty, it carries on from the next statement.

use super::tokens::{Class, Token};
use super::{Kind, Place, Symbol};
use crate::Source;
use crate::syntax::comments;
use std::ops::Range;

#[derive(Default)]
pub struct Scanned {
    pub symbols: Vec<Symbol>,
    /// Each path with its quotes, and its text without them.
    pub imports: Vec<(Range<usize>, String)>,
}

/// What a scope starts with. All but braces last for one statement.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Opening {
    Function(usize),
    Brace,
    If,
    ForOrElse,
}

struct Scanner<'a> {
    source: &'a Source,
    tokens: &'a [Token],
    next: usize,
    /// Innermost last, each with the symbols that it declares.
    scopes: Vec<(Opening, Vec<usize>)>,
    found: Scanned,
}

pub fn scan(source: &Source, tokens: &[Token]) -> Scanned {
    let mut scanner = Scanner { source, tokens, next: 0, scopes: Vec::new(), found: Scanned::default() };
    while scanner.next < tokens.len() {
        scanner.statement();
    }
    scanner.close_all(source.text().len() + 1);
    scanner.found
}

impl<'a> Scanner<'a> {
    fn text(&self, index: usize) -> &'a str {
        self.tokens.get(index).map_or("", |token| &self.source.text()[token.range.clone()])
    }

    fn class(&self, index: usize) -> Option<Class> {
        self.tokens.get(index).map(|token| token.class)
    }

    /// Where the last token that was taken ends.
    fn end(&self) -> usize {
        self.tokens[self.next - 1].range.end
    }

    fn take(&mut self, text: &str) -> bool {
        let is_there = self.text(self.next) == text;
        self.next += usize::from(is_there);
        is_there
    }

    fn is_at_type(&self) -> bool {
        matches!(self.text(self.next), "real" | "int")
    }

    /// No expression has one of these words.
    fn is_at_keyword(&self) -> bool {
        self.is_at_type()
            || matches!(self.text(self.next), "const" | "parameter" | "for" | "if" | "else" | "discard" | "print")
    }

    /// Takes at least one token.
    fn statement(&mut self) {
        let (first, start) = (self.next, self.tokens[self.next].range.start);
        self.next += 1;
        match self.text(first) {
            "import" if self.class(self.next) == Some(Class::Path) => {
                let path = self.text(self.next).trim_matches('"').to_owned();
                self.found.imports.push((self.tokens[self.next].range.clone(), path));
                self.next += 1;
            }
            word @ ("const" | "parameter") => {
                self.close_all(start);
                self.next += usize::from(word == "const" && self.is_at_type());
                self.declaration(first, if word == "const" { Kind::Constant } else { Kind::Parameter });
            }
            "extern" if self.is_at_type() => {
                self.next += 1;
                self.declaration(first, Kind::Variable);
            }
            "real" | "int" => self.declaration(first, Kind::Variable),
            "for" => {
                self.scopes.push((Opening::ForOrElse, Vec::new()));
                let counter = self.name(first, Kind::Variable);
                self.take("=");
                self.brackets();
                if let Some(id) = counter {
                    self.finish(id, first);
                    self.found.symbols[id].shape = Some(Vec::new());
                    self.bring_into_scope(id, self.end());
                }
            }
            "if" => {
                self.scopes.push((Opening::If, Vec::new()));
                self.expression();
            }
            "else" => self.scopes.push((Opening::ForOrElse, Vec::new())),
            "{" => self.scopes.push((Opening::Brace, Vec::new())),
            "}" => {
                while self.close(self.end()).is_some_and(|opening| opening != Opening::Brace) {}
                self.end_statement();
            }
            ";" => {}
            word => {
                if word == "print" {
                    self.next += usize::from(self.is_at_label());
                } else if word != "discard" && self.class(first) == Some(Class::Word) {
                    self.next = first;
                }
                self.expression();
                self.end_statement();
            }
        }
    }

    fn is_at_label(&self) -> bool {
        let Some([label, next]) = self.tokens.get(self.next..self.next + 2) else { return false };
        label.class == Class::Word
            && matches!(next.class, Class::Word | Class::Number)
            && !self.source.text()[label.range.end..next.range.start].contains('\n')
    }

    /// What follows a type's first word, or `parameter`. Arguments make it a function.
    fn declaration(&mut self, first: usize, kind: Kind) {
        self.brackets();
        let Some(id) = self.name(first, kind) else { return };
        if kind == Kind::Variable && self.take("(") {
            return self.function(id, first);
        }
        if self.take("=") {
            self.expression();
        }
        self.finish(id, first);
        if kind == Kind::Variable {
            self.bring_into_scope(id, self.end());
            self.end_statement();
        }
    }

    fn function(&mut self, id: usize, first: usize) {
        let start = self.tokens[first].range.start;
        self.close_all(start);
        self.scopes.push((Opening::Function(id), Vec::new()));
        while self.is_at_type() {
            let first = self.next;
            self.next += 1;
            self.brackets();
            if let Some(argument) = self.name(first, Kind::Argument) {
                self.finish(argument, first);
                // The result's lengths may use it.
                self.bring_into_scope(argument, start);
            }
            if !self.take(",") {
                break;
            }
        }
        self.take(")");
        let declaration = self.quote(first);
        let function = &mut self.found.symbols[id];
        (function.kind, function.declaration) = (Kind::Function, declaration);
        if self.text(first) == "extern" {
            self.finish(id, first);
            self.close_all(self.end());
        }
    }

    /// Takes the name that a declaration gives, if it is there.
    fn name(&mut self, first: usize, kind: Kind) -> Option<usize> {
        if self.class(self.next) != Some(Class::Word) || self.is_at_keyword() {
            return None;
        }
        let (start, name) = (self.tokens[first].range.start, self.tokens[self.next].range.clone());
        self.next += 1;
        self.found.symbols.push(Symbol {
            name: self.text(self.next - 1).to_owned(),
            kind,
            declaration: self.quote(first),
            doc: comments::above(self.source, start as u32),
            shape: None,
            value: None,
            place: Some(Place { file: self.source.name().to_owned(), whole: start..name.end, name }),
            scope: None,
        });
        Some(self.found.symbols.len() - 1)
    }

    /// The declaration ends here.
    fn finish(&mut self, id: usize, first: usize) {
        let (end, header) = (self.end(), (self.text(first) == "for").then(|| self.quote(first)));
        let symbol = &mut self.found.symbols[id];
        symbol.place.iter_mut().for_each(|place| place.whole.end = end);
        symbol.doc.extend(comments::beside(self.source, end as u32));
        if let Some(header) = header {
            symbol.declaration = header;
        }
    }

    /// The tokens from `first` on, on one line.
    fn quote(&self, first: usize) -> String {
        let mut text = self.text(first).to_owned();
        for index in first + 1..self.next {
            let is_apart = self.tokens[index - 1].range.end < self.tokens[index].range.start;
            if is_apart && self.text(index - 1) != "(" && self.text(index) != ")" {
                text.push(' ');
            }
            text.push_str(self.text(index));
        }
        text
    }

    fn brackets(&mut self) {
        if self.take("[") {
            self.expression();
            self.take("]");
        }
    }

    /// Up to a keyword, a bracket that it did not open, or an operand that follows another.
    fn expression(&mut self) {
        let (mut open, mut is_after_operand) = (Vec::new(), false);
        while let Some(class) = self.class(self.next).filter(|_| !self.is_at_keyword()) {
            let is_operator = matches!(self.text(self.next), "and" | "or" | "not");
            let is_operand = matches!(class, Class::Word | Class::Number) && !is_operator;
            match class {
                _ if (is_operand || class == Class::Mark('{')) && is_after_operand && open.is_empty() => return,
                Class::Mark(';') => return,
                Class::Mark('(') => open.push(')'),
                Class::Mark('[') => open.push(']'),
                Class::Mark('{') => open.push('}'),
                Class::Mark(close @ (')' | ']' | '}')) if open.pop() != Some(close) => return,
                _ => {}
            }
            is_after_operand = is_operand || matches!(class, Class::Mark(')' | ']' | '}'));
            self.next += 1;
        }
    }

    fn bring_into_scope(&mut self, id: usize, start: usize) {
        self.found.symbols[id].scope = Some(start..start);
        if let Some((_, declared)) = self.scopes.last_mut() {
            declared.push(id);
        }
    }

    /// Closes the scopes whose body the last statement was.
    fn end_statement(&mut self) {
        // The statement may still be growing, anywhere before the next name.
        let end = self
            .tokens
            .get(self.next)
            .map_or(self.source.text().len() + 1, |token| token.range.start + usize::from(token.class != Class::Word));
        while let Some(&(opening, _)) = self.scopes.last().filter(|(opening, _)| *opening != Opening::Brace) {
            self.close(if matches!(opening, Opening::Function(_)) { self.end() } else { end });
            if opening == Opening::If && self.text(self.next) == "else" {
                return;
            }
        }
    }

    fn close(&mut self, end: usize) -> Option<Opening> {
        let (opening, declared) = self.scopes.pop()?;
        for id in declared {
            self.found.symbols[id].scope.iter_mut().for_each(|scope| scope.end = end);
        }
        if let Opening::Function(id) = opening {
            let end = end.min(self.source.text().len());
            self.found.symbols[id].place.iter_mut().for_each(|place| place.whole.end = end);
        }
        Some(opening)
    }

    fn close_all(&mut self, end: usize) {
        while self.close(end).is_some() {}
    }
}
