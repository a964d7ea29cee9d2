//! Derives what `landau-solve` needs from the parts of a problem.
//!
//! Every function for the solver has the same arguments, each a plain list, so that it can call any of them by a number.
//! A *manifest* tells it which is which. It is text, since it travels in both Rust and C, and the solver's module
//! `manifest` reads it.
//!
//! ```text
//! real[2] rhs(real t, real[2] y, real[3] k)      =>      argument y state 1
//!                                                        argument k parameter 1
//!                                                        rate rhs 1 value=1 jacobian=2 columns=3 vjp=4
//! ```

mod request;
mod switches;
mod writer;

use crate::check::build::copy_of;
use crate::check::program::Program;
use crate::compiled::Compiled;
use crate::diagnostic::Fallible;
use crate::ode::{Argument, Role, Solver, System};
use crate::source::Sources;
use crate::trace::Entry;
use crate::{Ode, Options};
use request::Request;
use switches::{Switches, Version};
use writer::{Part, Product, Writer};

/// The first line of a manifest. The solver refuses any other.
const FORMAT: &str = "landau-solve 1";

/// With more elements than this, ∂f/∂k comes from a product for each column.
const LARGEST_PARAMETER_JACOBIAN: usize = 1 << 20;

/// Adds the functions to the program.
pub fn derive(
    ode: &Ode,
    system: &System,
    compiled: &mut Compiled,
    (sources, options): (&Sources, &Options),
) -> Fallible<Solver> {
    let request = Request::new(ode, system, compiled, sources)?;
    let (stem, program, rhs) = (free_stem(&compiled.program), &mut compiled.program, system.function);
    let dependence = request.dependence(program, rhs);
    let (switches, versions) = Switches::new(program, rhs, &dependence)?;
    let protects_externs = dependence.protects_externs;
    let may_jump = |guard: &usize| request.dependence(program, *guard).moving_switches().next().is_some();
    let jumping = Vec::from_iter(request.events.iter().map(|&[guard, _]| guard).filter(may_jump));
    program.functions.extend(versions);
    let mass = request.mass.map(|global| {
        program.functions.push(copy_of(program, global, system.signature.result.span));
        program.functions.len() - 1
    });

    let slots = switches.count(program, rhs);
    let mut writer = Writer::new(program, (sources, options), &request.arguments, &stem, slots);
    let version = |version| Part { callee: switches.version(rhs, version).unwrap_or(rhs), ..Part::new("rate", rhs) };
    let mut parts = vec![(version(Version::Held), rate_products(&request, system))];
    let all = vec![Product::Value, Product::Jvp, Product::Vjp, Product::ByTime];
    if !switches.sites.is_empty() {
        parts.push((Part { role: "levels", ..version(Version::Levels) }, all.clone()));
        parts.push((Part { role: "sites", ..version(Version::Sites) }, vec![Product::Value]));
    }
    parts.extend(request.initial.map(|id| (Part::new("initial", id), all[..3].to_vec())));
    parts.extend(request.output.map(|id| (Part::new("output", id), all[..3].to_vec())));
    for &[guard, reset] in &request.events {
        parts.push((Part::new("guard", guard), all.clone()));
        parts.push((Part { guard: Some(guard), ..Part::new("reset", reset) }, all.clone()));
    }
    parts.extend(mass.map(|id| (Part::new("mass", id), vec![Product::Value])));

    let arguments = Vec::from_iter(request.arguments.iter().filter(|it| it.role != Role::Time).cloned());
    let mut lines = vec![FORMAT.to_owned()];
    let described =
        |it: &Argument| format!("argument {} {} {}", it.variable.name, it.role, it.variable.shape.axes().len());
    lines.extend(arguments.iter().map(described));
    writer.shapes(&arguments, parts.iter().map(|(part, _)| part));
    for (part, products) in &parts {
        let may_jump = part.role == "guard" && jumping.contains(&part.function);
        lines.push(writer.part(part, products) + if may_jump { " may-jump" } else { "" });
    }
    for &(span, is_floor) in &switches.sites {
        let (side, place) = (if is_floor { "floor" } else { "sign" }, sources.place(span.start));
        let text = crate::syntax::data::excerpt(&sources.quote(span));
        lines.push(format!("site {side} `{text}` at {}", place.replace(char::is_control, " ")));
    }
    lines.extend(protects_externs.then(|| "protects-externs".to_owned()));

    let (functions, purposes) = writer.written.into_iter().unzip::<_, _, Vec<_>, _>();
    let is_given = |it: &Argument| it.role != Role::State || request.initial.is_none();
    Ok(Solver {
        name: system.signature.result.name.clone(),
        manifest: lines.join("\n"),
        arguments: arguments.into_iter().filter(is_given).collect(),
        jacobian: functions[2],
        stem,
        functions,
        purposes,
    })
}

pub fn entries(solver: &Solver) -> impl Iterator<Item = Entry> {
    solver.functions.iter().map(|&function| Entry {
        function,
        sparse_by: (function == solver.jacobian).then_some(writer::STATE_ARGUMENT),
        folds_zeros: true,
    })
}

/// The solver multiplies by the sparse Jacobian, so the rate's products are by the parameters alone.
fn rate_products(request: &Request, system: &System) -> Vec<Product> {
    let mut products = vec![Product::Value, Product::Jacobian];
    let parameters = || request.arguments.iter().filter(|it| it.role == Role::Parameter);
    if !system.parameters.is_empty() {
        let columns: usize = parameters().map(|it| it.variable.elements()).sum();
        let is_small = columns.saturating_mul(system.signature.result.elements()) <= LARGEST_PARAMETER_JACOBIAN
            && !request.arguments.iter().any(|it| it.is_sized && matches!(it.role, Role::State | Role::Parameter));
        products.extend([if is_small { Product::Columns } else { Product::ParameterJvp }, Product::ParameterVjp]);
    }
    // The algebraic elements of y′ need it.
    products.extend(request.mass.map(|_| Product::ByTime));
    products
}

fn free_stem(program: &Program) -> String {
    let functions = program.functions.iter().flat_map(|it| &it.variables[..=it.argument_count]);
    let names =
        Vec::from_iter(functions.chain(program.globals.iter().map(|it| &it.variable)).map(|it| it.name.to_lowercase()));
    let mut stems = (0..).map(|number| format!("solver{number}_"));
    stems.find(|stem| !names.iter().any(|name| name.starts_with(stem))).unwrap_or_default()
}
