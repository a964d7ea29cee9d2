//! Types expressions, and makes each conversion from int to real explicit.

use super::Checker;
use super::program::{Call, Expr, ExprNode, IntStep, Kind, Selection};
use super::scope::{Meaning, Role};
use crate::diagnostic::{Problem, count};
use crate::op::{IntOp, Math, Op};
use crate::source::Span;
use crate::syntax::ast::{self, Operator};

pub fn real_op(operator: Operator) -> Op {
    match operator {
        Operator::Add => Op::Add,
        Operator::Subtract => Op::Subtract,
        Operator::Multiply => Op::Multiply,
        Operator::Divide => Op::Divide,
        _ => Op::Math(Math::Pow),
    }
}

pub fn int_op(operator: Operator) -> IntOp {
    match operator {
        Operator::Add => IntOp::Add,
        Operator::Subtract => IntOp::Subtract,
        Operator::Multiply => IntOp::Multiply,
        Operator::Divide => IntOp::Divide,
        Operator::Remainder => IntOp::Remainder,
        _ => IntOp::Power,
    }
}

impl Expr {
    /// An int scalar fits wherever a value does, so one error causes no more.
    pub(super) fn invalid(span: Span) -> Self {
        Self { span, kind: Kind::Int, is_array: false, is_constant: false, node: ExprNode::Invalid }
    }

    pub(super) fn is_invalid(&self) -> bool {
        match &self.node {
            ExprNode::ToReal(inner) => inner.is_invalid(),
            node => matches!(node, ExprNode::Invalid),
        }
    }

    /// Wraps the expression in an operation that keeps its shape.
    pub(super) fn map(self, span: Span, kind: Kind, node: impl FnOnce(Box<Self>) -> ExprNode) -> Self {
        Self { span, kind, is_array: self.is_array, is_constant: self.is_constant, node: node(Box::new(self)) }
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
            ExprNode::Array(elements) => elements.iter_mut().for_each(Self::mark_becomes_real),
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
        let (is_array, is_constant) = (left.is_array || right.is_array, left.is_constant && right.is_constant);
        let node = match &mut left.node {
            ExprNode::Chain(_, rest) if left.is_array == is_array && left.is_constant == is_constant => {
                rest.push((op, right));
                left.node
            }
            _ => ExprNode::Chain(Box::new(left), vec![(op, right)]),
        };
        Self { span, kind: Kind::Real, is_array, is_constant, node }
    }

    pub(super) fn then_int(mut self, op: IntOp, operand: Self, span: Span) -> Self {
        let (is_array, is_constant) = (self.is_array || operand.is_array, self.is_constant && operand.is_constant);
        let step = IntStep { op, operand, becomes_real: false };
        let node = match &mut self.node {
            ExprNode::IntChain(_, steps) if self.is_array == is_array => {
                steps.push(step);
                self.node
            }
            _ => ExprNode::IntChain(Box::new(self), vec![step]),
        };
        Self { span, kind: Kind::Int, is_array, is_constant, node }
    }

    /// `self ^ exponent` with a real result.
    pub(super) fn power(self, mut exponent: Self, span: Span) -> Self {
        if exponent.kind == Kind::Real || exponent.is_array || !exponent.is_constant {
            return self.then_real(Op::Math(Math::Pow), exponent, span);
        }
        exponent.mark_becomes_real();
        self.into_real().map(span, Kind::Real, |base| ExprNode::WholePower(base, Box::new(exponent)))
    }
}

