//! Runs statements, and carries on after one fails.

use super::arrays::Elementwise;
use super::list::List;
use super::record::Mark;
use super::value::{Origin, Value};
use super::variables::Contents;
use super::{Halt, Traced, Tracer};
use crate::budget::cost;
use crate::check::program::{Binding, Expr, Index, Kind, Operation, Place, Stmt, StmtNode};
use crate::diagnostic::{Problem, count};
use crate::shape::{Part, Shape};
use crate::source::Span;

impl Tracer<'_> {
    pub(super) fn block(&mut self, statements: &[Stmt]) -> Traced<()> {
        let is_built_in = self.current.is_built_in();
        for statement in statements {
            let has_failed = !self.failed.is_empty() && self.failed.contains(&statement.span);
            if !is_built_in {
                self.statement = statement.span.start;
            }
            self.spend(1, statement.span)?;
            if let Err(halt) = if has_failed { Err(Halt::Echo) } else { self.statement(statement) } {
                self.recover(halt, statement.span)?;
                self.forget_effects(statement);
            }
        }
        Ok(())
    }

    /// Records a failure that other statements can be checked in spite of, and passes on any other.
    pub(super) fn recover(&mut self, halt: Halt, span: Span) -> Traced<()> {
        match halt {
            Halt::Error(problem) => self.problems.push(problem),
            Halt::Echo => {}
            other => return Err(other),
        }
        self.failed.insert(span);
        Ok(())
    }

    /// Makes unknown the variables whose stale state could cause false errors.
    fn forget_effects(&mut self, statement: &Stmt) {
        self.budget.spent += 1;
        match &statement.node {
            StmtNode::Declare(id, _) => self.current.locals[*id] = None,
            StmtNode::Assign(Place { binding: Binding::Local(id), .. }, _, value) if value.kind == Kind::Int => {
                self.current.locals[*id] = None
            }
            _ => statement.inner().for_each(|inner| self.forget_effects(inner)),
        }
    }

    pub(super) fn statement(&mut self, statement: &Stmt) -> Traced<()> {
        match &statement.node {
            StmtNode::Declare(id, value) => self.declare(*id, value.as_ref()),
            StmtNode::Assign(target, update, value) => self.assign(target, *update, value, statement.span),
            StmtNode::Annotate(target, columns, value) => {
                self.annotate(target, columns, value.as_ref(), statement.span)
            }
            StmtNode::For(counter, bounds, body) => {
                let counting = self.counting(bounds)?;
                self.current.counters.push(*counter);
                let outcome = self.run_loop(*counter, counting, body, statement.span);
                self.current.counters.pop();
                outcome
            }
            StmtNode::If(tests, bodies) => {
                let body = self.chosen(tests, bodies)?;
                self.block(body)
            }
            StmtNode::Print(label, value) => self.print(label.as_deref(), value, statement.span),
            StmtNode::Block(body) => self.block(body),
        }
    }

    fn run_loop(
        &mut self,
        counter: usize,
        (from, step, trips): (i64, i64, u64),
        body: &[Stmt],
        span: Span,
    ) -> Traced<()> {
        self.afford_loop(trips, body, span)?;
        // Generated loops count as the source does where they can, and from zero otherwise.
        let first = if step == 1 && (0..=i64::from(u16::MAX)).contains(&from) { from } else { 0 };
        self.enter_loop(span, &self.variable(Binding::Local(counter)).name);
        self.current.locals[counter] = Some(Contents::new(List::single(Value::ZERO)));
        let mut inner = Vec::new();
        let is_sampled = self.would_sample(trips) && !body.iter().any(|line| self.changes_outer_int(line, &mut inner));
        self.iterate(0..trips, is_sampled, span, |tracer, trip| {
            tracer.trace.mark(Mark::Iteration((first as u64 + trip) as u32));
            let value = tracer.trace.constants.int(from.wrapping_add((trip as i64).wrapping_mul(step)));
            tracer.contents(Binding::Local(counter))?.list.values_mut()[0] = value;
            tracer.block(body)
        })
    }

    pub(super) fn enter_loop(&mut self, span: Span, counter_name: &str) {
        let names = &mut self.trace.loop_names;
        let site = *self.sites.entry((self.current.chain, span)).or_insert_with(|| names.push(counter_name.to_owned()));
        self.budget.spent += cost::NODE;
        self.trace.mark(Mark::Enter(site));
    }

    fn assign(&mut self, target: &Place, update: Option<Operation>, value: &Expr, span: Span) -> Traced<()> {
        let mut part = self.part_of(target)?;
        if target.rank.is_scalar() {
            let (index, mut value) = (part.first(), self.scalar(value)?);
            if let Some(update) = update {
                let old = self.contents(target.binding)?.list.get(index);
                value = self.apply(update, old, value)?;
            }
            return self.store(target.binding, index, &[value]);
        }
        let mut values = self.elementwise(value)?;
        let is_open = update.is_none() && matches!(target.indices[..], [Index::Slice(Some(_), None)]);
        match (values.shape(), &part.shape) {
            (&Shape::Vector(found), &Shape::Vector(length)) if is_open && found < length => {
                self.warn_once(span, || {
                    let message = format!("this fills only {} of a slice of {length}", count(found, "element"));
                    Problem::warning(span, message)
                        .help("the rest keep their values; write the slice's end to make that plain")
                });
                part = Part::stretch(part.first()..part.first() + found, Shape::Vector(found));
            }
            (found, wanted) if found.combined(wanted).is_none() => {
                return Err(self.mismatch(value.span, found, wanted, "the left side"));
            }
            _ => {}
        }
        if let Some(update) = update {
            let old = Elementwise::List(self.contents(target.binding)?.list.part(part.clone()));
            values =
                Elementwise::Chain { first: Box::new(old), rest: vec![(update, values)], shape: part.shape.clone() };
        }
        let values = self.elements(values, part.shape.len(), span)?;
        self.store_part(target.binding, &part, &values)
    }

    pub(super) fn store_part(&mut self, binding: Binding, part: &Part, mut values: &[Value]) -> Traced<()> {
        if part.as_range().is_some() {
            return self.store(binding, part.first(), values);
        }
        part.runs().try_for_each(|run| {
            self.store(binding, run.start, values.split_off(..run.len()).expect("the lengths agree"))
        })
    }

    fn store(&mut self, binding: Binding, start: usize, values: &[Value]) -> Traced<()> {
        let contents = self.contents(binding)?;
        if let Binding::Local(id) = binding
            && values.iter().all(|&value| value == Value::ZERO)
        {
            let old = &contents.list.values()[start..start + values.len()];
            if old.iter().all(|value| matches!(value.origin(), Origin::InitialZero(_))) {
                return Ok(());
            }
            if values.len() == contents.length {
                let shape = contents.list.shape.clone();
                return self.start_life(id, shape, None);
            }
        }
        let copied = if contents.list.is_fresh() { 0 } else { contents.length };
        contents.list.values_mut()[start..start + values.len()].copy_from_slice(values);
        let (first_cell, length) = (contents.first_cell, contents.length as u32);
        self.budget.spent += copied as u64;
        if let Some(first_cell) = first_cell {
            self.note_stored(values, first_cell + start as u32, first_cell + length);
        }
        Ok(())
    }
}
