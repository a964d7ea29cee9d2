//! What each derived function takes, returns and does.

use super::{System, Variational};
use crate::check::{self, program::Program};
use crate::interface::{Signature, Variable};
use crate::source::Sources;
use crate::{Derived, Options};
use std::ops::Range;

/// A variable's declaration under another name.
fn declared(variable: &Variable, name: &str) -> String {
    let axes = if variable.shape.is_scalar() { String::new() } else { format!("{:?}", variable.shape.axes()) };
    format!("{}{axes} {name}", if variable.is_int { "int" } else { "real" })
}

/// The arguments are `a0`, `a1` and so on.
fn heading(signature: &Signature, name: &str) -> String {
    let arguments =
        signature.arguments.iter().enumerate().map(|(index, formal)| declared(formal, &format!("a{index}")));
    format!("{}({})", declared(&signature.result, name), Vec::from_iter(arguments).join(", "))
}

impl System {
    pub fn name_of(&self, derived: Derived) -> String {
        format!("{}_{derived}", self.signature.result.name)
    }

    /// Adds a derived function to the program, and returns its index.
    pub fn derive(&self, derived: Derived, program: &mut Program, sources: &Sources, options: &Options) -> usize {
        // The text has names of its own, since the user's could clash with each other and with those of built-ins.
        let (signature, y) = (self.signature_of(derived), &self.signature.arguments[self.state].name);
        let (columns, name_of_columns) = match derived {
            Derived::Variational => (self.states(), format!("initial {y}")),
            _ => (1, self.vector_name()),
        };
        let (callee, own, body) = (heading(&self.signature, "f"), heading(&signature, "out"), self.body(derived));
        let text = format!("extern {callee}\nparameter[{columns}] p\n{own} {{\n{body}}}\n");
        let function = check::add_derived(program, &text, self.function, sources, options);

        program.globals.last_mut().expect("the text has a parameter").variable.name = name_of_columns;
        let mut formals = std::iter::once(&signature.result).chain(&signature.arguments);
        for variable in &mut program.functions[function].variables {
            match (formals.next(), variable.name.as_str()) {
                (Some(formal), _) => (variable.name, variable.doc) = (formal.name.clone(), formal.doc.clone()),
                (_, "state") => variable.name = y.clone(),
                (_, "product") => variable.name = self.vector_name(),
                _ => {}
            }
        }
        function
    }

    pub fn variational(&self) -> Variational {
        let parameters = self.parameters.iter().map(|&index| self.signature.arguments[index].clone());
        Variational { states: self.states(), parameters: parameters.collect() }
    }

    fn states(&self) -> usize {
        self.signature.arguments[self.state].elements()
    }

    /// Each parameter with the range of its columns.
    fn columns(&self) -> impl Iterator<Item = (String, Range<usize>)> {
        self.parameters.iter().scan(0, |end, &index| {
            let start = *end;
            *end += self.signature.arguments[index].elements();
            Some((format!("a{index}"), start..*end))
        })
    }

    fn column_count(&self) -> usize {
        self.columns().last().map_or(0, |(_, columns)| columns.end)
    }

    /// The name of the vector that a product takes.
    fn vector_name(&self) -> String {
        let variables = || self.signature.arguments.iter().chain([&self.signature.result]);
        let mut names = (0..).map(|count| format!("v{}", "_".repeat(count)));
        names.find(|name| variables().all(|variable| variable.name != *name)).unwrap_or_default()
    }

