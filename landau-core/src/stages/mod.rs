//! Shows what each pass makes, for those who work on the compiler. The text is for people, and may change at any time.

mod nodes;
mod script;
mod trees;

use crate::analyse::Analysis;
use crate::op::text::lowercase;
use crate::options::parse_by_name;
use crate::plan::Plan;
use crate::trace::Context;
use crate::trace::record::Trace;
use crate::{emit, ir};

pub(crate) use trees::{checked, parsed};

/// A pass of the compiler, as [`Module::stage`](crate::Module::stage) shows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// The tree as it was written.
    Syntax,
    /// The same with names resolved and types known.
    Check,
    /// Its loops as they are written, after each pass on them. A function that has these has none of the next five.
    Nest,
    /// The real operations of a call.
    Trace,
    /// The same with equal ones shared.
    Simplify,
    /// The same with nested derivatives and gradients written out.
    Expand,
    /// The same with what is needed of each.
    Analyse,
    /// The script, with every address.
    Plan,
    /// The script rolled into loops.
    Lower,
    /// The same in vectors, as the back ends print it.
    Optimise,
}

parse_by_name! {
    Stage, "a stage": Syntax "syntax" Check "check" Nest "nest" Trace "trace" Simplify "simplify" Expand "expand" Analyse "analyse"
        Plan "plan" Lower "lower" Optimise "optimise";
}

/// What exists after one of the passes after `check`.
#[derive(Clone, Copy)]
pub(crate) enum Made<'a> {
    Trace(&'a Trace),
    Analysis(&'a Trace, &'a Analysis),
    Plan(&'a Trace, &'a Plan),
    /// With whether they come from a nest.
    Loops(&'a ir::Function, #[cfg_attr(not(feature = "verify"), expect(dead_code))] bool),
}

impl Made<'_> {
    pub fn text(self, context: Context) -> String {
        match self {
            Self::Trace(trace) => nodes::traced(context, trace, None),
            Self::Analysis(trace, analysis) => nodes::traced(context, trace, Some(analysis)),
            Self::Plan(trace, plan) => script::planned(context, trace, plan),
            Self::Loops(function, _) => emit::c::bodies(function, context.options),
        }
    }
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(items).join(", ")
}
