//! Finds which elements of its long arguments a call will touch, by running only its ints.
//!
//! A function that differentiates or edits by its arguments gives their elements formals and columns. One that takes a
//! whole array for the sake of `x[i]` must not pay for the rest at each call.

use super::list::List;
use super::variables::{Activation, Contents};
use super::{Halt, Tracer};
use crate::check::program::{Binding, Expr, ExprNode, Function, Kind, Origin, Place, Stmt, StmtNode};
use crate::runs::Runs;

/// What a call does with one argument.
#[derive(Clone, Default)]
pub struct Footprint {
    pub elements: Runs<u32>,
    /// Whether it is given to `lookup` or a function of the library, which takes every element but edits none.
    pub is_table: bool,
}

struct Survey<'t, 'a> {
    tracer: &'t mut Tracer<'a>,
    /// Per variable, up to the last argument.
    footprints: Vec<Footprint>,
    /// How many more steps it is worth.
    allowance: &'t mut usize,
}

impl Tracer<'_> {
    /// Per variable, for the call at hand, whose arguments are bound. `None` if that takes over `allowance` steps, or
    /// cannot be told.
    pub(super) fn footprints(&mut self, function: &Function, mut allowance: usize) -> Option<Vec<Footprint>> {
        // Problems found here are dropped: the real run reports them, unless they are on a side that it never takes.
        let (problems, failed, warned) = (self.problems.len(), self.failed.clone(), self.warned.clone());
        let was_constant = std::mem::replace(&mut self.in_constant, true);
        let footprints = survey(self, function, &mut allowance);
        self.problems.truncate(problems);
        (self.failed, self.warned, self.in_constant) = (failed, warned, was_constant);
        self.current.locals[function.argument_count + 1..].fill(None);
        footprints
    }
}

fn survey(tracer: &mut Tracer, function: &Function, allowance: &mut usize) -> Option<Vec<Footprint>> {
    let mut survey = Survey { tracer, footprints: vec![Footprint::default(); function.argument_count + 1], allowance };
    survey.block(&function.body).map(|()| survey.footprints)
}

impl Survey<'_, '_> {
    fn step(&mut self) -> Option<()> {
        self.tracer.budget.spent += 1;
        self.allowance.checked_sub(1).map(|left| *self.allowance = left)
    }

    fn block(&mut self, statements: &[Stmt]) -> Option<()> {
        self.step()?;
        statements.iter().try_for_each(|statement| self.statement(statement))
    }

    fn statement(&mut self, statement: &Stmt) -> Option<()> {
        let target = match &statement.node {
            StmtNode::Declare(id, value) => {
                value.iter().try_for_each(|value| self.expression(value)).map(|()| Binding::Local(*id))?
            }
            StmtNode::Assign(target, _, value) => self.expression(value).map(|()| target.binding)?,
            StmtNode::Annotate(target, columns, value) => {
                value.iter().try_for_each(|value| self.expression(value))?;
                return self.touch(target).and_then(|()| self.touch(columns));
            }
            StmtNode::For(counter, bounds, body) => return self.repeat(*counter, bounds, body),
            StmtNode::If(tests, bodies) => {
                return self.tracer.chosen(tests, bodies).ok().and_then(|body| self.block(body));
            }
            StmtNode::Print(_, value) => return self.expression(value),
            StmtNode::Block(body) => return self.block(body),
        };
        if self.tracer.variable(target).kind == Kind::Int { self.tracer.statement(statement).ok() } else { Some(()) }
    }

    fn repeat(&mut self, counter: usize, bounds: &[Expr], body: &[Stmt]) -> Option<()> {
        let (from, step, trips) = self.tracer.counting(bounds).ok()?;
        (0..trips).try_for_each(|trip| {
            let value = self.tracer.trace.constants.int(from.wrapping_add(step.wrapping_mul(trip as i64)));
            self.tracer.current.locals[counter] = Some(Contents::new(List::single(value)));
            self.block(body)
        })
    }

