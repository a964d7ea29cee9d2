//! Evaluates array expressions, one element at a time, so that a long one is recorded as one loop.

use super::list::List;
use super::record::Mark;
use super::value::Value;
use super::{Traced, Tracer};
use crate::check::program::{Expr, ExprNode, Kind, Operation, Operator};
use crate::diagnostic::Problem;
use crate::shape::Shape;
use crate::source::Span;
use std::ops::Range;

/// An array expression with everything but its element-by-element operations already evaluated.
pub enum Elementwise {
    Scalar(Value),
    List(List),
    Chain {
        first: Box<Self>,
        rest: Vec<(Operation, Self)>,
        shape: Shape,
    },
    /// The condition, then the two sides.
    Select {
        operands: Box<[Self; 3]>,
        shape: Shape,
    },
}

impl From<List> for Elementwise {
    fn from(list: List) -> Self {
        if list.shape.is_scalar() { Self::Scalar(list.get(0)) } else { Self::List(list) }
    }
}

impl Elementwise {
    pub fn shape(&self) -> &Shape {
        match self {
            Self::Scalar(_) => &Shape::Scalar,
            Self::List(List { shape, .. }) | Self::Chain { shape, .. } | Self::Select { shape, .. } => shape,
        }
    }

    /// `Real` only where an operation shows it.
    fn kind(&self) -> Kind {
        let is_real = match self {
            Self::Scalar(_) | Self::List(_) => false,
            Self::Chain { rest, .. } => rest.last().is_some_and(|(last, _)| matches!(last.operator, Operator::Real(_))),
            Self::Select { operands, .. } => operands[1..].iter().any(|side| side.kind() == Kind::Real),
        };
        if is_real { Kind::Real } else { Kind::Int }
    }
}

/// Makes up the elements that a rehearsal has left out, from the sample that is cheapest to compute with.
pub fn completed(mut samples: Vec<Value>, length: usize) -> Vec<Value> {
    if samples.len() < length {
        let cheapest = samples.iter().min_by_key(|sample| (!sample.is_zero(), !sample.is_constant()));
        samples.resize(length, cheapest.copied().unwrap_or(Value::ZERO));
    }
    samples
}

