//! The warnings that depend on every run of a statement, in every function that reaches it.

use crate::analyse::Analysis;
use crate::check::program::Program;
use crate::diagnostic::Problem;
use crate::plan::Plan;
use crate::source::Span;
use crate::trace::record::Trace;
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Evidence {
    /// By annotation or `discard`: which it is, and whether an output ever depends on it.
    edits: BTreeMap<Span, (bool, bool)>,
    /// By `'` expression that is used: whether any element is ever non-zero by structure.
    reads: BTreeMap<Span, bool>,
    helpers: Vec<usize>,
}

impl Evidence {
    pub fn add(&mut self, trace: &Trace, analysis: &Analysis, plan: &Plan) {
        for &(span, is_discard, has_effect) in &analysis.edit_effects {
            self.edits.entry(span).or_insert((is_discard, false)).1 |= has_effect;
        }
        for (read, non_zero) in trace.reads.iter().zip(&plan.non_zero) {
            let site = &trace.read_sites[read.site as usize];
            if let (Some(columns), None) = (non_zero, &site.wording) {
                *self.reads.entry(site.span).or_default() |= !columns.is_empty();
            }
        }
    }

    pub fn add_helper(&mut self, function: usize) {
        self.helpers.push(function);
    }

    pub fn warnings(self, program: &Program) -> impl Iterator<Item = Problem> {
        let edits = self.edits.into_iter().filter(|(_, (_, has_effect))| !has_effect).map(|(span, (is_discard, _))| {
            let (what, help) = match is_discard {
                true => ("`discard`", "it changes only what is computed after it; move it earlier, or remove it"),
                false => (
                    "annotation",
                    "it changes only what is computed after it, and matters only if a `'` reads the same columns",
                ),
            };
            Problem::warning(span, format!("this {what} has no effect: no output depends on it")).help(help)
        });
        let reads = self.reads.into_iter().filter(|(_, is_non_zero)| !is_non_zero).map(|(span, _)| {
            Problem::warning(span, "this derivative is always zero")
                .help("nothing on the left depends on these columns; is an annotation such as `x ' p = …` missing?")
        });
        let uses = program
            .functions
            .iter()
            .map(|function| &function.uses)
            .chain(program.globals.iter().map(|global| &global.uses));
        let mut is_called = vec![false; program.functions.len()];
        uses.flat_map(|uses| &uses.calls).for_each(|call| is_called[call.function] = true);
        let helpers = self.helpers.into_iter().filter(move |&id| !is_called[id]).map(|id| {
            let function = program.functions[id].result();
            Problem::warning(
                function.span,
                format!(
                    "the helper `{}` is never called, so it is unused and no code is generated for it",
                    function.name
                ),
            )
            .note("a function whose int argument reaches an index, a bound, a condition or a divisor is not exported")
            .help("call it with constant ints from a function that is exported, or make that argument a `const`")
        });
        edits.chain(reads).chain(helpers)
    }
}
