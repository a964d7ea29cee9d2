//! Computes the sine and the cosine of an angle together, which costs the bundled library no more than one of them.
//!
//! The compilers of C and Rust do this for the system's library.

use super::Optimiser;
use crate::ir::{Expr, Local, Stmt, Width};
use crate::op::{Math, Op};

/// Which of the two it is, and its angle.
fn circular(expr: &Expr) -> Option<(usize, &Expr)> {
    match expr {
        Expr::Apply(Op::Math(Math::Sin), _, angle) => Some((0, &angle[0])),
        Expr::Apply(Op::Math(Math::Cos), _, angle) => Some((1, &angle[0])),
        _ => None,
    }
}

impl Optimiser<'_> {
    pub fn pair_angles(&mut self, statements: &mut Vec<Stmt>) {
        statements.iter_mut().flat_map(Stmt::bodies_mut).for_each(|body| self.pair_angles(body));
        // Per angle: the statement that first uses it, its width, and which of the two are wanted.
        let mut angles: Vec<(Local, usize, Width, [bool; 2])> = Vec::new();
        for (at, statement) in statements.iter().enumerate() {
            for value in statement.values() {
                value.for_each(&mut |expr| {
                    // An angle that is not in a variable is used only once.
                    if let (Some((which, &Expr::Local(angle))), Expr::Apply(_, width, _)) = (circular(expr), expr) {
                        let known = angles.iter().position(|&(other, ..)| other == angle).unwrap_or_else(|| {
                            angles.push((angle, at, *width, [false; 2]));
                            angles.len() - 1
                        });
                        angles[known].3[which] = true;
                    }
                });
            }
        }
        for (angle, at, width, _) in angles.into_iter().rev().filter(|(.., wanted)| *wanted == [true; 2]) {
            if statements
                .iter()
                .any(|statement| statement.any(&|inner| matches!(inner, Stmt::Assign(local, _) if *local == angle)))
            {
                continue;
            }
            let results = ["sine", "cosine"].map(|name| self.locals.add(name));
            for value in statements[at..].iter_mut().flat_map(Stmt::values_mut) {
                value.for_each_mut(&mut |expr| {
                    if let Some((which, &Expr::Local(other))) = circular(expr)
                        && other == angle
                    {
                        *expr = Expr::Local(results[which]);
                    }
                });
            }
            statements.insert(at, Stmt::SinCos { results, width, angle: Expr::Local(angle) });
        }
    }
}
