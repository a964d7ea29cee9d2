//! Checks statements and the places that they name.

use super::Checker;
use super::expression::arithmetic;
use super::program::{Binding, Expr, Index, Kind, Place, Rank, Stmt, StmtNode, Variable};
use super::scope::Role;
use crate::diagnostic::{Fallible, Problem, count};
use crate::source::Span;
use crate::syntax::ast;

pub fn too_many_indices(what: &str, axes: usize, indices: usize, span: Span) -> Problem {
    let axes = if axes == 1 { "1 axis".to_owned() } else { format!("{axes} axes") };
    Problem::error(span, format!("{what} has {axes}, which is too few for {}", count(indices, "subscript")))
        .help("declare a matrix as `real[2, 3] a`")
}

impl Checker<'_> {
    pub(super) fn block(&mut self, statements: &[ast::Stmt]) -> Vec<Stmt> {
        self.scoped(|checker| {
            let check = |statement: &ast::Stmt| match checker.statement(statement) {
                Ok(node) => Stmt { span: statement.span, node },
                Err(problem) => Stmt { span: statement.span, node: StmtNode::Print(None, checker.invalid(problem)) },
            };
            statements.iter().map(check).collect()
        })
    }

    fn statement(&mut self, statement: &ast::Stmt) -> Fallible<StmtNode> {
        Ok(match &statement.node {
            ast::StmtNode::Declare(declaration, value) => {
                let variable = self.variable(declaration);
                let is_array = !variable.axes.is_empty();
                let value = value.as_ref().map(|value| self.stored(value, variable.kind, is_array, &variable.name));
                StmtNode::Declare(self.declare(variable, Role::Variable), value)
            }
            ast::StmtNode::Assign(target, operator, value) => {
                let place = self.target(target).inspect_err(|_| drop(self.expression(value)))?;
                let kind = self.describe(place.binding).0.kind;
                let value = self.stored(value, kind, !place.rank.is_scalar(), &target.name.text);
                StmtNode::Assign(
                    place,
                    operator.map(|operator| arithmetic(operator, kind).at(statement.span, false)),
                    value,
                )
            }
            ast::StmtNode::Annotate(target, columns, value) => {
                let (place, columns) = (self.annotated(target)?, self.columns(columns)?);
                self.uses.edits_by_arguments |= matches!(columns.binding, Binding::Local(_));
                let value = value.as_ref().map(|value| self.expression(value).into_real());
                StmtNode::Annotate(place, columns, value)
            }
            ast::StmtNode::For(counter, bounds, body) => {
                let named = bounds.iter().zip(["a loop bound", "a loop bound", "a step"]);
                let bounds = named.map(|(bound, what)| self.control(bound, what)).collect();
                let id = self.declare(Self::unsized_variable(counter), Role::LoopVariable);
                let body = self.block(body);
                if self.visible.get(&counter.name.text) == Some(&id) {
                    self.visible.remove(&counter.name.text);
                }
                StmtNode::For(id, bounds, body)
            }
            ast::StmtNode::If(tests, bodies) => {
                let tests =
                    tests.iter().zip(bodies).map(|(test, body)| self.condition_of_if(test, body, &bodies[tests.len()]));
                StmtNode::If(tests.collect(), bodies.iter().map(|body| self.block(body)).collect())
            }
            ast::StmtNode::Print(label, value) => StmtNode::Print(label.clone(), self.expression(value)),
            ast::StmtNode::Block(body) => StmtNode::Block(self.block(body)),
        })
    }

    /// Checks a value on its way into a variable.
    pub(super) fn stored(&mut self, value: &ast::Expr, kind: Kind, is_array: bool, name: &str) -> Expr {
        let mut value = self.expression(value);
        if !is_array && value.rank == Rank::Unknown {
            value = self.require_scalar(value, name);
        }
        if !value.rank.is_scalar() && !is_array {
            self.invalid(
                Problem::error(value.span, format!("this is an array, but `{name}` takes a scalar here"))
                    .help("pick one element with `[i]`, or add them up with `sum`"),
            )
        } else if kind == Kind::Real {
            value.into_real()
        } else if value.kind == Kind::Real {
            self.invalid(
                Problem::error(value.span, format!("this is a real, but `{name}` is an int"))
                    .help(format!("a real never becomes an int; declare `{name}` as `real`, or use ints only")),
            )
        } else {
            value
        }
    }

    pub(super) fn place(&mut self, name: &ast::Name, indices: &[ast::Index], span: Span) -> Fallible<Place> {
        let binding = self.resolve(name)?;
        let rank = Rank::Known(self.describe(binding).0.axes.len());
        let indices = self.indices(indices, rank, &format!("`{}`", name.text), span)?;
        Ok(Place { span, binding, rank: rank.after(&indices), indices })
    }

    /// The indices into `what`, which has this rank.
    pub(super) fn indices(
        &mut self,
        indices: &[ast::Index],
        rank: Rank,
        what: &str,
        span: Span,
    ) -> Fallible<Vec<Index>> {
        match rank {
            Rank::SCALAR if !indices.is_empty() => {
                return Err(Problem::error(span, format!("{what} is a scalar, not an array"))
                    .help("drop the `[ ]`, or declare it with a length"));
            }
            Rank::Known(axes) if indices.len() > axes => return Err(too_many_indices(what, axes, indices.len(), span)),
            _ => {}
        }
        let mut int = |index: &ast::Expr| Box::new(self.control(index, "an index"));
        let index = |index: &ast::Index| match index {
            ast::Index::Element(element) => Index::Element(int(element)),
            ast::Index::Slice(from, to) => Index::Slice(from.as_deref().map(&mut int), to.as_deref().map(&mut int)),
        };
        Ok(indices.iter().map(index).collect())
    }

    fn target(&mut self, target: &ast::Place) -> Fallible<Place> {
        let place = self.place(&target.name, &target.indices, target.span)?;
        let (what, help) = match self.describe(place.binding).1 {
            Role::Variable => return Ok(place),
            Role::Argument => ("an argument", "copy it into a new variable, and change that"),
            Role::LoopVariable => ("a loop variable", "copy it into a new variable, and change that"),
            Role::Constant => ("a constant", "declare a variable with a type instead"),
            Role::Parameter => ("a parameter", "a parameter has no value; it only stands right of `'`"),
        };
        Err(Problem::error(target.span, format!("cannot assign to `{}`: it is {what}", target.name.text)).help(help))
    }

    fn annotated(&mut self, target: &ast::Place) -> Fallible<Place> {
        let place = self.place(&target.name, &target.indices, target.span)?;
        let what = match self.describe(place.binding) {
            (_, Role::Constant) => "a constant",
            (_, Role::Parameter) => "a parameter",
            (Variable { kind: Kind::Int, .. }, _) => "an int",
            _ => return Ok(place),
        };
        Err(Problem::error(target.span, format!("`{}` is {what}, and carries no derivatives", target.name.text))
            .help("only real variables and arguments can be annotated or discarded"))
    }

    /// The right side of a `'`.
    pub(super) fn columns(&mut self, columns: &ast::Place) -> Fallible<Place> {
        let place = self.place(&columns.name, &columns.indices, columns.span)?;
        self.uses.takes_derivatives = true;
        match (place.binding, self.describe(place.binding)) {
            (_, (_, Role::Parameter)) => Ok(place),
            (Binding::Local(id), (Variable { kind: Kind::Real, .. }, Role::Argument)) => {
                self.variables[id].is_column = true;
                Ok(place)
            }
            _ => Err(Problem::error(columns.span, format!("cannot differentiate by `{}`", columns.name.text))
                .help("only a parameter or a real argument of this function can stand right of `'`")),
        }
    }
}
