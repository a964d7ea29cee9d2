//! Builds and rewrites checked code, for the functions that the compiler adds to a program.

use super::program::{
    Binding, Call, Comparison, Expr, ExprNode, Function, Index, Kind, Operator, Origin, Place, Program, Rank, Stmt,
    StmtNode, Uses, Variable,
};
use crate::op::{IntOp, Op};
use crate::source::Span;

pub fn int(value: i64, span: Span) -> Expr {
    Expr::new(span, Kind::Int, ExprNode::Int(value), Vec::new())
}

pub fn real(value: f64, span: Span) -> Expr {
    Expr::new(span, Kind::Real, ExprNode::Real(value, format!("{value:?}")), Vec::new())
}

pub fn whole(variable: usize, axes: usize, span: Span) -> Place {
    Place { span, binding: Binding::Local(variable), indices: Vec::new(), rank: Rank::Known(axes) }
}

pub fn read(place: Place, kind: Kind) -> Expr {
    let (span, rank) = (place.span, place.rank);
    Expr { rank, is_constant: false, ..Expr::new(span, kind, ExprNode::Variable(place), Vec::new()) }
}

pub fn call(function: usize, kind: Kind, rank: Rank, operands: Vec<Expr>, span: Span) -> Expr {
    Expr { span, kind, rank, is_constant: false, node: ExprNode::Call(function), operands }
}

pub fn on_ints(left: Expr, op: IntOp, right: Expr) -> Expr {
    let span = left.span;
    left.then(Operator::Int(op), right, span)
}

pub fn on_reals(left: Expr, op: Op, right: Expr) -> Expr {
    let span = left.span;
    left.then(Operator::Real(op), right, span)
}

pub fn compare(left: Expr, comparison: Comparison, right: Expr) -> Expr {
    Expr::new(left.span, Kind::Int, ExprNode::Compare { comparison, steers: false }, vec![left, right])
}

pub fn select(condition: Expr, a: Expr, b: Expr) -> Expr {
    Expr::new(a.span, Kind::Real, ExprNode::Select, vec![condition, a, b])
}

/// Changes every part of an expression, its indices included, and each after its own parts.
pub fn rewrite(expr: &mut Expr, change: &mut dyn FnMut(&mut Expr)) {
    expr.operands.iter_mut().for_each(|operand| rewrite(operand, change));
    if let ExprNode::Variable(Place { indices, .. })
    | ExprNode::Derivative(Place { indices, .. })
    | ExprNode::Subscript(indices) = &mut expr.node
    {
        bounds(indices).for_each(|bound| rewrite(bound, change));
    }
    change(expr);
}

/// The ints in a subscript.
pub fn bounds(indices: &mut [Index]) -> impl Iterator<Item = &mut Expr> {
    indices
        .iter_mut()
        .flat_map(|index| match index {
            Index::Element(element) => [Some(&mut **element), None],
            Index::Slice(from, to) => [from.as_deref_mut(), to.as_deref_mut()],
        })
        .flatten()
}

impl Expr {
    /// What it mentions.
    pub fn uses(&self) -> Uses {
        let mut uses = Uses::default();
        rewrite(&mut self.clone(), &mut |part| note_use(&mut uses, part));
        uses
    }
}

pub fn note_use(uses: &mut Uses, expr: &Expr) {
    match expr.node {
        ExprNode::Variable(Place { binding: Binding::Global(id), .. })
        | ExprNode::Derivative(Place { binding: Binding::Global(id), .. }) => uses.globals.push(id),
        ExprNode::Call(function) | ExprNode::Library(_, function) => {
            uses.calls.push(Call { function, span: expr.span, depth: 0 });
        }
        _ => {}
    }
}

/// A function that returns a constant, as reals. It must not stand at the constant's span, by which that is known.
pub fn copy_of(program: &Program, global: usize, span: Span) -> Function {
    let constant = &program.globals[global].variable;
    let place = whole(0, constant.axes.len(), span);
    let value = read(Place { binding: Binding::Global(global), ..place.clone() }, constant.kind).into_real();
    let mut uses = value.uses();
    uses.globals.extend(constant.axes.iter().flat_map(|axis| program.mentioned_by(&axis.uses())));
    let body = vec![Stmt { span, node: StmtNode::Assign(place, None, value) }];
    let variables = vec![Variable { kind: Kind::Real, span, ..constant.clone() }];
    Function { variables, argument_count: 0, body, uses, origin: Origin::Imported }
}
