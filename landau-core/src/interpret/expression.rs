//! Evaluates expressions.

use super::{Array, Interpreter, Number};
use crate::check::program::{Binding, Expr, ExprNode, Kind, Update};
use crate::op::{IntOp, Library, Op};
use crate::shape::Shape;

/// The addition and the multiplication of a kind of number.
fn ring(kind: Kind) -> [Update; 2] {
    if kind == Kind::Real {
        [Op::Add, Op::Multiply].map(Update::Real)
    } else {
        [IntOp::Add, IntOp::Multiply].map(Update::Int)
    }
}

impl Interpreter<'_> {
    pub(super) fn known(&mut self, expr: &Expr) -> i64 {
        let [Number::Known(value)] = self.evaluate(expr).elements[..] else {
            unreachable!("the analysis knew this int")
        };
        value
    }

    pub(super) fn evaluate(&mut self, expr: &Expr) -> Array {
        let library = if self.in_constant || expr.is_constant { Library::BuiltIn } else { self.library };
        let truth = |holds: bool| Number::Known(holds.into()).into();
        match &expr.node {
            ExprNode::Int(value) => Number::Known(*value).into(),
            ExprNode::Real(value, _) => self.real(*value).into(),
            ExprNode::Read(place) => {
                let part = self.part_of(place);
                let array = self.slot(place.binding).part(part);
                if let Binding::Global(_) = place.binding { array.map(|number| self.computed(number)) } else { array }
            }
            ExprNode::Subscript(base, indices) => {
                let array = self.evaluate(base);
                array.part(self.part(indices, &array.shape))
            }
            ExprNode::Join(items) => {
                let (shapes, lists): (Vec<_>, Vec<_>) =
                    items.iter().map(|item| self.evaluate(item)).map(|item| (item.shape, item.elements)).unzip();
                Array { shape: Shape::joined(&shapes), elements: lists.concat() }
            }
            ExprNode::Scalar(inner) => self.evaluate(inner),
            ExprNode::ToReal(operand) => {
                self.evaluate(operand).map(|int| self.real(int.value()).known_only_if(int.is_known()))
            }
            ExprNode::Unary(op, operand) => self.each(operand, Update::Real(*op), self.real(0.0), library),
            ExprNode::IntUnary(op, operand) => self.each(operand, Update::Int(*op), Number::Known(0), library),
            ExprNode::Chain(first, rest) => {
                self.chain(first, rest.iter().map(|(op, operand)| (Update::Real(*op), operand)), library)
            }
            ExprNode::IntChain(first, steps) => {
                self.chain(first, steps.iter().map(|step| (Update::Int(step.op), &step.operand)), library)
            }
            ExprNode::Compare(comparison, left, right) => truth(comparison.holds(self.known(left), self.known(right))),
            ExprNode::Not(operand) => truth(self.known(operand) == 0),
            ExprNode::All(tests) => truth(tests.iter().all(|test| self.known(test) != 0)),
            ExprNode::Any(tests) => truth(tests.iter().any(|test| self.known(test) != 0)),
            ExprNode::Sum(terms) => {
                let terms = self.evaluate(terms).elements;
                self.sum(terms, expr.kind, library).into()
            }
            ExprNode::Cross(a, b) => {
                let (a, b) = (self.evaluate(a).elements, self.evaluate(b).elements);
                let minor = |(i, j): (usize, usize)| {
                    let [left, right] = [(i, j), (j, i)]
                        .map(|(i, j)| self.apply(Update::Real(Op::Multiply), a[i].clone(), b[j].clone(), library));
                    self.apply(Update::Real(Op::Subtract), left, right, library)
                };
                Array { shape: Shape::Vector(3), elements: [(1, 2), (2, 0), (0, 1)].map(minor).into() }
            }
            ExprNode::MatrixProduct(a, b) | ExprNode::Outer(a, b) => self.matrix_product(a, b, expr, library),
            ExprNode::Transpose(matrix) => {
                let matrix = self.evaluate(matrix);
                let (sources, shape) = matrix.shape.transposed().expect("the analysis checked the shape");
                Array { shape, elements: sources.into_iter().map(|index| matrix.elements[index].clone()).collect() }
            }
            ExprNode::Select(condition, sides) => self.select(condition, sides, expr.rank.is_scalar()),
            ExprNode::Extreme(beats, sides) => self.extreme(*beats, sides),
            ExprNode::Lookup(operands) => self.lookup(operands),
            ExprNode::Call(function, arguments) => {
                let arguments = arguments.iter().map(|argument| self.evaluate(argument)).collect();
                self.call(*function, arguments)
            }
            ExprNode::Library(routine, function, arguments) => {
                let arguments: Vec<_> = arguments.iter().map(|argument| self.evaluate(argument)).collect();
                let shapes: Vec<_> = arguments.iter().map(|argument| argument.shape.clone()).collect();
                let (sizes, shape) = routine.sizes(&shapes).expect("the analysis checked the shapes");
                let arguments =
                    sizes.into_iter().map(|size| Number::Known(size as i64).into()).chain(arguments).collect();
                Array {
                    elements: if shape.len() == 0 { Vec::new() } else { self.call(*function, arguments).elements },
                    shape,
                }
            }
            ExprNode::Derivative(operand, columns) => {
                let (rows, runs, mut elements) = (self.evaluate(operand), self.columns_of(columns), Vec::new());
                for mut row in rows.elements {
                    runs.iter().for_each(|run| elements.extend(self.derivatives(row.real(), run.clone())));
                }
                let is_scalar = rows.shape.is_scalar() && columns.rank.is_scalar();
                Array { shape: if is_scalar { Shape::Scalar } else { Shape::Vector(elements.len()) }, elements }
            }
            ExprNode::Invalid => unreachable!("a faulty program is never run"),
        }
    }

    fn each(&mut self, operand: &Expr, update: Update, right: Number, library: Library) -> Array {
        self.evaluate(operand).map(|left| self.apply(update, left, right.clone(), library))
    }

    fn chain<'e>(&mut self, first: &Expr, rest: impl Iterator<Item = (Update, &'e Expr)>, library: Library) -> Array {
        let mut left = self.evaluate(first);
        for (update, operand) in rest {
            left = left.zip(self.evaluate(operand), |left, right| self.apply(update, left, right, library));
        }
        left
    }

    fn sum(&mut self, terms: Vec<Number>, kind: Kind, library: Library) -> Number {
        terms
            .into_iter()
            .reduce(|total, term| self.apply(ring(kind)[0], total, term, library))
            .unwrap_or_else(|| self.zero(kind))
    }

    fn matrix_product(&mut self, a: &Expr, b: &Expr, product: &Expr, library: Library) -> Array {
        let (a, b) = (self.evaluate(a), self.evaluate(b));
        let sizes = if let ExprNode::Outer(..) = product.node {
            a.shape.outer_product(&b.shape)
        } else {
            a.shape.product(&b.shape)
        };
        let ([rows, depth, columns], shape) = sizes.expect("the analysis checked the shapes");
        let element = |at: usize| {
            let factors =
                (0..depth).map(|k| (&a.elements[at / columns * depth + k], &b.elements[k * columns + at % columns]));
            let terms =
                factors.map(|(a, b)| self.apply(ring(product.kind)[1], a.clone(), b.clone(), library)).collect();
            self.sum(terms, product.kind, library)
        };
        Array { shape, elements: (0..rows * columns).map(element).collect() }
    }
}