    /// The real argument that a place is part of.
    fn argument(&self, place: &Place) -> Option<usize> {
        let Binding::Local(id) = place.binding else { return None };
        ((1..self.footprints.len()).contains(&id) && self.tracer.variable(place.binding).kind == Kind::Real)
            .then_some(id)
    }

    fn touch(&mut self, place: &Place) -> Option<()> {
        let Some(id) = self.argument(place) else { return Some(()) };
        match self.tracer.part_of(place) {
            Ok(part) => part.runs().try_for_each(|run| {
                self.footprints[id].elements.insert(run.start as u32..run.end as u32);
                self.step()
            }),
            // It is on the losing side of a `select`, or the real run will report it.
            Err(Halt::Error(_)) => Some(()),
            Err(_) => None,
        }
    }

    fn expression(&mut self, expr: &Expr) -> Option<()> {
        self.step()?;
        match &expr.node {
            ExprNode::Variable(place) => self.touch(place),
            ExprNode::Derivative(columns) => self.expression(&expr.operands[0]).and_then(|()| self.touch(columns)),
            ExprNode::Call(function) => self.call(*function, &expr.operands),
            ExprNode::Lookup | ExprNode::Library(..) => {
                expr.operands.iter().try_for_each(|operand| self.table(operand))
            }
            _ => expr.operands.iter().try_for_each(|operand| self.expression(operand)),
        }
    }

    fn table(&mut self, operand: &Expr) -> Option<()> {
        let place = if let ExprNode::Variable(place) = &operand.node { Some(place) } else { None };
        let Some(id) = place.filter(|place| !place.rank.is_scalar()).and_then(|place| self.argument(place)) else {
            return self.expression(operand);
        };
        self.footprints[id].is_table = true;
        Some(())
    }

    /// Follows the long arguments that are passed on.
    fn call(&mut self, id: usize, arguments: &[Expr]) -> Option<()> {
        let (function, mut passed) = (&self.tracer.context.program.functions[id], Vec::new());
        for (formal, argument) in (1..).zip(arguments) {
            if let (ExprNode::Variable(place), true) = (&argument.node, function.origin != Origin::Extern)
                && let Some(own) = self.argument(place)
                && let Some(range) = self
                    .tracer
                    .part_of(place)
                    .ok()?
                    .as_range()
                    .filter(|range| range.len() > self.tracer.context.options.tuning.long_argument)
            {
                passed.push((formal, own, range.start as u32..range.end as u32));
            } else {
                self.expression(argument)?;
            }
        }
        if passed.is_empty() {
            return Some(());
        }
        let mut callee = Activation::new(id, function, self.tracer.current.chain, self.tracer.current.call);
        for ((contents, formal), argument) in callee.locals[1..].iter_mut().zip(function.arguments()).zip(arguments) {
            *contents =
                if formal.kind == Kind::Int { Some(Contents::new(self.tracer.list(argument).ok()?)) } else { None };
        }
        let caller = std::mem::replace(&mut self.tracer.current, callee);
        let inner = self.bind_shapes(function).and_then(|()| survey(self.tracer, function, self.allowance));
        self.tracer.current = caller;
        let inner = inner?;
        for (formal, own, range) in passed {
            self.footprints[own].is_table |= inner[formal].is_table;
            for run in inner[formal].elements.within(0..range.end - range.start) {
                self.footprints[own].elements.insert(range.start + run.start..range.start + run.end);
            }
        }
        Some(())
    }

    /// A real argument gets a shape, but no elements.
    fn bind_shapes(&mut self, function: &Function) -> Option<()> {
        for (id, formal) in (1..).zip(function.arguments()) {
            let shape = self.tracer.shape_of(formal).ok()?;
            self.tracer.current.locals[id] = Some(Contents::new(match self.tracer.current.locals[id].take() {
                Some(ints) => self.tracer.fit(ints.list, formal.span, shape, formal).ok()?,
                None => List::new(Vec::new(), shape),
            }));
        }
        Some(())
    }
}
