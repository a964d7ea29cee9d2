//! What the Python package needs in order to solve a problem. It asks for one solver in a module.

use super::Generator;
use crate::check::program::Origin;
use crate::compiled::Compiled;
use crate::emit::code::Code;
use crate::emit::dialect::Dialect;
use crate::emit::model::Layout;
use crate::emit::namer::Language;
use crate::ode::Solver;

/// The name under which a module describes its solver.
pub const DESCRIPTION: &str = "_solver";

/// It follows the entry points of the bridge, which it calls.
pub fn bridge(module: &Compiled, solver: &Solver) -> String {
    let methods = module.model.as_ref().map_or(&[][..], |model| &model.methods);
    let function = |id: usize| module.functions.iter().position(|function| function.entry.function == id);
    let method = |id: usize| methods.iter().position(|method| method.entry.function == id).expect("it was compiled");
    let [mut manifest, mut pattern, mut cases] = [(); 3].map(|()| Code::new("  "));

    // As a string, it could be longer than C99 allows.
    manifest.list(solver.manifest.bytes().chain([0]).map(|byte| byte.to_string()));

    pattern.depth = 1;
    if let Some(at) = function(solver.jacobian) {
        let entries = module.functions[at].pattern.as_ref().expect("it is sparse").entries;
        pattern.line(format!("if (rows) lnd_python_pattern_{at}(rows, columns);\nreturn {entries};"));
    } else if let Some(model) = &module.model {
        let layout = Layout::new(model, Dialect::new(Language::C, &module.options));
        let [rows, columns] = layout.pattern(&methods[method(solver.jacobian)]);
        pattern.line(format!("const int *own_rows = lnd_python_model_table(model, {rows});"));
        pattern.line(format!("const int *own_columns = lnd_python_model_table(model, {columns});"));
        pattern.line("for (size_t i = 0; rows && i <= states; i++) rows[i] = own_rows[i];");
        pattern.line("for (int i = 0; rows && i < own_rows[states]; i++) columns[i] = own_columns[i];");
        pattern.line("return (size_t)own_rows[states];");
    }

    cases.depth = 1;
    for (number, &id) in solver.functions.iter().enumerate() {
        let (entry, signature) = match function(id) {
            Some(at) => (format!("{at}("), &module.functions[at].ir.signature),
            None => (format!("method_{}(model, ", method(id)), &methods[method(id)].signature),
        };
        let externs = if signature.takes_externs { ", resume, server" } else { "" };
        let lists = "y, parameters, fixed, ints, discrete, vector";
        cases.line(format!("case {number}: return lnd_python_{entry}out, &t, {lists}{externs});"));
    }
    landau_templates::python::SOLVER_BRIDGE
        .replace("$MANIFEST", &manifest.finish())
        .replace("$PATTERN", &pattern.finish())
        .replace("$CASES", &cases.finish())
}

impl Generator<'_> {
    /// `keywords` has the name of each constant that a model is made from, and Python's spelling of it.
    pub(super) fn solver(&mut self, solver: &Solver, keywords: &[(String, String)]) {
        let program = &self.module.program;
        let family = solver.functions.iter().flat_map(|&id| program.family_of(id));
        let reached = Vec::from_iter(family.filter(|it| it.origin == Origin::Extern).map(|it| it.name()));
        let externs = self.module.externs.iter().enumerate().map(|(id, signature)| {
            let is_reached = reached.contains(&signature.result.name.as_str());
            format!("({}[{id}], {})", self.externs, if is_reached { "True" } else { "False" })
        });
        let keywords = keywords.iter().map(|(name, keyword)| format!("\"{name}\": \"{keyword}\""));
        let [externs, keywords] = [Vec::from_iter(externs), Vec::from_iter(keywords)].map(|items| items.join(", "));
        self.section();
        self.code
            .line("# Each extern, with whether a solve can reach it, and the keyword of each constant of a model.");
        self.code.line(format!("{DESCRIPTION}: _t.Any = ([{externs}], {{{keywords}}})"));
    }
}
