//! The trees of `syntax` and `check`: a statement to a line, with brackets around each node of an expression.

use super::{Page, list, lowercase, name};
use crate::check::program::{self, Binding, Condition, Function, Program, Update};
use crate::syntax::ast::{self, Item, Operator};

fn node(head: &str, operands: impl IntoIterator<Item = String>) -> String {
    format!("({head}{})", operands.into_iter().map(|operand| format!(" {operand}")).collect::<String>())
}

fn chain(first: String, rest: impl Iterator<Item = (String, String)>) -> String {
    node(&first, rest.flat_map(<[String; 2]>::from))
}

fn brackets(items: impl IntoIterator<Item = String>) -> String {
    Some(list(items)).filter(|items| !items.is_empty()).map(|items| format!("[{items}]")).unwrap_or_default()
}

fn initialised(declaration: String, value: Option<String>) -> String {
    value.into_iter().fold(declaration, |declaration, value| format!("{declaration} = {value}"))
}

fn edit(target: String, by: String, value: Option<String>) -> String {
    initialised(format!("{}{target} ' {by}", if value.is_some() { "" } else { "discard " }), value)
}

/// With a name, only that function.
pub fn parsed(items: &[Item], only: Option<&str>) -> String {
    let mut page = Page::default();
    let heading = |function: &ast::Function| {
        format!("{}({})", declared(&function.result), list(function.arguments.iter().map(declared)))
    };
    for item in items {
        match item {
            Item::Function(function) if only.is_none_or(|name| name == function.result.name.text) => {
                page.section(heading(function), |page| written_block(page, &function.body));
            }
            Item::Function(_) => {}
            _ if only.is_some() => {}
            Item::Constant(constant, value) => page.line(format!("const {} = {}", declared(constant), written(value))),
            Item::Parameter(parameter) => page.line(declared(parameter).replacen("real", "parameter", 1)),
            Item::Extern(function) => page.line(format!("extern {}", heading(function))),
            Item::Import(path, _) => page.line(format!("import {path:?}")),
        }
    }
    page.text
}

fn declared(ast::Declaration { kind, axes, name, .. }: &ast::Declaration) -> String {
    format!("{}{} {}", lowercase(kind), brackets(axes.iter().map(written)), name.text)
}

fn written_block(page: &mut Page, body: &[ast::Stmt]) {
    use ast::StmtNode::{Annotate, Assign, Block, Declare, For, If, Print};
    for statement in body {
        match &statement.node {
            Declare(variable, value) => page.line(initialised(declared(variable), value.as_ref().map(written))),
            Assign(target, update, value) => {
                let update = update.map(operator).unwrap_or_default();
                page.line(format!("{} {update}= {}", written_place(target), written(value)));
            }
            Annotate(target, by, value) => {
                page.line(edit(written_place(target), written_place(by), value.as_ref().map(written)));
            }
            For(counter, from, to, step, body) => {
                let bounds = Vec::from_iter([from, to].into_iter().chain(step).map(written)).join(" : ");
                page.section(format!("for {} = [{bounds}]", counter.text), |page| written_block(page, body));
            }
            If(arms, otherwise) => choice(page, arms, otherwise, written, written_block),
            Print(_, value) => page.line(format!("print {}", written(value))),
            Block(body) => page.section("block", |page| written_block(page, body)),
        }
    }
}

fn choice<E, S>(
    page: &mut Page,
    arms: &[(E, Vec<S>)],
    otherwise: &[S],
    expression: impl Fn(&E) -> String,
    block: impl Fn(&mut Page, &[S]),
) {
    for (index, (condition, body)) in arms.iter().enumerate() {
        let word = if index == 0 { "if" } else { "else if" };
        page.section(format!("{word} {}", expression(condition)), |page| block(page, body));
    }
    if !otherwise.is_empty() {
        page.section("else", |page| block(page, otherwise));
    }
}

