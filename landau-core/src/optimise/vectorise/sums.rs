//! Finds the totals of derivatives, whose terms may be added in any order.

use crate::ir::{Expr, Intrinsic, Local, Locals, Stmt, Width};
use crate::op::Op;

fn mentions(expr: &Expr, wanted: Local) -> bool {
    expr.any(&|inner| matches!(inner, Expr::Local(local) if *local == wanted))
}

fn uses(body: &[Stmt], wanted: Local) -> usize {
    let mut count = 0;
    body.iter().for_each(|statement| {
        statement
            .for_each_expr(&mut |expr| count += usize::from(matches!(expr, Expr::Local(local) if *local == wanted)))
    });
    count
}

/// If `expr` is `carrier` plus something: `rest` plus that. `None` within stands for zero.
fn without(expr: &Expr, carrier: Local, rest: Option<Expr>) -> Option<Option<Expr>> {
    let apply = |op, operands| Expr::Apply(op, Width::Scalar, operands);
    let sum = match expr {
        Expr::Local(local) if *local == carrier => return Some(rest),
        Expr::Apply(Op::Add, Width::Scalar, sides) => {
            let [own, other] =
                if mentions(&sides[0], carrier) { [&sides[0], &sides[1]] } else { [&sides[1], &sides[0]] };
            without(own, carrier, rest)?.map_or_else(|| other.clone(), |own| apply(Op::Add, vec![own, other.clone()]))
        }
        Expr::Apply(Op::Subtract, Width::Scalar, sides) => match without(&sides[0], carrier, rest)? {
            Some(own) => apply(Op::Subtract, vec![own, sides[1].clone()]),
            None => apply(Op::Negate, vec![sides[1].clone()]),
        },
        Expr::Intrinsic(Intrinsic::MultiplyAdd, Width::Scalar, operands) => match without(&operands[2], carrier, rest)?
        {
            Some(own) => Expr::Intrinsic(Intrinsic::MultiplyAdd, Width::Scalar, [&operands[..2], &[own]].concat()),
            None => apply(Op::Multiply, operands[..2].to_vec()),
        },
        _ => return None,
    };
    Some(Some(sum))
}

/// If the flat `body` only adds derivatives to `total`, the same body with each as `total = total + term`.
pub fn isolate_terms(body: &[Stmt], total: Local, locals: &Locals) -> Option<Vec<Stmt>> {
    let (mut changed, mut carrier, mut sums) = (body.to_vec(), total, 0);
    for statement in &mut changed {
        // A variable on the way now holds only what has been added so far.
        let rest = (carrier != total).then_some(Expr::Local(carrier));
        match statement {
            Stmt::Let { local, is_mutable, value, .. } if mentions(value, carrier) => {
                if *is_mutable || locals.primal.contains(local) || uses(body, *local) != 1 {
                    return None;
                }
                (*value, carrier) = (without(value, carrier, rest)??, *local);
            }
            Stmt::Assign(local, value) if *local == total => {
                *value = Expr::Apply(Op::Add, Width::Scalar, vec![Expr::Local(total), without(value, carrier, rest)??]);
                (carrier, sums) = (total, sums + 1);
            }
            _ => {}
        }
    }
    (carrier == total && uses(body, total) == sums).then_some(changed)
}
