//! What the passes make of a file, and the back ends print.

use crate::check::program::{Origin, Program};
use crate::diagnostic::{Fallible, Problem};
use crate::interface::{Constant, Signature};
use crate::model::Model;
use crate::ode::{Pattern, Solver, Variational};
use crate::trace::Entry;
use crate::{Options, Report, ir};

pub struct Compiled {
    pub file_name: String,
    pub options: Options,
    pub program: Program,
    pub functions: Vec<Function>,
    pub externs: Vec<Signature>,
    /// With the source's own values, even those that a model holds.
    pub constants: Vec<Constant>,
    /// It has the functions that depend on constants at run time, which are not among the others.
    pub model: Option<Model>,
    pub solvers: Vec<Solver>,
}

impl Compiled {
    /// Those that generated code has as constants.
    pub fn known_constants(&self) -> impl Iterator<Item = &Constant> {
        let is_held = |constant: &Constant| {
            self.model.iter().flat_map(|it| &it.constants).any(|it| it.variable.span == constant.variable.span)
        };
        self.constants.iter().filter(move |constant| !is_held(constant))
    }

    /// A function to derive from. `None` if the file has none of this name.
    pub fn origin(&self, name: &str) -> Fallible<Option<(usize, Signature)>> {
        let Some(id) = self.program.function_named(name) else { return Ok(None) };
        let (_, signature, _) = self.exported().find(|(.., report)| report.name == name).ok_or_else(|| {
            let span = self.program.functions[id].result().span;
            if self.program.functions[id].origin != Origin::Own {
                let message = format!("`{name}` is not written in this file, so nothing can be derived from it here");
                return Problem::error(span, message).help("call it from a function of the file, and name that one");
            }
            Problem::error(span, format!("`{name}` is a helper, so nothing can be derived from it"))
                .help("an int argument reaches an index, a bound, a condition or a divisor; make it a `const`")
        })?;
        Ok(Some((id, signature.clone())))
    }

    /// The entry, the signature and the report of each function, whether or not it is a model's.
    pub fn exported(&self) -> impl Iterator<Item = (Entry, &Signature, &Report)> {
        let methods =
            self.model.iter().flat_map(|model| &model.methods).map(|it| (it.entry, &it.signature, &it.report));
        self.functions.iter().map(|it| (it.entry, &it.ir.signature, &it.report)).chain(methods)
    }
}

pub struct Function {
    pub entry: Entry,
    pub ir: ir::Function,
    pub report: Report,
    pub pattern: Option<Pattern>,
    pub variational: Option<Variational>,
}
