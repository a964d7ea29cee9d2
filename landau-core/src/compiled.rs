//! What the passes make of a file, and the back ends print.

use crate::check::program::Program;
use crate::interface::{Constant, Signature};
use crate::ode::{Pattern, Variational};
use crate::trace::Entry;
use crate::{Options, Report, ir};

pub struct Compiled {
    pub file_name: String,
    pub options: Options,
    pub program: Program,
    pub functions: Vec<Function>,
    pub externs: Vec<Signature>,
    pub constants: Vec<Constant>,
}

pub struct Function {
    pub entry: Entry,
    pub ir: ir::Function,
    pub report: Report,
    pub pattern: Option<Pattern>,
    pub variational: Option<Variational>,
}