impl Tracer<'_> {
    /// The elements of any expression. A scalar gives one.
    pub(super) fn list(&mut self, expr: &Expr) -> Traced<List> {
        let values = self.elementwise(expr)?;
        self.evaluated(values, expr.span)
    }

    pub(super) fn evaluated(&mut self, values: Elementwise, span: Span) -> Traced<List> {
        match values {
            Elementwise::Scalar(value) => Ok(List::single(value)),
            Elementwise::List(list) => Ok(list),
            _ => {
                let shape = values.shape().clone();
                Ok(List::new(self.elements(values, shape.len(), span)?, shape))
            }
        }
    }

    pub(super) fn elementwise(&mut self, expr: &Expr) -> Traced<Elementwise> {
        if expr.rank.is_scalar() {
            return self.scalar(expr).map(Elementwise::Scalar);
        }
        match &expr.node {
            ExprNode::ToReal => self.elementwise(&expr.operands[0]),
            ExprNode::Unary(operation) => self.chain(&[*operation], &expr.operands),
            ExprNode::Chain(operations) => self.chain(operations, &expr.operands),
            ExprNode::Compare { .. } | ExprNode::Either { .. } | ExprNode::Select => self.choice(expr),
            _ => self.whole_list(expr).map(Elementwise::from),
        }
    }

    /// A unary operation has no second operand.
    pub(super) fn chain(&mut self, operations: &[Operation], operands: &[Expr]) -> Traced<Elementwise> {
        let (first, mut rest) = (self.elementwise(&operands[0])?, Vec::new());
        for &operation in operations {
            let right = operands.get(rest.len() + 1).map(|operand| self.elementwise(operand)).transpose()?;
            rest.push((operation, right.unwrap_or(Elementwise::Scalar(Value::ZERO))));
        }
        self.chained(first, rest)
    }

    pub(super) fn chained(&mut self, first: Elementwise, rest: Vec<(Operation, Elementwise)>) -> Traced<Elementwise> {
        let mut shape = first.shape().clone();
        for (operation, operand) in &rest {
            shape = self.combined(&shape, operand.shape(), operation.span)?;
        }
        self.computed_if_scalar(Elementwise::Chain { first: Box::new(first), rest, shape })
    }

    /// What has turned out to be a scalar is computed at once, and so only once.
    pub(super) fn computed_if_scalar(&mut self, values: Elementwise) -> Traced<Elementwise> {
        if values.shape().is_scalar() { self.element(&values, 0).map(Elementwise::Scalar) } else { Ok(values) }
    }

    pub(super) fn combined(&self, left: &Shape, right: &Shape, span: Span) -> Traced<Shape> {
        left.combined(right).ok_or_else(|| {
            let problem = match (left, right) {
                (_, Shape::Vector(length)) if left.axes().len() == 1 => {
                    Problem::error(span, format!("the left side {}, but the right side has {length}", left.described()))
                        .help("arrays combine element by element, so they must have equal lengths")
                }
                _ => Problem::error(
                    span,
                    format!("the left side {}, but the right side {}", left.described(), right.described()),
                )
                .help("arrays combine element by element, so they must have equal shapes; a matrix product is `a @ b`"),
            };
            self.fail(problem)
        })
    }

    /// The expressions that are not computed element by element.
    pub(super) fn whole_list(&mut self, expr: &Expr) -> Traced<List> {
        let operands = expr.operands.as_slice();
        match &expr.node {
            ExprNode::Variable(place) => {
                let part = self.part_of(place)?;
                self.budget.spent += if part.as_range().is_some() { 0 } else { part.shape.len() as u64 };
                Ok(self.contents(place.binding)?.list.part(part))
            }
            ExprNode::Subscript(indices) => {
                let list = self.list(&operands[0])?;
                let part = self.part(indices, &list.shape, None, expr.span)?;
                self.budget.spent += if part.as_range().is_some() { 0 } else { part.shape.len() as u64 };
                Ok(list.part(part))
            }
            ExprNode::Scalar => match self.list(&operands[0])? {
                list if list.shape.is_scalar() => Ok(list),
                list => {
                    let problem = Problem::error(
                        expr.span,
                        format!("a scalar is needed here, but this {}", list.shape.described()),
                    );
                    Err(self.fail(problem.help("pick one element with `[i]`, or add them up with `sum`")))
                }
            },
            ExprNode::Join => self.join(operands, expr.span),
            ExprNode::MatrixProduct | ExprNode::Outer => self.matrix_product(expr),
            ExprNode::Transpose => self.transpose(&operands[0]),
            ExprNode::Lookup => self.lookup(operands, expr.span),
            ExprNode::Library(routine, function) => self.call_library(*routine, *function, operands, expr.span),
            ExprNode::Cross => self.cross(expr),
            ExprNode::Call(function) => self.call(*function, operands, expr.span),
            ExprNode::Derivative(columns) => self.read_derivatives(&operands[0], columns, expr.span),
            _ => unreachable!("the other expressions are scalars or work element by element"),
        }
    }

    /// Consumes `values`, so that a variable which they were sliced from can then be changed in place.
    pub(super) fn elements(&mut self, values: Elementwise, length: usize, span: Span) -> Traced<Vec<Value>> {
        self.spend(length as u64, span)?;
        match &values {
            Elementwise::Scalar(value) => Ok(vec![*value; length]),
            Elementwise::List(list) => Ok(list.values().to_vec()),
            _ => {
                let mut elements = Vec::with_capacity(length);
                self.for_each_element(0..length, values.kind(), span, |tracer, index| {
                    elements.push(tracer.element(&values, index)?);
                    Ok(())
                })?;
                Ok(completed(elements, length))
            }
        }
    }

    /// A rehearsal visits only some elements, if the work makes reals.
    pub(super) fn for_each_element(
        &mut self,
        indices: Range<usize>,
        kind: Kind,
        span: Span,
        mut visit: impl FnMut(&mut Self, usize) -> Traced<()>,
    ) -> Traced<()> {
        if indices.end <= self.context.options.tuning.short_list {
            return indices.into_iter().try_for_each(|index| visit(self, index));
        }
        self.enter_loop(span, "k");
        let is_sampled = kind == Kind::Real && self.would_sample(indices.len() as u64);
        self.iterate(indices.start as u64..indices.end as u64, is_sampled, span, |tracer, index| {
            tracer.trace.mark(Mark::Iteration(index as u32));
            visit(tracer, index as usize)
        })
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
            Elementwise::Select { operands, .. } => {
                let [condition, a, b] = &**operands;
                let condition = self.element(condition, index)?;
                if let Some(truth) = self.trace.constants.as_int(condition) {
                    let chosen = self.element(if truth != 0 { a } else { b }, index)?;
                    return Ok(self.computed(chosen));
                }
                let (a, b) = (self.element(a, index)?, self.element(b, index)?);
                Ok(self.choose(condition, a, b))
            }
        }
    }
}
