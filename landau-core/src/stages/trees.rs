//! The trees of `syntax` and `check`: a statement to a line, with brackets around each node of an expression.

use super::{list, lowercase};
use crate::check::program::{self, Binding, Function, Operation, Operator, Program};
use crate::emit::code::Code;
use crate::op::Op;
use crate::syntax::ast::{self, Index, Item, Statement, StatementNode};

/// A part of a tree. `N` knows what its names stand for.
trait Show<N> {
    fn show(&self, names: &N) -> String;
}

/// `N` for the parts of a checked function.
type Names<'a> = (&'a Program, &'a Function);

fn all<N>(parts: &[impl Show<N>], names: &N) -> Vec<String> {
    parts.iter().map(|part| part.show(names)).collect()
}

/// Nothing if there are no parts.
fn brackets<N>(parts: &[impl Show<N>], names: &N) -> String {
    if parts.is_empty() { String::new() } else { format!("[{}]", list(all(parts, names))) }
}

/// `(head a b)`, or with several heads `(a head b head c)`.
fn node(heads: Vec<String>, is_infix: bool, mut operands: Vec<String>) -> String {
    (0..).zip(heads).for_each(|(at, head)| operands.insert(2 * at + usize::from(is_infix), head));
    format!("({})", operands.join(" "))
}

fn block<N, V: Show<N>, P: Show<N>, O: Show<N>, E: Show<N>>(
    page: &mut Code,
    body: &[Statement<V, P, O, E>],
    names: &N,
) {
    let set_to =
        |value: &Option<E>| value.as_ref().map(|value| format!(" = {}", value.show(names))).unwrap_or_default();
    for statement in body {
        match &statement.node {
            StatementNode::Declare(variable, value) => page.line(variable.show(names) + &set_to(value)),
            StatementNode::Assign(target, update, value) => {
                page.line(format!(
                    "{} {}= {}",
                    target.show(names),
                    all(update.as_slice(), names).concat(),
                    value.show(names)
                ));
            }
            StatementNode::Annotate(target, by, value) => {
                let word = if value.is_some() { "" } else { "discard " };
                page.line(format!("{word}{} ' {}{}", target.show(names), by.show(names), set_to(value)));
            }
            StatementNode::For(counter, bounds, body) => {
                let heading = format!("for {} = [{}]", counter.show(names), all(bounds, names).join(" : "));
                page.section(heading, |page| block(page, body, names));
            }
            StatementNode::If(tests, bodies) => {
                let headings = tests.iter().map(|test| format!("if {}", test.show(names))).chain([String::new()]);
                for (at, (heading, body)) in headings.zip(bodies).enumerate().filter(|(_, arm)| !arm.1.is_empty()) {
                    page.section(if at == 0 { heading } else { format!("else {heading}") }, |page| {
                        block(page, body, names)
                    });
                }
            }
            StatementNode::Print(_, value) => page.line(format!("print {}", value.show(names))),
            StatementNode::Block(body) => page.section("block", |page| block(page, body, names)),
        }
    }
}

impl<N, E: Show<N>> Show<N> for Index<E> {
    fn show(&self, names: &N) -> String {
        match self {
            Self::Element(index) => index.show(names),
            Self::Slice(from, to) => {
                [from, to].map(|end| end.as_ref().map(|end| end.show(names)).unwrap_or_default()).join(":")
            }
        }
    }
}

/// With a name, only that function.
pub fn parsed(items: &[Item], only: Option<&str>) -> String {
    let mut page = Code::new("  ");
    let heading =
        |function: &ast::Function| format!("{}({})", function.result.show(&()), list(all(&function.arguments, &())));
    for item in items {
        match item {
            Item::Function(function) if only.is_none_or(|name| name == function.result.name.text) => {
                page.section(heading(function), |page| block(page, &function.body, &()));
            }
            Item::Function(_) => {}
            _ if only.is_some() => {}
            Item::Constant(constant, value) => page.line(format!("const {} = {}", constant.show(&()), value.show(&()))),
            Item::Parameter(parameter) => page.line(parameter.show(&()).replacen("real", "parameter", 1)),
            Item::Extern(function) => page.line(format!("extern {}", heading(function))),
            Item::Import(path, _) => page.line(format!("import {path:?}")),
        }
    }
    page.finish()
}

/// A local is shown with its number in the function, and a global with `@` before it.
pub fn checked(program: &Program, id: usize) -> String {
    let (mut page, names) = (Code::new("  "), &(program, &program.functions[id]));
    let arguments = list((1..=names.1.argument_count).map(|id| id.show(names)));
    page.section(format!("{}({arguments})", 0.show(names)), |page| block(page, &names.1.body, names));
    page.finish()
}

macro_rules! show {
    ($($type:ty: |$part:pat_param, $names:ident: $context:ty| $text:expr;)*) => {$(
        impl Show<$context> for $type {
            fn show(&self, $names: &$context) -> String {
                let $part = self;
                $text
            }
        }
    )*};
}

show! {
    ast::Declaration: |it, none: ()| format!("{}{} {}", lowercase(it.kind), brackets(&it.axes, none), it.name.text);
    ast::Place: |place, none: ()| place.name.text.clone() + &brackets(&place.indices, none);
    ast::Operator: |operator, _none: ()| operator.symbol().to_owned();
    usize: |&id, names: Names<'_>| {
        let variable = &names.1.variables[id];
        format!("{}{} {}#{id}", lowercase(variable.kind), brackets(&variable.axes, names), variable.name)
    };
    program::Place: |place, names: Names<'_>| match place.binding {
        Binding::Local(id) => format!("{}#{id}", names.1.variables[id].name),
        Binding::Global(id) => format!("@{}", names.0.globals[id].variable.name),
    } + &brackets(&place.indices, names);
    Operation: |operation, _names: Names<'_>| match operation.operator {
        Operator::Real(op) => op.name(),
        Operator::Int(op) => Op::Int(op).name(),
        other => lowercase(other),
    };
}

impl Show<()> for ast::Expr {
    fn show(&self, none: &()) -> String {
        let operands = all(&self.operands, none);
        match &self.node {
            ast::ExprNode::Number(text) | ast::ExprNode::Name(ast::Name { text, .. }) => text.clone(),
            ast::ExprNode::Call(name) => node(vec![format!("call {}", name.text)], false, operands),
            ast::ExprNode::Subscript(indices) => operands.concat() + &brackets(indices, none),
            ast::ExprNode::Derivative(by) => format!("({} ' {})", operands[0], by.show(none)),
            ast::ExprNode::Chain(operators) => node(all(operators, none), true, operands),
            other => node(vec![lowercase(other)], false, operands),
        }
    }
}

impl Show<Names<'_>> for program::Expr {
    fn show(&self, names: &Names) -> String {
        use program::ExprNode as Node;
        let operands = all(&self.operands, names);
        match &self.node {
            Node::Int(value) => value.to_string(),
            Node::Real(value, _) => format!("{value:?}"),
            Node::Variable(place) => place.show(names),
            Node::Subscript(indices) => operands.concat() + &brackets(indices, names),
            Node::Unary(operation) => node(vec![operation.show(names)], false, operands),
            Node::Chain(operations) => node(all(operations, names), true, operands),
            Node::Call(id) | Node::Library(_, id) => {
                node(vec![format!("call {}", names.0.functions[*id].name())], false, operands)
            }
            Node::Derivative(by) => format!("({} ' {})", operands[0], by.show(names)),
            other => node(vec![lowercase(other)], false, operands),
        }
    }
}
