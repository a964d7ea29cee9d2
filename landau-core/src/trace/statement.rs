//! Runs statements, and carries on after one fails.

use super::arrays::Elementwise;
use super::forecast::trips;
use super::list::List;
use super::record::EventKind;
use super::value::{Origin, Value};
use super::variables::Slot;
use super::{Halt, Operation, OperationKind, Traced, Tracer};
use crate::budget::cost;
use crate::check::program::{Binding, Counting, Expr, Index, Kind, Place, Stmt, StmtNode, Update};
use crate::diagnostic::{Problem, count};
use crate::shape::{Part, Shape};
use crate::source::Span;

impl Tracer<'_> {
    pub(super) fn block(&mut self, statements: &[Stmt]) -> Traced<()> {
        let is_built_in = self.current.is_built_in();
        for statement in statements {
            let has_failed = !self.failed.is_empty() && self.failed.contains(&statement.span);
            if !is_built_in {
                self.place = statement.span.start;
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
        let bodies: Vec<&Vec<Stmt>> = match &statement.node {
            StmtNode::Declare(id, _) => return self.current.slots[*id] = None,
            StmtNode::Assign(Place { binding: Binding::Local(id), .. }, _, value) if value.kind == Kind::Int => {
                return self.current.slots[*id] = None;
            }
            StmtNode::For(.., body) | StmtNode::Block(body) => vec![body],
            StmtNode::If(arms, otherwise) => arms.iter().map(|(_, body)| body).chain([otherwise]).collect(),
            _ => Vec::new(),
        };
        self.budget.spent += 1;
        bodies.into_iter().flatten().for_each(|statement| self.forget_effects(statement));
    }

    pub(super) fn statement(&mut self, statement: &Stmt) -> Traced<()> {
        match &statement.node {
            StmtNode::Declare(id, value) => self.declare(*id, value.as_ref()),
            StmtNode::Assign(target, update, value) => self.assign(target, *update, value, statement.span),
            StmtNode::Annotate(target, columns, value) => {
                self.annotate(target, columns, value.as_ref(), statement.span)
            }
            StmtNode::For(counter, Counting { from, to, step }, body) => {
                let bounds = (self.known(from)?, self.known(to)?);
                let step = step.as_ref().map_or(Ok(1), |step| self.step(step))?;
                self.current.counters.push(*counter);
                let outcome = self.run_loop(*counter, bounds, step, body, statement.span);
                self.current.counters.pop();
                outcome
            }
            StmtNode::If(arms, otherwise) => {
                for (condition, body) in arms {
                    if self.known(condition)? != 0 {
                        return self.block(body);
                    }
                }
                self.block(otherwise)
            }
            StmtNode::Print(label, value) => self.print(label.as_deref(), value, statement.span),
            StmtNode::Block(body) => self.block(body),
        }
    }

    fn step(&mut self, step: &Expr) -> Traced<i64> {
        match self.known(step)? {
            0 => Err(self.fail(
                Problem::error(step.span, "the step of a loop cannot be 0").help("count up with 1, or down with -1"),
            )),
            step => Ok(step),
        }
    }

    fn run_loop(&mut self, counter: usize, (from, to): (i64, i64), step: i64, body: &[Stmt], span: Span) -> Traced<()> {
        let trips = trips(if step > 0 { (from, to) } else { (to, from) }).div_ceil(step.unsigned_abs());
        self.afford_loop(trips, body, span)?;
        // Generated loops count as the source does where they can, and from zero otherwise.
        let first = if step == 1 && (0..=i64::from(u16::MAX)).contains(&from) { from } else { 0 };
        self.enter_loop(span, &self.variable(Binding::Local(counter)).name);
        self.current.slots[counter] = Some(Slot::new(List::single(Value::ZERO)));
        let is_sampled = self.would_sample(trips) && !self.changes_outer_int(body, &mut Vec::new());
        self.iterate(0..trips, is_sampled, span, |tracer, trip| {
            tracer.trace.next_iteration((first as u64 + trip) as u32);
            let value = tracer.trace.constants.int(from.wrapping_add((trip as i64).wrapping_mul(step)));
            tracer.slot(Binding::Local(counter))?.list.values_mut()[0] = value;
            tracer.block(body)
        })
    }

    pub(super) fn enter_loop(&mut self, span: Span, counter_name: &str) {
        let names = &mut self.trace.loop_names;
        let site = *self.sites.entry((self.current.chain, span)).or_insert_with(|| {
            names.push(counter_name.to_owned());
            names.len() as u32 - 1
        });
        self.budget.spent += cost::NODE;
        self.trace.event(EventKind::Enter { site });
    }

    fn assign(&mut self, target: &Place, update: Option<Update>, value: &Expr, span: Span) -> Traced<()> {
        let mut part = self.part_of(target)?;
        let update = update.map(|update| match update {
            Update::Real(op) => Operation { kind: OperationKind::Real { op, is_constant: false }, span },
            Update::Int(op) => Operation { kind: OperationKind::Int { op, becomes_real: false }, span },
        });
        if target.rank.is_scalar() {
            let (index, mut value) = (part.first(), self.scalar(value)?);
            if let Some(update) = update {
                let old = self.slot(target.binding)?.list.get(index);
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
            let old = Elementwise::List(self.slot(target.binding)?.list.part(part.clone()));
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
        let slot = self.slot(binding)?;
        if let Binding::Local(id) = binding
            && values.iter().all(|&value| value == Value::ZERO)
        {
            let old = &slot.list.values()[start..start + values.len()];
            if old.iter().all(|value| matches!(value.origin(), Origin::Blank(_))) {
                return Ok(());
            }
            if values.len() == slot.length {
                let shape = slot.list.shape.clone();
                return self.start_life(id, shape, None);
            }
        }
        let copied = if slot.list.is_fresh() { 0 } else { slot.length };
        slot.list.values_mut()[start..start + values.len()].copy_from_slice(values);
        let (first_cell, length) = (slot.first_cell, slot.length as u32);
        self.budget.spent += copied as u64;
        if let Some(first_cell) = first_cell {
            self.note_stored(values, first_cell + start as u32, first_cell + length);
        }
        Ok(())
    }
}
