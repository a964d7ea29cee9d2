//! Turns a checked function into a nest, by running one generic iteration of each loop. Calls are inlined, every real
//! variable is an array, and every int is a formula in the counters. Each index is proved to be in range.
//!
//! ```text
//! for i = [0 : 100]                    for i in 0..100:
//!   if i > 0 f += x[i - 1]      =>       if i - 1 >= 0: f[0] += x[i - 1]
//! ```
//!
//! It reports no errors. Whatever is wrong or cannot be proved is an [`Obstacle`], and is left to `trace`.
//! If the sizes come from a model, what cannot be proved is left for the model to check.

mod arrays;
mod calls;
mod checks;
mod derivatives;
mod held;
mod ints;
mod loops;
mod opaque;
mod rules;
mod scalars;
mod statements;
mod views;

use super::facts::{Facts, Guard, Search};
use super::program::{Action, Bounds, Nest, Nested, Obstacle, Role, Statement, obstacle};
use crate::check::orders;
use crate::check::program::{Binding, Function, Kind, Uses, Variable};
use crate::diagnostic::Problem;
use crate::id::{ArrayId, TermId};
use crate::interface::{self, Signature};
use crate::ir::{Index, Local, Size, Space};
use crate::shape::Shape;
use crate::source::Span;
use crate::trace::record::ReadSite;
use crate::trace::{Context, Holding};
use checks::Need;
use std::collections::BTreeMap;
use views::{Source, View};

/// The reason that makes a function a helper.
pub const RUN_TIME_INT: &str = "an int argument steers it";
pub const IRREGULAR: &str = "too much of it is outside long loops";
/// Unrolling is quicker for what is mostly irregular.
const MOST_STATEMENTS: usize = 6000;

/// An int that is known only at run time travels as a real.
#[derive(Clone, PartialEq)]
enum Scalar {
    Int(Index),
    Real(TermId),
}

/// A `'` expression, under one chain of calls.
pub struct Site {
    pub source: ReadSite,
    pub shape: (usize, usize),
}

#[derive(Default)]
pub struct Translated {
    pub body: Vec<Statement>,
    pub sites: Vec<Site>,
    pub warnings: Vec<Problem>,
    /// About the least that tracing every iteration would take, in steps.
    pub unrolled_steps: f64,
    /// The user's edits, each with the counter of its columns and whether it is a `discard`.
    pub edits: Vec<(Span, Local, bool)>,
    /// The edits that reach a caller.
    pub rules: Vec<Span>,
    pub checks: checks::Checks,
    pub extern_sites: Vec<Span>,
}

/// What is translated.
#[derive(Clone, Copy)]
pub enum Subject {
    Function(usize),
    /// A constant of a model, as a function that computes it. One that is given has only a shape.
    Constant(usize),
}

/// What is known of the signs of a model's ints.
#[derive(Clone, Copy)]
pub enum Signs<'s> {
    /// All are taken to be unsigned, to see which of them set lengths.
    Unknown,
    /// These must be checked to be.
    Expected(&'s BTreeMap<Size, Span>),
    Checked,
}

/// One running call.
#[derive(Clone)]
struct Activation<'a> {
    function: &'a Function,
    locals: Vec<Option<View>>,
    /// Per argument that stands right of a `'`: its columns.
    columns: Vec<Option<View>>,
    /// `None` for the entry point.
    start: Option<rules::Start>,
}

struct Translator<'n, 'a> {
    context: Context<'a>,
    nest: &'n mut Nest<'a>,
    /// Its body is that of the innermost loop, so far.
    out: Translated,
    statement_count: usize,
    globals: Vec<Option<View>>,
    current: Activation<'a>,
    facts: Facts,
    /// The conditions since the innermost loop began.
    guard: Guard,
    /// The loops that are running, each with the number of its iteration.
    open: Vec<(Span, Index)>,
    /// Those that are not unrolled, each with the conditions that it runs under.
    path: Vec<(Guard, Bounds)>,
    /// The sides of `select` that are being run: the condition unless it is an array, and the truth that chooses the side.
    sides: Vec<(Option<TermId>, bool)>,
    /// The user's statement that is being run.
    span: Span,
    /// Whether a loop is being run only to see what it does to ints, so that nothing need be proved.
    is_probing: bool,
    is_survey: bool,
    order_of_solves: usize,
}

