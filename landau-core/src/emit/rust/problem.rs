//! The typed problem that `landau-solve` solves.

use super::Generator;
use super::interface::description;
use super::ode::type_name;
use super::types::{element_type, flattened, value_type};
use crate::emit::namer::{Language, Namer};
use crate::ode::Solver;

const SOLVE: &str = "solve";

impl Generator<'_> {
    pub(super) fn problems(&mut self, types: &mut Namer) {
        if !self.module.solvers.is_empty() {
            // So a crate that lacks the dependency gets one error, which shows the remedy.
            self.code.gap();
            self.code.line(format!(
                "use ::landau_solve as {SOLVE}; // Add `landau-solve` to the dependencies in Cargo.toml."
            ));
        }
        self.module.solvers.iter().for_each(|solver| self.problem(solver, types));
    }

    fn problem(&mut self, solver: &Solver, types: &mut Namer) {
        let module = self.module;
        let needs_model = module.functions.iter().all(|function| function.entry.function != solver.jacobian);
        let needs_externs = solver.functions.iter().any(|&id| module.program.calls_externs(id));
        let mut namer = Namer::new(Language::Rust);
        let names = namer.all_public(&Vec::from_iter(solver.arguments.iter().map(|it| &it.variable.name)));
        let (mut fields, mut values) = (Vec::new(), Vec::new());
        for (argument, name) in solver.arguments.iter().zip(names) {
            let (variable, own) = (&argument.variable, format!("self.{name}"));
            let (kind, value) = match variable.length() {
                None => (value_type(variable), format!("::std::slice::from_ref(&{own})")),
                Some(_) if argument.is_sized => (format!("&'p [{}]", element_type(variable)), own),
                Some(_) => (format!("&'p {}", value_type(variable)), flattened(&own, variable, false)),
            };
            fields.push((name, kind, description(variable, "The argument")));
            values.push(format!(
                "{SOLVE}::compiled::Values::{}({value})",
                if variable.is_int { "Ints" } else { "Reals" }
            ));
        }
        let [model, externs] = ["model", "externs"].map(|name| namer.public(name));
        fields.extend(
            needs_model.then(|| {
                (model.clone(), "&'p Model".to_owned(), "Has the constants that come at run time.".to_owned())
            }),
        );
        let supplier = "&'p (dyn Externs + ::std::marker::Sync)".to_owned();
        fields.extend(needs_externs.then(|| (externs.clone(), supplier, "Supplies the externs.".to_owned())));

        let name = types.public(&type_name(&solver.name, "Problem"));
        let borrows = fields.iter().any(|(_, kind, _)| kind.starts_with('&'));
        let [declared, used] = if borrows { ["<'p>", "<'_>"] } else { ["", ""] };
        self.code.gap();
        self.doc(&format!("The ODE `{}` with values for its arguments, ready to be solved.", solver.name));
        self.code.line("#[derive(Clone, Copy)]");
        self.code.open(format!("pub struct {name}{declared}"));
        for (field, kind, doc) in fields {
            self.doc(&doc);
            self.code.line(format!("pub {field}: {kind},"));
        }
        self.code.close();
        self.solving(&format!("{name}{used}"), &values.join(", "));
        let receiver = if needs_model { format!("self.{model}.") } else { String::new() };
        self.calling(solver, &format!("{name}{used}"), &receiver, &externs);
    }

    /// The public methods. `values` lists the arguments.
    fn solving(&mut self, problem: &str, values: &str) {
        let mut locals = self.constants.clone();
        let [times, options, loss] = ["times", "options", "loss"].map(|name| locals.argument(name));
        let (declared, passed) = (
            format!("&self, {times}: &[f64], {options}: &{SOLVE}::Options"),
            format!("self, &[{values}], {times}, {options}"),
        );
        let result = |kind: &str| format!("::std::result::Result<{SOLVE}::{kind}, {SOLVE}::Error>");
        let errors = "# Errors\nIf the request is faulty, or the integration fails.";
        self.code.gap();
        self.code.open(format!("impl {problem}"));
        self.doc(&format!(
            "The state and the output at each time, with the sensitivities that the options name.\n\n{errors}"
        ));
        self.code.open(format!("pub fn solve({declared}) -> {}", result("Solution")));
        self.code.line(format!("{SOLVE}::compiled::solve({passed})"));
        self.code.close();
        self.code.gap();
        self.doc(
            "A loss and its gradient. The closure gets the outputs at all the times, returns the loss, and writes its",
        );
        self.doc(&format!("derivatives by those outputs into a list of zeros.\n\n{errors}"));
        let closure = "impl ::std::ops::FnMut(&[f64], &mut [f64]) -> f64";
        self.code.open(format!("pub fn gradient({declared}, mut {loss}: {closure}) -> {}", result("Gradient")));
        self.code.line(format!("{SOLVE}::compiled::gradient({passed}, &mut {loss})"));
        (0..2).for_each(|_| self.code.close());
    }

    /// How the solver reaches the functions. Their names are taken by nothing else, so no namer has changed them.
    fn calling(&mut self, solver: &Solver, problem: &str, receiver: &str, externs: &str) {
        let (mut locals, program) = (self.constants.clone(), &self.module.program);
        let [states, pattern, function, out, inputs, sized] =
            ["states", "pattern", "function", "out", "inputs", "sized"].map(|name| locals.argument(name));
        let (stem, call) = (format!("{}jacobian", solver.stem), if receiver.is_empty() { "" } else { "()" });
        self.code.gap();
        self.code.line("#[doc(hidden)]");
        self.code.open(format!("impl {SOLVE}::compiled::Functions for {problem}"));
        self.code.line(format!("fn manifest(&self) -> &str {{\n    {:?}\n}}", solver.manifest));
        self.code.gap();
        self.code.open(format!("fn pattern(&self, {states}: usize) -> [::std::vec::Vec<usize>; 2]"));
        let entries = format!("{receiver}{}_NNZ{call}", stem.to_uppercase());
        self.code.line(format!("let mut {pattern} = (::std::vec![0; {states} + 1], ::std::vec![0; {entries}]);"));
        self.code
            .line(format!("{receiver}{stem}_pattern(&mut {pattern}.0, &mut {pattern}.1);\n[{pattern}.0, {pattern}.1]"));
        self.code.close();
        self.code.gap();
        self.code.open(format!(
            "fn call(&self, {function}: usize, {out}: &mut [f64], {inputs}: &{SOLVE}::compiled::Inputs<'_>) \
             -> ::std::result::Result<(), {SOLVE}::compiled::Stopped>"
        ));
        self.code.line(format!("use {SOLVE}::compiled::sized as {sized};"));
        self.code.open(format!("match {function}"));
        let lists = ["state", "parameters", "fixed", "ints", "discrete", "vector"]
            .map(|list| format!("{sized}({inputs}.{list})"));
        for (number, &id) in solver.functions.iter().enumerate() {
            let externs = if program.calls_externs(id) { format!(", self.{externs}") } else { String::new() };
            let (name, lists) = (program.functions[id].name(), lists.join(", "));
            self.code
                .line(format!("{number} => {receiver}{name}_into({sized}({out}), {inputs}.time, {lists}{externs}),"));
        }
        self.code.line("_ => ::std::unreachable!(\"the manifest has no such function\"),");
        self.code.close();
        self.code.line("::std::result::Result::Ok(())");
        (0..2).for_each(|_| self.code.close());
    }
}
