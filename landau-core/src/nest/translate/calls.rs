//! Calls of the program's own functions, which are run in place.

use super::arrays::Lazy;
use super::rules::Start;
use super::views::{Source, View};
use super::{Activation, Scalar, Translator};
use crate::check::program::{Binding, Expr, Kind, Origin, Place, Routine, Stmt, StmtNode};
use crate::ir::Index;
use crate::nest::program::{Nested, obstacle};
use crate::op::{Algebra, Op};

fn edits(statement: &Stmt, variable: usize) -> bool {
    matches!(statement.node, StmtNode::Annotate(Place { binding, .. }, ..) if binding == Binding::Local(variable))
        || statement.inner().any(|inner| edits(inner, variable))
}

impl Translator<'_, '_> {
    pub(super) fn call(&mut self, id: usize, arguments: &[Expr]) -> Nested<View> {
        let arguments = arguments.iter().map(|argument| self.lazy(argument)).collect::<Nested<_>>()?;
        self.call_with(id, arguments)
    }

    pub(super) fn call_library(&mut self, routine: Routine, id: usize, arguments: &[Expr]) -> Nested<View> {
        let views = arguments.iter().map(|argument| self.view(argument)).collect::<Nested<Vec<_>>>()?;
        let rows = |view: &View| self.length_of(view.axes.get(1..).unwrap_or_default());
        let (sizes, axes, equal) = match (routine, &views[..]) {
            (Routine::Solve, [a, b]) if a.axes.len() == 2 && (1..=2).contains(&b.axes.len()) => {
                let is_small = a.axes[0].as_constant().is_some_and(|n| n as usize <= self.nest.tuning().small_system);
                let order = Index::from(if is_small { 0 } else { self.order_of_solves as i64 });
                (vec![a.axes[0].clone(), rows(b)?, order], b.axes.clone(), vec![&a.axes[1], &b.axes[0]])
            }
            (Routine::Interpolate, [xs, ys, _]) if xs.axes.len() == 1 && !ys.axes.is_empty() => {
                (vec![xs.axes[0].clone(), rows(ys)?], ys.axes[1..].to_vec(), vec![&ys.axes[0]])
            }
            (Routine::Elementwise(_), [x]) => (vec![self.length_of(&x.axes)?], x.axes.clone(), Vec::new()),
            _ => return self.fault(),
        };
        sizes.iter().try_for_each(|size| self.unvarying(size))?;
        equal.into_iter().try_for_each(|length| self.require_equal(length, &sizes[0]))?;
        if routine == Routine::Interpolate {
            self.require_ascending(&views[0], arguments[0].span)?;
        }
        let mut arguments = Vec::from_iter(sizes.into_iter().map(|size| Scalar::Int(size).into()));
        for view in views {
            let flat = if view.axes.is_empty() { Vec::new() } else { vec![self.length_of(&view.axes)?] };
            arguments.push(Lazy::View(self.reshaped("t", Kind::Real, Lazy::View(view), &flat)?));
        }
        let result = self.call_with(id, arguments)?;
        Ok(View::whole(result.source, &axes))
    }

    /// A view of the values in a shape that they fit, without a copy if that can be.
    fn reshaped(&mut self, name: &str, kind: Kind, values: Lazy, axes: &[Index]) -> Nested<View> {
        match values {
            Lazy::View(view) if view.axes == axes => Ok(view),
            Lazy::View(view) if !view.axes.is_empty() && view.spacing().is_some() => {
                let (spacing, whole) = (view.spacing().unwrap_or(1.into()), View::whole(view.source, axes));
                let strides = whole.strides.iter().map(|stride| stride.clone() * &spacing).collect();
                Ok(View { offset: view.offset, strides, ..whole })
            }
            _ => self.evaluated(name, kind, axes, values),
        }
    }

    fn call_with(&mut self, id: usize, arguments: Vec<Lazy>) -> Nested<View> {
        let function = &self.context.program.functions[id];
        if function.origin == Origin::Extern && self.facts.has_sizes() {
            return self.call_extern(id, arguments);
        } else if function.origin == Origin::Extern {
            return obstacle(self.span, "it calls an extern");
        }
        self.spend(10 + function.variables.len() as u64)?;
        let (span, caller) = (self.span, std::mem::replace(&mut self.current, Activation::new(function)));
        let outcome = self.bind(arguments).and_then(|()| {
            self.current.start =
                Some(Start { statement: self.out.body.len(), depth: self.path.len(), array: self.nest.arrays.end() });
            self.current.locals[0] = Some(self.declared(function.result(), None)?);
            self.run_body()?;
            self.contents(Binding::Local(0))
        });
        (self.span, self.current) = (span, caller);
        outcome
    }

    fn bind(&mut self, arguments: Vec<Lazy>) -> Nested<()> {
        let function = self.current.function;
        // A length may mention an int argument that comes later.
        for (id, values) in (1..).zip(&arguments) {
            if let (true, Lazy::Scalar(value)) = (function.variables[id].is_int_scalar(), values) {
                self.current.locals[id] = Some(View::whole(Source::ints(vec![value.clone()]), &[]));
            }
        }
        for ((id, formal), values) in (1..).zip(function.arguments()).zip(arguments) {
            let axes = self.axes_of(formal)?;
            self.fit(values.axes(), &axes)?;
            let view = match formal.is_column {
                // Its elements get columns of their own, and a zero among them is no longer a known one.
                true => self.tabulated(&formal.name, Kind::Real, &axes, &mut |it, at| {
                    let value = it.element(&values, at).and_then(|value| it.real(value))?;
                    Ok(Scalar::Real(it.nest.terms.unary(Op::Copy, value)))
                })?,
                false => self.reshaped(&formal.name, formal.kind, values, &axes)?,
            };
            (self.current.locals[id], self.current.columns[id]) = (Some(view.clone()), Some(view));
        }
        Ok(())
    }

    /// An argument that is edited gets a copy first.
    pub(super) fn run_body(&mut self) -> Nested<()> {
        let function = self.current.function;
        for (id, formal) in
            (1..).zip(function.arguments()).filter(|(id, _)| function.body.iter().any(|it| edits(it, *id)))
        {
            let view = self.contents(Binding::Local(id))?;
            self.current.locals[id] =
                Some(self.evaluated(&formal.name, Kind::Real, &view.axes.clone(), Lazy::View(view))?);
        }
        self.block(&function.body)
    }
}