pub fn translate<'a>(
    context: Context<'a>,
    subject: Subject,
    is_sparse: bool,
    signs: Signs,
    nest: &mut Nest<'a>,
) -> Nested<Translated> {
    let (program, variable) = (context.program, |id: usize| &context.program.globals[id].variable);
    let (function, span) = match subject {
        Subject::Function(id) => (&program.functions[id], program.functions[id].result().span),
        // A constant has no local variables, so any function will do.
        Subject::Constant(id) => (&program.functions[0], variable(id).span),
    };
    let ((out, guard, open, path), facts) = (Default::default(), nest.facts.clone());
    let mut translator = Translator {
        context,
        nest,
        out,
        statement_count: 0,
        globals: vec![None; context.program.globals.len()],
        current: Activation::new(function),
        facts,
        guard,
        open,
        path,
        sides: Vec::new(),
        span,
        is_probing: false,
        is_survey: matches!(signs, Signs::Unknown),
        order_of_solves: match subject {
            Subject::Function(id) => orders::of_solves(program, id, is_sparse),
            Subject::Constant(_) => 0,
        },
    };
    if let Signs::Expected(sizes) = signs {
        translator.require_unsigned(sizes)?;
    }
    match subject {
        Subject::Function(id) => translator.entry(id)?,
        Subject::Constant(id) => translator.constant_entry(id)?,
    }
    Ok(translator.out)
}

impl<'a> Activation<'a> {
    fn new(function: &'a Function) -> Self {
        let views = vec![None; function.variables.len()];
        Self { function, locals: views.clone(), columns: views, start: None }
    }
}

