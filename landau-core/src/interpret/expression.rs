//! Evaluates expressions. A scalar is a list of one.

use super::{Interpreter, Number, spread};
use crate::check::program::{Binding, Expr, ExprNode, Kind, Update};
use crate::op::{IntOp, Library, Op};

impl Interpreter<'_> {
    pub(super) fn known(&mut self, expr: &Expr) -> i64 {
        let [Number::Known(value)] = self.evaluate(expr)[..] else { unreachable!("the analysis knew this int") };
        value
    }

    pub(super) fn evaluate(&mut self, expr: &Expr) -> Vec<Number> {
        let library = if self.in_constant || expr.is_constant { Library::BuiltIn } else { Library::System };
        let truth = |holds: bool| vec![Number::Known(holds.into())];
        match &expr.node {
            ExprNode::Int(value) => vec![Number::Known(*value)],
            ExprNode::Real(value, _) => vec![self.real(*value)],
            ExprNode::Read(place) => {
                let range = self.elements_of(place);
                let mut elements = self.slot(place.binding).elements[range].to_vec();
                if let (Binding::Global(_), Kind::Real) = (place.binding, expr.kind) {
                    elements.iter_mut().for_each(|element| element.real().birth = self.calls);
                }
                elements
            }
            ExprNode::Select(base, selection) => {
                let elements = self.evaluate(base);
                elements[self.range(selection, elements.len())].to_vec()
            }
            ExprNode::Array(elements) => elements.iter().flat_map(|element| self.evaluate(element)).collect(),
            ExprNode::ToReal(operand) => self.evaluate(operand).iter().map(|int| self.real(int.value())).collect(),
            ExprNode::Unary(op, operand) => self.each(operand, Update::Real(*op), self.real(0.0), library),
            ExprNode::IntUnary(op, operand) => self.each(operand, Update::Int(*op), Number::Known(0), library),
            ExprNode::WholePower(base, exponent) => {
                let exponent = self.known(exponent);
                self.each(base, Update::Real(Op::for_power(exponent)), self.real(exponent as f64), library)
            }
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
                let add = if expr.kind == Kind::Real { Update::Real(Op::Add) } else { Update::Int(IntOp::Add) };
                let total =
                    self.evaluate(terms).into_iter().reduce(|total, term| self.apply(add, total, term, library));
                vec![total.unwrap_or_else(|| self.zero(expr.kind))]
            }
            ExprNode::Cross(a, b) => {
                let (a, b) = (self.evaluate(a), self.evaluate(b));
                let minor = |(i, j): (usize, usize)| {
                    let [left, right] = [(i, j), (j, i)]
                        .map(|(i, j)| self.apply(Update::Real(Op::Multiply), a[i].clone(), b[j].clone(), library));
                    self.apply(Update::Real(Op::Subtract), left, right, library)
                };
                [(1, 2), (2, 0), (0, 1)].map(minor).into()
            }
            ExprNode::Call(function, arguments) => {
                let arguments = arguments.iter().map(|argument| self.evaluate(argument)).collect();
                self.call(*function, arguments)
            }
            ExprNode::Derivative(operand, columns) => {
                let (rows, columns) = (self.evaluate(operand), self.columns_of(columns));
                rows.into_iter().flat_map(|mut row| self.derivatives(row.real(), columns.clone())).collect()
            }
            ExprNode::Invalid => unreachable!("a faulty program is never run"),
        }
    }

    fn each(&mut self, operand: &Expr, update: Update, right: Number, library: Library) -> Vec<Number> {
        self.evaluate(operand).into_iter().map(|left| self.apply(update, left, right.clone(), library)).collect()
    }

    fn chain<'e>(
        &mut self,
        first: &Expr,
        rest: impl Iterator<Item = (Update, &'e Expr)>,
        library: Library,
    ) -> Vec<Number> {
        let (mut left, mut is_array) = (self.evaluate(first), first.is_array);
        for (update, operand) in rest {
            let right = self.evaluate(operand);
            let length = if is_array { left.len() } else { right.len() };
            let pairs = spread(left, length).into_iter().zip(spread(right, length));
            left = pairs.map(|(left, right)| self.apply(update, left, right, library)).collect();
            is_array |= operand.is_array;
        }
        left
    }
}
