//! Evaluates expressions of any shape. Operations on each element wait, so that a whole expression is one loop.

use super::checks::Need;
use super::views::{Source, VARYING_LENGTH, View};
use super::{Scalar, Translator};
use crate::check::program::{Expr, ExprNode, Kind, Operation, Operator};
use crate::ir::Index;
use crate::nest::program::{Nested, Role, Statement};
use crate::nest::terms::{Place, Term, Terms};
use crate::op::{Algebra, Comparison, Op};

pub(super) enum Lazy {
    Scalar(Scalar),
    View(View),
    /// The operations between the operands, or without any a `select`; and the shape.
    Each(Option<Vec<Operation>>, Vec<Self>, Vec<Index>),
}

impl From<Scalar> for Lazy {
    fn from(value: Scalar) -> Self {
        Self::Scalar(value)
    }
}

impl Lazy {
    pub fn axes(&self) -> &[Index] {
        match self {
            Self::Scalar(_) => &[],
            Self::View(View { axes, .. }) | Self::Each(_, _, axes) => axes,
        }
    }

    /// Whether storing an element of `target` could change a later element of this.
    pub fn is_changed_by(&self, target: &View, terms: &Terms) -> bool {
        match self {
            Self::Scalar(Scalar::Real(term)) => terms.loads(*term, target.array()),
            Self::View(view @ View { source: Source::Array(array), .. }) => {
                let is_same =
                    view.offset == target.offset && view.spacing().is_some_and(|it| Some(it) == target.spacing());
                *array == target.array() && !is_same
            }
            Self::Each(_, operands, _) => operands.iter().any(|operand| operand.is_changed_by(target, terms)),
            _ => false,
        }
    }
}

impl Translator<'_, '_> {
    pub(super) fn lazy(&mut self, expr: &Expr) -> Nested<Lazy> {
        self.spend(5)?;
        self.would_spend(1);
        let operands = expr.operands.as_slice();
        let view = match &expr.node {
            ExprNode::Int(value) => return Ok(Scalar::Int((*value).into()).into()),
            ExprNode::Real(_, digits) => return Ok(Scalar::Real(self.nest.terms.real(digits)).into()),
            ExprNode::ToReal => return self.lazy(&operands[0]),
            ExprNode::Scalar => return self.scalar(&operands[0]).map(Lazy::Scalar),
            ExprNode::Unary(operation) => return self.chain(&[*operation], operands),
            ExprNode::Chain(operations) => return self.chain(operations, operands),
            ExprNode::Compare { comparison, steers: true } => {
                let (a, b) = (self.known(&operands[0])?, self.known(&operands[1])?);
                return Ok(Scalar::Int(self.compare_ints(*comparison, a, b)).into());
            }
            ExprNode::Compare { comparison, .. } => {
                return self.chain(&[Operator::Compare(*comparison).at(expr.span, false)], operands);
            }
            ExprNode::Either { .. } => return self.junction(expr),
            ExprNode::Select => return self.select(expr),
            ExprNode::Sum => {
                let terms = self.lazy(&operands[0])?;
                let count = self.length_of(terms.axes())?;
                return self.total(&count, expr, &mut |it, at| it.element(&terms, at)).map(Lazy::Scalar);
            }
            ExprNode::Variable(place) => self.place(place)?,
            ExprNode::Subscript(indices) => {
                let whole = self.view(&operands[0])?;
                self.part(whole, indices, expr.span)?
            }
            ExprNode::Transpose => match self.view(&operands[0])? {
                View { axes, .. } if !(1..=2).contains(&axes.len()) => return self.fault(),
                View { axes, strides, source, offset } => {
                    let axes = Vec::from_iter(axes.into_iter().rev());
                    self.length_of(&axes)?;
                    View { axes, strides: strides.into_iter().rev().collect(), source, offset }
                }
            },
            ExprNode::Join => self.join(expr)?,
            ExprNode::MatrixProduct | ExprNode::Outer => self.matrix_product(expr)?,
            ExprNode::Cross => self.cross(expr)?,
            ExprNode::Call(function) => self.call(*function, operands)?,
            ExprNode::Library(routine, function) => self.call_library(*routine, *function, operands)?,
            ExprNode::Derivative(columns) => self.read(&operands[0], columns, expr.span)?,
            ExprNode::Lookup => self.lookup(expr)?,
            ExprNode::Invalid => return self.fault(),
        };
        Ok(if view.axes.is_empty() { self.load(&view, &0.into())?.into() } else { Lazy::View(view) })
    }

