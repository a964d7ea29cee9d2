//! The number of elements of an expression, as an int expression. Other passes find it by running the program.

use crate::check::build::{int, on_ints, rewrite};
use crate::check::program::{Binding, Expr, ExprNode, Index, Place, Program, Rank, Routine};
use crate::op::IntOp;
use crate::source::Span;

pub struct Lengths<'a> {
    pub program: &'a Program,
    /// The axes of each variable of the function.
    pub locals: &'a [Vec<Expr>],
}

fn product(axes: Vec<Expr>, span: Span) -> Expr {
    axes.into_iter().reduce(|all, axis| on_ints(all, IntOp::Multiply, axis)).unwrap_or(int(1, span))
}

fn picked(axes: Vec<Expr>, indices: &[Index]) -> Vec<Expr> {
    let pick = |(at, axis): (usize, Expr)| match indices.get(at) {
        None => Some(axis),
        Some(Index::Element(_)) => None,
        Some(Index::Slice(from, to)) => {
            let end = to.as_deref().cloned().unwrap_or(axis);
            Some(from.iter().fold(end, |end, from| on_ints(end, IntOp::Subtract, Expr::clone(from))))
        }
    };
    axes.into_iter().enumerate().filter_map(pick).collect()
}

impl Lengths<'_> {
    /// `None` if it depends on whether some braces stack their items or lay them end to end.
    pub fn elements(&self, expr: &Expr) -> Option<Expr> {
        if let Some(axes) = self.axes(expr) {
            return Some(product(axes, expr.span));
        }
        let mut arrays = expr.operands.iter().filter(|operand| !operand.rank.is_scalar());
        match &expr.node {
            ExprNode::Join => expr
                .operands
                .iter()
                .try_fold(int(0, expr.span), |all, item| Some(on_ints(all, IntOp::Add, self.elements(item)?))),
            ExprNode::Transpose => self.elements(&expr.operands[0]),
            _ if is_elementwise(expr) => {
                arrays.find_map(|operand| self.elements(operand).filter(|_| is_array(operand)))
            }
            _ => None,
        }
    }

    fn axes(&self, expr: &Expr) -> Option<Vec<Expr>> {
        let (span, of) = (expr.span, |operand: usize| self.axes(&expr.operands[operand]));
        Some(match &expr.node {
            _ if expr.rank.is_scalar() => Vec::new(),
            ExprNode::Variable(place) => self.of_place(place),
            ExprNode::Subscript(indices) => picked(of(0)?, indices),
            ExprNode::Join if expr.operands.iter().all(|item| item.rank.is_scalar()) => {
                vec![int(expr.operands.len() as i64, span)]
            }
            ExprNode::Cross => vec![int(3, span)],
            ExprNode::Outer => [of(0)?, of(1)?].concat(),
            ExprNode::Transpose => of(0)?.into_iter().rev().collect(),
            ExprNode::MatrixProduct => [of(0)?.split_last()?.1, of(1)?.split_first()?.1].concat(),
            ExprNode::Lookup | ExprNode::Library(Routine::Interpolate, _) => of(1)?.split_off(1),
            ExprNode::Library(Routine::Solve, _) => of(1)?,
            ExprNode::Derivative(columns) => {
                vec![on_ints(self.elements(&expr.operands[0])?, IntOp::Multiply, product(self.of_place(columns), span))]
            }
            &ExprNode::Call(callee) => {
                let mut axes = self.program.functions[callee].result().axes.clone();
                let with_arguments = &mut |part: &mut Expr| {
                    if let ExprNode::Variable(Place { binding: Binding::Local(argument), .. }) = part.node {
                        *part = expr.operands[argument - 1].clone();
                    }
                };
                axes.iter_mut().for_each(|axis| rewrite(axis, with_arguments));
                axes
            }
            // A plain list takes the shape of what it is combined with.
            _ if is_elementwise(expr) => {
                let all = (0..expr.operands.len()).map(of).collect::<Option<Vec<_>>>()?;
                all.into_iter().max_by_key(Vec::len)?
            }
            _ => return None,
        })
    }

    fn of_place(&self, place: &Place) -> Vec<Expr> {
        let axes = match place.binding {
            Binding::Local(id) => &self.locals[id],
            Binding::Global(id) => &self.program.globals[id].variable.axes,
        };
        picked(axes.clone(), &place.indices)
    }
}

fn is_elementwise(expr: &Expr) -> bool {
    matches!(
        expr.node,
        ExprNode::ToReal
            | ExprNode::Unary(_)
            | ExprNode::Chain(_)
            | ExprNode::Compare { .. }
            | ExprNode::Either { .. }
            | ExprNode::Select
            | ExprNode::Library(Routine::Elementwise(_), _)
    )
}

/// Whether it surely is one.
fn is_array(expr: &Expr) -> bool {
    match expr.rank {
        Rank::Known(axes) => axes > 0,
        Rank::Unknown => {
            matches!(expr.node, ExprNode::Join) || is_elementwise(expr) && expr.operands.iter().any(is_array)
        }
    }
}