fn written_place(place: &ast::Place) -> String {
    place.name.text.clone() + &written_indices(&place.indices)
}

fn written_indices(indices: &[ast::Index]) -> String {
    brackets(indices.iter().map(|index| match index {
        ast::Index::Element(index) => written(index),
        ast::Index::Slice(from, to) => [from, to].map(|end| end.as_deref().map(written).unwrap_or_default()).join(":"),
    }))
}

fn written(expr: &ast::Expr) -> String {
    use ast::ExprNode::{Array, Call, Chain, Derivative, Name, Negate, Not, Number, Subscript};
    match &expr.node {
        Number(digits) => digits.clone(),
        Name(name) => name.text.clone(),
        Call(name, arguments) => node(&format!("call {}", name.text), arguments.iter().map(written)),
        Array(items) => format!("{{{}}}", list(items.iter().map(written))),
        Subscript(array, indices) => written(array) + &written_indices(indices),
        Derivative(operand, by) => format!("({} ' {})", written(operand), written_place(by)),
        Negate(operand) => node("-", [written(operand)]),
        Not(operand) => node("not", [written(operand)]),
        Chain(first, rest) => chain(written(first), rest.iter().map(|(op, next)| (operator(*op), written(next)))),
    }
}

fn operator(operator: Operator) -> String {
    let symbol = match operator {
        Operator::Or => "or",
        Operator::And => "and",
        Operator::Compare(comparison) => comparison.symbol(),
        Operator::Add => "+",
        Operator::Subtract => "-",
        Operator::Multiply => "*",
        Operator::Divide => "/",
        Operator::Remainder => "%",
        Operator::MatrixProduct => "@",
        Operator::Power => "^",
    };
    symbol.to_owned()
}

/// A local is shown with its number in the function, and a global with `@` before it.
pub fn checked(program: &Program, id: usize) -> String {
    let (mut page, function) = (Page::default(), &program.functions[id]);
    let scope = Scope { program, function };
    let arguments = list((1..=function.argument_count).map(|id| scope.declared(id)));
    page.section(format!("{}({arguments})", scope.declared(0)), |page| scope.block(page, &function.body));
    page.text
}

struct Scope<'a> {
    program: &'a Program,
    function: &'a Function,
}

