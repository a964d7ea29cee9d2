//! Builds checked expressions from checked operands, and makes each conversion from int to real explicit.

use super::program::{Expr, ExprNode, Kind, Operator, Rank};
use crate::diagnostic::Problem;
use crate::op::{Math, Op};
use crate::source::Span;

impl Expr {
    /// It has the rank of its widest operand, and is constant if they all are.
    pub fn new(span: Span, kind: Kind, node: ExprNode, operands: Vec<Self>) -> Self {
        let rank = operands.iter().fold(Rank::SCALAR, |rank, operand| rank.wider(operand.rank));
        Self { span, kind, rank, is_constant: operands.iter().all(|operand| operand.is_constant), node, operands }
    }

    /// On ints if all the operands are, and otherwise on reals.
    pub(super) fn of_common_kind(span: Span, node: ExprNode, operands: Vec<Self>) -> Self {
        let kind = Self::common_kind(&operands);
        Self::new(span, kind, node, if kind == Kind::Int { operands } else { reals(operands) })
    }

    pub(super) fn common_kind(operands: &[Self]) -> Kind {
        if operands.iter().all(|operand| operand.kind == Kind::Int) { Kind::Int } else { Kind::Real }
    }

    /// An int scalar fits wherever a value does, so one error causes no more.
    pub(super) fn invalid(span: Span) -> Self {
        Self { is_constant: false, ..Self::new(span, Kind::Int, ExprNode::Invalid, Vec::new()) }
    }

    pub(super) fn is_invalid(&self) -> bool {
        matches!(self.node, ExprNode::Invalid) || matches!(self.node, ExprNode::ToReal) && self.operands[0].is_invalid()
    }

    /// Whether it is, or is computed element by element from, a derivative that one would take for a matrix.
    fn is_flat_derivative(&self) -> bool {
        self.rank == Rank::Known(1)
            && match &self.node {
                ExprNode::Derivative(columns) => !columns.rank.is_scalar() && !self.operands[0].rank.is_scalar(),
                ExprNode::Unary(_) | ExprNode::Chain(_) | ExprNode::Select | ExprNode::Transpose => {
                    self.operands.iter().any(Self::is_flat_derivative)
                }
                _ => false,
            }
    }

    /// Makes it the only operand of a node.
    pub fn within(self, span: Span, node: ExprNode) -> Self {
        Self::new(span, self.kind, node, vec![self])
    }

    pub fn into_real(mut self) -> Self {
        if self.kind == Kind::Real {
            return self;
        }
        self.mark_becomes_real();
        Self::new(self.span, Kind::Real, ExprNode::ToReal, vec![self])
    }

    fn mark_becomes_real(&mut self) {
        match &mut self.node {
            ExprNode::Chain(operations) => operations.iter_mut().for_each(|operation| operation.becomes_real = true),
            ExprNode::Unary(_) | ExprNode::Join => {}
            _ => return,
        }
        self.operands.iter_mut().for_each(Self::mark_becomes_real);
    }

    fn suited_to(self, operator: Operator) -> Self {
        if let Operator::Int(_) = operator { self } else { self.into_real() }
    }

    pub fn unary(self, operator: Operator, span: Span) -> Self {
        let node = ExprNode::Unary(operator.at(span, self.is_constant));
        self.suited_to(operator).within(span, node)
    }

    /// `self operator right`. A chain grows in place, except that its scalar start stays apart: that is computed once.
    pub fn then(self, operator: Operator, right: Self, span: Span) -> Self {
        let (mut left, right) = (self.suited_to(operator), right.suited_to(operator));
        let (rank, is_constant) = (left.rank.wider(right.rank), left.is_constant && right.is_constant);
        let operation = operator.at(span.to(right.span), is_constant);
        match &mut left.node {
            ExprNode::Chain(operations) if left.rank == rank => {
                operations.push(operation);
                left.operands.push(right);
                Self { span, is_constant, ..left }
            }
            _ => Self::new(span, left.kind, ExprNode::Chain(vec![operation]), vec![left, right]),
        }
    }

    /// `self ^ exponent` with a real result.
    pub(super) fn power(self, exponent: Self, span: Span) -> Self {
        let op = if exponent.kind == Kind::Int { Op::IntPower } else { Op::Math(Math::Pow) };
        self.then(Operator::Real(op), exponent, span)
    }
}

/// A fault in the shapes of some operands, with other help if one is a derivative that stands for a matrix.
pub fn advised(problem: Problem, operands: &[Expr]) -> Problem {
    if operands.iter().any(Expr::is_flat_derivative) {
        problem.help("a derivative is a plain list; store it in a matrix first, as in `real[m, n] J = u ' p`")
    } else {
        problem
    }
}

pub fn reals(operands: Vec<Expr>) -> Vec<Expr> {
    operands.into_iter().map(Expr::into_real).collect()
}
