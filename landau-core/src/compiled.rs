//! What the passes make of a file, and the back ends print.

use crate::check::program::Program;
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
