//! What a name means at a point of the program.

use super::program::{Binding, Variable};
use super::{Checker, builtins};
use crate::diagnostic::{Fallible, Problem, nearest};
use crate::source::Span;
use crate::syntax::ast::{Item, Name};

#[derive(Clone, Copy)]
pub enum Meaning {
    Global(usize),
    Function(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Variable,
    Argument,
    LoopVariable,
    Constant,
    Parameter,
}

/// Looking for a near name costs a pass over all names, which a file full of errors must not repeat without end.
const MOST_SUGGESTIONS: usize = 100;

fn declared_twice(name: &str, a: Span, b: Span) -> Problem {
    Problem::error(a.max(b), format!("`{name}` is already declared"))
        .related(a.min(b), "first declared here")
        .help("choose another name, or drop the type to assign to it")
}

impl<'a> Checker<'a> {
    pub(super) fn declare_top_level(&mut self, name: &'a Name, meaning: Meaning) {
        match self.top_level.get(name.text.as_str()) {
            Some(&(_, first)) => {
                let is_elsewhere = self.sources.index_of(first.start) != self.sources.index_of(name.span.start);
                let problem = match is_elsewhere {
                    true => Problem::error(name.span, format!("`{}` is already declared in another file", name.text))
                        .related(first, "first declared here"),
                    false => declared_twice(&name.text, first, name.span),
                };
                self.problems.push(problem.help("choose another name"));
            }
            None => drop(self.top_level.insert(&name.text, (meaning, name.span))),
        }
    }

    /// What a name means outside functions, in the file that is being checked.
    pub(super) fn top_level(&self, name: &str) -> Option<(Meaning, Span)> {
        self.top_level
            .get(name)
            .copied()
            .filter(|(_, span)| self.file.sees.contains(&self.sources.index_of(span.start)))
    }

    /// Whether the user has given the name no meaning here, nor further down the file.
    pub(super) fn is_unclaimed(&self, name: &str) -> bool {
        !self.visible.contains_key(name) && self.top_level(name).is_none() && self.declared_later(name).is_none()
    }

    fn declared_later(&self, name: &str) -> Option<Span> {
        self.file.items.iter().find_map(|item| match item {
            Item::Constant(declaration, _) | Item::Parameter(declaration) if declaration.name.text == name => {
                Some(declaration.name.span)
            }
            _ => None,
        })
    }

    pub(super) fn declare(&mut self, variable: Variable, role: Role) -> usize {
        let id = self.variables.len();
        match self.visible.get(&variable.name) {
            Some(&first) => {
                self.problems.push(declared_twice(&variable.name, self.variables[first].span, variable.span))
            }
            None => drop(self.visible.insert(variable.name.clone(), id)),
        }
        self.variables.push(variable);
        self.roles.push(role);
        id
    }

    /// Runs `check`, then forgets the variables that it declared.
    pub(super) fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let first = self.variables.len();
        let checked = self.nested(check);
        for (id, variable) in self.variables.iter().enumerate().skip(first) {
            if self.visible.get(&variable.name) == Some(&id) {
                self.visible.remove(&variable.name);
            }
        }
        checked
    }

    pub(super) fn resolve(&mut self, name: &Name) -> Fallible<Binding> {
        if let Some(&id) = self.visible.get(&name.text) {
            return Ok(Binding::Local(id));
        }
        match self.top_level(&name.text) {
            Some((Meaning::Global(id), _)) => {
                self.uses.globals.push(id);
                Ok(Binding::Global(id))
            }
            None if !builtins::names().any(|builtin| builtin == name.text) => Err(self.unknown_variable(name)),
            _ => Err(Problem::error(name.span, format!("`{}` is a function, not a variable", name.text))
                .help(format!("call it: `{}(…)`", name.text))),
        }
    }

    pub(super) fn describe(&self, binding: Binding) -> (&Variable, Role) {
        match binding {
            Binding::Local(id) => (&self.variables[id], self.roles[id]),
            Binding::Global(id) => {
                let global = &self.program.globals[id];
                (&global.variable, if global.value.is_some() { Role::Constant } else { Role::Parameter })
            }
        }
    }

    fn unknown_variable(&self, name: &Name) -> Problem {
        let problem = Problem::error(name.span, format!("`{}` is not declared", name.text));
        if self.problems.len() > MOST_SUGGESTIONS {
            return problem;
        }
        if let Some(span) = self.declared_later(&name.text) {
            return problem
                .related(span, "it is declared here")
                .help("declare constants and parameters before their use");
        }
        if self.is_in_extern {
            return problem.help("an extern's shapes are fixed, so they may use only constants");
        }
        if let Some(earlier) = self.variables.iter().rfind(|variable| variable.name == name.text) {
            return problem.related(earlier.span, "this one is out of scope").help("declare it in an enclosing block");
        }
        let globals = self.program.globals.iter().map(|global| global.variable.name.as_str());
        let globals = globals.filter(|name| self.top_level(name).is_some()).chain(["PI"]);
        match nearest(&name.text, self.visible.keys().map(String::as_str).chain(globals)) {
            Some(near) => problem.help(format!("did you mean `{near}`?")),
            None => problem.help(format!("declare it first, as in `real {}`", name.text)),
        }
    }

    pub(super) fn unknown_function(&self, name: &Name) -> Problem {
        let problem = Problem::error(name.span, format!("there is no function `{}`", name.text));
        if self.problems.len() > MOST_SUGGESTIONS {
            return problem;
        }
        let own = self.signatures.iter().map(|function| function.result.name.text.as_str());
        let own = own.filter(|name| self.top_level(name).is_some());
        let near = match name.text.as_str() {
            "ln" => Some("log"),
            "where" | "ifelse" | "if_else" => Some("select"),
            "interp" | "interp1" => Some("interpolate"),
            "minimum" | "fmin" => Some("min"),
            "maximum" | "fmax" => Some("max"),
            "inv" | "inverse" => Some("solve"),
            text => {
                let known = || own.clone().chain(builtins::names().map(|name| -> &str { name }));
                // `sinn` is as near to `sign` as to `sin`, but a key struck twice is the likelier slip.
                let is_doubled =
                    |name: &&str| text.strip_prefix(name).is_some_and(|rest| rest.len() == 1 && name.ends_with(rest));
                known().find(is_doubled).or_else(|| nearest(text, known()))
            }
        };
        match near {
            Some(near) => problem.help(format!("did you mean `{near}`?")),
            None => {
                problem.help(format!("the built-in functions are {}", builtins::names().collect::<Vec<_>>().join(", ")))
            }
        }
    }
}