    fn signature_of(&self, derived: Derived) -> Signature {
        let Signature { result: Variable { name: f, span, .. }, arguments, takes_externs } = &self.signature;
        let (n, m, y, v) = (self.states(), self.column_count(), &arguments[self.state].name, self.vector_name());
        let parameters = || self.parameters.iter().map(|&index| &arguments[index]);
        let k = parameters().map(|parameter| parameter.name.as_str()).collect::<Vec<_>>().join(", ");
        let (length, vector, doc) = match derived {
            Derived::Jacobian => (n * n, None, format!("The derivatives of {f} by {y}: {n} x {n}, row-major.")),
            Derived::ParameterJacobian => {
                (n * m, None, format!("The derivatives of {f} by {k}: {n} x {m}, row-major."))
            }
            Derived::JacobianSparse => {
                (n, None, format!("The derivatives of {f} by {y} that are not zero by structure, row by row (CSR)."))
            }
            Derived::Jvp => (n, Some(n), format!("The derivatives of {f} by {y}, times {v}.")),
            Derived::ParameterJvp => (n, Some(m), format!("The derivatives of {f} by {k}, times {v}.")),
            Derived::Vjp => (n, Some(n), format!("{v} times the derivatives of {f} by {y}.")),
            Derived::ParameterVjp => (m, Some(n), format!("{v} times the derivatives of {f} by {k}.")),
            Derived::Variational => {
                let doc = format!("The variational equations of {f}: the time derivative of the packed state {y}.");
                (n * (1 + n + m), None, doc)
            }
        };
        let documented =
            |name: &str, length, doc| Variable { doc: vec![doc], span: *span, ..Variable::reals(name, length) };
        let mut arguments = arguments.clone();
        arguments.extend(vector.map(|length| documented(&v, length, "the vector to multiply by".to_owned())));
        if derived == Derived::Variational {
            let blocks: String =
                parameters().map(|k| format!(", then by {} ({n} x {})", k.name, k.elements())).collect();
            let doc = format!("the state, then its derivatives by the initial state ({n} x {n}){blocks}, row-major");
            arguments[self.state] = documented(y, length, doc);
        }
        Signature { result: documented(&self.name_of(derived), length, doc), arguments, takes_externs: *takes_externs }
    }

    /// The statements of a derived function. It has the result `out`, the parameter `p`, and the right-hand side `f`.
    fn body(&self, derived: Derived) -> String {
        let (n, m, count) = (self.states(), self.column_count(), self.signature.arguments.len());
        let (y, v) = (format!("a{}", self.state), format!("a{count}"));
        let call = |state: &str| {
            let argument = |index| if index == self.state { state.to_owned() } else { format!("a{index}") };
            format!("f({})", Vec::from_iter((0..count).map(argument)).join(", "))
        };
        let rate = |state: &str| format!("real[{n}] rate = {}\n", call(state));
        // What to differentiate by, each with its part of `v` or of the result.
        let parts: Vec<_> = match derived {
            Derived::Jvp | Derived::Vjp => vec![(y.clone(), 0..n)],
            Derived::Variational => {
                let blocks =
                    self.columns().map(|(k, columns)| (k, n * (1 + n + columns.start)..n * (1 + n + columns.end)));
                std::iter::once(("p".to_owned(), n..n * (1 + n))).chain(blocks).collect()
            }
            _ => self.columns().collect(),
        };
        let each = |line: &dyn Fn(&str, usize, usize) -> String| {
            parts.iter().map(|(by, part)| line(by, part.start, part.end) + "\n").collect::<String>()
        };
        match derived {
            Derived::Jacobian => rate(&y) + &format!("out = rate ' {y}\n"),
            Derived::JacobianSparse => format!("out = {}\n", call(&y)),
            Derived::Jvp | Derived::ParameterJvp => {
                each(&|by, from, to| format!("{by} ' p = {v}[{from} : {to}]")) + &rate(&y) + "out = rate ' p\n"
            }
            Derived::Vjp | Derived::ParameterVjp => {
                let gradients = each(&|by, from, to| format!("out[{from} : {to}] = product ' {by}"));
                format!("{}real product = sum({v} * rate)\n{gradients}", rate(&y))
            }
            Derived::ParameterJacobian => {
                let row = each(&|by, from, to| format!("out[i * {m} + {from} : i * {m} + {to}] = rate[i] ' {by}"));
                format!("{}for i = [0 : {n}] {{\n{row}}}\n", rate(&y))
            }
            Derived::Variational => {
                let formal = &self.signature.arguments[self.state];
                let front = if formal.shape.is_scalar() { "0".to_owned() } else { format!("0 : {n}") };
                let annotations = each(&|by, from, to| format!("state ' {by} = {y}[{from} : {to}]"));
                let reads = each(&|by, from, to| format!("out[{from} : {to}] = rate ' {by}"));
                let (state, rate) = (declared(formal, "state"), rate("state"));
                format!("{state} = {y}[{front}]\n{annotations}{rate}out[0 : {n}] = rate\n{reads}")
            }
        }
    }
}
