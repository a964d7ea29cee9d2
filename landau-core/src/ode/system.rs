//! Checks a request against the right-hand side that it names.

use crate::check::program::{Origin, Program};
use crate::diagnostic::{Fallible, Problem, nearest};
use crate::interface::{Signature, Variable};
use crate::ir::Space;
use crate::options::ode::{Derived, Ode, Parts, WHOLE_ARGUMENTS};

/// A right-hand side, with its state and parameters as indices of its arguments.
pub struct System {
    pub function: usize,
    pub signature: Signature,
    pub state: usize,
    pub time: Option<usize>,
    pub parameters: Vec<usize>,
    pub wanted: Vec<Derived>,
    /// The arguments and the result whose shapes a model sets.
    pub sized: Vec<Space>,
}

impl System {
    pub fn new(ode: &Ode, id: usize, signature: &Signature) -> Fallible<Self> {
        let function = &signature.result;
        let state = real_argument(signature, &ode.state)?;
        // A solver's other functions may have arguments of their own.
        let is_own = |name: &&String| !ode.has_solver || signature.arguments.iter().any(|it| it.name == **name);
        let parameters = ode.parameters.iter().filter(is_own).map(|name| real_argument(signature, name));
        let parameters = parameters.collect::<Result<Vec<_>, _>>()?;
        let time = ode.time.iter().find(is_own).map(|name| real_argument(signature, name)).transpose()?;
        let is_alike =
            function.shape.is_scalar() == state.shape.is_scalar() && function.shape.combined(&state.shape).is_some();
        if function.is_int || !is_alike {
            let result = if function.is_int { "is an int".to_owned() } else { function.shape.described() };
            return Err(Problem::error(
                function.span,
                format!(
                    "the result of `{}` {result}, but its state `{}` {}",
                    function.name,
                    state.name,
                    state.shape.described()
                ),
            )
            .related(state.span, "the state")
            .help("a right-hand side returns a real for each element of its state, so their shapes must match"));
        }
        for (index, parameter) in parameters.iter().enumerate() {
            if parameter.name == state.name || parameters[..index].iter().any(|it| it.name == parameter.name) {
                return Err(Problem::error(
                    parameter.span,
                    format!("`{}` is named twice in the ODE's state and parameters", parameter.name),
                )
                .help("name each argument once"));
            }
        }
        if let Some(derived) =
            ode.only.iter().flatten().find(|derived| derived.needs_parameters() && parameters.is_empty())
        {
            return Err(Problem::error(
                function.span,
                format!("`{}_{derived}` was asked for, but no parameters were named", function.name),
            )
            .help("name the arguments that are parameters, as in `rhs:y:k`"));
        }
        if !ode.has_solver && ode.parts != Parts::default() {
            let message = format!("parts of a problem are named for `{}`, but no solver is asked for", function.name);
            return Err(Problem::error(function.span, message).help("end the request with `.solver()`"));
        }

        let index =
            |variable: &Variable| signature.arguments.iter().take_while(|other| other.name != variable.name).count();
        Ok(Self {
            function: id,
            signature: signature.clone(),
            state: index(state),
            time: time.map(index),
            parameters: parameters.iter().copied().map(index).collect(),
            sized: Vec::new(),
            wanted: ode.wanted().collect(),
        })
    }

    pub fn check_name(&self, derived: Derived, program: &Program) -> Fallible<()> {
        let name = self.name_of(derived);
        let globals = program.globals.iter().map(|global| &global.variable);
        let functions = program.functions.iter().filter(|function| function.origin != Origin::Library);
        let mut declared = globals
            .chain(functions.map(|function| function.result()))
            .chain(program.functions[self.function].arguments());
        let Some(variable) = declared.find(|variable| variable.name == name) else { return Ok(()) };
        let message =
            format!("`{name}` would be derived from `{}`, but that name is already taken", self.signature.result.name);
        Err(Problem::error(variable.span, message)
            .help("rename it, or leave this function out of those that are derived"))
    }

    /// Says which derived function an error arose in.
    pub fn explain(&self, derived: Derived, problem: Problem) -> Problem {
        if !problem.is_error() {
            return problem;
        }
        let (name, function) = (self.name_of(derived), &self.signature.result.name);
        let problem = problem
            .note(format!("in `{name}`, which is derived from `{function}`; you can choose which functions are"));
        let instead = match derived {
            _ if !problem.is_limit() => return problem,
            Derived::Jacobian | Derived::Variational => [Derived::JacobianSparse, Derived::Jvp],
            Derived::ParameterJacobian => [Derived::ParameterJvp, Derived::ParameterVjp],
            Derived::Sensitivity => [Derived::Jvp, Derived::ParameterJvp],
            _ => return problem,
        };
        let argument = |index: usize| self.signature.arguments[index].name.as_str();
        let (state, parameters) =
            (argument(self.state), self.parameters.iter().map(|&index| argument(index)).collect::<Vec<_>>().join(","));
        let [first, second] = instead;
        let problem = problem.note(format!(
            "`{name}` is dense; for a large system ask for `--ode {function}:{state}:{parameters}:{first},{second}`, \
     or in build.rs for `.only([Derived::{first:?}, Derived::{second:?}])`"
        ));
        // With as many parameters as states, leaving out the initial state would save half at most.
        let elements = |&index: &usize| self.signature.arguments[index].elements();
        let has_few_parameters = (1..elements(&self.state)).contains(&self.parameters.iter().map(elements).sum());
        if derived != Derived::Variational || !has_few_parameters {
            return problem;
        }
        problem.note(format!(
            "if you need no derivatives by the initial state, ask for `--ode {function}:{state}:{parameters}:sensitivity`, \
             or in build.rs for `.only([Derived::Sensitivity])`"
        ))
    }
}

pub fn real_argument<'a>(signature: &'a Signature, name: &str) -> Fallible<&'a Variable> {
    let function = &signature.result;
    match signature.arguments.iter().find(|argument| argument.name == name) {
        Some(argument) if argument.is_int => {
            Err(Problem::error(argument.span, format!("`{name}` is an int, so it has no derivatives"))
                .help("the state and the parameters of an ODE must be real arguments"))
        }
        Some(argument) => Ok(argument),
        None if name.contains('[') => {
            Err(Problem::error(function.span, format!("`{name}` is only part of an argument")).help(WHOLE_ARGUMENTS))
        }
        None => {
            let names = || signature.arguments.iter().map(|argument| argument.name.as_str());
            let all = || format!("its arguments are: {}", names().collect::<Vec<_>>().join(", "));
            Err(Problem::error(function.span, format!("`{}` has no argument `{name}`", function.name))
                .help(nearest(name, names()).map_or_else(all, |near| format!("did you mean `{near}`?"))))
        }
    }
}
