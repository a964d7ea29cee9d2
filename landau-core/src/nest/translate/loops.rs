//! Runs a loop once, with its counter for a symbol. If that meets an obstacle which needs the counter's value, this loop
//! alone is unrolled.

use super::checks::Need;
use super::views::{Source, View};
use super::{Scalar, Translator};
use crate::budget::cost;
use crate::check::program::{Binding, Expr, Kind, Origin, Place, Stmt, StmtNode};
use crate::ir::{Index, Local};
use crate::nest::facts::{Facts, divided};
use crate::nest::program::{Action, Bounds, Nested, Obstacle, Statement};
use crate::source::Span;
use std::mem::{replace, take};

const CARRIED: &str = "an int that is carried round the loop has no closed form";

type Body<'b, T> = dyn FnMut(&mut T, Index) -> Nested<()> + 'b;

/// Adds the int variables from outside that the statements assign to. `inner` gains those that they declare.
fn assigned_ints(statement: &Stmt, inner: &mut Vec<usize>, outer: &mut Vec<usize>) {
    match statement.node {
        StmtNode::Declare(id, _) => inner.push(id),
        StmtNode::Assign(Place { binding: Binding::Local(id), .. }, _, ref value) if value.kind == Kind::Int => {
            outer.extend((!inner.contains(&id) && !outer.contains(&id)).then_some(id))
        }
        _ => statement.inner().for_each(|statement| assigned_ints(statement, inner, outer)),
    }
}

impl Translator<'_, '_> {
    pub(super) fn for_each_below(&mut self, count: &Index, body: &mut Body<Self>) -> Nested<()> {
        let bounds = Bounds { counter: self.nest.locals.add("k"), from: 0.into(), to: count.clone() };
        self.run_loop(&bounds, Span::default(), &[], body)
    }

    pub(super) fn run_for(&mut self, counter: usize, bounds: &[Expr], body: &[Stmt], span: Span) -> Nested<()> {
        let (from, to) = (self.known(&bounds[0])?, self.known(&bounds[1])?);
        let step = bounds.get(2).map_or(Ok(1.into()), |step| self.known(step))?;
        if !self.facts.has_sizes()
            && self.constant(&step, "the step of a loop varies")?.unsigned_abs() > u32::MAX.into()
        {
            return self.fault();
        }
        self.require(Need::NotZero(&step), span)?;
        let own = self.nest.locals.add(&self.variable(Binding::Local(counter)).name);
        // A counter of generated code is never negative.
        let (bounds, first) = if step == 1.into() && self.facts.proves(&from) {
            (Bounds { counter: own, from, to }, Index::default())
        } else {
            let [size, sign] = self.magnitude_and_sign(&step);
            let distance = (to - &from) * &sign + &size - 1;
            let distance = if size.terms.is_empty() { distance } else { self.facts.max(&distance, &0.into()) };
            (Bounds { counter: own, from: 0.into(), to: self.facts.ratio(&distance, &size) }, from)
        };
        let (mut inner, mut carried) = (Vec::new(), Vec::new());
        body.iter().for_each(|statement| assigned_ints(statement, &mut inner, &mut carried));
        carried.retain(|&id| !matches!(self.current.locals[id], Some(View { source: Source::Array(_), .. })));
        let outcome = self.run_loop(&bounds, span, &carried, &mut |it, count| {
            it.current.locals[counter] = Some(View::int(count * &step + &first));
            it.block(body)
        });
        inner.into_iter().chain([counter]).for_each(|id| self.current.locals[id] = None);
        let is_written = self.current.function.origin != Origin::Library;
        outcome.map_err(|it| Box::new(Obstacle { in_loop: it.in_loop.or(is_written.then_some(span)), ..*it }))
    }

    fn run_loop(&mut self, bounds: &Bounds, span: Span, carried: &[usize], body: &mut Body<Self>) -> Nested<()> {
        let trips = bounds.trips();
        if let Some(trips) = trips.filter(|&trips| trips <= self.nest.tuning().short_list as i64) {
            return self.unrolled(&bounds.from, trips, span, body);
        }
        let (locals, count, outer_span) = (self.current.locals.clone(), self.statement_count, self.span);
        let Err(mut obstacle) = self.generic(bounds, span, carried, body) else { return Ok(()) };
        if !obstacle.counters.contains(&bounds.counter) {
            return Err(obstacle);
        }
        let Some(trips) = trips else {
            (bounds.to.clone() - &bounds.from).for_each_atom(&mut |atom| obstacle.counters.extend(atom.counter()));
            return Err(obstacle);
        };
        (self.current.locals, self.statement_count, self.span) = (locals, count, outer_span);
        // If the loop is too long to unroll, the first obstacle says why it had to be.
        self.unrolled(&bounds.from, trips, span, body)
            .map_err(|later| if self.spend(0).is_ok() { later } else { obstacle })
    }

    fn unrolled(&mut self, from: &Index, trips: i64, span: Span, body: &mut Body<Self>) -> Nested<()> {
        (0..trips).try_for_each(|trip| {
            self.spend(5)?;
            self.open.push((span, trip.into()));
            let outcome = body(self, from.clone() + trip);
            self.open.pop();
            outcome
        })
    }