impl Checker<'_> {
    pub(super) fn expression(&mut self, expr: &ast::Expr) -> Expr {
        self.nested(|checker| checker.try_expression(expr).unwrap_or_else(|problem| checker.invalid(problem)))
    }

    /// An int scalar that steers the program. `what` names its job.
    pub(super) fn control(&mut self, expr: &ast::Expr, what: &str) -> Expr {
        let expr = self.expression(expr);
        self.require_int_scalar(expr, what)
    }

    fn require_int_scalar(&mut self, expr: Expr, what: &str) -> Expr {
        if expr.kind == Kind::Real {
            let help =
                "no real may steer a program, which keeps it differentiable; use ints, constants and loop variables";
            self.invalid(Problem::error(expr.span, format!("{what} must be an int, but this is a real")).help(help))
        } else if expr.is_array {
            let problem = Problem::error(expr.span, format!("{what} must be a scalar, but this is an array"));
            self.invalid(problem.help("pick one element with `[i]`"))
        } else {
            expr
        }
    }

    fn try_expression(&mut self, expr: &ast::Expr) -> Result<Expr, Problem> {
        let span = expr.span;
        match &expr.node {
            ast::ExprNode::Number(text) => self.number(text, span),
            ast::ExprNode::Name(name) => self.read(name, None, span),
            ast::ExprNode::Call(name, arguments) => self.call(name, arguments, span),
            ast::ExprNode::Array(elements) => self.array(elements, span),
            ast::ExprNode::Subscript(base, subscript) => match &base.node {
                ast::ExprNode::Name(name) => self.read(name, Some(subscript), span),
                _ => self.select(base, subscript, span),
            },
            ast::ExprNode::Derivative(operand, columns) => {
                let (operand, columns) = (self.expression(operand).into_real(), self.columns(columns)?);
                let is_array = operand.is_array || columns.is_array;
                let node = ExprNode::Derivative(Box::new(operand), columns);
                Ok(Expr { span, kind: Kind::Real, is_array, is_constant: false, node })
            }
            ast::ExprNode::Negate(operand) => {
                let operand = self.expression(operand);
                Ok(match operand.kind {
                    Kind::Real => operand.map(span, Kind::Real, |operand| ExprNode::Unary(Op::Negate, operand)),
                    Kind::Int => operand.map(span, Kind::Int, |operand| ExprNode::IntUnary(IntOp::Negate, operand)),
                })
            }
            ast::ExprNode::Not(operand) => Ok(self.control(operand, "a condition").map(span, Kind::Int, ExprNode::Not)),
            ast::ExprNode::Chain(first, rest) => self.chain(first, rest, span),
        }
    }

    fn number(&self, text: &str, span: Span) -> Result<Expr, Problem> {
        let (kind, node) = if text.bytes().all(|byte| byte.is_ascii_digit()) {
            let overflow = || Problem::error(span, "this int overflows 64 bits").help("add `.0` to make it a real");
            (Kind::Int, ExprNode::Int(text.parse().map_err(|_| overflow())?))
        } else {
            let value: f64 = text.parse().expect("the grammar's numbers are Rust's too");
            if value.is_infinite() && self.options.precision.folds_constants() {
                return Err(Problem::error(span, "this number overflows a double").help("the largest is about 1.8e308"));
            }
            (Kind::Real, ExprNode::Real(value, text.to_owned()))
        };
        Ok(Expr { span, kind, is_array: false, is_constant: true, node })
    }

    fn read(&mut self, name: &ast::Name, subscript: Option<&ast::Subscript>, span: Span) -> Result<Expr, Problem> {
        let place = self.place(name, subscript, span)?;
        let (variable, role) = self.describe(place.binding);
        if role == Role::Parameter {
            return Err(Problem::error(span, format!("`{}` is a parameter, and has no value", name.text))
                .help("a parameter only stands right of `'`; to use a value, make it an argument"));
        }
        let is_constant = role == Role::Constant && place.selection.is_constant();
        Ok(Expr { span, kind: variable.kind, is_array: place.is_array, is_constant, node: ExprNode::Read(place) })
    }

    fn select(&mut self, base: &ast::Expr, subscript: &ast::Subscript, span: Span) -> Result<Expr, Problem> {
        let (base, selection) = (self.expression(base), self.selection(subscript));
        if base.is_invalid() {
            return Ok(base);
        }
        if !base.is_array {
            return Err(Problem::error(base.span, "this is a scalar, not an array")
                .help("arrays have one dimension; write `a[columns * i + j]`"));
        }
        let is_array = !matches!(selection, Selection::Element(_));
        let is_constant = base.is_constant && selection.is_constant();
        Ok(Expr { span, kind: base.kind, is_array, is_constant, node: ExprNode::Select(Box::new(base), selection) })
    }

    fn array(&mut self, elements: &[ast::Expr], span: Span) -> Result<Expr, Problem> {
        let mut elements: Vec<_> = elements.iter().map(|element| self.expression(element)).collect();
        if let Some(nested) = elements.iter().find(|element| element.is_array) {
            return Err(Problem::error(nested.span, "an element of `{ … }` must be a scalar, but this is an array")
                .help("to join arrays, assign each to a slice"));
        }
        let kind = if elements.iter().all(|element| element.kind == Kind::Int) { Kind::Int } else { Kind::Real };
        if kind == Kind::Real {
            elements = elements.into_iter().map(Expr::into_real).collect();
        }
        let is_constant = elements.iter().all(|element| element.is_constant);
        Ok(Expr { span, kind, is_array: true, is_constant, node: ExprNode::Array(elements) })
    }

    fn chain(&mut self, first: &ast::Expr, rest: &[(Operator, ast::Expr)], span: Span) -> Result<Expr, Problem> {
        let operands = std::iter::once(first).chain(rest.iter().map(|(_, operand)| operand));
        let (is_constant, node) = match rest[0].0 {
            operator @ (Operator::And | Operator::Or) => {
                let tests: Vec<_> = operands.map(|operand| self.control(operand, "a condition")).collect();
                let is_constant = tests.iter().all(|test| test.is_constant);
                (is_constant, if operator == Operator::And { ExprNode::All(tests) } else { ExprNode::Any(tests) })
            }
            Operator::Compare(comparison) => {
                let [left, right] = [first, &rest[0].1].map(|side| self.control(side, "each side of a comparison"));
                (left.is_constant && right.is_constant, ExprNode::Compare(comparison, Box::new(left), Box::new(right)))
            }
            _ => return self.arithmetic(first, rest),
        };
        Ok(Expr { span, kind: Kind::Int, is_array: false, is_constant, node })
    }

    fn arithmetic(&mut self, first: &ast::Expr, rest: &[(Operator, ast::Expr)]) -> Result<Expr, Problem> {
        let mut left = self.expression(first);
        for (operator, right) in rest {
            let span = first.span.to(right.span);
            let right = self.expression(right);
            left = match operator {
                _ if left.is_invalid() || right.is_invalid() => Expr::invalid(span),
                _ if left.kind == Kind::Int && right.kind == Kind::Int => left.then_int(int_op(*operator), right, span),
                Operator::Power => left.power(right, span),
                Operator::Remainder => {
                    return Err(Problem::error(span, "`%` needs ints, but here it has a real")
                        .help("the remainder of reals jumps, so it is not differentiable"));
                }
                _ => left.then_real(real_op(*operator), right, span),
            };
        }
        Ok(left)
    }

    fn call(&mut self, name: &ast::Name, arguments: &[ast::Expr], span: Span) -> Result<Expr, Problem> {
        // A function's own name is its result, but calling it deserves the error about recursion.
        let local = self.visible.get(&name.text).filter(|&&id| id != 0).map(|&id| self.variables[id].span);
        let function = match (local, self.top_level.get(name.text.as_str())) {
            (None, Some(&(Meaning::Function(function), _))) => function,
            (None, None) => return self.builtin(name, arguments, span),
            (Some(declared), _) | (_, Some(&(_, declared))) => {
                return Err(Problem::error(name.span, format!("`{}` is not a function here", name.text))
                    .related(declared, "it means this")
                    .help("index with `[ ]`, multiply with `*`, or rename the variable that hides the function"));
            }
        };
        let signature = self.signatures[function];
        check_argument_count(name, signature.arguments.len(), arguments.len(), span)
            .map_err(|problem| problem.related(signature.result.name.span, "declared here"))?;
        self.uses.calls.push(Call { function, span, depth: self.depth });
        let arguments = (arguments.iter().zip(&signature.arguments))
            .map(|(value, formal)| self.stored(value, formal.kind, formal.length.is_some(), &formal.name.text))
            .collect();
        let (kind, is_array) = (signature.result.kind, signature.result.length.is_some());
        Ok(Expr { span, kind, is_array, is_constant: false, node: ExprNode::Call(function, arguments) })
    }
}

pub fn check_argument_count(name: &ast::Name, wanted: usize, given: usize, span: Span) -> Result<(), Problem> {
    if wanted == given {
        return Ok(());
    }
    let message = format!("`{}` takes {}, but has {given} here", name.text, count(wanted, "argument"));
    Err(Problem::error(span, message).help(if given < wanted {
        "add what is missing"
    } else {
        "remove the extra ones"
    }))
}

impl Selection {
    fn is_constant(&self) -> bool {
        match self {
            Self::Whole => true,
            Self::Element(index) => index.is_constant,
            Self::Slice(from, to) => from.iter().chain(to).all(|bound| bound.is_constant),
        }
    }
}
