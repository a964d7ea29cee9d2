//! Evaluates expressions.

use super::{Array, Interpreter, Number};
use crate::check::program::{Binding, Expr, ExprNode, Operator};
use crate::op::Op;
use crate::shape::Shape;

impl Interpreter<'_> {
    pub(super) fn known(&mut self, expr: &Expr) -> i64 {
        let [Number::Known(value)] = self.evaluate(expr).elements[..] else {
            unreachable!("the analysis knew this int")
        };
        value
    }

    pub(super) fn evaluate(&mut self, expr: &Expr) -> Array {
        let operands = expr.operands.as_slice();
        match &expr.node {
            ExprNode::Int(value) => Number::Known(*value).into(),
            ExprNode::Real(value, _) => self.real(*value).into(),
            ExprNode::Variable(place) => {
                let part = self.part_of(place);
                let array = self.array(place.binding).part(part);
                if let Binding::Global(_) = place.binding { array.map(|number| self.computed(number)) } else { array }
            }
            ExprNode::Subscript(indices) => {
                let array = self.evaluate(&operands[0]);
                array.part(self.part(indices, &array.shape))
            }
            ExprNode::Chain(operations) => {
                let mut left = self.evaluate(&operands[0]);
                for (&operation, right) in operations.iter().zip(&operands[1..]) {
                    left = left.zip(self.evaluate(right), |left, right| self.apply(operation, left, right));
                }
                left
            }
            ExprNode::Either { is_or } => self.junction(*is_or, operands),
            ExprNode::Select => self.select(&operands[0], &operands[1..], expr.rank.is_scalar()),
            _ => {
                let operands = operands.iter().map(|operand| self.evaluate(operand)).collect();
                self.combine(expr, operands)
            }
        }
    }

    /// For an expression that takes the values of all its operands.
    fn combine(&mut self, expr: &Expr, mut operands: Vec<Array>) -> Array {
        let shapes = Vec::from_iter(operands.iter().map(|operand| operand.shape.clone()));
        let on = |operator: Operator| operator.at(expr.span, expr.is_constant);
        match &expr.node {
            ExprNode::Join => Array::new(Shape::joined(&shapes), operands.into_iter().flat_map(|item| item.elements)),
            ExprNode::Scalar => operands.remove(0),
            ExprNode::ToReal => operands.remove(0).map(|int| self.real(int.value()).known_only_if(int.is_known())),
            ExprNode::Unary(operation) => {
                operands.remove(0).map(|number| self.apply(*operation, number, self.zero(expr.kind)))
            }
            ExprNode::Compare { comparison, .. } => {
                operands.remove(0).zip(operands.remove(0), |a, b| self.apply(on(Operator::Compare(*comparison)), a, b))
            }
            ExprNode::Sum => self.sum(operands.remove(0).elements, expr).into(),
            ExprNode::Cross => {
                let minor = |(i, j): (usize, usize)| {
                    let [left, right] =
                        [(i, j), (j, i)].map(|(i, j)| self.product([&operands[0], &operands[1]], [i, j], expr));
                    self.apply(on(Operator::Real(Op::Subtract)), left, right)
                };
                Array { shape: Shape::Vector(3), elements: [(1, 2), (2, 0), (0, 1)].map(minor).into() }
            }
            ExprNode::MatrixProduct | ExprNode::Outer => self.matrix_product(&operands[0], &operands[1], expr),
            ExprNode::Transpose => {
                let (sources, shape) = shapes[0].transposed().expect("the analysis checked the shape");
                Array::new(shape, sources.into_iter().map(|index| operands[0].elements[index].clone()))
            }
            ExprNode::Lookup => self.lookup(&operands[0], &operands[1], &operands[2].elements[0]),
            ExprNode::Call(function) => self.call(*function, operands),
            ExprNode::Library(routine, function) => {
                // Without the rule of `solve`, so as to judge it.
                let (sizes, shape) = routine.sizes(&shapes, 0).expect("the analysis checked the shapes");
                let arguments =
                    sizes.into_iter().map(|size| Number::Known(size as i64).into()).chain(operands).collect();
                if shape.len() == 0 {
                    Array::new(shape, [])
                } else {
                    Array { shape, ..self.call(*function, arguments) }
                }
            }
            ExprNode::Derivative(columns) => {
                let (runs, mut elements) = (self.columns_of(columns), Vec::new());
                for row in &mut operands[0].elements {
                    runs.iter().for_each(|run| elements.extend(self.derivatives(row.real(), run.clone())));
                }
                let is_scalar = shapes[0].is_scalar() && columns.rank.is_scalar();
                Array { shape: if is_scalar { Shape::Scalar } else { Shape::Vector(elements.len()) }, elements }
            }
            _ => unreachable!("a faulty program is never run"),
        }
    }

    fn sum(&mut self, terms: Vec<Number>, sum: &Expr) -> Number {
        let add = Operator::add(sum.kind).at(sum.span, sum.is_constant);
        terms.into_iter().reduce(|total, term| self.apply(add, total, term)).unwrap_or_else(|| self.zero(sum.kind))
    }

    fn product(&mut self, [a, b]: [&Array; 2], [i, j]: [usize; 2], expr: &Expr) -> Number {
        let multiply = Operator::multiply(expr.kind).at(expr.span, expr.is_constant);
        self.apply(multiply, a.elements[i].clone(), b.elements[j].clone())
    }

    fn matrix_product(&mut self, a: &Array, b: &Array, product: &Expr) -> Array {
        let is_outer = matches!(product.node, ExprNode::Outer);
        let sizes = if is_outer { a.shape.outer_product(&b.shape) } else { a.shape.product(&b.shape) };
        let ([rows, depth, columns], shape) = sizes.expect("the analysis checked the shapes");
        let element = |at: usize| {
            let term = |k| self.product([a, b], [at / columns * depth + k, k * columns + at % columns], product);
            let terms = (0..depth).map(term).collect();
            self.sum(terms, product)
        };
        Array { shape, elements: (0..rows * columns).map(element).collect() }
    }
}
