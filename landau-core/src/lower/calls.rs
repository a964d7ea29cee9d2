//! Spells out a call: an extern, a `print`, or the search of a table and the reading of a row.

use super::Reader;
use crate::diagnostic::Fallible;
use crate::ir::{Argument, Expr, Index, Place, Region, Routine, Space, Stmt, Width};
use crate::literal::Constant;
use crate::plan::schedule::script::{Command, Placed};
use crate::trace::record::Callee;

impl Reader<'_, '_> {
    pub fn call(&mut self, callee: Callee, results: u32, commands: &[Placed]) -> Fallible<()> {
        let [to] = self.indices(commands[0])?;
        let mut arguments =
            commands[1..].iter().map(|&command| self.argument(command)).collect::<Fallible<Vec<_>>>()?;
        let Argument::Single(guard) = arguments.remove(0) else { unreachable!("a guard is a scalar") };
        let region = Region { space: Space::Buffers, start: to.clone(), length: i64::from(results).into() };
        let store = |offset: Index, value| Stmt::Store(Place::scalar(Space::Buffers, to.clone().plus(offset)), value);
        let counter = self.lowerer.locals.add("k");
        let short_list = self.lowerer.context.options.tuning.short_list;
        let fill = |value: &dyn Fn(Index) -> Expr| match results as usize <= short_list {
            true => (0..i64::from(results)).map(|offset| store(offset.into(), value(offset.into()))).collect(),
            false => {
                vec![Stmt::repeat(counter, i64::from(results), vec![store(counter.into(), value(counter.into()))])]
            }
        };
        let body = match (callee, arguments.as_slice()) {
            (Callee::Extern(id), _) => {
                vec![Stmt::Routine { routine: Routine::Extern(id as usize), arguments, to: region }]
            }
            (Callee::Print(caption), [Argument::Single(value)]) => {
                vec![Stmt::Print(self.lowerer.trace.captions[caption].clone(), value.clone())]
            }
            (Callee::Search, _) => vec![Stmt::Routine { routine: Routine::Search, arguments, to: region }],
            (Callee::Tape(id), _) => {
                let tape = &self.lowerer.trace.tapes[id];
                self.lowerer.counts.row_multiply_adds += tape.multiply_adds * self.instances();
                self.lowerer.charge_table(tape.steps.len())?;
                vec![Stmt::Routine { routine: Routine::Tape(tape.steps.clone()), arguments, to: region }]
            }
            (Callee::Pick, [rows, Argument::Single(index)]) => {
                let row = self.lowerer.locals.add("row");
                let body = fill(&|offset| element(rows, Index::from(row).scaled(results.into()).plus(offset)));
                vec![Stmt::With {
                    counter: row,
                    index: index.clone(),
                    count: (rows.len().constant / i64::from(results)).into(),
                    body,
                }]
            }
            _ => unreachable!("a table with one row is never searched"),
        };
        match guard {
            Expr::Literal(Constant::Int(1..)) => self.statements.extend(body),
            // What the losing side of a `select` makes of the results is dropped, but must not be slow or undefined.
            condition => self.statements.push(Stmt::If { condition, body, otherwise: fill(&|_| Expr::ZERO) }),
        }
        Ok(())
    }

    fn argument(&mut self, command: Placed) -> Fallible<Argument> {
        Ok(match command.command {
            Command::Array { space, length } => {
                let [start] = self.indices(command)?;
                Argument::Memory(Region { space, start, length: i64::from(length).into() })
            }
            Command::Table { list } => {
                let trace = self.lowerer.trace;
                self.lowerer.budget.spend(trace.lists[list].len() as u64)?;
                Argument::Table(trace.lists[list].iter().filter_map(|&value| trace.constants.get(value)).collect())
            }
            _ => Argument::Single(self.input(command)?),
        })
    }
}

fn element(array: &Argument, index: Index) -> Expr {
    match array {
        Argument::Single(only) => only.clone(),
        Argument::Memory(Region { space, start, .. }) => Expr::Load(Place::scalar(*space, start.clone().plus(index))),
        Argument::Table(table) => Expr::Lookup(table.clone(), index, Width::Scalar),
    }
}
