//! Numbers the slots, and fills the list that has an element for each.

use super::{Rewriter, Version};
use crate::check::build::{compare, int, on_ints, read, real, select, whole};
use crate::check::program::{Comparison, Expr, ExprNode, Index, Kind, Operator, Place, Rank, Stmt, StmtNode};
use crate::diagnostic::Fallible;
use crate::op::IntOp;
use crate::source::Span;

impl Rewriter<'_> {
    /// Returns the most slots that it takes, too.
    pub(super) fn measured<T>(
        &mut self,
        span: Span,
        write: impl FnOnce(&mut Self) -> Fallible<T>,
    ) -> Fallible<(T, Option<Expr>)> {
        let outer = self.most.replace(int(0, span));
        Ok((write(self)?, std::mem::replace(&mut self.most, outer)))
    }

    pub(super) fn reserve(&mut self, more: Option<Expr>) {
        let sum = |(most, more): (Expr, Expr)| if is_zero(&more) { most } else { on_ints(most, IntOp::Add, more) };
        self.most = self.most.take().zip(more).map(sum);
    }

    /// Where it can, an `if` takes the same slots whichever branch runs. The count then has a closed form in the loops
    /// around it, which a nest needs.
    pub(super) fn branches(&mut self, tests: &[Expr], bodies: &[Vec<Stmt>], span: Span) -> Fallible<()> {
        let (outer, own) = (self.counter, self.axes.len());
        let reached = self.remembered(read(whole(outer, 0, span), Kind::Int));
        self.counter = own;
        let (bodies, most) = self.measured(span, |it| bodies.iter().map(|body| it.inner_block(body)).collect())?;
        self.counter = outer;
        self.push(StmtNode::If(tests.to_vec(), bodies), span);
        self.reserve(most.clone());
        match most {
            Some(most) if is_zero(&most) => {}
            Some(most) => self.advance(most),
            None => self.push(StmtNode::Assign(whole(outer, 0, span), None, reached), span),
        }
        Ok(())
    }

    pub(super) fn advance(&mut self, count: Expr) {
        let span = count.span;
        let add = Operator::add(Kind::Int).at(span, false);
        self.push(StmtNode::Assign(whole(self.counter, 0, span), Some(add), count), span);
    }

    /// Takes one slot or an array of them, and returns their place in the list.
    pub(super) fn slots(&mut self, count: Option<Expr>, span: Span) -> Place {
        let first = self.remembered(read(whole(self.counter, 0, span), Kind::Int));
        // A slice in a branch that never runs may end before its start.
        let at_least_zero = |count: Expr| count.is_constant.then(|| on_ints(count, IntOp::Max, int(0, span)));
        self.reserve(count.clone().map_or(Some(int(1, span)), at_least_zero));
        let count = count.map(|count| self.remembered(count));
        self.advance(count.clone().unwrap_or(int(1, span)));
        let (index, axes) = match count {
            Some(count) => {
                (Index::Slice(Some(first.clone().into()), Some(on_ints(first, IntOp::Add, count).into())), 1)
            }
            None => (Index::Element(first.into()), 0),
        };
        Place { indices: vec![index], ..whole(self.list, axes, span) }
    }

    pub(super) fn fill(&mut self, slots: Place, sites: Expr, levels: Expr) {
        let span = slots.span;
        let within = |inner: Expr, (condition, truth): &(Expr, bool)| {
            let chosen = |condition: Expr, value: Expr| match truth {
                true => select(condition, value, real(0.0, span)),
                false => select(condition, real(0.0, span), value),
            };
            if condition.rank.is_scalar() {
                return chosen(condition.clone(), inner);
            }
            let choosers =
                Expr { rank: Rank::SCALAR, ..chosen(condition.clone(), real(1.0, span)).within(span, ExprNode::Sum) };
            select(compare(choosers, Comparison::Greater, real(0.0, span)), inner, real(0.0, span))
        };
        // As with `if`, the other side of a known condition may have an index out of range.
        let (known, others): (Vec<_>, Vec<_>) =
            self.conditions.iter().cloned().partition(|(it, _)| self.switches.knows_ints && is_of_scalar_ints(it));
        let value = match self.version {
            Version::Sites => sites,
            Version::Levels => others.iter().rev().fold(levels, within),
            Version::Count | Version::Held => return,
        };
        self.push(StmtNode::Assign(slots, None, value), span);
        for (condition, truth) in known.into_iter().rev() {
            let mut bodies = vec![Vec::from_iter(self.block.pop()), Vec::new()];
            bodies.rotate_left(usize::from(!truth));
            self.push(StmtNode::If(vec![condition], bodies), span);
        }
    }
}

fn is_zero(count: &Expr) -> bool {
    matches!(count.node, ExprNode::Int(0))
}

/// `None` unless constants alone tell.
pub fn in_all_iterations(each: Expr, ends: &[Expr]) -> Option<Expr> {
    match ends {
        _ if is_zero(&each) => Some(each),
        [from, to] if from.is_constant && to.is_constant => {
            let trips = on_ints(on_ints(to.clone(), IntOp::Subtract, from.clone()), IntOp::Max, int(0, each.span));
            Some(on_ints(trips, IntOp::Multiply, each))
        }
        _ => None,
    }
}

fn is_of_scalar_ints(expr: &Expr) -> bool {
    expr.kind == Kind::Int && expr.rank.is_scalar() && expr.operands.iter().all(is_of_scalar_ints)
}