    fn chain(&mut self, operations: &[Operation], operands: &[Expr]) -> Nested<Lazy> {
        let operands = operands.iter().map(|operand| self.lazy(operand)).collect::<Nested<_>>()?;
        self.elementwise(Some(operations.to_vec()), operands)
    }

    /// What is a scalar is computed at once.
    pub(super) fn elementwise(&mut self, operations: Option<Vec<Operation>>, operands: Vec<Lazy>) -> Nested<Lazy> {
        let axes = operands.iter().try_fold(Vec::new(), |axes, operand| self.combined(&axes, operand.axes()))?;
        let each = Lazy::Each(operations, operands, axes);
        if each.axes().is_empty() { self.element(&each, &0.into()).map(Lazy::Scalar) } else { Ok(each) }
    }

    pub(super) fn element(&mut self, values: &Lazy, position: &Index) -> Nested<Scalar> {
        match values {
            Lazy::Scalar(value) => Ok(value.clone()),
            Lazy::View(view) => self.load(view, position),
            Lazy::Each(None, operands, _) => {
                let [condition, a, b] = [0, 1, 2].map(|at| self.element(&operands[at], position));
                self.choose(condition?, a?, b?)
            }
            Lazy::Each(Some(operations), operands, _) => {
                let mut left = self.element(&operands[0], position)?;
                for (at, &operation) in operations.iter().enumerate() {
                    let right = operands.get(at + 1).map(|operand| self.element(operand, position)).transpose()?;
                    left = self.apply(operation, left, right.unwrap_or(Scalar::Int(0.into())))?;
                }
                Ok(left)
            }
        }
    }

    pub(super) fn view(&mut self, expr: &Expr) -> Nested<View> {
        match self.lazy(expr)? {
            Lazy::View(view) => Ok(view),
            values => self.held(expr.kind, &values),
        }
    }

    /// A temporary that holds the values in their own shape.
    fn held(&mut self, kind: Kind, values: &Lazy) -> Nested<View> {
        self.tabulated("t", kind, values.axes(), &mut |it, at| it.element(values, at))
    }

    /// A new variable that holds the values.
    pub(super) fn evaluated(&mut self, name: &str, kind: Kind, axes: &[Index], values: Lazy) -> Nested<View> {
        self.tabulated(name, kind, axes, &mut |it, at| it.element(&values, at))
    }

    pub(super) fn tabulated(
        &mut self,
        name: &str,
        kind: Kind,
        axes: &[Index],
        element: &mut Element<Self>,
    ) -> Nested<View> {
        if kind == Kind::Real {
            let view = self.temporary(name, axes, Role::Values)?;
            return self.store_each(&view, false, element).map(|()| view);
        }
        if self.facts.has_sizes() && !self.length_of(axes)?.terms.is_empty() {
            return self.stored_ints(name, axes, element);
        }
        let length = self.constant(&self.length_of(axes)?, VARYING_LENGTH)?;
        self.spend(length.unsigned_abs())?;
        let values = (0..length).map(|at| element(self, &at.into())).collect::<Nested<_>>()?;
        Ok(View::whole(Source::ints(values), axes))
    }

    /// An array that holds ints as reals.
    pub(super) fn stored_ints(&mut self, name: &str, axes: &[Index], element: &mut Element<Self>) -> Nested<View> {
        self.tabulated(name, Kind::Real, axes, &mut |it, at| {
            let value = element(it, at)?;
            if let Scalar::Int(index) = &value {
                it.require(Need::Int(index), it.span)?;
            }
            Ok(value)
        })
    }

    pub(super) fn store_each(&mut self, target: &View, adds: bool, element: &mut Element<Self>) -> Nested<()> {
        self.for_each_below(&self.length_of(&target.axes)?, &mut |it, at| {
            let value = element(it, &at).and_then(|value| it.real(value))?;
            let place = Place::new(target.array(), it.address(target, &at));
            it.emit(if adds { Statement::add(place, value, it.span) } else { Statement::set(place, value, it.span) });
            Ok(())
        })
    }

