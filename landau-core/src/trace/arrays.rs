//! Evaluates array expressions, one element at a time, so that a long one is recorded as one loop.

use super::record::EventKind;
use super::value::Value;
use super::{Operation, Traced, Tracer};
use crate::budget::cost;
use crate::check::program::{Expr, ExprNode};
use crate::diagnostic::{Problem, count};
use crate::op::Op;
use crate::source::Span;
use std::ops::Range;
use std::rc::Rc;

/// Array operations up to this long are always straight-line code.
const SHORT_ARRAY: usize = 4;

/// A window on shared values, so that slicing and passing an array cost the same at any length.
#[derive(Clone)]
pub struct List {
    values: Rc<[Value]>,
    start: usize,
    end: usize,
}

impl From<Vec<Value>> for List {
    fn from(values: Vec<Value>) -> Self {
        Self { start: 0, end: values.len(), values: values.into() }
    }
}

impl List {
    pub fn single(value: Value) -> Self {
        Self { values: Rc::new([value]), start: 0, end: 1 }
    }

    pub fn consecutive(first: Value, length: usize) -> Self {
        Self::from(first.and_following(length))
    }

    pub fn len(&self) -> usize {
        self.end - self.start
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Value {
        self.values[self.start + index]
    }

    pub fn values(&self) -> &[Value] {
        &self.values[self.start..self.end]
    }

    /// Whether nothing else shares the values.
    pub fn is_fresh(&self) -> bool {
        Rc::strong_count(&self.values) == 1
    }

    pub fn values_mut(&mut self) -> &mut [Value] {
        if !self.is_fresh() {
            *self = Self { values: self.values().into(), start: 0, end: self.len() };
        }
        &mut Rc::make_mut(&mut self.values)[self.start..self.end]
    }

    pub fn slice(&self, range: Range<usize>) -> Self {
        Self { values: Rc::clone(&self.values), start: self.start + range.start, end: self.start + range.end }
    }
}

/// An array expression with everything but its element-by-element operations already evaluated.
pub enum Elementwise {
    Scalar(Value),
    List(List),
    Chain { first: Box<Self>, rest: Vec<(Operation, Self)>, length: usize },
}

impl Elementwise {
    /// `None` for a scalar, which fits any length.
    pub fn length(&self) -> Option<usize> {
        match self {
            Self::Scalar(_) => None,
            Self::List(list) => Some(list.len()),
            Self::Chain { length, .. } => Some(*length),
        }
    }
}

impl Tracer<'_> {
    /// The elements of any expression. A scalar gives one.
    pub(super) fn list(&mut self, expr: &Expr) -> Traced<List> {
        match self.elementwise(expr)? {
            Elementwise::Scalar(value) => Ok(List::single(value)),
            Elementwise::List(list) => Ok(list),
            chain @ Elementwise::Chain { length, .. } => self.elements(chain, length, expr.span).map(List::from),
        }
    }

    pub(super) fn elementwise(&mut self, expr: &Expr) -> Traced<Elementwise> {
        if !expr.is_array {
            return self.scalar(expr).map(Elementwise::Scalar);
        }
        let unary = |operation, operand| vec![(operation, Elementwise::Scalar(operand))];
        let (first, rest) = match &expr.node {
            ExprNode::ToReal(operand) => return self.elementwise(operand),
            ExprNode::Unary(op, operand) => {
                (self.elementwise(operand)?, unary(Operation::real(*op, expr, expr.span), Value::ZERO))
            }
            ExprNode::IntUnary(op, operand) => {
                (self.elementwise(operand)?, unary(Operation::int(*op, expr.span), Value::ZERO))
            }
            ExprNode::WholePower(base, exponent) => {
                let (base, (operation, exponent)) = (self.elementwise(base)?, self.whole_power(expr, exponent)?);
                (base, unary(operation, exponent))
            }
            ExprNode::Chain(first, rest) => {
                let steps = rest.iter().map(|(op, operand)| (Operation::real(*op, expr, operand.span), operand));
                (self.elementwise(first)?, self.operands(steps)?)
            }
            ExprNode::IntChain(first, steps) => {
                let steps = steps.iter().map(|step| (Operation::step(step, first), &step.operand));
                (self.elementwise(first)?, self.operands(steps)?)
            }
            _ => return self.whole_list(expr).map(Elementwise::List),
        };
        let mut length = first.length();
        for (operation, operand) in &rest {
            match (length, operand.length()) {
                (Some(left), Some(right)) if left != right => {
                    let message =
                        format!("the left side has {}, but the right side has {right}", count(left, "element"));
                    let help = "arrays combine element by element, so they must have equal lengths";
                    return Err(self.fail(Problem::error(operation.span, message).help(help)));
                }
                (_, right) => length = length.or(right),
            }
        }
        Ok(Elementwise::Chain { first: Box::new(first), rest, length: length.expect("an array has an array operand") })
    }

