//! Spells out a sum of scaled rows in vectors and scalars.
//!
//! Rows are often too short for `vectorise`'s masks to pay. Left to it, the benchmark `spacecraft` is 1.15 times
//! slower, and `geopotential_potential` 1.19 times.

use super::Lowerer;
use super::scalars::{fused_sum, negated};
use crate::ir::{Expr, Index, Intrinsic, Place, QUAD, Space, Stmt, Width};
use crate::literal::Constant;
use crate::op::{Factor, Op};

pub enum Source {
    One,
    /// The same number in every element.
    Scalar(Expr),
    Memory(Space, Index),
}

pub type Addend = (Factor<Expr>, Source);

/// `space[address..][..length] (+)= Σ addends`.
pub struct Sum {
    pub space: Space,
    pub address: Index,
    pub length: Index,
    pub adds: bool,
    pub addends: Vec<Addend>,
}

/// Without its sign.
fn unsigned_at((factor, source): &Addend, offset: &Index, width: Width) -> Expr {
    let scale = factor.term.clone().splat(width);
    let scaled = |source| match factor.term {
        Expr::Literal(Constant::Int(1)) => source,
        _ => Expr::Apply(Op::Multiply, width, vec![scale.clone(), source]),
    };
    let product = match source {
        Source::One => scale.clone(),
        Source::Scalar(value) => scaled(value.clone().splat(width)),
        Source::Memory(space, address) => {
            scaled(Expr::Load(Place { space: *space, index: address.clone().plus(offset.clone()), width }))
        }
    };
    let Some(guard) = factor.guard.clone() else { return product };
    Expr::Intrinsic(Intrinsic::Select, Width::Scalar, vec![guard, product, Expr::ZERO.splat(width)])
}

impl Sum {
    fn place(&self, offset: &Index, width: Width) -> Place {
        Place { space: self.space, index: self.address.clone().plus(offset.clone()), width }
    }
}

impl Lowerer<'_> {
    pub(super) fn sum(&mut self, mut sum: Sum, statements: &mut Vec<Stmt>) {
        if sum.length.as_constant() == Some(1) {
            let store = self.element(&sum, &Index::default(), Width::Scalar, statements);
            return statements.push(store);
        }
        for (factor, _) in &mut sum.addends {
            *factor = factor.clone().map(|scalar| self.locals.named("d", Width::Scalar, scalar, statements));
        }
        let signature = &self.trace.signature;
        let has_vectors = self.has_row_vectors
            && signature.is_array_of_reals(sum.space)
            && sum.addends.iter().all(|(_, source)| match *source {
                Source::Memory(space, _) => signature.is_array_of_reals(space),
                _ => true,
            });
        match sum.length.as_constant() {
            Some(length) if length < QUAD as i64 => {
                for offset in 0..length {
                    let store = self.element(&sum, &offset.into(), Width::Scalar, statements);
                    statements.push(store);
                }
            }
            Some(length) if length <= self.context.options.tuning.short_sum && has_vectors => {
                self.overlapping_quads(&sum, length, statements)
            }
            length => {
                let counter = self.locals.add("k");
                let widths: &[Width] = match length {
                    _ if !has_vectors => &[Width::Scalar],
                    Some(length) if length % 8 == 0 => &[Width::Wide],
                    Some(length) if length % 4 == 0 => &[Width::Wide, Width::Quad],
                    Some(length) if length % 8 < 4 => &[Width::Wide, Width::Scalar],
                    _ => &[Width::Wide, Width::Quad, Width::Scalar],
                };
                let phase = |&width: &Width| {
                    let mut body = Vec::new();
                    let store = self.element(&sum, &counter.into(), width, &mut body);
                    body.push(store);
                    (width, body)
                };
                let mut phases: Vec<_> = widths.iter().map(phase).collect();
                statements.push(match has_vectors {
                    true => Stmt::RowLoop { counter, length: sum.length, phases },
                    false => Stmt::repeat(counter, sum.length, phases.remove(0).1),
                });
            }
        }
    }

    /// The last vector overlaps its neighbour. All are computed before any is stored, so the overlap is harmless.
    fn overlapping_quads(&mut self, sum: &Sum, length: i64, statements: &mut Vec<Stmt>) {
        let mut stores = Vec::new();
        for offset in (0..length).step_by(4) {
            let mut store = self.element(sum, &offset.min(length - 4).into(), Width::Quad, statements);
            if let (Stmt::Store(_, value), false) = (&mut store, length == 4) {
                *value = self.locals.named("v", Width::Quad, value.clone(), statements);
            }
            stores.push(store);
        }
        statements.extend(stores);
    }

    /// The store of one element or vector. A long sum is broken up into `statements`.
    fn element(&mut self, sum: &Sum, offset: &Index, width: Width, statements: &mut Vec<Stmt>) -> Stmt {
        const TERMS_PER_STATEMENT: usize = 6;
        let old = || Expr::Load(sum.place(offset, width));
        // Adding the old value last keeps the chain from one iteration to the next short.
        let starts_with_old = sum.adds && sum.addends.len() == 1;
        let mut total = starts_with_old.then(old);
        for (index, addend) in sum.addends.iter().enumerate() {
            let (term, is_negative) = (unsigned_at(addend, offset, width), addend.0.is_negative);
            total = Some(match total {
                Some(total) if index > 0 && index % TERMS_PER_STATEMENT == 0 => {
                    fused_sum(self.locals.named("v", width, total, statements), term, is_negative, width)
                }
                Some(total) => fused_sum(total, term, is_negative, width),
                None if !is_negative => term,
                None => negated(term, width),
            });
        }
        let total = total.unwrap_or_else(|| Expr::ZERO.splat(width));
        let value = if sum.adds && !starts_with_old { Expr::Apply(Op::Add, width, vec![old(), total]) } else { total };
        Stmt::Store(sum.place(offset, width), value)
    }
}