    /// The whole right side is read before anything is stored.
    pub(super) fn store_all(&mut self, target: &View, mut values: Lazy, adds: bool) -> Nested<()> {
        if !target.axes.is_empty() && values.is_changed_by(target, &self.nest.terms) {
            values = Lazy::View(self.held(Kind::Real, &values)?);
        }
        self.store_each(target, adds, &mut |it, at| it.element(&values, at))
    }

    /// The total of the terms in their order, for the expression `sum`.
    fn total(&mut self, count: &Index, sum: &Expr, term: &mut Element<Self>) -> Nested<Scalar> {
        let add = Operator::add(sum.kind).at(sum.span, sum.is_constant);
        let is_short = count.as_constant().is_some_and(|count| count <= self.nest.tuning().short_list as i64);
        if is_short || sum.kind == Kind::Int && (count.terms.is_empty() || !self.facts.has_sizes()) {
            let mut total = None;
            for at in 0..self.constant(count, VARYING_LENGTH)? {
                let term = term(self, &at.into())?;
                total = Some(total.map_or(Ok(term.clone()), |total| self.apply(add, total, term))?);
            }
            return Ok(total.unwrap_or(Scalar::Int(0.into())));
        }
        let total = self.evaluated("total", Kind::Real, &[], Scalar::Int(0.into()).into())?;
        self.for_each_below(count, &mut |it, at| {
            term(it, &at).and_then(|term| it.store_all(&total, term.into(), true))
        })?;
        self.load(&total, &0.into())
    }

    fn join(&mut self, join: &Expr) -> Nested<View> {
        let items = join.operands.iter().map(|item| self.lazy(item)).collect::<Nested<Vec<_>>>()?;
        let lengths = items.iter().map(|item| self.length_of(item.axes())).collect::<Nested<Vec<_>>>()?;
        lengths.iter().try_for_each(|length| self.unvarying(length))?;
        let axes = match &items[..] {
            [first, rest @ ..] if rest.iter().all(|item| item.axes() == first.axes()) => {
                [&[(items.len() as i64).into()], first.axes()].concat()
            }
            _ => vec![lengths.iter().fold(Index::default(), |all, length| all + length)],
        };
        if join.kind == Kind::Int && lengths.iter().all(|length| length.terms.is_empty()) {
            self.spend(axes.iter().fold(1, |all: u64, axis| all.saturating_mul(axis.constant as u64)))?;
            let places =
                items.iter().zip(&lengths).flat_map(|(item, length)| (0..length.constant).map(move |at| (item, at)));
            let values = places.map(|(item, at)| self.element(item, &at.into())).collect::<Nested<_>>()?;
            return Ok(View::whole(Source::ints(values), &axes));
        }
        let (all, mut offset) = (self.temporary("t", &axes, Role::Values)?, Index::default());
        for (item, length) in items.into_iter().zip(lengths) {
            self.store_all(
                &View { offset: offset.clone(), ..View::whole(all.source.clone(), item.axes()) },
                item,
                false,
            )?;
            offset = offset + &length;
        }
        Ok(all)
    }

    /// `a @ b`, or `outer(a, b)`.
    fn matrix_product(&mut self, product: &Expr) -> Nested<View> {
        let (a, b) = (self.view(&product.operands[0])?, self.view(&product.operands[1])?);
        a.axes.iter().chain(&b.axes).try_for_each(|axis| self.unvarying(axis))?;
        let (rows, depth, columns) = match (&product.node, &a.axes[..], &b.axes[..]) {
            (ExprNode::Outer, rows @ [_], columns @ [_]) => (rows, 1.into(), columns),
            (ExprNode::MatrixProduct, [rows @ .., inner], [depth, columns @ ..])
                if rows.len().max(columns.len()) < 2 =>
            {
                self.require_equal(inner, depth)?;
                (rows, depth.clone(), columns)
            }
            _ => return self.fault(),
        };
        let (axes, width) = ([rows, columns].concat(), Index::product(columns));
        let multiply = Operator::multiply(product.kind).at(product.span, product.is_constant);
        self.tabulated("product", product.kind, &axes, &mut |it, at| {
            let i = it.facts.ratio(at, &width);
            let j = at.clone() - &(i.clone() * &width);
            it.total(&depth, product, &mut |it, k| {
                let left = it.load(&a, &(i.clone() * &depth + k))?;
                let right = it.load(&b, &(k.clone() * &width + &j))?;
                it.apply(multiply, left, right)
            })
        })
    }

