//! Joins, products and transposes, as elements and loops.

use super::arrays::completed;
use super::list::List;
use super::value::Value;
use super::{Traced, Tracer};
use crate::check::advised;
use crate::check::program::{Expr, ExprNode, Kind, Operator};
use crate::diagnostic::Problem;
use crate::id::CellId;
use crate::op::Op;
use crate::shape::Shape;
use crate::source::Span;

impl Tracer<'_> {
    pub(super) fn join(&mut self, items: &[Expr], span: Span) -> Traced<List> {
        let (mut values, mut shapes) = (Vec::with_capacity(items.len()), Vec::with_capacity(items.len()));
        for item in items {
            if item.rank.is_scalar() {
                values.push(self.scalar(item)?);
                shapes.push(Shape::Scalar);
            } else {
                let list = self.list(item)?;
                self.check_array_length((values.len() + list.len()) as u64, span)?;
                self.spend(list.len() as u64, span)?;
                values.extend_from_slice(list.values());
                shapes.push(list.shape);
            }
        }
        self.check_array_length(values.len() as u64, span)?;
        Ok(List::new(values, Shape::joined(&shapes)))
    }

    pub(super) fn transpose(&mut self, matrix: &Expr) -> Traced<List> {
        let list = self.list(matrix)?;
        self.spend(list.len() as u64, matrix.span)?;
        let Some((sources, shape)) = list.shape.transposed() else {
            let problem =
                Problem::error(matrix.span, format!("`transpose` takes a matrix, but this {}", list.shape.described()));
            return Err(self.fail(problem.help("pick one matrix with `[i]`")));
        };
        Ok(List::new(sources.into_iter().map(|index| list.get(index)).collect(), shape))
    }

    /// `a @ b`, or `outer(a, b)`.
    pub(super) fn matrix_product(&mut self, product: &Expr) -> Traced<List> {
        let (a, b, span) = (self.list(&product.operands[0])?, self.list(&product.operands[1])?, product.span);
        let (sizes, rule) = match product.node {
            ExprNode::Outer => (a.shape.outer_product(&b.shape), "`outer` takes two vectors"),
            _ => (
                a.shape.product(&b.shape),
                "`@` takes matrices and vectors, and the last axis on its left must be as long as the first on its right",
            ),
        };
        let Some(([rows, depth, columns], shape)) = sizes else {
            let message = format!("these shapes cannot be multiplied: {} and {}", a.shape, b.shape);
            return Err(self.fail(advised(Problem::error(span, message).help(rule), &product.operands)));
        };
        let length = self.check_array_length(rows as u64 * columns as u64, span)?;
        if !self.is_rehearsal() {
            self.afford(length as u64 * depth as u64, span)?;
        }
        let multiply = Operator::multiply(product.kind).at(span, product.is_constant);
        // Each of the three loops needs a site of its own.
        let [outer, middle] = [Span { end: span.start, ..span }, Span { start: span.end, ..span }];
        let mut values = Vec::with_capacity(length);
        self.for_each_element(0..rows, product.kind, outer, |tracer, i| {
            tracer.for_each_element(0..columns, product.kind, middle, |tracer, j| {
                let term =
                    |tracer: &mut Self, k: usize| tracer.apply(multiply, a.get(depth * i + k), b.get(columns * k + j));
                values.push(tracer.sum_of(depth, product, term)?);
                Ok(())
            })
        })?;
        Ok(List::new(completed(values, length), shape))
    }

    /// The total of the terms in index order, for the expression `sum`.
    pub(super) fn sum_of(
        &mut self,
        count: usize,
        sum: &Expr,
        mut term: impl FnMut(&mut Self, usize) -> Traced<Value>,
    ) -> Traced<Value> {
        let add = Operator::add(sum.kind).at(sum.span, sum.is_constant);
        // A real total has a cell, so that a long sum is one loop over one accumulator.
        let is_long = count > self.context.options.tuning.short_list && sum.kind == Kind::Real && !self.in_constant;
        let cell = is_long.then(|| self.total_cell(add.span)).transpose()?;
        let mut total = Value::ZERO;
        self.for_each_element(0..count, sum.kind, add.span, |tracer, index| {
            let (term, first) = (term(tracer, index)?, tracer.trace.nodes.end());
            total = match cell {
                Some(cell) if total.is_zero() && !tracer.without_formals(term).is_constant() => {
                    tracer.apply(add, Value::initial_zero(cell), term)?
                }
                _ if index == 0 => term,
                _ => tracer.apply(add, total, term)?,
            };
            if is_long && total == Value::node(first) {
                tracer.trace.nodes[first].cell = cell;
            }
            Ok(())
        })?;
        Ok(total)
    }

    fn total_cell(&mut self, span: Span) -> Traced<CellId> {
        let (cell, names) = (self.trace.cell_end, &mut self.trace.variable_names);
        let variable = *self.totals.entry((self.current.chain, span)).or_insert_with(|| {
            names.push("total".to_owned());
            names.len() as u32 - 1
        });
        self.reserve(cell.number(), 1, span)?;
        let declaration = self.trace.push_frame(variable, 1);
        self.trace.event(declaration);
        Ok(cell)
    }

    pub(super) fn cross(&mut self, cross: &Expr) -> Traced<List> {
        let mut vector = |expr: &Expr| match self.list(expr)? {
            list if list.len() == 3 => Ok(list),
            list => Err(self.mismatch(expr.span, &list.shape, &Shape::Vector(3), "an argument of `cross`")),
        };
        let (a, b) = (vector(&cross.operands[0])?, vector(&cross.operands[1])?);
        let [multiply, subtract] =
            [Op::Multiply, Op::Subtract].map(|op| Operator::Real(op).at(cross.span, cross.is_constant));
        let minor = |(i, j)| {
            let (left, right) = (self.apply(multiply, a.get(i), b.get(j))?, self.apply(multiply, a.get(j), b.get(i))?);
            self.apply(subtract, left, right)
        };
        Ok(List::new([(1, 2), (2, 0), (0, 1)].into_iter().map(minor).collect::<Traced<_>>()?, Shape::Vector(3)))
    }
}
