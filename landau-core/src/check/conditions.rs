//! Conditions: the ints that steer a program, and the first argument of `select`, where reals may be compared.

use super::Checker;
use super::compose::reals;
use super::program::{Comparison, Expr, ExprNode, Kind};
use crate::diagnostic::Problem;
use crate::source::Span;
use crate::syntax::ast::{self, Operator};

impl Checker<'_> {
    /// An int scalar that steers the program. `what` names its job.
    pub(super) fn control(&mut self, expr: &ast::Expr, what: &str) -> Expr {
        let expr = self.expression(expr);
        if expr.kind == Kind::Int {
            return self.require_scalar(expr, what);
        }
        let help = self.select_to_write.clone().unwrap_or_else(|| {
            "no real may steer a program; compare reals in `select(c, a, b)`, and read a table with `lookup`".to_owned()
        });
        self.invalid(Problem::error(expr.span, format!("{what} must be an int, but this is a real")).help(help))
    }

    /// The condition of an `if`. Should it compare reals, the error shows the `select` to write.
    pub(super) fn condition_of_if(&mut self, test: &ast::Expr, body: &[ast::Stmt], otherwise: &[ast::Stmt]) -> Expr {
        let assignment = |body: &[ast::Stmt]| match body {
            [ast::Stmt { node: ast::StmtNode::Assign(target, None, value), .. }] => {
                Some([target.span, value.span].map(|span| self.sources.quote(span)))
            }
            _ => None,
        };
        let quoted = self.sources.quote(test.span);
        let test_text = without_parentheses(&quoted);
        let suggestion = match (assignment(body), assignment(otherwise)) {
            (Some([target, a]), Some([other, b])) if target == other => {
                format!("{target} = select({test_text}, {a}, {b})")
            }
            (Some([target, a]), _) if otherwise.is_empty() => format!("{target} = select({test_text}, {a}, {target})"),
            _ => format!("select({test_text}, a, b)"),
        };
        self.select_to_write =
            Some(format!("`if` is decided while compiling; to choose by a real, write `{suggestion}`"));
        let condition = self.control(test, "a condition");
        self.select_to_write = None;
        condition
    }

    pub(super) fn select(&mut self, condition: &ast::Expr, sides: [&ast::Expr; 2], span: Span) -> Expr {
        let condition = self.nested(|checker| checker.condition(condition, Some(span)));
        let sides = reals(sides.map(|side| self.expression(side)).into());
        Expr::new(span, Kind::Real, ExprNode::Select, std::iter::once(condition).chain(sides).collect())
    }

    /// An int that is 1 where the condition holds. Only that of the `select` at this span may compare reals, or arrays.
    pub(super) fn condition(&mut self, expr: &ast::Expr, select: Option<Span>) -> Expr {
        let span = select.unwrap_or(expr.span);
        let zero = Expr::new(span, Kind::Int, ExprNode::Int(0), Vec::new());
        let mut side =
            |side: &ast::Expr, what| if select.is_some() { self.expression(side) } else { self.control(side, what) };
        let (comparison, sides) = match (&expr.node, expr.operator()) {
            (_, Some(operator @ (Operator::And | Operator::Or))) => {
                let parts = expr.operands.iter().map(|part| self.nested(|checker| checker.condition(part, select)));
                return Expr::new(
                    span,
                    Kind::Int,
                    ExprNode::Either { is_or: operator == Operator::Or },
                    parts.collect(),
                );
            }
            (_, Some(Operator::Compare(comparison))) => {
                (comparison, [0, 1].map(|at| side(&expr.operands[at], "each side of a comparison")))
            }
            (ast::ExprNode::Not, _) => {
                (Comparison::Equal, [self.nested(|checker| checker.condition(&expr.operands[0], select)), zero])
            }
            _ => match side(expr, "a condition") {
                test if test.kind == Kind::Int => (Comparison::NotEqual, [test, zero]),
                test => {
                    let problem =
                        Problem::error(test.span, "a condition must be a comparison or an int, but this is a real");
                    return self.invalid(problem.help("compare it, as in `x != 0`"));
                }
            },
        };
        if sides.iter().any(|side| side.kind == Kind::Real && !side.is_constant) {
            self.uses.corners.push(span);
        }
        let node = ExprNode::Compare { comparison, steers: select.is_none() };
        Expr { kind: Kind::Int, ..Expr::of_common_kind(span, node, sides.into()) }
    }
}

/// Drops the pair that encloses the whole of `text`, if there is one.
fn without_parentheses(text: &str) -> &str {
    let is_balanced = |inner: &&str| {
        let step = |depth: usize, c| depth.checked_add_signed(isize::from(c == '(') - isize::from(c == ')'));
        inner.chars().try_fold(0, step).is_some()
    };
    text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).filter(is_balanced).map_or(text, str::trim)
}
