//! Splits a large body into functions. Compilers take more than linear time, and stack, on one large function.

use crate::Tuning;
use crate::ir::{Function, Instructions, Stmt, Usage};

pub fn outline(function: &mut Function, tuning: &Tuning) {
    let mut splitter = Splitter { tuning, parts: Vec::new(), usages: Vec::new() };
    splitter.shrink(&mut function.body);
    function.parts = splitter.parts;
}

struct Splitter<'a> {
    tuning: &'a Tuning,
    parts: Vec<Vec<Stmt>>,
    usages: Vec<Usage>,
}

impl Splitter<'_> {
    fn size(&self, statements: &[Stmt]) -> usize {
        Usage::of(statements, &self.usages).size
    }

    fn extract(&mut self, statements: Vec<Stmt>) -> Stmt {
        self.usages.push(Usage::of(&statements, &self.usages));
        self.parts.push(statements);
        Stmt::Call { part: self.parts.len() - 1 }
    }

    /// Blocks share nothing but memory and counters, so any run of them can be a function. A block stays whole.
    fn shrink(&mut self, statements: &mut Vec<Stmt>) {
        if self.size(statements) <= self.tuning.largest_function {
            return;
        }
        for statement in statements.iter_mut() {
            match statement {
                Stmt::For { body, .. } | Stmt::With { body, .. } => self.shrink(body),
                Stmt::Switch { arms, .. } if self.size(&arms.concat()) > self.tuning.largest_function => {
                    for arm in arms {
                        self.shrink(arm);
                        *arm = vec![self.extract(std::mem::take(arm))];
                    }
                }
                _ => {}
            }
        }
        if statements.len() == 1 || self.size(statements) <= self.tuning.largest_function {
            return;
        }
        let (mut run, mut size, mut instructions) = (Vec::new(), 0, Instructions::Plain);
        for statement in std::mem::take(statements) {
            let Usage { size: added, instructions: own, .. } =
                Usage::of(std::slice::from_ref(&statement), &self.usages);
            // A function is compiled for as many CPU paths as any of its statements needs.
            let would_be_copied = if own > instructions {
                size
            } else if own < instructions {
                added
            } else {
                0
            };
            if (size + added > self.tuning.largest_part || would_be_copied > self.tuning.largest_copied)
                && !run.is_empty()
            {
                statements.push(self.extract(std::mem::take(&mut run)));
                (size, instructions) = (0, Instructions::Plain);
            }
            run.push(statement);
            (size, instructions) = (size + added, instructions.max(own));
        }
        statements.push(self.extract(run));
    }
}