impl<'a> Translator<'_, 'a> {
    fn entry(&mut self, id: usize) -> Nested<()> {
        let (program, function) = (self.context.program, self.current.function);
        self.define_globals(&function.uses)?;
        if function.result().kind == Kind::Int && !self.facts.has_sizes() {
            return obstacle(self.span, "its result is of ints");
        }
        // A length that mentions an int argument must find it unknown.
        for (id, formal) in (1..).zip(function.arguments()).filter(|(_, formal)| formal.is_int_scalar()) {
            self.current.locals[id] = Some(View::whole(self.stored(formal, &[])?, &[]));
        }
        let mut arguments = Vec::new();
        for (id, formal) in (1..).zip(function.arguments()) {
            let (view, variable) = self.exposed(formal, Space::Argument(id as u32 - 1))?;
            (self.current.locals[id], self.current.columns[id]) = (Some(view.clone()), Some(view));
            arguments.push(variable);
        }
        self.held_reals(&function.uses, &mut arguments)?;
        let (view, result) = self.exposed(function.result(), Space::Result)?;
        let takes_externs = program.calls_externs(id);
        self.nest.signature = Signature { result, arguments, takes_externs };
        self.store_all(&view, Scalar::Int(0.into()).into(), false)?;
        self.current.locals[0] = Some(view);
        self.run_body()
    }

    fn constant_entry(&mut self, id: usize) -> Nested<()> {
        let (global, mut arguments) = (&self.context.program.globals[id], Vec::new());
        self.define_globals(&global.uses)?;
        self.held_reals(&global.uses, &mut arguments)?;
        let (view, result) = self.exposed(&global.variable, Space::Result)?;
        self.nest.signature = Signature { result, arguments, takes_externs: false };
        let Some(value) = global.value.as_ref().filter(|_| self.context.holding(id) == Holding::Derived) else {
            return Ok(());
        };
        let values = self.lazy(value)?;
        self.fit(values.axes(), &view.axes)?;
        self.store_to(&view, global.variable.kind, values)
    }

    fn define_globals(&mut self, uses: &Uses) -> Nested<()> {
        for id in self.context.program.reachable_from(uses).0 {
            self.globals[id] = if self.is_held_apart(id) { None } else { Some(self.global(id)?) };
        }
        Ok(())
    }

    /// An argument of the entry point, or its result.
    fn exposed(&mut self, variable: &Variable, space: Space) -> Nested<(View, interface::Variable)> {
        let axes = self.axes_of(variable)?;
        let view = View::whole(self.stored(variable, &axes)?, &axes);
        let shape =
            Shape::new(&Vec::from_iter(axes.iter().map(|axis| self.facts.at_typical(axis).constant.max(1) as usize)));
        let (length, is_sized) = (self.length_of(&axes)?, axes.iter().any(|axis| !axis.terms.is_empty()));
        (self.nest.arrays[view.array()].space, self.nest.arrays[view.array()].length) = (Some(space), length);
        self.nest.from_model.axes.extend(is_sized.then_some((space, axes)));
        Ok((view, variable.described(shape)))
    }

    fn global(&mut self, id: usize) -> Nested<View> {
        let global = &self.context.program.globals[id];
        let axes = self.axes_of(&global.variable)?;
        let known = self.context.constants.iter().find(|known| known.variable.span == global.variable.span);
        let source = match (known, &global.value) {
            (_, None) => self.stored(&global.variable, &axes)?,
            _ if self.context.holding(id) != Holding::Known => return self.held_ints(id, &axes),
            (None, value) => return self.declared(&global.variable, value.as_ref()),
            (Some(known), _) => Source::constant(known, &mut self.nest.terms),
        };
        Ok(View::whole(source, &axes))
    }

    fn stored(&mut self, variable: &Variable, axes: &[Index]) -> Nested<Source> {
        self.new_array(&variable.name, axes, Role::Values).map(Source::Array)
    }

    fn new_array(&mut self, name: &str, axes: &[Index], role: Role) -> Nested<ArrayId> {
        let (limit, length) = (self.context.options.limits.array_length as i64, self.length_of(axes)?);
        self.require(Need::Room(&length, &limit.into()), self.span)?;
        let room = self.facts.room_for(&length);
        Ok(self.nest.array(name, room.as_constant().map_or(room, |room| room.min(limit).into()), role))
    }

    /// Declares an array, whose elements are undefined.
    fn temporary(&mut self, name: &str, axes: &[Index], role: Role) -> Nested<View> {
        let array = self.new_array(name, axes, role)?;
        self.out.body.push(Statement::new(Action::Declare(array), self.span));
        Ok(View::whole(Source::Array(array), axes))
    }

    fn emit(&mut self, statement: Statement) {
        self.statement_count += 1;
        self.out.body.push(statement.guarded(&self.guard));
    }

    fn spend(&mut self, steps: u64) -> Nested<()> {
        self.nest.facts.effort.spend(steps);
        if !self.nest.is_exhausted() && self.statement_count < MOST_STATEMENTS {
            return Ok(());
        }
        obstacle(self.span, IRREGULAR)
    }

    /// Notes what `trace` would spend here in each iteration.
    fn would_spend(&mut self, steps: u64) {
        self.out.unrolled_steps += if self.is_probing { 0.0 } else { self.facts.volume() * steps as f64 };
    }

    fn variable(&self, binding: Binding) -> &'a Variable {
        match binding {
            Binding::Local(id) => &self.current.function.variables[id],
            Binding::Global(id) => &self.context.program.globals[id].variable,
        }
    }

    fn contents(&self, binding: Binding) -> Nested<View> {
        let view = match binding {
            Binding::Local(id) => &self.current.locals[id],
            Binding::Global(id) => &self.globals[id],
        };
        view.clone().map_or_else(|| self.fault(), Ok)
    }

    /// Runs `job` where the guard holds. `None` if it never does.
    fn assuming<T>(&mut self, guard: &[Index], job: impl FnOnce(&mut Self) -> Nested<T>) -> Nested<Option<T>> {
        let Some((open, facts)) = self.facts.narrowed(guard, &[]) else { return Ok(None) };
        let (outer, length) = (std::mem::replace(&mut self.facts, facts), self.guard.len());
        self.guard.extend(open);
        let outcome = job(self);
        self.facts = outer;
        self.guard.truncate(length);
        outcome.map(Some)
    }

    fn wrong_at<T>(&self, point: &[(Local, i64)], span: Span, reason: &'static str) -> Nested<T> {
        let trips = self.open.iter().map(|(span, trip)| Some((*span, trip.evaluate(point)? as u64)));
        Err(Box::new(Obstacle { witness: trips.collect(), ..Obstacle::new(span, reason) }))
    }

    /// For what is wrong in every iteration that comes here.
    fn fault<T>(&self) -> Nested<T> {
        self.wrong("it may have an error")
    }

    fn wrong<T>(&self, reason: &'static str) -> Nested<T> {
        match self.facts.search(0.into()) {
            Search::First(point) if !self.is_probing => self.wrong_at(&point, self.span, reason),
            _ => obstacle(self.span, reason),
        }
    }

    /// For indices that would have to be constants.
    fn needs_known<T>(&self, indices: &[Index], span: Span, reason: &'static str) -> Nested<T> {
        let mut counters = Vec::new();
        indices.iter().for_each(|index| index.for_each_atom(&mut |atom| counters.extend(atom.counter())));
        Err(Box::new(Obstacle { counters, ..Obstacle::new(span, reason) }))
    }

    fn constant(&self, index: &Index, reason: &'static str) -> Nested<i64> {
        index.as_constant().map_or_else(|| self.needs_known(std::slice::from_ref(index), self.span, reason), Ok)
    }
}
