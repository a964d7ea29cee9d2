//! Loops and guarded stores, and ways to walk them.

use crate::id::{ArrayId, TermId};
use crate::ir::{Index, Local};
use crate::nest::facts::{Facts, Guard};
use crate::nest::terms::Place;
use crate::source::Span;

#[derive(Clone)]
pub struct Statement {
    pub guard: Guard,
    pub action: Action,
    pub span: Span,
}

#[derive(Clone)]
pub enum Action {
    /// The array is undefined from here, and lives to the end of this body.
    Declare(ArrayId),
    Store(Store),
    Loop(Bounds, Vec<Statement>),
}

#[derive(Clone)]
pub struct Store {
    pub place: Place,
    pub value: TermId,
    pub adds: bool,
}

/// A counter goes up by 1, and stops short of `to`.
#[derive(Clone)]
pub struct Bounds {
    pub counter: Local,
    pub from: Index,
    pub to: Index,
}

impl Bounds {
    pub fn trips(&self) -> Option<i64> {
        (self.to.clone() - &self.from).as_constant()
    }

    /// An estimate, if they vary.
    pub fn mean_trips(&self, facts: &Facts) -> f64 {
        let (least, most) = facts.estimate(&(self.to.clone() - &self.from));
        (least.max(0) as f64 + most.max(0) as f64) / 2.0
    }

    pub fn enter(&self, facts: &Facts) -> Facts {
        facts.inside(self.counter, &self.from, &self.to)
    }
}

impl Statement {
    pub fn new(action: Action, span: Span) -> Self {
        Self { guard: Vec::new(), action, span }
    }

    pub fn set(place: Place, value: TermId, span: Span) -> Self {
        Self::new(Action::Store(Store { place, value, adds: false }), span)
    }

    pub fn add(place: Place, value: TermId, span: Span) -> Self {
        Self::new(Action::Store(Store { place, value, adds: true }), span)
    }

    pub fn guarded(self, guard: &[Index]) -> Self {
        if let Action::Declare(_) = self.action {
            return self;
        }
        Self { guard: [guard, &self.guard].concat(), ..self }
    }

    pub fn body(&self) -> &[Self] {
        if let Action::Loop(_, body) = &self.action { body } else { &[] }
    }

    /// The same loop, with another body.
    pub fn around(&self, body: Vec<Self>) -> Self {
        let Action::Loop(bounds, _) = &self.action else { unreachable!("only a loop has a body") };
        Self { guard: self.guard.clone(), action: Action::Loop(bounds.clone(), body), span: self.span }
    }

    /// The facts for its value or its body.
    pub fn enter(&self, facts: &Facts) -> Facts {
        let facts = facts.assuming(&self.guard);
        if let Action::Loop(bounds, _) = &self.action { bounds.enter(&facts) } else { facts }
    }

    /// All that it stores, at any depth.
    pub fn stores(&self) -> Vec<&Store> {
        stores(std::slice::from_ref(self))
    }
}

pub fn for_each<'s>(statements: &'s [Statement], visit: &mut dyn FnMut(&'s Statement)) {
    for statement in statements {
        visit(statement);
        for_each(statement.body(), visit);
    }
}

pub fn stores(statements: &[Statement]) -> Vec<&Store> {
    let mut stores = Vec::new();
    for_each(statements, &mut |statement| {
        if let Action::Store(store) = &statement.action {
            stores.push(store);
        }
    });
    stores
}

/// Visits each store, with the facts where it runs.
pub fn for_each_store<'s>(statements: &'s [Statement], facts: &Facts, visit: &mut dyn FnMut(&'s Store, &Facts)) {
    for statement in statements {
        match &statement.action {
            Action::Store(store) => visit(store, &statement.enter(facts)),
            Action::Loop(_, body) => for_each_store(body, &statement.enter(facts), visit),
            Action::Declare(_) => {}
        }
    }
}

pub fn declared(statements: &[Statement]) -> Vec<ArrayId> {
    let mut arrays = Vec::new();
    for_each(statements, &mut |statement| {
        if let Action::Declare(array) = statement.action {
            arrays.push(array);
        }
    });
    arrays
}

/// Without those of inner loops.
pub fn declared_directly(statements: &[Statement]) -> Vec<ArrayId> {
    statements.iter().filter_map(|it| if let Action::Declare(array) = it.action { Some(array) } else { None }).collect()
}

/// The counters of the loops among them, at any depth.
pub fn counters(statements: &[Statement]) -> Vec<Local> {
    let mut counters = Vec::new();
    for_each(statements, &mut |statement| {
        if let Action::Loop(bounds, _) = &statement.action {
            counters.push(bounds.counter);
        }
    });
    counters
}

/// Replaces each statement that is no loop by those that `replace` adds to the list.
pub fn replace_each(
    statements: Vec<Statement>,
    replace: &mut dyn FnMut(Statement, &mut Vec<Statement>),
) -> Vec<Statement> {
    let mut replaced = Vec::with_capacity(statements.len());
    for mut statement in statements {
        if let Action::Loop(_, body) = &mut statement.action {
            *body = replace_each(std::mem::take(body), replace);
            replaced.extend((!body.is_empty()).then_some(statement));
        } else {
            replace(statement, &mut replaced);
        }
    }
    replaced
}
