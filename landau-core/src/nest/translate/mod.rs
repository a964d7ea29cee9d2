//! Turns a checked function into a nest, by running one generic iteration of each loop. Calls are inlined, every real
//! variable is an array, and every int is a formula in the counters. Each index is proved to be in range.
//!
//! ```text
//! for i = [0 : 100]                    for i in 0..100:
//!   if i > 0 f += x[i - 1]      =>       if i - 1 >= 0: f[0] += x[i - 1]
//! ```
//!
//! It reports no errors. Whatever is wrong or cannot be proved is an [`Obstacle`], and is left to `trace`.

mod arrays;
mod calls;
mod derivatives;
mod ints;
mod loops;
mod rules;
mod scalars;
mod statements;
mod views;

use super::facts::{Facts, Guard, Search, opposite};
use super::program::{Action, Nest, Nested, Obstacle, Role, Statement, obstacle};
use crate::check::program::{Binding, Function, Kind, Origin, Variable};
use crate::diagnostic::Problem;
use crate::id::{ArrayId, TermId};
use crate::interface::{self, Signature};
use crate::ir::{Index, Local, Space};
use crate::shape::Shape;
use crate::source::Span;
use crate::trace::Context;
use crate::trace::record::ReadSite;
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
    /// The counters of those that are not unrolled.
    counters: Vec<Local>,
    /// The user's statement that is being run.
    span: Span,
    /// Whether a loop is being run only to see what it does to ints, so that nothing need be proved.
    is_probing: bool,
}

pub fn translate<'a>(context: Context<'a>, id: usize, nest: &mut Nest<'a>) -> Nested<Translated> {
    let function = &context.program.functions[id];
    let ((out, guard, open, counters), facts) = (Default::default(), nest.facts.clone());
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
        counters,
        span: function.result().span,
        is_probing: false,
    };
    translator.entry(id)?;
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
        for id in program.reachable_from(&function.uses).0 {
            self.globals[id] = Some(self.global(id)?);
        }
        if function.result().kind == Kind::Int {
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
        let (view, result) = self.exposed(function.result(), Space::Result)?;
        let takes_externs = program.family_of(id).any(|function| function.origin == Origin::Extern);
        self.nest.signature = Signature { result, arguments, takes_externs };
        self.store_all(&view, Scalar::Int(0.into()).into(), false)?;
        self.current.locals[0] = Some(view);
        self.run_body()
    }

    /// An argument of the entry point, or its result.
    fn exposed(&mut self, variable: &Variable, space: Space) -> Nested<(View, interface::Variable)> {
        let axes = self.axes_of(variable)?;
        let (view, shape) = (View::whole(self.stored(variable, &axes)?, &axes), self.fixed(&axes)?);
        self.nest.arrays[view.array()].space = Some(space);
        Ok((view, variable.described(shape)))
    }

    fn global(&mut self, id: usize) -> Nested<View> {
        let global = &self.context.program.globals[id];
        let axes = self.axes_of(&global.variable)?;
        let known = self.context.constants.iter().find(|known| known.variable.span == global.variable.span);
        let source = match (known, &global.value) {
            (_, None) => self.stored(&global.variable, &axes)?,
            (None, value) => return self.declared(&global.variable, value.as_ref()),
            (Some(known), _) => Source::constant(known, &mut self.nest.terms),
        };
        Ok(View::whole(source, &axes))
    }

    fn stored(&mut self, variable: &Variable, axes: &[Index]) -> Nested<Source> {
        self.new_array(&variable.name, axes, Role::Values).map(Source::Array)
    }

    fn new_array(&mut self, name: &str, axes: &[Index], role: Role) -> Nested<ArrayId> {
        let limit = self.context.options.limits.array_length as i64;
        let length = self.length_of(axes)?;
        self.require(length.clone().scaled(-1) + limit, self.span, "an array is too long")?;
        Ok(self.nest.array(name, self.facts.extremes(&length).1.clamp(1, limit), role))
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

    /// Goes on only if the condition is at least 0 in every iteration. The program is at fault where it is not.
    fn require(&mut self, condition: Index, span: Span, reason: &'static str) -> Nested<()> {
        if self.is_probing {
            return Ok(());
        }
        match self.facts.search(opposite(&condition)) {
            Search::Never => Ok(()),
            Search::Unknown => self.needs_known(&[condition], span, reason),
            Search::First(point) => self.wrong_at(&point, span, reason),
        }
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

    fn fixed(&self, axes: &[Index]) -> Nested<Shape> {
        let lengths = axes.iter().map(|axis| self.constant(axis, views::VARYING_LENGTH).map(|length| length as usize));
        Ok(Shape::new(&lengths.collect::<Nested<Vec<_>>>()?))
    }
}
