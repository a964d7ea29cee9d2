//! Writes one version of a function that switches.

mod slots;

use super::lengths::Lengths;
use super::{Switches, Version};
use crate::check::build::{bounds, call, compare, int, note_use, on_reals, read, real, rewrite, select, whole};
use crate::check::program::{
    Binding, Comparison, Expr, ExprNode, Function, Kind, Operator, Origin, Place, Program, Rank, Stmt, StmtNode, Uses,
    Variable,
};
use crate::diagnostic::{Fallible, Problem};
use crate::ode::dependence::{Dependence, Switch};
use crate::op::Op;
use crate::source::Span;
use slots::in_all_iterations;

/// It works with the original's numbers for variables, and adds its own after them.
/// `finish` moves each to its place.
pub struct Rewriter<'a> {
    program: &'a Program,
    dependence: &'a Dependence<'a>,
    switches: &'a mut Switches,
    id: usize,
    version: Version,
    /// The axes of each variable, in terms that stay true for as long as it lasts.
    axes: Vec<Vec<Expr>>,
    /// The new argument, the list that `Sites` and `Levels` fill, and the count of slots so far.
    sides: usize,
    list: usize,
    next: usize,
    /// The count that is running. Each branch of an `if` has its own, which starts from the one around it.
    counter: usize,
    /// The most slots that the block takes so far, if constants alone tell.
    most: Option<Expr>,
    /// The statements of the block that is being written.
    block: Vec<Stmt>,
    /// The conditions around the expression at hand, each with the truth that lets it be used.
    conditions: Vec<(Expr, bool)>,
    uses: Uses,
}

impl<'a> Rewriter<'a> {
    pub fn new(
        program: &'a Program,
        dependence: &'a Dependence,
        switches: &'a mut Switches,
        id: usize,
        version: Version,
    ) -> Self {
        let original = &program.functions[id];
        let mut axes = Vec::from_iter(original.variables.iter().map(|variable| variable.axes.clone()));
        let [sides, list, next] = std::array::from_fn(|at| axes.len() + at);
        axes.resize(next + 1, Vec::new());
        let uses = match version.has_reals() {
            true => Uses { calls: Vec::new(), ..original.uses.clone() },
            false => Uses::default(),
        };
        let (block, conditions) = (Vec::new(), Vec::new());
        Self {
            program,
            dependence,
            switches,
            id,
            version,
            axes,
            sides,
            list,
            next,
            counter: next,
            most: None,
            block,
            conditions,
            uses,
        }
    }