    fn operands<'e>(
        &mut self,
        steps: impl Iterator<Item = (Operation, &'e Expr)>,
    ) -> Traced<Vec<(Operation, Elementwise)>> {
        steps.map(|(operation, operand)| Ok((operation, self.elementwise(operand)?))).collect()
    }

    /// The expressions that are not computed element by element.
    pub(super) fn whole_list(&mut self, expr: &Expr) -> Traced<List> {
        match &expr.node {
            ExprNode::Read(place) => {
                let range = self.elements_of(place)?;
                Ok(self.slot(place.binding)?.list.slice(range))
            }
            ExprNode::Select(base, selection) => {
                let list = self.list(base)?;
                Ok(list.slice(self.select(selection, list.len(), None, expr.span)?))
            }
            ExprNode::Array(elements) => {
                self.check_array_length(elements.len() as u64, expr.span)?;
                elements.iter().map(|element| self.scalar(element)).collect::<Traced<Vec<_>>>().map(List::from)
            }
            ExprNode::Cross(a, b) => self.cross(a, b, expr),
            ExprNode::Call(function, arguments) => self.call(*function, arguments, expr.span),
            ExprNode::Derivative(operand, columns) => self.read_derivatives(operand, columns, expr.span),
            _ => unreachable!("the other expressions are scalars or work element by element"),
        }
    }

    fn cross(&mut self, a: &Expr, b: &Expr, cross: &Expr) -> Traced<List> {
        let mut vector = |expr: &Expr| match self.list(expr)? {
            list if list.len() == 3 => Ok(list),
            list => Err(self.length_mismatch(expr.span, list.len(), 3, "an argument of `cross`")),
        };
        let (a, b) = (vector(a)?, vector(b)?);
        let [multiply, subtract] = [Op::Multiply, Op::Subtract].map(|op| Operation::real(op, cross, cross.span));
        let minor = |(i, j)| {
            let (left, right) = (self.apply(multiply, a.get(i), b.get(j))?, self.apply(multiply, a.get(j), b.get(i))?);
            self.apply(subtract, left, right)
        };
        [(1, 2), (2, 0), (0, 1)].into_iter().map(minor).collect::<Traced<Vec<_>>>().map(List::from)
    }

    /// Consumes `values`, so that a variable which they were sliced from can then be changed in place.
    pub(super) fn elements(&mut self, values: Elementwise, length: usize, span: Span) -> Traced<Vec<Value>> {
        self.spend(length as u64, span)?;
        match &values {
            Elementwise::Scalar(value) => Ok(vec![*value; length]),
            Elementwise::List(list) => Ok(list.values().to_vec()),
            Elementwise::Chain { .. } => {
                let mut elements = Vec::with_capacity(length);
                self.for_each_element(0..length, span, |tracer, index| {
                    elements.push(tracer.element(&values, index)?);
                    Ok(())
                })?;
                Ok(elements)
            }
        }
    }

    pub(super) fn for_each_element(
        &mut self,
        indices: Range<usize>,
        span: Span,
        mut visit: impl FnMut(&mut Self, usize) -> Traced<()>,
    ) -> Traced<()> {
        if indices.end <= SHORT_ARRAY {
            return indices.into_iter().try_for_each(|index| visit(self, index));
        }
        self.enter_loop(span, "k");
        for index in indices {
            self.spend(cost::ITERATION, span)?;
            self.trace.next_iteration(index as u32);
            visit(self, index)?;
        }
        self.trace.event(EventKind::Exit);
        Ok(())
    }

    pub(super) fn element(&mut self, values: &Elementwise, index: usize) -> Traced<Value> {
        self.budget.spent += 1;
        match values {
            Elementwise::Scalar(value) => Ok(*value),
            Elementwise::List(list) => Ok(list.get(index)),
            Elementwise::Chain { first, rest, .. } => {
                let mut left = self.element(first, index)?;
                for (operation, operand) in rest {
                    let right = self.element(operand, index)?;
                    left = self.apply(*operation, left, right)?;
                }
                Ok(left)
            }
        }
    }
}
