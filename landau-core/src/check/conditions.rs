//! Conditions: the ints that steer a program, and the first argument of `select`, where reals may be compared.

use super::Checker;
use super::program::{Comparison, Condition, Expr, ExprNode, Kind};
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
        let (condition, sides) = (self.condition(condition), sides.map(|side| self.expression(side)));
        let operands = condition.operands();
        if operands.iter().any(|operand| operand.kind == Kind::Real && !operand.is_constant) {
            self.uses.corners.push(span);
        }
        let is_constant = operands.into_iter().chain(&sides).all(|operand| operand.is_constant);
        let rank = condition.rank().wider(sides[0].rank).wider(sides[1].rank);
        Expr { is_constant, ..Expr::of_reals(span, rank, sides, |sides| ExprNode::Select(Box::new(condition), sides)) }
    }

    fn condition(&mut self, expr: &ast::Expr) -> Condition {
        self.nested(|checker| match &expr.node {
            ast::ExprNode::Not(inner) => Condition::Not(Box::new(checker.condition(inner))),
            ast::ExprNode::Chain(first, rest) if matches!(rest[0].0, Operator::And | Operator::Or) => {
                let parts = std::iter::once(&**first).chain(rest.iter().map(|(_, part)| part));
                let parts = parts.map(|part| checker.condition(part)).collect();
                if rest[0].0 == Operator::And { Condition::All(parts) } else { Condition::Any(parts) }
            }
            ast::ExprNode::Chain(first, rest) if matches!(rest[0].0, Operator::Compare(_)) => {
                let Operator::Compare(comparison) = rest[0].0 else { unreachable!("matched above") };
                let sides = [first, &rest[0].1].map(|side| checker.expression(side));
                let is_of_ints = Expr::common_kind(&sides) == Kind::Int;
                Condition::Compare(comparison, Box::new(if is_of_ints { sides } else { sides.map(Expr::into_real) }))
            }
            _ => {
                let mut test = checker.expression(expr);
                if test.kind == Kind::Real {
                    let problem =
                        Problem::error(test.span, "a condition must be a comparison or an int, but this is a real");
                    test = checker.invalid(problem.help("compare it, as in `x != 0`"));
                }
                let zero = Expr { is_constant: true, node: ExprNode::Int(0), ..Expr::invalid(expr.span) };
                Condition::Compare(Comparison::NotEqual, Box::new([test, zero]))
            }
        })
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
