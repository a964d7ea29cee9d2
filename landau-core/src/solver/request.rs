//! Checks the parts of a problem against the program, and gathers their arguments.

use crate::check::program::Program;
use crate::compiled::Compiled;
use crate::diagnostic::{Fallible, Problem, nearest};
use crate::interface::{Signature, Variable};
use crate::ode::dependence::{Dependence, PARAMETER, STATE, TIME};
use crate::ode::system::real_argument;
use crate::ode::{Argument, Role, System};
use crate::source::{Sources, Span};
use crate::{Ode, Precision};

/// The argument by which a reset learns which element of its guard has fired.
pub const FIRED: &str = "fired";

/// Functions and the mass are given by their places in the program.
pub struct Request {
    pub arguments: Vec<Argument>,
    pub initial: Option<usize>,
    pub output: Option<usize>,
    pub events: Vec<[usize; 2]>,
    pub mass: Option<usize>,
}

impl Request {
    pub fn new(ode: &Ode, system: &System, compiled: &Compiled, sources: &Sources) -> Fallible<Self> {
        let (rhs, state) = (&system.signature, &system.signature.arguments[system.state]);
        if compiled.options.precision != Precision::Double {
            return Err(
                Problem::error(rhs.result.span, "the solver has no `long double`").help("use the precision `double`")
            );
        }
        let mut request = Self { arguments: Vec::new(), initial: None, output: None, events: Vec::new(), mass: None };
        request.gather(compiled, (system.function, rhs), None)?;
        let mut part = |name: &str, gives_state: bool, guard: Option<&Variable>| {
            let names = compiled.exported().map(|(.., report)| report.name.as_str());
            let (id, signature) =
                compiled.origin(name)?.ok_or_else(|| missing("function", name, names, rhs.result.span, sources))?;
            let result = &signature.result;
            if result.is_int {
                return Err(Problem::error(result.span, format!("`{name}` returns ints, but the solver needs reals"))
                    .help("declare it as `real`"));
            }
            if gives_state {
                check_alike(result, state, "the state")?;
            }
            request.gather(compiled, (id, &signature), guard)?;
            Ok((id, signature))
        };
        let initial = ode.parts.initial.as_ref().map(|name| part(name, true, None)).transpose()?;
        if let Some(own) = initial.iter().flat_map(|(_, it)| &it.arguments).find(|it| it.name == state.name) {
            return Err(Problem::error(own.span, "the function that gives the first state cannot take the state")
                .help("give this argument another name"));
        }
        let output = ode.parts.output.as_ref().map(|name| part(name, false, None)).transpose()?;
        let event = |[guard, reset]: &[String; 2]| {
            let (guard, signature) = part(guard, false, None)?;
            Ok([guard, part(reset, true, Some(&signature.result))?.0])
        };
        request.events = ode.parts.events.iter().map(event).collect::<Fallible<_>>()?;
        (request.initial, request.output) = (initial.map(|(id, _)| id), output.map(|(id, _)| id));
        request.mass = ode.parts.mass.as_ref().map(|name| mass(compiled, name, state, sources)).transpose()?;
        request.assign_roles(ode, &rhs.result)?;
        Ok(request)
    }