    /// One iteration that stands for all. It is not emitted.
    pub(super) fn iteration(&mut self, bounds: &Bounds, span: Span, body: &mut Body<Self>) -> Nested<Statement> {
        let inner = bounds.enter(&self.facts);
        self.path.push((self.guard.clone(), bounds.clone()));
        let outer = (take(&mut self.out.body), take(&mut self.guard), replace(&mut self.facts, inner));
        self.open.push((span, Index::from(bounds.counter) - &bounds.from));
        self.would_spend(cost::ITERATION);
        let outcome = if self.facts.is_void() { Ok(()) } else { body(self, bounds.counter.into()) };
        self.open.pop();
        self.path.pop();
        let statements = replace(&mut self.out.body, outer.0);
        (self.guard, self.facts) = (outer.1, outer.2.with_premises_of(&self.nest.facts));
        outcome.map(|()| Statement::new(Action::Loop(bounds.clone(), statements), self.span))
    }

    fn generic(&mut self, bounds: &Bounds, span: Span, carried: &[usize], body: &mut Body<Self>) -> Nested<()> {
        let counter = Index::from(bounds.counter);
        let forms = if carried.is_empty() { Some(Vec::new()) } else { self.closed_forms(bounds, span, carried, body)? };
        let Some(forms) = forms else { return self.needs_known(&[counter], span, CARRIED) };
        let at = |facts: &Facts, count: &Index| {
            Vec::from_iter(forms.iter().map(|form| facts.substituted(form, &[(bounds.counter, count.clone())])))
        };
        let statement = self.iteration(bounds, span, &mut |it, count| {
            it.set_ints(carried, at(&it.facts, &count));
            body(it, count.clone())?;
            // The forms were a guess, which this proves by induction.
            let (ends, next) = (it.ints(carried), at(&it.facts, &(count.clone() + 1)));
            let holds = ends.is_some_and(|ends| ends.iter().zip(&next).all(|(a, b)| is_same(&it.facts, a, b)));
            if holds || it.is_probing { Ok(()) } else { it.needs_known(&[count], span, CARRIED) }
        })?;
        self.set_ints(carried, at(&self.facts, &self.facts.max(&bounds.to, &bounds.from)));
        self.emit(statement);
        Ok(())
    }

    /// `None` unless each is a scalar that is known while compiling.
    fn ints(&self, variables: &[usize]) -> Option<Vec<Index>> {
        let value = |&id: &usize| match &self.current.locals[id] {
            Some(View { source: Source::Ints(ints), axes, .. }) if axes.is_empty() => match &ints.values[0] {
                Scalar::Int(index) => Some(index.clone()),
                Scalar::Real(_) => None,
            },
            _ => None,
        };
        variables.iter().map(value).collect()
    }

    fn set_ints(&mut self, variables: &[usize], values: Vec<Index>) {
        variables.iter().zip(values).for_each(|(&id, value)| self.current.locals[id] = Some(View::int(value)));
    }

    /// What each carried int is when an iteration starts, from a trial in which it starts as a symbol.
    fn closed_forms(
        &mut self,
        bounds: &Bounds,
        span: Span,
        carried: &[usize],
        body: &mut Body<Self>,
    ) -> Nested<Option<Vec<Index>>> {
        let Some(firsts) = self.ints(carried) else { return Ok(None) };
        let symbols = Vec::from_iter(carried.iter().map(|_| self.nest.locals.add("")));
        self.set_ints(carried, symbols.iter().map(|&symbol| symbol.into()).collect());
        let (was_probing, count) = (replace(&mut self.is_probing, true), self.statement_count);
        let trial = self.iteration(bounds, span, body);
        (self.is_probing, self.statement_count) = (was_probing, count);
        if trial.is_err() {
            return self.spend(0).map(|()| None);
        }
        let (counter, facts) = (Index::from(bounds.counter), &self.facts);
        let form = |((first, end), symbol): ((Index, Index), &Local)| {
            let is_free = |index: &Index| !symbols.iter().any(|&symbol| index.depends_on(symbol));
            if is_free(&end) {
                let before = facts.substituted(&end, &[(bounds.counter, counter.clone() - 1)]);
                return Some((before - &first) * &facts.step(counter.clone() - &bounds.from - 1) + &first);
            }
            let change = Some(end - &(*symbol).into()).filter(is_free)?;
            let (slope, (_, rest)) =
                (change.stride(bounds.counter)?, divided(&change, |_, atom| atom.counter() == Some(bounds.counter)));
            let triangle = |count: &Index| count.clone() * count - count;
            let triangles = facts.quotient(&(triangle(&counter) - &triangle(&bounds.from)), 2);
            Some(first + &(rest * &(counter.clone() - &bounds.from)) + &triangles.scaled(slope))
        };
        Ok(self.ints(carried).and_then(|ends| firsts.into_iter().zip(ends).zip(&symbols).map(form).collect()))
    }
}

fn is_same(facts: &Facts, a: &Index, b: &Index) -> bool {
    facts.proves_equal(&facts.simplified(a), b)
}