    fn original(&self) -> &'a Function {
        &self.program.functions[self.id]
    }

    fn result(&self) -> usize {
        match self.version {
            Version::Count => self.next,
            Version::Held => 0,
            Version::Sites | Version::Levels => self.list,
        }
    }

    /// The result comes first, and `sides` follows the other arguments. Each changes places with what was there.
    fn place_of(&self, variable: usize) -> usize {
        let exchanged = |at: usize, [a, b]: [usize; 2]| {
            if at == a {
                b
            } else if at == b {
                a
            } else {
                at
            }
        };
        exchanged(exchanged(variable, [0, self.result()]), [self.original().argument_count + 1, self.sides])
    }

    pub fn finish(mut self) -> Fallible<Function> {
        let (original, span) = (self.original(), self.original().result().span);
        match self.version {
            Version::Count => {}
            Version::Levels => [0, self.next].into_iter().for_each(|id| self.push(StmtNode::Declare(id, None), span)),
            Version::Sites | Version::Held => self.push(StmtNode::Declare(self.next, None), span),
        }
        original.body.iter().try_for_each(|statement| self.statement(statement))?;
        if self.version == Version::Count {
            self.advance(int(1, span));
        }

        let argument = |(id, it): (usize, &Variable)| read(whole(id, it.axes.len(), span), it.kind);
        let count = self.called(self.id, Version::Count, (1..).zip(original.arguments()).map(argument).collect(), None);
        let mut variables = Vec::from_iter((0..self.axes.len()).map(|_| Variable::default()));
        for id in 0..variables.len() {
            let own = Variable { name: "slot".to_owned(), span, kind: Kind::Int, ..Variable::default() };
            let mut variable = match original.variables.get(id) {
                Some(it) => Variable { is_column: it.is_column && self.version.has_reals(), ..it.clone() },
                None if id > self.list => own,
                None => Variable { name: "sides".to_owned(), kind: Kind::Real, axes: vec![count.clone()], ..own },
            };
            if id == self.result() {
                variable.name = original.name().to_owned();
            } else if variable.kind == Kind::Real && !self.version.has_reals() || id == self.list {
                variable.axes.clear();
            }
            variable.axes.iter_mut().for_each(|axis| self.settle(axis));
            variables[self.place_of(id)] = variable;
        }
        let (argument_count, origin) = (original.argument_count + 1, Origin::Imported);
        Ok(Function { variables, argument_count, body: self.block, uses: self.uses, origin })
    }

    /// Gives an expression its final form, and notes what it uses.
    fn settle(&mut self, expr: &mut Expr) {
        if !self.version.has_reals() {
            // No int that steers a program depends on a real or on an extern.
            rewrite(expr, &mut |part| match part.node {
                ExprNode::Call(id) if self.program.functions.get(id).is_some_and(|it| it.origin == Origin::Extern) => {
                    *part = int(0, part.span);
                }
                ExprNode::Call(_) => zero_reals(&mut part.operands),
                _ => {}
            });
        }
        rewrite(expr, &mut |part| {
            note_use(&mut self.uses, part);
            if let ExprNode::Variable(place) | ExprNode::Derivative(place) = &mut part.node {
                self.rebind(place);
            }
        });
    }

    fn rebind(&self, place: &mut Place) {
        if let Binding::Local(id) = &mut place.binding {
            *id = self.place_of(*id);
        }
    }

    /// Appends a statement, whose inner blocks are already final.
    fn push(&mut self, mut node: StmtNode, span: Span) {
        let (mut places, mut values): (Vec<&mut Place>, Vec<&mut Expr>) = Default::default();
        match &mut node {
            StmtNode::Declare(id, value) => {
                *id = self.place_of(*id);
                values.extend(value);
            }
            StmtNode::For(id, ends, _) => {
                *id = self.place_of(*id);
                values.extend(ends);
            }
            StmtNode::Assign(place, _, value) => (places, values) = (vec![place], vec![value]),
            StmtNode::Annotate(target, columns, value) => {
                (places, values) = (vec![target, columns], value.iter_mut().collect());
            }
            StmtNode::If(tests, _) => values.extend(tests),
            StmtNode::Print(_, value) => values.push(value),
            StmtNode::Block(_) => {}
        }
        for place in places {
            self.rebind(place);
            values.extend(bounds(&mut place.indices));
        }
        values.into_iter().for_each(|value| self.settle(value));
        self.block.push(Stmt { span, node });
    }

    fn inner_block(&mut self, statements: &[Stmt]) -> Fallible<Vec<Stmt>> {
        let outer = std::mem::take(&mut self.block);
        statements.iter().try_for_each(|statement| self.statement(statement))?;
        Ok(std::mem::replace(&mut self.block, outer))
    }

    fn statement(&mut self, statement: &Stmt) -> Fallible<()> {
        let is_int = |id: usize| self.original().variables[id].kind == Kind::Int;
        let (is_kept, node) = match &statement.node {
            StmtNode::Declare(id, value) => {
                let is_kept = is_int(*id) || self.version.has_reals();
                // A length may be written with an int that changes later.
                for axis in 0..self.axes[*id].len() {
                    if !self.axes[*id][axis].is_constant {
                        self.axes[*id][axis] = self.remembered(self.axes[*id][axis].clone());
                    }
                }
                (is_kept, StmtNode::Declare(*id, value.as_ref().map(|value| self.held(value)).transpose()?))
            }
            StmtNode::Assign(place, operation, value) => (
                value.kind == Kind::Int || self.version.has_reals(),
                StmtNode::Assign(place.clone(), *operation, self.held(value)?),
            ),
            StmtNode::Annotate(target, columns, value) => {
                let value = value.as_ref().map(|value| self.held(value)).transpose()?;
                (self.version.has_reals(), StmtNode::Annotate(target.clone(), columns.clone(), value))
            }
            StmtNode::Print(label, value) => {
                (self.version == Version::Held, StmtNode::Print(label.clone(), self.held(value)?))
            }
            StmtNode::For(counter, ends, body) => {
                let (body, each) = self.measured(statement.span, |it| it.inner_block(body))?;
                self.reserve(each.and_then(|each| in_all_iterations(each, ends)));
                (self.version.has_reals() || body.iter().any(assigns), StmtNode::For(*counter, ends.clone(), body))
            }
            StmtNode::If(tests, bodies) => return self.branches(tests, bodies, statement.span),
            StmtNode::Block(body) => (true, StmtNode::Block(self.inner_block(body)?)),
        };
        if is_kept {
            self.push(node, statement.span);
        }
        Ok(())
    }

    /// The expression on the given sides. The statements that number and fill its slots come before it.
    fn held(&mut self, expr: &Expr) -> Fallible<Expr> {
        let (span, depth) = (expr.span, self.conditions.len());
        let mut operands: Vec<Expr> = Vec::with_capacity(expr.operands.len());
        for operand in &expr.operands {
            match (&expr.node, operands.len()) {
                (ExprNode::Select, side @ (1 | 2)) => {
                    self.conditions.truncate(depth);
                    self.conditions.push((operands[0].clone(), side == 1));
                }
                (&ExprNode::Either { is_or }, 1..) => {
                    self.conditions.extend(operands.last().map(|it| (it.clone(), !is_or)))
                }
                _ => {}
            }
            operands.push(self.held(operand)?);
        }
        self.conditions.truncate(depth);
        let (switch, expr) =
            (self.dependence.switch(self.id, expr), Expr { node: expr.node.clone(), operands, ..*expr });
        match (&expr.node, switch) {
            (&ExprNode::Call(callee), _) if self.dependence.switching.contains(&callee) && expr.kind == Kind::Real => {
                let count = self.called(callee, Version::Count, expr.operands.clone(), None);
                let slots = self.slots(Some(count), span);
                let sides = read(Place { binding: Binding::Local(self.sides), ..slots.clone() }, Kind::Real);
                let [sites, levels, held] = [Version::Sites, Version::Levels, Version::Held]
                    .map(|version| self.called(callee, version, expr.operands.clone(), Some(sides.clone())));
                self.fill(slots, sites, levels);
                Ok(Expr { rank: expr.rank, span, ..held })
            }
            (_, Some(switch)) => self.switch(switch, expr),
            _ => Ok(expr),
        }
    }

    fn switch(&mut self, switch: Switch, mut expr: Expr) -> Fallible<Expr> {
        let (span, operand) = (expr.span, |at: usize| expr.operands[at].clone());
        let level = match switch {
            Switch::Comparison => on_reals(operand(0), Op::Subtract, operand(1)),
            Switch::Sign | Switch::Floor => operand(0),
            Switch::Round => on_reals(operand(0), Op::Add, real(0.5, span)),
            Switch::Lookup => on_reals(operand(2), Op::Subtract, operand(0)),
        };
        let lengths = Lengths { program: self.program, locals: &self.axes };
        let count = (!level.rank.is_scalar()).then(|| {
            lengths.elements(&level).ok_or_else(|| {
                Problem::error(span, "the solver cannot tell how many switches this has")
                    .help("store the arrays that it compares in variables first")
            })
        });
        let slots = self.slots(count.transpose()?, span);
        let site = (span, matches!(switch, Switch::Floor | Switch::Round));
        let sites = &mut self.switches.sites;
        let number = sites.iter().position(|known| *known == site).unwrap_or_else(|| {
            sites.push(site);
            sites.len() - 1
        });
        let side = read(Place { binding: Binding::Local(self.sides), ..slots.clone() }, Kind::Real);
        self.fill(slots, real(number as f64 + 1.0, span), level.clone());

        let or_else = |own: Expr| select(compare(side.clone(), Comparison::Equal, side.clone()), side.clone(), own);
        match switch {
            Switch::Comparison => expr.operands = vec![or_else(level), real(0.0, span)],
            Switch::Lookup => {
                // The edges that have been reached are those whose opposite level is at most 0.
                expr.operands[0] = or_else(level).unary(Operator::Real(Op::Negate), span);
                expr.operands[2] = real(0.0, span);
            }
            Switch::Sign | Switch::Floor | Switch::Round => expr = or_else(expr),
        }
        Ok(expr)
    }

    fn called(&self, function: usize, version: Version, mut operands: Vec<Expr>, sides: Option<Expr>) -> Expr {
        let span = self.original().result().span;
        operands.push(sides.unwrap_or(real(0.0, span)));
        if !version.has_reals() {
            zero_reals(&mut operands);
        }
        let id = self.switches.version(function, version).expect("the function switches");
        let (kind, axes) = if version == Version::Count { (Kind::Int, 0) } else { (Kind::Real, 1) };
        let is_constant = version == Version::Count && operands.iter().all(|operand| operand.is_constant);
        Expr { is_constant, ..call(id, kind, Rank::Known(axes), operands, span) }
    }

    /// Declares an int with the value that an expression has now.
    fn remembered(&mut self, value: Expr) -> Expr {
        let (id, span) = (self.axes.len(), value.span);
        self.axes.push(Vec::new());
        self.push(StmtNode::Declare(id, Some(value)), span);
        read(whole(id, 0, span), Kind::Int)
    }
}

fn zero_reals(operands: &mut [Expr]) {
    operands.iter_mut().filter(|it| it.kind == Kind::Real).for_each(|it| *it = real(0.0, it.span));
}

fn assigns(statement: &Stmt) -> bool {
    matches!(statement.node, StmtNode::Assign(..)) || statement.inner().any(assigns)
}
