//! Splits a large body into functions. Compilers take more than linear time, and stack, on one large function.

use crate::ir::{Instructions, Stmt, Usage};

/// In statements and expressions.
pub const LARGEST_FUNCTION: usize = 3000;

const LARGEST_COPIED: usize = 300;

/// Returns the body and its parts.
pub fn split(mut body: Vec<Stmt>) -> (Vec<Stmt>, Vec<Vec<Stmt>>) {
    let mut splitter = Splitter::default();
    splitter.shrink(&mut body);
    (body, splitter.parts)
}

#[derive(Default)]
struct Splitter {
    parts: Vec<Vec<Stmt>>,
    usages: Vec<Usage>,
}

impl Splitter {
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
        if self.size(statements) <= LARGEST_FUNCTION {
            return;
        }
        for statement in statements.iter_mut() {
            match statement {
                Stmt::For { body, .. } | Stmt::With { body, .. } => self.shrink(body),
                Stmt::Switch { arms, .. } if self.size(&arms.concat()) > LARGEST_FUNCTION => {
                    for arm in arms {
                        self.shrink(arm);
                        *arm = vec![self.extract(std::mem::take(arm))];
                    }
                }
                _ => {}
            }
        }
        if statements.len() == 1 || self.size(statements) <= LARGEST_FUNCTION {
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
            if (size + added > LARGEST_FUNCTION || would_be_copied > LARGEST_COPIED) && !run.is_empty() {
                statements.push(self.extract(std::mem::take(&mut run)));
                (size, instructions) = (0, Instructions::Plain);
            }
            run.push(statement);
            (size, instructions) = (size + added, instructions.max(own));
        }
        statements.push(self.extract(run));
    }
}
