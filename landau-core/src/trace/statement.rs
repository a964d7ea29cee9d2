//! Runs statements, and carries on after one fails.

use super::arrays::{Elementwise, List};
use super::forecast::trips;
use super::record::{Action, EventKind, NONE};
use super::value::{Origin, Value};
use super::variables::Slot;
use super::{Halt, Operation, OperationKind, Traced, Tracer};
use crate::budget::cost;
use crate::check::program::{Binding, Expr, Kind, Place, Selection, Stmt, StmtNode, Update};
use crate::diagnostic::{Problem, count};
use crate::literal::Caption;
use crate::source::Span;

impl Tracer<'_> {
    pub(super) fn block(&mut self, statements: &[Stmt]) -> Traced<()> {
        for statement in statements {
            let has_failed = !self.failed.is_empty() && self.failed.contains(&statement.span);
            self.place = statement.span.start;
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

    fn statement(&mut self, statement: &Stmt) -> Traced<()> {
        match &statement.node {
            StmtNode::Declare(id, value) => self.declare(*id, value.as_ref()),
            StmtNode::Assign(target, update, value) => self.assign(target, *update, value, statement.span),
            StmtNode::Annotate(target, columns, value) => {
                self.annotate(target, columns, value.as_ref(), statement.span)
            }
            StmtNode::For(counter, from, to, body) => {
                let bounds = (self.known(from)?, self.known(to)?);
                self.current.counters.push(*counter);
                let outcome = self.run_loop(*counter, bounds, body, statement.span);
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

    fn run_loop(&mut self, counter: usize, (from, to): (i64, i64), body: &[Stmt], span: Span) -> Traced<()> {
        self.afford_loop((from, to), body, span)?;
        // Generated loops count as the source does where they can, and from zero otherwise.
        let first = if (0..=i64::from(u16::MAX)).contains(&from) { from } else { 0 };
        self.enter_loop(span, &self.variable(Binding::Local(counter)).name);
        self.current.slots[counter] = Some(Slot::new(List::single(Value::ZERO)));
        for step in 0..trips((from, to)) as i64 {
            self.spend(cost::ITERATION, span)?;
            self.trace.next_iteration((first + step) as u32);
            let value = self.trace.constants.int(from + step);
            self.slot(Binding::Local(counter))?.list.values_mut()[0] = value;
            self.block(body)?;
        }
        self.trace.event(EventKind::Exit);
        Ok(())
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
        let mut range = self.elements_of(target)?;
        let update = update.map(|update| match update {
            Update::Real(op) => Operation { kind: OperationKind::Real { op, is_constant: false }, span },
            Update::Int(op) => Operation { kind: OperationKind::Int { op, becomes_real: false }, span },
        });
        if !target.is_array {
            let mut value = self.scalar(value)?;
            if let Some(update) = update {
                let old = self.slot(target.binding)?.list.get(range.start);
                value = self.apply(update, old, value)?;
            }
            return self.store(target.binding, range.start, &[value]);
        }

        let mut values = self.elementwise(value)?;
        let found = values.length().unwrap_or(range.len());
        if found < range.len() && update.is_none() && matches!(target.selection, Selection::Slice(Some(_), None)) {
            self.warn_once(span, || {
                let message = format!("this fills only {} of a slice of {}", count(found, "element"), range.len());
                Problem::warning(span, message)
                    .help("the rest keep their values; write the slice's end to make that plain")
            });
            range.end = range.start + found;
        } else if found != range.len() {
            return Err(self.length_mismatch(value.span, found, range.len(), "the left side"));
        }
        if let Some(update) = update {
            let old = Elementwise::List(self.slot(target.binding)?.list.slice(range.clone()));
            values = Elementwise::Chain { first: Box::new(old), rest: vec![(update, values)], length: found };
        }
        let values = self.elements(values, found, span)?;
        self.store(target.binding, range.start, &values)
    }

    pub(super) fn store(&mut self, binding: Binding, start: usize, values: &[Value]) -> Traced<()> {
        let slot = self.slot(binding)?;
        if let Binding::Local(id) = binding
            && values.iter().all(|&value| value == Value::ZERO)
        {
            let old = &slot.list.values()[start..start + values.len()];
            if old.iter().all(|value| matches!(value.origin(), Origin::Blank(_))) {
                return Ok(());
            }
            if values.len() == slot.length {
                return self.start_life(id, values.len(), None);
            }
        }
        let copied = if slot.list.is_fresh() { 0 } else { slot.length };
        slot.list.values_mut()[start..start + values.len()].copy_from_slice(values);
        let (first_cell, length) = (slot.first_cell, slot.length as u32);
        self.budget.spent += copied as u64;
        if first_cell != NONE {
            self.note_stored(values, first_cell + start as u32, first_cell + length);
        }
        Ok(())
    }

    fn print(&mut self, label: Option<&str>, value: &Expr, span: Span) -> Traced<()> {
        let list = self.list(value)?;
        if self.in_constant {
            return Ok(());
        }
        let source = self.context.source;
        let label = label.map_or_else(String::new, |label| format!("{label} = "));
        let (open, close) = if value.is_array { ("{", "}\n") } else { ("", "\n") };
        let heading = format!("{}:{}: {label}{open}", source.file_name(), source.line(span.start));
        self.spend(cost::NODE * list.len() as u64, span)?;
        if list.len() == 0 {
            self.print_value(None, heading, close);
            return Ok(());
        }
        self.enter_loop(span, "k");
        for (index, &element) in list.values().iter().enumerate() {
            self.trace.next_iteration(index as u32);
            let before = if index == 0 { heading.clone() } else { ", ".to_owned() };
            self.print_value(Some(element), before, if index + 1 == list.len() { close } else { "" });
        }
        self.trace.event(EventKind::Exit);
        Ok(())
    }

    fn print_value(&mut self, value: Option<Value>, before: String, after: &str) {
        let caption = Caption { before, shows_value: value.is_some(), after: after.to_owned() };
        let captions = &mut self.trace.captions;
        let next = captions.len() as u32;
        let index = *self.captions.entry(caption).or_insert_with_key(|caption| {
            captions.push(caption.clone());
            next
        });
        self.push_node(Action::Print, self.trace.root(value.unwrap_or(Value::ZERO)), Value::from_bits(index));
    }
}
