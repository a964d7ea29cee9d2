//! Runs statements. Both sides of a condition on the counters are run, each under its guard.

use super::arrays::Lazy;
use super::ints::guard_for;
use super::views::{Source, VARYING_LENGTH, View};
use super::{Scalar, Translator};
use crate::check::program::{Binding, Expr, Kind, Operation, Operator, Origin, Place, Stmt, StmtNode, Variable};
use crate::ir::Index;
use crate::nest::program::{Nested, obstacle};
use crate::op::Op;
use std::rc::Rc;

impl Translator<'_, '_> {
    pub(super) fn block(&mut self, statements: &[Stmt]) -> Nested<()> {
        let outer = self.span;
        for statement in statements {
            if self.current.function.origin != Origin::Library {
                self.span = statement.span;
            }
            self.spend(10)?;
            match &statement.node {
                StmtNode::Declare(id, value) => {
                    self.current.locals[*id] = Some(self.declared(self.variable(Binding::Local(*id)), value.as_ref())?)
                }
                StmtNode::Assign(target, update, value) => self.assign(target, *update, value)?,
                StmtNode::Annotate(target, columns, value) => self.edit(target, columns, value.as_ref())?,
                StmtNode::For(counter, bounds, body) => self.run_for(*counter, bounds, body, statement.span)?,
                StmtNode::If(tests, bodies) => self.branch(tests, bodies)?,
                StmtNode::Print(..) => return obstacle(statement.span, "it prints"),
                StmtNode::Block(body) => self.block(body)?,
            }
        }
        self.span = outer;
        Ok(())
    }

    pub(super) fn declared(&mut self, variable: &Variable, value: Option<&Expr>) -> Nested<View> {
        let axes = self.axes_of(variable)?;
        let values = value.map_or(Ok(Scalar::Int(0.into()).into()), |value| self.lazy(value))?;
        self.fit(values.axes(), &axes)?;
        self.evaluated(&variable.name, variable.kind, &axes, values)
    }

    /// Checks that values of one shape can be stored in another.
    pub(super) fn fit(&mut self, found: &[Index], wanted: &[Index]) -> Nested<()> {
        if wanted.is_empty() && !found.is_empty() { self.fault() } else { self.combined(found, wanted).map(drop) }
    }

    fn assign(&mut self, place: &Place, update: Option<Operation>, value: &Expr) -> Nested<()> {
        let (target, mut values) = (self.place(place)?, self.lazy(value)?);
        self.fit(values.axes(), &target.axes)?;
        match update.map(|update| (update, update.operator)) {
            Some((_, Operator::Real(Op::Add))) => return self.store_all(&target, values, true),
            Some((update, Operator::Real(Op::Subtract))) => {
                let negate = Operation { operator: Operator::Real(Op::Negate), ..update };
                let values = self.elementwise(Some(vec![negate]), vec![values])?;
                return self.store_all(&target, values, true);
            }
            Some((update, _)) => {
                values = self.elementwise(Some(vec![update]), vec![Lazy::View(target.clone()), values])?
            }
            None => {}
        }
        match target.source {
            Source::Array(_) => self.store_to(&target, self.variable(place.binding).kind, values),
            _ => self.store_ints(place.binding, target, &values),
        }
    }

    /// Ints are in an array, as reals, if they are a result or if a model sets how many they are.
    pub(super) fn store_to(&mut self, target: &View, kind: Kind, values: Lazy) -> Nested<()> {
        if kind == Kind::Real {
            return self.store_all(target, values, false);
        }
        let values = self.stored_ints("t", values.axes(), &mut |it, at| it.element(&values, at))?;
        let values = if values.axes.is_empty() { self.load(&values, &0.into())?.into() } else { Lazy::View(values) };
        self.store_all(target, values, false)
    }

    fn store_ints(&mut self, binding: Binding, target: View, values: &Lazy) -> Nested<()> {
        let mut stores = Vec::new();
        for at in 0..self.constant(&self.length_of(&target.axes)?, VARYING_LENGTH)? {
            self.spend(5)?;
            let address =
                self.constant(&self.address(&target, &at.into()), "it stores ints at an index that varies")?;
            stores.push((address as usize, self.element(values, &at.into())?));
        }
        // With no other view of them, the ints change in place.
        drop(target);
        if let Binding::Local(id) = binding
            && let Some(View { source: Source::Ints(ints), .. }) = &mut self.current.locals[id]
            && stores.iter().all(|(address, _)| *address < ints.values.len())
        {
            self.nest.facts.effort.spend(if Rc::strong_count(ints) > 1 { ints.values.len() as u64 } else { 0 });
            stores.into_iter().for_each(|(address, value)| Rc::make_mut(ints).set(address, value));
            return Ok(());
        }
        self.fault()
    }

    fn branch(&mut self, mut tests: &[Expr], mut bodies: &[Vec<Stmt>]) -> Nested<()> {
        /// Each condition that varies is a level of recursion.
        const MOST_CONDITIONS: usize = 64;
        let truth = loop {
            let Some(test) = tests.first() else { return self.block(&bodies[0]) };
            match self.known(test)? {
                truth if !truth.terms.is_empty() => break truth,
                Index { constant: 0, .. } => (tests, bodies) = (&tests[1..], &bodies[1..]),
                _ => return self.block(&bodies[0]),
            }
        };
        if self.guard.len() > MOST_CONDITIONS {
            return self.needs_known(&[truth], self.span, "it has too many conditions on its counters");
        }
        let before = self.current.locals.clone();
        let ran = self.assuming(&guard_for(&truth, true), |it| it.block(&bodies[0]))?;
        let chosen = std::mem::replace(&mut self.current.locals, before.clone());
        self.assuming(&guard_for(&truth, false), |it| it.branch(&tests[1..], &bodies[1..]))?;
        for (id, (view, before)) in chosen.into_iter().zip(before).enumerate().filter(|_| ran.is_some()) {
            if let (Some(View { source: Source::Ints(chosen), .. }), Some(_)) = (view, before) {
                self.merge_ints(id, &chosen.values, &truth)?;
            }
        }
        Ok(())
    }

    /// Gives an int variable the `chosen` values where the truth is 1.
    fn merge_ints(&mut self, id: usize, chosen: &[Scalar], truth: &Index) -> Nested<()> {
        let Some(View { source: Source::Ints(ints), .. }) = &mut self.current.locals[id] else { return Ok(()) };
        // Those of another length belong to a block that has ended.
        if std::ptr::eq(chosen, ints.values.as_slice()) || chosen.len() != ints.values.len() {
            return Ok(());
        }
        self.nest.facts.effort.spend(chosen.len() as u64);
        for (at, chosen) in chosen.iter().enumerate() {
            let merged = match (chosen, &ints.values[at]) {
                (chosen, other) if chosen == other => continue,
                (Scalar::Int(chosen), Scalar::Int(other)) => (chosen.clone() - other) * truth + other,
                _ => return self.needs_known(std::slice::from_ref(truth), self.span, "it chooses a run-time int"),
            };
            Rc::make_mut(ints).set(at, Scalar::Int(merged));
        }
        Ok(())
    }
}
