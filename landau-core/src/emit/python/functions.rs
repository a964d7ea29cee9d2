//! The Python function for each of the model's.

use super::{Generator, tuple};
use crate::check::program::Origin;
use crate::interface::{Signature, Variable};
use std::fmt::Display;

/// What a function takes: its own arguments, then the externs that it can reach.
pub struct Parameters {
    pub names: Vec<String>,
    /// Each name with its type hint.
    pub declared: Vec<String>,
    /// By their places among the model's.
    externs: Vec<usize>,
    out: String,
}

impl Generator<'_> {
    /// The runtime's description of a variable. `name` is what its errors say.
    pub(super) fn value(&self, name: &str, variable: &Variable, axes: &[impl Display]) -> String {
        let axes: String = axes.iter().map(|axis| format!(", {axis}")).collect();
        format!("_Value(\"{name}\", {}{axes})", self.element(variable))
    }

    /// The type of a value that the module gives out.
    pub(super) fn hint(&self, variable: &Variable) -> String {
        match (variable.shape.is_scalar(), self.element(variable)) {
            (false, element) => format!("_npt.NDArray[{element}]"),
            (_, "_np.intc") => "int".to_owned(),
            (_, "_np.float64") => "float".to_owned(),
            (_, element) => element.to_owned(),
        }
    }

    /// The type of a value that the module takes.
    pub(super) fn loose_hint(&self, variable: &Variable) -> String {
        match self.hint(variable) {
            _ if !variable.shape.is_scalar() => "_npt.ArrayLike".to_owned(),
            hint if hint == "_np.longdouble" => format!("float | {hint}"),
            hint => hint,
        }
    }

    pub(super) fn externs(&mut self) {
        if self.module.externs.is_empty() {
            return;
        }
        let name = self.private("externs");
        self.code.gap();
        self.code.line(format!("{name} = ["));
        for (id, Signature { result, arguments, .. }) in self.module.externs.iter().enumerate() {
            let answer = self.value(&format!("the result of `{}`", result.name), result, result.shape.axes());
            let values = arguments.iter().map(|formal| self.value(&formal.name, formal, formal.shape.axes()));
            let values: Vec<_> = std::iter::once(answer).chain(values).collect();
            self.code.line(format!("    _Outside({id}, \"{}\", {}),", result.name, values.join(", ")));
        }
        self.code.line("]");
        self.externs = name;
    }

    pub(super) fn parameters(&self, signature: &Signature) -> Parameters {
        let id = self.module.program.function_named(&signature.result.name).expect("it was compiled from the program");
        let reached = self.module.program.family_of(id).filter(|function| function.origin == Origin::Extern);
        let (all, reached) = (&self.module.externs, reached.map(|function| function.name()).collect::<Vec<_>>());
        let externs: Vec<_> = (0..all.len()).filter(|&id| reached.contains(&all[id].result.name.as_str())).collect();

        let mut namespace = self.names.inner();
        let variables = signature.arguments.iter().chain(externs.iter().map(|&id| &all[id].result));
        let names = namespace.give_all(&variables.map(|variable| variable.name.as_str()).collect::<Vec<_>>());
        let callable = |&id: &usize| {
            let arguments: Vec<_> = all[id].arguments.iter().map(|formal| self.hint(formal)).collect();
            format!("_t.Callable[[{}], {}]", arguments.join(", "), self.loose_hint(&all[id].result))
        };
        let hints =
            signature.arguments.iter().map(|formal| self.loose_hint(formal)).chain(externs.iter().map(callable));
        let declared = names.iter().zip(hints).map(|(name, hint)| format!("{name}: {hint}")).collect();
        Parameters { names, declared, externs, out: namespace.give("out") }
    }

    pub(super) fn function(&mut self, id: usize, name: &str) {
        let signature = &self.module.functions[id].ir.signature;
        let mut axes = vec![self.result_axes(&signature.result)];
        axes.extend(signature.arguments.iter().map(|formal| formal.shape.axes().to_vec()));
        let axes = Vec::from_iter(axes.iter().map(|axes| Vec::from_iter(axes.iter().map(usize::to_string))));
        // Named first, so that no argument hides it.
        let entry = self.private(&format!("entry_{id}"));
        self.section();
        self.code.line(format!(
            "{entry} = {}",
            self.description(signature, name, &format!("_library.lnd_python_{id}"), &axes)
        ));
        self.definition(signature, name, &entry, &axes);
    }

    /// The runtime's description of a function. `axes` has those of the result, then those of each argument.
    pub(super) fn description(&self, signature: &Signature, name: &str, symbol: &str, axes: &[Vec<String>]) -> String {
        let mut items = vec![symbol.to_owned(), self.value(&format!("`{name}`"), &signature.result, &axes[0])];
        for ((formal, argument), axes) in
            signature.arguments.iter().zip(self.parameters(signature).names).zip(&axes[1..])
        {
            items.push(self.value(&format!("`{argument}` of `{name}`"), formal, axes));
        }
        let is_alike = |own: &Vec<String>| signature.result.shape.axes().len() > 1 && *own == axes[0];
        items.extend(axes[1..].iter().position(is_alike).map(|index| format!("like={index}")));
        format!("_Function(\n{})", items.iter().map(|item| format!("    {item},\n")).collect::<String>())
    }

    /// `entry` is the expression for its description, and `axes` are as its documentation gives them.
    pub(super) fn definition(&mut self, signature: &Signature, name: &str, entry: &str, axes: &[Vec<String>]) {
        let (result, parameters) = (&signature.result, self.parameters(signature));
        let Parameters { names, declared, externs, out } = &parameters;
        let (arguments, callables) = names.split_at(signature.arguments.len());
        let (hint, array) = (self.hint(result), format!("_npt.NDArray[{}]", self.element(result)));
        let keywords = ["*".to_owned(), format!("{out}: {array} | None = None")];
        self.heading(name, &[declared.as_slice(), &keywords].concat(), &hint);
        let supplied = |(id, callable)| format!(", ({}[{id}], {callable})", self.externs);
        let supplied: String = externs.iter().zip(callables).map(supplied).collect();
        let method = if externs.is_empty() { "call" } else { "call_with" };
        let call = format!("_result: {hint} = {entry}.{method}({}, {out}{supplied})", tuple(arguments));
        self.body(&self.documentation(signature, &parameters, axes), &format!("{call}\nreturn _result"));
    }

    pub(super) fn heading(&mut self, name: &str, declared: &[String], result: &str) {
        self.section();
        let receiver = (self.code.depth > 0).then(|| "_self".to_owned());
        let lines: String = receiver.iter().chain(declared).map(|parameter| format!("    {parameter},\n")).collect();
        self.code.line(format!("def {name}(\n{lines}) -> {result}:"));
    }

    /// In NumPy's style.
    fn documentation(&self, signature: &Signature, parameters: &Parameters, axes: &[Vec<String>]) -> Vec<String> {
        let described = |variable: &Variable, axes: &[String]| {
            let kind = if variable.is_int { "int" } else { "float" };
            if axes.is_empty() { kind.to_owned() } else { format!("{kind} array of shape {}", tuple(axes)) }
        };
        let whole = |variable: &Variable| {
            described(variable, &Vec::from_iter(variable.shape.axes().iter().map(usize::to_string)))
        };
        let arguments =
            signature.arguments.iter().zip(&axes[1..]).map(|(formal, axes)| (described(formal, axes), &formal.doc));
        let externs = parameters.externs.iter().map(|&id| {
            let Signature { result, arguments, .. } = &self.module.externs[id];
            let arguments: Vec<_> = arguments.iter().map(|it| format!("{}: {}", it.name, whole(it))).collect();
            (format!("callable({}) -> {}", arguments.join(", "), whole(result)), &result.doc)
        });
        let mut lines = signature.result.doc.clone();
        lines.extend(["", "Parameters", "----------"].map(str::to_owned));
        for (name, (kind, doc)) in parameters.names.iter().zip(arguments.chain(externs)) {
            lines.push(format!("{name} : {kind}"));
            lines.extend(doc.iter().map(|line| format!("    {line}")));
        }
        lines.push(format!("{} : array, optional", parameters.out));
        lines.extend(["    Receives the result.", "", "Returns", "-------"].map(str::to_owned));
        lines.push(described(&signature.result, &axes[0]));
        lines
    }
}
