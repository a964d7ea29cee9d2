//! Runs statements.

use super::{Interpreter, Number};
use crate::check::program::{Stmt, StmtNode};

impl Interpreter<'_> {
    pub(super) fn block(&mut self, statements: &[Stmt]) {
        statements.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Stmt) {
        match &statement.node {
            StmtNode::Declare(id, value) => {
                let value = value.as_ref().map(|value| self.evaluate(value));
                self.declare(*id, value);
            }
            StmtNode::Assign(target, update, value) => {
                let (part, values) = (self.part_of(target), self.evaluate(value));
                let values = if values.shape.is_scalar() { values.fitted(part.shape.clone()) } else { values };
                for (index, mut value) in part.indices().zip(values.elements) {
                    if let Some(update) = update {
                        let old = std::mem::replace(&mut self.array(target.binding).elements[index], Number::Known(0));
                        value = self.apply(*update, old, value);
                    }
                    self.array(target.binding).elements[index] = value;
                }
            }
            StmtNode::Annotate(target, columns, value) => self.annotate(target, columns, value.as_ref()),
            StmtNode::For(counter, bounds, body) => {
                let [from, to, step] = [0, 1, 2].map(|at| bounds.get(at).map_or(1, |bound| self.known(bound)));
                let indices = std::iter::successors(Some(from), |index| index.checked_add(step));
                for index in indices.take_while(|&index| if step > 0 { index < to } else { index > to }) {
                    self.current.locals[*counter].array = Number::Known(index).into();
                    self.block(body);
                }
            }
            StmtNode::If(tests, bodies) => {
                let arm = tests.iter().position(|test| self.known(test) != 0);
                self.block(&bodies[arm.unwrap_or(tests.len())]);
            }
            StmtNode::Print(label, value) => {
                let array = self.evaluate(value);
                let values: Vec<_> = array.elements.iter().map(|number| number.value().to_string()).collect();
                let label = label.as_ref().map_or_else(String::new, |label| format!("{label} = "));
                let (open, close) = if array.shape.is_scalar() { ("", "") } else { ("{", "}") };
                if !self.in_constant && !self.is_muted {
                    let place = self.sources.short_place(statement.span.start);
                    self.printed.push(format!("{place}: {label}{open}{}{close}", values.join(", ")));
                }
            }
            StmtNode::Block(body) => self.block(body),
        }
    }
}