    /// Unless it is a constant of a model, this goes through the whole table, since an index cannot follow a real.
    fn lookup(&mut self, lookup: &Expr) -> Nested<View> {
        /// Unrolled code bisects, which is much quicker in a longer table.
        const LONG_TABLE: i64 = 32;
        let [edges, rows, point] = [0, 1, 2].map(|at| self.view(&lookup.operands[at]));
        let (edges, rows, point) = (edges?, rows?, point?);
        let ([length], [count, ..]) = (&edges.axes[..], &rows.axes[..]) else { return self.fault() };
        self.unvarying(length)?;
        self.require(Need::Axis(length), lookup.span)?;
        self.require_equal(length, count)?;
        self.require_ascending(&edges, lookup.operands[0].span)?;
        let mut last = f64::NEG_INFINITY;
        for at in (0..length.as_constant().unwrap_or(0)).take_while(|_| !matches!(edges.source, Source::Array(_))) {
            let edge = self.load(&edges, &at.into()).and_then(|edge| self.real(edge))?;
            let known = if let Term::Literal(edge) = &self.nest.terms[edge] { edge.nearest_double() } else { None };
            let edge = known.unwrap_or(last);
            last = if edge >= last { edge } else { return self.fault() };
        }
        if matches!(edges.source, Source::Array(_)) || length.constant > LONG_TABLE {
            self.nest.doubt(lookup.span, "it searches a table", 1.0);
        }
        let (axes, point) = (&rows.axes[1..], self.load(&point, &0.into()).and_then(|point| self.real(point))?);
        if let Some(found) = self.searched(&edges, &rows, point)? {
            return Ok(found);
        }
        let width = self.length_of(axes)?;
        let found = self.tabulated("row", Kind::Real, axes, &mut |it, at| {
            let first = it.load(&rows, at).and_then(|first| it.real(first))?;
            Ok(Scalar::Real(it.nest.terms.unary(Op::Copy, first)))
        })?;
        let unrolled_steps = self.out.unrolled_steps;
        self.for_each_below(&(length.clone() - 1), &mut |it, before| {
            let edge = it.load(&edges, &(before.clone() + 1)).and_then(|edge| it.real(edge))?;
            let is_reached = it.nest.terms.apply(Comparison::LessOrEqual.into(), edge, point);
            it.store_each(&found, false, &mut |it, at| {
                let (new, old) = (it.load(&rows, &((before.clone() + 1) * &width + at))?, it.load(&found, at)?);
                it.choose(Scalar::Real(is_reached), new, old)
            })
        })?;
        self.out.unrolled_steps = unrolled_steps;
        Ok(found)
    }

    fn cross(&mut self, cross: &Expr) -> Nested<View> {
        let (a, b) = (self.view(&cross.operands[0])?, self.view(&cross.operands[1])?);
        [&a, &b].into_iter().try_for_each(|side| self.require_equal(&self.length_of(&side.axes)?, &3.into()))?;
        let [multiply, subtract] =
            [Op::Multiply, Op::Subtract].map(|op| Operator::Real(op).at(cross.span, cross.is_constant));
        self.tabulated("cross", Kind::Real, &[3.into()], &mut |it, at| {
            let [i, j] =
                [1, 2].map(|shift| at.clone() + shift - &it.facts.quotient(&(at.clone() + shift), 3).scaled(3));
            let [left, right] = [(&i, &j), (&j, &i)].map(|(i, j)| {
                let (a, b) = (it.load(&a, i)?, it.load(&b, j)?);
                it.apply(multiply, a, b)
            });
            it.apply(subtract, left?, right?)
        })
    }
}

/// Gives the element at a position.
pub(super) type Element<'e, T> = dyn FnMut(&mut T, &Index) -> Nested<Scalar> + 'e;
