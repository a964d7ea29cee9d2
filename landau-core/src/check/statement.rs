//! Checks statements and the places that they name.

use super::Checker;
use super::expression::{int_op, real_op};
use super::program::{Binding, Expr, Kind, Place, Selection, Stmt, StmtNode, Update, Variable};
use super::scope::Role;
use crate::diagnostic::Problem;
use crate::source::Span;
use crate::syntax::ast;

impl Checker<'_> {
    pub(super) fn block(&mut self, statements: &[ast::Stmt]) -> Vec<Stmt> {
        self.scoped(|checker| {
            let check = |statement: &ast::Stmt| match checker.statement(&statement.node) {
                Ok(node) => Stmt { span: statement.span, node },
                Err(problem) => Stmt { span: statement.span, node: StmtNode::Print(None, checker.invalid(problem)) },
            };
            statements.iter().map(check).collect()
        })
    }

    fn statement(&mut self, statement: &ast::StmtNode) -> Result<StmtNode, Problem> {
        Ok(match statement {
            ast::StmtNode::Declare(declaration, value) => {
                let variable = self.variable(declaration);
                let is_array = variable.length.is_some();
                let value = value.as_ref().map(|value| self.stored(value, variable.kind, is_array, &variable.name));
                StmtNode::Declare(self.declare(variable, Role::Variable), value)
            }
            ast::StmtNode::Assign(target, operator, value) => {
                let place = self.target(target).inspect_err(|_| drop(self.expression(value)))?;
                let kind = self.describe(place.binding).0.kind;
                let value = self.stored(value, kind, place.is_array, &target.name.text);
                let update = operator.map(|operator| match kind {
                    Kind::Real => Update::Real(real_op(operator)),
                    Kind::Int => Update::Int(int_op(operator)),
                });
                StmtNode::Assign(place, update, value)
            }
            ast::StmtNode::Annotate(target, columns, value) => {
                let (place, columns) = (self.annotated(target)?, self.columns(columns)?);
                self.uses.edits_by_arguments |= matches!(columns.binding, Binding::Local(_));
                let value = value.as_ref().map(|value| self.expression(value).into_real());
                StmtNode::Annotate(place, columns, value)
            }
            ast::StmtNode::For(name, from, to, body) => {
                let (from, to) = (self.control(from, "a loop bound"), self.control(to, "a loop bound"));
                let (name, span) = (name.text.clone(), name.span);
                let counter = Variable { name, span, kind: Kind::Int, length: None, doc: Vec::new(), is_column: false };
                let id = self.declare(counter, Role::LoopVariable);
                let body = self.block(body);
                if self.visible.get(&self.variables[id].name) == Some(&id) {
                    self.visible.remove(&self.variables[id].name);
                }
                StmtNode::For(id, from, to, body)
            }
            ast::StmtNode::If(arms, otherwise) => {
                let arms = arms.iter().map(|(test, body)| (self.control(test, "a condition"), self.block(body)));
                StmtNode::If(arms.collect(), self.block(otherwise))
            }
            ast::StmtNode::Print(label, value) => {
                StmtNode::Print(label.as_ref().map(|label| label.text.clone()), self.expression(value))
            }
            ast::StmtNode::Block(body) => StmtNode::Block(self.block(body)),
        })
    }

    /// Checks a value on its way into a variable.
    pub(super) fn stored(&mut self, value: &ast::Expr, kind: Kind, is_array: bool, name: &str) -> Expr {
        let value = self.expression(value);
        if value.is_array && !is_array {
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

    pub(super) fn place(
        &mut self,
        name: &ast::Name,
        subscript: Option<&ast::Subscript>,
        span: Span,
    ) -> Result<Place, Problem> {
        let binding = self.resolve(name)?;
        let is_array = self.describe(binding).0.length.is_some();
        let selection = match subscript {
            None => Selection::Whole,
            Some(subscript) if is_array => self.selection(subscript),
            Some(_) => {
                return Err(Problem::error(span, format!("`{}` is a scalar, not an array", name.text))
                    .help("drop the `[ ]`, or declare it with a length"));
            }
        };
        Ok(Place { span, binding, is_array: is_array && !matches!(selection, Selection::Element(_)), selection })
    }

    pub(super) fn selection(&mut self, subscript: &ast::Subscript) -> Selection {
        let mut index = |index: &ast::Expr| Box::new(self.control(index, "an index"));
        match subscript {
            ast::Subscript::Element(element) => Selection::Element(index(element)),
            ast::Subscript::Slice(from, to) => {
                Selection::Slice(from.as_deref().map(&mut index), to.as_deref().map(index))
            }
        }
    }

    fn target(&mut self, target: &ast::Place) -> Result<Place, Problem> {
        let place = self.place(&target.name, target.subscript.as_ref(), target.span)?;
        let (what, help) = match self.describe(place.binding).1 {
            Role::Variable => return Ok(place),
            Role::Argument => ("an argument", "copy it into a new variable, and change that"),
            Role::LoopVariable => ("a loop variable", "copy it into a new variable, and change that"),
            Role::Constant => ("a constant", "declare a variable with a type instead"),
            Role::Parameter => ("a parameter", "a parameter has no value; it only stands right of `'`"),
        };
        Err(Problem::error(target.span, format!("cannot assign to `{}`: it is {what}", target.name.text)).help(help))
    }

    fn annotated(&mut self, target: &ast::Place) -> Result<Place, Problem> {
        let place = self.place(&target.name, target.subscript.as_ref(), target.span)?;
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
    pub(super) fn columns(&mut self, columns: &ast::Place) -> Result<Place, Problem> {
        let place = self.place(&columns.name, columns.subscript.as_ref(), columns.span)?;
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
