//! Writes the Landau source of the derived functions.

use super::{Derivation, Derived, Ode, Variational};
use crate::diagnostic::{Problem, count, nearest};
use crate::interface::{Signature, Variable};

struct System<'a> {
    signature: &'a Signature,
    state: &'a Variable,
    parameters: Vec<&'a Variable>,
    /// Starts names that appear nowhere in the user's source.
    own: String,
}

/// `source` is the text that the functions will be added to.
pub fn derive(ode: &Ode, signature: &Signature, source: &str) -> Result<Vec<Derivation>, Problem> {
    let function = &signature.result;
    let state = real_argument(signature, &ode.state)?;
    let parameters = ode.parameters.iter().map(|name| real_argument(signature, name)).collect::<Result<Vec<_>, _>>()?;
    if function.is_int || function.length != state.length {
        let shape = |variable: &Variable| {
            variable.length.map_or_else(|| "is a scalar".to_owned(), |n| format!("has {}", count(n, "element")))
        };
        let result = if function.is_int { "is an int".to_owned() } else { shape(function) };
        return Err(Problem::error(
            function.span,
            format!("the result of `{}` {result}, but its state `{}` {}", function.name, state.name, shape(state)),
        )
        .related(state.span, "the state")
        .help("a right-hand side returns a real for each element of its state, so their lengths must be equal"));
    }
    for (index, parameter) in parameters.iter().enumerate() {
        if parameter.name == state.name || ode.parameters[..index].contains(&parameter.name) {
            return Err(Problem::error(
                parameter.span,
                format!("`{}` is named twice in the ODE's state and parameters", parameter.name),
            )
            .help("name each argument once"));
        }
    }
    let is_possible = |derived: &Derived| !(derived.needs_parameters() && parameters.is_empty());
    if let Some(derived) = ode.only.iter().flatten().find(|derived| !is_possible(derived)) {
        return Err(Problem::error(
            function.span,
            format!("`{}_{derived}` was asked for, but no parameters were named", function.name),
        )
        .help("name the arguments that are parameters, as in `rhs:y:k`"));
    }
    let all = Derived::ALL.into_iter().map(|(derived, _)| derived);
    let wanted: Vec<_> =
        all.filter(is_possible).filter(|derived| ode.only.as_ref().is_none_or(|only| only.contains(derived))).collect();
    let own = (0..).map(|number| format!("ode{number}_")).find(|prefix| !source.contains(prefix)).unwrap_or_default();
    let system = System { signature, state, parameters, own };
    Ok(wanted.into_iter().map(|derived| system.write(derived)).collect())
}

fn real_argument<'a>(signature: &'a Signature, name: &str) -> Result<&'a Variable, Problem> {
    let function = &signature.result;
    match signature.arguments.iter().find(|argument| argument.name == name) {
        Some(argument) if argument.is_int => {
            Err(Problem::error(argument.span, format!("`{name}` is an int, so it has no derivatives"))
                .help("the state and the parameters of an ODE must be real arguments"))
        }
        Some(argument) => Ok(argument),
        None => {
            let names = || signature.arguments.iter().map(|argument| argument.name.as_str());
            let all = || format!("its arguments are: {}", names().collect::<Vec<_>>().join(", "));
            Err(Problem::error(function.span, format!("`{}` has no argument `{name}`", function.name))
                .help(nearest(name, names()).map_or_else(all, |near| format!("did you mean `{near}`?"))))
        }
    }
}

fn declaration(variable: &Variable) -> String {
    let length = variable.length.map_or_else(String::new, |length| format!("[{length}]"));
    format!("{}{length} {}", if variable.is_int { "int" } else { "real" }, variable.name)
}

