//! What each derived function takes, returns and does.

use super::count::Count;
use super::{System, Variational};
use crate::check::{self, program::Program};
use crate::interface::{Signature, Variable};
use crate::source::Sources;
use crate::{Derived, Options};
use std::ops::Range;

/// An argument or a result.
#[derive(Clone)]
struct Formal {
    variable: Variable,
    axes: Vec<Count>,
}

impl Formal {
    fn elements(&self) -> Count {
        self.axes.iter().fold(1.into(), |all, axis| &all * axis)
    }

    /// Its declaration under another name.
    fn declared(&self, name: &str) -> String {
        let axes = Vec::from_iter(self.axes.iter().map(Count::to_string)).join(", ");
        let axes = if axes.is_empty() { axes } else { format!("[{axes}]") };
        format!("{}{axes} {name}", if self.variable.is_int { "int" } else { "real" })
    }
}

/// The first is the result. The arguments are `a0`, `a1` and so on.
fn heading(formals: &[Formal], name: &str) -> String {
    let arguments = formals[1..].iter().enumerate().map(|(index, formal)| formal.declared(&format!("a{index}")));
    format!("{}({})", formals[0].declared(name), Vec::from_iter(arguments).join(", "))
}

/// Writes the functions that are derived from a system.
struct Writer<'s> {
    system: &'s System,
    arguments: &'s [Formal],
}

impl System {
    pub fn name_of(&self, derived: Derived) -> String {
        format!("{}_{derived}", self.signature.result.name)
    }

    /// Adds a derived function to the program, and returns its index and its signature.
    pub fn derive(
        &self,
        derived: Derived,
        program: &mut Program,
        sources: &Sources,
        options: &Options,
    ) -> (usize, Signature) {
        // The text has names of its own, since the user's could clash with each other and with those of built-ins.
        let (mut lengths, mut formals) = (Vec::new(), Vec::new());
        for (space, declared) in self.signature.spaces().zip(&program.functions[self.function].variables) {
            let Some(variable) = self.signature.variable(space) else { continue };
            let axes = variable.shape.axes().iter().zip(&declared.axes).map(|(&value, axis)| {
                let (name, words) = (format!("n{}", lengths.len()), sources.quote(axis.span));
                let words = if words.contains(['+', '-']) { format!("({words})") } else { words };
                lengths.extend(self.sized.contains(&space).then(|| (name.clone(), axis.clone())));
                Count { value, spelt: self.sized.contains(&space).then_some([name, words]) }
            });
            formals.push(Formal { variable: variable.clone(), axes: axes.collect() });
        }
        let (writer, y) =
            (Writer { system: self, arguments: &formals[1..] }, &self.signature.arguments[self.state].name);
        let (columns, name_of_columns) = match derived {
            Derived::Variational => (writer.states(), format!("initial {y}")),
            _ => (1.into(), self.vector_name()),
        };
        let own = writer.formals(derived);
        let (callee, head, body) = (heading(&formals, "f"), heading(&own, "out"), writer.body(derived));
        let text = format!("extern {callee}\nparameter[{columns}] p\n{head} {{\n{body}}}\n");
        let function = check::add_derived(program, &text, [self.function; 2], &lengths, sources, options);
        let mut arguments = Vec::from_iter(own.into_iter().map(|formal| formal.variable));
        let signature =
            Signature { result: arguments.remove(0), arguments, takes_externs: self.signature.takes_externs };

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
        (function, signature)
    }

    /// The blocks of its packed state, if it has one.
    pub fn variational(&self, derived: Derived) -> Option<Variational> {
        let parameters = self.parameters.iter().map(|&index| self.signature.arguments[index].clone());
        let (states, by_initial) = (self.signature.arguments[self.state].elements(), derived == Derived::Variational);
        (by_initial || derived == Derived::Sensitivity).then(|| Variational {
            states,
            by_initial,
            parameters: parameters.collect(),
        })
    }

    /// The name of the vector that a product takes.
    fn vector_name(&self) -> String {
        let variables = || self.signature.arguments.iter().chain([&self.signature.result]);
        let mut names = (0..).map(|count| format!("v{}", "_".repeat(count)));
        names.find(|name| variables().all(|variable| variable.name != *name)).unwrap_or_default()
    }
}

