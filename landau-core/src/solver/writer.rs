//! Writes the solver's functions as Landau source.

use super::request::FIRED;
use crate::Options;
use crate::check::add_derived;
use crate::check::program::{Expr, Kind, Program, Variable};
use crate::ode::{Argument, Role};
use crate::source::Sources;

/// The place of `y` among the arguments of every function.
pub const STATE_ARGUMENT: usize = 1;

/// What a function for the solver gives of a part.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Product {
    Value,
    /// The derivatives by the state, then by the parameters, times `v`.
    Jvp,
    /// `v` times the same.
    Vjp,
    ByTime,
    /// The sparse derivatives by the state.
    Jacobian,
    /// The dense derivatives by the parameters.
    Columns,
    ParameterJvp,
    ParameterVjp,
}

impl Product {
    /// As the manifest says it.
    fn key(self) -> &'static str {
        ["value", "jvp", "vjp", "by_time", "jacobian", "columns", "parameter_jvp", "parameter_vjp"][self as usize]
    }
}

#[derive(Clone, Copy)]
pub struct Part {
    pub role: &'static str,
    /// The user's function.
    pub function: usize,
    /// That, or a version of it which takes the sides of its switches too.
    pub callee: usize,
    /// If it is a reset.
    pub guard: Option<usize>,
}

impl Part {
    pub fn new(role: &'static str, function: usize) -> Self {
        Self { role, function, callee: function, guard: None }
    }
}

pub struct Writer<'a> {
    program: &'a mut Program,
    context: (&'a Sources, &'a Options),
    arguments: &'a [Argument],
    stem: &'a str,
    /// How many slots the switches have.
    slots: Option<Expr>,
    /// The constants of the text that is being written.
    lengths: Vec<(String, Expr)>,
    /// Each function's place in the program, and what it is in words.
    pub written: Vec<(usize, String)>,
}

impl<'a> Writer<'a> {
    pub fn new(
        program: &'a mut Program,
        context: (&'a Sources, &'a Options),
        arguments: &'a [Argument],
        stem: &'a str,
        slots: Option<Expr>,
    ) -> Self {
        Self { program, context, arguments, stem, slots, lengths: Vec::new(), written: Vec::new() }
    }

    fn named(&mut self, length: &Expr) -> String {
        self.lengths.push((format!("n{}", self.lengths.len()), length.clone()));
        format!("n{}", self.lengths.len() - 1)
    }

    fn elements(&mut self, axes: &[Expr]) -> String {
        axes.iter().fold("1".to_owned(), |all, axis| format!("{all} * {}", self.named(axis)))
    }

    fn result_axes(&self, part: &Part) -> Vec<Expr> {
        match part.role {
            "levels" | "sites" => Vec::from_iter(self.slots.clone()),
            _ => self.program.functions[part.function].result().axes.clone(),
        }
    }

    /// Returns its number.
    fn add(&mut self, what: &str, [origin, callee]: [usize; 2], text: &str, purpose: String) -> usize {
        let (lengths, (sources, options)) = (std::mem::take(&mut self.lengths), self.context);
        let id = add_derived(self.program, text, [origin, callee], &lengths, sources, options);
        self.program.functions[id].variables[0].name = format!("{}{what}", self.stem);
        self.written.push((id, purpose));
        self.written.len() - 1
    }