impl Scope<'_> {
    fn name(&self, binding: Binding) -> String {
        match binding {
            Binding::Local(id) => format!("{}#{id}", self.function.variables[id].name),
            Binding::Global(id) => format!("@{}", self.program.globals[id].variable.name),
        }
    }

    fn declared(&self, id: usize) -> String {
        let program::Variable { kind, axes, .. } = &self.function.variables[id];
        format!("{}{} {}", lowercase(kind), brackets(self.all(axes)), self.name(Binding::Local(id)))
    }

    fn block(&self, page: &mut Page, body: &[program::Stmt]) {
        use program::StmtNode::{Annotate, Assign, Block, Declare, For, If, Print};
        let optional = |value: &Option<program::Expr>| value.as_ref().map(|value| self.expression(value));
        for statement in body {
            match &statement.node {
                Declare(id, value) => page.line(initialised(self.declared(*id), optional(value))),
                Assign(target, update, value) => {
                    let update = update.map_or_else(String::new, |update| match update {
                        Update::Real(op) => name(op),
                        Update::Int(op) => name(crate::op::Op::Int(op)),
                    });
                    page.line(format!("{} {update}= {}", self.place(target), self.expression(value)));
                }
                Annotate(target, by, value) => page.line(edit(self.place(target), self.place(by), optional(value))),
                For(counter, program::Counting { from, to, step }, body) => {
                    let (counter, bounds) = (self.name(Binding::Local(*counter)), [from, to].into_iter().chain(step));
                    let heading = format!("for {counter} = [{}]", self.all(bounds).join(" : "));
                    page.section(heading, |page| self.block(page, body));
                }
                If(arms, otherwise) => {
                    choice(page, arms, otherwise, |test| self.expression(test), |page, body| self.block(page, body));
                }
                Print(_, value) => page.line(format!("print {}", self.expression(value))),
                Block(body) => page.section("block", |page| self.block(page, body)),
            }
        }
    }

    fn place(&self, place: &program::Place) -> String {
        self.name(place.binding) + &self.indices(&place.indices)
    }

    fn indices(&self, indices: &[program::Index]) -> String {
        brackets(indices.iter().map(|index| match index {
            program::Index::Element(index) => self.expression(index),
            program::Index::Slice(from, to) => [from, to].map(|end| self.all(end.as_deref()).concat()).join(":"),
        }))
    }

    fn all<'e>(&self, operands: impl IntoIterator<Item = &'e program::Expr>) -> Vec<String> {
        operands.into_iter().map(|operand| self.expression(operand)).collect()
    }

    fn expression(&self, expr: &program::Expr) -> String {
        use crate::op::Op::Int as IntOp;
        use program::ExprNode as Node;
        let one = |operand| self.expression(operand);
        match &expr.node {
            Node::Int(value) => value.to_string(),
            Node::Real(value, _) => format!("{value:?}"),
            Node::Read(place) => self.place(place),
            Node::Subscript(array, indices) => one(array) + &self.indices(indices),
            Node::Join(items) => format!("{{{}}}", list(self.all(items))),
            Node::Scalar(operand) => node("scalar", [one(operand)]),
            Node::ToReal(operand) => node("real", [one(operand)]),
            Node::Unary(op, operand) => node(&name(*op), [one(operand)]),
            Node::Chain(first, rest) => chain(one(first), rest.iter().map(|(op, next)| (name(*op), one(next)))),
            Node::IntUnary(op, operand) => node(&name(IntOp(*op)), [one(operand)]),
            Node::IntChain(first, rest) => {
                chain(one(first), rest.iter().map(|step| (name(IntOp(step.op)), one(&step.operand))))
            }
            Node::Compare(comparison, a, b) => format!("({} {} {})", one(a), comparison.symbol(), one(b)),
            Node::Not(operand) => node("not", [one(operand)]),
            Node::All(tests) => node("all", self.all(tests)),
            Node::Any(tests) => node("any", self.all(tests)),
            Node::Sum(terms) => node("sum", [one(terms)]),
            Node::Cross(a, b) => node("cross", [one(a), one(b)]),
            Node::MatrixProduct(a, b) => format!("({} @ {})", one(a), one(b)),
            Node::Outer(a, b) => node("outer", [one(a), one(b)]),
            Node::Transpose(matrix) => node("transpose", [one(matrix)]),
            Node::Select(test, sides) => node(&format!("select {}", self.condition(test)), self.all(&**sides)),
            Node::Extreme(program::Comparison::Less, sides) => node("min", self.all(&**sides)),
            Node::Extreme(_, sides) => node("max", self.all(&**sides)),
            Node::Lookup(operands) => node("lookup", self.all(&**operands)),
            Node::Call(id, arguments) | Node::Library(_, id, arguments) => {
                node(&format!("call {}", self.program.functions[*id].name()), self.all(arguments))
            }
            Node::Derivative(operand, by) => format!("({} ' {})", one(operand), self.place(by)),
            Node::Invalid => "invalid".to_owned(),
        }
    }

    fn condition(&self, condition: &Condition) -> String {
        match condition {
            Condition::Compare(comparison, sides) => {
                format!("({})", self.all(&**sides).join(&format!(" {} ", comparison.symbol())))
            }
            Condition::Not(inner) => node("not", [self.condition(inner)]),
            Condition::All(parts) => node("all", parts.iter().map(|part| self.condition(part))),
            Condition::Any(parts) => node("any", parts.iter().map(|part| self.condition(part))),
        }
    }
}
