//! Builds checked expressions from checked operands, and makes each conversion from int to real explicit.

use super::program::{Expr, ExprNode, IntStep, Kind, Rank};
use crate::op::{IntOp, Math, Op};
use crate::source::Span;

impl Expr {
    /// An int scalar fits wherever a value does, so one error causes no more.
    pub(super) fn invalid(span: Span) -> Self {
        Self { span, kind: Kind::Int, rank: Rank::SCALAR, is_constant: false, node: ExprNode::Invalid }
    }

    pub(super) fn is_invalid(&self) -> bool {
        match &self.node {
            ExprNode::ToReal(inner) => inner.is_invalid(),
            node => matches!(node, ExprNode::Invalid),
        }
    }

    /// Wraps the expression in an operation that keeps its shape.
    pub(super) fn map(self, span: Span, kind: Kind, node: impl FnOnce(Box<Self>) -> ExprNode) -> Self {
        Self { span, kind, rank: self.rank, is_constant: self.is_constant, node: node(Box::new(self)) }
    }

    pub(super) fn common_kind(operands: &[Self]) -> Kind {
        if operands.iter().all(|operand| operand.kind == Kind::Int) { Kind::Int } else { Kind::Real }
    }

    pub(super) fn of_reals<const N: usize>(
        span: Span,
        rank: Rank,
        operands: [Self; N],
        node: impl FnOnce(Box<[Self; N]>) -> ExprNode,
    ) -> Self {
        let is_constant = operands.iter().all(|operand| operand.is_constant);
        Self { span, kind: Kind::Real, rank, is_constant, node: node(Box::new(operands.map(Self::into_real))) }
    }

    /// An operation on two arrays, which is on ints if both are.
    pub(super) fn paired(
        self,
        other: Self,
        span: Span,
        rank: Rank,
        node: fn(Box<Self>, Box<Self>) -> ExprNode,
    ) -> Self {
        let (is_constant, pair) = (self.is_constant && other.is_constant, [self, other]);
        let kind = Self::common_kind(&pair);
        let [a, b] = if kind == Kind::Int { pair } else { pair.map(Self::into_real) };
        Self { span, kind, rank, is_constant, node: node(Box::new(a), Box::new(b)) }
    }

    pub(super) fn into_real(mut self) -> Self {
        if self.kind == Kind::Real {
            return self;
        }
        self.mark_becomes_real();
        let span = self.span;
        self.map(span, Kind::Real, ExprNode::ToReal)
    }

    fn mark_becomes_real(&mut self) {
        match &mut self.node {
            ExprNode::IntUnary(_, operand) => operand.mark_becomes_real(),
            ExprNode::Join(elements) => elements.iter_mut().for_each(Self::mark_becomes_real),
            ExprNode::IntChain(first, steps) => {
                first.mark_becomes_real();
                for step in steps {
                    step.becomes_real = true;
                    step.operand.mark_becomes_real();
                }
            }
            _ => {}
        }
    }

    /// `self op right` on reals. A chain grows in place, except that its scalar start stays apart: that is computed once.
    pub(super) fn then_real(self, op: Op, right: Self, span: Span) -> Self {
        let (mut left, right) = (self.into_real(), right.into_real());
        let (rank, is_constant) = (left.rank.wider(right.rank), left.is_constant && right.is_constant);
        let node = match &mut left.node {
            ExprNode::Chain(_, rest) if left.rank == rank && left.is_constant == is_constant => {
                rest.push((op, right));
                left.node
            }
            _ => ExprNode::Chain(Box::new(left), vec![(op, right)]),
        };
        Self { span, kind: Kind::Real, rank, is_constant, node }
    }

    pub(super) fn then_int(mut self, op: IntOp, operand: Self, span: Span) -> Self {
        let (rank, is_constant) = (self.rank.wider(operand.rank), self.is_constant && operand.is_constant);
        let step = IntStep { op, operand, becomes_real: false };
        let node = match &mut self.node {
            ExprNode::IntChain(_, steps) if self.rank == rank => {
                steps.push(step);
                self.node
            }
            _ => ExprNode::IntChain(Box::new(self), vec![step]),
        };
        Self { span, kind: Kind::Int, rank, is_constant, node }
    }

    /// `self ^ exponent` with a real result.
    pub(super) fn power(self, exponent: Self, span: Span) -> Self {
        let op = if exponent.kind == Kind::Int { Op::IntPower } else { Op::Math(Math::Pow) };
        self.then_real(op, exponent, span)
    }
}
