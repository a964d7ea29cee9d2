//! A *model* holds the constants whose values come at run time, and has the functions that depend on them.
//!
//! It is made by a list of steps, which both back ends print.
//!
//! ```text
//! const int N = 3                          take N
//! const int[E, 2] EDGES = …        =>      check E >= 1;  take EDGES
//! … y[EDGES[e, 1]] …                       clamp EDGES to N;  check each EDGES[e, 1] < N
//! ```

mod magnitude;
mod steps;

pub use steps::Planner;

use crate::Report;
use crate::check::program::Program;
use crate::interface::{Signature, Variable};
use crate::ir::{Atom, Clamped, Function, Index, Size, Space, TableId};
use crate::ode::Variational;
use crate::source::Span;
use crate::trace::{Entry, Holding};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A check stores the number of its refusal, and then the numbers that the message shows.
pub const REFUSAL_LENGTH: i64 = 4;

#[derive(Default)]
pub struct Model {
    /// Per global.
    pub holdings: Vec<Holding>,
    pub constants: Vec<Constant>,
    pub methods: Vec<Method>,
    /// The versions of the methods, and the functions that the steps run.
    pub routines: Vec<Function>,
    /// Each runs if its index is above 0.
    pub steps: Vec<(Index, Step)>,
    /// In each, `{1}`, `{2}` and `{3}` stand for numbers.
    pub messages: Vec<String>,
}

impl Model {
    pub fn assembles(&self) -> bool {
        self.steps.iter().any(|(_, step)| matches!(step, Step::Assemble { .. }))
    }

    /// A length as documentation gives it, or `_` if it is no polynomial in the scalar constants.
    pub fn words(&self, length: &Index, program: &Program) -> String {
        let name = |factor: &Atom| match *factor {
            Atom::Size(Size { table: table @ TableId::Constant(id), is_negative: false, .. }) => {
                let is_scalar = self.constants.iter().any(|it| it.table == table && it.axes.is_empty());
                is_scalar.then(|| program.globals[id as usize].variable.name.clone())
            }
            _ => None,
        };
        let term = |(coefficient, atom): &(i64, Atom)| {
            let factors = (*coefficient != 1)
                .then(|| Some(coefficient.to_string()))
                .into_iter()
                .chain(atom.factors().iter().map(name));
            Some(factors.collect::<Option<Vec<_>>>()?.join(" * "))
        };
        let terms =
            length.terms.iter().map(term).chain((length.constant != 0).then(|| Some(length.constant.to_string())));
        terms.collect::<Option<Vec<_>>>().map_or("_".to_owned(), |terms| terms.join(" + ").replace("+ -", "- "))
    }

    /// The state of a derived method's right-hand side has these axes.
    pub fn states(&self, method: &Method) -> Vec<Index> {
        method.origin.map_or(Vec::new(), |origin| self.methods[origin].axes(Space::Result))
    }

    /// Whether it sets an int or a shape that a function uses.
    pub fn sizes(&self, program: &Program, function: usize) -> bool {
        let mentioned = program.mentioned_by(&program.functions[function].uses);
        let used =
            self.constants.iter().filter(|it| mentioned.iter().any(|&id| it.table == TableId::Constant(id as u32)));
        used.into_iter().any(|it| it.variable.is_int || it.axes.iter().any(|axis| !axis.terms.is_empty()))
    }
}

pub struct Constant {
    pub table: TableId,
    /// With the shape that the source's own values give it.
    pub variable: Variable,
    pub axes: Vec<Index>,
    pub is_given: bool,
}

/// A function that depends on the model.
pub struct Method {
    pub entry: Entry,
    /// With the shapes that the source's own values give it.
    pub signature: Signature,
    /// For the arguments and the result, if the model sets their shapes.
    pub sized: BTreeMap<Space, Vec<Index>>,
    pub report: Report,
    /// Routines, of which the first whose index is above 0 serves. The last always does.
    pub versions: Vec<(Index, usize)>,
    /// If it is derived: the place of its right-hand side among the methods.
    pub origin: Option<usize>,
    pub variational: Option<Variational>,
}

impl Method {
    pub fn new(entry: Entry, signature: Signature, report: Report) -> Self {
        let report = Report { needs_model: true, ..report };
        Self { entry, signature, report, sized: BTreeMap::new(), versions: Vec::new(), origin: None, variational: None }
    }

    pub fn axes(&self, space: Space) -> Vec<Index> {
        let fixed = || self.signature.variable(space).map_or(Vec::new(), fixed_axes);
        self.sized.get(&space).cloned().unwrap_or_else(fixed)
    }

    pub fn length(&self, space: Space) -> Index {
        Index::product(&self.axes(space))
    }

    /// The result, then the arguments.
    pub fn variables(&self) -> impl Iterator<Item = (Space, &Variable)> {
        self.signature.spaces().filter_map(|space| Some((space, self.signature.variable(space)?)))
    }

    /// If it is a sparse Jacobian: what the names of its pattern start with.
    pub fn stem(&self) -> Option<&str> {
        self.entry.sparse_by.map(|_| self.signature.result.name.trim_end_matches("_sparse"))
    }

    /// If it is the variational equations: each parameter, by which a packed state has a block of derivatives.
    pub fn parameters(&self) -> impl Iterator<Item = (Space, &Variable)> {
        let parameters = self.variational.iter().flat_map(|it| &it.parameters);
        parameters.filter_map(|parameter| self.variables().skip(1).find(|(_, formal)| formal.name == parameter.name))
    }
}

fn fixed_axes(variable: &Variable) -> Vec<Index> {
    variable.shape.axes().iter().map(|&axis| Index::from(axis as i64)).collect()
}

/// A `message` or a `routine` is a place among the model's.
pub enum Step {
    /// Copies the constant at this place from the caller. It is refused if its length is wrong or it is too large.
    Take {
        constant: usize,
        message: usize,
    },
    Measure(Size),
    Clamp(Arc<Clamped>),
    /// Refuses if a polynomial in the sizes, whose coefficients are positive, is too large for an index.
    Overflow {
        bound: Index,
        message: usize,
    },
    Limit {
        amount: Index,
        most: i64,
        message: usize,
    },
    /// Its refusals have the messages from this one on.
    Check {
        routine: usize,
        message: usize,
    },
    Compute {
        table: TableId,
        length: Index,
        routine: usize,
    },
    /// Makes the tables of a sparse Jacobian from its edges.
    Assemble {
        function: u32,
        height: Index,
        elements: Index,
        most: i64,
        message: usize,
    },
}

/// Why a model cannot be made.
pub struct Refusal {
    pub span: Span,
    pub text: String,
    /// The constants to blame.
    pub tables: Vec<TableId>,
}

/// What is to be checked before a function or a constant is used.
pub struct Checks {
    /// It stores the number of a refusal, from 1, or leaves a 0.
    pub function: Function,
    pub refusals: Vec<Refusal>,
}

/// How a model finds the pattern of a sparse Jacobian.
pub enum Structure {
    /// Functions for the row offsets and the columns.
    Formulas(Box<[Function; 2]>),
    /// A function that lists the edges between elements, and how many rows and elements there are.
    Graph { edges: Box<Function>, height: Index, elements: Index },
}

/// A function, compiled for sizes that are at least these.
pub struct Version {
    pub least: BTreeMap<Size, i64>,
    pub function: Function,
    pub structure: Option<Structure>,
}

/// All that is compiled for a function of a model, or for a constant. The last version serves any sizes.
#[derive(Default)]
pub struct Versions {
    pub checks: Option<Checks>,
    pub list: Vec<Version>,
}
