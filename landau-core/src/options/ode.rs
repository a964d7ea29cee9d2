//! A request for the functions that are derived from a right-hand side.

use std::fmt;
use std::str::FromStr;

pub const WHOLE_ARGUMENTS: &str =
    "the state and each parameter must be a whole argument, so give that part an argument of its own";

/// A request for functions derived from a right-hand side `f(…, y, …, k, …)`, with n states and m parameters.
///
/// As text it is `FUNCTION:STATE[:PARAMETER,…[:DERIVED,…]]`, such as `rhs:y:k` or `rhs:y:k,g:jvp,variational`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ode {
    function: String,
    pub(crate) state: String,
    pub(crate) parameters: Vec<String>,
    pub(crate) only: Option<Vec<Derived>>,
    pub(crate) time: Option<String>,
    pub(crate) parts: Parts,
    pub(crate) has_solver: bool,
}

/// What a solver needs besides the right-hand side, by name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Parts {
    pub initial: Option<String>,
    pub output: Option<String>,
    /// Each guard with its reset.
    pub events: Vec<[String; 2]>,
    pub mass: Option<String>,
}

/// A function that can be derived from a right-hand side. Its name is that of the right-hand side and this suffix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Derived {
    /// `_jacobian`: ∂f/∂y, dense and row-major.
    Jacobian,
    /// `_parameter_jacobian`: ∂f/∂k, dense and row-major, n × m.
    ParameterJacobian,
    /// `_jacobian_sparse`: the entries of ∂f/∂y that are not zero by structure, with their CSR pattern as constants.
    JacobianSparse,
    /// `_jvp`: ∂f/∂y · v.
    Jvp,
    /// `_parameter_jvp`: ∂f/∂k · v.
    ParameterJvp,
    /// `_variational`: the time derivative of y, ∂y/∂y₀ and ∂y/∂k.
    Variational,
    /// `_vjp`: vᵀ · ∂f/∂y. It is generated only when it is named.
    Vjp,
    /// `_parameter_vjp`: vᵀ · ∂f/∂k. It is generated only when it is named.
    ParameterVjp,
    /// `_sensitivity`: the time derivative of y and ∂y/∂k, without ∂y/∂y₀. It is generated only when it is named.
    Sensitivity,
}

impl Derived {
    const ALL: [(Self, &str); 9] = [
        (Self::Jacobian, "jacobian"),
        (Self::ParameterJacobian, "parameter_jacobian"),
        (Self::JacobianSparse, "jacobian_sparse"),
        (Self::Jvp, "jvp"),
        (Self::ParameterJvp, "parameter_jvp"),
        (Self::Variational, "variational"),
        (Self::Vjp, "vjp"),
        (Self::ParameterVjp, "parameter_vjp"),
        (Self::Sensitivity, "sensitivity"),
    ];

    pub(crate) fn needs_parameters(self) -> bool {
        matches!(self, Self::ParameterJacobian | Self::ParameterJvp | Self::ParameterVjp | Self::Sensitivity)
    }

    /// Programs were free to use the names of the later additions.
    fn is_default(self) -> bool {
        !matches!(self, Self::Vjp | Self::ParameterVjp | Self::Sensitivity)
    }
}

impl fmt::Display for Derived {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(Self::ALL.iter().find(|(derived, _)| derived == self).map_or("", |(_, suffix)| suffix))
    }
}

impl FromStr for Derived {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let known = Self::ALL.iter().find(|(_, suffix)| *suffix == text.replace('-', "_")).map(|(derived, _)| *derived);
        known.ok_or_else(|| {
            format!("`{text}` cannot be derived: choose from {}", Self::ALL.map(|(_, suffix)| suffix).join(", "))
        })
    }
}

impl Ode {
    /// Asks for the usual derived functions of `function`, whose argument `state` is the state.
    pub fn new(function: impl Into<String>, state: impl Into<String>) -> Self {
        let (function, state, parts) = (function.into(), state.into(), Parts::default());
        Self { function, state, parameters: Vec::new(), only: None, time: None, parts, has_solver: false }
    }

    /// Adds a real argument, scalar or array, to the parameters. Their columns come in the order of these calls.
    #[must_use]
    pub fn parameter(mut self, argument: impl Into<String>) -> Self {
        self.parameters.push(argument.into());
        self
    }

    /// Generates only these functions.
    #[must_use]
    pub fn only(mut self, derived: impl IntoIterator<Item = Derived>) -> Self {
        self.only = Some(derived.into_iter().collect());
        self
    }

    /// Names the argument that is the time. Without it, a solver takes the system to be autonomous.
    #[must_use]
    pub fn time(mut self, argument: impl Into<String>) -> Self {
        self.time = Some(argument.into());
        self
    }

    /// Names the function that gives a solver its first state. Without it, the caller gives that state.
    #[must_use]
    pub fn initial(mut self, function: impl Into<String>) -> Self {
        self.parts.initial = Some(function.into());
        self
    }

    /// Names the function that gives what is observed, in any shape. Without it, a solver's output is the state.
    #[must_use]
    pub fn output(mut self, function: impl Into<String>) -> Self {
        self.parts.output = Some(function.into());
        self
    }

    /// Adds an event. When an element of the function `guard` rises through zero, `reset` gives the new state.
    #[must_use]
    pub fn event(mut self, guard: impl Into<String>, reset: impl Into<String>) -> Self {
        self.parts.events.push([guard.into(), reset.into()]);
        self
    }

    /// Names the constant M in M · y′ = f: a matrix, or its diagonal.
    #[must_use]
    pub fn mass(mut self, constant: impl Into<String>) -> Self {
        self.parts.mass = Some(constant.into());
        self
    }

    /// Asks for a problem that `landau-solve` solves, such as `RhsProblem` for `rhs`. The crate must depend on
    /// `landau-solve`. No other function is then derived, unless [`only`](Self::only) names it.
    #[must_use]
    pub fn solver(mut self) -> Self {
        self.has_solver = true;
        self
    }

    /// The name of the right-hand side.
    pub fn function(&self) -> &str {
        &self.function
    }

    fn allows(&self, derived: Derived) -> bool {
        !(derived.needs_parameters() && self.parameters.is_empty())
    }

    pub(crate) fn wanted(&self) -> impl Iterator<Item = Derived> {
        let is_wanted = |derived: &Derived| {
            self.only.as_ref().map_or(derived.is_default() && !self.has_solver, |only| only.contains(derived))
        };
        Derived::ALL.into_iter().map(|(derived, _)| derived).filter(|&derived| self.allows(derived)).filter(is_wanted)
    }
}

impl FromStr for Ode {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        fn list(text: &str) -> impl Iterator<Item = &str> {
            text.split(',').map(str::trim).filter(|item| !item.is_empty())
        }
        if text.contains('[') {
            return Err(format!("`{text}` names part of an argument; {WHOLE_ARGUMENTS}"));
        }
        match text.split(':').map(str::trim).collect::<Vec<_>>()[..] {
            [function, state, ref rest @ ..] if !function.is_empty() && !state.is_empty() && rest.len() <= 2 => {
                let ode = list(rest.first().unwrap_or(&"")).fold(Self::new(function, state), Self::parameter);
                let only = rest.get(1).map(|only| list(only).map(str::parse).collect()).transpose()?;
                Ok(Self { only, ..ode })
            }
            _ => Err(format!("`{text}` is not of the form FUNCTION:STATE[:PARAMETER,…[:DERIVED,…]], as in `rhs:y:k`")),
        }
    }
}