    /// The first function gives a 0, the axes of each argument, and those of each part. Its own lists have one element.
    pub fn shapes<'p>(&mut self, arguments: &[Argument], mut parts: impl Iterator<Item = &'p Part> + Clone) {
        let mut axes = Vec::from_iter(arguments.iter().flat_map(|argument| argument.axes.clone()));
        axes.extend(parts.clone().flat_map(|part| self.result_axes(part)));
        let items: String = axes.iter().map(|axis| format!(", {}", self.named(axis))).collect();
        let heading = heading(&(1 + axes.len()).to_string(), ["1"; 6]);
        let rhs = parts.next().map_or(0, |part| part.function);
        self.add(
            "shapes",
            [rhs; 2],
            &format!("{heading} {{ out = {{0{items}}} }}"),
            "the shapes of the problem".to_owned(),
        );
    }

    /// Returns its line of the manifest.
    pub fn part(&mut self, part: &Part, products: &[Product]) -> String {
        let function = &self.program.functions[part.function];
        let name = function.name().to_owned();
        let is_time = |formal: &Variable| {
            self.arguments.iter().any(|it| it.role == Role::Time && it.variable.name == formal.name)
        };
        // An extern of the time needs no rule, so the solver takes differences instead.
        let has_rate = function.arguments().iter().any(is_time) && !self.program.calls_externs(part.callee);
        let mut line = format!("{} {name} {}", part.role, self.result_axes(part).len());
        for &product in products.iter().filter(|&&product| product != Product::ByTime || has_rate) {
            let what = match product {
                Product::Jacobian => "jacobian_sparse".to_owned(),
                _ => format!("{}_{}_{}", self.written.len(), part.role, product.key()),
            };
            let subject = if matches!(part.role, "levels" | "sites") { "the switches of " } else { "" };
            let purpose =
                format!("the {} of {subject}`{name}`", if product == Product::Value { "value" } else { "derivatives" });
            let text = self.text(part, product);
            line += &format!(" {}={}", product.key(), self.add(&what, [part.function, part.callee], &text, purpose));
        }
        line
    }

    /// The length of the list that has the arguments of a role, and each of them by name, as a piece of that list.
    fn list(&mut self, role: Role, list: &str, pieces: &mut Vec<(&'a str, String)>) -> String {
        let mut end = "0".to_owned();
        for argument in self.arguments.iter().filter(|argument| argument.role == role) {
            let start = end.clone();
            end += &format!(" + {}", self.elements(&argument.axes));
            let piece =
                if argument.axes.is_empty() { format!("{list}[{start}]") } else { format!("{list}[{start} : {end}]") };
            pieces.push((&argument.variable.name, piece));
        }
        if end == "0" { "1".to_owned() } else { format!("({end})") }
    }

    fn text(&mut self, part: &Part, product: Product) -> String {
        let mut pieces = Vec::from_iter(
            self.arguments
                .iter()
                .filter(|it| it.role == Role::Time)
                .map(|it| (it.variable.name.as_str(), "t".to_owned())),
        );
        let [n, m, fixed, ints] =
            [(Role::State, "y"), (Role::Parameter, "p"), (Role::Fixed, "fixed"), (Role::Int, "ints")]
                .map(|(role, list)| self.list(role, list, &mut pieces));
        let discrete = match (part.guard, part.callee != part.function) {
            (Some(guard), _) => self.program.functions[guard].result().axes.clone(),
            (None, true) => Vec::from_iter(self.slots.clone()),
            (None, false) => Vec::new(),
        };
        if part.guard.is_some() {
            pieces.insert(0, (FIRED, if discrete.is_empty() { "discrete[0]" } else { "discrete" }.to_owned()));
        }
        let (discrete, rows) = (self.elements(&discrete), self.elements(&self.result_axes(part)));

        // Only the kinds and the numbers of axes matter in the declaration of the callee.
        let callee = &self.program.functions[part.callee];
        let declared = |(index, it): (usize, &Variable)| {
            let axes =
                if it.axes.is_empty() { String::new() } else { format!("[{}]", vec!["1"; it.axes.len()].join(", ")) };
            format!("{}{axes} a{index}", if it.kind == Kind::Int { "int" } else { "real" })
        };
        let formals = Vec::from_iter(callee.variables[..=callee.argument_count].iter().enumerate().map(declared));
        let own_count = self.program.functions[part.function].argument_count;
        let actual = |(index, formal): (usize, &Variable)| match pieces.iter().find(|(name, _)| *name == formal.name) {
            _ if part.role == "sites" && formal.kind == Kind::Real => "0",
            Some((_, piece)) if index < own_count => piece,
            _ => "discrete",
        };
        let call = format!("a0({})", Vec::from_iter(callee.arguments().iter().enumerate().map(actual)).join(", "));

        let value = format!("real[{rows}] value = {call}\n");
        let gradient = format!("{value}real product = sum(v * value)\n");
        let (length, vector, body) = match product {
            Product::Value | Product::Jacobian => (rows, "1".to_owned(), format!("out = {call}")),
            Product::ByTime => (rows, "1".to_owned(), format!("{value}out = value ' t")),
            Product::Columns => (format!("{rows} * {m}"), "1".to_owned(), format!("{value}out = value ' p")),
            Product::ParameterJvp => (rows, m.clone(), format!("p ' d = v\n{value}out = value ' d")),
            Product::ParameterVjp => (m.clone(), rows, format!("{gradient}out = product ' p")),
            Product::Jvp => {
                (rows, format!("{n} + {m}"), format!("y ' d = v[: {n}]\np ' d = v[{n} :]\n{value}out = value ' d"))
            }
            Product::Vjp => {
                (format!("{n} + {m}"), rows, format!("{gradient}out[: {n}] = product ' y\nout[{n} :] = product ' p"))
            }
        };
        let heading = heading(&length, [&n, &m, &fixed, &ints, &discrete, &vector]);
        format!("extern {}({})\nparameter[1] d\n{heading} {{\n{body}\n}}\n", formals[0], formals[1..].join(", "))
    }
}

fn heading(length: &str, [n, m, fixed, ints, discrete, vector]: [&str; 6]) -> String {
    format!(
        "real[{length}] out(real t, real[{n}] y, real[{m}] p, real[{fixed}] fixed, int[{ints}] ints, \
         real[{discrete}] discrete, real[{vector}] v)"
    )
}