impl System<'_> {
    /// The call of the right-hand side, with `state` in place of its own.
    fn call(&self, state: &str) -> String {
        let arguments = self
            .signature
            .arguments
            .iter()
            .map(|argument| if argument.name == self.state.name { state } else { &argument.name });
        format!("{}({})", self.signature.result.name, arguments.collect::<Vec<_>>().join(", "))
    }

    /// Each parameter with the range of its columns.
    fn columns(&self) -> impl Iterator<Item = (&str, usize, usize)> {
        self.parameters.iter().scan(0, |end, parameter| {
            *end += parameter.elements();
            Some((parameter.name.as_str(), *end - parameter.elements(), *end))
        })
    }

    fn write(&self, derived: Derived) -> Derivation {
        let (function, own, y) = (&self.signature.result.name, &self.own, &self.state.name);
        let (name, n) = (format!("{function}_{derived}"), self.state.elements());
        let m = self.columns().last().map_or(0, |(.., end)| end);
        let by = self.parameters.iter().map(|parameter| parameter.name.as_str()).collect::<Vec<_>>().join(", ");
        let mut arguments = self.signature.arguments.clone();
        let v = (0..)
            .map(|count| format!("v{}", "_".repeat(count)))
            .find(|v| v != function && arguments.iter().all(|argument| argument.name != *v));
        let v = v.unwrap_or_default();
        let direction = |length| Variable {
            name: v.clone(),
            length: Some(length),
            doc: vec!["the vector to multiply by".to_owned()],
            ..Variable::default()
        };
        let (rate, column) = (format!("{own}rate"), format!("{own}{name}"));
        let evaluation = format!("real[{n}] {rate} = {}", self.call(y));

        let (doc, length, columns, body) = match derived {
            Derived::Jacobian => (
                format!("The derivatives of {function} by {y}: {n} x {n}, row-major."),
                n * n,
                0,
                format!("{evaluation} {name} = {rate} ' {y}"),
            ),
            Derived::ParameterJacobian => {
                let i = format!("{own}i");
                let blocks = self.columns().map(|(k, from, to)| {
                    format!("{name}[{m} * {i} + {from} : {m} * {i} + {to}] = {rate}[{i}] ' {k}\n")
                });
                let body = format!("{evaluation} for {i} = [0 : {n}] {{ {} }}", blocks.collect::<String>());
                (format!("The derivatives of {function} by {by}: {n} x {m}, row-major."), n * m, 0, body)
            }
            Derived::JacobianSparse => {
                let doc =
                    format!("The derivatives of {function} by {y} that are not zero by structure, row by row (CSR).");
                (doc, n, 0, format!("{name} = {}", self.call(y)))
            }
            Derived::Jvp => {
                arguments.push(direction(n));
                let body = format!("{y} ' {column} = {v} {evaluation} {name} = {rate} ' {column}");
                (format!("The derivatives of {function} by {y}, times {v}."), n, 1, body)
            }
            Derived::ParameterJvp => {
                arguments.push(direction(m));
                let annotations: String =
                    self.columns().map(|(k, from, to)| format!("{k} ' {column} = {v}[{from} : {to}]\n")).collect();
                (
                    format!("The derivatives of {function} by {by}, times {v}."),
                    n,
                    1,
                    format!("{annotations} {evaluation} {name} = {rate} ' {column}"),
                )
            }
            Derived::Variational => {
                let length = n * (1 + n + m);
                let blocks = self.parameters.iter().map(|k| format!(", then by {} ({n} x {})", k.name, k.elements()));
                let doc = format!(
                    "the state, then its derivatives by the initial state ({n} x {n}){}, row-major",
                    blocks.collect::<String>()
                );
                for argument in arguments.iter_mut().filter(|argument| argument.name == *y) {
                    *argument = Variable { length: Some(length), doc: vec![doc.clone()], ..argument.clone() };
                }
                let doc =
                    format!("The variational equations of {function}: the time derivative of the packed state {y}.");
                (doc, length, n, self.variational(&name, &column))
            }
        };
        let parameter = if columns > 0 { format!("parameter[{columns}] {column}\n") } else { String::new() };
        let arguments: String = arguments
            .iter()
            .map(|argument| format!("{}, {}\n", declaration(argument), comment(&argument.doc)))
            .collect();
        let state_index = self.signature.arguments.iter().position(|argument| argument.name == *y);
        Derivation {
            text: format!("{parameter}# {doc}\nreal[{length}] {name}(\n{arguments}) {{\n{body}\n}}\n"),
            name,
            blamed: self.signature.result.span,
            sparse_by: state_index.filter(|_| derived == Derived::JacobianSparse),
            variational: (derived == Derived::Variational)
                .then(|| Variational { states: n, parameters: self.parameters.iter().map(|&k| k.clone()).collect() }),
        }
    }

    fn variational(&self, name: &str, initial: &str) -> String {
        let (n, y, state, rate) =
            (self.state.elements(), &self.state.name, format!("{}state", self.own), format!("{}rate", self.own));
        let by_parameters = self.columns().map(|(k, from, to)| (k, n * (1 + n + from), n * (1 + n + to)));
        let blocks: Vec<_> = std::iter::once((initial, n, n * (1 + n))).chain(by_parameters).collect();
        let annotations: String =
            blocks.iter().map(|(by, from, to)| format!("{state} ' {by} = {y}[{from} : {to}]\n")).collect();
        let reads: String =
            blocks.iter().map(|(by, from, to)| format!("{name}[{from} : {to}] = {rate} ' {by}\n")).collect();
        let call = self.call(&if self.state.length.is_some() { state.clone() } else { format!("{state}[0]") });
        format!(
            "real[{n}] {state} = {y}[: {n}]\n{annotations}real[{n}] {rate} = {call}\n{name}[: {n}] = {rate}\n{reads}"
        )
    }
}

fn comment(doc: &[String]) -> String {
    if doc.is_empty() { String::new() } else { format!("# {}", doc.join(" ")) }
}