    /// That of one of the parts.
    pub fn dependence<'p>(&self, program: &'p Program, function: usize) -> Dependence<'p> {
        let causes = program.functions[function].arguments().iter().map(|formal| {
            match self.arguments.iter().find(|it| it.variable.name == formal.name).map(|it| it.role) {
                Some(Role::Time) => TIME,
                Some(Role::State) => STATE,
                Some(Role::Parameter) => PARAMETER,
                _ => 0,
            }
        });
        Dependence::new(program, function, causes)
    }

    /// A reset comes with the result of its guard.
    fn gather(
        &mut self,
        compiled: &Compiled,
        (id, signature): (usize, &Signature),
        guard: Option<&Variable>,
    ) -> Fallible<()> {
        let method = compiled.model.iter().flat_map(|it| &it.methods).find(|it| it.entry.function == id);
        let declared = compiled.program.functions[id].arguments();
        for ((variable, declared), space) in signature.arguments.iter().zip(declared).zip(signature.spaces().skip(1)) {
            match (self.arguments.iter().find(|it| it.variable.name == variable.name), guard) {
                (_, Some(guard)) if variable.name == FIRED => check_alike(variable, guard, "its guard")?,
                (Some(earlier), _) => {
                    check_alike(variable, &earlier.variable, "the argument that it shares its name with")?
                }
                (None, _) => self.arguments.push(Argument {
                    variable: variable.clone(),
                    role: if variable.is_int { Role::Int } else { Role::Fixed },
                    axes: declared.axes.clone(),
                    is_sized: method.is_some_and(|method| method.sized.contains_key(&space)),
                }),
            }
        }
        Ok(())
    }

    fn assign_roles(&mut self, ode: &Ode, rhs: &Variable) -> Fallible<()> {
        let arguments = self.arguments.iter().map(|it| it.variable.clone()).collect();
        let all = Signature { result: rhs.clone(), arguments, takes_externs: false };
        let parameters = ode.parameters.iter().map(|name| (name, Role::Parameter));
        for (name, role) in
            [(&ode.state, Role::State)].into_iter().chain(ode.time.iter().map(|it| (it, Role::Time))).chain(parameters)
        {
            let span = real_argument(&all, name)?.span;
            for argument in self.arguments.iter_mut().filter(|it| it.variable.name == *name) {
                if argument.role != Role::Fixed {
                    let message = format!("`{name}` is named twice in the ODE's time, state and parameters");
                    return Err(Problem::error(span, message).help("name each argument once"));
                }
                if role == Role::Time && !argument.variable.shape.is_scalar() {
                    return Err(
                        Problem::error(span, format!("the time `{name}` is an array")).help("declare it as `real`")
                    );
                }
                argument.role = role;
            }
        }
        Ok(())
    }
}

fn check_alike(own: &Variable, other: &Variable, what: &str) -> Fallible<()> {
    let described = |it: &Variable| format!("{}{}", it.shape.described(), if it.is_int { ", of ints" } else { "" });
    let is_alike = own.shape.is_scalar() == other.shape.is_scalar() && own.shape.combined(&other.shape).is_some();
    if is_alike && own.is_int == other.is_int {
        return Ok(());
    }
    Err(Problem::error(own.span, format!("`{}` {}, but {what} {}", own.name, described(own), described(other)))
        .related(other.span, what)
        .help("give both the same type and shape"))
}

fn missing<'n>(kind: &str, name: &str, names: impl Iterator<Item = &'n str>, span: Span, sources: &Sources) -> Problem {
    let (names, file) = (Vec::from_iter(names), sources.files[0].source.file_name());
    let all = || format!("its {kind}s are: {}", if names.is_empty() { "none".to_owned() } else { names.join(", ") });
    Problem::error(span, format!("the solver is to use the {kind} `{name}`, but {file} has none of that name"))
        .help(nearest(name, names.iter().copied()).map_or_else(all, |near| format!("did you mean `{near}`?")))
}

fn mass(compiled: &Compiled, name: &str, state: &Variable, sources: &Sources) -> Fallible<usize> {
    let (program, n): (&Program, _) = (&compiled.program, state.elements());
    let constants = || compiled.constants.iter().map(|constant| &constant.variable);
    let names = constants().map(|it| it.name.as_str());
    let mass =
        constants().find(|it| it.name == name).ok_or_else(|| missing("constant", name, names, state.span, sources))?;
    if mass.elements() != n && Some(mass.elements()) != n.checked_mul(n) {
        let message =
            format!("the mass `{name}` {}, but the state {}", mass.shape.described(), state.shape.described());
        return Err(Problem::error(mass.span, message).help(format!("it must be a [{n}, {n}] matrix, or its diagonal")));
    }
    Ok(program.globals.iter().take_while(|global| global.variable.span != mass.span).count())
}