impl Writer<'_> {
    fn states(&self) -> Count {
        self.arguments[self.system.state].elements()
    }

    /// Each parameter with the range of its columns.
    fn columns(&self) -> impl Iterator<Item = (String, Range<Count>)> {
        self.system.parameters.iter().scan(Count::from(0), |end, &index| {
            let start = std::mem::replace(end, &*end + &self.arguments[index].elements());
            Some((format!("a{index}"), start..end.clone()))
        })
    }

    fn column_count(&self) -> Count {
        self.columns().last().map_or(0.into(), |(_, columns)| columns.end)
    }

    /// Where the derivatives by this column of the parameters would start in a packed state, as a block.
    fn packed_before(&self, derived: Derived, column: &Count) -> Count {
        let by_initial = if derived == Derived::Variational { self.states() } else { 0.into() };
        &self.states() * &(&(&1.into() + &by_initial) + column)
    }

    /// The result, then the arguments.
    fn formals(&self, derived: Derived) -> Vec<Formal> {
        let (system, Variable { name: f, span, .. }) = (self.system, &self.system.signature.result);
        let (states, columns, y) = (&self.states(), &self.column_count(), &self.arguments[system.state].variable.name);
        let (n, m, v) = (states.words(), columns.words(), system.vector_name());
        let parameters = || system.parameters.iter().map(|&index| &self.arguments[index]);
        let k = parameters().map(|parameter| parameter.variable.name.as_str()).collect::<Vec<_>>().join(", ");
        let (length, vector, doc) = match derived {
            Derived::Jacobian => {
                (states * states, None, format!("The derivatives of {f} by {y}: {n} x {n}, row-major."))
            }
            Derived::ParameterJacobian => {
                (states * columns, None, format!("The derivatives of {f} by {k}: {n} x {m}, row-major."))
            }
            Derived::JacobianSparse => (
                states.clone(),
                None,
                format!("The derivatives of {f} by {y} that are not zero by structure, row by row (CSR)."),
            ),
            Derived::Jvp => (states.clone(), Some(states), format!("The derivatives of {f} by {y}, times {v}.")),
            Derived::ParameterJvp => {
                (states.clone(), Some(columns), format!("The derivatives of {f} by {k}, times {v}."))
            }
            Derived::Vjp => (states.clone(), Some(states), format!("{v} times the derivatives of {f} by {y}.")),
            Derived::ParameterVjp => {
                (columns.clone(), Some(states), format!("{v} times the derivatives of {f} by {k}."))
            }
            Derived::Variational | Derived::Sensitivity => {
                let doc = format!("The {derived} equations of {f}: the time derivative of the packed state {y}.");
                (self.packed_before(derived, columns), None, doc)
            }
        };
        let documented = |name: &str, length: &Count, doc| Formal {
            variable: Variable { doc: vec![doc], span: *span, ..Variable::reals(name, length.value) },
            axes: vec![length.clone()],
        };
        let mut formals = [&[documented(&system.name_of(derived), &length, doc)], self.arguments].concat();
        formals.extend(vector.map(|length| documented(&v, length, "the vector to multiply by".to_owned())));
        if let Some(Variational { by_initial, .. }) = system.variational(derived) {
            let block = |k: &Formal| format!("{} ({n} x {})", k.variable.name, k.elements().words());
            let blocks =
                by_initial.then(|| format!("the initial state ({n} x {n})")).into_iter().chain(parameters().map(block));
            let doc =
                format!("the state, then its derivatives by {}, row-major", Vec::from_iter(blocks).join(", then by "));
            formals[1 + system.state] = documented(y, &length, doc);
        }
        formals
    }

    /// The statements of a derived function. It has the result `out`, the parameter `p`, and the right-hand side `f`.
    fn body(&self, derived: Derived) -> String {
        let (n, m, count) = (self.states(), self.column_count(), self.arguments.len());
        let (y, v) = (format!("a{}", self.system.state), format!("a{count}"));
        let call = |state: &str| {
            let argument = |index| if index == self.system.state { state.to_owned() } else { format!("a{index}") };
            format!("f({})", Vec::from_iter((0..count).map(argument)).join(", "))
        };
        let rate = |state: &str| format!("real[{n}] rate = {}\n", call(state));
        // What to differentiate by, each with its part of `v` or of the result.
        let parts: Vec<_> = match derived {
            Derived::Jvp | Derived::Vjp => vec![(y.clone(), 0.into()..n.clone())],
            Derived::Variational | Derived::Sensitivity => {
                let before = |column: &Count| self.packed_before(derived, column);
                let by_initial =
                    (derived == Derived::Variational).then(|| ("p".to_owned(), n.clone()..before(&0.into())));
                let blocks = self.columns().map(|(k, columns)| (k, before(&columns.start)..before(&columns.end)));
                by_initial.into_iter().chain(blocks).collect()
            }
            _ => self.columns().collect(),
        };
        let each = |line: &dyn Fn(&str, &Count, &Count) -> String| {
            parts.iter().map(|(by, part)| line(by, &part.start, &part.end) + "\n").collect::<String>()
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
            Derived::Variational | Derived::Sensitivity => {
                let formal = &self.arguments[self.system.state];
                let front = if formal.axes.is_empty() { "0".to_owned() } else { format!("0 : {n}") };
                let annotations = each(&|by, from, to| format!("state ' {by} = {y}[{from} : {to}]"));
                let reads = each(&|by, from, to| format!("out[{from} : {to}] = rate ' {by}"));
                let (state, rate) = (formal.declared("state"), rate("state"));
                format!("{state} = {y}[{front}]\n{annotations}{rate}out[0 : {n}] = rate\n{reads}")
            }
        }
    }
}
